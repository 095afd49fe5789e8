//! Joins the solutions of several patterns, and filters them.

use super::branch::{Branch, Vars, cost, project, vars_of};
use super::context::{Context, Demand};
use super::optimise::lift_union::Split;
use super::optimise::{containment, disjoint, distinct, lift_union, push_down, search, templates};
use crate::input::Result;
use crate::relation::Expr;

/// One operand of a join.
#[derive(Clone, Debug)]
pub(super) struct Factor {
    pub branches: Vec<Branch>,
    /// Whether each solution counts once, however often the branches give it.
    pub is_set: bool,
}

impl Factor {
    pub(super) fn set(branches: Vec<Branch>) -> Self {
        Self { branches, is_set: true }
    }

    pub(super) fn bag(branches: Vec<Branch>) -> Self {
        Self { branches, is_set: false }
    }

    pub(super) fn vars(&self) -> Vars {
        vars_of(&self.branches)
    }

    pub(super) fn always_binds(&self, vars: &Vars) -> bool {
        self.branches.iter().all(|branch| vars.iter().all(|var| branch.always_binds(*var)))
    }
}

/// The condition that a row of a branch must meet.
pub(super) type Test<'a> = dyn Fn(&Branch) -> Result<Expr> + 'a;

/// A filter on the solutions of a join.
pub(super) struct Condition<'a> {
    pub vars: Vars,
    /// Whether it is cheap enough to be repeated in every branch that binds its variables.
    pub is_cheap: bool,
    pub test: Box<Test<'a>>,
}

