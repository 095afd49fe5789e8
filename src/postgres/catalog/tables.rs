//! Reads the columns, keys and view definitions of tables.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::checks::forbids_negatives;
use super::types::DEFAULT_COLLATION;
use super::{CatalogReader, Relation, oid_array, results};
use crate::catalog::{Collation, Column, ColumnType, ForeignKey, Table, TableId, TableKind};
use crate::input::Result;
use crate::postgres::session::TextRow;

/// The constraints with a trigger that does not fire. A foreign key has a child for each partition at either end, and
/// each of that family counts on the triggers of the others.
const UNENFORCED: &str = "
    WITH RECURSIVE unenforced (id) AS (
        SELECT tgconstraint FROM pg_catalog.pg_trigger WHERE tgconstraint <> 0 AND tgenabled NOT IN ('O', 'A')
        UNION SELECT CASE id WHEN oid THEN conparentid ELSE oid END
        FROM unenforced JOIN pg_catalog.pg_constraint ON conparentid <> 0 AND id IN (oid, conparentid))
    SELECT id FROM unenforced";

impl CatalogReader {
    pub(super) async fn read_tables(&mut self, oids: &[u32]) -> Result<()> {
        if oids.is_empty() {
            return Ok(());
        }
        let wanted = oid_array(oids.iter().copied());
        // A temporal foreign key promises an overlap, and not an equal value.
        let plain = if self.server_version >= 180_000 { "AND NOT conperiod" } else { "" };
        let sql = format!(
            "SELECT attrelid, attnum, attname, atttypid, attnotnull, attcollation FROM pg_catalog.pg_attribute
             WHERE attrelid = ANY ({wanted}) AND attnum > 0 AND NOT attisdropped;
             SELECT indrelid, indkey, indnkeyatts, indisprimary, indisunique AND indimmediate, indexrelid,
                 indcollation, indclass
             FROM pg_catalog.pg_index WHERE indrelid = ANY ({wanted}) AND indisvalid AND indpred IS NULL;
             SELECT conrelid, contype, conkey, confrelid, confkey, convalidated, condeferrable, conparentid, oid
             FROM pg_catalog.pg_constraint WHERE conrelid = ANY ({wanted}) AND contype IN ('f', 'n') {plain};
             SELECT conrelid, conkey[1], pg_get_expr(conbin, conrelid) FROM pg_catalog.pg_constraint
             WHERE conrelid = ANY ({wanted}) AND contype = 'c' AND convalidated AND cardinality(conkey) = 1;
             {UNENFORCED}"
        );
        let [attributes, indexes, constraints, checks, unenforced] = results(&mut self.session, sql).await?;
        let unenforced: HashSet<u32> = unenforced.iter().map(|row| row.number(0)).collect::<Result<_>>()?;
        let numbers = |column| attributes.iter().map(|row| row.number(column)).collect::<Result<Vec<u32>>>();
        self.types.learn(&mut self.session, numbers(3)?, numbers(5)?).await?;
        let mut views = self.view_queries(oids).await?;
        self.read_view_uses(oids).await?;

        let (attributes, indexes) = (by_table(attributes, 1)?, by_table(indexes, 5)?);
        let (constraints, checks) = (by_table(constraints, 8)?, by_table(checks, 1)?);
        let targets = self.target_attributes(&attributes, &constraints).await?;
        let mut tables = Vec::new();
        for oid in oids {
            let Some(relation) = self.relations.get(oid) else { continue };
            let columns = rows_of(&attributes, *oid);
            let mut table = self.table(*oid, relation, columns, rows_of(&checks, *oid), views.remove(oid))?;
            for row in rows_of(&indexes, *oid) {
                self.add_index(&mut table, relation, columns, row)?;
            }
            for row in rows_of(&constraints, *oid) {
                let target = row.number(3)?;
                let target_attributes =
                    rows_of(if attributes.contains_key(&target) { &attributes } else { &targets }, target);
                self.add_constraint(&mut table, relation, columns, target_attributes, row, &unenforced)?;
            }
            tables.push(table);
        }
        self.add_rows(&mut tables).await?;
        self.add_statistics(&mut tables).await?;
        self.catalog.tables.extend(tables.into_iter().map(Arc::new));
        self.read.extend(oids);
        Ok(())
    }

