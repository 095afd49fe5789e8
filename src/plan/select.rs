//! The solution modifiers: `ORDER BY`, projection, `DISTINCT`, `OFFSET` and `LIMIT`.

use spargebra::algebra::{Expression, GraphPattern, OrderExpression};

use super::branch::{Branch, Vars, project, vars_of};
use super::context::{Context, Demand, Scope};
use super::expressions::Row;
use super::optimise::push_down;
use super::seal::{Sealed, Sealing};
use crate::expression::{self, order};
use crate::input::Result;
use crate::relation::{Expr, Op, Query, Sort, Type};
use crate::term::Purpose;

/// Solutions in an order, and the part of them that is kept. If there is an order, there is one branch.
#[derive(Default)]
pub(super) struct Sequence {
    pub branches: Vec<Branch>,
    pub order: Vec<Sort>,
    pub offset: usize,
    pub limit: Option<usize>,
}

impl From<Vec<Branch>> for Sequence {
    fn from(branches: Vec<Branch>) -> Self {
        Self { branches, ..Self::default() }
    }
}

impl Sequence {
    pub(super) fn is_sliced(&self) -> bool {
        self.offset > 0 || self.limit.is_some()
    }

    /// A query over its branches that is sorted and sliced as it says.
    pub(super) fn seal(self, context: &Context<'_>, vars: &Vars) -> Sealed {
        let mut sealed = Sealed::new(context, self.branches, vars, Sealing::default());
        sealed.query = Query { order: self.order, offset: self.offset, limit: self.limit, ..sealed.query };
        sealed
    }
}

/// The modifiers that stand at the top of a pattern, in the order in which a query has them.
#[derive(Default)]
pub(super) struct Modifiers<'a> {
    pub offset: usize,
    pub limit: Option<usize>,
    pub distinct: bool,
    pub projection: Option<&'a [oxrdf::Variable]>,
    /// Each key, with whether it descends.
    pub order: Vec<(&'a Expression, bool)>,
}

pub(super) fn modifiers(mut pattern: &GraphPattern) -> (Modifiers<'_>, &GraphPattern) {
    let mut found = Modifiers::default();
    if let GraphPattern::Slice { inner, start, length } = pattern {
        (found.offset, found.limit, pattern) = (*start, *length, inner);
    }
    if let GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } = pattern {
        (found.distinct, pattern) = (matches!(pattern, GraphPattern::Distinct { .. }), inner);
    }
    if let GraphPattern::Project { inner, variables } = pattern {
        (found.projection, pattern) = (Some(variables.as_slice()), inner);
    }
    if let GraphPattern::OrderBy { inner, expression } = pattern {
        let keys = expression.iter().map(|key| match key {
            OrderExpression::Asc(key) => (key, false),
            OrderExpression::Desc(key) => (key, true),
        });
        (found.order, pattern) = (keys.collect(), inner);
    }
    (found, pattern)
}

impl Context<'_> {
    pub(super) fn sequence(&self, pattern: &GraphPattern, scope: &Scope, demand: &Demand) -> Result<Sequence> {
        let (Modifiers { offset, limit, distinct, projection, order }, inner) = modifiers(pattern);
        let is_sliced = offset > 0 || limit.is_some();
        let mut kept = match projection {
            Some(variables) => variables.iter().map(|variable| self.var(variable)).collect(),
            None if distinct => self.mentioned(inner),
            None => demand.vars.clone(),
        };
        kept.extend(scope.graph_var());
        let mut scope = scope.clone();
        scope.outer.retain(|var, _| projection.is_none() || kept.contains(var));
        let keys = || order.iter().map(|(key, _)| *key);
        let is_volatile = keys().any(expression::is_volatile);
        let wanted = Demand { vars: kept.clone(), set: !is_volatile && (distinct || (demand.set && !is_sliced)) }
            .with(self.vars_in(keys()));
        let mut branches = self.pattern(inner, &scope, &wanted)?;
        let distinct = distinct && (is_sliced || !demand.set);
        // Sorting by what is not projected comes before duplicates go.
        let sorts_first = distinct && (is_volatile || !self.vars_in(keys()).is_subset(&kept));
        if distinct && !sorts_first {
            branches = self.distinct(branches, &kept);
        }
        if order.is_empty() {
            return Ok(Sequence { branches: project(branches, &kept), order: Vec::new(), offset, limit });
        }
        let sorted = |branch: &Branch, identity: Option<&Expr>| -> Result<Vec<Sort>> {
            let mut sorts = Vec::new();
            for (key, descending) in &order {
                let symbol = expression::evaluate(key, &Row { context: self, scope: &scope, branch, identity })?;
                sorts.extend(order::keys(&symbol).into_iter().map(|(key, nullable)| Sort {
                    key,
                    descending: *descending,
                    nullable,
                }));
            }
            Ok(sorts)
        };
        if let Some(limit) = limit.filter(|_| !sorts_first && !is_volatile) {
            branches =
                push_down::top_rows(self, branches, offset.saturating_add(limit), &|branch| sorted(branch, None))?;
        }
        let (mut branch, identity) = self.identified(branches, keys());
        let mut order = sorted(&branch, identity.as_ref())?;
        branch = branch.projected(&kept);
        if sorts_first {
            (branch, order) = self.first_occurrences(&branch, &order);
        }
        Ok(Sequence { branches: vec![branch], order, offset, limit })
    }

    /// Each solution once, in the order of its first occurrence.
    fn first_occurrences(&self, branch: &Branch, order: &[Sort]) -> (Branch, Vec<Sort>) {
        let order = || order.iter().filter(|sort| !sort.key.is_constant());
        let position = Expr::apply(
            Op::RowNumber(0, order().map(|sort| sort.descending).collect()),
            order().map(|sort| sort.key.clone()).collect(),
        );
        let (numbered, position) = self.with_columns(branch, &[(position, Type::Integer)]);
        let numbered = [numbered];
        let mut sealed = Sealed::of_arms(self, &numbered, &vars_of(&numbered), Purpose::Compare, Sealing::default());
        // A constant keeps an empty input from giving a group.
        sealed.add_column(&Expr::integer(0), Type::Integer);
        sealed.query.group = Some(sealed.query.types.len());
        let first = sealed.add_column(&Expr::aggregate("min", Expr::bool(true), position), Type::Integer);
        (sealed.finish(self), vec![Sort { key: first, descending: false, nullable: false }])
    }

    /// The solutions of a subquery. Its order is kept in the SQL, where `GROUP_CONCAT` may see it.
    pub(super) fn unordered(&self, sequence: Sequence) -> Vec<Branch> {
        if sequence.branches.is_empty() || (!sequence.is_sliced() && sequence.order.is_empty()) {
            return sequence.branches;
        }
        let vars = vars_of(&sequence.branches);
        vec![sequence.seal(self, &vars).finish(self)]
    }
}
