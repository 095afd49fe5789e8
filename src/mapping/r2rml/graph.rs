//! The triples of an R2RML file, by subject, with the place of each.

use indexmap::IndexMap;
use oxrdf::vocab::rdf;
use oxrdf::{NamedNode, Term};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{OWN, RR};
use crate::input::rdf::Document;
use crate::input::{Error, Place, Result, did_you_mean};

const PROPERTIES: &str = "child class column constant datatype graph graphMap inverseExpression joinCondition language \
    logicalTable object objectMap parent parentTriplesMap predicate predicateMap predicateObjectMap sqlQuery \
    sqlVersion subject subjectMap tableName template termType";
const OWN_PROPERTIES: &str = "key languageMap position relation term";
const RML: [&str; 2] = ["http://semweb.mmlab.be/ns/rml#", "http://w3id.org/rml/"];

/// Properties and classes go by their local names, which the two vocabularies do not share.
pub(super) struct Triples<'a>(IndexMap<Term, Vec<Property<'a>>, FxBuildHasher>);

type Property<'a> = (&'a str, &'a Term, &'a Place);

/// A node, with the place where it was met.
#[derive(Clone, Copy)]
pub(super) struct Resource<'a> {
    graph: &'a Triples<'a>,
    values: &'a [Property<'a>],
    pub term: &'a Term,
    pub place: &'a Place,
}

impl<'a> Triples<'a> {
    pub(super) fn new(document: &'a Document, faults: &mut Vec<Error>) -> Result<Self> {
        let (mut graph, mut seen) = (Self(IndexMap::default()), FxHashSet::default());
        for (quad, place) in &document.quads {
            let is_type = quad.predicate == rdf::TYPE;
            let iri = match &quad.object {
                Term::NamedNode(class) if is_type => class.as_str(),
                _ => quad.predicate.as_str(),
            };
            if RML.iter().any(|namespace| iri.starts_with(namespace)) {
                let help = "R2RML has `rr:logicalTable` and `rr:column`, and reads only tables".to_owned();
                return Err(Error::unsupported(format!("<{iri}> is RML, which is not supported"))
                    .at(place)
                    .with_help(help));
            }
            let known = iri
                .strip_prefix(RR)
                .map(|name| (name, PROPERTIES))
                .or_else(|| Some((iri.strip_prefix(OWN)?, OWN_PROPERTIES)));
            let Some((name, properties)) = known else { continue };
            if !is_type && !properties.split(' ').any(|property| property == name) {
                let fault = Error::input(format!("R2RML has no property `{name}`")).at(&place.narrowed_to(name));
                faults.push(fault.with_help(did_you_mean(name, properties.split(' '))));
            } else if is_type == name.starts_with(char::is_uppercase)
                && seen.insert((&quad.subject, name, &quad.object))
            {
                graph.0.entry(quad.subject.clone().into()).or_default().push((name, &quad.object, place));
            }
        }
        Ok(graph)
    }

    pub(super) fn resources(&self) -> impl Iterator<Item = Resource<'_>> {
        self.0
            .iter()
            .filter_map(|(term, values)| Some(Resource { graph: self, values, term, place: values.first()?.2 }))
    }
}

impl<'a> Resource<'a> {
    pub(super) fn all(self, property: &str) -> impl Iterator<Item = Self> {
        let values = move |term| self.graph.0.get::<Term>(term).map_or(&[][..], Vec::as_slice);
        self.values.iter().filter(move |(name, ..)| *name == property).map(move |&(_, term, place)| Self {
            values: values(term),
            term,
            place,
            ..self
        })
    }

    /// Whether it has this property, or is of this class.
    pub(super) fn has(self, name: &str) -> bool {
        self.values.iter().any(|(known, ..)| *known == name)
    }

    /// The value of one of `properties`, if there is one; two are a fault.
    pub(super) fn at_most_one<'p>(self, properties: &[&'p str], owner: &str) -> Result<Option<(&'p str, Self)>> {
        let mut values = properties.iter().flat_map(|&property| self.all(property).map(move |value| (property, value)));
        match (values.next(), values.next()) {
            (_, Some((_, second))) => Err(second.fault(format!("{owner} can have only one {}", either(properties)))),
            (first, None) => Ok(first),
        }
    }

    pub(super) fn exactly_one<'p>(self, properties: &[&'p str], owner: &str) -> Result<(&'p str, Self)> {
        self.at_most_one(properties, owner)?.ok_or_else(|| self.fault(format!("{owner} needs {}", either(properties))))
    }

    pub(super) fn text(self) -> Result<&'a str> {
        if let Term::Literal(literal) = self.term { Ok(literal.value()) } else { Err(self.fault("expected a string")) }
    }

    pub(super) fn iri(self) -> Result<&'a NamedNode> {
        if let Term::NamedNode(iri) = self.term { Ok(iri) } else { Err(self.fault("expected an IRI")) }
    }

    pub(super) fn fault(self, message: impl Into<String>) -> Error {
        Error::input(message).at(self.place)
    }
}

fn either(properties: &[&str]) -> String {
    let prefix = |name: &str| if OWN_PROPERTIES.split(' ').any(|known| known == name) { "of" } else { "rr" };
    properties.iter().map(|name| format!("`{}:{name}`", prefix(name))).collect::<Vec<_>>().join(" or ")
}
