//! Finds the axioms in an RDF graph.
//!
//! Nothing needs a declaration. The triples that annotate an axiom stand beside the axiom's own, and are passed over.

use std::cell::Cell;

use oxrdf::vocab::{rdf, rdfs};
use oxrdf::{NamedOrBlankNodeRef, Term, TermRef, Triple};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Placed;
use super::model::{Axiom, Bound, Characteristic, Class, Role};
use crate::input::limits::{self, AXIOM_PARTS, CLASS_DEPTH, DISJOINT_MEMBERS};
use crate::input::{Error, Place, Result};
use crate::input::{OWL, RDF, RDFS, XSD};

/// The properties that make a class of their subject.
const CONSTRUCTORS: [&str; 5] = ["intersectionOf", "unionOf", "complementOf", "oneOf", "onProperty"];

const CARDINALITIES: [(&str, Bound); 6] = [
    ("minCardinality", Bound::Min),
    ("minQualifiedCardinality", Bound::Min),
    ("maxCardinality", Bound::Max),
    ("maxQualifiedCardinality", Bound::Max),
    ("cardinality", Bound::Exact),
    ("qualifiedCardinality", Bound::Exact),
];

pub(super) struct Graph<'a> {
    /// By subject, the triples in OWL's own vocabulary and those of lists, under their local names.
    structure: FxHashMap<TermRef<'a>, Vec<(&'a str, &'a Placed)>>,
    datatypes: FxHashSet<TermRef<'a>>,
    restrictions: FxHashSet<TermRef<'a>>,
    parts: Cell<usize>,
    /// How many more parts all the axioms may have. A blank node that is used twice counts twice.
    allowance: Cell<usize>,
}

fn owl_name(term: TermRef<'_>) -> Option<&str> {
    if let TermRef::NamedNode(iri) = term { iri.as_str().strip_prefix(OWL) } else { None }
}

fn malformed(what: impl std::fmt::Display, place: &Place) -> Error {
    Error::input(format!("malformed axiom: {what}")).at(place)
}

/// Whether the term is one of the datatypes that RDF, XML Schema and OWL define.
fn is_standard_datatype(term: TermRef<'_>) -> bool {
    let TermRef::NamedNode(iri) = term else { return false };
    iri == rdfs::LITERAL
        || iri.as_str().starts_with(XSD)
        || matches!(owl_name(term), Some("real" | "rational"))
        || matches!(
            iri.as_str().strip_prefix(RDF),
            Some("langString" | "PlainLiteral" | "XMLLiteral" | "HTML" | "JSON")
        )
}

impl<'a> Graph<'a> {
    pub(super) fn new(triples: &'a [Placed]) -> Self {
        let mut structure = FxHashMap::<_, Vec<_>>::default();
        let (mut datatypes, mut restrictions) = (FxHashSet::default(), FxHashSet::default());
        for placed @ (Triple { subject, predicate, object }, _) in triples {
            let subject = TermRef::from(subject.as_ref());
            if *predicate == rdf::TYPE {
                let class = owl_name(object.as_ref());
                if class == Some("DataRange") || object.as_ref() == rdfs::DATATYPE.into() {
                    datatypes.insert(subject);
                } else if class == Some("Restriction") {
                    restrictions.insert(subject);
                }
            } else if let Some(name) = predicate.as_str().strip_prefix(OWL).or(predicate.as_str().strip_prefix(RDF)) {
                if matches!(name, "onDatatype" | "datatypeComplementOf") {
                    datatypes.insert(subject);
                }
                structure.entry(subject).or_default().push((name, placed));
            }
        }
        Self {
            structure,
            datatypes,
            restrictions,
            parts: Cell::new(0),
            allowance: Cell::new(AXIOM_PARTS + 8 * triples.len()),
        }
    }

