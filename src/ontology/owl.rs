//! OWL in every syntax: each is read to triples, the triples to axioms, and the axioms to rules.

mod functional;
mod lints;
mod model;
mod normalise;
mod tree;
mod triples;
mod xml;

use std::hash::BuildHasher;

use oxrdf::{BlankNode, NamedOrBlankNode, Term, Triple};
use rustc_hash::FxBuildHasher;

use super::Knowledge;
use crate::input::{self, Error, ErrorKind, Place, Prefixes, RDFS, Result, Syntax, Text};
pub(super) use lints::lints;
use normalise::Normaliser;

pub(super) type Placed = (Triple, Place);

pub(super) struct Document {
    pub triples: Vec<Placed>,
    pub prefixes: Prefixes,
}

/// The triples of an ontology, whatever its syntax.
pub(super) fn read(text: &Text, base: Option<&str>) -> Result<Document> {
    let url = input::file_url(text.name());
    let mut document = match Syntax::of(text) {
        Syntax::OwlXml => xml::read(text, base.or(url.as_deref()))?,
        Syntax::OwlFunctional => functional::read(text, base.or(url.as_deref()))?,
        Syntax::Rdf(_) | Syntax::Manchester => {
            let input::rdf::Document { quads, prefixes, .. } = input::rdf::read(text, base)?;
            return Ok(Document { triples: quads.into_iter().map(|(quad, at)| (quad.into(), at)).collect(), prefixes });
        }
    };
    let scoped = scope(text);
    for (triple, _) in &mut document.triples {
        if let NamedOrBlankNode::BlankNode(node) = &mut triple.subject {
            *node = scoped(node);
        }
        if let Term::BlankNode(node) = &mut triple.object {
            *node = scoped(node);
        }
    }
    Ok(document)
}

/// Gives blank nodes labels that no other file gives, and that this one gives under any name.
pub(super) fn scope(text: &Text) -> impl Fn(&BlankNode) -> BlankNode {
    let file = FxBuildHasher.hash_one(text.content());
    move |node| BlankNode::new_unchecked(format!("o{file:x}n{:x}", FxBuildHasher.hash_one(node.as_str())))
}

/// Adds the rules and constraints of the axioms among `triples`. It fails with every malformed one.
pub(super) fn add_axioms(knowledge: &mut Knowledge, triples: &[Placed]) -> Result<()> {
    const MOST_FAULTS: usize = 20;
    let graph = triples::Graph::new(triples);
    let (mut axioms, mut faults) = (Vec::new(), Vec::new());
    for triple in triples {
        match graph.axioms(triple) {
            Ok(found) => axioms.extend(found.into_iter().map(|axiom| (axiom, &triple.1))),
            Err(fault) => faults.push(fault),
        }
        if faults.len() == MOST_FAULTS || faults.last().is_some_and(|last| last.kind() == ErrorKind::Unsupported) {
            break;
        }
    }
    Error::all(faults)?;
    let mut normaliser = Normaliser::new(knowledge, axioms.iter().map(|(axiom, _)| axiom));
    axioms.iter().for_each(|(axiom, place)| normaliser.add(axiom, Some(place)));
    Ok(())
}

/// Adds the rules of RDFS triples whose blank nodes are all constants. Any other triple is passed over.
pub(super) fn add_schema(knowledge: &mut Knowledge, triples: &[Triple]) {
    let (graph, nowhere) = (triples::Graph::new(&[]), Text::new("", "").place(0..0));
    let mut normaliser = Normaliser::new(knowledge, [].iter());
    for triple in triples.iter().filter(|triple| triple.predicate.as_str().starts_with(RDFS)) {
        let placed = (triple.clone(), nowhere.clone());
        graph.axioms(&placed).into_iter().flatten().for_each(|axiom| normaliser.add(&axiom, None));
    }
}
