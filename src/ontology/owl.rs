//! OWL in every syntax: each is read to triples, the triples to axioms, and the axioms to rules.

mod functional;
mod model;
mod normalise;
mod slips;
mod tree;
mod triples;
mod xml;

use std::hash::BuildHasher;

use oxrdf::{BlankNode, NamedOrBlankNode, Term, Triple};

use super::Knowledge;
use crate::input::{self, Error, Place, Prefixes, Result, Syntax, Text};
use normalise::Normaliser;
pub(super) use slips::slips;

pub(crate) const OWL: &str = "http://www.w3.org/2002/07/owl#";
pub(crate) const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
pub(crate) const RDFS: &str = "http://www.w3.org/2000/01/rdf-schema#";
const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// The deepest that class expressions may nest.
const MAX_DEPTH: usize = 100;

pub(super) type Placed = (Triple, Place);

pub(super) struct Document {
    pub triples: Vec<Placed>,
    pub prefixes: Prefixes,
}

/// The triples of an ontology, whatever its syntax.
pub(super) fn read(text: &Text, base: Option<&str>) -> Result<Document> {
    let own = input::file_url(text.name());
    let mut document = match Syntax::of(text) {
        Syntax::OwlXml => xml::read(text, base.or(own.as_deref()))?,
        Syntax::OwlFunctional => functional::read(text, base.or(own.as_deref()))?,
        Syntax::Rdf(_) | Syntax::Manchester => {
            let input::rdf::Document { quads, prefixes, .. } = input::rdf::read(text, base)?;
            return Ok(Document { triples: quads.into_iter().map(|(quad, at)| (quad.into(), at)).collect(), prefixes });
        }
    };
    for (triple, _) in &mut document.triples {
        if let NamedOrBlankNode::BlankNode(node) = &mut triple.subject {
            *node = scoped(node, text.name());
        }
        if let Term::BlankNode(node) = &mut triple.object {
            *node = scoped(node, text.name());
        }
    }
    Ok(document)
}

/// The blank node under a label that no other file gives.
pub(super) fn scoped(node: &BlankNode, file: &str) -> BlankNode {
    let hash = |text: &str| std::hash::BuildHasherDefault::<std::hash::DefaultHasher>::new().hash_one(text);
    BlankNode::new_unchecked(format!("o{:x}n{:x}", hash(file), hash(node.as_str())))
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
        if faults.len() == MOST_FAULTS {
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
