//! What a pattern is told of the patterns beside it, so that it can start from their solutions.
//!
//! A pattern may leave out the solutions that agree with none of those, and need not. So the right side of
//! `?c :login "ann" OPTIONAL { ?c :boss+ ?b }` starts its recursion from one customer. This is sideways information
//! passing, as in magic sets (Bancilhon, Maier, Sagiv and Ullman, 1986).

use std::collections::BTreeMap;
use std::rc::Rc;

use crate::algebra::Variables;
use crate::branch::{Branch, Demand, Factor, Order, Step, Vars, scans};
use crate::logic::datalog::Var;
use crate::relation::{Estimate, PLANNING, PROBE};
use crate::rules::{Optimiser, lookup};

/// Only so many factors are searched for a seed.
const MOST_FACTORS: usize = 32;

#[derive(Clone, Default)]
pub(super) struct Given {
    known: Vec<Known>,
    /// The variables that are sure to be subjects or objects in the active graph.
    pub nodes: Vars,
    /// Whether the pattern's solutions will be grouped or made a set, after which no join can search them.
    pub is_sealed: bool,
}

#[derive(Clone)]
struct Known {
    factor: Rc<Factor>,
    /// For each variable that the factor always binds, what it is called here.
    names: BTreeMap<Var, Var>,
    /// How often a pattern that starts from it is evaluated: more than once if it is a row from outside.
    times: f64,
}

/// Some of the given factors, whose join binds variables that a pattern wants.
pub(super) struct Seed {
    pub factors: Vec<Factor>,
    pub estimate: Estimate,
    times: f64,
}

impl Given {
    /// The row that an `EXISTS` tests, which is one of so many.
    pub(super) fn row(row: Branch, times: f64) -> Self {
        let mut given = Self::default();
        given.add(&Factor::set(vec![row]));
        given.known.iter_mut().for_each(|known| known.times = times);
        given
    }

    pub(super) fn add(&mut self, factor: &Factor) {
        let names: BTreeMap<Var, Var> = factor.certain().into_iter().map(|var| (var, var)).collect();
        if !names.is_empty() && factor.is_repeatable() {
            self.known.push(Known { factor: Rc::new(factor.clone()), names, times: 1.0 });
        }
    }

    /// What is left for a pattern whose other variables are not those of the same names outside.
    pub(super) fn restricted(&self, visible: &Vars, variables: &Variables) -> Self {
        let (mut given, mut hidden) = (self.clone(), BTreeMap::new());
        for name in given.known.iter_mut().flat_map(|known| known.names.values_mut()).filter(|it| !visible.contains(it))
        {
            *name = *hidden.entry(*name).or_insert_with(|| variables.fresh());
        }
        Self { nodes: &self.nodes & visible, ..given }
    }

    /// The same for a pattern whose solutions go into a subquery that no join can search.
    pub(super) fn sealed(&self) -> Self {
        Self { is_sealed: true, ..self.clone() }
    }

    pub(super) fn binds(&self, var: Var) -> bool {
        self.known.iter().any(|known| known.names.values().any(|name| *name == var))
    }

    /// The cheapest way to few terms for some of `wanted`.
    pub(super) fn seed(&self, wanted: &Vars) -> Option<Seed> {
        let (mut reached, mut rest, mut near) = (wanted.clone(), Vec::from_iter(&self.known), Vec::new());
        let touches = |known: &Known, vars: &Vars| known.names.values().any(|name| vars.contains(name));
        while let Some(at) = rest.iter().position(|known| near.len() < MOST_FACTORS && touches(known, &reached)) {
            reached.extend(rest[at].names.values());
            near.push(rest.remove(at));
        }
        let factors: Vec<Factor> = near.iter().map(|known| known.instance()).collect();
        let order = Order::of(&factors);
        let best = order.best(factors.len());
        let alone = (0..factors.len()).map(|at| vec![order.first(at)]);
        let candidates = (1..=best.len()).map(|count| best[..count].to_vec()).chain(alone);
        let weight = |steps: &Vec<Step>| steps.last().map_or(0.0, |last| last.total.cost + last.total.rows * PROBE);
        let useful = candidates.filter(|steps| steps.iter().any(|step| touches(near[step.factor], wanted)));
        let steps = useful.min_by(|a, b| weight(a).total_cmp(&weight(b)))?;
        Some(Seed {
            factors: steps.iter().map(|step| factors[step.factor].clone()).collect(),
            estimate: steps.last()?.total,
            times: steps.iter().map(|step| near[step.factor].times).fold(1.0, f64::max),
        })
    }

    /// One more factor for a join, if that then costs less. Where its result stays open, what joins it can search it.
    pub(super) fn seed_for(&self, factors: &[Factor], demand: &Demand, optimiser: &Optimiser<'_>) -> Option<Factor> {
        let wanted: Vars = factors.iter().flat_map(Factor::certain).filter(|var| self.binds(*var)).collect();
        let is_bag = |factor: &Factor| demand.set || !factor.is_set || factor.is_unique();
        let is_open =
            |factor: &Factor| is_bag(factor) && (factors.len() == 1 || lookup::is_seen_through(&factor.branches));
        if wanted.is_empty()
            || (!self.is_sealed && factors.iter().all(is_open))
            || !optimiser.can_compare(factors.len())
        {
            return None;
        }
        let seed = self.seed(&wanted)?;
        let (count, times) = (factors.len(), seed.times);
        let planning = PLANNING * seed.factors.iter().map(|factor| scans(&factor.branches)).sum::<usize>() as f64;
        let mut all = factors.to_vec();
        all.push(Factor::set(optimiser.minimised(seed.branches(&wanted, optimiser))));
        let order = Order::of(&all);
        let cost = |steps: Vec<Step>| steps.last().map_or(0.0, |last| last.total.cost);
        let (seeded, plain) = (cost(order.starting_at(count, count + 1)), cost(order.best(count)));
        optimiser.pays(times * seeded + planning, plain).then(|| all.swap_remove(count))
    }
}

impl Known {
    fn instance(&self) -> Factor {
        let renamed = |branch: &Branch| {
            let terms = self.names.iter().map(|(var, name)| (*name, branch.term(*var))).collect();
            Branch { join: branch.join.clone(), terms }.instance()
        };
        Factor::set(self.factor.branches.iter().map(renamed).collect())
    }
}

impl Seed {
    /// Its terms for those of `vars` that it binds.
    pub(super) fn branches(self, vars: &Vars, optimiser: &Optimiser<'_>) -> Vec<Branch> {
        optimiser.join(self.factors, &Demand::set(vars.iter().copied()))
    }
}
