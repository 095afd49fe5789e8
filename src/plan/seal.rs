//! Closes branches into a subquery, whose columns hold their terms.

use std::sync::Arc;

use super::branch::{Branch, Vars, vars_of};
use super::context::Context;
use super::optimise::{join_order, merge, share};
use crate::expression::aggregate::Columns;
use crate::logic::datalog::Var;
use crate::relation::{Alias, Arm, Expr, Input, Join, Query, Source, Type};
use crate::term::{Layout, Purpose, Symbol};

/// How branches are sealed.
#[derive(Clone, Copy, Default)]
pub(super) struct Sealing<'a> {
    /// Whether equal solutions become one.
    pub distinct: bool,
    /// Whether the subquery will be the right side of a left join, whose missing rows must leave all unbound.
    pub optional: bool,
    /// The branches that it will be joined with.
    pub partners: &'a [&'a Branch],
}

/// A subquery that can still be changed, and the terms that it will give.
pub(super) struct Sealed {
    pub query: Query,
    pub alias: Alias,
    /// Each variable with its layout and the position of its first column.
    pub layouts: Vec<(Var, Layout, usize)>,
}

impl Sealed {
    pub(super) fn new(context: &Context<'_>, branches: Vec<Branch>, vars: &Vars, how: Sealing<'_>) -> Self {
        let joined = vars
            .iter()
            .copied()
            .filter(|var| how.partners.iter().any(|partner| partner.terms.contains_key(var)))
            .collect();
        let branches = merge::by_columns(context, branches, &joined);
        let purpose = if how.distinct { Purpose::Compare } else { Purpose::Carry };
        let mut sealed = Self::of_arms(context, &branches, vars, purpose, how);
        if how.distinct {
            sealed.query.distinct = true;
            sealed.query.keys = vec![(0..sealed.query.types.len()).collect()];
        }
        sealed
    }

    /// A subquery with one arm for each branch.
    pub(super) fn of_arms(
        context: &Context<'_>,
        branches: &[Branch],
        vars: &Vars,
        purpose: Purpose,
        how: Sealing<'_>,
    ) -> Self {
        let unbound = Symbol::default();
        let arms =
            branches.iter().map(|branch| Arm { join: join_order::apply(context, &branch.join), columns: Vec::new() });
        let mut query = Query { arms: arms.collect(), ..Query::default() };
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
        Self { query, alias: context.aliases.fresh(), layouts }
    }

    /// Adds a column to a subquery with one arm, and gives it as the reader sees it.
    pub(super) fn add_column(&mut self, value: &Expr, of: Type) -> Expr {
        self.query.arms.iter_mut().for_each(|arm| arm.columns.push(value.clone()));
        self.query.types.push(of);
        Expr::column(self.alias, self.query.types.len() - 1)
    }

    /// Gives a subquery with one arm these columns, and groups it by the first `width` of them.
    pub(super) fn aggregate(&mut self, columns: Columns, width: usize) {
        self.query.arms.iter_mut().for_each(|arm| arm.columns.clone_from(&columns.values));
        self.query.types = columns.types;
        self.query.group = Some(width);
        self.query.keys = vec![(0..width).collect()];
    }

    pub(super) fn finish(mut self, context: &Context<'_>) -> Branch {
        let symbol = |layout: &Layout, first| layout.symbol(|at| Expr::column(self.alias, first + at));
        let terms = self.layouts.iter().map(|(var, layout, first)| (*var, symbol(layout, *first)));
        let terms = terms.filter(|(_, symbol)| !symbol.cases().is_empty()).collect();
        self.query.shared = share::applies(context, &self.query);
        Branch { join: Join::of(Input { alias: self.alias, source: Source::Query(Arc::new(self.query)) }), terms }
    }
}

impl Context<'_> {
    pub(super) fn seal(&self, branches: Vec<Branch>, how: Sealing<'_>) -> Branch {
        let vars = vars_of(&branches);
        Sealed::new(self, branches, &vars, how).finish(self)
    }

    /// The same solutions as one branch, which is a subquery only if it has to be.
    pub(super) fn single(&self, mut branches: Vec<Branch>, partners: &[&Branch]) -> Branch {
        match branches.len() {
            1 => branches.swap_remove(0),
            _ => self.seal(branches, Sealing { partners, ..Sealing::default() }),
        }
    }

    /// The branch with more columns, each of which is computed once for each of its rows.
    pub(super) fn with_columns(&self, branch: &Branch, columns: &[(Expr, Type)]) -> (Branch, Vec<Expr>) {
        let branches = std::slice::from_ref(branch);
        let mut sealed = Sealed::of_arms(self, branches, &vars_of(branches), Purpose::Carry, Sealing::default());
        let added = columns.iter().map(|(value, of)| sealed.add_column(value, *of)).collect();
        sealed.query.fenced = true;
        (sealed.finish(self), added)
    }

    /// For each row of `join`, the solutions of `rows`, which read no table but may read its columns.
    pub(super) fn for_each_row(&self, mut join: Join, rows: &[Branch]) -> Branch {
        let mut rows = Sealed::of_arms(self, rows, &vars_of(rows), Purpose::Carry, Sealing::default());
        // PostgreSQL would cache the results of a bare union, and empty that cache for each row.
        rows.query.fenced = rows.query.arms.len() > 1;
        let rows = rows.finish(self);
        join.extend(rows.join);
        Branch { join, terms: rows.terms }
    }
}
