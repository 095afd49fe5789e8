//! Closes the RDFS schema, which queries may match like any other triples.
//!
//! Subclasses and subproperties are transitive and reflexive, a subproperty has the domains and ranges of its
//! superproperties, and those widen to superclasses. A small closure is listed as facts. A large one is left to
//! recursive rules over tables of the stated edges, so that a query pays only for the part that it asks about.

use indexmap::{IndexMap, IndexSet};
use oxrdf::vocab::{rdf, rdfs};
use oxrdf::{GraphName, NamedNode, NamedNodeRef, TermRef, Triple};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::built_in::BuiltIn;
use super::rules::{Layers, Rules};
use super::vocabulary::Vocabulary;
use crate::input::{OWL, RDF, RDFS};
use crate::logic::datalog::{Fact, Stored};
use crate::logic::{Arg, Atom, Clause, Pred};

pub(super) const PROPERTIES: [NamedNodeRef<'static>; 4] =
    [rdfs::SUB_CLASS_OF, rdfs::SUB_PROPERTY_OF, rdfs::DOMAIN, rdfs::RANGE];

/// A relation of no terms that holds in the default graph alone, where the closed schema is. No file can spell it.
const DEFAULT_GRAPH: NamedNodeRef<'static> = NamedNodeRef::new_unchecked("the default graph");

type Terms<'a> = IndexSet<TermRef<'a>, FxBuildHasher>;
type Edges<'a> = IndexMap<TermRef<'a>, Vec<TermRef<'a>>, FxBuildHasher>;

/// The stated edges of each of [`PROPERTIES`]. Every class is a key of the first, and every property of the second.
pub(super) struct Schema<'a> {
    edges: [Edges<'a>; 4],
    facts: &'a [Fact],
    outside: &'a [Triple],
}

impl<'a> Schema<'a> {
    pub(super) fn new(facts: &'a [Fact], outside: &'a [Triple]) -> Self {
        let mut edges: [Edges<'a>; 4] = Default::default();
        for [subject, property, object] in stated(facts, outside).filter(|triple| !triple[2].is_literal()) {
            if let Some(kind) = PROPERTIES.iter().position(|&it| property == it.into()) {
                edges[kind].entry(subject).or_default().push(object);
            }
        }
        for (class, property) in stated(facts, outside).map(mentions) {
            class.into_iter().for_each(|class| _ = edges[0].entry(class).or_default());
            property.into_iter().for_each(|property| _ = edges[1].entry(property).or_default());
        }
        Self { edges, facts, outside }
    }

    /// Every triple of the closure, made as it is needed.
    pub(super) fn closure(&self) -> impl Iterator<Item = [TermRef<'a>; 3]> {
        let [classes, properties, ..] = &self.edges;
        PROPERTIES.into_iter().zip(&self.edges).flat_map(move |(kind, edges)| {
            let is_hierarchy = kind == rdfs::SUB_CLASS_OF || kind == rdfs::SUB_PROPERTY_OF;
            let subjects = if is_hierarchy { edges } else { properties };
            subjects.keys().flat_map(move |&subject| {
                let objects = if is_hierarchy {
                    above([subject], edges)
                } else {
                    let inherited = above([subject], properties).into_iter().filter_map(|it| edges.get(&it));
                    above(inherited.flatten().copied(), classes)
                };
                objects.into_iter().map(move |object| [subject, kind.into(), object])
            })
        })
    }

    /// The triples of the closure that are not stated.
    pub(super) fn entailed_facts(&self) -> Vec<Fact> {
        let stated: FxHashSet<_> = stated(self.facts, self.outside).collect();
        let fact = |terms: [TermRef<'_>; 3]| schema_fact(Stored::Triple, &terms);
        self.closure().filter(|triple| !stated.contains(triple)).map(fact).collect()
    }

    /// Adds the rules that give the closure. They need the fact that is returned. With it comes, for each of the two
    /// hierarchies, a helper that lacks the transitive pairs but has the same transitive closure.
    pub(super) fn define(
        &self,
        built_in: &mut BuiltIn,
        theory: &Rules,
        vocabulary: &mut Vocabulary,
    ) -> (Fact, [Pred; 2]) {
        let [x, y, z] = [0, 1, 2].map(Arg::Var);
        let pair = |pred, from, to| Atom::new(pred, [from, to]);
        let default_graph = Pred::Relation(vocabulary.symbols.intern(&DEFAULT_GRAPH.into()));
        let in_default_graph = Atom::new(built_in.stored(default_graph, 0, vocabulary), []);
        let properties = PROPERTIES.map(|property| Pred::Property(vocabulary.symbols.intern(&property.into())));
        let closed = properties.map(|_| vocabulary.helper());
        let edges = self.edges.each_ref().map(|edges| {
            let pairs = edges.iter().flat_map(|(&from, objects)| objects.iter().map(move |&to| [from, to]));
            let pairs: IndexSet<_, FxBuildHasher> =
                pairs.map(|pair| pair.map(|term| vocabulary.symbols.intern(&term.into()))).collect();
            built_in.table(2, pairs.into_iter().flatten().collect(), vocabulary)
        });
        let mut rules = Vec::new();
        let steps = [0, 1].map(|kind| {
            let names = self.edges[kind].keys().map(|&name| vocabulary.symbols.intern(&name.into())).collect();
            let is_name = [Atom::new(built_in.table(1, names, vocabulary), [x]), in_default_graph.clone()];
            rules.push(Clause::new(pair(closed[kind], x, x), is_name.clone()));
            rules.push(Clause::new(pair(closed[kind], x, y), [pair(closed[kind], x, z), pair(edges[kind], z, y)]));

            let (step, stored) = (vocabulary.helper(), built_in.stored(properties[kind], 2, vocabulary));
            rules.push(Clause::new(pair(step, x, x), is_name));
            rules.push(Clause::new(pair(step, x, y), [pair(stored, x, y)]));
            if !self.outside.is_empty() {
                rules.push(Clause::new(pair(step, x, y), [pair(edges[kind], x, y), in_default_graph.clone()]));
            }
            let rename = |rule: &Clause| Clause::new(Atom::new(step, &rule.head.args[..]), rule.body.clone());
            rules.extend(Layers(&[theory]).defining(properties[kind]).map(rename));
            step
        });
        for kind in [2, 3] {
            rules.push(Clause::new(pair(closed[kind], x, y), [pair(closed[1], x, z), pair(edges[kind], z, y)]));
            rules.push(Clause::new(pair(closed[kind], x, y), [pair(closed[kind], x, z), pair(edges[0], z, y)]));
        }
        rules.extend((0..4).map(|kind| Clause::new(pair(properties[kind], x, y), [pair(closed[kind], x, y)])));
        built_in.rules.extend(rules);
        (schema_fact(Stored::Relation(NamedNode::from(DEFAULT_GRAPH)), &[]), steps)
    }
}

fn schema_fact(predicate: Stored, terms: &[TermRef<'_>]) -> Fact {
    let terms = terms.iter().map(|term| term.into_owned()).collect();
    Fact { predicate, terms, graph: GraphName::DefaultGraph, is_of_ontology: true }
}

/// The class and the property that a triple shows to be such, besides the subjects of the two hierarchies.
pub(super) fn mentions([subject, property, object]: [TermRef<'_>; 3]) -> (Option<TermRef<'_>>, Option<TermRef<'_>>) {
    let local =
        |term, namespace| if let TermRef::NamedNode(iri) = term { iri.as_str().strip_prefix(namespace) } else { None };
    let declared = (property == rdf::TYPE.into() && subject.is_named_node()).then_some(object);
    let declared =
        declared.and_then(|class| [OWL, RDFS, RDF].into_iter().find_map(|namespace| local(class, namespace)));
    match (local(property, RDFS), declared) {
        _ if object.is_literal() => (None, None),
        (Some("subClassOf"), _) => (Some(object), None),
        (Some("subPropertyOf"), _) => (None, Some(object)),
        (Some("domain" | "range"), _) => (Some(object), Some(subject)),
        (_, Some("Class")) => (Some(subject), None),
        (_, Some("Property" | "ObjectProperty" | "DatatypeProperty")) => (None, Some(subject)),
        _ => (None, None),
    }
}

/// The triples of the ontologies, and those of the store's schema.
pub(super) fn stated<'a>(facts: &'a [Fact], outside: &'a [Triple]) -> impl Iterator<Item = [TermRef<'a>; 3]> {
    let in_files = facts.iter().filter(|fact| fact.is_of_ontology).filter_map(|fact| match &fact.terms[..] {
        [subject, property, object] => Some([subject.as_ref(), property.as_ref(), object.as_ref()]),
        _ => None,
    });
    in_files
        .chain(outside.iter().map(|it| [it.subject.as_ref().into(), it.predicate.as_ref().into(), it.object.as_ref()]))
}

/// The terms themselves, and all that edges lead to from them.
fn above<'a>(start: impl IntoIterator<Item = TermRef<'a>>, edges: &Edges<'a>) -> Terms<'a> {
    let (mut found, mut next): (Terms<'a>, _) = (start.into_iter().collect(), 0);
    while let Some(term) = found.get_index(next).copied() {
        next += 1;
        found.extend(edges.get(&term).into_iter().flatten());
    }
    found
}
