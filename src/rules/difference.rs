//! Makes overlapping branches a set by taking from each what those before it give, and not by hashing all their rows.
//!
//! | where | a branch keeps the rows that |
//! | --- | --- |
//! | it reads the same row of the same table as another | do not give the other's solution |
//! | its foreign key refers to the rows of another | the other's filters reject, read from the other's table |
//! | another has most rows of a large table, each once | have no match there |

use super::Optimiser;
use crate::branch::{Branch, Contained, Sealing};
use crate::relation::{Expr, Input, Join, ScanOf};

/// Each branch is compared with those before it, so the statement grows with the square of their number.
const MOST_BRANCHES: usize = 12;
/// The most branches that another may look a row up in.
const MOST_LOOKUPS: usize = 2;

/// Branches that together have each of these solutions once.
pub(super) fn apart(optimiser: &Optimiser<'_>, branches: &[Branch]) -> Option<Vec<Branch>> {
    let is_bound = |branch: &Branch| branch.terms.values().all(|term| term.as_shape().is_some());
    let is_alike = |branch: &Branch| branch.terms.keys().eq(branches[0].terms.keys()) && is_bound(branch);
    let fits = (2..=MOST_BRANCHES).contains(&branches.len()) && branches.iter().all(is_alike);
    if !fits {
        return None;
    }
    within_rows(optimiser, branches).or_else(|| across_tables(optimiser, branches))
}

/// The table that a branch reads alone, if each of its rows gives another solution.
fn keyed_table(branch: &Branch) -> Option<&Input> {
    let [input] = &branch.join.inputs[..] else { return None };
    let is_table = input.source.as_scan().is_some_and(|scan| matches!(scan.of, ScanOf::Table(_)));
    (is_table && branch.join.outer.is_empty() && branch.is_unique()).then_some(input)
}

fn within_rows(optimiser: &Optimiser<'_>, branches: &[Branch]) -> Option<Vec<Branch>> {
    let table = &keyed_table(&branches[0])?.source;
    let mut parts = Vec::new();
    for (at, branch) in branches.iter().enumerate() {
        let alias = keyed_table(branch).filter(|input| input.source == *table)?.alias;
        let mut part = Some(branch.clone());
        let shared = branches[..at].iter().filter_map(|earlier| branch.product(&earlier.instance()));
        for both in shared.filter_map(|both| optimiser.simplified(both)) {
            if !matches!(&both.join.inputs[..], [only] if only.alias == alias) {
                return None;
            }
            let more = both.join.filters.into_iter().filter(|filter| !branch.join.filters.contains(filter));
            part = part.and_then(|part| part.filtered(&Expr::and(more).holds().negated()));
        }
        parts.extend(part);
    }
    Some(parts)
}

fn across_tables(optimiser: &Optimiser<'_>, branches: &[Branch]) -> Option<Vec<Branch>> {
    let mut rest = branches.to_vec();
    rest.sort_by(|a, b| broad_rows(b).total_cmp(&broad_rows(a)));
    if broad_rows(&rest[0]) < optimiser.tuning.many_rows.max(1.0) {
        return None;
    }
    // Each group has no solution twice. The small ones come first, since the later ones search them.
    let mut groups: Vec<Vec<Branch>> = Vec::new();
    while groups.len() <= MOST_LOOKUPS && rest.first().is_some_and(|next| broad_rows(next) > 0.0) {
        let parent = rest.remove(0);
        groups.insert(0, with_children(optimiser, parent, &mut rest));
    }
    let mut parts = Vec::new();
    let mut earlier: Vec<Branch> = Vec::new();
    let is_plain = |group: &Vec<Branch>| group.len() == 1;
    groups.sort_by_key(|group| !is_plain(group));
    if !rest.is_empty() {
        groups.push(vec![optimiser.seal(rest, Sealing::distinct())]);
    }
    for group in groups {
        if earlier.len() > MOST_LOOKUPS {
            return None;
        }
        let unmatched = |branch: &Branch| {
            let absent = |other| optimiser.has_match(branch, std::slice::from_ref(other)).holds().negated();
            branch.clone().filtered(&Expr::and(earlier.iter().map(absent)))
        };
        parts.extend(group.iter().filter_map(unmatched));
        earlier.extend(group);
    }
    Some(parts)
}

/// The rows of the table that a branch has a key of, if its filters are not likely to reject most of them; else 0.
fn broad_rows(branch: &Branch) -> f64 {
    let Some(table) = keyed_table(branch) else { return 0.0 };
    let all = Join::of(table.clone()).estimate().rows;
    if 2.0 * branch.join.estimate().rows >= all { all } else { 0.0 }
}

/// `parent`, and its table's other rows that some of `others` refer to, in place of those.
fn with_children(optimiser: &Optimiser<'_>, parent: Branch, others: &mut Vec<Branch>) -> Vec<Branch> {
    let values = parent.terms.values().flat_map(|term| term.shapes()).flat_map(|shape| shape.holes());
    let filters = Expr::and(values.map(|hole| hole.value.not_null())).conjuncts();
    let whole = Branch { join: Join { filters, ..parent.join.clone() }, terms: parent.terms.clone() };
    if !whole.is_unique() {
        return vec![parent];
    }
    let children: Vec<Branch> = others.extract_if(.., |other| Contained::new(other.clone()).is_in(&whole)).collect();
    let rejected = Expr::and(parent.join.filters.iter().cloned()).holds().negated();
    let referred = Some(whole).filter(|_| !children.is_empty()).and_then(|whole| {
        let is_referred = optimiser.has_match(&whole, &children);
        Some(whole.filtered(&Expr::and([rejected, is_referred]))?.instance())
    });
    [parent].into_iter().chain(referred).collect()
}
