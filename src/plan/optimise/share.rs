//! Computes a costly subquery once, in a `WITH`, if a plan reads it twice.
//!
//! That keeps conditions from being pushed into it, so a cheap one is repeated instead. A subquery that reads
//! columns from outside is never shared.

use super::Rule;
use crate::plan::context::Context;
use crate::relation::{Query, Source};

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
    let uses = query.uses();
    let is_shared = |source: &Source| {
        let is_costly =
            matches!(source, Source::Query(query) if query.shared) || matches!(source, Source::Recursion(_));
        is_costly && uses[&source.identity()] > 1 && source.is_closed()
    };
    query.for_each_join(|join| {
        let shares = context.optimiser.is_on() && join.all_inputs().any(|input| is_shared(&input.source));
        context.optimiser.fired_if(Rule::Share, shares);
    });
}
