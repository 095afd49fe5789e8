//! One alternative of a pattern's solutions: a join, and what each variable is in its rows.

use std::collections::{BTreeMap, BTreeSet};

use crate::logic::datalog::Var;
use crate::relation::{Alias, Aliases, Expr, Join, Substitution};
use crate::term::Symbol;

pub(super) type Vars = BTreeSet<Var>;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Branch {
    pub join: Join,
    /// A variable that is not here is unbound.
    pub terms: BTreeMap<Var, Symbol>,
}

impl Branch {
    /// One solution.
    pub(super) fn row(terms: impl IntoIterator<Item = (Var, Symbol)>) -> Self {
        Self { join: Join::default(), terms: terms.into_iter().collect() }
    }

    pub(super) fn term(&self, var: Var) -> Symbol {
        self.terms.get(&var).cloned().unwrap_or_default()
    }

    pub(super) fn always_binds(&self, var: Var) -> bool {
        self.terms.get(&var).is_some_and(Symbol::is_always_bound)
    }

    pub(super) fn projected(mut self, vars: &Vars) -> Self {
        self.terms.retain(|var, _| vars.contains(var));
        self
    }

    /// Keeps the rows where the condition is true; `None` if that is plainly none.
    pub(super) fn filtered(mut self, condition: &Expr) -> Option<Self> {
        let before = self.join.filters.len();
        condition.add_conjuncts(&mut self.join.filters);
        (!self.join.filters[before..].iter().any(Expr::is_false)).then_some(self)
    }

    /// Joins the variable with a term.
    pub(super) fn bound(mut self, var: Var, symbol: Symbol) -> Option<Self> {
        let Some(own) = self.terms.remove(&var) else {
            self.terms.insert(var, symbol);
            return Some(self);
        };
        let condition = own.compatible(&symbol);
        self.terms.insert(var, joined(&own, &symbol));
        self.filtered(&condition)
    }

    /// The join with a branch that has other aliases.
    pub(super) fn product(&self, other: &Self) -> Option<Self> {
        if !self.can_meet(other) {
            return None;
        }
        let mut product = self.clone();
        product.join.extend(other.join.clone());
        other.terms.iter().try_fold(product, |product, (var, symbol)| product.bound(*var, symbol.clone()))
    }

    /// Whether their shapes allow a solution of each to be compatible.
    pub(super) fn can_meet(&self, other: &Self) -> bool {
        self.terms.iter().all(|(var, own)| {
            other
                .terms
                .get(var)
                .is_none_or(|theirs| !own.is_always_bound() || !theirs.is_always_bound() || own.can_meet(theirs))
        })
    }

    /// The conditions for a solution of each to be compatible.
    pub(super) fn compatibility(&self, other: &Self) -> Expr {
        Expr::and(self.terms.iter().filter_map(|(var, own)| Some(own.compatible(other.terms.get(var)?))))
    }

    pub(super) fn substituted(&self, replacement: &dyn Fn(Alias, usize) -> Option<Expr>) -> Self {
        let mut substitution = Substitution::new(replacement);
        let terms = self
            .terms
            .iter()
            .map(|(var, symbol)| (*var, symbol.map_exprs(&mut |expr| substitution.expr(expr))))
            .collect();
        Self { join: substitution.join(&self.join), terms }
    }

    /// The same under other aliases, given in the order of its inputs.
    pub(super) fn realiased(&self, aliases: impl IntoIterator<Item = Alias>) -> Self {
        let pairs: Vec<(Alias, Alias)> = self.join.all_inputs().map(|input| input.alias).zip(aliases).collect();
        if pairs.iter().all(|(old, new)| old == new) {
            return self.clone();
        }
        let renamed = |alias| pairs.iter().find(|(old, _)| *old == alias).map(|(_, new)| *new);
        let mut branch = self.substituted(&|alias, index| Some(Expr::column(renamed(alias)?, index)));
        for input in branch.join.inputs.iter_mut().chain(branch.join.outer.iter_mut().map(|outer| &mut outer.input)) {
            input.alias = renamed(input.alias).unwrap_or(input.alias);
        }
        branch
    }

    /// A copy that can be joined with the original.
    pub(super) fn instance(&self, aliases: &Aliases) -> Self {
        self.realiased(std::iter::repeat_with(|| aliases.fresh()))
    }

    /// The same under aliases that depend only on the order of its inputs, to be compared with others.
    pub(super) fn standard(&self) -> Self {
        self.realiased((0..).map(Alias))
    }

    /// Every column that it reads, but for those in its filters.
    pub(super) fn columns_outside_filters(&self) -> Vec<(Alias, usize)> {
        let exprs =
            self.terms.values().flat_map(Symbol::exprs).chain(self.join.outer.iter().flat_map(|outer| &outer.on));
        exprs
            .flat_map(Expr::columns)
            .chain(self.join.all_inputs().flat_map(|input| input.source.free_columns()))
            .collect()
    }
}

/// What a variable is after a join of two compatible terms: the one that says more.
fn joined(a: &Symbol, b: &Symbol) -> Symbol {
    let vagueness = |symbol: &Symbol| {
        let holes = symbol.shapes().flat_map(|shape| shape.holes());
        let textual =
            holes.filter(|hole| hole.of == crate::relation::Type::Text).map(|hole| if hole.encoded { 1 } else { 2 });
        (
            !symbol.is_always_bound(),
            symbol.cases().len(),
            !symbol.shapes().all(|shape| shape.is_constant()),
            textual.sum::<usize>(),
        )
    };
    if vagueness(b) < vagueness(a) { b.or(a) } else { a.or(b) }
}

/// How many tables the branches read.
pub(super) fn cost(branches: &[Branch]) -> usize {
    branches.iter().map(|branch| branch.join.cost()).fold(0, usize::saturating_add)
}

/// The variables that some branch binds.
pub(super) fn vars_of(branches: &[Branch]) -> Vars {
    branches.iter().flat_map(|branch| branch.terms.keys().copied()).collect()
}

pub(super) fn project(branches: Vec<Branch>, vars: &Vars) -> Vec<Branch> {
    branches.into_iter().map(|branch| branch.projected(vars)).collect()
}
