//! Finds the files' facts, and the triples of the closed schema, that agree with an atom.

use std::sync::OnceLock;

use oxrdf::Term;
use oxrdf::vocab::{rdf, rdfs};
use rustc_hash::FxHashMap;

use crate::logic::datalog::{Arg, Fact, Stored};
use crate::rewrite::Rewriter;
use crate::term::Symbol;

/// The facts of one rewriter: first those that are stated, and then the closed schema.
pub(super) struct Facts {
    stated: Index,
    schema: OnceLock<Index>,
}

/// The positions of the triples in a list of facts.
#[derive(Default)]
struct Index {
    by_predicate: FxHashMap<Term, Vec<usize>>,
    /// Those that give a class. An ontology has one for each name that it declares.
    by_class: FxHashMap<Term, Vec<usize>>,
    /// The terms of each fact, once they were needed.
    symbols: Vec<OnceLock<Vec<Symbol>>>,
}

impl Facts {
    pub(super) fn of(rewriter: &Rewriter) -> Self {
        Self { stated: Index::of(rewriter.facts()), schema: OnceLock::new() }
    }

    /// The facts that agree with the constants of an atom, each with its terms.
    pub(super) fn matching<'a>(
        &'a self,
        rewriter: &'a Rewriter,
        predicate: &Stored,
        args: &[Arg],
    ) -> Vec<(&'a Fact, &'a [Symbol])> {
        let closed = [rdfs::SUB_CLASS_OF, rdfs::SUB_PROPERTY_OF, rdfs::DOMAIN, rdfs::RANGE];
        let reads_schema = *predicate == Stored::Triple
            && constant(args, 1).is_none_or(|property| closed.iter().any(|iri| property.as_ref() == (*iri).into()));
        let mut found = self.stated.matching(rewriter.facts(), predicate, args);
        if reads_schema {
            let schema = rewriter.closed_schema();
            found.extend(self.schema.get_or_init(|| Index::of(schema)).matching(schema, predicate, args));
        }
        found
    }
}

impl Index {
    fn of(facts: &[Fact]) -> Self {
        let mut index = Self { symbols: vec![OnceLock::new(); facts.len()], ..Self::default() };
        for (at, fact) in facts.iter().enumerate().filter(|(_, fact)| fact.predicate == Stored::Triple) {
            let [_, predicate, object] = &fact.terms[..] else { continue };
            index.by_predicate.entry(predicate.clone()).or_default().push(at);
            if predicate.as_ref() == rdf::TYPE.into() {
                index.by_class.entry(object.clone()).or_default().push(at);
            }
        }
        index
    }

    fn matching<'a>(&'a self, facts: &'a [Fact], predicate: &Stored, args: &[Arg]) -> Vec<(&'a Fact, &'a [Symbol])> {
        let listed = |found: Option<&Vec<usize>>| found.cloned().unwrap_or_default();
        let positions = match (constant(args, 1).filter(|_| *predicate == Stored::Triple), constant(args, 2)) {
            (Some(property), Some(class)) if property.as_ref() == rdf::TYPE.into() => listed(self.by_class.get(class)),
            (Some(property), _) => listed(self.by_predicate.get(property)),
            (None, _) => (0..facts.len()).collect(),
        };
        let agrees = |(arg, term): (&Arg, &Term)| !matches!(arg, Arg::Const(constant) if constant != term);
        let is_match = |fact: &Fact| {
            fact.predicate == *predicate && fact.terms.len() == args.len() && args.iter().zip(&fact.terms).all(agrees)
        };
        let with_symbols = |at: usize| {
            let symbols = self.symbols[at].get_or_init(|| facts[at].terms.iter().map(Symbol::constant).collect());
            (&facts[at], &symbols[..])
        };
        positions.into_iter().filter(|at| is_match(&facts[*at])).map(with_symbols).collect()
    }
}

fn constant(args: &[Arg], at: usize) -> Option<&Term> {
    if let Arg::Const(term) = args.get(at)? { Some(term) } else { None }
}