    fn table(
        &self,
        oid: u32,
        relation: &Relation,
        attributes: &[TextRow],
        checks: &[TextRow],
        view: Option<String>,
    ) -> Result<Table> {
        let kind = match relation.kind.as_str() {
            "v" => TableKind::View(view),
            "m" => TableKind::Materialized,
            "f" => TableKind::Foreign,
            _ if relation.is_partition => TableKind::Partition,
            _ => TableKind::Base,
        };
        // Nothing enforces `NOT NULL` on a foreign table or partition, and a child may drop it.
        let is_foreign = |oid: &u32| self.relations.get(oid).is_some_and(|relation| relation.kind == "f");
        let enforced = !relation.has_children && !self.with_descendants(oid).iter().any(is_foreign);
        let column = |row: &TextRow| {
            Ok(Column {
                name: row.text(2)?.to_owned(),
                column_type: self.types.column_type(row.number(3)?),
                type_id: self.types.base(row.number(3)?),
                width: self.types.width(row.number(3)?),
                nullable: !(enforced && row.flag(4)?),
                unsigned: enforced && checks.iter().any(|check| is_unsigned_by(row, check)),
                collation: match row.number(5)? {
                    0 | DEFAULT_COLLATION => Collation::Default,
                    other => self.types.collation(other),
                },
            })
        };
        Ok(Table {
            id: TableId(oid),
            schema: relation.schema.clone(),
            name: relation.name.clone(),
            columns: attributes.iter().map(column).collect::<Result<_>>()?,
            kind,
            keys: Vec::new(),
            primary_key: None,
            foreign_keys: Vec::new(),
            indexes: Vec::new(),
            rows: (relation.rows >= 0.0).then_some(relation.rows),
            statistics: HashMap::new(),
            is_volatile: self.is_volatile_view(oid),
        })
    }

    fn add_index(&self, table: &mut Table, relation: &Relation, attributes: &[TextRow], row: &TextRow) -> Result<()> {
        let mut numbers = row.numbers(1)?;
        numbers.truncate(row.number(2)?);
        let columns = positions(attributes, &numbers);
        let primary = row.flag(3)?;
        if primary {
            table.primary_key = Some(columns.clone());
        }
        // An index can tell apart what its column's own `=` does not, by another collation or operator class.
        let mut compares_alike = true;
        for ((at, collation), class) in columns.iter().zip(row.text(6)?.split(' ')).zip(row.text(7)?.split(' ')) {
            let column = &table.columns[*at];
            compares_alike &=
                column.collation != Collation::Nondeterministic || collation == attributes[*at].text(5)?;
            compares_alike &= column.column_type != ColumnType::Citext || self.types.caseless_classes.contains(class);
        }
        if row.flag(4)? && columns.len() == numbers.len() && compares_alike && !relation.has_children {
            table.keys.insert(if primary { 0 } else { table.keys.len() }, columns.clone());
        }
        if !columns.is_empty() {
            table.indexes.push(columns);
        }
        Ok(())
    }

    fn add_constraint(
        &self,
        table: &mut Table,
        relation: &Relation,
        attributes: &[TextRow],
        target_attributes: &[TextRow],
        row: &TextRow,
        unenforced: &HashSet<u32>,
    ) -> Result<()> {
        let (columns, validated) = (positions(attributes, &row.numbers(2)?), row.flag(5)?);
        if row.text(1)? == "n" && !validated {
            columns.iter().for_each(|&position| table.columns[position].nullable = true);
        }
        let Some(target) = self.relations.get(&row.number(3)?) else { return Ok(()) };
        // A key to a partitioned table has a child for each partition, and none of those holds by itself.
        if target.is_partition && row.number::<u32>(7)? != 0 {
            return Ok(());
        }
        let names = positions(target_attributes, &row.numbers(4)?).into_iter().map(|at| target_attributes[at].text(2));
        let is_enforced = validated && !row.flag(6)? && !unenforced.contains(&row.number(8)?);
        table.foreign_keys.push(ForeignKey {
            columns,
            target: TableId(row.number(3)?),
            target_columns: names.map(|name| name.map(str::to_owned)).collect::<Result<_>>()?,
            reliable: is_enforced && !relation.has_children && !target.has_children && !target.has_row_security,
        });
        Ok(())
    }

