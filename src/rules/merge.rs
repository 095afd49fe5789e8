//! Makes one branch of several that read the same tables.
//!
//! Branches of a set that differ only in their filters become one with the alternatives of those. Branches that
//! also differ in their terms become one scan with a `LATERAL` list of what each makes of a row. Filters that join
//! tables must agree, or the alternatives would leave PostgreSQL only a nested loop.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::branch::{Branch, Sealed, Vars};
use crate::logic::datalog::Var;
use crate::relation::{Alias, Expr, Join, Node};
use crate::term::Symbol;

/// Keeps the set of solutions.
pub(super) fn by_filters(branches: &mut Vec<Branch>) -> bool {
    merge(branches, None, &|common, rest| {
        let alternatives = Expr::or(rest.iter().map(|branch| Expr::and(branch.join.filters.iter().cloned())));
        Branch { join: common, terms: shared_terms(&rest) }.filtered(&alternatives)
    })
}

/// Keeps how often each solution occurs. The variables of `joined` must stay columns that an index can serve.
pub(super) fn by_columns(branches: &mut Vec<Branch>, joined: &Vars) -> bool {
    // In the store each branch reads a range of an index, which is quicker than a list for every triple.
    let stored: Vec<Branch> = branches.extract_if(.., |branch| branch.reads_store()).collect();
    let changed = merge(branches, Some(joined), &|common, mut rows| {
        let shared = shared_terms(&rows);
        rows.iter_mut().for_each(|row| row.terms.retain(|var, _| !shared.contains_key(var)));
        let wanted = Expr::or(rows.iter().map(|row| Expr::and(row.join.filters.iter().cloned())));
        let mut merged = lookup_table(&common, &rows).unwrap_or_else(|| Branch::for_each_row(common, &rows));
        merged.terms.extend(shared);
        let helps = wanted.size() < 2000
            && rows.iter().all(|row| row.join.filters.iter().any(|filter| filter.as_list().is_some()));
        merged.filtered(&if helps { wanted } else { Expr::bool(true) })
    });
    branches.extend(stored);
    changed
}

fn merge(
    branches: &mut Vec<Branch>,
    fixed: Option<&Vars>,
    unite: &dyn Fn(Join, Vec<Branch>) -> Option<Branch>,
) -> bool {
    let count = branches.len();
    for group in alike(std::mem::take(branches), fixed) {
        if group.len() == 1 {
            branches.extend(group);
        } else {
            let (common, rows) = factored(group);
            branches.extend(unite(common, rows));
        }
    }
    branches.len() < count
}

/// The terms that are the same in all the branches.
fn shared_terms(branches: &[Branch]) -> BTreeMap<Var, Symbol> {
    let shared = branches[0].terms.iter().filter_map(|(var, first)| {
        let (terms, first) = (branches.iter().map(|branch| branch.terms.get(var)), Some(first.blameless()));
        terms
            .clone()
            .all(|term| term.map(Symbol::blameless) == first)
            .then(|| (*var, Symbol::blaming_all(terms.flatten())))
    });
    shared.collect()
}

/// Gathers the branches that have the same tables, joins, and terms for `fixed`, or for all variables. Those of one
/// group get the same aliases.
pub(super) fn alike(branches: Vec<Branch>, fixed: Option<&Vars>) -> Vec<Vec<Branch>> {
    let mut by_tables = IndexMap::<_, Vec<Branch>, FxBuildHasher>::default();
    let mut result = Vec::new();
    for branch in branches {
        let is_plain = branch.join.outer.is_empty() && !branch.join.has_lateral();
        match branch.join.inputs.iter().map(|input| input.source.identity()).collect::<Vec<_>>() {
            tables if is_plain && !tables.is_empty() => by_tables.entry(tables).or_default().push(branch),
            _ => result.push(vec![branch]),
        }
    }
    for alike in by_tables.into_values() {
        if alike.len() == 1 {
            result.push(alike);
            continue;
        }
        // No subquery of any of them can hide a new alias.
        let aliases: Vec<_> = alike[0].join.inputs.iter().map(|_| Alias::fresh()).collect();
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
        result.extend(groups.into_values());
    }
    result
}

/// The join that a group of branches share, and each of them as a row with the filters that are left.
pub(super) fn factored(group: Vec<Branch>) -> (Join, Vec<Branch>) {
    let mut common = group[0].join.clone();
    common.filters.retain(|filter| group.iter().all(|branch| branch.join.filters.contains(filter)));
    let rows = group.into_iter().map(|branch| {
        let filters = branch.join.filters.into_iter().filter(|filter| !common.filters.contains(filter)).collect();
        Branch { join: Join { filters, ..Join::default() }, terms: branch.terms }
    });
    let rows = rows.collect();
    (common, rows)
}

/// Whether a filter reads one input alone, and no subquery.
pub(crate) fn is_about_one_row(filter: &Expr) -> bool {
    !filter.has_subquery() && filter.columns().windows(2).all(|pair| pair[0].0 == pair[1].0)
}

/// Where each row gives constants for certain constants of one column, a plain join with a table of them.
fn lookup_table(common: &Join, rows: &[Branch]) -> Option<Branch> {
    let (column, _) = rows[0].join.filters.first()?.as_list()?;
    let mut entries = Vec::new();
    let mut keys = Vec::new();
    for row in rows {
        let [filter] = &row.join.filters[..] else { return None };
        let (_, values) = filter.as_list().filter(|(tested, _)| *tested == column)?;
        if !row.is_constant() {
            return None;
        }
        entries.extend(values.iter().map(|_| Branch::row(row.terms.clone())));
        keys.extend(values);
    }
    let Node::Literal(of, _) = keys.first()?.node() else { return None };
    let mut table = Sealed::carrying(&entries);
    let key = table.add_values(keys.iter().copied().cloned(), *of);
    Branch::of(common.clone()).product(&table.finish())?.filtered(&column.same(&key))
}
