//! The rules for one union: to make it smaller, to make it a set, and to close it into a subquery.

use super::{Optimiser, Rule, containment, difference, distinct, merge};
use crate::branch::{Branch, Sealed, Sealing, Vars, estimate, overlap, project, scans, vars_of};
use crate::relation::Body;

type Rewrite = fn(&mut Vec<Branch>) -> bool;

/// Those that keep the set of solutions.
const RULES: [(Rule, Rewrite); 2] =
    [(Rule::Containment, containment::drop_contained), (Rule::Merge, merge::by_filters)];

impl Optimiser<'_> {
    /// Fewer branches with the same set of solutions.
    pub(crate) fn minimised(&self, branches: Vec<Branch>) -> Vec<Branch> {
        let mut branches: Vec<Branch> = branches.into_iter().filter_map(|it| self.simplified_as_set(it)).collect();
        for (rule, apply) in RULES {
            self.fires(rule, || branches.len() > 1 && apply(&mut branches));
        }
        branches
    }

    /// Branches that have each solution over `vars` once.
    pub(crate) fn distinct(&self, branches: Vec<Branch>, vars: &Vars) -> Vec<Branch> {
        self.distinct_for(project(branches, vars), &[])
    }

    /// The same, for branches that will be joined with `partners`.
    pub(crate) fn distinct_for(&self, branches: Vec<Branch>, partners: &[&Branch]) -> Vec<Branch> {
        let mut branches = self.minimised(branches);
        self.fires(Rule::Distinct, || {
            branches.iter_mut().map(distinct::move_tests_into_exists).filter(|it| *it).count() > 0
        });
        self.fires(Rule::FirstRow, || distinct::read_first_rows(&mut branches, self.tuning));
        if self.allows(Rule::Containment) && branches.iter().all(Branch::is_row) {
            return branches;
        }
        let classes = if self.allows(Rule::Distinct) { overlap::overlapping(branches) } else { vec![branches] };
        self.fires(Rule::Distinct, || classes.len() > 1);
        let (mut done, mut small) = (Vec::new(), Vec::new());
        for class in classes {
            match &class[..] {
                [] => {}
                [only] if only.join.reads_nothing() || self.fires(Rule::Distinct, || only.is_unique()) => {
                    done.extend(class)
                }
                // One set of several small ones reads each table once.
                _ if estimate(&class).cost < self.tuning.few_rows * scans(&class) as f64 => small.extend(class),
                _ => done.push(self.as_set(class, partners)),
            }
        }
        done.extend((!small.is_empty()).then(|| self.as_set(small, partners)));
        done
    }

    fn as_set(&self, branches: Vec<Branch>, partners: &[&Branch]) -> Branch {
        let vars = vars_of(&branches);
        let (branches, body) = match self.tries(Rule::Difference, || difference::apart(self, &branches)) {
            Some(apart) => (apart, Body::Disjoint),
            None => (branches, Body::Distinct),
        };
        self.sealed(branches, &vars, Sealing { body, partners, ..Sealing::default() }).finish()
    }

    /// A subquery over the branches, which reads each table as few times as it can.
    pub(crate) fn sealed(&self, mut branches: Vec<Branch>, vars: &Vars, how: Sealing<'_>) -> Sealed {
        let is_joined = |var: &_| how.partners.iter().any(|partner| partner.terms.contains_key(var));
        self.fires(Rule::Distinct, || how.body == Body::Distinct && distinct::deduplicate_early(&mut branches));
        self.fires(Rule::Merge, || merge::by_columns(&mut branches, &vars.iter().copied().filter(is_joined).collect()));
        Sealed::new(&branches, vars, how)
    }

    pub(crate) fn seal(&self, branches: Vec<Branch>, how: Sealing<'_>) -> Branch {
        let vars = vars_of(&branches);
        self.sealed(branches, &vars, how).finish()
    }

    /// The same solutions as one branch, which is a subquery only if it has to be.
    pub(crate) fn single(&self, mut branches: Vec<Branch>, partners: &[&Branch]) -> Branch {
        match branches.len() {
            1 => branches.swap_remove(0),
            _ => self.seal(branches, Sealing::default().beside(partners)),
        }
    }

    /// The same solutions, with many rows of constants as one table, for what would handle each on its own.
    pub(crate) fn listed(&self, mut branches: Vec<Branch>, partners: &[&Branch]) -> Vec<Branch> {
        if branches.iter().filter(|branch| branch.is_row()).count() > self.tuning.separate_facts {
            let rows = branches.extract_if(.., |branch| branch.is_row()).collect();
            branches.push(self.single(rows, partners));
        }
        branches
    }

    /// The same solutions, in so few branches that each can have its own copy of a subquery.
    pub(crate) fn few(&self, branches: Vec<Branch>) -> Vec<Branch> {
        if branches.len() > self.tuning.separate_branches { vec![self.single(branches, &[])] } else { branches }
    }
}
