//! One read-only use of a connection.

use std::sync::Arc;

use futures_util::TryStreamExt;
use futures_util::stream::BoxStream;
use sqlx::postgres::PgRow;
use sqlx::{AssertSqlSafe, Either, PgConnection, Row};

use super::database::Lease;
use super::{Database, run};
use crate::input::{Error, Result};

/// A connection on loan. Dropping it before [`Session::finish`] closes it, which cancels what it was running.
pub(crate) struct Session {
    database: Database,
    lease: Option<Lease>,
    in_transaction: bool,
}

/// SQL to run.
#[derive(Clone, Debug)]
pub(crate) struct SqlStatement {
    pub sql: Arc<str>,
    /// Whether it is likely to come again, so that the server should keep its plan.
    pub recurring: bool,
    /// The values of its parameters, which it casts from text.
    pub parameters: Arc<[String]>,
}

impl SqlStatement {
    pub(crate) fn once(sql: impl Into<Arc<str>>) -> Self {
        Self { sql: sql.into(), recurring: false, parameters: Arc::default() }
    }

    pub(crate) fn recurring(sql: impl Into<Arc<str>>) -> Self {
        Self { recurring: true, ..Self::once(sql) }
    }
}

/// A row of a statement that was sent as plain text.
pub(crate) struct TextRow(PgRow);

impl Session {
    pub(super) fn new(database: Database, lease: Lease) -> Self {
        Self { database, lease: Some(lease), in_transaction: false }
    }

    /// Makes all that follows see one snapshot. It must come first.
    pub(crate) async fn hold_snapshot(&mut self) -> Result<()> {
        self.begin("ISOLATION LEVEL REPEATABLE READ").await
    }

    /// The connection, under the settings that statements need.
    pub(crate) async fn connection(&mut self) -> Result<&mut PgConnection> {
        if !self.in_transaction && self.is_shared() {
            self.begin("").await?;
        }
        self.raw()
    }

    /// Streams a statement's rows, in binary format.
    pub(crate) async fn rows(&mut self, statement: &SqlStatement) -> Result<BoxStream<'_, sqlx::Result<PgRow>>> {
        let keep = statement.recurring && !self.is_shared();
        let query = run::query(AssertSqlSafe(Arc::clone(&statement.sql))).persistent(keep);
        let query = statement.parameters.iter().fold(query, |query, value| query.bind(value.clone()));
        Ok(query.fetch(self.connection().await?))
    }

    /// Runs statements in one round trip, and returns the rows of each.
    pub(crate) async fn texts(&mut self, sql: String) -> Result<Vec<Vec<TextRow>>> {
        let (mut results, mut rows) = (Vec::new(), Vec::new());
        let mut stream = run::fetch_each(self.connection().await?, sql);
        while let Some(item) = stream.try_next().await? {
            match item {
                Either::Left(_) => results.push(std::mem::take(&mut rows)),
                Either::Right(row) => rows.push(TextRow(row)),
            }
        }
        Ok(results)
    }

    /// Gives the connection back. Every stream of rows must have ended.
    pub(crate) async fn finish(mut self) -> Result<()> {
        self.roll_back().await?;
        self.lease.take().into_iter().for_each(|lease| self.database.give_back(lease));
        Ok(())
    }

    /// Ends the transaction, if there is one.
    pub(super) async fn roll_back(&mut self) -> Result<()> {
        if std::mem::take(&mut self.in_transaction) {
            run::execute_unlogged(self.raw()?, "ROLLBACK").await?;
        }
        Ok(())
    }

    /// Whether others use the server's end of the connection between transactions.
    pub(super) fn is_shared(&self) -> bool {
        self.database.local_settings().is_some()
    }

    async fn begin(&mut self, isolation: &str) -> Result<()> {
        let sql = format!("BEGIN {isolation} READ ONLY; {}", self.database.local_settings().unwrap_or_default());
        self.in_transaction = true;
        run::execute_unlogged(self.raw()?, sql).await?;
        Ok(())
    }

    fn raw(&mut self) -> Result<&mut PgConnection> {
        match &mut self.lease {
            Some(Lease::Builtin(connection, _)) => Ok(connection),
            Some(Lease::Callers(connection)) => Ok(connection),
            None => Err(Error::internal("a session was used after its end")),
        }
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if let Some(Lease::Callers(connection)) = self.lease.take() {
            drop(connection.detach());
        }
    }
}

impl TextRow {
    /// A column's text, which is empty for NULL.
    pub(crate) fn text(&self, column: usize) -> Result<&str> {
        Ok(self.0.try_get_unchecked::<Option<&str>, _>(column)?.unwrap_or_default())
    }

    pub(crate) fn flag(&self, column: usize) -> Result<bool> {
        Ok(self.text(column)? == "t")
    }

    pub(crate) fn number<T: std::str::FromStr>(&self, column: usize) -> Result<T> {
        let text = self.text(column)?;
        text.parse().map_err(|_| Error::internal(format!("PostgreSQL sent `{text}` for a number")))
    }

    /// The numbers of an array or a vector.
    pub(super) fn numbers(&self, column: usize) -> Result<Vec<i16>> {
        Ok(self.text(column)?.split(['{', ',', ' ', '}']).filter_map(|number| number.parse().ok()).collect())
    }
}
