//! The order in which the factors of a join are best taken, and what that costs.
//!
//! PostgreSQL orders the tables of one branch itself, but knows nothing of a union. So factors are ordered here,
//! greedily: from a small one, always on to the one that leaves the fewest rows. Each is either read whole, or searched
//! for each row so far. For `?c :login "ann" ; :remark ?r`, the one customer comes first, and the remarks cost one probe.

use std::cell::RefCell;
use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::{Branch, Factor, Vars, overlap, stored_values};
use crate::logic::datalog::Var;
use crate::relation::{Estimate, PROBE};
use crate::term::Symbol;

/// So many of the smallest factors are tried as the first.
const STARTS: usize = 3;
/// A product is a disaster where an estimate was too low, so its rows count for so many more.
const PRODUCT_PENALTY: f64 = 10.0;

pub(crate) fn estimate(branches: &[Branch]) -> Estimate {
    branches.iter().map(|branch| branch.join.estimate()).sum()
}

/// What it costs to find the solutions that have given terms for `bound`.
///
/// A term has one form, and the branches of other forms are passed over after one test.
pub(crate) fn probe(branches: &[Branch], bound: &Vars) -> f64 {
    let (rows, branches): (Vec<&Branch>, Vec<&Branch>) = branches.iter().partition(|branch| branch.is_row());
    let cost = |branch: &Branch| {
        if branch.join.inputs.iter().all(|input| input.source.as_rows().is_some()) {
            return 1.0;
        }
        let shapes = bound.iter().filter_map(|var| branch.terms.get(var)?.as_shape());
        branch.join.estimate_given(shapes.flat_map(|shape| shape.determined_values())).cost
    };
    // The forms that have the most rows are those that are asked for most.
    let (mut weighed, mut all) = (0.0, 0.0);
    for group in overlap::by_forms(&branches, bound) {
        let rows: f64 = group.iter().map(|at| branches[*at].join.estimate().rows).sum();
        weighed += rows * group.iter().map(|at| cost(branches[*at])).sum::<f64>();
        all += rows;
    }
    (branches.len() + rows.len().isqrt()) as f64 + weighed / all.max(1.0)
}

/// A factor's estimate, and how many terms each of the variables has that it always binds.
struct Size {
    estimate: Estimate,
    terms: BTreeMap<Var, f64>,
}

impl Size {
    fn of(factor: &Factor) -> Self {
        let estimates: Vec<Estimate> = factor.branches.iter().map(|branch| branch.join.estimate()).collect();
        let in_branch = |at: usize, var: Var| {
            let Branch { join, terms } = &factor.branches[at];
            let shapes = terms.get(&var).into_iter().flat_map(Symbol::shapes);
            let counts = shapes.map(|shape| shape.holes().map(|hole| join.values(&hole.value)).product::<f64>());
            counts.sum::<f64>().min(estimates[at].rows)
        };
        // Branches of one form are taken to be about the same things.
        let in_all = |var: Var| {
            let groups = overlap::by_forms(&factor.branches, &Vars::from([var]));
            groups.iter().map(|group| group.iter().map(|at| in_branch(*at, var)).fold(1.0, f64::max)).sum()
        };
        let terms = factor.certain().into_iter().map(|var| (var, in_all(var))).collect();
        Self { terms, estimate: estimates.into_iter().sum() }
    }
}

/// One factor, as it is joined with those before it.
#[derive(Clone, Debug)]
pub(crate) struct Step {
    /// Its position among the factors.
    pub factor: usize,
    /// The cost of reading it whole.
    pub scanning: f64,
    /// The cost of searching it for each row so far, if it shares a variable with those.
    pub searching: Option<f64>,
    /// The rows and the cost of the join up to here.
    pub total: Estimate,
}

/// Orders any of some factors.
pub(crate) struct Order<'a> {
    factors: &'a [Factor],
    sizes: Vec<Size>,
    probes: RefCell<FxHashMap<(usize, Vars), f64>>,
}

impl<'a> Order<'a> {
    pub(crate) fn of(factors: &'a [Factor]) -> Self {
        let (mut sizes, values): (Vec<Size>, _) = (factors.iter().map(Size::of).collect(), stored_values(factors));
        let counts = sizes.iter_mut().flat_map(|size| &mut size.terms).filter(|(var, _)| values.contains(var));
        counts.for_each(|(_, count)| *count = count.sqrt());
        Self { factors, sizes, probes: RefCell::default() }
    }

