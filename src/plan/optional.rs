//! `OPTIONAL` and `MINUS`.

use super::branch::{Branch, Vars, cost};
use super::context::Context;
use super::join::Test;
use super::optimise::left_join;
use super::seal::Sealing;
use crate::input::Result;
use crate::relation::{Expr, Node, Op, Outer};

impl Context<'_> {
    pub(super) fn left_join(&self, left: Vec<Branch>, right: &[Branch], test: &Test<'_>) -> Result<Vec<Branch>> {
        if left.is_empty() || right.is_empty() {
            test(&Branch::default())?;
            return Ok(left);
        }
        let meeting =
            |branch: &Branch| right.iter().filter(|other| branch.can_meet(other)).cloned().collect::<Vec<_>>();
        let mut done = Vec::new();
        let mut rest = Vec::new();
        for branch in left {
            match meeting(&branch).as_slice() {
                [] => done.push(branch),
                [only] if let Some(merged) = left_join::same_row(self, &branch, only, test)? => done.push(merged),
                _ => rest.push(branch),
            }
        }
        let repeated: usize = rest.iter().map(|branch| cost(&meeting(branch))).sum();
        if repeated > 2 * cost(right) + 2 {
            rest = vec![self.single(rest, &right.iter().collect::<Vec<_>>())];
        }
        for branch in rest {
            done.push(self.outer_join(&branch, meeting(&branch), test)?);
        }
        Ok(done)
    }

    fn outer_join(&self, left: &Branch, right: Vec<Branch>, test: &Test<'_>) -> Result<Branch> {
        if let [only] = right.as_slice()
            && let Some(direct) = left_join::one_table(self, left, only, test)?
        {
            return Ok(direct);
        }
        let certain: Vars = super::branch::vars_of(&right)
            .into_iter()
            .filter(|var| right.iter().all(|b| b.always_binds(*var)))
            .collect();
        let sealed = self.seal(right, Sealing { optional: true, partners: &[left], ..Sealing::default() });
        // Inside the join's condition, the row is there.
        let mut matched = sealed.clone();
        matched
            .terms
            .iter_mut()
            .filter(|(var, _)| certain.contains(var))
            .for_each(|(_, symbol)| *symbol = symbol.assumed_bound());
        let Some(on) = conditions(left, &matched, test)? else { return Ok(left.clone()) };
        let mut joined = extended(left, &sealed);
        joined.join.outer.extend(sealed.join.inputs.into_iter().map(|input| Outer { input, on: on.clone() }));
        Ok(joined)
    }

    pub(super) fn minus(&self, mut left: Vec<Branch>, right: &[Branch], ignored: &Vars) -> Vec<Branch> {
        // Each branch gets a copy of the test, which would multiply where tests are nested.
        let is_subquery =
            |filter: &Expr| filter.operands_of(&Op::Not).is_some_and(|not| matches!(not[0].node(), Node::Exists(_)));
        let is_nested = right.iter().flat_map(|other| &other.join.filters).any(is_subquery);
        if left.len() > if is_nested { 1 } else { 4 } {
            left = vec![self.single(left, &[])];
        }
        let without_matches = |branch: Branch| {
            let mut tests = Vec::new();
            for other in right.iter().filter(|other| branch.can_meet(other)) {
                let other = other.instance(&self.aliases);
                let shared = other.terms.iter().filter(|(var, _)| !ignored.contains(var));
                let overlap =
                    Expr::or(shared.map(|(var, theirs)| Expr::and([branch.term(*var).bound(), theirs.bound()])));
                let matches = Expr::and([branch.compatibility(&other), overlap]);
                tests.extend(other.filtered(&matches).map(|other| Expr::exists(other.join).negated()));
            }
            branch.filtered(&Expr::and(tests))
        };
        left.into_iter().filter_map(without_matches).collect()
    }
}

/// What a row of `right` must meet, its own filters included, to extend one of `left`. `None` if it never can.
pub(super) fn conditions(left: &Branch, right: &Branch, test: &Test<'_>) -> Result<Option<Vec<Expr>>> {
    let Some(both) = Branch::row(left.terms.clone()).product(right) else { return Ok(None) };
    let test = test(&both)?;
    Ok(both.filtered(&test).map(|both| both.join.filters))
}

/// The left branch with the terms of the right one, which must be unbound where that has no match.
pub(super) fn extended(left: &Branch, right: &Branch) -> Branch {
    let mut joined = left.clone();
    for (var, symbol) in &right.terms {
        joined.terms.insert(*var, left.term(*var).or(symbol));
    }
    joined
}
