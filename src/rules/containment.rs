//! Drops a branch of a set whose solutions another branch has too, and a factor of a join that another implies.
//!
//! ```sql
//! SELECT id FROM team UNION SELECT team FROM player  -- where `player.team` refers to `team.id`
//! SELECT id FROM team
//! ```

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::Optimiser;
use crate::branch::{Branch, Contained, Demand, Factor, overlap};

pub(super) fn drop_contained(branches: &mut Vec<Branch>) -> bool {
    let count = branches.len();
    let rows: IndexSet<Branch, FxBuildHasher> = branches.extract_if(.., |branch| branch.is_row()).collect();
    if !rows.is_empty() {
        branches.retain(|branch| !(branch.is_constant() && rows.contains(&Branch::row(branch.terms.clone()))));
    }
    for mut class in overlap::roughly_overlapping(std::mem::take(branches)) {
        class.sort_by_key(|branch| (branch.join.inputs.len(), branch.join.filters.len()));
        let mut kept: Vec<Contained> = Vec::new();
        for branch in class.into_iter().map(Contained::new) {
            if !kept.iter().any(|general| branch.is_in(&general.branch)) {
                kept.retain(|special| !special.is_in(&branch.branch));
                kept.push(branch);
            }
        }
        branches.extend(kept.into_iter().map(|kept| kept.branch));
    }
    branches.extend(rows);
    branches.len() < count
}

/// Drops one factor that is a set, and has a solution for each solution of another factor.
pub(super) fn drop_implied(_: &Optimiser<'_>, factors: &mut Vec<Factor>, _: &Demand) -> bool {
    let implies = |host: &Factor, check: &Factor| {
        let vars = check.vars();
        if !host.always_binds(&vars) || !check.always_binds(&vars) {
            return false;
        }
        let index = overlap::Index::new(&check.branches, &vars);
        host.branches.iter().all(|branch| {
            let special = Contained::new(branch.clone());
            index.meeting(branch).any(|general| special.implies(general))
        })
    };
    let is_needless = |at: &usize| {
        let mut others = factors.iter().enumerate().filter(|(other, _)| other != at);
        factors[*at].is_set && others.any(|(_, host)| implies(host, &factors[*at]))
    };
    let needless = (0..factors.len()).find(is_needless);
    needless.map(|at| factors.remove(at)).is_some()
}
