//! Notices triples of an ontology that are valid RDF, but cannot be what their author meant.

use oxrdf::Term;
use rustc_hash::FxHashSet;

use super::Placed;
use crate::input::{Error, Warnings, did_you_mean};
use crate::input::{OWL, RDFS};

const R2RML_TABLE: &str = "http://www.w3.org/ns/r2rml#logicalTable";

const RDFS_NAMES: &str = "Class Container ContainerMembershipProperty Datatype Literal Resource comment domain \
    isDefinedBy label member range seeAlso subClassOf subPropertyOf";

const OWL_NAMES: &str = "AllDifferent AllDisjointClasses AllDisjointProperties Annotation AnnotationProperty \
    AsymmetricProperty Axiom Class DataRange DatatypeProperty DeprecatedClass DeprecatedProperty FunctionalProperty \
    InverseFunctionalProperty IrreflexiveProperty NamedIndividual NegativePropertyAssertion Nothing ObjectProperty \
    Ontology OntologyProperty ReflexiveProperty Restriction SymmetricProperty Thing TransitiveProperty allValuesFrom \
    annotatedProperty annotatedSource annotatedTarget assertionProperty backwardCompatibleWith bottomDataProperty \
    bottomObjectProperty cardinality complementOf datatypeComplementOf deprecated differentFrom disjointUnionOf \
    disjointWith distinctMembers equivalentClass equivalentProperty hasKey hasSelf hasValue imports incompatibleWith \
    intersectionOf inverseOf maxCardinality maxQualifiedCardinality members minCardinality minQualifiedCardinality \
    onClass onDataRange onDatatype onProperties onProperty oneOf priorVersion propertyChainAxiom propertyDisjointWith \
    qualifiedCardinality rational real sameAs someValuesFrom sourceIndividual targetIndividual targetValue \
    topDataProperty topObjectProperty unionOf versionIRI versionInfo withRestrictions";

/// A warning for each near miss of a name of RDFS or OWL, and for a mapping that was passed as an ontology.
pub(in crate::ontology) fn lints(triples: &[Placed]) -> Warnings {
    let mut seen = FxHashSet::default();
    let mut warnings = Warnings::new();
    for (triple, place) in triples {
        let object = if let Term::NamedNode(iri) = &triple.object { Some(iri) } else { None };
        let names = [Some(&triple.predicate), object].into_iter().flatten().map(|iri| iri.as_str());
        let standard = names.filter(|iri| iri.starts_with("http://www.w3.org/") && seen.insert(*iri));
        warnings.extend(standard.filter_map(slip).map(|warning| warning.at(place)));
    }
    warnings
}

fn slip(iri: &str) -> Option<Error> {
    if iri == R2RML_TABLE {
        let help = "pass a mapping with `-m`".to_owned();
        return Some(Error::input("this is a mapping, and it is read as an ontology").with_help(help));
    }
    let vocabularies = [("rdfs", RDFS, RDFS_NAMES), ("owl", OWL, OWL_NAMES)];
    let (prefix, name, known) =
        vocabularies.iter().find_map(|(prefix, start, known)| Some((prefix, iri.strip_prefix(start)?, known)))?;
    if known.split(' ').any(|known| known == name) {
        return None;
    }
    let elsewhere = vocabularies.iter().find(|(.., known)| known.split(' ').any(|known| known == name));
    let help = elsewhere.map(|(other, ..)| format!("did you mean `{other}:{name}`?"));
    let help = help.or_else(|| did_you_mean(name, known.split(' ')))?;
    Some(Error::input(format!("the standard has no `{prefix}:{name}`, so it entails nothing")).with_help(help))
}
