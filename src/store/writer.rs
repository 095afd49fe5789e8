//! One change to the store, which is one transaction.

use serde::Serialize;
use sqlx::PgConnection;

use super::stage::Batch;
use super::{StoreMetadata, execute, format, has_row};
use crate::input::{Error, Result};
use crate::postgres::run::begin_write;
use crate::postgres::sqlstate;
use crate::progress::{Progress, Task};
use crate::sql::text::literal;

/// A change of fewer triples is small, whatever the store holds.
const SMALL: u64 = 10_000;

/// `staged` and `doomed` hold the quads to insert and to delete next. `added` and `removed` hold what Sat has yet to
/// follow, and `suspect` the quads of Sat that may no longer follow.
const SCRATCH: &str = "
    CREATE TEMP TABLE staged_term (id bigint, kind smallint, text text, label text) ON COMMIT DROP;
    CREATE TEMP TABLE staged (s bigint, p bigint, o bigint, g bigint) ON COMMIT DROP;
    CREATE TEMP TABLE doomed (LIKE pg_temp.staged) ON COMMIT DROP;
    CREATE TEMP TABLE added (LIKE pg_temp.staged) ON COMMIT DROP;
    CREATE TEMP TABLE removed (LIKE pg_temp.staged) ON COMMIT DROP;
    CREATE TEMP TABLE suspect (LIKE pg_temp.staged) ON COMMIT DROP;";

/// The condition that `t` and `u` are one quad.
pub(super) const SAME_QUAD: &str = "(t.s, t.p, t.o, t.g) = (u.s, u.p, u.o, u.g)";

/// Each quad of a table once, in the order of the key. With a plain `DISTINCT`, PostgreSQL would hash them and then sort.
pub(super) fn in_order(table: &str) -> String {
    format!("SELECT DISTINCT ON (1, 2, 3, 4) * FROM {table} ORDER BY 1, 2, 3, 4")
}

/// What a load or an update did to the store.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Changes {
    /// Triples that were inserted, and that the store lacked.
    pub inserted: u64,
    /// Triples that were deleted, and that the store held.
    pub deleted: u64,
    /// Whether so much has changed that the tables want vacuuming.
    #[serde(skip)]
    pub(crate) is_large: bool,
}

/// Nothing that it does is seen, or kept, unless it commits. Writers take turns. The connection must be dropped with it.
pub(crate) struct Writer<'c> {
    pub(super) transaction: &'c mut PgConnection,
    /// The store as it was found, or as it was when Sat was last made whole.
    pub(super) before: StoreMetadata,
    pub(super) progress: Progress,
    pub(super) changes: Changes,
    /// Whether Triple was filled from empty, of which `added` keeps no record.
    pub(super) was_filled: bool,
    /// While Triple is filled from empty, the statements that make its indexes again.
    pub(super) indexes_aside: Option<String>,
    staged: u64,
    filled_by: Option<&'static str>,
    _task: Task,
}

impl<'c> Writer<'c> {
    /// Waits for other writers, and makes the store if there is none.
    pub(crate) async fn begin(transaction: &'c mut PgConnection, progress: Progress) -> Result<Self> {
        let task = progress.task();
        begin_write(transaction).await?;
        progress.set_message("waiting for another writer");
        execute(transaction, format!("{SCRATCH} {}", format::WAIT_FOR_TURN)).await?;
        progress.set_message("");
        format::migrate(transaction).await?;
        let before = StoreMetadata::read(transaction).await?;
        Ok(Self {
            transaction,
            before,
            progress,
            changes: Changes::default(),
            was_filled: false,
            indexes_aside: None,
            staged: 0,
            filled_by: None,
            _task: task,
        })
    }

    pub(super) async fn execute(&mut self, sql: impl Into<String>) -> Result<u64> {
        execute(self.transaction, sql).await
    }

