//! The rules for one branch.

use super::{Optimiser, Rule, foreign_key, left_join, self_join};
use crate::branch::Branch;
use crate::relation::{Equalities, Expr};

/// Gives the branch with one table fewer.
type Shrink = fn(&Branch, &Equalities) -> Option<Branch>;

/// Those that keep how often each solution occurs, and then those that keep only the set of solutions.
const RULES: [(Rule, Shrink); 5] = [
    (Rule::SelfJoin, self_join::merge_on_key),
    (Rule::ForeignKey, foreign_key::drop_target),
    (Rule::LeftJoin, left_join::drop_unused_on_key),
    (Rule::SelfJoin, self_join::merge_off_key),
    (Rule::LeftJoin, left_join::drop_unused),
];
const KEEP_COUNTS: usize = 3;

impl Optimiser<'_> {
    /// The same rows from fewer tables and filters; `None` if there are provably none.
    pub(crate) fn simplified(&self, branch: Branch) -> Option<Branch> {
        self.shrunk(branch, &RULES[..KEEP_COUNTS])
    }

    /// The same where it does not matter how often a solution occurs.
    pub(super) fn simplified_as_set(&self, branch: Branch) -> Option<Branch> {
        self.shrunk(branch, &RULES)
    }

    fn shrunk(&self, mut branch: Branch, rules: &[(Rule, Shrink)]) -> Option<Branch> {
        if branch.join.filters.is_empty() && branch.join.outer.is_empty() {
            return Some(branch);
        }
        loop {
            branch.join.filters = Expr::all_conjuncts(&branch.join.filters);
            if branch.join.filters.iter().any(Expr::is_false) {
                return None;
            }
            let is_bare = branch.join.filters.is_empty() && branch.join.outer.is_empty();
            if is_bare || !(self.allows(Rule::Templates) || rules.iter().any(|(rule, _)| self.allows(*rule))) {
                return Some(branch);
            }
            let Some(equalities) = Equalities::of(&branch.join) else {
                return if self.fires(Rule::Templates, || true) { None } else { Some(branch) };
            };
            match rules.iter().find_map(|(rule, shrink)| self.tries(*rule, || shrink(&branch, &equalities))) {
                Some(smaller) => branch = smaller,
                None => {
                    branch.join.filters = equalities.needed_filters(&branch.join);
                    return Some(branch);
                }
            }
        }
    }
}