    /// The cheapest order that was found for the first `count` factors.
    pub(crate) fn best(&self, count: usize) -> Vec<Step> {
        let mut starts: Vec<usize> = (0..count).collect();
        starts.sort_by(|a, b| self.sizes[*a].estimate.rows.total_cmp(&self.sizes[*b].estimate.rows));
        let cost = |steps: &Vec<Step>| steps.last().map_or(0.0, |last| last.total.cost);
        let orders = starts.into_iter().take(STARTS).map(|start| self.starting_at(start, count));
        orders.min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or_default()
    }

    /// The order of the first `count` factors that starts with this one.
    pub(crate) fn starting_at(&self, start: usize, count: usize) -> Vec<Step> {
        let (mut total, mut terms) = (Estimate { rows: 1.0, cost: 0.0 }, BTreeMap::new());
        let (mut rest, mut steps): (Vec<usize>, _) = ((0..count).collect(), Vec::new());
        let mut next = Some(start);
        while let Some(factor) = next {
            let size = &self.sizes[factor];
            let bound: Vars = size.terms.keys().filter(|var| terms.contains_key(*var)).copied().collect();
            let searching = (!bound.is_empty()).then(|| total.rows * self.probe(factor, bound));
            let rows = joined_rows(total.rows, &terms, size);
            total = Estimate { rows, cost: total.cost + size.estimate.cost.min(searching.unwrap_or(f64::MAX)) + rows };
            for (var, count) in &size.terms {
                terms.entry(*var).and_modify(|known: &mut f64| *known = known.min(*count)).or_insert(*count);
            }
            terms.values_mut().for_each(|count| *count = count.min(rows));
            steps.push(Step { factor, scanning: size.estimate.cost, searching, total });
            rest.retain(|other| *other != factor);
            let weight = |at: &usize| {
                let is_joined = self.sizes[*at].terms.keys().any(|var| terms.contains_key(var));
                joined_rows(rows, &terms, &self.sizes[*at]) * if is_joined { 1.0 } else { PRODUCT_PENALTY }
            };
            next = rest.iter().copied().min_by(|a, b| weight(a).total_cmp(&weight(b)));
        }
        steps
    }

    /// A factor as the first.
    pub(crate) fn first(&self, factor: usize) -> Step {
        let Estimate { rows, cost } = self.sizes[factor].estimate;
        Step { factor, scanning: cost, searching: None, total: Estimate { rows, cost: cost + rows } }
    }

    fn probe(&self, factor: usize, bound: Vars) -> f64 {
        let mut probes = self.probes.borrow_mut();
        *probes.entry((factor, bound)).or_insert_with_key(|(_, bound)| probe(&self.factors[factor].branches, bound))
    }
}

/// The rows of the join of so many `rows`, whose variables have so many `terms`, with a factor.
fn joined_rows(rows: f64, terms: &BTreeMap<Var, f64>, size: &Size) -> f64 {
    let mut divisors: Vec<f64> =
        size.terms.iter().filter_map(|(var, count)| Some(count.max(*terms.get(var)?))).collect();
    divisors.sort_by(|a, b| b.total_cmp(a));
    // Variables are rarely independent, so each further one counts for less.
    let divisor: f64 = divisors.iter().zip(0..).map(|(count, rank)| count.max(1.0).powf(0.5f64.powi(rank))).product();
    let joined = rows * size.estimate.rows / divisor;
    let is_test = !divisors.is_empty() && divisors.len() == size.terms.len();
    joined.clamp(1.0, if is_test { rows.max(1.0) } else { 1e30 })
}

/// Whether some factor has so few rows that indexes are the way to the others.
pub(crate) fn starts_small(factors: &[Factor], margin: f64) -> bool {
    let sizes = factors.iter().filter(|factor| !factor.vars().is_empty()).map(|factor| estimate(&factor.branches));
    let (fewest, most) = sizes.fold((f64::MAX, 0.0f64), |(fewest, most), it| (fewest.min(it.rows), most.max(it.cost)));
    fewest * PROBE * margin < most
}
