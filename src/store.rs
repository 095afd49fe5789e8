//! The store: triples in tables of Ontofold's own, as they were loaded (Triple) and with all that follows (Sat).
//!
//! Queries read it through the compiler, like any mapping, given a [`Survey`] of it. All that writes goes through a
//! [`Writer`], which is one transaction: terms and quads are staged by `COPY`, moved into place set at a time, and
//! Sat is brought up to date before the commit.

pub(crate) mod comparison;
mod delta;
mod format;
mod load;
mod saturate;
mod schema;
mod stage;
mod status;
mod survey;
mod update;
mod writer;

use sqlx::postgres::PgRow;
use sqlx::{AssertSqlSafe, PgConnection};

pub(crate) use format::remove;
pub(crate) use schema::{SchemaFiles, fingerprint};
pub(crate) use status::Status;
pub(crate) use survey::Survey;
pub(crate) use update::is_copy;
pub use writer::Changes;
pub(crate) use writer::{Writer, tidy};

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
