//! Lets several statements read their tables as they were at one moment.
//!
//! A snapshot is not enough. `TRUNCATE`, and an `ALTER TABLE` that rewrites, give a table a new file, in which an older
//! snapshot finds no row. A lock keeps them off, but only the server knows what a view or a source query reads. So the
//! statements are planned, which locks their tables, and if one has a new file by then, all begins again.

use futures_util::TryStreamExt;

use super::session::TextRow;
use super::{Session, SqlStatement};
use crate::input::{Error, ErrorKind, Result};

const ATTEMPTS: usize = 10;

/// The relations that the transaction has locked and that its snapshot lacks or knows by another file: the name,
/// whether the snapshot has it, and whether `LOCK TABLE` takes it.
const REPLACED: &str = "
    SELECT relation::regclass, c.oid IS NOT NULL, relkind = 'r' AND has_table_privilege(relation, 'SELECT')
        AND has_schema_privilege(relnamespace, 'USAGE')
    FROM pg_catalog.pg_locks LEFT JOIN pg_catalog.pg_class c ON c.oid = relation
    WHERE pid = pg_backend_pid() AND relation >= 16384
        AND (c.oid IS NULL OR relkind IN ('r', 'm') AND relfilenode <> pg_relation_filenode(relation))";

impl Session {
    /// Takes a snapshot that stays good for all that the statements name. It must come first.
    pub(super) async fn hold_moment(&mut self, statements: &[SqlStatement]) -> Result<()> {
        // A table that was replaced once is locked before the next snapshot, so that busy ones cannot win each time.
        let mut busy: Vec<String> = Vec::new();
        for _ in 0..ATTEMPTS {
            self.hold_snapshot().await?;
            if !busy.is_empty() {
                self.texts(format!("LOCK TABLE {} IN ACCESS SHARE MODE", busy.join(", "))).await?;
            }
            for statement in statements {
                let sql = format!("EXPLAIN (COSTS OFF) {}", statement.sql).into();
                let explain = SqlStatement { sql, recurring: false, ..statement.clone() };
                self.rows(&explain).await?.try_for_each(async |_| Ok(())).await?;
            }
            let replaced = self.replaced().await?;
            if replaced.is_empty() {
                return Ok(());
            }
            for relation in replaced {
                if relation.flag(2)? {
                    busy.push(relation.text(0)?.to_owned());
                }
            }
            self.roll_back().await?;
        }
        Err(Error::new(ErrorKind::Unavailable, "tables keep being replaced before they can all be locked"))
    }

    /// Fails if a table was rewritten after all, as one can be that only a function reads.
    pub(super) async fn confirm_moment(&mut self) -> Result<()> {
        for relation in self.replaced().await? {
            if relation.flag(1)? {
                let message = format!("the table {} was rewritten while the graph was read", relation.text(0)?);
                return Err(Error::new(ErrorKind::Unavailable, message).with_help("try again".to_owned()));
            }
        }
        Ok(())
    }

    async fn replaced(&mut self) -> Result<Vec<TextRow>> {
        Ok(self.texts(REPLACED.to_owned()).await?.pop().unwrap_or_default())
    }
}
