//! Moves filters and `VALUES` into the branches that they are about.
//!
//! There a variable has one shape, so a test becomes one on a typed column, or drops the branch. A filter may go
//! into any factor that binds its variables in every solution, since a join never changes a bound variable.

use super::{Optimiser, Rule};
use crate::branch::{Condition, Demand, Factor, Vars};
use crate::input::Result;

/// More rows of constants than this are joined as a table, and not tested as a list.
pub(super) const MOST_VALUES: usize = 2000;
/// The most tests that a list of constants may become, over all branches.
const MOST_TESTS: usize = 20_000;

/// Applies the conditions that it can, and gives back the others.
pub(crate) fn filters<'a, 'c>(
    optimiser: &Optimiser<'_>,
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
            .filter(|factor| optimiser.allows(Rule::PushDown) && condition.is_cheap && factor.always_binds(&vars))
        {
            let filtered = condition.apply(std::mem::take(&mut factor.branches))?;
            factor.branches = filtered.into_iter().filter_map(|branch| optimiser.simplified(branch)).collect();
            is_applied = true;
        }
        if !optimiser.fires(Rule::PushDown, || is_applied) {
            pending.push(condition);
        }
    }
    Ok(pending)
}

/// Turns one set of constant rows into a filter on each other factor that binds all its variables.
pub(super) fn values(optimiser: &Optimiser<'_>, factors: &mut Vec<Factor>, _: &Demand) -> bool {
    let is_constant = Factor::reads_nothing;
    let is_host = |host: &Factor, rows: &Factor| {
        let is_small = rows.branches.len() <= MOST_VALUES && (rows.vars().len() == 1 || rows.branches.len() <= 16);
        is_small
            && !is_constant(host)
            && host.always_binds(&rows.vars())
            && host.branches.len() * rows.branches.len() <= MOST_TESTS
    };
    let can_move = |rows: &Factor| {
        let is_list = rows.is_set && !rows.vars().is_empty() && is_constant(rows) && rows.always_binds(&rows.vars());
        is_list && factors.iter().any(|host| is_host(host, rows))
    };
    let Some(at) = factors.iter().position(can_move) else { return false };
    let rows = factors.remove(at);
    for host in factors.iter_mut().filter(|host| is_host(host, &rows)) {
        let filtered = std::mem::take(&mut host.branches).into_iter().filter_map(|branch| {
            // With one row, the variables become its terms.
            let listed = match &rows.branches[..] {
                [only] => branch.product(only),
                all => branch.clone().filtered(&optimiser.has_match(&branch, all)),
            };
            optimiser.simplified(listed?)
        });
        host.branches = filtered.collect();
    }
    true
}
