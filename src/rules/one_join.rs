//! The rules for one join: to make its factors smaller and fewer, and then to choose how they meet.

use super::lift_union::Split;
use super::{Optimiser, Rule, containment, disjoint, distinct, lift_union, lookup, push_down, templates};
use crate::branch::{
    Branch, Condition, Demand, Factor, Order, are_connected, estimate, needed_of, project, size, starts_small, vars_in,
};
use crate::input::Result;
use crate::relation::Expr;

/// Replaces some factors by fewer.
type Reduce = fn(&Optimiser<'_>, &mut Vec<Factor>, &Demand) -> bool;

const RULES: [(Rule, Reduce); 3] = [
    (Rule::Containment, containment::drop_implied),
    (Rule::PushDown, push_down::values),
    (Rule::LiftUnion, lift_union::multiply),
];

impl Optimiser<'_> {
    /// The join of factors under filters. `seed` sees the factors once the rules have reduced them, and may give one more
    /// that only rules solutions out.
    pub(crate) fn filtered_join(
        &self,
        mut factors: Vec<Factor>,
        conditions: &[Condition<'_>],
        demand: &Demand,
        seed: &dyn Fn(&[Factor]) -> Option<Factor>,
    ) -> Result<Vec<Branch>> {
        let pending = push_down::filters(self, &mut factors, conditions)?;
        let wanted = demand.with(pending.iter().flat_map(|condition| condition.vars.iter().copied()));
        self.reduce(&mut factors, &wanted);
        if let Some(seed) = seed(&factors) {
            factors.push(seed);
            self.reduce(&mut factors, &wanted);
        }
        let mut branches = self.join_reduced(factors, &wanted);
        if pending.iter().any(|condition| !condition.is_cheap) {
            branches = self.few(branches);
        }
        for condition in pending {
            branches = condition.apply(branches)?;
        }
        Ok(branches.into_iter().filter_map(|branch| self.simplified(branch.projected(&demand.vars))).collect())
    }

    /// The join of factors, over the variables that are demanded.
    pub(crate) fn join(&self, mut factors: Vec<Factor>, demand: &Demand) -> Vec<Branch> {
        self.reduce(&mut factors, demand);
        let branches = self.join_reduced(factors, demand).into_iter();
        branches.filter_map(|branch| self.simplified(branch.projected(&demand.vars))).collect()
    }

    pub(crate) fn reduce(&self, factors: &mut Vec<Factor>, demand: &Demand) {
        for factor in factors.iter_mut() {
            let is_one_row = factor.branches.len() == 1 && factor.reads_nothing();
            factor.is_set |= demand.set || is_one_row;
        }
        self.fires(Rule::Disjointness, || disjoint::prune(self, factors));
        loop {
            self.fires(Rule::Templates, || templates::prune(factors));
            if factors.iter().any(|factor| factor.branches.is_empty()) {
                return *factors = vec![Factor::bag(Vec::new())];
            }
            self.tidy(factors, demand);
            let is_open = factors.len() > 1 && self.can_compare(factors.len());
            if !is_open || !RULES.iter().any(|(rule, reduce)| self.fires(*rule, || reduce(self, factors, demand))) {
                return;
            }
        }
    }

    fn join_reduced(&self, mut factors: Vec<Factor>, demand: &Demand) -> Vec<Branch> {
        self.fires(Rule::JoinOrder, || lookup::hide_values(&mut factors));
        if factors.len() > 1 && self.fires(Rule::Lookup, || lookup::search(self, &mut factors, demand)) {
            return self.join(factors, demand);
        }
        let Some(Split { parts, mut others }) = self.tries(Rule::LiftUnion, || lift_union::split(self, &factors))
        else {
            return self.assemble(factors, demand);
        };
        let wanted = demand.with(vars_in(&others));
        let branches = parts.into_iter().flat_map(|part| self.join(part, &wanted)).collect();
        if others.is_empty() {
            return branches;
        }
        others.push(Factor::bag(branches));
        self.join(others, demand)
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
        let checks = self.tries(Rule::Distinct, || distinct::take_tests(self, &mut factors)).unwrap_or_default();
        // A union that was not worth searching is read whole, and its repeats would multiply those of the others.
        for at in 0..factors.len() {
            let Factor { branches, is_set } = &factors[at];
            if factors.len() > 1 && *is_set && branches.len() > 1 && branches.iter().any(Branch::repeats_much) {
                let branches = std::mem::take(&mut factors[at].branches);
                let partners: Vec<&Branch> = factors.iter().flat_map(|factor| &factor.branches).collect();
                factors[at].branches = self.distinct_for(branches, &partners);
            }
        }
        // Duplicates are best removed early, unless the join starts from few rows: then indexes must reach every table.
        let late = factors.len() == 1 || (self.allows(Rule::Distinct) && starts_small(&factors, self.tuning.margin));
        let (sets, mut rest): (Vec<Factor>, Vec<Factor>) = factors.into_iter().partition(|factor| factor.is_set);
        let is_unique = |factor: &Factor| self.allows(Rule::Distinct) && factor.is_unique();
        if demand.set && late {
            rest.extend(sets);
        } else if late && !sets.iter().all(is_unique) && are_connected(sets.iter().map(Factor::vars).collect()) {
            let (inner, others): (Vec<_>, Vec<_>) =
                checks.into_iter().partition(|check| check.vars().is_subset(&vars_in(&sets)));
            let product = self.checked(self.product(sets), &inner);
            let partners: Vec<&Branch> = rest.iter().flat_map(|factor| &factor.branches).collect();
            let product = Factor::bag(self.distinct_for(product, &partners));
            rest.push(product);
            return self.checked(self.product(rest), &others);
        } else {
            for (at, factor) in sets.iter().enumerate() {
                let others = sets
                    .iter()
                    .enumerate()
                    .filter(|(position, _)| *position != at)
                    .map(|(_, other)| other)
                    .chain(&rest);
                let partners: Vec<&Branch> = others.flat_map(|other| &other.branches).collect();
                let is_plain = demand.set && factor.branches.len() == 1 && self.allows(Rule::Distinct);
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
        if factors.iter().any(|factor| factor.branches.is_empty()) {
            return Vec::new();
        }
        let order = self.tries(Rule::JoinOrder, || self.order_for_postgres(&factors));
        let is_fixed = order.is_some();
        let mut product = Branch::default();
        for at in order.unwrap_or_else(|| (0..factors.len()).collect()) {
            let others = factors.iter().enumerate().filter(|(position, _)| *position != at);
            let partners: Vec<&Branch> = others.flat_map(|(_, other)| &other.branches).collect();
            let next = self.single(factors[at].branches.clone(), &partners);
            if is_fixed && product.join.inputs.len() > 1 && !lookup::is_seen_through(&factors[at].branches) {
                product = product.with_columns(&[]).0;
            }
            let Some(longer) = product.product(&next) else { return Vec::new() };
            product = longer;
        }
        Vec::from_iter(self.simplified(product))
    }

    /// The order to hold PostgreSQL to, where so many factors are large unions or sets that it could only guess.
    fn order_for_postgres(&self, factors: &[Factor]) -> Option<Vec<usize>> {
        const FEWEST_UNKNOWN: usize = 3;
        let is_unknown = |factor: &&Factor| {
            !lookup::is_seen_through(&factor.branches) && estimate(&factor.branches).rows > self.tuning.few_rows
        };
        // Where all share a variable, no order has a product.
        let is_star = factors.iter().map(Factor::vars).reduce(|a, b| &a & &b).is_some_and(|shared| !shared.is_empty());
        if is_star || factors.iter().filter(is_unknown).count() < FEWEST_UNKNOWN || !self.can_compare(factors.len()) {
            return None;
        }
        Some(Order::of(factors).best(factors.len()).iter().map(|step| step.factor).collect())
    }

    /// Keeps the solutions that each of `checks` has a match for.
    fn checked(&self, mut branches: Vec<Branch>, checks: &[Factor]) -> Vec<Branch> {
        let repeated =
            checks.iter().map(|check| size(&check.branches)).sum::<usize>() * branches.len().saturating_sub(1);
        if repeated > self.tuning.shared_scans && branches.len() > 1 {
            branches = vec![self.single(branches, &[])];
        }
        let check = |branch: Branch, check: &Factor| {
            let exists = self.has_match(&branch, &check.branches);
            branch.filtered(&exists)
        };
        branches.into_iter().filter_map(|branch| checks.iter().try_fold(branch, check)).collect()
    }

    /// Whether a row of `branch` is compatible with some solution of `others`.
    pub(crate) fn has_match(&self, branch: &Branch, others: &[Branch]) -> Expr {
        let meeting: Vec<Branch> = others.iter().filter(|other| branch.can_meet(other)).cloned().collect();
        if meeting.iter().all(|other| other.join.reads_nothing()) && meeting.len() <= push_down::MOST_VALUES {
            return Expr::or(
                meeting
                    .iter()
                    .map(|row| Expr::and(row.join.filters.iter().cloned().chain([branch.compatibility(row)]))),
            );
        }
        let other = self.single(meeting, &[branch]).instance();
        let compatible = branch.compatibility(&other);
        other.filtered(&compatible).map_or_else(|| Expr::bool(false), |other| Expr::exists(other.join))
    }
}
