//! Finds the lookups and joins of a plan that no index serves.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::text;
use crate::catalog::{Table, TableKind};
use crate::plan::Plan;
use crate::relation::{Alias, Comparison, Expr, Join, Node, Op, Source};

/// A table with fewer rows is read as quickly without an index.
const FEW_ROWS: f64 = 1000.0;

/// A comment and a `CREATE INDEX` for each.
pub(crate) fn missing_indexes(plan: &Plan) -> Vec<String> {
    let mut sources = FxHashMap::<Alias, Source>::default();
    plan.query.for_each_join(|join| sources.extend(join.all_inputs().map(|input| (input.alias, input.source.clone()))));
    let mut advice = IndexMap::new();
    plan.query.for_each_join(|join| {
        for ((alias, partner), columns) in compared_columns(join) {
            let purpose = if partner.is_some() { "join" } else { "lookup" };
            for (table, columns) in sources.get(&alias).map(|source| behind(source, &columns)).unwrap_or_default() {
                if lacks_index(&table, &columns) {
                    advice.entry(create_index(&table, &columns)).or_insert((purpose, table.name.clone()));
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
    for condition in join.filters.iter().chain(join.outer.iter().flat_map(|outer| &outer.on)) {
        let Node::Apply(op @ (Op::Same | Op::In | Op::Compare(_)), operands) = condition.node() else { continue };
        let pairs = match (operands[0].as_column(), operands.get(1).and_then(Expr::as_column)) {
            _ if *op == Op::Compare(Comparison::NotEqual) => Vec::new(),
            (Some(a), Some(b)) if *op == Op::Same && a.0 != b.0 => vec![(a, Some(b.0)), (b, Some(a.0))],
            (Some(own), None) if operands[1..].iter().all(Expr::is_constant) => vec![(own, None)],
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
        Source::Query(query) if !query.distinct && query.group.is_none() && query.limit.is_none() && !query.shared => {
            let inputs = query.arms.iter().flat_map(|arm| arm.join.inputs.iter().map(move |input| (arm, input)));
            let inner = inputs.flat_map(|(arm, input)| {
                let own = columns.iter().filter_map(|at| arm.columns[*at].as_column());
                behind(
                    &input.source,
                    &own.filter(|(alias, _)| *alias == input.alias).map(|own| own.1).collect::<Vec<_>>(),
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

fn create_index(table: &Table, columns: &[usize]) -> String {
    let names: Vec<String> = columns.iter().map(|at| text::identifier(&table.columns[*at].name).to_string()).collect();
    format!(
        "CREATE INDEX ON {}.{} ({});",
        text::identifier(&table.schema),
        text::identifier(&table.name),
        names.join(", ")
    )
}
