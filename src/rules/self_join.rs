//! Reads a table once where two scans of it can read the same row.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::branch::Branch;
use crate::relation::{Comparison, Equalities, Expr, Input, Join, Node, Op};

/// Merges two scans that agree on a unique key. One with a nullable column qualifies too, because the join's equality
/// already rejects NULL.
///
/// ```sql
/// SELECT a.name, b.age FROM person a JOIN person b ON a.id = b.id
/// SELECT a.name, a.age FROM person a
/// ```
pub(super) fn merge_on_key(branch: &Branch, equalities: &Equalities) -> Option<Branch> {
    let inputs = &branch.join.inputs;
    let mut pairs =
        candidates(&branch.join, equalities).into_iter().map(|(later, earlier)| (&inputs[earlier], &inputs[later]));
    let (kept, dropped) = pairs.find(|(a, b)| read_same_row(a, b, &branch.join, equalities))?;
    Some(branch.replacing(dropped.alias, kept.alias))
}

/// Drops a scan that gives only columns which it shares with another, whose row can then be its own partner. That keeps
/// the set of solutions, and not their number.
///
/// ```sql
/// SELECT DISTINCT a.trail, b.step FROM waypoint a JOIN waypoint b ON a.trail = b.trail
/// SELECT DISTINCT b.trail, b.step FROM waypoint b
/// ```
pub(super) fn merge_off_key(branch: &Branch, equalities: &Equalities) -> Option<Branch> {
    let inputs = &branch.join.inputs;
    let pairs = linked(&branch.join).filter(|(a, b)| inputs[*a].source == inputs[*b].source);
    pairs.flat_map(|(a, b)| [(&inputs[a], &inputs[b]), (&inputs[b], &inputs[a])]).find_map(|(dropped, kept)| {
        let is_shared = |(alias, at): &(_, usize)| {
            *alias != dropped.alias || equalities.are_same(&dropped.column(*at), &kept.column(*at))
        };
        if !branch.columns_outside_filters().iter().all(is_shared) || !branch.join.is_repeatable() {
            return None;
        }
        let merged = branch.replacing(dropped.alias, kept.alias);
        let changed = |filter: &&Expr| !branch.join.filters.contains(filter);
        merged.join.filters.iter().filter(changed).all(|filter| equalities.imply(filter)).then_some(merged)
    })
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
    pairs.extend(linked(join));
    pairs
}

/// The positions of a later and an earlier input that a filter joins on one and the same column.
fn linked(join: &Join) -> impl Iterator<Item = (usize, usize)> {
    let position = |alias| join.inputs.iter().position(|input| input.alias == alias);
    join.filters.iter().filter_map(move |filter| {
        let Node::Apply(Op::Same | Op::Compare(Comparison::Equal), pair) = filter.node() else { return None };
        let ((a, left), (b, right)) = (pair[0].unconverted().as_column()?, pair[1].unconverted().as_column()?);
        if left != right || a == b {
            return None;
        }
        Some((position(a)?.max(position(b)?), position(a)?.min(position(b)?)))
    })
}

pub(super) fn read_same_row(a: &Input, b: &Input, join: &Join, equalities: &Equalities) -> bool {
    let agree_on = |key: &Vec<usize>| key.iter().all(|at| equalities.agree(&a.column(*at), &b.column(*at), join));
    a.source == b.source && a.source.keys().iter().any(agree_on)
}
