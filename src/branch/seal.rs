//! Closes branches into a subquery, whose columns hold their terms.

use super::{Branch, Vars, vars_of};
use crate::logic::datalog::Var;
use crate::relation::{Alias, Arm, Body, Evaluation, Expr, Input, Join, Query, Type};
use crate::term::{Layout, Purpose, Symbol};

/// How branches are sealed.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sealing<'a> {
    /// Anything but [`Body::All`] gives equal terms equal columns.
    pub body: Body,
    /// Whether the subquery will be the right side of a left join, whose missing rows must leave all unbound.
    pub optional: bool,
    /// The branches that it will be joined with.
    pub partners: &'a [&'a Branch],
}

impl<'a> Sealing<'a> {
    pub(crate) fn distinct() -> Self {
        Self { body: Body::Distinct, ..Self::default() }
    }

    pub(crate) fn beside(self, partners: &'a [&'a Branch]) -> Self {
        Self { partners, ..self }
    }
}

/// A subquery that can still be changed, and the terms that it will give.
pub(crate) struct Sealed {
    pub query: Query,
    pub alias: Alias,
    /// Each variable with its layout and the position of its first column.
    pub layouts: Vec<(Var, Layout, usize)>,
}

impl Sealed {
    /// A subquery with one arm for each branch.
    pub(crate) fn new(branches: &[Branch], vars: &Vars, how: Sealing<'_>) -> Self {
        let unbound = Symbol::default();
        let purpose = if how.body == Body::All { Purpose::Carry } else { Purpose::Compare };
        let arms = branches.iter().map(|branch| Arm { join: branch.join.clone(), columns: Vec::new() });
        let mut query = Query { body: how.body, ..Query::new(arms.collect(), Vec::new()) };
        let mut layouts = Vec::new();
        for var in vars {
            let symbols = || branches.iter().map(|branch| branch.terms.get(var).unwrap_or(&unbound));
            let hints: Vec<_> =
                how.partners.iter().filter_map(|partner| partner.terms.get(var)).flat_map(Symbol::shapes).collect();
            let layout = Layout::new(symbols().chain(how.optional.then_some(&unbound)), purpose, &hints);
            query.arms.iter_mut().zip(symbols()).for_each(|(arm, symbol)| arm.columns.extend(layout.columns(symbol)));
            let first = query.types.len();
            query.types.extend(layout.types());
            layouts.push((*var, layout, first));
        }
        Self { query, alias: Alias::fresh(), layouts }
    }

    /// A subquery that carries all the variables of the branches.
    pub(crate) fn carrying(branches: &[Branch]) -> Self {
        Self::new(branches, &vars_of(branches), Sealing::default())
    }

    /// A subquery with a row for each group of solutions that agree on `keys`, and so none where there is no solution.
    /// The columns that are added to it are aggregates.
    pub(crate) fn grouping(branch: &Branch, keys: &Vars) -> Self {
        let mut sealed = Self::new(std::slice::from_ref(branch), keys, Sealing::distinct());
        if sealed.query.types.is_empty() {
            sealed.add_column(&Expr::integer(0), Type::Integer);
        }
        sealed.query.body = Body::Group(sealed.query.types.len());
        sealed
    }

    /// A subquery with one row, whose columns are aggregates over all rows of a join. It must get one at least.
    pub(crate) fn totalling(join: Join) -> Self {
        Self::new(&[Branch::of(join)], &Vars::new(), Sealing { body: Body::Group(0), ..Sealing::default() })
    }

    /// Gives a subquery with one arm a column, unless it has that already, and gives it as the reader sees it.
    pub(crate) fn add_column(&mut self, value: &Expr, of: Type) -> Expr {
        let known = self.query.arms.first().and_then(|arm| arm.columns.iter().position(|column| column == value));
        let at = known.unwrap_or_else(|| {
            self.query.arms.iter_mut().for_each(|arm| arm.columns.push(value.clone()));
            self.query.types.push(of);
            self.query.types.len() - 1
        });
        Expr::column(self.alias, at)
    }

    /// Gives each arm its own value of one more column.
    pub(crate) fn add_values(&mut self, values: impl IntoIterator<Item = Expr>, of: Type) -> Expr {
        self.query.arms.iter_mut().zip(values).for_each(|(arm, value)| arm.columns.push(value));
        self.query.types.push(of);
        Expr::column(self.alias, self.query.types.len() - 1)
    }

    pub(crate) fn finish(self) -> Branch {
        let symbol = |layout: &Layout, first| layout.symbol(|at| Expr::column(self.alias, first + at));
        let terms = self.layouts.iter().map(|(var, layout, first)| (*var, symbol(layout, *first)));
        let terms = terms.filter(|(_, symbol)| !symbol.cases().is_empty()).collect();
        Branch { join: Join::of(Input { alias: self.alias, source: self.query.into() }), terms }
    }
}

impl Branch {
    /// The branch with more columns, each of which is computed once for each of its rows.
    pub(crate) fn with_columns(&self, columns: &[(Expr, Type)]) -> (Self, Vec<Expr>) {
        let mut sealed = Sealed::carrying(std::slice::from_ref(self));
        let added = columns.iter().map(|(value, of)| sealed.add_column(value, *of)).collect();
        sealed.query.evaluation = Evaluation::Fenced;
        (sealed.finish(), added)
    }

    /// For each row of `join`, the solutions of `rows`, which read no table but may read its columns.
    pub(crate) fn for_each_row(mut join: Join, rows: &[Self]) -> Self {
        let mut rows = Sealed::carrying(rows);
        // PostgreSQL would cache the results of a bare union, and empty that cache for each row.
        if rows.query.arms.len() > 1 {
            rows.query.evaluation = Evaluation::Fenced;
        }
        let rows = rows.finish();
        join.extend(rows.join);
        Self { join, terms: rows.terms }
    }
}
