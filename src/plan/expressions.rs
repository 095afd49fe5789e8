//! Evaluates expressions on the solutions of a branch: `FILTER`, `BIND` and `EXISTS`.

use std::cell::RefCell;

use oxiri::Iri;
use oxrdf::Variable;
use spargebra::algebra::{Expression, GraphPattern};

use super::branch::{Branch, Vars};
use super::context::{Context, Demand, Scope};
use super::join::Condition;
use crate::expression::{self, Doubts, Solution};
use crate::input::{Error, Result};
use crate::relation::{Expr, Type, sql};
use crate::term::Symbol;

/// Up to so many alternatives of an `EXISTS` each get their own subquery, which PostgreSQL can make a join of.
const SEPARATE_ALTERNATIVES: usize = 6;

/// A row of a branch, as expressions see it.
pub(super) struct Row<'a> {
    pub context: &'a Context<'a>,
    pub scope: &'a Scope,
    pub branch: &'a Branch,
    pub identity: Option<&'a Expr>,
}

impl Solution for Row<'_> {
    fn variable(&self, variable: &Variable) -> Symbol {
        let var = self.context.var(variable);
        let own = self.branch.term(var);
        self.scope.outer.get(&var).map_or_else(|| own.clone(), |outer| own.or(outer))
    }

    fn exists(&self, pattern: &GraphPattern) -> Result<Expr> {
        let mut outer = std::collections::BTreeMap::new();
        expression::mentioned_in_pattern(pattern, &mut |variable| {
            let symbol = self.variable(variable);
            if !symbol.cases().is_empty() {
                outer.insert(self.context.var(variable), symbol);
            }
        });
        outer.extend(self.scope.graph_var().map(|var| (var, self.branch.term(var))));
        let demand = Demand::set(outer.keys().copied());
        let branches = self.context.pattern(pattern, &Scope { graph: self.scope.graph.clone(), outer }, &demand)?;
        let mut branches = super::branch::project(branches, &Vars::new());
        if branches.len() > SEPARATE_ALTERNATIVES {
            branches = vec![self.context.single(branches, &[])];
        }
        Ok(Expr::or(branches.into_iter().map(|branch| Expr::exists(branch.join))))
    }

    fn identity(&self) -> Result<Expr> {
        self.identity.cloned().ok_or_else(|| Error::internal("a random value is drawn where none was prepared"))
    }

    fn serial(&self) -> usize {
        self.context.fresh_var().0 as usize
    }

    fn base(&self) -> Option<&Iri<String>> {
        self.context.base.as_ref()
    }

    fn doubts(&self) -> &RefCell<Doubts> {
        &self.context.doubts
    }
}

impl Context<'_> {
    pub(super) fn vars_in<'e>(&self, expressions: impl IntoIterator<Item = &'e Expression>) -> Vars {
        let mut vars = Vars::new();
        for expression in expressions {
            expression::mentioned_in(expression, &mut |variable| vars.extend([self.var(variable)]));
        }
        vars
    }

    /// A filter that draws no random value.
    pub(super) fn condition<'a>(&'a self, filter: &'a Expression, scope: &'a Scope) -> Condition<'a> {
        let mut vars = self.vars_in([filter]);
        let is_cheap = !expression::has_exists(filter);
        vars.extend(scope.graph_var().filter(|_| !is_cheap));
        let test =
            move |branch: &Branch| expression::condition(filter, &Row { context: self, scope, branch, identity: None });
        Condition { vars, is_cheap, test: Box::new(test) }
    }

    /// The solutions as one branch, with random text for each if some of `expressions` need it.
    pub(super) fn identified<'e>(
        &self,
        branches: Vec<Branch>,
        expressions: impl IntoIterator<Item = &'e Expression>,
    ) -> (Branch, Option<Expr>) {
        let branch = self.single(branches, &[]);
        if !expressions.into_iter().any(expression::is_volatile) {
            return (branch, None);
        }
        let (branch, mut added) = self.with_columns(&branch, &[(sql!("gen_random_uuid()::text"), Type::Text)]);
        (branch, added.pop())
    }

    pub(super) fn volatile_filter(
        &self,
        filter: &Expression,
        inner: &GraphPattern,
        scope: &Scope,
        demand: &Demand,
    ) -> Result<Vec<Branch>> {
        let wanted = Demand { set: false, ..demand.with(self.vars_in([filter])) };
        let (branch, identity) = self.identified(self.pattern(inner, scope, &wanted)?, [filter]);
        let test =
            expression::condition(filter, &Row { context: self, scope, branch: &branch, identity: identity.as_ref() })?;
        Ok(Vec::from_iter(branch.filtered(&test)))
    }

    /// A run of `BIND`s. They share a solution's identity, so that `BNODE` gives one node for one string in all.
    pub(super) fn extend(&self, mut pattern: &GraphPattern, scope: &Scope, demand: &Demand) -> Result<Vec<Branch>> {
        let mut bindings = Vec::new();
        while let GraphPattern::Extend { inner, variable, expression } = pattern {
            bindings.push((self.var(variable), expression));
            pattern = inner;
        }
        let expressions = || bindings.iter().map(|(_, expression)| *expression);
        let is_volatile = expressions().any(expression::is_volatile);
        let wanted = Demand { set: demand.set && !is_volatile, ..demand.with(self.vars_in(expressions())) };
        let branches = self.pattern(pattern, scope, &wanted)?;
        let is_empty = branches.is_empty();
        let rows = if is_empty || is_volatile || (branches.len() > 4 && expressions().any(expression::has_exists)) {
            vec![self.identified(branches, expressions())]
        } else {
            branches.into_iter().map(|branch| (branch, None)).collect()
        };
        let mut extended = Vec::new();
        for (mut branch, identity) in rows {
            let mut tests = Vec::new();
            for (var, expression) in bindings.iter().rev() {
                let value = expression::evaluate(
                    expression,
                    &Row { context: self, scope, branch: &branch, identity: identity.as_ref() },
                )?;
                tests.extend(scope.outer.get(var).map(|outer| outer.compatible(&value)));
                branch.terms.extend((!value.cases().is_empty()).then_some((*var, value)));
            }
            extended.extend(branch.filtered(&Expr::and(tests)).filter(|_| !is_empty));
        }
        Ok(extended)
    }
}
