//! Lets PostgreSQL search the tables of a union by their indexes, for each row that the union is joined with.
//!
//! It can do so only in arms that have no `WHERE`. So their filters become one more column, which is tested outside
//! the union. PostgreSQL moves that test back into each scan.

use crate::relation::{Arm, Expr, Input, Join, Op, Pass, Query, Source, Type};
use crate::rules::{Optimiser, Rule};

struct OpenUnion<'a>(&'a Optimiser<'a>);

pub(super) fn apply(query: &Query, optimiser: &Optimiser<'_>) -> Query {
    query.rewritten(&mut OpenUnion(optimiser))
}

impl Pass for OpenUnion<'_> {
    fn select(&mut self, join: &mut Join, _: &mut [&mut Expr]) {
        let inner = join.inputs.iter_mut().map(|input| (input, &join.filters));
        for (input, conditions) in inner.chain(join.outer.iter_mut().map(|outer| (&mut outer.input, &outer.on))) {
            let most_arms = self.0.tuning.arms_in_a_group;
            if let Some(opened) = self.0.tries(Rule::OpenUnion, || opened(input, conditions, most_arms)) {
                input.source = opened.into();
            }
        }
    }
}

/// The same rows as `input` has, if it is a union that `conditions` join with something and that this would help.
fn opened(input: &Input, conditions: &[Expr], most_arms: usize) -> Option<Query> {
    let Source::Query(query) = &input.source else { return None };
    if !query.is_open() || !(2..=most_arms).contains(&query.arms.len()) {
        return None;
    }
    let pairs = conditions.iter().filter_map(|condition| condition.operands_of(&Op::Same));
    let joined = pairs.flat_map(|pair| [(&pair[0], &pair[1]), (&pair[1], &pair[0])]).filter_map(|(column, other)| {
        let (alias, at) = column.unconverted().as_column()?;
        (alias == input.alias && !other.reads(alias) && !other.columns().is_empty()).then_some(at)
    });
    let joined: Vec<usize> = joined.collect();
    let can_open = |arm: &Arm| joined.iter().any(|at| is_indexed(&arm.columns[*at], &arm.join));
    // One arm that cannot be searched would be read whole for each row.
    let tables = || query.arms.iter().filter(|arm| !arm.join.reads_nothing());
    if !tables().all(can_open) || tables().all(|arm| arm.join.filters.is_empty()) {
        return None;
    }

    let flagged = |arm: &Arm| {
        let mut arm = arm.clone();
        let filters = if can_open(&arm) { std::mem::take(&mut arm.join.filters) } else { Vec::new() };
        arm.columns.push(Expr::and(filters));
        arm
    };
    let types = [&query.types[..], &[Type::Boolean]].concat();
    let mut arms = Query::all_of(Query::new(query.arms.iter().map(flagged).collect(), types.clone()), &types).arms;
    arms.iter_mut().for_each(|arm| arm.join.filters.extend(arm.columns.pop()));
    Some(Query::new(arms, query.types.clone()))
}

/// Whether the join filters one mapped table, with no subquery, and an index of that starts with `column`.
fn is_indexed(column: &Expr, join: &Join) -> bool {
    let ([input], []) = (&join.inputs[..], &join.outer[..]) else { return false };
    !input.source.is_quads() && !join.filters.iter().any(Expr::has_subquery) && input.is_indexed_by(column)
}
