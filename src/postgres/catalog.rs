//! Fills a [`Catalog`] from the system tables.
//!
//! A new backend takes longer to plan a join of system tables than to scan them, so each is read by itself, all in
//! one round trip, and they are joined here.

mod checks;
mod describe;
mod statistics;
mod tables;
mod types;
mod volatility;

use std::collections::{HashMap, HashSet};

use self::types::Types;
use self::volatility::{ViewUses, VolatileFunctions};
use super::session::TextRow;
use super::{Database, Session};
use crate::catalog::{Catalog, Codes, Names, TableId, TableName};
use crate::input::{Error, Result};
use crate::mapping::Mapping;
use crate::source::Queries;
use crate::work::{self, ANY_DEPTH};

const OVERVIEW: &str = "
    SELECT current_setting('server_encoding'), current_setting('server_version_num'),
        has_table_privilege('pg_catalog.pg_stats', 'SELECT'), current_schema();
    SELECT unnest(current_schemas(true));
    SELECT collname FROM pg_catalog.pg_collation
    WHERE collname IN ('und-x-icu', 'pg_c_utf8', 'C.utf8', 'en_US.utf8') AND pg_collation_is_visible(oid);
    SELECT oid, nspname FROM pg_catalog.pg_namespace;
    SELECT inhparent, inhrelid FROM pg_catalog.pg_inherits;
    SELECT oid, relnamespace, relname, relkind, relispartition, relhassubclass, relrowsecurity, reltuples
    FROM pg_catalog.pg_class WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND relpersistence <> 't'";

/// Reads a catalogue in steps, since what a view or a source query needs is known only after its tables are.
pub(crate) struct CatalogReader {
    session: Session,
    catalog: Catalog,
    server_version: u32,
    may_read_statistics: bool,
    relations: HashMap<u32, Relation>,
    read: HashSet<u32>,
    types: Types,
    volatile: VolatileFunctions,
    view_uses: HashMap<u32, ViewUses>,
}

struct Relation {
    schema: String,
    name: String,
    kind: String,
    is_partition: bool,
    /// Whether a `SELECT` also reads tables that inherit from it, and that its constraints do not bind.
    has_children: bool,
    has_row_security: bool,
    /// As last counted, or -1.
    rows: f64,
    /// Its partitions, or the tables that inherit from it directly.
    children: Vec<u32>,
}

impl Relation {
    fn is_stored(&self) -> bool {
        ["r", "m"].contains(&self.kind.as_str())
    }
}

impl CatalogReader {
    /// Reads what the mappings name, what the views among that name, and the columns of the other source queries.
    pub(crate) async fn for_mappings(
        database: &Database,
        mappings: &[Mapping],
        queries: &mut Queries,
    ) -> Result<Catalog> {
        let mut reader = Self::start(database).await?;
        while reader.add_tables(&work::with_stack(ANY_DEPTH, || queries.take_wanted(reader.catalog()))).await? {}
        reader.describe(work::with_stack(ANY_DEPTH, || queries.to_describe(mappings, reader.catalog()))).await?;
        reader.compare(work::with_stack(ANY_DEPTH, || queries.to_compare(mappings, reader.catalog()))).await?;
        reader.finish().await
    }

    /// Reads the settings and the names of all relations.
    pub(crate) async fn start(database: &Database) -> Result<Self> {
        database.retry(Self::overview).await
    }

