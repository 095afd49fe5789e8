//! Drops the scan of a table that a foreign key refers to, if the referring rows have all that it gives.
//!
//! Each referring row without a NULL finds exactly one row there, so the join neither loses nor repeats any. The
//! catalogue lists only keys that are validated and not deferrable, and whose target has no row security.

use crate::branch::Branch;
use crate::relation::{Equalities, Expr};

pub(super) fn drop_target(branch: &Branch, equalities: &Equalities) -> Option<Branch> {
    let inputs = &branch.join.inputs;
    let mut read = None;
    for (child, target) in
        inputs.iter().flat_map(|a| inputs.iter().map(move |b| (a, b))).filter(|(a, b)| a.alias != b.alias)
    {
        for key in child.source.references_to(&target.source) {
            if !key
                .columns
                .iter()
                .all(|(ours, theirs)| equalities.are_same(&child.column(*ours), &target.column(*theirs)))
            {
                continue;
            }
            let read: &Vec<_> = read.get_or_insert_with(|| {
                branch
                    .columns_outside_filters()
                    .into_iter()
                    .chain(branch.join.filters.iter().flat_map(Expr::columns))
                    .collect()
            });
            let referring = |index| {
                key.columns
                    .iter()
                    .chain(&key.copied)
                    .find(|(_, theirs)| *theirs == index)
                    .map(|(ours, _)| child.column(*ours))
            };
            if read.iter().all(|(alias, index)| *alias != target.alias || referring(*index).is_some()) {
                let mut smaller =
                    branch.substituted(&|alias, index| referring(index).filter(|_| alias == target.alias));
                smaller.join.inputs.retain(|input| input.alias != target.alias);
                return Some(smaller);
            }
        }
    }
    None
}