    /// The axioms that one triple of the graph states.
    pub(super) fn axioms(&self, (triple, place): &'a Placed) -> Result<Vec<Axiom>> {
        let Some(left) = self.allowance.get().checked_sub(self.parts.take().saturating_sub(2)) else {
            return Err(limits::passed(format!("shared blank nodes add more than {AXIOM_PARTS} parts")).at(place));
        };
        self.allowance.set(left);
        let (subject, object) = (TermRef::from(triple.subject.as_ref()), triple.object.as_ref());
        let (class, role) = (|term| self.class(term, place, 0), |term| self.role(term, place));
        if triple.predicate == rdf::TYPE {
            return self.typed(subject, object, place);
        }
        let predicate = triple.predicate.as_str();
        let named = matches!(triple.subject.as_ref(), NamedOrBlankNodeRef::NamedNode(_));
        let axiom = match (predicate.strip_prefix(RDFS), predicate.strip_prefix(OWL).unwrap_or_default()) {
            (Some("subClassOf"), _) => Axiom::SubClass(class(subject)?, class(object)?),
            (Some("subPropertyOf"), _) if owl_name(object).is_some_and(|name| name.starts_with("bottom")) => {
                Axiom::DisjointProperty(role(subject)?, role(subject)?)
            }
            (Some("subPropertyOf"), _) => Axiom::SubProperty(vec![role(subject)?], role(object)?),
            (Some("domain"), _) => Axiom::Domain(role(subject)?, class(object)?),
            (Some("range"), _) => Axiom::Range(role(subject)?, class(object)?),
            _ if self.datatypes.contains(&subject) => return Ok(Vec::new()),
            (_, "equivalentClass") => Axiom::EquivalentClass(class(subject)?, class(object)?),
            (_, "disjointWith") => Axiom::DisjointClass(class(subject)?, class(object)?),
            (_, "equivalentProperty") => Axiom::EquivalentProperty(role(subject)?, role(object)?),
            (_, "inverseOf") if named => Axiom::EquivalentProperty(role(subject)?, role(object)?.inverted()),
            (_, "propertyDisjointWith") => Axiom::DisjointProperty(role(subject)?, role(object)?),
            (_, "propertyChainAxiom") => {
                let chain = self.list(object, place)?.into_iter().map(role).collect::<Result<Vec<_>>>()?;
                if chain.is_empty() {
                    return Err(malformed("the property chain is empty", place));
                }
                Axiom::SubProperty(chain, role(subject)?)
            }
            (_, "disjointUnionOf") => {
                let parts = self.classes(object, place, 0)?;
                let mut axioms = pairs(&parts, place, Axiom::DisjointClass)?;
                axioms.push(Axiom::EquivalentClass(class(subject)?, Class::Or(parts)));
                return Ok(axioms);
            }
            (_, "sourceIndividual") => {
                let part = |name| self.one(subject, name);
                let target = part("targetIndividual")?.or(part("targetValue")?);
                let (Some(property), Some(target)) = (part("assertionProperty")?, target) else {
                    return Err(malformed("the negative assertion lacks its property or its target", place));
                };
                Axiom::NotRelated(object.into(), role(property)?, target.into())
            }
            (_, "sameAs") => Axiom::Other(subject.into(), "sameAs"),
            (_, "hasKey") => Axiom::Other(subject.into(), "hasKey"),
            (_, name) if named && CONSTRUCTORS.contains(&name) => {
                Axiom::EquivalentClass(class(subject)?, self.construct(subject, name, object, place, 0)?)
            }
            _ => return Ok(Vec::new()),
        };
        Ok(vec![axiom])
    }

