//! What the store holds, and what that takes.

use serde::Serialize;
use sqlx::Row;

use super::{execute, format, query};
use crate::choice::Entailment;
use crate::input::{Error, Result};
use crate::postgres::Database;

/// What the store holds. Sizes are in bytes, with indexes.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct StoreStatus {
    /// The version of its format.
    pub format: u64,
    /// The rows of Triple, in all graphs.
    pub triples: u64,
    /// The named graphs that hold a triple.
    pub named_graphs: u64,
    /// The entries of the dictionary.
    pub terms: u64,
    /// The size of Triple.
    pub triple_bytes: u64,
    /// The size of the dictionary.
    pub dictionary_bytes: u64,
    /// `None` until the store is saturated.
    pub sat: Option<Saturation>,
}

/// What Sat holds, and how it was made.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Saturation {
    /// Its rows, those of Triple included.
    pub triples: u64,
    /// Its size.
    pub bytes: u64,
    /// What it last took to make it whole.
    pub seconds: f64,
    /// The entailment that it was made under.
    pub entailment: Entailment,
    /// The names of the ontologies and rules that it was made under.
    pub files: Vec<String>,
}

impl StoreStatus {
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
        let row = query(sql).fetch_one(connection).await?;
        session.finish().await?;
        let count = |column: usize| row.try_get(column).map(i64::unsigned_abs);
        let saturation = |entailment: String| {
            let (triples, bytes, seconds, files) = (count(6)?, count(7)?, row.try_get(8)?, row.try_get(9)?);
            Ok::<_, Error>(Saturation { triples, bytes, seconds, entailment: entailment.parse()?, files })
        };
        Ok(Self {
            format: format.unsigned_abs(),
            triples: count(0)?,
            named_graphs: count(1)?,
            terms: count(2)?,
            triple_bytes: count(3)?,
            dictionary_bytes: count(4)?,
            sat: row.try_get::<Option<String>, _>(5)?.map(saturation).transpose()?,
        })
    }
}