    /// The columns of referenced tables that are not being read themselves.
    async fn target_attributes(&mut self, known: &ByTable, constraints: &ByTable) -> Result<ByTable> {
        let mut targets = constraints.values().flatten().map(|row| row.number(3)).collect::<Result<Vec<u32>>>()?;
        targets.retain(|target| *target != 0 && !known.contains_key(target));
        if targets.is_empty() {
            return Ok(ByTable::new());
        }
        let sql = format!(
            "SELECT attrelid, attnum, attname FROM pg_catalog.pg_attribute WHERE attrelid = ANY ({}) AND attnum > 0",
            oid_array(targets)
        );
        let [rows] = results(&mut self.session, sql).await?;
        by_table(rows, 1)
    }

    /// The queries of those views that hide nothing from this role, and give it no right that it lacks.
    async fn view_queries(&mut self, oids: &[u32]) -> Result<HashMap<u32, String>> {
        let is_view = |oid: &u32| self.relations.get(oid).is_some_and(|relation| relation.kind == "v");
        let views: Vec<u32> = oids.iter().copied().filter(is_view).collect();
        if views.is_empty() {
            return Ok(HashMap::new());
        }
        let sql = format!(
            "SELECT v.oid, pg_get_viewdef(v.oid) FROM pg_catalog.pg_class v
             WHERE v.oid = ANY ({}) AND has_table_privilege(v.oid, 'SELECT') AND has_schema_privilege(v.relnamespace, 'USAGE')
             AND coalesce(v.reloptions::text, '') NOT LIKE '%security_barrier%' AND NOT EXISTS (
                 SELECT FROM pg_catalog.pg_rewrite r
                 JOIN pg_catalog.pg_depend d ON d.classid = r.tableoid AND d.objid = r.oid AND d.refclassid = v.tableoid
                 JOIN pg_catalog.pg_class c ON c.oid = d.refobjid
                 WHERE r.ev_class = v.oid AND (c.relrowsecurity OR c.relkind = 'f'
                     OR NOT has_table_privilege(c.oid, 'SELECT') OR NOT has_schema_privilege(c.relnamespace, 'USAGE')))",
            oid_array(views)
        );
        let [rows] = results(&mut self.session, sql).await?;
        let mut queries = HashMap::new();
        for row in &rows {
            // What a view needs of the system tables is not recorded, so the rights to those are not known.
            if !row.text(1)?.contains("pg_") {
                queries.insert(row.number(0)?, row.text(1)?.trim().trim_end_matches(';').to_owned());
            }
        }
        Ok(queries)
    }
}

fn is_unsigned_by(attribute: &TextRow, check: &TextRow) -> bool {
    attribute.text(1).ok() == check.text(1).ok() && check.text(2).is_ok_and(forbids_negatives)
}

/// The positions of numbered columns, up to the first that is an expression.
fn positions(attributes: &[TextRow], numbers: &[i16]) -> Vec<usize> {
    let position =
        |number: &i16| attributes.iter().position(|row| row.number::<i16>(1).is_ok_and(|found| found == *number));
    numbers.iter().map_while(position).collect()
}

type ByTable = HashMap<u32, Vec<TextRow>>;

/// Groups rows by their first column, each group in the order of a numeric column.
fn by_table(mut rows: Vec<TextRow>, order: usize) -> Result<ByTable> {
    rows.sort_by_cached_key(|row| row.number::<u32>(order).ok());
    let mut groups = ByTable::new();
    for row in rows {
        groups.entry(row.number(0)?).or_default().push(row);
    }
    Ok(groups)
}

fn rows_of(groups: &ByTable, table: u32) -> &[TextRow] {
    groups.get(&table).map_or(&[], Vec::as_slice)
}
