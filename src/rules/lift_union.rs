//! Moves unions above a join, where the other rules then leave no more tables to read than there were.
//!
//! The join of two unions is the union of the joins of their branches. That is worth it if most of those cannot
//! meet, or read the same rows. Otherwise it stays a join of unions, which grows only with their sum.

use indexmap::IndexSet;

use super::Optimiser;
use crate::branch::{
    Branch, Contained, Demand, Factor, Vars, estimate, needed_of, overlap, scans, size, stored_values,
};
use crate::relation::PROBE;

/// How many more tables a product may read than its factors, for giving PostgreSQL joins that it has statistics for.
const ALLOWANCE: usize = 1;
/// How many tables of other factors may be read again when a join is split.
const MOST_REPEATED: usize = 24;

/// Replaces one pair of factors by their product.
pub(super) fn multiply(optimiser: &Optimiser<'_>, factors: &mut Vec<Factor>, demand: &Demand) -> bool {
    let vars: Vec<Vars> = factors.iter().map(Factor::vars).collect();
    let values = stored_values(factors);
    let is_unit = |at: usize| matches!(&factors[at].branches[..], [only] if only.join.reads_nothing());
    let pairs = (0..factors.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
    let mut pairs: Vec<(usize, usize)> =
        pairs.filter(|(a, b)| !(&vars[*a] & &vars[*b]).is_subset(&values) || is_unit(*a) || is_unit(*b)).collect();
    pairs.sort_by_key(|(a, b)| factors[*a].branches.len() * factors[*b].branches.len());
    // Products that save a table come first, since they can make others free.
    for allowance in [None, Some(ALLOWANCE)] {
        for (a, b) in pairs.iter().copied() {
            let needed = if demand.set { needed_of(factors, &[a, b], demand) } else { &vars[a] | &vars[b] };
            if let Some(product) = product(optimiser, &factors[a], &factors[b], &needed, allowance) {
                factors[a] = product;
                factors.remove(b);
                return true;
            }
        }
    }
    false
}

/// With no `allowance` of more tables, it must save one.
fn product(
    optimiser: &Optimiser<'_>,
    a: &Factor,
    b: &Factor,
    needed: &Vars,
    allowance: Option<usize>,
) -> Option<Factor> {
    let is_unique = Factor::is_unique;
    if (a.branches.len() > 1 && !b.is_repeatable()) || (b.branches.len() > 1 && !a.is_repeatable()) {
        return None;
    }
    // A set and a bag multiply as bags once the set is known to have no repeats; a bag without repeats is a set.
    let is_set = match (a.is_set, b.is_set) {
        (true, false) | (false, true)
            if is_unique(if a.is_set { b } else { a }) && a.always_binds(&a.vars()) && b.always_binds(&b.vars()) =>
        {
            true
        }
        (true, false) | (false, true) => is_unique(if a.is_set { a } else { b }).then_some(false)?,
        (is_set, _) => is_set,
    };
    let (host, check) = if a.vars().is_subset(&b.vars()) { (b, a) } else { (a, b) };
    let is_test = check.is_set && check.vars().is_subset(&host.vars()) && host.always_binds(&check.vars());
    let together = scans(&a.branches) + scans(&b.branches);
    // A test that can match twice is better made by `EXISTS`, unless it costs no table.
    let most = match (allowance, is_test && !is_unique(check)) {
        (_, true) => scans(&host.branches),
        (None, false) => together.saturating_sub(1),
        (Some(more), false) => together + more,
    };
    let shared = &a.vars() & &b.vars();
    let index = overlap::Index::new(&check.branches, &shared);
    let mut branches = Vec::new();
    let mut spent = 0;
    for branch in &host.branches {
        let special = is_test.then(|| Contained::new(branch.clone()));
        let products = match special.filter(|special| index.meeting(branch).any(|general| special.implies(general))) {
            Some(_) => vec![branch.clone()],
            None => {
                let meeting: Vec<&Branch> = index.meeting(branch).collect();
                let reading = meeting.iter().filter(|other| !(branch.is_row() && other.is_row())).count();
                if reading > most - spent + 2 || !optimiser.spend(reading) {
                    return None;
                }
                // Where both repeat their solutions, the join would have the product of the repeats.
                let multiplies = |other: &Branch, product: &Branch| {
                    product.join.scans() > branch.join.scans().max(other.join.scans())
                        && branch.repeats_much()
                        && other.repeats_much()
                };
                let mut products = Vec::new();
                for other in meeting {
                    let product = branch.product(other).and_then(|both| optimiser.simplified(both.projected(needed)));
                    if is_set && product.as_ref().is_some_and(|product| multiplies(other, product)) {
                        return None;
                    }
                    products.extend(product);
                }
                if is_set { optimiser.minimised(products) } else { products }
            }
        };
        spent += scans(&products);
        branches.extend(products);
        if spent > most || branches.len() > a.branches.len() + b.branches.len() + ALLOWANCE {
            return None;
        }
    }
    // A product that saves no table must not fix an order of joining that starts with many rows.
    let rows = |branches: &[Branch]| estimate(branches).rows;
    if spent >= together && rows(&branches) > 2.0 * rows(&a.branches).max(rows(&b.branches)) {
        return None;
    }
    Some(Factor { branches: if is_set { optimiser.minimised(branches) } else { branches }, is_set })
}

/// A join as the union of `parts`, each a join, joined with `others`.
pub(super) struct Split {
    pub parts: Vec<Vec<Factor>>,
    pub others: Vec<Factor>,
}

/// Splits a join by the shapes of a variable that it joins on, so that each part compares plain columns.
pub(super) fn split(optimiser: &Optimiser<'_>, factors: &[Factor]) -> Option<Split> {
    let all: Vars = factors.iter().flat_map(Factor::vars).collect();
    all.into_iter().find_map(|var| {
        let var = Vars::from([var]);
        let (binding, others): (Vec<&Factor>, Vec<&Factor>) =
            factors.iter().partition(|factor| factor.always_binds(&var));
        let branches: Vec<&Branch> = binding.iter().flat_map(|factor| &factor.branches).collect();
        let classes =
            with_rows_together(overlap::classes(if binding.len() > 1 { &branches } else { &[] }, &var), &branches);
        let count = classes.iter().max().filter(|last| **last > 0)? + 1;
        let mut others: Vec<Factor> = others.into_iter().cloned().collect();
        // The other factors go into every part if they make it small, or cost little.
        let repeated = (count - 1) * others.iter().map(|other| size(&other.branches)).sum::<usize>();
        let largest = binding.iter().map(|factor| estimate(&factor.branches).cost).fold(0.0, f64::max);
        let is_small = others.iter().any(|other| estimate(&other.branches).rows * PROBE < largest);
        let most = if is_small { MOST_REPEATED } else { ALLOWANCE };
        let shared = if repeated <= most && others.iter().all(Factor::is_repeatable) {
            std::mem::take(&mut others)
        } else {
            Vec::new()
        };
        if !optimiser.spend(count * (shared.len() + 10)) {
            return None;
        }
        let part = |class: usize| {
            let mut classes = classes.iter();
            let narrowed = binding.iter().map(|factor| Factor {
                branches: factor.branches.iter().filter(|_| classes.next() == Some(&class)).cloned().collect(),
                is_set: factor.is_set,
            });
            narrowed.chain(shared.iter().cloned()).collect()
        };
        Some(Split { parts: (0..count).map(part).collect(), others })
    })
}

/// Makes one class of those that have nothing but rows of constants.
fn with_rows_together(classes: Vec<usize>, branches: &[&Branch]) -> Vec<usize> {
    let reading = classes.iter().zip(branches).filter(|(_, branch)| !branch.is_row());
    let reading: IndexSet<usize> = reading.map(|(class, _)| *class).collect();
    classes.iter().map(|class| reading.get_index_of(class).unwrap_or(reading.len())).collect()
}
