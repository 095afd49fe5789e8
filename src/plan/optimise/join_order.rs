//! Orders a join that has more tables than PostgreSQL will reorder, so that the written order is a good one.
//!
//! The most selective table goes first, and then always the most selective one that is joined with those before.
//! In the store, a join on a mere value, such as a year, waits until the joins on subjects are made.

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashSet;

use super::sideways::is_stored;
use super::{Rule, distinct};
use crate::plan::context::Context;
use crate::relation::{Alias, Expr, Input, Join, Op, Scan, Source, sql};

/// PostgreSQL's default `join_collapse_limit`.
const REORDERED_BY_POSTGRES: usize = 8;
/// The guess for a subquery, or a table that was never analysed.
const UNKNOWN_ROWS: f64 = 10_000.0;

pub(in crate::plan) fn apply(context: &Context<'_>, join: &Join) -> Join {
    let join = &with_values_last(context, join);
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
    let read: Vec<Vec<Alias>> =
        join.filters.iter().map(|own| own.columns().iter().map(|(of, _)| *of).collect()).collect();
    let (mut inputs, mut reached) = (Vec::new(), FxHashSet::<Alias>::default());
    while !rest.is_empty() {
        let next = rest.iter().position(|(_, input)| reached.contains(&input.alias));
        let (_, next) = rest.remove(next.unwrap_or(0));
        reached.extend(read.iter().filter(|aliases| aliases.contains(&next.alias)).flatten());
        inputs.push(next.clone());
    }
    Join { inputs, ..join.clone() }
}

/// Hides from the indexes each equality of objects that are no subject, between triples that are joined without it.
///
/// PostgreSQL expects as few triples for a year as for any other object, and would search by the year for each row.
fn with_values_last(context: &Context<'_>, join: &Join) -> Join {
    const OBJECT: usize = 2;
    let stored: Vec<Alias> = join.inputs.iter().filter(|input| is_stored(input)).map(|input| input.alias).collect();
    let mut join = join.clone();
    if !context.optimiser.is_on() || stored.len() < 3 {
        return join;
    }
    let link = |filter: &Expr| {
        let [a, b] = filter.operands_of(&Op::Same)? else { return None };
        let place = |(alias, column)| Some((join.inputs.iter().position(|input| input.alias == alias)?, column));
        Some([place(a.as_column()?)?, place(b.as_column()?)?])
    };
    let links: Vec<_> = join.filters.iter().map(link).collect();
    let mut classes = UnionFind::new(join.inputs.len());
    let is_object = |(at, column): &(usize, usize)| *column == OBJECT && stored.contains(&join.inputs[*at].alias);
    links.iter().flatten().filter(|ends| ends.iter().all(is_object)).for_each(|[a, b]| _ = classes.union(a.0, b.0));
    let mixed =
        links.iter().flatten().filter(|ends| !ends.iter().all(is_object)).flatten().filter(|end| is_object(end));
    let subjects: Vec<usize> = mixed.map(|(at, _)| classes.find(*at)).collect();
    let is_value =
        |ends: &[(usize, usize); 2]| ends.iter().all(is_object) && !subjects.contains(&classes.find(ends[0].0));
    let mut joined = UnionFind::new(join.inputs.len());
    links.iter().flatten().filter(|ends| !is_value(ends)).for_each(|[a, b]| _ = joined.union(a.0, b.0));
    for (filter, ends) in join.filters.iter_mut().zip(&links) {
        if let (Some(ends), Some([a, b])) = (ends, filter.operands_of(&Op::Same))
            && is_value(ends)
            && joined.equiv(ends[0].0, ends[1].0)
        {
            context.optimiser.fire(Rule::JoinOrder);
            *filter = sql!("($1 + 0) = ($2 + 0)", a, b);
        }
    }
    join
}

/// The planner's estimate of a scan's rows, or else a guess.
pub(super) fn rows_of(scan: &Scan) -> f64 {
    scan.table().and_then(|table| table.rows).unwrap_or(UNKNOWN_ROWS)
}

/// A guess at how many of an input's rows pass the filters that are about it alone.
fn rows(input: &Input, filters: &[Expr]) -> f64 {
    let all = match &input.source {
        Source::Scan(scan) => rows_of(scan),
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
