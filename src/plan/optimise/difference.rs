//! Makes overlapping branches a set by taking from each what those before it give, and not by hashing all their rows.
//!
//! | where | a branch keeps the rows that |
//! | --- | --- |
//! | it reads the same row of the same table as another | do not give the other's solution |
//! | its foreign key refers to the rows of another | the other's filters reject, read from the other's table |
//! | another has most rows of a large table, each once | have no match there |

use super::containment::Contained;
use super::join_order::rows_of;
use super::{Rule, distinct};
use crate::plan::branch::Branch;
use crate::plan::context::Context;
use crate::plan::seal::Sealing;
use crate::relation::{Expr, Input, Join, Op, Source};

/// Each branch is compared with those before it, so the statement grows with the square of their number.
const MOST_BRANCHES: usize = 12;
/// The most branches that another may look a row up in.
const MOST_LOOKUPS: usize = 2;
/// Hashing fewer rows than this is quicker than planning an anti-join.
const LARGE: f64 = 10_000.0;

/// Branches that together have each of these solutions once.
pub(in crate::plan) fn apart(context: &Context<'_>, branches: &[Branch]) -> Option<Vec<Branch>> {
    let is_bound = |branch: &Branch| branch.terms.values().all(|term| term.as_shape().is_some());
    let is_alike = |branch: &Branch| branch.terms.keys().eq(branches[0].terms.keys()) && is_bound(branch);
    let fits = (2..=MOST_BRANCHES).contains(&branches.len()) && branches.iter().all(is_alike);
    (context.optimiser.is_on() && fits).then_some(())?;
    let parts = within_rows(context, branches).or_else(|| across_tables(context, branches))?;
    context.optimiser.fire(Rule::Difference);
    Some(parts)
}

/// The table that a branch reads alone, if each of its rows gives another solution.
fn keyed_table(branch: &Branch) -> Option<&Input> {
    let [input] = &branch.join.inputs[..] else { return None };
    let is_table = matches!(&input.source, Source::Scan(scan) if scan.table().is_some() && !scan.is_of_store());
    (is_table && branch.join.outer.is_empty() && distinct::is_unique(branch)).then_some(input)
}

fn within_rows(context: &Context<'_>, branches: &[Branch]) -> Option<Vec<Branch>> {
    let table = &keyed_table(&branches[0])?.source;
    let mut parts = Vec::new();
    for (at, branch) in branches.iter().enumerate() {
        let alias = keyed_table(branch).filter(|input| input.source == *table)?.alias;
        let mut own = Some(branch.clone());
        let shared = branches[..at].iter().filter_map(|earlier| branch.product(&earlier.instance(&context.aliases)));
        for both in shared.filter_map(|both| context.simplified(both)) {
            matches!(&both.join.inputs[..], [only] if only.alias == alias).then_some(())?;
            let more = both.join.filters.into_iter().filter(|filter| !branch.join.filters.contains(filter));
            own = own.and_then(|own| own.filtered(&Expr::and(more).holds().negated()));
        }
        parts.extend(own);
    }
    Some(parts)
}

fn across_tables(context: &Context<'_>, branches: &[Branch]) -> Option<Vec<Branch>> {
    let mut rest = branches.to_vec();
    rest.sort_by(|a, b| broad_rows(b).total_cmp(&broad_rows(a)));
    (broad_rows(&rest[0]) >= LARGE).then_some(())?;
    // Each group has no solution twice. The small ones come first, since the later ones search them.
    let mut groups: Vec<Vec<Branch>> = Vec::new();
    while groups.len() <= MOST_LOOKUPS && rest.first().is_some_and(|next| broad_rows(next) > 0.0) {
        let parent = rest.remove(0);
        groups.insert(0, with_children(context, parent, &mut rest));
    }
    let mut parts = Vec::new();
    let mut earlier: Vec<Branch> = Vec::new();
    let is_plain = |group: &Vec<Branch>| group.len() == 1;
    groups.sort_by_key(|group| !is_plain(group));
    if !rest.is_empty() {
        groups.push(vec![context.seal(rest, Sealing { distinct: true, ..Sealing::default() })]);
    }
    for group in groups {
        (earlier.len() <= MOST_LOOKUPS).then_some(())?;
        let unmatched = |branch: &Branch| {
            let absent = |other| context.has_match(branch, std::slice::from_ref(other)).holds().negated();
            branch.clone().filtered(&Expr::and(earlier.iter().map(absent)))
        };
        parts.extend(group.iter().filter_map(unmatched));
        earlier.extend(group);
    }
    Some(parts)
}

/// The rows of the table that a branch has a key of, if its filters are not likely to reject most of them; else 0.
fn broad_rows(branch: &Branch) -> f64 {
    fn is_broad(filter: &Expr) -> bool {
        filter.operands_of(&Op::IsNotNull).is_some()
            || filter.operands_of(&Op::Or).is_some_and(|parts| parts.iter().any(is_broad))
    }
    match keyed_table(branch).filter(|_| branch.join.filters.iter().all(is_broad)).map(|input| &input.source) {
        Some(Source::Scan(scan)) => rows_of(scan).max(1.0),
        _ => 0.0,
    }
}

/// `parent`, and its table's other rows that some of `others` refer to, in place of those.
fn with_children(context: &Context<'_>, parent: Branch, others: &mut Vec<Branch>) -> Vec<Branch> {
    let values = parent.terms.values().flat_map(|term| term.shapes()).flat_map(|shape| shape.holes());
    let filters = Expr::and(values.map(|hole| hole.value.not_null())).conjuncts();
    let whole = Branch { join: Join { filters, ..parent.join.clone() }, terms: parent.terms.clone() };
    if !distinct::is_unique(&whole) {
        return vec![parent];
    }
    let children: Vec<Branch> =
        others.extract_if(.., |other| Contained::new(other.clone()).is_in(&whole, true)).collect();
    let rejected = Expr::and(parent.join.filters.iter().cloned()).holds().negated();
    let referred = Some(whole).filter(|_| !children.is_empty()).and_then(|whole| {
        let is_referred = context.has_match(&whole, &children);
        Some(whole.filtered(&Expr::and([rejected, is_referred]))?.instance(&context.aliases))
    });
    [parent].into_iter().chain(referred).collect()
}
