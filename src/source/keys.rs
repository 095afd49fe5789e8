//! What the user says is unique, keys and templates, and the queries that test it.

use std::sync::Arc;

use super::Made;
use super::tables::{Rowset, declared_keys};
use crate::input::Place;
use crate::mapping::LogicalTable;
use crate::relation::{
    AggregateName, Alias, Arm, Body, Comparison, Expr, Input, Join, Query, Slice, Source, Type, sql,
};
use crate::term::Shape;

/// Columns that a mapping says are unique. The optimiser takes its word.
#[derive(Clone, Debug)]
pub(crate) struct DeclaredKey {
    pub columns: Vec<String>,
    pub place: Place,
    /// Gives, as text, some values that more than one row has.
    pub repeats: Arc<Query>,
}

/// A template that the user says spells no term from two rows of values, with all the rows that fill it.
#[derive(Clone, Debug)]
pub(crate) struct VouchedTemplate {
    shape: Shape,
    /// Where it is first used.
    pub place: Place,
    /// Each gives a spelling, and then the values.
    arms: Vec<Arm>,
}

const EXAMPLES: usize = 5;

pub(super) fn of(table: &LogicalTable, rows: &Rowset) -> Vec<DeclaredKey> {
    let key = |positions: Vec<usize>| {
        let fields = || positions.iter().map(|at| &rows.fields[*at]);
        let mut join = rows.join.clone();
        join.filters.extend(fields().map(|field| field.raw.not_null()));
        // Columns that have an equality of their own are compared by it, as a unique index would.
        let columns =
            fields().map(|field| if field.is_textual() { &field.raw } else { &field.value }.clone()).collect();
        DeclaredKey {
            columns: fields().map(|field| field.column.name.clone()).collect(),
            place: table.place.clone(),
            repeats: repeats(join, columns),
        }
    };
    declared_keys(table, rows).unwrap_or_default().into_iter().map(key).collect()
}

pub(super) fn note_template(templates: &mut Vec<VouchedTemplate>, (term, test): &Made, rows: &Rowset, place: &Place) {
    let Some(shape) = term.as_shape().filter(|shape| shape.text.is_vouched()) else { return };
    let mut join = rows.join.clone();
    test.add_conjuncts(&mut join.filters);
    let values = shape.text.holes().map(|hole| hole.lexical());
    let arm = Arm { join, columns: std::iter::once(shape.text.spelt()).chain(values).collect() };
    match templates.iter_mut().find(|known| known.shape.has_form_of(shape)) {
        Some(known) => known.arms.push(arm),
        None => templates.push(VouchedTemplate { shape: shape.clone(), place: place.clone(), arms: vec![arm] }),
    }
}

impl VouchedTemplate {
    /// Gives some terms that more than one row of values spells.
    pub(crate) fn repeats(&self) -> Arc<Query> {
        let types = vec![Type::Text; 1 + self.shape.text.holes().count()];
        let spellings = Query { arms: self.arms.clone(), types, body: Body::Distinct, ..Query::default() };
        let spellings = Input { alias: Alias::fresh(), source: Source::Query(spellings.into()) };
        repeats(Join::of(spellings.clone()), vec![spellings.column(0)])
    }
}

/// Gives, as text, some values of `columns` that more than one row of the join has.
fn repeats(join: Join, mut columns: Vec<Expr>) -> Arc<Query> {
    let width = columns.len();
    columns.push(Expr::aggregate(AggregateName::Count, Expr::bool(true), Vec::new()));
    // The types of a query with one arm are not looked at.
    let types = vec![Type::Text; columns.len()];
    let counts = Query { arms: vec![Arm { join, columns }], types, body: Body::Group(width), ..Query::default() };
    let counts = Input { alias: Alias::fresh(), source: Source::Query(counts.into()) };
    let values = (0..width).map(|at| counts.column(at).cast(Type::Text));
    let columns = Vec::from_iter(values.reduce(|list, value| sql!("$1 || ', ' || $2", list, value)));
    let filters = vec![counts.column(width).compare(Comparison::Greater, &Expr::integer(1))];
    let arms = vec![Arm { join: Join { filters, ..Join::of(counts) }, columns }];
    Query { arms, types: vec![Type::Text], slice: Slice::first(EXAMPLES), ..Query::default() }.into()
}
