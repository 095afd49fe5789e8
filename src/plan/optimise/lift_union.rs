//! Moves unions above a join, where the other rules then leave no more tables to read than there were.
//!
//! The join of two unions is the union of the joins of their branches. That is worth it if most of those cannot
//! meet, or read the same rows. Otherwise it stays a join of unions, which grows only with their sum.

use super::containment::Contained;
use super::{Rule, distinct, templates};
use crate::plan::branch::{Branch, Vars, cost};
use crate::plan::context::{Context, Demand};
use crate::plan::join::{Factor, needed_of};

/// How many more tables a product may read than its factors, for giving PostgreSQL joins that it has statistics for.
const ALLOWANCE: usize = 1;
/// How many tables of other factors may be read again when a join is split.
const MOST_REPEATED: usize = 24;

/// Replaces one pair of factors by their product.
pub(in crate::plan) fn multiply(context: &Context<'_>, factors: &mut Vec<Factor>, demand: &Demand) -> bool {
    if !context.optimiser.is_on() {
        return false;
    }
    let vars: Vec<Vars> = factors.iter().map(Factor::vars).collect();
    let is_unit = |at: usize| matches!(&factors[at].branches[..], [only] if only.join.reads_nothing());
    let pairs = (0..factors.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
    let mut pairs: Vec<(usize, usize)> =
        pairs.filter(|(a, b)| !vars[*a].is_disjoint(&vars[*b]) || is_unit(*a) || is_unit(*b)).collect();
    pairs.sort_by_key(|(a, b)| factors[*a].branches.len() * factors[*b].branches.len());
    // Products that save a table come first, since they can make others free.
    for must_save in [true, false] {
        for (a, b) in pairs.iter().copied() {
            let needed = if demand.set { needed_of(factors, &[a, b], demand) } else { &vars[a] | &vars[b] };
            if let Some(product) = product(context, &factors[a], &factors[b], &needed, must_save) {
                context.optimiser.fired_if(Rule::LiftUnion, factors[a].branches.len() * factors[b].branches.len() > 1);
                factors[a] = product;
                factors.remove(b);
                return true;
            }
        }
    }
    false
}

fn product(context: &Context<'_>, a: &Factor, b: &Factor, needed: &Vars, must_save: bool) -> Option<Factor> {
    let is_unique = |factor: &Factor| distinct::is_set_already(context, &factor.branches);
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
    let together = cost(&a.branches) + cost(&b.branches);
    // A test that can match twice is better made by `EXISTS`, unless it costs no table.
    let most = match (must_save, is_test && !is_unique(check)) {
        (_, true) => cost(&host.branches),
        (true, false) => together.saturating_sub(1),
        (false, false) => together + ALLOWANCE,
    };
    let mut branches = Vec::new();
    let mut spent = 0;
    for own in &host.branches {
        let special = is_test.then(|| Contained::new(own.clone()));
        let products = match special
            .filter(|special| check.branches.iter().any(|general| special.is_in(general, false)))
        {
            Some(_) => vec![own.clone()],
            None => {
                let meeting: Vec<&Branch> = check.branches.iter().filter(|other| own.can_meet(other)).collect();
                (meeting.len() <= most - spent + 2 && context.optimiser.spend(meeting.len())).then_some(())?;
                // Where both repeat their solutions, the join would have the product of the repeats.
                let multiplies = |other: &Branch, product: &Branch| {
                    product.join.cost() > own.join.cost().max(other.join.cost())
                        && distinct::repeats_much(own)
                        && distinct::repeats_much(other)
                };
                let mut products = Vec::new();
                for other in meeting {
                    let product = own.product(other).and_then(|both| context.simplified(both.projected(needed)));
                    (!is_set || !product.as_ref().is_some_and(|product| multiplies(other, product))).then_some(())?;
                    products.extend(product);
                }
                if is_set { context.minimised(products) } else { products }
            }
        };
        spent += cost(&products);
        branches.extend(products);
        (spent <= most && branches.len() <= a.branches.len() + b.branches.len() + ALLOWANCE).then_some(())?;
    }
    Some(Factor { branches: if is_set { context.minimised(branches) } else { branches }, is_set })
}

/// A join as the union of `parts`, each a join, joined with `others`.
pub(in crate::plan) struct Split {
    pub parts: Vec<Vec<Factor>>,
    pub others: Vec<Factor>,
}

/// Splits a join by the shapes of a variable that it joins on, so that each part compares plain columns.
pub(in crate::plan) fn split(context: &Context<'_>, factors: &[Factor]) -> Option<Split> {
    let all: Vars = factors.iter().flat_map(Factor::vars).collect();
    all.into_iter().filter(|_| context.optimiser.is_on()).find_map(|var| {
        let var = Vars::from([var]);
        let (own, others): (Vec<&Factor>, Vec<&Factor>) = factors.iter().partition(|factor| factor.always_binds(&var));
        let branches: Vec<&Branch> = own.iter().flat_map(|factor| &factor.branches).collect();
        let classes = templates::classes(if own.len() > 1 { &branches } else { &[] }, &var);
        let count = classes.iter().max().filter(|last| **last > 0)? + 1;
        let mut others: Vec<Factor> = others.into_iter().cloned().collect();
        // The other factors go into every part if they make it small, or cost little.
        let size = |factor: &Factor| cost(&factor.branches).max(factor.branches.len());
        let repeated = (count - 1) * others.iter().map(size).sum::<usize>();
        let most = if distinct::is_anchored(context, &others) { MOST_REPEATED } else { ALLOWANCE };
        let shared = if repeated <= most { std::mem::take(&mut others) } else { Vec::new() };
        context.optimiser.spend(count * (shared.len() + 10)).then_some(())?;
        context.optimiser.fire(Rule::LiftUnion);
        let part = |class: usize| {
            let mut classes = classes.iter();
            let narrowed = own.iter().map(|factor| Factor {
                branches: factor.branches.iter().filter(|_| classes.next() == Some(&class)).cloned().collect(),
                is_set: factor.is_set,
            });
            narrowed.chain(shared.iter().cloned()).collect()
        };
        Some(Split { parts: (0..count).map(part).collect(), others })
    })
}
