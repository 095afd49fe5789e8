//! Bounds the work of one stage of a rewriting.

use super::vocabulary::Vocabulary;
use crate::input::Error;
use crate::logic::{Containment, Pred};
use crate::work::checkpoint;

/// The most clauses that one stage of rewriting may make.
const BUDGET: usize = 1_000_000;

/// The budget ran out at this predicate.
#[derive(Clone, Copy, Debug)]
pub(super) struct Overrun(pub Pred);

impl Overrun {
    pub(super) fn error(self, vocabulary: &Vocabulary, advice: &str) -> Error {
        let name = vocabulary.name(self.0).map_or("the query".into(), ToString::to_string);
        let message = format!("the rewriting passed its budget of {BUDGET} clauses as {name} grew");
        Error::unsupported(message).with_help(advice.to_owned())
    }
}

#[derive(Debug, Default)]
pub(super) struct Budget {
    /// In sixteenths of a clause.
    spent: usize,
    pub containment: Containment,
}

impl Budget {
    /// For a query's matches on unnamed individuals, where each step is slow and a good query takes few.
    pub(super) fn third() -> Self {
        Self { spent: BUDGET * 16 / 3 * 2, containment: Containment::third() }
    }

    /// Pays for one clause, made for `pred`. A long one counts as several.
    pub(super) fn spend(&mut self, atoms: usize, pred: Pred) -> Result<(), Overrun> {
        self.spend_steps(atoms.max(4) * 4, pred)
    }

    /// For work that would not end, or not be right, without comparing clauses.
    pub(super) fn require_containment(&self, pred: Pred) -> Result<(), Overrun> {
        if self.containment.is_exhausted() { Err(Overrun(pred)) } else { Ok(()) }
    }

    /// Pays for work that leaves nothing behind.
    pub(super) fn spend_steps(&mut self, steps: usize, pred: Pred) -> Result<(), Overrun> {
        checkpoint();
        self.spent += steps;
        if self.spent > BUDGET * 16 { Err(Overrun(pred)) } else { Ok(()) }
    }
}
