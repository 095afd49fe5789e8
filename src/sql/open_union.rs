//! Lets PostgreSQL search the tables of a union by their indexes, for each row that the union is joined with.
//!
//! It can do so only in arms that have no `WHERE`. So their filters become one more column, which is tested outside
//! the union. PostgreSQL moves that test back into each scan.

use std::sync::Arc;

use crate::relation::{Arm, Expr, Input, Join, Op, Query, Source, Type};

/// PostgreSQL plans such arms in time that grows with the square of their number.
const MOST_ARMS: usize = 100;

/// The same rows as `input` has, if it is a union that `conditions` join with something and that this would help.
pub(super) fn opened(input: &Input, conditions: &[Expr]) -> Option<Query> {
    let Source::Query(query) = &input.source else { return None };
    let is_plain = !query.distinct && !query.fenced && query.limit.is_none() && query.offset == 0;
    (is_plain && (2..=MOST_ARMS).contains(&query.arms.len())).then_some(())?;
    let pairs = conditions.iter().filter_map(|condition| condition.operands_of(&Op::Same));
    let joined = pairs.flat_map(|pair| [(&pair[0], &pair[1]), (&pair[1], &pair[0])]).filter_map(|(own, other)| {
        let (alias, at) = own.unconverted().as_column()?;
        (alias == input.alias && !other.reads(alias) && !other.columns().is_empty()).then_some(at)
    });
    let joined: Vec<usize> = joined.collect();
    let can_open = |arm: &Arm| joined.iter().any(|at| is_indexed(&arm.columns[*at], &arm.join));
    // One arm that cannot be searched would be read whole for each row.
    let tables = || query.arms.iter().filter(|arm| !arm.join.reads_nothing());
    (tables().all(can_open) && tables().any(|arm| !arm.join.filters.is_empty())).then_some(())?;

    let flagged = |arm: &Arm| {
        let mut arm = arm.clone();
        let filters = if can_open(&arm) { std::mem::take(&mut arm.join.filters) } else { Vec::new() };
        arm.columns.push(Expr::and(filters));
        arm
    };
    let (width, types) = (query.types.len(), [&query.types[..], &[Type::Boolean]].concat());
    let union = Query { arms: query.arms.iter().map(flagged).collect(), types, ..Query::default() };
    let union = Input { alias: input.alias, source: Source::Query(Arc::new(union)) };
    let columns = (0..width).map(|at| union.column(at)).collect();
    let join = Join { filters: vec![union.column(width)], ..Join::of(union) };
    Some(Query { arms: vec![Arm { join, columns }], types: query.types.clone(), ..Query::default() })
}

/// Whether the join filters one mapped table, with no subquery, and an index of that starts with `column`.
fn is_indexed(column: &Expr, join: &Join) -> bool {
    let ([input @ Input { source: Source::Scan(scan), .. }], []) = (&join.inputs[..], &join.outer[..]) else {
        return false;
    };
    !scan.is_of_store()
        && join.filters.iter().all(|filter| filter.tested_join().is_none())
        && input.is_indexed_by(column)
}
