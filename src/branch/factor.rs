//! The operands of a join, its filters, and what is wanted of its solutions.

use rustc_hash::FxHashMap;

use super::{Branch, Vars, vars_of};
use crate::input::Result;
use crate::logic::datalog::Var;
use crate::relation::{Expr, equated};
use crate::term::Symbol;

/// The column of a stored triple.
const OBJECT: usize = 2;

/// One operand of a join.
#[derive(Clone, Debug)]
pub(crate) struct Factor {
    pub branches: Vec<Branch>,
    /// Whether each solution counts once, however often the branches give it.
    pub is_set: bool,
}

impl Factor {
    pub(crate) fn set(branches: Vec<Branch>) -> Self {
        Self { branches, is_set: true }
    }

    pub(crate) fn bag(branches: Vec<Branch>) -> Self {
        Self { branches, is_set: false }
    }

    pub(crate) fn vars(&self) -> Vars {
        vars_of(&self.branches)
    }

    pub(crate) fn always_binds(&self, vars: &Vars) -> bool {
        self.branches.iter().all(|branch| vars.iter().all(|var| branch.always_binds(*var)))
    }

    /// The variables that every solution binds.
    pub(crate) fn certain(&self) -> Vars {
        let mut vars = self.vars();
        vars.retain(|var| self.branches.iter().all(|branch| branch.always_binds(*var)));
        vars
    }

    pub(crate) fn reads_nothing(&self) -> bool {
        self.branches.iter().all(|branch| branch.join.reads_nothing())
    }

    /// Whether a statement may have several copies of it.
    pub(crate) fn is_repeatable(&self) -> bool {
        self.branches.iter().all(|branch| branch.join.is_repeatable())
    }
}

/// The condition that a row of a branch must meet.
pub(crate) type Test<'a> = dyn Fn(&Branch) -> Result<Expr> + 'a;

/// A filter on the solutions of a join.
pub(crate) struct Condition<'a> {
    pub vars: Vars,
    /// Whether it is cheap enough to be repeated in every branch that binds its variables.
    pub is_cheap: bool,
    pub test: Box<Test<'a>>,
}

impl Condition<'_> {
    pub(crate) fn apply(&self, branches: Vec<Branch>) -> Result<Vec<Branch>> {
        if branches.is_empty() {
            // What is refused must not depend on the mappings.
            (self.test)(&Branch::default())?;
        }
        // Many rows of constants have few terms for one variable.
        let (mut decided, mut passed) = (FxHashMap::<Vec<Symbol>, bool>::default(), Vec::new());
        for branch in branches {
            let terms = branch.is_row().then(|| self.vars.iter().map(|var| branch.term(*var)).collect::<Vec<_>>());
            let test = match terms.as_ref().and_then(|terms| decided.get(terms)) {
                Some(passes) => Expr::bool(*passes),
                None => (self.test)(&branch)?,
            };
            decided.extend(terms.filter(|_| test.is_true() || test.is_false()).map(|terms| (terms, test.is_true())));
            passed.extend(branch.filtered(&test));
        }
        Ok(passed)
    }
}

/// What is wanted of a pattern's solutions.
#[derive(Clone, Debug, Default)]
pub(crate) struct Demand {
    /// The variables that are mentioned outside the pattern. The others may match unnamed individuals.
    pub vars: Vars,
    /// Whether it does not matter how often a solution occurs.
    pub set: bool,
}

impl Demand {
    pub(crate) fn bag(vars: impl IntoIterator<Item = Var>) -> Self {
        Self { vars: vars.into_iter().collect(), set: false }
    }

    pub(crate) fn set(vars: impl IntoIterator<Item = Var>) -> Self {
        Self { vars: vars.into_iter().collect(), set: true }
    }

    pub(crate) fn with(&self, more: impl IntoIterator<Item = Var>) -> Self {
        Self { vars: self.vars.iter().copied().chain(more).collect(), set: self.set }
    }
}

pub(crate) fn vars_in(factors: &[Factor]) -> Vars {
    factors.iter().flat_map(Factor::vars).collect()
}

/// The variables that are needed beyond the factors at `positions`.
pub(crate) fn needed_of(factors: &[Factor], positions: &[usize], demand: &Demand) -> Vars {
    let others = factors.iter().enumerate().filter(|(at, _)| !positions.contains(at));
    others.flat_map(|(_, factor)| factor.vars()).chain(demand.vars.iter().copied()).collect()
}

/// The variables that the factors have only as objects of stored triples. The store does not know how many terms those
/// have, and they may be as few as years are.
pub(crate) fn stored_values(factors: &[Factor]) -> Vars {
    let is_value = |branch: &Branch, var: &Var| {
        let place = |expr: &Expr| {
            let (alias, at) = expr.as_column()?;
            branch.join.input(alias)?.source.is_quads().then_some(at)
        };
        let mut ids = branch.terms.get(var).into_iter().flat_map(Symbol::exprs).filter(|id| place(id) == Some(OBJECT));
        ids.any(|id| equated(&branch.join.filters).all(|(a, b)| a != id || place(b) == Some(OBJECT)))
    };
    let reading = || factors.iter().filter(|factor| factor.branches.iter().any(Branch::reads_store));
    let mut vars: Vars = reading().flat_map(Factor::vars).collect();
    for factor in reading() {
        let bound = factor.vars();
        vars.retain(|var| !bound.contains(var) || factor.branches.iter().any(|branch| is_value(branch, var)));
    }
    vars
}

/// Whether each of these sets of variables meets each other one, directly or by way of others.
pub(crate) fn are_connected(mut rest: Vec<Vars>) -> bool {
    let mut reached = rest.pop().unwrap_or_default();
    while let Some(at) = rest.iter().position(|vars| !vars.is_disjoint(&reached)) {
        reached.extend(rest.swap_remove(at));
    }
    rest.is_empty()
}
