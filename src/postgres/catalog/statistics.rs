//! Reads how many rows tables have, and how the values of their columns are spread.

use std::collections::HashMap;

use super::{CatalogReader, oid_array, results};
use crate::catalog::{Codes, Statistics, Table};
use crate::input::Result;
use crate::postgres::session::TextRow;

/// The most common values are read for so many tables, the largest, since they are most of what `pg_stats` holds.
const TABLES_WITH_VALUES: usize = 100;
const PAGE_BYTES: f64 = 8192.0;
/// Like PostgreSQL, this expects a table that was never analysed to grow.
const FEWEST_PAGES: f64 = 10.0;
/// What a row takes besides its values, and a guess at a value that is no integer.
const ROW_BYTES: u32 = 28;
const VALUE_BYTES: u32 = 16;

impl CatalogReader {
    /// Estimates the rows of each table, with its partitions and inheritance children: as last counted, or else from the size of its files.
    pub(super) async fn add_rows(&mut self, tables: &mut [Table]) -> Result<()> {
        let families: Vec<Vec<u32>> = tables.iter().map(|table| self.with_descendants(table.id.0)).collect();
        let is_uncounted =
            |oid: &u32| self.relations.get(oid).is_some_and(|relation| relation.is_stored() && relation.rows <= 0.0);
        let uncounted = families.iter().flatten().copied().filter(is_uncounted).collect();
        let bytes = self.sizes(uncounted).await?;
        for (table, family) in tables.iter_mut().zip(families) {
            let values = table.columns.iter().map(|it| if it.width > 0 { it.width.into() } else { VALUE_BYTES });
            let row_bytes = f64::from(ROW_BYTES + values.sum::<u32>());
            let rows = |oid: &u32| {
                let relation = self.relations.get(oid)?;
                match bytes.get(oid) {
                    Some(bytes) if relation.rows < 0.0 => Some(bytes.max(FEWEST_PAGES * PAGE_BYTES) / row_bytes),
                    Some(bytes) => Some(bytes / row_bytes),
                    // The count of a partitioned table is that of its partitions again.
                    None => Some(relation.rows).filter(|rows| *rows >= 0.0 && relation.kind != "p"),
                }
            };
            table.rows = family.iter().filter_map(rows).reduce(|a, b| a + b).map(f64::round).or(table.rows);
        }
        Ok(())
    }

    /// The bytes of tables. Asking waits for an exclusive lock, so a table that has one is left out.
    async fn sizes(&mut self, oids: Vec<u32>) -> Result<HashMap<u32, f64>> {
        if oids.is_empty() {
            return Ok(HashMap::new());
        }
        let sql = format!(
            "SELECT oid, coalesce(pg_relation_size(oid), 0) FROM unnest({}) AS oid WHERE oid NOT IN (
                 SELECT relation FROM pg_catalog.pg_locks WHERE locktype = 'relation' AND mode = 'AccessExclusiveLock')",
            oid_array(oids)
        );
        let [rows] = results(&mut self.session, sql).await?;
        rows.iter().map(|row| Ok((row.number(0)?, row.number(1)?))).collect()
    }

    /// Sets the statistics of each column that has some, and that the role may see.
    pub(super) async fn add_statistics(&mut self, tables: &mut [Table]) -> Result<()> {
        let was_analysed = |table: &&mut Table| self.relations.get(&table.id.0).is_some_and(|it| it.rows > 0.0);
        let mut analysed: Vec<&mut Table> = tables.iter_mut().filter(was_analysed).collect();
        if analysed.is_empty() || !self.may_read_statistics {
            return Ok(());
        }
        analysed.sort_by(|a, b| b.rows.unwrap_or_default().total_cmp(&a.rows.unwrap_or_default()));
        // In other encodings a value may not be sent as UTF-8, which would fail the statement.
        let with_values = if self.catalog.codes == Codes::Unicode { TABLES_WITH_VALUES } else { 0 };
        let oids = || analysed.iter().map(|table| table.id.0);
        // `OFFSET 0` makes the server look each table up, and not compute the whole view.
        let sql = format!(
            "SELECT c.oid, attname, n_distinct, null_frac, CASE WHEN is_large THEN to_json(most_common_vals::text::text[]) END,
                 CASE WHEN is_large THEN to_json(most_common_freqs) END
             FROM (SELECT *, oid = ANY ({}) AS is_large FROM pg_catalog.pg_class WHERE oid = ANY ({})) c
             JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace,
             LATERAL (SELECT attname, inherited, n_distinct, null_frac, most_common_vals, most_common_freqs
                 FROM pg_catalog.pg_stats WHERE schemaname = nspname AND tablename = relname OFFSET 0) s
             WHERE inherited = relhassubclass",
            oid_array(oids().take(with_values)),
            oid_array(oids())
        );
        let [rows] = results(&mut self.session, sql).await?;
        let mut analysed: HashMap<u32, &mut Table> = analysed.into_iter().map(|table| (table.id.0, table)).collect();
        for row in &rows {
            let (table, name) = (analysed.get_mut(&row.number(0)?), row.text(1)?);
            if let Some(table) = table
                && let Some(at) = table.columns.iter().position(|column| column.name == name)
            {
                table.statistics.insert(at, statistics(row, table.rows.unwrap_or_default())?);
            }
        }
        Ok(())
    }
}

fn statistics(row: &TextRow, rows: f64) -> Result<Statistics> {
    let values: Vec<String> = serde_json::from_str(row.text(4)?).unwrap_or_default();
    let frequencies: Vec<f64> = serde_json::from_str(row.text(5)?).unwrap_or_default();
    // A negative `n_distinct` is a share of the rows, and 0 is unknown.
    let distinct: f64 = row.number(2)?;
    Ok(Statistics {
        distinct: Some(if distinct < 0.0 { (-distinct * rows).round() } else { distinct }).filter(|count| *count > 0.0),
        null_fraction: row.number(3)?,
        most_common: values.into_iter().zip(frequencies).collect(),
    })
}
