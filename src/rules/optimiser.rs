//! What the rules share: which of them may fire, which did, their thresholds, and their budget.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::{Memberships, Rule};
use crate::relation::PLANNING;

/// How many branches one query may try out for the rules that multiply them.
const BUDGET: usize = 20_000;

/// The sizes at which the plan changes its form. No answer depends on them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tuning {
    /// Reading so many rows costs no more than planning another table.
    pub few_rows: f64,
    /// Hashing fewer rows than this is quicker than an anti-join.
    pub many_rows: f64,
    /// How many times cheaper a search must seem than a scan. It hurts more if its estimate is wrong.
    pub margin: f64,
    /// Up to so many branches each get their own copy of a subquery, which PostgreSQL can then make a join of.
    pub separate_branches: usize,
    /// More rows of constants than this become one table, where each would otherwise need a test of its own.
    pub separate_facts: usize,
    /// A subquery that reads so many tables is costly.
    pub shared_scans: usize,
    /// How many tables PostgreSQL reorders: its default `join_collapse_limit`.
    pub reordered_tables: usize,
    /// PostgreSQL plans a union in time that grows with the square of its arms, so they go in groups of so many.
    pub arms_in_a_group: usize,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            few_rows: PLANNING,
            many_rows: 10_000.0,
            margin: 2.0,
            separate_branches: 5,
            separate_facts: 12,
            shared_scans: 8,
            reordered_tables: 8,
            arms_in_a_group: 100,
        }
    }
}

impl Tuning {
    /// Makes tables of a few rows, and unions of a few arms, count as large.
    pub(crate) fn shrunk(size: usize) -> Self {
        Self {
            few_rows: size as f64,
            many_rows: size as f64,
            margin: 0.0,
            separate_branches: size.max(1),
            separate_facts: size,
            shared_scans: size,
            reordered_tables: size,
            arms_in_a_group: size.max(2),
        }
    }
}

pub(crate) struct Optimiser<'a> {
    pub tuning: Tuning,
    /// Whether the database can hold any text.
    pub(super) is_utf8: bool,
    pub(super) memberships: &'a Memberships,
    /// The tables of the branches that disjointness dropped, by their identities.
    pub disjoint_tables: RefCell<FxHashSet<usize>>,
    without: &'a [Rule],
    fired: RefCell<BTreeSet<Rule>>,
    budget: Cell<usize>,
}

impl<'a> Optimiser<'a> {
    pub(crate) fn new(without: &'a [Rule], tuning: Tuning, memberships: &'a Memberships) -> Self {
        let (is_utf8, budget) = (memberships.graph.dialect.utf8, Cell::new(BUDGET));
        Self {
            tuning,
            is_utf8,
            memberships,
            disjoint_tables: RefCell::default(),
            without,
            fired: RefCell::default(),
            budget,
        }
    }

    pub(crate) fn allows(&self, rule: Rule) -> bool {
        !self.without.contains(&rule)
    }

    /// Applies a rule, unless it is left out, and records it if it gives something.
    pub(crate) fn tries<T>(&self, rule: Rule, apply: impl FnOnce() -> Option<T>) -> Option<T> {
        let outcome = self.allows(rule).then(apply)??;
        self.fired.borrow_mut().insert(rule);
        Some(outcome)
    }

    /// The same for a rule that tells whether it changed something.
    pub(crate) fn fires(&self, rule: Rule, apply: impl FnOnce() -> bool) -> bool {
        self.tries(rule, || apply().then_some(())).is_some()
    }

    /// Does some work, and tells which rules fired in it.
    pub(crate) fn recording<T>(&self, work: impl FnOnce() -> T) -> (T, Vec<Rule>) {
        let before = self.fired.take();
        let outcome = (work(), self.fired());
        self.fired.borrow_mut().extend(before);
        outcome
    }

    pub(crate) fn fired(&self) -> Vec<Rule> {
        self.fired.borrow().iter().copied().collect()
    }

    /// Whether there is budget left to look at every pair of so many factors.
    pub(crate) fn can_compare(&self, factors: usize) -> bool {
        self.spend(factors.saturating_pow(2) / 32)
    }

    /// Whether there is budget left for so many branches. Without it, plans stay right and are less optimised.
    pub(super) fn spend(&self, branches: usize) -> bool {
        self.budget.get().checked_sub(branches).map(|left| self.budget.set(left)).is_some()
    }

    /// Whether work that costs `searching` is worth choosing over work that costs `scanning`.
    pub(crate) fn pays(&self, searching: f64, scanning: f64) -> bool {
        scanning > 2.0 * self.tuning.few_rows && searching * self.tuning.margin < scanning
    }
}
