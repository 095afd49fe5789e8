//! Tells which mappings a plan reads, and why it does not read the others.

use rustc_hash::FxHashSet;

use super::{Compiler, Plan};
use crate::logic::datalog::Atom;

/// What became of a mapping file. Of several, the last tells the most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Use {
    /// It has none of the predicates that the query needs.
    #[default]
    Uncovered,
    /// Its terms cannot meet those that they would be joined with, or others give all that it would.
    Needless,
    Disjoint,
    Read,
}

impl Compiler {
    /// What became of each of the first `count` mappings.
    pub(crate) fn uses(&self, plan: &Plan, count: usize) -> Vec<Use> {
        let mut read = FxHashSet::default();
        plan.query.for_each_join(|join| read.extend(join.all_inputs().map(|input| input.source.identity())));
        let mut uses = vec![Use::Uncovered; count];
        for atom in &plan.asked {
            let Atom::Stored(predicate, args) = atom else { continue };
            for assertion in self.mapped(predicate, args) {
                let Some(known) = assertion.mapping.and_then(|at| uses.get_mut(at)) else { continue };
                let is_in = |tables: &FxHashSet<usize>| {
                    assertion.join.inputs.iter().any(|input| tables.contains(&input.source.identity()))
                };
                *known = (*known).max(match () {
                    () if is_in(&read) => Use::Read,
                    () if is_in(&plan.disjoint_tables) => Use::Disjoint,
                    () => Use::Needless,
                });
            }
        }
        uses
    }
}
