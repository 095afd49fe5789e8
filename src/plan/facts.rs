//! Finds the files' triples by their predicate and class.

use oxrdf::Term;
use oxrdf::vocab::rdf;
use rustc_hash::FxHashMap;

use crate::logic::datalog::{Arg, Fact, Stored};

/// The positions of the files' triples.
#[derive(Default)]
pub(super) struct Facts {
    by_predicate: FxHashMap<Term, Vec<usize>>,
    /// Those that give a class. An ontology has one for each name that it declares.
    by_class: FxHashMap<Term, Vec<usize>>,
}

impl Facts {
    pub(super) fn of(facts: &[Fact]) -> Self {
        let mut index = Self::default();
        for (at, fact) in facts.iter().enumerate().filter(|(_, fact)| fact.predicate == Stored::Triple) {
            let [_, predicate, object] = &fact.terms[..] else { continue };
            index.by_predicate.entry(predicate.clone()).or_default().push(at);
            if predicate.as_ref() == rdf::TYPE.into() {
                index.by_class.entry(object.clone()).or_default().push(at);
            }
        }
        index
    }

    /// Those that may have this predicate and object.
    pub(super) fn with(&self, predicate: &Term, object: Option<&Arg>) -> &[usize] {
        let found = match object {
            Some(Arg::Const(class)) if predicate.as_ref() == rdf::TYPE.into() => self.by_class.get(class),
            _ => self.by_predicate.get(predicate),
        };
        found.map_or(&[], Vec::as_slice)
    }
}
