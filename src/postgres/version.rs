//! Tells when the definitions that mappings depend on have changed.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Database, SqlStatement};
use crate::input::Result;

/// The bytes that PostgreSQL keeps of a name.
const NAME_BYTES: usize = 63;

/// `used` has each relation whose name is one of the words in `$1`, or is no plain word, in any schema; and then what
/// those read, refer to and bequeath to.
///
/// Changing a row of a system table gives it a new `xmin`. A relation counts by its content instead, since emptying
/// or refreshing it changes its row too.
const SQL: &str = "
    WITH RECURSIVE words AS (SELECT unnest(string_to_array($1::text, ' ')) COLLATE \"C\"),
    called AS (SELECT oid, prorettype FROM pg_catalog.pg_proc WHERE oid >= 16384 AND lower(proname) IN (TABLE words)),
    used (oid) AS (
        SELECT oid FROM pg_catalog.pg_class
        WHERE oid >= 16384 AND relpersistence <> 't' AND relkind IN ('r', 'p', 'v', 'm', 'f', 'c')
            AND (relkind = 'c' OR lower(relname) IN (TABLE words) OR relname !~ '^[A-Za-z0-9_]+$'
                OR reltype IN (SELECT prorettype FROM called))
        UNION SELECT oid FROM called
        UNION SELECT next.oid FROM used, LATERAL (
            SELECT refobjid FROM pg_catalog.pg_rewrite r
            JOIN pg_catalog.pg_depend ON classid = r.tableoid AND objid = r.oid WHERE ev_class = used.oid
            UNION ALL SELECT confrelid FROM pg_catalog.pg_constraint WHERE conrelid = used.oid AND contype = 'f'
            UNION ALL SELECT inhrelid FROM pg_catalog.pg_inherits WHERE inhparent = used.oid) AS next (oid))
    SELECT concat(count(*), ' ', sum(hashtextextended(concat(used.oid, ' ', definition), 0))) FROM used, LATERAL (
        SELECT (nspname, nspacl, relname, relkind, relowner, relacl, reloptions, relhassubclass, relispartition,
            relrowsecurity, relforcerowsecurity)::text
        FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace WHERE c.oid = used.oid
        UNION ALL SELECT xmin::text FROM pg_catalog.pg_attribute WHERE attrelid = used.oid AND attnum > 0
        UNION ALL SELECT xmin::text FROM pg_catalog.pg_constraint WHERE conrelid = used.oid
        UNION ALL SELECT xmin::text FROM pg_catalog.pg_index WHERE indrelid = used.oid
        UNION ALL SELECT xmin::text FROM pg_catalog.pg_trigger WHERE tgrelid = used.oid
        UNION ALL SELECT xmin::text FROM pg_catalog.pg_rewrite WHERE ev_class = used.oid
        UNION ALL SELECT xmin::text FROM pg_catalog.pg_proc WHERE oid = used.oid) AS definitions (definition)
    UNION ALL SELECT concat(' ', count(*), ' ', sum(xmin::text::bigint)) FROM pg_catalog.pg_enum";

/// A value that changes with the definition of any table, view, function or type that some SQL may use.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SchemaVersion {
    /// The words of that SQL, as the statement's parameter.
    words: Arc<[String]>,
    digest: String,
}

impl SchemaVersion {
    /// `sources` are queries and names of tables.
    pub(crate) async fn read(database: &Database, sources: &[&str]) -> Result<Self> {
        let words = sources.iter().flat_map(|text| text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_'));
        let words: BTreeSet<_> = words.map(|word| word[..word.len().min(NAME_BYTES)].to_ascii_lowercase()).collect();
        Self::of(database, [Vec::from_iter(words).join(" ")].into()).await
    }

    /// The version now, for the same SQL.
    pub(crate) async fn read_again(&self, database: &Database) -> Result<Self> {
        Self::of(database, Arc::clone(&self.words)).await
    }

    async fn of(database: &Database, words: Arc<[String]>) -> Result<Self> {
        let statement = SqlStatement { parameters: Arc::clone(&words), ..SqlStatement::recurring(SQL) };
        Ok(Self { words, digest: database.lines(statement).await?.concat() })
    }
}
