//! Makes one branch of several that read the same tables.
//!
//! Branches of a set that differ only in their filters become one with the alternatives of those. Branches that
//! also differ in their terms become one scan with a `LATERAL` list of what each makes of a row. Filters that join
//! tables must agree, or the alternatives would leave PostgreSQL only a nested loop.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::Rule;
use crate::logic::datalog::Var;
use crate::plan::branch::{Branch, Vars};
use crate::plan::context::Context;
use crate::plan::seal::{Sealed, Sealing};
use crate::relation::{Expr, Join, Node};
use crate::term::{Purpose, Symbol};

pub(in crate::plan) fn by_filters(context: &Context<'_>, branches: Vec<Branch>) -> Vec<Branch> {
    merged(context, branches, None, &|common, rest| {
        let alternatives = Expr::or(rest.iter().map(|branch| Expr::and(branch.join.filters.iter().cloned())));
        Branch { join: common, terms: shared_terms(&rest) }.filtered(&alternatives)
    })
}

/// Keeps how often each solution occurs. The variables of `joined` must stay columns that an index can serve.
pub(in crate::plan) fn by_columns(context: &Context<'_>, branches: Vec<Branch>, joined: &Vars) -> Vec<Branch> {
    // In the store each branch reads a range of an index, which is quicker than a list for every triple.
    let (stored, branches): (Vec<_>, Vec<_>) = branches.into_iter().partition(super::sideways::reads_store);
    let mut all = merged(context, branches, Some(joined), &|common, mut rows| {
        let shared = shared_terms(&rows);
        rows.iter_mut().for_each(|row| row.terms.retain(|var, _| !shared.contains_key(var)));
        let wanted = Expr::or(rows.iter().map(|row| Expr::and(row.join.filters.iter().cloned())));
        let mut merged = lookup_table(context, &common, &rows).unwrap_or_else(|| context.for_each_row(common, &rows));
        merged.terms.extend(shared);
        let helps = wanted.size() < 2000
            && rows.iter().all(|row| row.join.filters.iter().any(|filter| filter.as_list().is_some()));
        merged.filtered(&if helps { wanted } else { Expr::bool(true) })
    });
    all.extend(stored);
    all
}

/// The terms that are the same in all the branches.
fn shared_terms(branches: &[Branch]) -> BTreeMap<Var, Symbol> {
    let shared = branches[0].terms.iter().filter_map(|(var, first)| {
        let (own, first) = (branches.iter().map(|branch| branch.terms.get(var)), Some(first.blameless()));
        own.clone().all(|term| term.map(Symbol::blameless) == first).then(|| (*var, Symbol::blaming_all(own.flatten())))
    });
    shared.collect()
}

/// Merges each set of branches that have the same tables, joins, and terms for `fixed`, or for all variables.
///
/// `merge` is given the join that they share, and each of them as a row with the filters that are its own.
pub(super) fn merged(
    context: &Context<'_>,
    branches: Vec<Branch>,
    fixed: Option<&Vars>,
    merge: &dyn Fn(Join, Vec<Branch>) -> Option<Branch>,
) -> Vec<Branch> {
    if !context.optimiser.is_on() || branches.len() < 2 {
        return branches;
    }
    let mut by_tables = IndexMap::<_, Vec<Branch>, FxBuildHasher>::default();
    let mut result = Vec::new();
    for branch in branches {
        let is_plain = branch.join.outer.is_empty()
            && branch.join.inputs.iter().all(|input| input.source.free_columns().is_empty());
        match branch.join.inputs.iter().map(|input| input.source.identity()).collect::<Vec<_>>() {
            tables if is_plain && !tables.is_empty() => by_tables.entry(tables).or_default().push(branch),
            _ => result.push(branch),
        }
    }
    for alike in by_tables.into_values() {
        if alike.len() == 1 {
            result.extend(alike);
            continue;
        }
        // No subquery of any of them can hide a new alias.
        let aliases: Vec<_> = alike[0].join.inputs.iter().map(|_| context.aliases.fresh()).collect();
        let mut groups = IndexMap::<_, Vec<Branch>, FxBuildHasher>::default();
        for branch in alike.iter().map(|branch| branch.realiased(aliases.iter().copied())) {
            let terms: Vec<_> = branch
                .terms
                .iter()
                .filter(|(var, _)| fixed.is_none_or(|fixed| fixed.contains(var)))
                .map(|(var, symbol)| (*var, symbol.blameless()))
                .collect();
            let joins: Vec<Expr> =
                branch.join.filters.iter().filter(|filter| !is_about_one_row(filter)).cloned().collect();
            groups.entry((terms, joins)).or_default().push(branch);
        }
        for group in groups.into_values() {
            if group.len() == 1 {
                result.extend(group);
                continue;
            }
            context.optimiser.fire(Rule::Merge);
            let mut common = group[0].join.clone();
            common.filters.retain(|filter| group.iter().all(|branch| branch.join.filters.contains(filter)));
            let rows = group.into_iter().map(|branch| {
                let filters =
                    branch.join.filters.into_iter().filter(|filter| !common.filters.contains(filter)).collect();
                Branch { join: Join { filters, ..Join::default() }, terms: branch.terms }
            });
            let rows = rows.collect();
            result.extend(merge(common, rows));
        }
    }
    result
}

/// Whether a filter reads one input alone, and no subquery.
pub(in crate::plan) fn is_about_one_row(filter: &Expr) -> bool {
    fn has_subquery(expr: &Expr) -> bool {
        match expr.node() {
            Node::Exists(_) => true,
            Node::Apply(_, operands) => {
                expr.size() >= 32 && (expr.size() > 10_000 || operands.iter().any(has_subquery))
            }
            _ => false,
        }
    }
    !has_subquery(filter) && filter.columns().windows(2).all(|pair| pair[0].0 == pair[1].0)
}

/// Where each row gives constants for certain constants of one column, a plain join with a table of them.
fn lookup_table(context: &Context<'_>, common: &Join, rows: &[Branch]) -> Option<Branch> {
    let (column, _) = rows[0].join.filters.first()?.as_list()?;
    let mut entries = Vec::new();
    let mut keys = Vec::new();
    for row in rows {
        let [filter] = &row.join.filters[..] else { return None };
        let (_, values) = filter.as_list().filter(|(own, _)| *own == column)?;
        row.terms.values().all(|term| term.as_shape().is_some_and(|shape| shape.is_constant())).then_some(())?;
        entries.extend(values.iter().map(|_| Branch::row(row.terms.clone())));
        keys.extend(values);
    }
    let Node::Literal(of, _) = keys.first()?.node() else { return None };
    let mut table =
        Sealed::of_arms(context, &entries, &crate::plan::branch::vars_of(&entries), Purpose::Carry, Sealing::default());
    table.query.arms.iter_mut().zip(&keys).for_each(|(arm, key)| arm.columns.push((*key).clone()));
    table.query.types.push(*of);
    let key = Expr::column(table.alias, table.query.types.len() - 1);
    Branch { join: common.clone(), ..Branch::default() }.product(&table.finish(context))?.filtered(&column.same(&key))
}
