//! Moves filters, `VALUES` and `LIMIT` into the branches that they are about.
//!
//! There a variable has one shape, so a test becomes one on a typed column, or drops the branch. A filter may go
//! into any factor that binds its variables in every solution, since a join never changes a bound variable.

use super::Rule;
use crate::input::Result;
use crate::plan::branch::{Branch, Vars, vars_of};
use crate::plan::context::Context;
use crate::plan::join::{Condition, Factor};
use crate::plan::select::Sequence;
use crate::relation::Sort;

/// More rows of constants than this are joined as a table, and not tested as a list.
pub(in crate::plan) const MOST_VALUES: usize = 2000;
/// The most tests that a list of constants may become, over all branches.
const MOST_TESTS: usize = 20_000;
/// Sorting each branch pays only for so few rows.
const MOST_TOP_ROWS: usize = 10_000;

/// Applies the conditions that it can, and gives back the others.
pub(in crate::plan) fn filters<'a, 'c>(
    context: &Context<'_>,
    factors: &mut [Factor],
    conditions: &'a [Condition<'c>],
) -> Result<Vec<&'a Condition<'c>>> {
    let mut pending = Vec::new();
    let all: Vars = factors.iter().flat_map(Factor::vars).collect();
    for condition in conditions {
        let vars = &condition.vars & &all;
        let mut is_applied = false;
        for factor in factors
            .iter_mut()
            .filter(|factor| context.optimiser.is_on() && condition.is_cheap && factor.always_binds(&vars))
        {
            let filtered = context.filter(std::mem::take(&mut factor.branches), condition)?;
            factor.branches = filtered.into_iter().filter_map(|branch| context.simplified(branch)).collect();
            is_applied = true;
        }
        if !context.optimiser.fired_if(Rule::PushDown, is_applied) {
            pending.push(condition);
        }
    }
    Ok(pending)
}

/// Turns one set of constant rows into a filter on each other factor that binds all its variables.
pub(in crate::plan) fn values(context: &Context<'_>, factors: &mut Vec<Factor>) -> bool {
    let is_constant = |factor: &Factor| factor.branches.iter().all(|branch| branch.join.reads_nothing());
    let is_host = |host: &Factor, rows: &Factor| {
        let is_small = rows.branches.len() <= MOST_VALUES && (rows.vars().len() == 1 || rows.branches.len() <= 16);
        is_small
            && !is_constant(host)
            && host.always_binds(&rows.vars())
            && host.branches.len() * rows.branches.len() <= MOST_TESTS
    };
    let can_move = |rows: &Factor| {
        let is_list = rows.is_set && rows.branches.len() > 1 && is_constant(rows) && rows.always_binds(&rows.vars());
        is_list && factors.iter().any(|host| is_host(host, rows))
    };
    let Some(at) = factors.iter().position(|rows| context.optimiser.is_on() && can_move(rows)) else { return false };
    let rows = factors.remove(at);
    for host in factors.iter_mut().filter(|host| is_host(host, &rows)) {
        let filtered = std::mem::take(&mut host.branches).into_iter().filter_map(|branch| {
            let listed = context.has_match(&branch, &rows.branches);
            context.simplified(branch.filtered(&listed)?)
        });
        host.branches = filtered.collect();
    }
    context.optimiser.fired_if(Rule::PushDown, true)
}

/// Keeps only the first `count` solutions of each branch: the first of all are among those.
pub(in crate::plan) fn top_rows(
    context: &Context<'_>,
    branches: Vec<Branch>,
    count: usize,
    order: &dyn Fn(&Branch) -> Result<Vec<Sort>>,
) -> Result<Vec<Branch>> {
    if !context.optimiser.fired_if(
        Rule::PushDown,
        context.optimiser.is_on() && (2..=16).contains(&branches.len()) && count <= MOST_TOP_ROWS,
    ) {
        return Ok(branches);
    }
    let top = |branch: Branch| {
        let sequence = Sequence { order: order(&branch)?, branches: vec![branch], offset: 0, limit: Some(count) };
        let vars = vars_of(&sequence.branches);
        Ok(sequence.seal(context, &vars).finish(context))
    };
    branches.into_iter().map(top).collect()
}