    fn typed(&self, subject: TermRef<'a>, class: TermRef<'a>, place: &Place) -> Result<Vec<Axiom>> {
        let members = || match self.one(subject, "members")? {
            Some(list) => self.list(list, place),
            None => Err(malformed("it has no `owl:members`", place)),
        };
        let characteristic = match (owl_name(class), class) {
            (Some("TransitiveProperty"), _) => Characteristic::Transitive,
            (Some("SymmetricProperty"), _) => Characteristic::Symmetric,
            (Some("AsymmetricProperty"), _) => Characteristic::Asymmetric,
            (Some("ReflexiveProperty"), _) => Characteristic::Reflexive,
            (Some("IrreflexiveProperty"), _) => Characteristic::Irreflexive,
            (Some("FunctionalProperty"), _) => Characteristic::Functional,
            (Some("InverseFunctionalProperty"), _) => Characteristic::InverseFunctional,
            (Some("AllDisjointClasses"), _) => {
                let classes = members()?.into_iter().map(|member| self.class(member, place, 0));
                return pairs(&classes.collect::<Result<Vec<_>>>()?, place, Axiom::DisjointClass);
            }
            (Some("AllDisjointProperties"), _) => {
                let roles = members()?.into_iter().map(|member| self.role(member, place));
                return pairs(&roles.collect::<Result<Vec<_>>>()?, place, Axiom::DisjointProperty);
            }
            (_, TermRef::NamedNode(iri)) if iri.as_str() == "http://www.w3.org/2003/11/swrl#Imp" => {
                return Ok(vec![Axiom::Other(subject.into(), "SWRL rule")]);
            }
            (Some("Nothing"), _) => return Ok(vec![Axiom::Member(subject.into(), Class::Nothing)]),
            (_, TermRef::BlankNode(_)) => {
                return Ok(match self.class(class, place, 0)? {
                    Class::Named(_) => Vec::new(),
                    class => vec![Axiom::Member(subject.into(), class)],
                });
            }
            _ => return Ok(Vec::new()),
        };
        Ok(vec![Axiom::Is(self.role(subject, place)?, characteristic)])
    }