impl Context<'_> {
    pub(super) fn join(
        &self,
        mut factors: Vec<Factor>,
        conditions: &[Condition<'_>],
        demand: &Demand,
    ) -> Result<Vec<Branch>> {
        factors.iter_mut().for_each(|factor| factor.is_set |= demand.set);
        let pending = push_down::filters(self, &mut factors, conditions)?;
        let wanted = demand.with(pending.iter().flat_map(|condition| condition.vars.iter().copied()));
        let mut branches = self.join_factors(factors, &wanted);
        if branches.len() > 4 && pending.iter().any(|condition| !condition.is_cheap) {
            branches = vec![self.single(branches, &[])];
        }
        for condition in pending {
            branches = self.filter(branches, condition)?;
        }
        Ok(branches.into_iter().filter_map(|branch| self.simplified(branch.projected(&demand.vars))).collect())
    }

    pub(super) fn filter(&self, branches: Vec<Branch>, condition: &Condition<'_>) -> Result<Vec<Branch>> {
        if branches.is_empty() {
            // What is refused must not depend on the mappings.
            (condition.test)(&Branch::default())?;
        }
        let filtered = branches.into_iter().map(|branch| (condition.test)(&branch).map(|test| branch.filtered(&test)));
        filtered.filter_map(Result::transpose).collect()
    }

    pub(super) fn join_factors(&self, mut factors: Vec<Factor>, demand: &Demand) -> Vec<Branch> {
        disjoint::prune(self, &mut factors);
        loop {
            templates::prune(self, &mut factors);
            if factors.iter().any(|factor| factor.branches.is_empty()) {
                return Vec::new();
            }
            self.tidy(&mut factors, demand);
            if !self.optimiser.can_compare(factors.len()) {
                break;
            }
            if let Some(joined) = super::optimise::sideways::join(self, &factors, demand) {
                return joined;
            }
            let changed = containment::drop_implied(self, &mut factors)
                || push_down::values(self, &mut factors)
                || lift_union::multiply(self, &mut factors, demand)
                || search::join(self, &mut factors, demand).is_some();
            if !changed {
                break;
            }
        }
        let Some(Split { parts, mut others }) = lift_union::split(self, &factors) else {
            return self.assemble(factors, demand);
        };
        let wanted = demand.with(vars_in(&others));
        let branches = parts.into_iter().flat_map(|part| self.join_factors(part, &wanted)).collect();
        if others.is_empty() {
            return branches;
        }
        others.push(Factor { branches, is_set: demand.set });
        self.join_factors(others, demand)
    }

    /// Drops the variables that nothing needs, where that changes no count, and the branches that add nothing.
    fn tidy(&self, factors: &mut [Factor], demand: &Demand) {
        for at in 0..factors.len() {
            let needed = needed_of(factors, &[at], demand);
            let Factor { branches, is_set } = &mut factors[at];
            let droppable = demand.set || !*is_set;
            if droppable && branches.iter().any(|branch| branch.terms.keys().any(|var| !needed.contains(var))) {
                let projected = project(std::mem::take(branches), &needed);
                *branches = if *is_set { self.minimised(projected) } else { projected };
            }
        }
    }

    fn assemble(&self, mut factors: Vec<Factor>, demand: &Demand) -> Vec<Branch> {
        let checks = distinct::semi_joins(self, &mut factors);
        // Duplicates are best removed early, unless the join starts from few rows: then indexes must reach every table.
        let late = factors.len() == 1 || distinct::is_anchored(self, &factors);
        let (sets, mut rest): (Vec<Factor>, Vec<Factor>) = factors.into_iter().partition(|factor| factor.is_set);
        let is_unique = |factor: &Factor| distinct::is_set_already(self, &factor.branches);
        if demand.set && late {
            rest.extend(sets);
        } else if late && !sets.iter().all(is_unique) && !sets.is_empty() {
            let (own, others): (Vec<_>, Vec<_>) =
                checks.into_iter().partition(|check| check.vars().is_subset(&vars_in(&sets)));
            let product = self.checked(self.product(sets), &own);
            let partners: Vec<&Branch> = rest.iter().flat_map(|factor| &factor.branches).collect();
            let product = Factor::bag(self.distinct_for(product, &partners));
            rest.push(product);
            return self.checked(self.product(rest), &others);
        } else {
            for (at, factor) in sets.iter().enumerate() {
                let others = sets.iter().enumerate().filter(|(own, _)| *own != at).map(|(_, other)| other).chain(&rest);
                let partners: Vec<&Branch> = others.flat_map(|other| &other.branches).collect();
                let is_plain = demand.set && factor.branches.len() == 1 && self.optimiser.is_on();
                let branches = if is_plain {
                    factor.branches.clone()
                } else {
                    self.distinct_for(factor.branches.clone(), &partners)
                };
                rest.insert(at, Factor::bag(branches));
            }
        }
        self.checked(self.product(rest), &checks)
    }

    /// The join of factors, counted as bags. Each with several branches becomes a subquery, unless it is alone.
    fn product(&self, mut factors: Vec<Factor>) -> Vec<Branch> {
        if factors.len() == 1 {
            return factors.swap_remove(0).branches;
        }
        let sealed = factors.iter().enumerate().map(|(at, factor)| {
            let others = factors.iter().enumerate().filter(|(own, _)| *own != at);
            self.single(factor.branches.clone(), &others.flat_map(|(_, other)| &other.branches).collect::<Vec<_>>())
        });
        let sealed: Vec<Branch> = sealed.collect();
        if factors.iter().any(|factor| factor.branches.is_empty()) {
            return Vec::new();
        }
        Vec::from_iter(
            sealed
                .iter()
                .try_fold(Branch::default(), |product, next| product.product(next))
                .and_then(|all| self.simplified(all)),
        )
    }

    /// Keeps the solutions that each of `checks` has a match for.
    fn checked(&self, mut branches: Vec<Branch>, checks: &[Factor]) -> Vec<Branch> {
        let repeated =
            checks.iter().map(|check| cost(&check.branches)).sum::<usize>() * branches.len().saturating_sub(1);
        if repeated > 8 {
            branches = vec![self.single(branches, &[])];
        }
        let check = |branch: Branch, check: &Factor| {
            let exists = self.has_match(&branch, &check.branches);
            branch.filtered(&exists)
        };
        branches.into_iter().filter_map(|branch| checks.iter().try_fold(branch, check)).collect()
    }

    /// Whether a row of `branch` is compatible with some solution of `others`.
    pub(super) fn has_match(&self, branch: &Branch, others: &[Branch]) -> Expr {
        let meeting: Vec<Branch> = others.iter().filter(|other| branch.can_meet(other)).cloned().collect();
        if meeting.iter().all(|other| other.join.reads_nothing()) && meeting.len() <= push_down::MOST_VALUES {
            return Expr::or(
                meeting
                    .iter()
                    .map(|row| Expr::and(row.join.filters.iter().cloned().chain([branch.compatibility(row)]))),
            );
        }
        let other = self.single(meeting, &[branch]).instance(&self.aliases);
        let compatible = branch.compatibility(&other);
        other.filtered(&compatible).map_or_else(|| Expr::bool(false), |other| Expr::exists(other.join))
    }
}

fn vars_in(factors: &[Factor]) -> Vars {
    factors.iter().flat_map(Factor::vars).collect()
}

/// The variables that are needed beyond the factors at `own`.
pub(super) fn needed_of(factors: &[Factor], own: &[usize], demand: &Demand) -> Vars {
    let others = factors.iter().enumerate().filter(|(at, _)| !own.contains(at));
    others.flat_map(|(_, factor)| factor.vars()).chain(demand.vars.iter().copied()).collect()
}
