//! Whether a branch repeats a solution. It does not if its terms determine a unique key of each of its inputs.

use super::{Branch, Factor, overlap};
use crate::relation::{Expr, Input};
use crate::term::Symbol;

/// A choice between more shapes than this is not searched for what it determines.
const MOST_CASES: usize = 32;

impl Branch {
    pub(crate) fn is_unique(&self) -> bool {
        self.join.reads_nothing()
            || self.join.is_determined_by(&self.terms.values().flat_map(determined_by).collect::<Vec<_>>())
    }

    /// Whether a solution can have many rows. One that only an ambiguous template could repeat is taken to have few.
    pub(crate) fn repeats_much(&self) -> bool {
        self.nearly_determined_inputs().len() < self.join.all_inputs().count()
    }

    /// The inputs whose row a solution would tell, were no template ambiguous.
    pub(crate) fn nearly_determined_inputs(&self) -> Vec<&Input> {
        let values = self.terms.values().flat_map(Symbol::shapes).flat_map(|shape| shape.holes());
        let known = values.map(|hole| hole.value.clone()).chain(self.terms.values().flat_map(determined_by));
        self.join.determined_inputs(&known.collect::<Vec<_>>())
    }
}

impl Factor {
    /// Whether its branches together repeat no solution.
    pub(crate) fn is_unique(&self) -> bool {
        let are_apart = || {
            let classes = overlap::classes(&self.branches.iter().collect::<Vec<_>>(), &self.vars());
            classes.iter().max().is_none_or(|last| last + 1 == self.branches.len())
        };
        self.branches.iter().all(Branch::is_unique) && (self.branches.len() < 2 || are_apart())
    }
}

/// The expressions that have one value wherever the symbol is one term.
fn determined_by(symbol: &Symbol) -> Vec<Expr> {
    let cases = symbol.cases();
    let are_apart = || cases.iter().enumerate().all(|(at, a)| cases[..at].iter().all(|b| !a.shape.can_meet(&b.shape)));
    let Some(first) = cases.first().filter(|_| symbol.is_always_bound() && cases.len() <= MOST_CASES && are_apart())
    else {
        return Vec::new();
    };
    let in_every_case =
        |value: &&Expr| cases.iter().all(|case| case.shape.determined_values().any(|other| other == *value));
    let tag = |case: &crate::term::Case| {
        case.guard.as_list().filter(|(_, values)| values.len() == 1).map(|(tag, _)| tag.clone())
    };
    let tag = tag(first).filter(|first| cases.iter().all(|case| tag(case).as_ref() == Some(first)));
    first.shape.determined_values().filter(in_every_case).cloned().chain(tag).collect()
}
