//! Finds the lookups and joins of a plan that no index serves.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use crate::catalog::{Table, TableKind};
use crate::relation::{Alias, Comparison, Expr, Join, Node, Op, Query, Source};

/// A table with fewer rows is read as quickly without an index.
const FEW_ROWS: f64 = 1000.0;

/// A comment and a `CREATE INDEX` for each, with its names as `quoted` writes them.
pub(crate) fn missing_indexes(query: &Query, quoted: &dyn Fn(&str) -> String) -> Vec<String> {
    let mut sources = FxHashMap::<Alias, Source>::default();
    query.for_each_join(|join| sources.extend(join.all_inputs().map(|input| (input.alias, input.source.clone()))));
    let mut advice = IndexMap::new();
    query.for_each_join(|join| {
        for ((alias, partner), columns) in compared_columns(join) {
            let purpose = if partner.is_some() { "join" } else { "lookup" };
            for (table, columns) in sources.get(&alias).map(|source| behind(source, &columns)).unwrap_or_default() {
                if lacks_index(&table, &columns) {
                    advice.entry(create_index(&table, &columns, quoted)).or_insert((purpose, table.name.clone()));
                }
            }
        }
    });
    let line = |(statement, (purpose, table)): (String, (&str, String))| {
        format!("-- No index serves a {purpose} in {}.\n{statement}", table.escape_debug())
    };
    advice.into_iter().map(line).collect()
}

/// For each input, its columns that are compared with constants, and those that equal another input's.
fn compared_columns(join: &Join) -> IndexMap<(Alias, Option<Alias>), Vec<usize>> {
    let mut found = IndexMap::<_, Vec<usize>>::new();
    for condition in join.conditions() {
        let Node::Apply(op @ (Op::Same | Op::In | Op::Compare(_)), operands) = condition.node() else { continue };
        let pairs = match (operands[0].as_column(), operands.get(1).and_then(Expr::as_column)) {
            _ if *op == Op::Compare(Comparison::NotEqual) => Vec::new(),
            (Some(a), Some(b)) if *op == Op::Same && a.0 != b.0 => vec![(a, Some(b.0)), (b, Some(a.0))],
            (Some(column), None) if operands[1..].iter().all(Expr::is_constant) => vec![(column, None)],
            _ => Vec::new(),
        };
        for ((alias, column), partner) in pairs {
            let columns = found.entry((alias, partner)).or_default();
            columns.extend((!columns.contains(&column)).then_some(column));
        }
    }
    found
}

/// The tables and columns that a source's columns come from, where PostgreSQL can push a condition that far.
fn behind(source: &Source, columns: &[usize]) -> Vec<(Arc<Table>, Vec<usize>)> {
    match source {
        Source::Scan(scan) => Vec::from_iter(scan.table().map(|table| (table.clone(), columns.to_vec()))),
        Source::Query(query) if query.is_open() => {
            let inputs = query.arms.iter().flat_map(|arm| arm.join.inputs.iter().map(move |input| (arm, input)));
            let inner = inputs.flat_map(|(arm, input)| {
                let read = columns.iter().filter_map(|at| arm.columns[*at].unconverted().as_column());
                behind(
                    &input.source,
                    &read.filter(|(alias, _)| *alias == input.alias).map(|(_, at)| at).collect::<Vec<_>>(),
                )
            });
            inner.collect()
        }
        _ => Vec::new(),
    }
}

fn lacks_index(table: &Table, columns: &[usize]) -> bool {
    matches!(table.kind, TableKind::Base | TableKind::Partition | TableKind::Materialized)
        && table.rows.is_none_or(|rows| rows >= FEW_ROWS)
        && !columns.is_empty()
        && columns.iter().all(|at| *at < table.columns.len())
        && !table.indexes.iter().filter_map(|index| index.first()).any(|first| columns.contains(first))
}

fn create_index(table: &Table, columns: &[usize], quoted: &dyn Fn(&str) -> String) -> String {
    let names: Vec<String> = columns.iter().map(|at| quoted(&table.columns[*at].name)).collect();
    format!("CREATE INDEX ON {}.{} ({});", quoted(&table.schema), quoted(&table.name), names.join(", "))
}
