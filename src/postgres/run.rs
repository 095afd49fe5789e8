//! The one way in which SQL reaches a connection. It leaves no prepared statement behind, so it works through a pooler.
//!
//! A value goes in as a parameter, or through [`crate::sql::text`].

use futures_util::stream::BoxStream;
use sqlx::postgres::{PgArguments, PgQueryResult, PgRow};
use sqlx::query::{Query, QueryAs};
use sqlx::{AssertSqlSafe, Either, Executor, FromRow, PgConnection, Postgres, SqlSafeStr};

use super::settings::local_settings;
use crate::input::Result;

/// Runs statements, and tells how many rows they wrote.
pub(crate) async fn execute(connection: &mut PgConnection, sql: impl Into<String>) -> Result<u64> {
    let sql = sql.into();
    tracing::trace!(sql);
    execute_unlogged(connection, sql).await
}

/// The same for statements that may hold a password, or that are of no interest.
pub(super) async fn execute_unlogged(connection: &mut PgConnection, sql: impl Into<String>) -> Result<u64> {
    Ok(connection.execute(AssertSqlSafe(sql.into())).await?.rows_affected())
}

/// The rows of statements, in text format.
pub(crate) async fn fetch(connection: &mut PgConnection, sql: impl Into<String>) -> Result<Vec<PgRow>> {
    Ok(connection.fetch_all(AssertSqlSafe(sql.into())).await?)
}

/// The same as a stream, in which the rows of each statement are followed by its outcome.
pub(super) fn fetch_each(
    connection: &mut PgConnection,
    sql: String,
) -> BoxStream<'_, sqlx::Result<Either<PgQueryResult, PgRow>>> {
    connection.fetch_many(AssertSqlSafe(sql))
}

pub(crate) async fn has_row(connection: &mut PgConnection, sql: impl Into<String>) -> Result<bool> {
    Ok(!fetch(connection, sql.into() + " LIMIT 1").await?.is_empty())
}

/// One statement to bind parameters to, whose rows come in binary format.
pub(crate) fn query(sql: impl SqlSafeStr) -> Query<'static, Postgres, PgArguments> {
    sqlx::query(sql).persistent(false)
}

/// The same, with its rows as tuples.
pub(super) fn query_as<T: for<'r> FromRow<'r, PgRow>>(sql: &'static str) -> QueryAs<'static, Postgres, T, PgArguments> {
    sqlx::query_as(sql).persistent(false)
}

/// Starts a write, in which each statement sees what the writer before has committed.
///
/// It ends with `COMMIT`. To abandon it, drop the connection.
pub(crate) async fn begin_write(connection: &mut PgConnection) -> Result<()> {
    let settings = local_settings(connection).await;
    let begin = format!(
        "BEGIN ISOLATION LEVEL READ COMMITTED; {settings} SET LOCAL client_min_messages = warning;
         SET LOCAL work_mem = '128MB'; SET LOCAL maintenance_work_mem = '256MB'"
    );
    execute(connection, begin).await.map(drop)
}
