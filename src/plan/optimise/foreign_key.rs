//! Drops the scan of a table that a foreign key refers to, if it gives nothing but the columns referred to.
//!
//! Each referring row without a NULL finds exactly one row there, so the join neither loses nor repeats any. The
//! catalogue lists only keys that are validated and not deferrable, and whose target has no row security.

use super::Rule;
use super::equalities::Equalities;
use crate::plan::branch::Branch;
use crate::plan::context::Context;
use crate::relation::{Expr, Input, Reference, Source};

pub(super) fn drop_target(context: &Context<'_>, branch: &Branch, equalities: &Equalities) -> Option<Branch> {
    let inputs = &branch.join.inputs;
    let mut read = None;
    for (child, target) in
        inputs.iter().flat_map(|a| inputs.iter().map(move |b| (a, b))).filter(|(a, b)| a.alias != b.alias)
    {
        for key in references(child, &target.source) {
            if !key
                .columns
                .iter()
                .all(|(own, theirs)| equalities.are_same(&child.column(*own), &target.column(*theirs)))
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
            let referring =
                |index| key.columns.iter().find(|(_, theirs)| *theirs == index).map(|(own, _)| child.column(*own));
            // A subquery may only read the inputs before it.
            let is_lateral =
                inputs.iter().any(|input| input.source.free_columns().iter().any(|(alias, _)| *alias == target.alias));
            if !is_lateral && read.iter().all(|(alias, index)| *alias != target.alias || referring(*index).is_some()) {
                context.optimiser.fire(Rule::ForeignKey);
                let mut smaller =
                    branch.substituted(&|alias, index| referring(index).filter(|_| alias == target.alias));
                smaller.join.inputs.retain(|input| input.alias != target.alias);
                return Some(smaller);
            }
        }
    }
    None
}

/// The foreign keys from an input's table to another.
pub(super) fn references<'a>(child: &'a Input, target: &'a Source) -> impl Iterator<Item = &'a Reference> {
    let all = if let Source::Scan(scan) = &child.source { scan.references() } else { &[] };
    all.iter().filter(move |key| key.target.as_ptr().addr() == target.identity())
}
