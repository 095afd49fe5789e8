//! Closes the RDFS schema, which queries may match like any other triples.

use indexmap::{IndexMap, IndexSet};
use oxrdf::vocab::{rdf, rdfs};
use oxrdf::{GraphName, NamedNodeRef, TermRef, Triple};
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::input::{OWL, RDF, RDFS};
use crate::logic::datalog::{Fact, Stored};

type Terms<'a> = IndexSet<TermRef<'a>, FxBuildHasher>;
type Links<'a> = IndexMap<TermRef<'a>, Terms<'a>, FxBuildHasher>;

/// The triples that follow from the schema and that it lacks: subclasses and subproperties are transitive and
/// reflexive, a subproperty has the domains and ranges of its superproperties, and those widen to superclasses.
pub(super) fn closure(facts: &[Fact], outside: &[Triple]) -> Vec<Fact> {
    let triples: Vec<_> = stated(facts, outside).collect();
    let links = |property: NamedNodeRef<'_>| {
        let mut links = Links::default();
        for &[subject, _, object] in triples.iter().filter(|it| it[1] == property.into() && !it[2].is_literal()) {
            links.entry(subject).or_default().insert(object);
        }
        links
    };
    let mut closed = Vec::new();
    let (mut classes, mut properties) = (links(rdfs::SUB_CLASS_OF), links(rdfs::SUB_PROPERTY_OF));
    for &triple in &triples {
        let (of_classes, of_properties) = mentions(triple);
        of_classes.into_iter().for_each(|class| _ = classes.entry(class).or_default());
        of_properties.into_iter().for_each(|property| _ = properties.entry(property).or_default());
    }
    for (property, hierarchy) in [(rdfs::SUB_CLASS_OF, &classes), (rdfs::SUB_PROPERTY_OF, &properties)] {
        for &sub in hierarchy.keys() {
            closed.extend(above([sub], hierarchy).into_iter().map(|it| [sub, property.into(), it]));
        }
    }
    for kind in [rdfs::DOMAIN, rdfs::RANGE] {
        let stated = links(kind);
        for &property in properties.keys() {
            let inherited =
                above([property], &properties).into_iter().filter_map(|it| stated.get(&it)).flatten().copied();
            closed.extend(above(inherited, &classes).into_iter().map(|class| [property, kind.into(), class]));
        }
    }
    let stated: FxHashSet<_> = triples.iter().collect();
    let fact = |terms: [TermRef<'_>; 3]| Fact {
        predicate: Stored::Triple,
        terms: terms.map(TermRef::into_owned).into(),
        graph: GraphName::DefaultGraph,
        own: true,
    };
    closed.into_iter().filter(|triple| !stated.contains(triple)).map(fact).collect()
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
    let own = facts.iter().filter(|fact| fact.own).filter_map(|fact| match &fact.terms[..] {
        [subject, property, object] => Some([subject.as_ref(), property.as_ref(), object.as_ref()]),
        _ => None,
    });
    own.chain(outside.iter().map(|it| [it.subject.as_ref().into(), it.predicate.as_ref().into(), it.object.as_ref()]))
}

/// The terms themselves, and all that links lead to from them.
fn above<'a>(start: impl IntoIterator<Item = TermRef<'a>>, links: &Links<'a>) -> Terms<'a> {
    let (mut found, mut next): (Terms<'a>, _) = (start.into_iter().collect(), 0);
    while let Some(term) = found.get_index(next).copied() {
        next += 1;
        found.extend(links.get(&term).into_iter().flatten());
    }
    found
}
