//! The optimiser: rules that each remove work which a stated condition proves needless.
//!
//! The plain translation is right without any of them. They are consulted as branches are made, and every one asks
//! [`Optimiser::is_on`] first and reports to [`Optimiser::fire`].

pub(super) mod containment;
pub(super) mod difference;
pub(super) mod disjoint;
pub(super) mod distinct;
pub(super) mod early_count;
mod equalities;
mod foreign_key;
pub(super) mod join_order;
pub(super) mod late_terms;
pub(super) mod left_join;
pub(super) mod lift_union;
pub(super) mod merge;
pub(super) mod push_down;
pub(super) mod search;
mod self_join;
pub(super) mod share;
pub(super) mod sideways;
pub(super) mod templates;

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::fmt;

use self::equalities::Equalities;
use super::branch::Branch;
use super::context::Context;
use crate::relation::Expr;

/// How many branches one query may try out for the rules that multiply them.
const BUDGET: usize = 20_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rule {
    Templates,
    Disjointness,
    SelfJoin,
    ForeignKey,
    LeftJoin,
    Containment,
    Merge,
    LiftUnion,
    Distinct,
    Difference,
    PushDown,
    EarlyCount,
    LateTerms,
    Share,
    JoinOrder,
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Templates => "templates",
            Self::Disjointness => "disjointness",
            Self::SelfJoin => "self-join",
            Self::ForeignKey => "foreign key",
            Self::LeftJoin => "left join",
            Self::Containment => "containment",
            Self::Merge => "merge",
            Self::LiftUnion => "lift union",
            Self::Distinct => "distinct",
            Self::Difference => "difference",
            Self::PushDown => "push down",
            Self::EarlyCount => "early count",
            Self::LateTerms => "late terms",
            Self::Share => "share",
            Self::JoinOrder => "join order",
        })
    }
}

pub(super) struct Optimiser {
    is_on: bool,
    fired: RefCell<BTreeSet<Rule>>,
    budget: Cell<usize>,
}

impl Optimiser {
    pub(super) fn new(is_on: bool) -> Self {
        Self { is_on, fired: RefCell::default(), budget: Cell::new(BUDGET) }
    }

    pub(super) fn is_on(&self) -> bool {
        self.is_on
    }

    pub(super) fn fire(&self, rule: Rule) {
        self.fired.borrow_mut().insert(rule);
    }

    /// Reports the rule if it did something, and passes that on.
    fn fired_if(&self, rule: Rule, did_something: bool) -> bool {
        if did_something {
            self.fire(rule);
        }
        did_something
    }

    pub(super) fn fired(&self) -> Vec<Rule> {
        self.fired.borrow().iter().copied().collect()
    }

    /// Whether there is budget left to look at every pair of so many factors.
    pub(super) fn can_compare(&self, factors: usize) -> bool {
        self.spend(factors.saturating_pow(2) / 32)
    }

    /// Whether there is budget left for so many branches. Without it, plans stay right and are less optimised.
    fn spend(&self, branches: usize) -> bool {
        self.budget.get().checked_sub(branches).map(|left| self.budget.set(left)).is_some()
    }
}

impl Context<'_> {
    /// The same rows from fewer tables and filters; `None` if there are provably none.
    pub(super) fn simplified(&self, mut branch: Branch) -> Option<Branch> {
        loop {
            branch.join.filters = Expr::all_conjuncts(&branch.join.filters);
            if branch.join.filters.iter().any(Expr::is_false) {
                return None;
            }
            if !self.optimiser.is_on() || branch.join.filters.is_empty() && branch.join.outer.is_empty() {
                return Some(branch);
            }
            let Some(equalities) = Equalities::of(&branch.join) else {
                self.optimiser.fire(Rule::Templates);
                return None;
            };
            let smaller = self_join::merge(self, &branch, &equalities)
                .or_else(|| foreign_key::drop_target(self, &branch, &equalities))
                .or_else(|| left_join::drop_unused(self, &branch));
            match smaller {
                Some(smaller) => branch = smaller,
                None => {
                    branch.join.filters = equalities.needed_filters(&branch.join);
                    return Some(branch);
                }
            }
        }
    }
}
