//! Makes solutions a set.

use super::branch::{Branch, Vars, project, vars_of};
use super::context::Context;
use super::optimise::{containment, difference, distinct, merge, templates};
use super::seal::{Sealed, Sealing};

impl Context<'_> {
    /// Fewer branches with the same set of solutions.
    pub(super) fn minimised(&self, branches: Vec<Branch>) -> Vec<Branch> {
        let branches = branches.into_iter().filter_map(|branch| self.simplified(branch)).collect();
        merge::by_filters(self, containment::drop_contained(self, branches))
    }

    /// Branches that have each solution over `vars` once.
    pub(super) fn distinct(&self, branches: Vec<Branch>, vars: &Vars) -> Vec<Branch> {
        self.distinct_for(project(branches, vars), &[])
    }

    /// The same, for branches that will be joined with `partners`.
    pub(super) fn distinct_for(&self, branches: Vec<Branch>, partners: &[&Branch]) -> Vec<Branch> {
        let branches = self.minimised(branches).into_iter().map(|branch| distinct::with_semi_join(self, branch));
        let classes = templates::overlapping(self, branches.collect()).into_iter();
        let once = |mut class: Vec<Branch>| match class.as_slice() {
            [only] if distinct::is_needless(self, only) => class.swap_remove(0),
            _ => {
                let (vars, apart) = (vars_of(&class), difference::apart(self, &class));
                let (how, is_apart) = (Sealing { distinct: true, partners, ..Sealing::default() }, apart.is_some());
                let mut sealed = Sealed::new(self, apart.unwrap_or_else(|| distinct::thinned(self, class)), &vars, how);
                sealed.query.distinct = !is_apart;
                sealed.finish(self)
            }
        };
        classes.map(once).collect()
    }
}
