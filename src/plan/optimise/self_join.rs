//! Merges two scans of one table that agree on a unique key.
//!
//! Both scans then read the same row, so one can supply the other's columns. A key with a nullable
//! column qualifies too, because the join's equality already rejects NULL.

use super::Rule;
use super::equalities::Equalities;
use crate::plan::branch::Branch;
use crate::plan::context::Context;
use crate::relation::{Alias, Expr, Input, Join};

pub(super) fn merge(context: &Context<'_>, branch: &Branch, equalities: &Equalities) -> Option<Branch> {
    let inputs = &branch.join.inputs;
    let mut pairs =
        inputs.iter().enumerate().flat_map(|(at, later)| inputs[..at].iter().map(move |earlier| (earlier, later)));
    let (kept, dropped) = pairs.find(|(a, b)| read_same_row(a, b, &branch.join, equalities))?;
    context.optimiser.fire(Rule::SelfJoin);
    Some(replaced(branch, dropped.alias, kept.alias))
}

pub(super) fn read_same_row(a: &Input, b: &Input, join: &Join, equalities: &Equalities) -> bool {
    let agree_on = |key: &Vec<usize>| key.iter().all(|at| equalities.agree(&a.column(*at), &b.column(*at), join));
    a.source == b.source && a.source.keys().iter().any(agree_on)
}

/// The branch without the input `dropped`, whose columns are read from `kept`.
pub(super) fn replaced(branch: &Branch, dropped: Alias, kept: Alias) -> Branch {
    let mut merged = branch.substituted(&|alias, index| (alias == dropped).then(|| Expr::column(kept, index)));
    merged.join.inputs.retain(|input| input.alias != dropped);
    merged
}
