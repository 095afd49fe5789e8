//! Orders a join that has more tables than PostgreSQL will reorder, so that the written order is a good one.
//!
//! The most selective table goes first, and then always the most selective one that is joined with those before.

use super::{Rule, distinct};
use crate::plan::context::Context;
use crate::relation::{Expr, Input, Join, Source};

/// PostgreSQL's default `join_collapse_limit`.
const REORDERED_BY_POSTGRES: usize = 8;
/// The guess for a subquery, or a table that was never analysed.
pub(super) const UNKNOWN_ROWS: f64 = 10_000.0;

pub(in crate::plan) fn apply(context: &Context<'_>, join: &Join) -> Join {
    let is_lateral = |input: &Input| !input.source.free_columns().is_empty();
    if !context.optimiser.is_on()
        || join.all_inputs().count() <= REORDERED_BY_POSTGRES
        || join.inputs.iter().any(is_lateral)
    {
        return join.clone();
    }
    context.optimiser.fire(Rule::JoinOrder);
    let mut rest: Vec<(f64, &Input)> = join.inputs.iter().map(|input| (rows(input, &join.filters), input)).collect();
    rest.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut inputs: Vec<Input> = Vec::new();
    while !rest.is_empty() {
        let links = |input: &Input, filter: &Expr| {
            filter.reads(input.alias) && inputs.iter().any(|before| filter.reads(before.alias))
        };
        let next = rest.iter().position(|(_, input)| join.filters.iter().any(|filter| links(input, filter)));
        inputs.push(rest.remove(next.unwrap_or(0)).1.clone());
    }
    Join { inputs, ..join.clone() }
}

/// A guess at how many of an input's rows pass the filters that are about it alone.
fn rows(input: &Input, filters: &[Expr]) -> f64 {
    let all = match &input.source {
        Source::Scan(scan) => scan.table().and_then(|table| table.rows).unwrap_or(UNKNOWN_ROWS),
        Source::Query(query) => query
            .arms
            .iter()
            .map(|arm| arm.join.inputs.first().map_or(1.0, |first| rows(first, &arm.join.filters)))
            .sum(),
        Source::Recursion(_) | Source::Found(_) => UNKNOWN_ROWS,
    };
    let own = filters
        .iter()
        .filter(|filter| filter.reads(input.alias) && filter.columns().iter().all(|(alias, _)| *alias == input.alias));
    let share: f64 = own.map(|filter| if filter.as_list().is_some() { 0.02 } else { 0.5 }).product();
    all * share * if distinct::is_looked_up(input, filters) { 0.1 } else { 1.0 }
}
