//! Works on columns and ids for as long as possible.
//!
//! Joining and grouping do so by construction, wherever a template is injective. What is left is to look stored
//! terms up only after `OFFSET` and `LIMIT` have chosen their rows.

use super::Rule;
use crate::plan::branch::{Branch, Vars, vars_of};
use crate::plan::context::Context;
use crate::plan::select::Sequence;
use crate::relation::{Sort, Type};
use crate::term::Kind;

/// Reports a grouping that builds no text.
pub(in crate::plan) fn note_grouping(context: &Context<'_>, branch: &Branch, keys: &Vars) {
    let is_on_columns = |var| {
        branch.term(var).as_shape().is_some_and(|shape| shape.text.parts().len() > 1 && shape.text.is_injective())
    };
    context.optimiser.fired_if(Rule::LateTerms, context.optimiser.is_on() && keys.iter().copied().any(is_on_columns));
}

pub(in crate::plan) fn decode_last(context: &Context<'_>, sequence: Sequence) -> Sequence {
    let shapes = || sequence.branches.iter().flat_map(|branch| branch.terms.values()).flat_map(|term| term.shapes());
    if !context.optimiser.is_on() || !sequence.is_sliced() || shapes().all(|shape| shape.kind != Kind::Stored) {
        return sequence;
    }
    context.optimiser.fire(Rule::LateTerms);
    let (vars, sorts) = (vars_of(&sequence.branches), sequence.order.clone());
    let mut sealed = sequence.seal(context, &vars);
    // The keys are carried out of the subquery, since the join with the dictionary need not keep its order.
    // Their types matter to no one: the subquery has one arm.
    let carried = |sort: Sort| Sort { key: sealed.add_column(&sort.key, Type::Text), ..sort };
    let order = sorts.into_iter().map(carried).collect();
    Sequence { branches: vec![sealed.finish(context)], order, ..Sequence::default() }
}
