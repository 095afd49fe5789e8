//! Makes use of `LIMIT` below the place where the query has it.

use indexmap::IndexSet;

use super::Optimiser;
use crate::branch::{Branch, Factor, Sealing, Vars, vars_of};
use crate::input::Result;
use crate::relation::{Slice, Sort, Type};
use crate::term::Kind;

/// Sorting each branch pays only for so few rows, and so few branches.
const MOST_TOP_ROWS: usize = 10_000;
const MOST_BRANCHES: usize = 16;

/// Solutions in an order, and the part of them that is kept. If there is an order, there is one branch.
#[derive(Default)]
pub(crate) struct Sequence {
    pub branches: Vec<Branch>,
    pub order: Vec<Sort>,
    pub slice: Slice,
}

impl From<Vec<Branch>> for Sequence {
    fn from(branches: Vec<Branch>) -> Self {
        Self { branches, ..Self::default() }
    }
}

impl Sequence {
    /// A query over its branches that is sorted and sliced as it says.
    pub(crate) fn sealed(self, optimiser: &Optimiser<'_>, vars: &Vars) -> crate::branch::Sealed {
        let mut sealed = optimiser.sealed(self.branches, vars, Sealing::default());
        (sealed.query.order, sealed.query.slice) = (self.order, self.slice);
        sealed
    }

    pub(crate) fn seal(self, optimiser: &Optimiser<'_>) -> Branch {
        let vars = vars_of(&self.branches);
        self.sealed(optimiser, &vars).finish()
    }
}

/// Keeps only the first `count` solutions of each branch: the first of all are among those.
///
/// `order` must put the solutions of a branch as the whole union will.
pub(crate) fn top_rows(
    optimiser: &Optimiser<'_>,
    branches: &[Branch],
    count: usize,
    order: &dyn Fn(&Branch) -> Result<Vec<Sort>>,
) -> Option<Result<Vec<Branch>>> {
    let top = |branch: &Branch| {
        Ok(Sequence { order: order(branch)?, branches: vec![branch.clone()], slice: Slice::first(count) }
            .seal(optimiser))
    };
    ((2..=MOST_BRANCHES).contains(&branches.len()) && count <= MOST_TOP_ROWS)
        .then(|| branches.iter().map(top).collect())
}

/// So many different solutions, if the files' facts among the branches have them. Where any solutions will do, no table
/// is then read, or planned.
pub(crate) fn known_rows(factor: &Factor, count: usize) -> Option<Vec<Branch>> {
    let mut rows = IndexSet::new();
    for row in factor.branches.iter().filter(|branch| branch.is_row()) {
        rows.insert(row);
        if rows.len() >= count {
            return Some(rows.into_iter().take(count).cloned().collect());
        }
    }
    None
}

/// Slices before the dictionary is joined, so that only the terms of the rows that are kept are looked up.
pub(crate) fn decode_last(optimiser: &Optimiser<'_>, sequence: &mut Sequence) -> bool {
    let shapes = || sequence.branches.iter().flat_map(|branch| branch.terms.values()).flat_map(|term| term.shapes());
    if sequence.slice.is_whole() || shapes().all(|shape| shape.kind != Kind::Stored) {
        return false;
    }
    let (vars, sorts) = (vars_of(&sequence.branches), sequence.order.clone());
    let mut sealed = std::mem::take(sequence).sealed(optimiser, &vars);
    // The keys are carried out of the subquery, since the join with the dictionary need not keep its order.
    // Their types matter to no one: the subquery has one arm.
    let carried = |sort: Sort| Sort { key: sealed.add_column(&sort.key, Type::Text), ..sort };
    sequence.order = sorts.into_iter().map(carried).collect();
    sequence.branches = vec![sealed.finish()];
    true
}