    /// Empties the store for `command`, which must be the only one that has put anything in it.
    pub(crate) async fn claim(&mut self, command: &'static str) -> Result<()> {
        let is_claimed = format!("SELECT FROM ontofold.state WHERE filled_by = {}", literal(command)?);
        if !self.before.is_empty() && !has_row(self.transaction, is_claimed).await? {
            return Err(Error::input(format!("the store holds triples that `{command}` did not put there")).with_help(
                "name another database with --db, or remove them with `ontofold store drop --yes`".to_owned(),
            ));
        }
        self.execute(
            "TRUNCATE ontofold.sat, ontofold.triple, ontofold.term, ontofold.schema_file;
             UPDATE ontofold.state SET edition = DEFAULT, sat_entailment = NULL, sat_fingerprint = NULL, sat_seconds = NULL",
        )
        .await?;
        (self.before, self.filled_by) = (StoreMetadata::default(), Some(command));
        Ok(())
    }

    pub(super) async fn stage(&mut self, batch: Batch) -> Result<()> {
        let table = if self.indexes_aside.is_some() { "ontofold.triple" } else { "pg_temp.staged" };
        self.staged += batch.send(self.transaction, table).await?;
        Ok(())
    }

    /// The same in a load, which does not read Triple, and so can fill an empty one directly.
    pub(super) async fn stage_loaded(&mut self, batch: Batch) -> Result<()> {
        if (self.staged..self.staged + batch.quads).contains(&(SMALL - 1)) {
            self.begin_filling().await?;
        }
        self.stage(batch).await
    }

    /// Stages the quads of a query, whose terms must be staged or in the dictionary.
    pub(super) async fn stage_query(&mut self, query: &str) -> Result<()> {
        self.staged += self.execute(format!("INSERT INTO pg_temp.staged {query}")).await?;
        Ok(())
    }

    /// Deletes the quads that were staged for that.
    pub(super) async fn delete_staged(&mut self) -> Result<()> {
        self.execute("ANALYZE pg_temp.doomed").await?;
        self.delete(&format!("USING pg_temp.doomed u WHERE {SAME_QUAD}")).await?;
        self.execute("TRUNCATE pg_temp.doomed").await.map(drop)
    }

    /// Deletes the rows `t` of Triple that the clauses choose.
    pub(super) async fn delete(&mut self, clauses: &str) -> Result<()> {
        let delete = format!("DELETE FROM ontofold.triple t {clauses} RETURNING t.*");
        self.changes.deleted +=
            self.execute(format!("WITH gone AS ({delete}) INSERT INTO pg_temp.removed TABLE gone")).await?;
        Ok(())
    }

    /// Moves the staged terms and quads into the dictionary and Triple.
    #[tracing::instrument(name = "insert", skip_all)]
    pub(super) async fn insert_staged(&mut self) -> Result<()> {
        let staged = std::mem::take(&mut self.staged);
        if staged >= SMALL && self.indexes_aside.is_none() {
            self.begin_filling().await?;
        }
        self.progress.set_message("filling the dictionary");
        self.insert_terms().await?;
        self.progress.set_message("filling Triple");
        if let Some(indexes) = self.indexes_aside.take() {
            self.changes.inserted += staged - self.finish_filling(indexes).await?;
            self.was_filled = true;
        } else {
            let insert = format!("INSERT INTO ontofold.triple {} ON CONFLICT DO NOTHING", in_order("pg_temp.staged"));
            let recorded = format!("WITH new AS ({insert} RETURNING *) INSERT INTO pg_temp.added TABLE new");
            self.changes.inserted +=
                self.execute(if self.before.outline.sat.is_some() { recorded } else { insert }).await?;
        }
        self.execute("TRUNCATE pg_temp.staged").await?;
        if staged as f64 > self.before.triple_size.rows / 10.0 {
            self.execute("ANALYZE ontofold.triple, ontofold.term").await?;
        }
        Ok(())
    }