    /// The value of a property that may have at most one.
    fn one(&self, node: TermRef<'a>, name: &str) -> Result<Option<TermRef<'a>>> {
        let mut values = self.structure.get(&node).into_iter().flatten().filter(|(found, _)| *found == name);
        let Some((_, (first, _))) = values.next() else { return Ok(None) };
        match values.find(|(_, (other, _))| other.object != first.object) {
            Some((_, (_, place))) => Err(malformed(format!("`{name}` has two values"), place)),
            None => Ok(Some(first.object.as_ref())),
        }
    }

    fn list(&self, mut node: TermRef<'a>, place: &Place) -> Result<Vec<TermRef<'a>>> {
        let mut items = Vec::new();
        while node != rdf::NIL.into() {
            let (Some(first), Some(rest)) = (self.one(node, "first")?, self.one(node, "rest")?) else {
                return Err(malformed("a list is expected", place).with_help("in Turtle, write `( :A :B )`".to_owned()));
            };
            if items.len() > self.structure.len() {
                return Err(malformed("the list never ends", place));
            }
            items.push(first);
            node = rest;
        }
        Ok(items)
    }

    fn role(&self, term: TermRef<'a>, place: &Place) -> Result<Role> {
        let inverse = if term.is_blank_node() { self.one(term, "inverseOf")? } else { None };
        match inverse.unwrap_or(term) {
            TermRef::Literal(literal) => Err(malformed(format!("the literal {literal} is no property"), place)),
            TermRef::BlankNode(_) if inverse.is_some() => Err(malformed("only a named property has an inverse", place)),
            property => Ok(Role { property: property.into(), inverse: inverse.is_some() }),
        }
    }

    fn classes(&self, list: TermRef<'a>, place: &Place, depth: usize) -> Result<Vec<Class>> {
        self.list(list, place)?.into_iter().map(|item| self.class(item, place, depth + 1)).collect()
    }

    fn class(&self, term: TermRef<'a>, place: &Place, depth: usize) -> Result<Class> {
        self.parts.set(self.parts.get() + 1);
        if depth > CLASS_DEPTH || self.parts.get() > AXIOM_PARTS {
            let limits = format!("nests more than {CLASS_DEPTH} deep, has more than {AXIOM_PARTS} parts");
            return Err(malformed(format!("the class expression {limits}, or contains itself"), place));
        }
        if is_standard_datatype(term) || self.datatypes.contains(&term) {
            return Ok(Class::Data(term.is_named_node().then(|| term.into())));
        }
        match (term, owl_name(term)) {
            (TermRef::Literal(literal), _) => Err(malformed(format!("the literal {literal} is no class"), place)),
            (_, Some("Thing")) => Ok(Class::Thing),
            (_, Some("Nothing")) => Ok(Class::Nothing),
            (TermRef::NamedNode(_), _) => Ok(Class::Named(term.into())),
            _ => {
                let structure = self.structure.get(&term).map_or(&[][..], Vec::as_slice);
                let mut constructors = structure.iter().filter(|(name, _)| CONSTRUCTORS.contains(name));
                let restricts =
                    |name: &str| name.ends_with("ValuesFrom") || name.ends_with("ardinality") || name == "hasValue";
                let Some(&(name, (triple, place))) = constructors.next() else {
                    if self.restrictions.contains(&term) || structure.iter().any(|(name, _)| restricts(name)) {
                        return Err(malformed("the restriction has no `owl:onProperty`", place));
                    }
                    return Ok(Class::Named(term.into()));
                };
                if constructors.any(|(other, (second, _))| *other != name || second.object != triple.object) {
                    return Err(malformed("one blank node spells two class expressions", place));
                }
                self.construct(term, name, triple.object.as_ref(), place, depth)
            }
        }
    }

    fn construct(
        &self,
        node: TermRef<'a>,
        name: &str,
        value: TermRef<'a>,
        place: &Place,
        depth: usize,
    ) -> Result<Class> {
        let inner = |term| self.class(term, place, depth + 1).map(Box::new);
        let role = match name {
            "intersectionOf" => return Ok(Class::And(self.classes(value, place, depth)?)),
            "unionOf" => return Ok(Class::Or(self.classes(value, place, depth)?)),
            "complementOf" => return Ok(Class::Not(inner(value)?)),
            "oneOf" => {
                let members = self.list(value, place)?;
                self.parts.set(self.parts.get() + members.len());
                return Ok(Class::OneOf(members.into_iter().map(Term::from).collect()));
            }
            _ => self.role(value, place)?,
        };
        let mut found = Vec::new();
        if let Some(filler) = self.one(node, "someValuesFrom")? {
            found.push(Class::Some(role.clone(), inner(filler)?));
        }
        if let Some(filler) = self.one(node, "allValuesFrom")? {
            found.push(Class::All(role.clone(), inner(filler)?));
        }
        if let Some(value) = self.one(node, "hasValue")? {
            found.push(Class::Value(role.clone(), value.into()));
        }
        if self.one(node, "hasSelf")?.is_some() {
            found.push(Class::HasSelf(role.clone()));
        }
        for (name, bound) in CARDINALITIES {
            let Some(count) = self.one(node, name)? else { continue };
            let number = if let TermRef::Literal(count) = count { count.value().trim().parse().ok() } else { None };
            let number = number.ok_or_else(|| malformed(format!("`owl:{name}` is {count}, not a count"), place))?;
            let filler = self.one(node, "onClass")?.or(self.one(node, "onDataRange")?);
            found.push(Class::Count(role.clone(), bound, number, filler.map_or(Ok(Box::new(Class::Thing)), inner)?));
        }
        match found.len() {
            0 => Err(malformed("the restriction says nothing about its property", place).with_help(
                "add `owl:someValuesFrom`, `owl:allValuesFrom`, `owl:hasValue` or a cardinality".to_owned(),
            )),
            1 => Ok(found.remove(0)),
            _ => Ok(Class::And(found)),
        }
    }
}

/// One axiom for each two of `items`.
fn pairs<T: Clone>(items: &[T], place: &Place, axiom: fn(T, T) -> Axiom) -> Result<Vec<Axiom>> {
    if items.len() > DISJOINT_MEMBERS {
        return Err(
            limits::passed(format!("one axiom declares more than {DISJOINT_MEMBERS} things disjoint")).at(place)
        );
    }
    let pairs = items.iter().enumerate().flat_map(|(at, a)| items[at + 1..].iter().map(move |b| (a, b)));
    Ok(pairs.map(|(a, b)| axiom(a.clone(), b.clone())).collect())
}
