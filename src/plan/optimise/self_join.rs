//! Merges two scans of one table that agree on a unique key.
//!
//! Both scans then read the same row, so one can supply the other's columns. A key with a nullable
//! column qualifies too, because the join's equality already rejects NULL.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::Rule;
use super::equalities::Equalities;
use crate::plan::branch::Branch;
use crate::plan::context::Context;
use crate::relation::{Alias, Comparison, Expr, Input, Join, Node, Op};

pub(super) fn merge(context: &Context<'_>, branch: &Branch, equalities: &Equalities) -> Option<Branch> {
    let inputs = &branch.join.inputs;
    let mut pairs =
        candidates(&branch.join, equalities).into_iter().map(|(later, earlier)| (&inputs[earlier], &inputs[later]));
    let (kept, dropped) = pairs.find(|(a, b)| read_same_row(a, b, &branch.join, equalities))?;
    context.optimiser.fire(Rule::SelfJoin);
    Some(replaced(branch, dropped.alias, kept.alias))
}

/// The positions of a later and an earlier input that may agree on the first column of a key.
fn candidates(join: &Join, equalities: &Equalities) -> BTreeSet<(usize, usize)> {
    let (mut pairs, mut alike) = (BTreeSet::new(), FxHashMap::<_, Vec<usize>>::default());
    for (at, input) in join.inputs.iter().enumerate().filter(|_| join.inputs.len() > 1) {
        for first in input.source.keys().iter().map(|key| key.first()) {
            let value = first.map(|first| equalities.representative(&input.column(*first)));
            let earlier = alike.entry((input.source.identity(), first, value)).or_default();
            pairs.extend(earlier.iter().filter(|other| **other != at).map(|other| (at, *other)));
            earlier.push(at);
        }
    }
    // Converted columns have no representative in common.
    let position = |alias| join.inputs.iter().position(|input| input.alias == alias);
    let linked = join.filters.iter().filter_map(|filter| {
        let Node::Apply(Op::Same | Op::Compare(Comparison::Equal), pair) = filter.node() else { return None };
        let ((a, own), (b, theirs)) = (pair[0].unconverted().as_column()?, pair[1].unconverted().as_column()?);
        (own == theirs && a != b).then_some(())?;
        Some((position(a)?.max(position(b)?), position(a)?.min(position(b)?)))
    });
    pairs.extend(linked);
    pairs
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
