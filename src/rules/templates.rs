//! Drops each branch of a join that can meet no branch of some other factor: `team/{id}` is never `player/{id}`.
//!
//! Reading a constant back into typed columns is part of comparing terms, and is done with or without this rule.

use crate::branch::{Factor, Vars, overlap};

pub(super) fn prune(factors: &mut [Factor]) -> bool {
    let (mut changed, mut has_dropped) = (true, false);
    while std::mem::take(&mut changed) {
        let vars: Vec<Vars> = factors.iter().map(Factor::vars).collect();
        for (at, other) in (0..vars.len()).flat_map(|a| (0..vars.len()).map(move |b| (a, b))) {
            let shared = &vars[at] & &vars[other];
            let (Ok([Factor { branches, .. }, other]), false) =
                (factors.get_disjoint_mut([at, other]), shared.is_empty())
            else {
                continue;
            };
            let theirs = overlap::Index::new(&other.branches, &shared);
            let mut kept = vec![false; branches.len()];
            for group in overlap::by_forms(branches, &shared) {
                let meets = theirs.meeting(&branches[group[0]]).next().is_some();
                group.iter().for_each(|at| kept[*at] = meets);
            }
            changed |= kept.contains(&false);
            let mut kept = kept.into_iter();
            branches.retain(|_| kept.next().unwrap_or(true));
        }
        has_dropped |= changed;
    }
    has_dropped
}
