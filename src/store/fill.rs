//! Fills an empty Triple without its indexes, which are quicker built afterwards.

use super::{Writer, format, has_row};
use crate::input::Result;
use crate::postgres::sqlstate;

const DELETE_REPEATS: &str = "
    DELETE FROM ontofold.triple WHERE ctid IN (
        SELECT ctid FROM (SELECT ctid, row_number() OVER (PARTITION BY s, p, o, g) AS n FROM ontofold.triple) t
        WHERE n > 1)";

const PUBLISHED: &str =
    "SELECT FROM pg_catalog.pg_publication_tables WHERE schemaname = 'ontofold' AND tablename = 'triple'";

impl Writer<'_> {
    /// Sets the indexes aside, if Triple is empty and the role owns it.
    ///
    /// A table that is published keeps them: without its key it takes no `DELETE`, and would send repeats on.
    pub(super) async fn begin_filling(&mut self) -> Result<()> {
        if !has_row(self.transaction, "SELECT FROM ontofold.triple").await?
            && !has_row(self.transaction, PUBLISHED).await?
        {
            // In the order in which readers lock them.
            self.execute("LOCK TABLE ontofold.sat, ontofold.triple, ontofold.term").await?;
            let indexes = format::set_indexes_aside(self.transaction, "ontofold.triple").await?;
            self.indexes_aside = Some(indexes).filter(|indexes| !indexes.is_empty());
        }
        Ok(())
    }

    /// Adds what was staged before, builds the indexes, and tells how many quads were repeats.
    ///
    /// Most files repeat none, so they are looked for only if the key cannot be built.
    pub(super) async fn finish_filling(&mut self, indexes: String) -> Result<u64> {
        self.execute("INSERT INTO ontofold.triple TABLE pg_temp.staged").await?;
        self.progress.set_message("indexing Triple");
        match self.execute(format!("SAVEPOINT indexing; {indexes} RELEASE indexing")).await {
            Err(error) if error.sqlstate() == Some(sqlstate::UNIQUE_VIOLATION) => {
                self.execute("ROLLBACK TO indexing; RELEASE indexing").await?
            }
            outcome => return outcome.map(|_| 0),
        };
        let repeats = self.execute(DELETE_REPEATS).await?;
        self.execute(indexes).await?;
        Ok(repeats)
    }
}
