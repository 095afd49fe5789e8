//! The keys that mappings declare, and the queries that test them.

use std::sync::Arc;

use super::tables::{Rowset, declared_keys};
use crate::input::Place;
use crate::mapping::LogicalTable;
use crate::relation::{
    AggregateName, Alias, Arm, Body, Comparison, Expr, Input, Join, Query, Slice, Source, Type, sql,
};

/// Columns that a mapping says are unique. The optimiser takes its word.
#[derive(Clone, Debug)]
pub(crate) struct DeclaredKey {
    pub columns: Vec<String>,
    pub place: Place,
    /// Gives, as text, some values that more than one row has.
    pub repeats: Arc<Query>,
}

const EXAMPLES: usize = 5;

pub(super) fn of(table: &LogicalTable, rows: &Rowset) -> Vec<DeclaredKey> {
    let key = |positions: Vec<usize>| {
        let fields = || positions.iter().map(|at| &rows.fields[*at]);
        let mut join = rows.join.clone();
        join.filters.extend(fields().map(|field| field.raw.not_null()));
        // Columns that have an equality of their own are compared by it, as a unique index would.
        let mut columns: Vec<Expr> =
            fields().map(|field| if field.is_textual() { &field.raw } else { &field.value }.clone()).collect();
        columns.push(Expr::aggregate(AggregateName::Count, Expr::bool(true), Vec::new()));
        // The types of a query with one arm are not looked at.
        let types = vec![Type::Text; columns.len()];
        let counts =
            Query { arms: vec![Arm { join, columns }], types, body: Body::Group(positions.len()), ..Query::default() };
        let counts = Input { alias: Alias(0), source: Source::Query(counts.into()) };
        let values = (0..positions.len()).map(|at| counts.column(at).cast(Type::Text));
        let columns = Vec::from_iter(values.reduce(|list, value| sql!("$1 || ', ' || $2", list, value)));
        let filters = vec![counts.column(positions.len()).compare(Comparison::Greater, &Expr::integer(1))];
        let arms = vec![Arm { join: Join { filters, ..Join::of(counts) }, columns }];
        DeclaredKey {
            columns: fields().map(|field| field.column.name.clone()).collect(),
            place: table.place.clone(),
            repeats: Query { arms, types: vec![Type::Text], slice: Slice::first(EXAMPLES), ..Query::default() }.into(),
        }
    };
    declared_keys(table, rows).unwrap_or_default().into_iter().map(key).collect()
}
