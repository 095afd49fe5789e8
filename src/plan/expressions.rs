//! Evaluates expressions on the solutions of a branch: `FILTER`, `BIND` and `EXISTS`.

use std::cell::RefCell;
use std::collections::BTreeMap;

use oxiri::Iri;

use super::given::Given;
use super::planner::Planner;
use super::scope::Scope;
use crate::algebra::{Expression, Pattern, Variables};
use crate::branch::{Branch, Condition, Demand, Vars, project};
use crate::expression::{self, Doubts, Solution};
use crate::input::{Error, Result};
use crate::logic::datalog::Var;
use crate::relation::{Expr, Op, Type};
use crate::term::Symbol;

/// A row of a branch, as expressions see it.
pub(super) struct Row<'a> {
    pub planner: &'a Planner<'a>,
    pub scope: &'a Scope,
    pub branch: &'a Branch,
    pub identity: Option<&'a Expr>,
}

impl Solution for Row<'_> {
    fn variable(&self, var: Var) -> Symbol {
        let term = self.branch.term(var);
        self.scope.outer.get(&var).map_or_else(|| term.clone(), |outer| term.or(outer))
    }

    fn parameter(&self, position: usize) -> Symbol {
        self.planner.parameter(position)
    }

    fn exists(&self, pattern: &Pattern) -> Result<Expr> {
        let terms = pattern.mentioned.iter().map(|var| (*var, self.variable(*var)));
        let mut outer: BTreeMap<Var, Symbol> = terms.filter(|(_, symbol)| !symbol.cases().is_empty()).collect();
        outer.extend(self.scope.graph_var().map(|var| (var, self.branch.term(var))));
        let (demand, given) = (
            Demand::set(outer.keys().copied()),
            Given::row(Branch::row(outer.clone()), self.branch.join.estimate().rows),
        );
        let branches =
            self.planner.pattern(pattern, &Scope { graph: self.scope.graph.clone(), outer }, &given, &demand)?;
        let branches = self.planner.optimiser.few(project(branches, &Vars::new()));
        Ok(Expr::or(branches.into_iter().map(|branch| Expr::exists(branch.join))))
    }

    fn identity(&self) -> Result<Expr> {
        self.identity.cloned().ok_or_else(|| Error::internal("a random value is drawn where none was prepared"))
    }

    fn variables(&self) -> &Variables {
        self.planner.variables
    }

    fn base(&self) -> Option<&Iri<String>> {
        self.planner.inputs.base.as_ref()
    }

    fn doubts(&self) -> &RefCell<Doubts> {
        &self.planner.notes.doubts
    }
}

impl Planner<'_> {
    /// A filter that draws no random value.
    pub(super) fn condition<'a>(&'a self, filter: &'a Expression, scope: &'a Scope) -> Condition<'a> {
        let (mut vars, is_cheap) = (filter.vars(), !filter.has_exists());
        vars.extend(scope.graph_var().filter(|_| !is_cheap));
        let test =
            move |branch: &Branch| expression::condition(filter, &Row { planner: self, scope, branch, identity: None });
        Condition { vars, is_cheap, test: Box::new(test) }
    }

    /// The solutions as one branch, with random text for each if some of `expressions` need it.
    pub(super) fn identified<'e>(
        &self,
        branches: Vec<Branch>,
        expressions: impl IntoIterator<Item = &'e Expression>,
    ) -> (Branch, Option<Expr>) {
        let branch = self.optimiser.single(branches, &[]);
        if !expressions.into_iter().any(Expression::is_volatile) {
            return (branch, None);
        }
        let (branch, mut added) = branch.with_columns(&[(Expr::apply(Op::Random, Vec::new()), Type::Text)]);
        (branch, added.pop())
    }

    pub(super) fn volatile_filter(
        &self,
        inner: &Pattern,
        filters: &[Expression],
        scope: &Scope,
        given: &Given,
        demand: &Demand,
    ) -> Result<Vec<Branch>> {
        let wanted = Demand { set: false, ..demand.with(Expression::vars_in(filters)) };
        let (branch, identity) = self.identified(self.pattern(inner, scope, &given.sealed(), &wanted)?, filters);
        let row = Row { planner: self, scope, branch: &branch, identity: identity.as_ref() };
        let tests = filters.iter().map(|filter| expression::condition(filter, &row)).collect::<Result<Vec<_>>>()?;
        Ok(Vec::from_iter(branch.filtered(&Expr::and(tests))))
    }

    /// A run of `BIND`s. They share a solution's identity, so that `BNODE` gives one node for one string in all.
    pub(super) fn extend(
        &self,
        inner: &Pattern,
        bindings: &[(Var, Expression)],
        scope: &Scope,
        given: &Given,
        demand: &Demand,
    ) -> Result<Vec<Branch>> {
        let expressions = || bindings.iter().map(|(_, expression)| expression);
        let is_volatile = expressions().any(Expression::is_volatile);
        let wanted = Demand { set: demand.set && !is_volatile, ..demand.with(Expression::vars_in(expressions())) };
        let mut branches =
            self.pattern(inner, scope, &if is_volatile { given.sealed() } else { given.clone() }, &wanted)?;
        if expressions().any(Expression::has_exists) {
            branches = self.optimiser.few(branches);
        }
        let is_empty = branches.is_empty();
        let rows = if is_empty || is_volatile {
            vec![self.identified(branches, expressions())]
        } else {
            branches.into_iter().map(|branch| (branch, None)).collect()
        };
        let mut extended = Vec::new();
        for (mut branch, identity) in rows {
            let mut tests = Vec::new();
            for (var, expression) in bindings {
                let row = Row { planner: self, scope, branch: &branch, identity: identity.as_ref() };
                let value = expression::evaluate(expression, &row)?;
                tests.extend(scope.outer.get(var).map(|outer| outer.compatible(&value)));
                branch.terms.extend((!value.cases().is_empty()).then_some((*var, value)));
            }
            extended.extend(branch.filtered(&Expr::and(tests)).filter(|_| !is_empty));
        }
        Ok(extended)
    }
}
