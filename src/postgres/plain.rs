//! Statements without parameters, on a connection that may write.

use sqlx::postgres::PgRow;
use sqlx::{AssertSqlSafe, PgConnection};

use crate::input::Result;

/// Runs statements, and tells how many rows they wrote.
pub(crate) async fn execute(connection: &mut PgConnection, sql: impl Into<String>) -> Result<u64> {
    let sql = sql.into();
    tracing::trace!(sql);
    Ok(sqlx::raw_sql(AssertSqlSafe(sql)).execute(connection).await?.rows_affected())
}

pub(crate) async fn fetch(connection: &mut PgConnection, sql: impl Into<String>) -> Result<Vec<PgRow>> {
    Ok(sqlx::raw_sql(AssertSqlSafe(sql.into())).fetch_all(connection).await?)
}

pub(crate) async fn has_row(connection: &mut PgConnection, sql: impl Into<String>) -> Result<bool> {
    Ok(!fetch(connection, sql.into() + " LIMIT 1").await?.is_empty())
}
