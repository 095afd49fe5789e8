//! One alternative of a pattern's solutions: a join, and what each variable is in its rows.

use std::collections::{BTreeMap, BTreeSet};

use crate::logic::datalog::Var;
use crate::relation::{Alias, Expr, Join, Substitution};
use crate::term::{Shape, Symbol};
use crate::work::checkpoint;

pub(crate) type Vars = BTreeSet<Var>;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Branch {
    pub join: Join,
    /// A variable that is not here is unbound.
    pub terms: BTreeMap<Var, Symbol>,
}

impl Branch {
    /// One solution.
    pub(crate) fn row(terms: impl IntoIterator<Item = (Var, Symbol)>) -> Self {
        Self { join: Join::default(), terms: terms.into_iter().collect() }
    }

    /// One solution that binds nothing for each row of a join.
    pub(crate) fn of(join: Join) -> Self {
        Self { join, terms: BTreeMap::new() }
    }

    /// Whether each of its variables is one and the same term in all its rows.
    pub(crate) fn is_constant(&self) -> bool {
        self.terms.values().all(|term| term.as_shape().is_some_and(Shape::is_constant))
    }

    /// Whether it is one solution that is known without the database, such as a fact of a file.
    pub(crate) fn is_row(&self) -> bool {
        self.join.reads_nothing() && self.join.filters.is_empty() && self.is_constant()
    }

    pub(crate) fn reads_store(&self) -> bool {
        self.join.inputs.iter().any(|input| input.source.is_quads())
    }

    /// The branch without the input `dropped`, whose columns are read from `kept`.
    pub(crate) fn replacing(&self, dropped: Alias, kept: Alias) -> Self {
        let mut merged = self.substituted(&|alias, index| (alias == dropped).then(|| Expr::column(kept, index)));
        merged.join.inputs.retain(|input| input.alias != dropped);
        merged
    }

    /// This with the terms of the right side of a left join, which must be unbound where that has no match.
    pub(crate) fn extended(&self, right: &Self) -> Self {
        let mut joined = self.clone();
        joined.terms.extend(right.terms.iter().map(|(var, symbol)| (*var, self.term(*var).or(symbol))));
        joined
    }

    pub(crate) fn term(&self, var: Var) -> Symbol {
        self.terms.get(&var).cloned().unwrap_or_default()
    }

    pub(crate) fn always_binds(&self, var: Var) -> bool {
        self.terms.get(&var).is_some_and(Symbol::is_always_bound)
    }

    pub(crate) fn projected(mut self, vars: &Vars) -> Self {
        self.terms.retain(|var, _| vars.contains(var));
        self
    }

    /// Keeps the rows where the condition is true; `None` if that is plainly none.
    pub(crate) fn filtered(mut self, condition: &Expr) -> Option<Self> {
        let before = self.join.filters.len();
        condition.add_conjuncts(&mut self.join.filters);
        (!self.join.filters[before..].iter().any(Expr::is_false)).then_some(self)
    }

    /// Joins the variable with a term.
    pub(crate) fn bound(mut self, var: Var, symbol: Symbol) -> Option<Self> {
        let Some(known) = self.terms.remove(&var) else {
            self.terms.insert(var, symbol);
            return Some(self);
        };
        let condition = known.compatible(&symbol);
        self.terms.insert(var, joined(&known, &symbol));
        self.filtered(&condition)
    }

    /// The join with a branch that has other aliases.
    pub(crate) fn product(&self, other: &Self) -> Option<Self> {
        if !self.can_meet(other) {
            return None;
        }
        let mut product = self.clone();
        product.join.extend(other.join.clone());
        other.terms.iter().try_fold(product, |product, (var, symbol)| product.bound(*var, symbol.clone()))
    }

    /// Whether their shapes allow a solution of each to be compatible.
    pub(crate) fn can_meet(&self, other: &Self) -> bool {
        checkpoint();
        self.terms.iter().all(|(var, known)| {
            other
                .terms
                .get(var)
                .is_none_or(|theirs| !known.is_always_bound() || !theirs.is_always_bound() || known.can_meet(theirs))
        })
    }

    /// The conditions for a solution of each to be compatible.
    pub(crate) fn compatibility(&self, other: &Self) -> Expr {
        Expr::and(self.terms.iter().filter_map(|(var, known)| Some(known.compatible(other.terms.get(var)?))))
    }

    pub(crate) fn substituted(&self, replacement: &dyn Fn(Alias, usize) -> Option<Expr>) -> Self {
        let mut substitution = Substitution::new(replacement);
        let terms = self
            .terms
            .iter()
            .map(|(var, symbol)| (*var, symbol.map_exprs(&mut |expr| substitution.expr(expr))))
            .collect();
        Self { join: substitution.join(&self.join), terms }
    }

    /// The same under other aliases, given in the order of its inputs.
    pub(crate) fn realiased(&self, aliases: impl IntoIterator<Item = Alias>) -> Self {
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
    pub(crate) fn instance(&self) -> Self {
        self.realiased(std::iter::repeat_with(Alias::fresh))
    }

    /// The same under aliases that depend only on the order of its inputs, to be compared with others.
    pub(crate) fn standard(&self) -> Self {
        self.realiased((0..).map(Alias))
    }

    /// Every column that it reads, but for those in its filters.
    pub(crate) fn columns_outside_filters(&self) -> Vec<(Alias, usize)> {
        let exprs =
            self.terms.values().flat_map(Symbol::exprs).chain(self.join.outer.iter().flat_map(|outer| &outer.on));
        exprs
            .flat_map(Expr::columns)
            .chain(self.join.all_inputs().flat_map(|input| input.source.free_columns().iter().copied()))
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
pub(crate) fn scans(branches: &[Branch]) -> usize {
    branches.iter().map(|branch| branch.join.scans()).fold(0, usize::saturating_add)
}

/// How much a copy of the branches adds to a statement: their tables, or one for each that reads none.
pub(crate) fn size(branches: &[Branch]) -> usize {
    branches.iter().map(|branch| branch.join.scans().max(1)).fold(0, usize::saturating_add)
}

/// The variables that some branch binds.
pub(crate) fn vars_of(branches: &[Branch]) -> Vars {
    let mut vars = Vars::new();
    branches.iter().for_each(|branch| vars.extend(branch.terms.keys()));
    vars
}

pub(crate) fn project(branches: Vec<Branch>, vars: &Vars) -> Vec<Branch> {
    branches.into_iter().map(|branch| branch.projected(vars)).collect()
}
