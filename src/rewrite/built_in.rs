//! Collects the definitions that no axiom states: those of variable classes and properties, and of the closed schema.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::program::{Definition, Program};
use super::vocabulary::Vocabulary;
use crate::logic::{Atom, Clause, Pred, Sym};

/// Predicates whose programs are finished, and are used as they are.
pub(super) type Programs = FxHashMap<Pred, Arc<Program>>;

#[derive(Debug, Default)]
pub(super) struct BuiltIn {
    pub rules: Vec<Clause>,
    pub programs: Programs,
}

impl BuiltIn {
    /// A helper that holds of these rows, which are given one after the other.
    pub(super) fn table(&mut self, arity: usize, cells: Vec<Sym>, vocabulary: &mut Vocabulary) -> Pred {
        self.add(Definition::table(vocabulary.helper(), Pred::Defined(0), arity, cells))
    }

    /// A helper that holds of just what is stored of a predicate.
    pub(super) fn stored(&mut self, pred: Pred, arity: usize, vocabulary: &mut Vocabulary) -> Pred {
        let rule = Clause::new(Atom::general(Pred::Defined(0), arity), [Atom::general(pred, arity)]);
        self.add(Definition::new(vocabulary.helper(), arity, vec![rule]))
    }

    fn add(&mut self, definition: Definition) -> Pred {
        let helper = definition.of;
        self.programs.insert(helper, Arc::new(Program { definitions: vec![definition] }));
        helper
    }
}
