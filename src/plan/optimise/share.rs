//! Computes a costly subquery once, in a `WITH`, if a plan reads it twice.
//!
//! That keeps conditions from being pushed into it, so a cheap one is repeated instead. A subquery that reads
//! columns from outside is never shared.

use super::Rule;
use crate::plan::context::Context;
use crate::relation::{Join, Query, Source};

/// A subquery that reads at least so many tables is costly.
const COSTLY: usize = 8;
/// Beyond so many, repeating it could make the statement grow exponentially, so it is shared even without the optimiser.
const HUGE: usize = 200;

pub(in crate::plan) fn applies(context: &Context<'_>, query: &Query) -> bool {
    let cost = query.arms.iter().map(|arm| arm.join.cost()).fold(0, usize::saturating_add);
    cost >= if context.optimiser.is_on() { COSTLY } else { HUGE }
}

/// Reports the rule if the statement will have such a `WITH`.
pub(in crate::plan) fn note(context: &Context<'_>, query: &Query) {
    fn reads_twice(join: &Join, seen: &mut rustc_hash::FxHashSet<usize>) -> bool {
        join.all_inputs().any(|input| match (&input.source, seen.insert(input.source.identity())) {
            (Source::Query(query), true) => query.arms.iter().any(|arm| reads_twice(&arm.join, seen)),
            (Source::Query(query), false) => query.shared && input.source.is_closed(),
            (Source::Recursion(_), is_new) => !is_new && input.source.is_closed(),
            _ => false,
        })
    }
    let mut seen = rustc_hash::FxHashSet::default();
    context.optimiser.fired_if(
        Rule::Share,
        context.optimiser.is_on() && query.arms.iter().any(|arm| reads_twice(&arm.join, &mut seen)),
    );
}
