//! The solution modifiers: `ORDER BY`, projection, `DISTINCT`, `OFFSET` and `LIMIT`.

use super::expressions::Row;
use super::given::Given;
use super::planner::Planner;
use super::scope::Scope;
use crate::algebra::{Expression, Select, SortKey};
use crate::branch::{Branch, Demand, Sealed, project, vars_of};
use crate::expression::{self, order};
use crate::input::Result;
use crate::relation::{AggregateName, Expr, Op, Sort, Type};
use crate::rules::Rule;
use crate::rules::slice::{self, Sequence};
use crate::term::Symbol;

/// Gives the keys that sort a term, each with whether it can be NULL.
type Keys = fn(&Symbol) -> Vec<(Expr, bool)>;

impl Planner<'_> {
    pub(super) fn sequence(&self, select: &Select, scope: &Scope, given: &Given, demand: &Demand) -> Result<Sequence> {
        let Select { inner, order, projection, distinct, slice } = select;
        let mut kept = match projection {
            Some(vars) => vars.iter().copied().collect(),
            None if *distinct => inner.mentioned.clone(),
            None => demand.vars.clone(),
        };
        kept.extend(scope.graph_var());
        let (is_volatile, sorted_by) =
            (select.sort_keys().any(Expression::is_volatile), Expression::vars_in(select.sort_keys()));
        let is_set = demand.set && slice.is_whole();
        let wanted = Demand { vars: &kept | &sorted_by, set: !is_volatile && (*distinct || is_set) };
        let distinct = *distinct && !is_set;
        let mut branches = match slice.end() {
            Some(count) if order.is_empty() => self.some_solutions(inner, count, scope, &wanted)?,
            // Which solutions a slice keeps must not depend on what they are joined with.
            _ if !slice.is_whole() => self.pattern(inner, scope, &Given::default(), &wanted)?,
            _ if distinct || !order.is_empty() => self.pattern(inner, scope, &given.sealed(), &wanted)?,
            _ => self.pattern(inner, scope, given, &wanted)?,
        };
        // Sorting by what is not projected comes before duplicates go.
        let sorts_first = distinct && (is_volatile || !sorted_by.is_subset(&kept));
        if distinct && !sorts_first {
            branches = self.optimiser.distinct(branches, &kept);
        }
        if order.is_empty() {
            return Ok(Sequence { branches: project(branches, &kept), order: Vec::new(), slice: *slice });
        }
        if let Some(count) = slice.end().filter(|_| !sorts_first && !is_volatile) {
            branches = self.optimiser.listed(branches, &[]);
            let keys = self.keys_of_union(&branches, order, scope)?;
            let sorts = |branch: &Branch| sorts(order, &Row { planner: self, scope, branch, identity: None }, keys);
            let top = self.optimiser.tries(Rule::TopRows, || slice::top_rows(self.optimiser, &branches, count, &sorts));
            branches = top.transpose()?.unwrap_or(branches);
        }
        let (mut branch, identity) = self.identified(branches, select.sort_keys());
        let mut order =
            sorts(order, &Row { planner: self, scope, branch: &branch, identity: identity.as_ref() }, order::keys)?;
        branch = branch.projected(&kept);
        if sorts_first {
            (branch, order) = first_occurrences(&branch, &order);
        }
        Ok(Sequence { branches: vec![branch], order, slice: *slice })
    }

    /// How a branch must be sorted to agree with the union. A column sorts by itself only if all have its form.
    fn keys_of_union(&self, branches: &[Branch], order: &[SortKey], scope: &Scope) -> Result<Keys> {
        let is_alike = |SortKey { key, .. }: &SortKey| {
            let term = |branch| expression::evaluate(key, &Row { planner: self, scope, branch, identity: None });
            let terms = branches.iter().map(term).collect::<Result<Vec<_>>>()?;
            let shapes: Vec<_> = terms.iter().flat_map(Symbol::shapes).collect();
            Ok(shapes.windows(2).all(|pair| pair[0].has_form_of(pair[1])))
        };
        let are_alike = order.iter().map(is_alike).collect::<Result<Vec<bool>>>()?;
        Ok(if are_alike.contains(&false) { order::keys_among_others } else { order::keys })
    }

    /// The solutions of a subquery. Its order is kept in the SQL, where `GROUP_CONCAT` may see it.
    pub(super) fn unordered(&self, sequence: Sequence) -> Vec<Branch> {
        if sequence.branches.is_empty() || (sequence.slice.is_whole() && sequence.order.is_empty()) {
            return sequence.branches;
        }
        let is_row = |branch: &Branch| branch.join == Default::default();
        let is_kept =
            sequence.slice.offset == 0 && sequence.slice.limit.is_some_and(|limit| sequence.branches.len() <= limit);
        if is_kept && sequence.branches.iter().all(is_row) {
            return sequence.branches;
        }
        vec![sequence.seal(self.optimiser)]
    }
}

pub(super) fn sorts(order: &[SortKey], row: &Row<'_>, keys: Keys) -> Result<Vec<Sort>> {
    let mut sorts = Vec::new();
    for SortKey { key, descending } in order {
        let keys = keys(&expression::evaluate(key, row)?).into_iter();
        sorts.extend(keys.map(|(key, nullable)| Sort { key, descending: *descending, nullable }));
    }
    Ok(sorts)
}

/// Each solution once, in the order of its first occurrence.
fn first_occurrences(branch: &Branch, order: &[Sort]) -> (Branch, Vec<Sort>) {
    let order = || order.iter().filter(|sort| !sort.key.is_constant());
    let position = Expr::apply(
        Op::RowNumber(0, order().map(|sort| sort.descending).collect()),
        order().map(|sort| sort.key.clone()).collect(),
    );
    let (numbered, position) = branch.with_columns(&[(position, Type::Integer)]);
    let mut sealed = Sealed::grouping(&numbered, &vars_of(std::slice::from_ref(&numbered)));
    let first = sealed.add_column(&Expr::aggregate(AggregateName::Min, Expr::bool(true), position), Type::Integer);
    (sealed.finish(), vec![Sort { key: first, descending: false, nullable: false }])
}