    /// A term that has the id of another is not found in the dictionary, and so breaks its key.
    pub(super) async fn insert_terms(&mut self) -> Result<()> {
        let insert = "INSERT INTO ontofold.term SELECT DISTINCT ON (1, 2, 3, 4) * FROM pg_temp.staged_term u";
        let is_locked = self.indexes_aside.is_some();
        let sql = if is_locked && !has_row(self.transaction, "SELECT FROM ontofold.term").await? {
            let indexes = format::set_indexes_aside(self.transaction, "ontofold.term").await?;
            format!("{insert} ORDER BY 1, 2, 3, 4; {indexes}")
        } else {
            format!(
                "ANALYZE pg_temp.staged_term (id); {insert} WHERE NOT EXISTS (SELECT FROM ontofold.term t
                 WHERE t.id = u.id AND (t.kind, t.text, t.label) IS NOT DISTINCT FROM (u.kind, u.text, u.label) OFFSET 0)
                 ORDER BY 1, 2, 3, 4;"
            )
        };
        match self.execute(sql + "TRUNCATE pg_temp.staged_term").await {
            Err(error) if matches!(error.sqlstate(), Some(sqlstate::UNIQUE_VIOLATION | sqlstate::CHECK_VIOLATION)) => {
                let detail = error.refusal().and_then(|refusal| refusal.detail());
                Err(Error::unsupported(format!(
                    "two different terms have the same 64-bit hash, and the store cannot hold both. {}",
                    detail.unwrap_or_default()
                )))
            }
            outcome => outcome.map(drop),
        }
    }

    /// Whether the change is so large that Sat is sooner made again than mended.
    pub(super) fn is_large(&self) -> bool {
        let changed = self.changes.inserted + self.changes.deleted;
        self.was_filled || changed >= SMALL && changed as f64 > self.before.triple_size.rows / 5.0
    }

    /// Brings Sat up to date.
    pub(crate) async fn finish(mut self) -> Result<Finished<'c>> {
        self.changes.is_large |= self.is_large();
        if self.changes.inserted + self.changes.deleted > 0 {
            let after = StoreMetadata::read(self.transaction).await?;
            self.execute("ANALYZE pg_temp.added, pg_temp.removed").await?;
            self.maintain_sat(&after).await?;
            if self.changes.deleted > 0 {
                self.forget_unused_terms().await?;
            }
            let edition = if after.outline == self.before.outline { "edition" } else { "DEFAULT" };
            let filled_by =
                self.filled_by.map(literal).transpose()?.map_or("NULL".to_owned(), |command| command.to_string());
            self.execute(format!("UPDATE ontofold.state SET edition = {edition}, filled_by = {filled_by}")).await?;
        }
        Ok(Finished(self))
    }

    /// What was deleted leaves no text behind.
    async fn forget_unused_terms(&mut self) -> Result<()> {
        // For `NOT EXISTS`, PostgreSQL would read the table from its start, since it has so few properties.
        let places = [("s", ""), ("p", ""), ("o", ""), ("g", "AND g <> 0")].into_iter();
        let unused = places.flat_map(|(place, more)| {
            ["triple", "sat"].map(|table| {
                let next =
                    format!("SELECT {place} FROM ontofold.{table} WHERE {place} >= id {more} ORDER BY 1 LIMIT 1");
                format!(" AND ({next}) IS DISTINCT FROM id")
            })
        });
        self.execute(format!(
            "INSERT INTO pg_temp.staged_term (id)
             SELECT DISTINCT unnest(ARRAY[s, p, o, g]) FROM (TABLE pg_temp.removed UNION ALL TABLE pg_temp.suspect) gone;
             ANALYZE pg_temp.staged_term (id);
             DELETE FROM ontofold.term WHERE id IN (SELECT id FROM pg_temp.staged_term WHERE true {})",
            unused.collect::<String>()
        ))
        .await
        .map(drop)
    }
}

/// A change that is whole, and can still be abandoned.
#[must_use]
pub(crate) struct Finished<'c>(Writer<'c>);

impl Finished<'_> {
    /// Makes all of the change visible at once.
    pub(crate) async fn commit(self) -> Result<Changes> {
        let Self(mut writer) = self;
        writer.execute("COMMIT").await?;
        // This lets indexes answer without their tables. It changes no content, so it may fail.
        if writer.changes.is_large {
            writer.progress.set_message("vacuuming");
            if let Err(error) = writer.execute("VACUUM ontofold.triple, ontofold.sat, ontofold.term").await {
                tracing::warn!(error = error.to_string(), "the change is made, but the store could not be vacuumed");
            }
        }
        Ok(writer.changes)
    }
}
