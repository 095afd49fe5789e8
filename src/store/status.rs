//! What the store holds, and what that takes.

use serde::Serialize;
use sqlx::Row;

use super::{execute, format};
use crate::input::{Error, Result};
use crate::postgres::Database;

/// Sizes are in bytes, with indexes.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Status {
    pub format: i64,
    pub triples: i64,
    pub named_graphs: i64,
    pub terms: i64,
    pub triple_bytes: i64,
    pub dictionary_bytes: i64,
    /// `None` until the store is saturated.
    pub sat: Option<Saturation>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Saturation {
    pub triples: i64,
    pub bytes: i64,
    /// What it last took to make it whole.
    pub seconds: f64,
    pub entailment: String,
    pub files: Vec<String>,
}

impl Status {
    pub(crate) async fn of(database: &Database) -> Result<Self> {
        let mut session = database.session().await?;
        let format = format::require(session.connection().await?).await?;
        session.finish().await?;
        // The lock must come before the snapshot is taken.
        let mut session = database.session().await?;
        session.hold_snapshot().await?;
        let connection = session.connection().await?;
        execute(connection, "LOCK TABLE ontofold.sat, ontofold.triple IN ACCESS SHARE MODE").await?;
        let sql = "SELECT (SELECT count(*) FROM ontofold.triple),
                (SELECT count(DISTINCT g) FROM ontofold.triple WHERE g <> 0), (SELECT count(*) FROM ontofold.term),
                pg_total_relation_size('ontofold.triple'), pg_total_relation_size('ontofold.term'),
                sat_entailment, (SELECT count(*) FROM ontofold.sat), pg_total_relation_size('ontofold.sat'),
                sat_seconds, ARRAY(SELECT name FROM ontofold.schema_file ORDER BY position)
            FROM ontofold.state";
        let row = sqlx::query(sql).persistent(false).fetch_one(connection).await?;
        session.finish().await?;
        let saturation = |entailment| {
            let (triples, bytes, seconds, files) = (row.try_get(6)?, row.try_get(7)?, row.try_get(8)?, row.try_get(9)?);
            Ok::<_, Error>(Saturation { triples, bytes, seconds, entailment, files })
        };
        Ok(Self {
            format,
            triples: row.try_get(0)?,
            named_graphs: row.try_get(1)?,
            terms: row.try_get(2)?,
            triple_bytes: row.try_get(3)?,
            dictionary_bytes: row.try_get(4)?,
            sat: row.try_get::<Option<String>, _>(5)?.map(saturation).transpose()?,
        })
    }
}
