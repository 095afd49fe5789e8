//! Puts records into the tables, by `COPY`, in one transaction and in flat memory.

use std::path::PathBuf;

use sqlx::{PgConnection, Row};
use tokio::sync::mpsc;

use super::generate::{self, Generator};
use super::record::{Batch, RECORDS, Record, TABLES};
use super::xml::Records;
use crate::input::{Error, Result};
use crate::postgres::run::{begin_write, execute, fetch, has_row};
use crate::progress::Progress;
use crate::sql::text::literal;

const BATCH_BYTES: usize = 4 << 20;
/// The comment on tables that hold nothing but what the experiment put there.
const OF_EXPERIMENT: &str = "filled by ontofold dblp compare";

pub(crate) enum Dataset {
    File(PathBuf),
    /// These replace all that were generated before.
    Generated {
        publications: u64,
        seed: u64,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Filler {
    User,
    /// It starts afresh if the tables hold only what it put there before.
    Experiment,
}

#[derive(Default)]
pub(crate) struct Loaded {
    pub records: u64,
    /// Years and addresses that are none.
    pub values_left_out: u64,
    /// In the tables, afterwards.
    pub publications: u64,
}

/// Adds the records, each in place of any with its key. It makes the tables if there are none.
pub(crate) async fn load(
    connection: &mut PgConnection,
    dataset: Dataset,
    filler: Filler,
    progress: Progress,
) -> Result<Loaded> {
    let _task = progress.task();
    begin_write(connection).await?;
    execute(connection, "SELECT pg_advisory_xact_lock(hashtext('ontofold dblp'))").await?;
    let is_new = make_tables(connection, filler).await?;
    for table in TABLES {
        execute(connection, format!("CREATE TEMP TABLE new_{table} (LIKE dblp.{table}, n bigint) ON COMMIT DROP"))
            .await?;
    }
    let replaced = match dataset {
        Dataset::Generated { .. } => format!("LIKE {}", literal(&format!("{RECORDS}{}%", generate::KEYS))?),
        Dataset::File(_) => "IN (SELECT iri FROM pg_temp.new_record)".to_owned(),
    };
    let (batches, mut received) = mpsc::channel(2);
    let mut reader = Reader { batch: Batch::default(), loaded: Loaded::default(), batches, progress: progress.clone() };
    let reading = tokio::task::spawn_blocking(move || reader.read(dataset).map(|()| reader.loaded));
    while let Some(Batch(tables)) = received.recv().await {
        for (rows, table) in tables.into_iter().zip(TABLES) {
            rows.copy(connection, &format!("pg_temp.new_{table}")).await?;
        }
    }
    let mut loaded = reading.await.map_err(|_| Error::internal("reading stopped on a fault in Ontofold"))??;

    progress.set_message("filling the tables");
    drop_superseded(connection).await?;
    let has_replaced = !is_new && delete_replaced(connection, &replaced).await?;
    insert_staged(connection, if is_new { "" } else { "ON CONFLICT DO NOTHING" }).await?;
    if has_replaced {
        let unused = ["authorship", "editorship", "profile"]
            .map(|table| format!("NOT EXISTS (SELECT FROM dblp.{table} WHERE person = p.iri)"));
        execute(connection, format!("DELETE FROM dblp.person p WHERE {}", unused.join(" AND "))).await?;
    }
    progress.set_message("indexing the tables");
    if is_new {
        execute(connection, include_str!("../../../mappings/dblp/keys.sql")).await?;
    }
    let comment = literal(if is_new && filler == Filler::Experiment { OF_EXPERIMENT } else { "" })?;
    execute(connection, format!("COMMENT ON TABLE dblp.record IS {comment}; ANALYZE {}", all_tables())).await?;
    for row in fetch(connection, "SELECT count(*) FROM dblp.record").await? {
        loaded.publications = row.try_get::<i64, _>(0)?.unsigned_abs();
    }
    execute(connection, "COMMIT").await?;
    Ok(loaded)
}

fn all_tables() -> String {
    TABLES.map(|table| format!("dblp.{table}")).join(", ")
}

/// Tells whether the tables are new, and so still lack their keys.
async fn make_tables(connection: &mut PgConnection, filler: Filler) -> Result<bool> {
    let found = "SELECT FROM to_regclass('dblp.record') found WHERE found IS NOT NULL";
    if has_row(connection, found).await? {
        let is_claimed = format!("{found} AND obj_description(found, 'pg_class') = {}", literal(OF_EXPERIMENT)?);
        if filler == Filler::User || !has_row(connection, is_claimed).await? {
            return Ok(false);
        }
        execute(connection, format!("DROP TABLE {}", all_tables())).await?;
    } else if !has_row(connection, "SELECT FROM pg_catalog.pg_namespace WHERE nspname = 'dblp'").await? {
        execute(connection, "CREATE SCHEMA dblp").await?;
    }
    execute(connection, include_str!("../../../mappings/dblp/tables.sql")).await?;
    Ok(true)
}

/// Of two staged records with one key, keeps the later.
async fn drop_superseded(connection: &mut PgConnection) -> Result<()> {
    let superseded = "ANALYZE pg_temp.new_record (iri, n); CREATE TEMP TABLE superseded ON COMMIT DROP AS
        SELECT n FROM pg_temp.new_record JOIN (
            SELECT iri, max(n) AS last FROM pg_temp.new_record GROUP BY iri HAVING count(*) > 1) twice USING (iri)
        WHERE n < last; ANALYZE pg_temp.superseded";
    if execute(connection, superseded).await? > 0 {
        for table in TABLES {
            execute(connection, format!("DELETE FROM pg_temp.new_{table} WHERE n IN (TABLE pg_temp.superseded)"))
                .await?;
        }
    }
    Ok(())
}

/// Deletes the rows of the records whose IRIs pass the test, and tells whether there were any.
async fn delete_replaced(connection: &mut PgConnection, test: &str) -> Result<bool> {
    let mut deleted = 0;
    for table in TABLES.into_iter().rev().filter(|table| *table != "person") {
        let column = if table == "record" { "iri" } else { "record" };
        deleted += execute(connection, format!("DELETE FROM dblp.{table} WHERE {column} {test}")).await?;
    }
    Ok(deleted > 0)
}

async fn insert_staged(connection: &mut PgConnection, on_known_person: &str) -> Result<()> {
    for table in TABLES {
        let (distinct, rest) = match table {
            "record" => ("", "WHERE class <> ''"),
            "person" => ("DISTINCT", on_known_person),
            _ => ("", ""),
        };
        execute(
            connection,
            format!(
                "ALTER TABLE pg_temp.new_{table} DROP n; ANALYZE pg_temp.new_{table};
             INSERT INTO dblp.{table} SELECT {distinct} * FROM pg_temp.new_{table} {rest}"
            ),
        )
        .await?;
    }
    Ok(())
}

/// Makes rows, on a thread of its own, while the server takes in those before.
struct Reader {
    batch: Batch,
    loaded: Loaded,
    batches: mpsc::Sender<Batch>,
    progress: Progress,
}

impl Reader {
    fn read(&mut self, dataset: Dataset) -> Result<()> {
        match dataset {
            Dataset::File(path) => {
                let mut records = Records::open(&path)?;
                self.progress.set_length(path.metadata().map_or(0, |file| file.len()));
                self.progress.set_message(format!("reading {}", path.display()));
                while let Some(record) = records.next()? {
                    self.add(&record, records.bytes_read())?;
                }
            }
            Dataset::Generated { publications, seed } => {
                self.progress.set_length(publications);
                self.progress.set_message("generating");
                (0..).zip(Generator::new(publications, seed)).try_for_each(|(made, record)| self.add(&record, made))?;
            }
        }
        self.pass_on(u64::MAX)
    }

    fn add(&mut self, record: &Record, position: u64) -> Result<()> {
        self.loaded.records += 1;
        self.loaded.values_left_out += record.write(self.loaded.records.cast_signed(), &mut self.batch);
        if self.batch.0.iter().map(|rows| rows.bytes()).sum::<usize>() < BATCH_BYTES {
            Ok(())
        } else {
            self.pass_on(position)
        }
    }

    fn pass_on(&mut self, position: u64) -> Result<()> {
        self.progress.set_position(position);
        self.batches.blocking_send(std::mem::take(&mut self.batch)).map_err(|_| Error::internal("the load has ended"))
    }
}
