//! What all compilations over one graph and one rewriter share.

use std::sync::Arc;

use super::facts::Facts;
use super::kept::Kept;
use crate::logic::datalog::{Arg, Stored};
use crate::rewrite::Rewriter;
use crate::rules::Memberships;
use crate::source::{Assertion, Graph};

/// Compiles queries over one graph under one rewriter. It recurses, so give it a large stack.
pub(crate) struct Compiler {
    pub(super) graph: Arc<Graph>,
    pub(super) rewriter: Arc<Rewriter>,
    pub(super) facts: Facts,
    pub(super) kept: Kept,
    pub(super) memberships: Memberships,
}

impl Compiler {
    pub(crate) fn new(graph: Arc<Graph>, rewriter: Arc<Rewriter>) -> Self {
        let memberships = Memberships::new(Arc::clone(&graph), Arc::clone(&rewriter));
        Self { facts: Facts::of(&rewriter), kept: Kept::default(), memberships, graph, rewriter }
    }

    /// What the mappings assert that may match an atom.
    pub(super) fn mapped(&self, predicate: &Stored, args: &[Arg]) -> Vec<&Assertion> {
        let iri = |at: usize| match args.get(at) {
            Some(Arg::Const(oxrdf::Term::NamedNode(iri))) => Some(iri.as_str()),
            _ => None,
        };
        match predicate {
            Stored::Triple => self.graph.triples(iri(1), iri(2)),
            Stored::Relation(name) => {
                self.graph.tuples(name).iter().filter(|it| it.terms.len() == args.len()).collect()
            }
        }
    }
}
