//! `OPTIONAL` and `MINUS`. The right side of each is given the left.

use super::given::Given;
use super::pattern::{demands, nodes};
use super::planner::Planner;
use super::scope::Scope;
use crate::algebra::{Expression, Pattern};
use crate::branch::{Branch, Demand, Factor, Sealing, Test, overlap, size, vars_of};
use crate::input::Result;
use crate::relation::{Expr, Outer};
use crate::rules::{Rule, left_join, lookup};

impl Planner<'_> {
    pub(super) fn optional(
        &self,
        [left, right]: [&Pattern; 2],
        filters: &[Expression],
        scope: &Scope,
        given: &Given,
        demand: &Demand,
    ) -> Result<Vec<Branch>> {
        // Where repeats do not matter, a right side that binds nothing of interest changes nothing.
        let is_idle = demand.set && (&right.possible - &left.certain).is_disjoint(&demand.vars);
        let conditions: Vec<_> = filters.iter().map(|filter| self.condition(filter, scope)).collect();
        let wanted = demand.with(conditions.iter().flat_map(|condition| condition.vars.iter().copied()));
        let demands = demands([left, right].into_iter(), &wanted);
        let solutions = Factor::bag(self.pattern(left, scope, given, &demands[0])?);
        let joined = if self.optimiser.fires(Rule::LeftJoin, || is_idle) {
            solutions.branches
        } else {
            let matches = self.pattern(right, scope, &self.given_left(left, &solutions, scope, given), &demands[1])?;
            let test =
                |both: &Branch| Ok(Expr::and(conditions.iter().map(|it| (it.test)(both)).collect::<Result<Vec<_>>>()?));
            self.left_join(solutions.branches, &matches, &test)?
        };
        Ok(joined.into_iter().filter_map(|branch| self.optimiser.simplified(branch.projected(&demand.vars))).collect())
    }

    /// What the right side may rely on. Of what is given to both, that is only what the left side is sure to meet.
    fn given_left(&self, left: &Pattern, solutions: &Factor, scope: &Scope, given: &Given) -> Given {
        let mut given = given.restricted(&left.certain, self.variables);
        given.add(solutions);
        given.nodes.extend(nodes(left, scope));
        given.is_sealed = false;
        given
    }

    pub(super) fn left_join(&self, left: Vec<Branch>, right: &[Branch], test: &Test<'_>) -> Result<Vec<Branch>> {
        if left.is_empty() || right.is_empty() {
            test(&Branch::default())?;
            return Ok(left);
        }
        let shared = &vars_of(&left) & &vars_of(right);
        let index = overlap::Index::new(right, &shared);
        let meeting = |branch: &Branch| index.meeting(branch).cloned().collect::<Vec<_>>();
        let (mut done, mut rest, mut repeated) = (Vec::new(), Vec::new(), 0);
        for branch in left {
            match meeting(&branch).as_slice() {
                [] => done.push(branch),
                rows if let Some(joined) = left_join::known_matches(self.optimiser, &branch, rows, test)? => {
                    done.extend(joined)
                }
                [only] if let Some(merged) = left_join::same_row(self.optimiser, &branch, only, test)? => {
                    done.push(merged)
                }
                others => {
                    repeated += size(others);
                    rest.push(branch);
                }
            }
        }
        if repeated > 2 * size(right) + 2
            || rest.len() > self.optimiser.tuning.arms_in_a_group
            || (rest.len() > 1 && !right.iter().all(|it| it.join.is_repeatable()))
        {
            rest = vec![self.optimiser.single(rest, &right.iter().collect::<Vec<_>>())];
        }
        for branch in rest {
            done.push(self.outer_join(&branch, Factor::bag(meeting(&branch)), test)?);
        }
        Ok(done)
    }

    fn outer_join(&self, left: &Branch, right: Factor, test: &Test<'_>) -> Result<Branch> {
        let (certain, how) = (right.certain(), Sealing { optional: true, ..Sealing::default() });
        let sealed = if self.optimiser.fires(Rule::Lookup, || lookup::pays_for(self.optimiser, left, &right)) {
            lookup::searched_for(self.optimiser, left, &right, how)
        } else if let [only] = right.branches.as_slice()
            && let Some(direct) = left_join::one_table(self.optimiser, left, only, test)?
        {
            return Ok(direct);
        } else {
            self.optimiser.seal(right.branches, how.beside(&[left]))
        };
        // Inside the join's condition, the row is there.
        let mut matched = sealed.clone();
        for (_, symbol) in matched.terms.iter_mut().filter(|(var, _)| certain.contains(var)) {
            *symbol = symbol.assumed_bound();
        }
        let Some(on) = left_join::conditions(left, &matched, test)? else { return Ok(left.clone()) };
        let mut joined = left.extended(&sealed);
        joined.join.outer.extend(sealed.join.inputs.into_iter().map(|input| Outer { input, on: on.clone() }));
        Ok(joined)
    }

    pub(super) fn minus(
        &self,
        [left, right]: [&Pattern; 2],
        scope: &Scope,
        given: &Given,
        demand: &Demand,
    ) -> Result<Vec<Branch>> {
        let solutions = Factor::bag(self.pattern(left, scope, given, &demand.with(right.mentioned.iter().copied()))?);
        let given = self.given_left(left, &solutions, scope, given);
        let right = self.pattern(right, scope, &given, &Demand::set(&left.mentioned | &demand.vars))?;
        let right = self.optimiser.listed(right, &Vec::from_iter(&solutions.branches));
        // Each branch gets a copy of the test, which would multiply where tests are nested.
        let is_nested =
            |other: &Branch| other.join.filters.iter().any(Expr::has_subquery) || !other.join.is_repeatable();
        let mut left = self.optimiser.few(solutions.branches);
        if left.len() > 1 && right.iter().any(is_nested) {
            left = vec![self.optimiser.single(left, &[])];
        }
        let without_matches = |branch: Branch| {
            let mut tests = Vec::new();
            for other in right.iter().filter(|other| branch.can_meet(other)).map(Branch::instance) {
                let shared = other.terms.iter().filter(|(var, _)| Some(**var) != scope.graph_var());
                let overlap =
                    Expr::or(shared.map(|(var, theirs)| Expr::and([branch.term(*var).bound(), theirs.bound()])));
                let matches = Expr::and([branch.compatibility(&other), overlap]);
                tests.extend(other.filtered(&matches).map(|other| Expr::exists(other.join).negated()));
            }
            branch.filtered(&Expr::and(tests))
        };
        Ok(left.into_iter().filter_map(without_matches).collect())
    }
}
