//! Keeps the programs of the predicates that cost much to close, for the next query that asks for one.

use std::sync::{Arc, Mutex, PoisonError};

use super::Rewriter;
use super::budget::{Budget, Overrun};
use super::built_in::Programs;
use super::program::Program;
use super::rules::Layers;
use crate::logic::{Atom, Pred};

/// The most clauses and rows that are kept. Past it, all views are made anew as they are needed.
const MOST_CLAUSES: usize = 2_000_000;

#[derive(Debug, Default)]
pub(super) struct Views(Mutex<Programs>);

impl Rewriter {
    /// Whether it is a variable class or property, or the top of a large hierarchy.
    pub(super) fn is_view(&self, pred: Pred) -> bool {
        let limit = self.reasoning.thresholds.below;
        self.vocabulary.is_general(pred) || Layers(&self.shared_rules()).count_below(pred, limit) > limit
    }

    /// The program for all facts of the atom's predicate.
    pub(super) fn view(&self, atom: &Atom) -> Result<Arc<Program>, Overrun> {
        let views = || self.views.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = views().get(&atom.pred) {
            return Ok(Arc::clone(known));
        }
        let rules = self.shared_rules();
        let mut program = self.flatten(atom.pred, atom.args.len(), Layers(&rules), &self.tables, &self.vocabulary)?;
        program.simplify(&self.vocabulary, &mut Budget::default())?;
        let (program, mut views) = (Arc::new(program), views());
        if views.values().map(|view| view.size()).sum::<usize>() > MOST_CLAUSES {
            views.clear();
        }
        views.insert(atom.pred, Arc::clone(&program));
        Ok(program)
    }
}