    async fn overview(mut session: Session) -> Result<Self> {
        let [settings, path, collations, schemas, inherits, classes] =
            results(&mut session, OVERVIEW.to_owned()).await?;
        let settings = settings.first().ok_or_else(|| Error::internal("PostgreSQL sent no settings"))?;
        let texts = |rows: &[TextRow]| rows.iter().map(|row| Ok(row.text(0)?.to_owned())).collect::<Result<Vec<_>>>();
        let encoding = settings.text(0)?;
        let codes = match encoding {
            "UTF8" | "LATIN1" => Codes::Unicode,
            "SQL_ASCII" => Codes::Bytes,
            _ => Codes::Other,
        };
        let (names, current_schema) = (Names::new(texts(&path)?), settings.text(3)?.to_owned());
        let mut catalog = Catalog { utf8: encoding == "UTF8", codes, names, current_schema, ..Catalog::default() };
        // ICU has the full case mappings, and its name sorts last.
        catalog.unicode_collation = texts(&collations)?.into_iter().max();

        let schemas: HashMap<u32, &str> =
            schemas.iter().map(|row| Ok((row.number(0)?, row.text(1)?))).collect::<Result<_>>()?;
        let mut relations = HashMap::new();
        for row in &classes {
            let (oid, Some(schema)) = (row.number(0)?, schemas.get(&row.number(1)?)) else { continue };
            let relation = Relation {
                schema: (*schema).to_owned(),
                name: row.text(2)?.to_owned(),
                kind: row.text(3)?.to_owned(),
                is_partition: row.flag(4)?,
                has_children: row.flag(5)? && row.text(3)? != "p",
                has_row_security: row.flag(6)?,
                rows: row.number(7)?,
                children: Vec::new(),
            };
            catalog.names.add(TableId(oid), &relation.schema, &relation.name);
            relations.insert(oid, relation);
        }
        for row in &inherits {
            if let Some(parent) = relations.get_mut(&row.number(0)?) {
                parent.children.push(row.number(1)?);
            }
        }
        Ok(Self {
            session,
            catalog,
            server_version: settings.number(1)?,
            may_read_statistics: settings.flag(2)?,
            relations,
            read: HashSet::new(),
            types: Types::default(),
            volatile: VolatileFunctions::default(),
            view_uses: HashMap::new(),
        })
    }

    /// What has been read so far.
    pub(crate) fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// Adds the tables that `names` mean, where they mean one. Says whether any was new.
    pub(crate) async fn add_tables(&mut self, names: &[TableName]) -> Result<bool> {
        let found = names.iter().filter_map(|name| self.catalog.names.resolve(name).ok());
        let oids = self.unread(found.map(|(id, _)| id.0).collect());
        self.read_tables(&oids).await?;
        Ok(!oids.is_empty())
    }

    /// Adds the users' own tables, of the schema with exactly this name or of all: none that came with the server or
    /// with an extension. Returns the schemas and names of those that it leaves out because the role cannot read them.
    pub(crate) async fn add_users_tables(&mut self, schema: Option<&str>) -> Result<Vec<(String, String)>> {
        const SQL: &str = "
            SELECT oid, has_table_privilege(oid, 'SELECT') AND has_schema_privilege(relnamespace, 'USAGE')
            FROM pg_catalog.pg_class c WHERE relkind IN ('r', 'p', 'f') AND NOT relispartition AND NOT EXISTS (
                SELECT FROM pg_catalog.pg_depend WHERE classid = c.tableoid AND objid = c.oid AND deptype = 'e')";
        let [rows] = results(&mut self.session, SQL.to_owned()).await?;
        let (mut readable, mut unreadable) = (HashSet::new(), Vec::new());
        for row in &rows {
            let oid = row.number(0)?;
            let Some(relation) = self.relations.get(&oid) else { continue };
            if TableId(oid).is_built_in() || schema.is_some_and(|schema| schema != relation.schema) {
                continue;
            }
            if row.flag(1)? {
                readable.insert(oid);
            } else {
                unreadable.push((relation.schema.clone(), relation.name.clone()));
            }
        }
        self.read_tables(&self.unread(readable)).await?;
        unreadable.sort();
        Ok(unreadable)
    }

    /// Gives the connection back.
    pub(crate) async fn finish(self) -> Result<Catalog> {
        self.session.finish().await?;
        Ok(self.catalog)
    }

    /// A table, and all whose rows a `SELECT` from it reads too.
    fn with_descendants(&self, oid: u32) -> Vec<u32> {
        let (mut found, mut next) = (indexmap::IndexSet::from([oid]), 0);
        while let Some(parent) = found.get_index(next).copied() {
            found.extend(self.relations.get(&parent).into_iter().flat_map(|relation| &relation.children));
            next += 1;
        }
        found.into_iter().collect()
    }

    /// In the order of their names.
    fn unread(&self, wanted: HashSet<u32>) -> Vec<u32> {
        let mut unread: Vec<u32> = wanted.difference(&self.read).copied().collect();
        unread.sort_by_key(|oid| self.relations.get(oid).map(|relation| (&relation.schema, &relation.name)));
        unread
    }
}

async fn results<const N: usize>(session: &mut Session, sql: String) -> Result<[Vec<TextRow>; N]> {
    session.texts(sql).await?.try_into().map_err(|_| Error::internal("PostgreSQL answered too few statements"))
}

/// An SQL array of identifiers.
fn oid_array(oids: impl IntoIterator<Item = u32>) -> String {
    format!("'{{{}}}'::oid[]", oids.into_iter().map(|oid| oid.to_string()).collect::<Vec<_>>().join(","))
}
