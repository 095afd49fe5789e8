//! The nested form that OWL/XML and the functional syntax share, and its triples by the W3C's mapping to RDF.

use oxrdf::vocab::{rdf, rdfs, xsd};
use oxrdf::{BlankNode, Literal, NamedNode, NamedOrBlankNode, Term, Triple};

use super::Placed;
use crate::input::OWL;
use crate::input::{Error, Place, Result};

/// A term, or a construct such as `SubClassOf` with its arguments.
#[derive(Clone, Debug)]
pub(super) enum Tree {
    Term(Term),
    Construct(String, Vec<Tree>, Place),
}

fn owl(name: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("{OWL}{name}"))
}

/// The triples of the arguments of an `Ontology`.
pub(super) fn triples(content: &[Tree], place: &Place) -> Result<Vec<Placed>> {
    let mut writer = Writer { triples: Vec::new(), place: place.clone(), blanks: 0 };
    let mut names = content.iter().filter_map(|tree| if let Tree::Term(name) = tree { Some(name) } else { None });
    let ontology = names.next().cloned().unwrap_or_else(|| writer.blank());
    writer.add(&ontology, rdf::TYPE, owl("Ontology"))?;
    if let Some(version) = names.next() {
        writer.add(&ontology, owl("versionIRI"), version.clone())?;
    }
    for tree in content {
        if let Tree::Construct(name, args, place) = tree {
            writer.place = place.clone();
            writer.axiom(&ontology, name, &without_annotations(args))?;
        }
    }
    Ok(writer.triples)
}

fn without_annotations(args: &[Tree]) -> Vec<&Tree> {
    args.iter().filter(|arg| !matches!(arg, Tree::Construct(name, ..) if name == "Annotation")).collect()
}

/// The class of the entities that `Class`, `ObjectProperty` and their kin name.
fn entity_class(name: &str) -> Option<NamedNode> {
    match name {
        "Class" | "ObjectProperty" | "AnnotationProperty" | "NamedIndividual" => Some(owl(name)),
        "DataProperty" => Some(owl("DatatypeProperty")),
        "Datatype" => Some(rdfs::DATATYPE.into()),
        _ => None,
    }
}

struct Writer {
    triples: Vec<Placed>,
    /// The place of the present axiom.
    place: Place,
    blanks: usize,
}

impl Writer {
    fn blank(&mut self) -> Term {
        self.blanks += 1;
        BlankNode::new_unchecked(format!("made{}", self.blanks)).into()
    }

    fn wrong(&self, what: impl std::fmt::Display) -> Error {
        Error::input(format!("malformed axiom: {what}")).at(&self.place)
    }

    fn add(&mut self, subject: &Term, predicate: impl Into<Term>, object: impl Into<Term>) -> Result<()> {
        let subject = NamedOrBlankNode::try_from(subject.clone());
        let (Ok(subject), Term::NamedNode(predicate)) = (subject, predicate.into()) else {
            return Err(self.wrong("a literal or an expression stands where a name is expected"));
        };
        self.triples.push((Triple::new(subject, predicate, object), self.place.clone()));
        Ok(())
    }

    /// A blank node of the given class, with OWL properties.
    fn node(&mut self, class: NamedNode, properties: &[(&str, &Term)]) -> Result<Term> {
        let node = self.blank();
        self.add(&node, rdf::TYPE, class)?;
        properties.iter().try_for_each(|&(name, value)| self.add(&node, owl(name), value.clone()))?;
        Ok(node)
    }

    fn list(&mut self, items: &[Term]) -> Result<Term> {
        items.iter().rev().try_fold(rdf::NIL.into(), |rest: Term, item| {
            let node = self.blank();
            self.add(&node, rdf::FIRST, item.clone())?;
            self.add(&node, rdf::REST, rest)?;
            Ok(node)
        })
    }

    fn terms<'a>(&mut self, trees: impl IntoIterator<Item = &'a Tree>) -> Result<Vec<Term>> {
        trees.into_iter().map(|tree| self.term(tree)).collect()
    }

    fn axiom(&mut self, ontology: &Term, name: &str, args: &[&Tree]) -> Result<()> {
        match (name, args) {
            ("Declaration", [entity @ Tree::Construct(kind, ..)]) => {
                let class = entity_class(kind).ok_or_else(|| self.wrong(format!("`{kind}` cannot be declared")))?;
                let entity = self.term(entity)?;
                return self.add(&entity, rdf::TYPE, class);
            }
            ("SubObjectPropertyOf", [Tree::Construct(kind, chain, _), property]) if kind == "ObjectPropertyChain" => {
                let (chain, property) = (self.terms(chain)?, self.term(property)?);
                let chain = self.list(&chain)?;
                return self.add(&property, owl("propertyChainAxiom"), chain);
            }
            ("ObjectPropertyAssertion", [Tree::Construct(kind, inner, _), from, to]) if kind == "ObjectInverseOf" => {
                return self.axiom(ontology, name, &inner.iter().chain([*to, *from]).collect::<Vec<_>>());
            }
            ("InverseObjectProperties", [Tree::Construct(kind, inner, _), other]) if kind == "ObjectInverseOf" => {
                return self.axiom(
                    ontology,
                    "EquivalentObjectProperties",
                    &inner.iter().chain([*other]).collect::<Vec<_>>(),
                );
            }
            ("HasKey", [class, groups @ ..]) => {
                let properties = groups.iter().flat_map(|&group| match group {
                    Tree::Construct(name, properties, _) if name.is_empty() => &properties[..],
                    other => std::slice::from_ref(other),
                });
                let (class, properties) = (self.term(class)?, self.terms(properties)?);
                let properties = self.list(&properties)?;
                return self.add(&class, owl("hasKey"), properties);
            }
            ("DLSafeRule", _) => {
                return self.node(NamedNode::new_unchecked("http://www.w3.org/2003/11/swrl#Imp"), &[]).map(drop);
            }
            _ => {}
        }
        let terms = self.terms(args.iter().copied())?;
        // The axioms of object, data and annotation properties have the same triples.
        let kind = ["ObjectPropert", "DataPropert", "AnnotationPropert"];
        let kind = kind.iter().fold(name.to_owned(), |name, family| name.replace(family, "Propert"));
        match (kind.as_str(), &terms[..]) {
            ("Import", [iri]) => self.add(ontology, owl("imports"), iri.clone()),
            ("Annotation", [property, value]) => self.add(ontology, property.clone(), value.clone()),
            ("SubClassOf", [a, b]) => self.add(a, rdfs::SUB_CLASS_OF, b.clone()),
            ("SubPropertyOf", [a, b]) => self.add(a, rdfs::SUB_PROPERTY_OF, b.clone()),
            ("PropertyDomain", [a, b]) => self.add(a, rdfs::DOMAIN, b.clone()),
            ("PropertyRange", [a, b]) => self.add(a, rdfs::RANGE, b.clone()),
            ("InverseProperties", [a, b]) => self.add(a, owl("inverseOf"), b.clone()),
            ("ClassAssertion", [class, member]) => self.add(member, rdf::TYPE, class.clone()),
            ("PropertyAssertion" | "AnnotationAssertion", [property, a, b]) => self.add(a, property.clone(), b.clone()),
            ("NegativePropertyAssertion", [property, a, b]) => {
                let target = if b.is_literal() { "targetValue" } else { "targetIndividual" };
                let parts = [("sourceIndividual", a), ("assertionProperty", property), (target, b)];
                self.node(owl("NegativePropertyAssertion"), &parts).map(drop)
            }
            ("DatatypeDefinition", [name, range]) => {
                self.add(name, rdf::TYPE, rdfs::DATATYPE)?;
                self.add(name, owl("equivalentClass"), range.clone())
            }
            // A chain would break at an expression of which only one direction can be kept.
            ("EquivalentClasses", [_, _, _, ..]) if let Some(hub) = terms.iter().find(|term| term.is_named_node()) => {
                let mut others = terms.iter().filter(|term| *term != hub);
                others.try_for_each(|term| self.add(hub, owl("equivalentClass"), term.clone()))
            }
            ("EquivalentClasses", [_, _, ..]) => self.chained("equivalentClass", &terms),
            ("EquivalentProperties", [_, _, ..]) => self.chained("equivalentProperty", &terms),
            ("SameIndividual", [_, _, ..]) => self.chained("sameAs", &terms),
            ("DisjointClasses", [_, _, ..]) => self.apart("disjointWith", "AllDisjointClasses", &terms),
            ("DisjointProperties", [_, _, ..]) => self.apart("propertyDisjointWith", "AllDisjointProperties", &terms),
            ("DifferentIndividuals", [_, _, ..]) => self.apart("differentFrom", "AllDifferent", &terms),
            ("DisjointUnion", [class, parts @ ..]) if parts.len() > 1 => {
                let parts = self.list(parts)?;
                self.add(class, owl("disjointUnionOf"), parts)
            }
            (
                "TransitiveProperty"
                | "SymmetricProperty"
                | "AsymmetricProperty"
                | "ReflexiveProperty"
                | "IrreflexiveProperty"
                | "FunctionalProperty"
                | "InverseFunctionalProperty",
                [property],
            ) => self.add(property, rdf::TYPE, owl(&kind)),
            _ => Err(self.wrong(format!("OWL has no axiom `{name}` of {} argument(s)", terms.len()))),
        }
    }

    fn chained(&mut self, property: &str, terms: &[Term]) -> Result<()> {
        terms.windows(2).try_for_each(|pair| self.add(&pair[0], owl(property), pair[1].clone()))
    }

    fn apart(&mut self, of_two: &str, of_many: &str, terms: &[Term]) -> Result<()> {
        if terms.len() == 2 {
            return self.chained(of_two, terms);
        }
        let members = self.list(terms)?;
        self.node(owl(of_many), &[("members", &members)]).map(drop)
    }

    fn term(&mut self, tree: &Tree) -> Result<Term> {
        let (name, args) = match tree {
            Tree::Term(term) => return Ok(term.clone()),
            Tree::Construct(name, args, _) => (name.as_str(), args),
        };
        let terms = self.terms(args)?;
        let data = name.starts_with("Data");
        let class = if data { rdfs::DATATYPE.into() } else { owl("Class") };
        let mut restriction = |parts: &[(&str, &Term)]| self.node(owl("Restriction"), parts);
        let kind = name.strip_prefix("Object").or(name.strip_prefix("Data")).unwrap_or(name);
        match (kind, &terms[..]) {
            (_, [entity]) if entity_class(name).is_some() => Ok(entity.clone()),
            ("SomeValuesFrom", [property, of]) => restriction(&[("onProperty", property), ("someValuesFrom", of)]),
            ("AllValuesFrom", [property, of]) => restriction(&[("onProperty", property), ("allValuesFrom", of)]),
            ("HasValue", [property, value]) => restriction(&[("onProperty", property), ("hasValue", value)]),
            ("HasSelf", [property]) => {
                restriction(&[("onProperty", property), ("hasSelf", &Literal::from(true).into())])
            }
            ("MinCardinality" | "MaxCardinality" | "ExactCardinality", [Term::Literal(count), property, of @ ..])
                if of.len() < 2 =>
            {
                let count = Literal::new_typed_literal(count.value(), xsd::NON_NEGATIVE_INTEGER).into();
                let (plain, qualified) = match kind {
                    "MinCardinality" => ("minCardinality", "minQualifiedCardinality"),
                    "MaxCardinality" => ("maxCardinality", "maxQualifiedCardinality"),
                    _ => ("cardinality", "qualifiedCardinality"),
                };
                let on = if data { "onDataRange" } else { "onClass" };
                match of.first() {
                    Some(of) => restriction(&[("onProperty", property), (qualified, &count), (on, of)]),
                    None => restriction(&[("onProperty", property), (plain, &count)]),
                }
            }
            ("InverseOf", [property]) => {
                let node = self.blank();
                self.add(&node, owl("inverseOf"), property.clone())?;
                Ok(node)
            }
            ("ComplementOf", [of]) => {
                self.node(class, &[(if data { "datatypeComplementOf" } else { "complementOf" }, of)])
            }
            ("IntersectionOf" | "UnionOf" | "OneOf", [_, ..]) => {
                let (members, property) = (self.list(&terms)?, kind[..1].to_lowercase() + &kind[1..]);
                self.node(class, &[(&property, &members)])
            }
            ("typeRestriction", [datatype, facets @ ..]) if facets.len() % 2 == 0 => {
                let mut nodes = Vec::new();
                for facet in facets.chunks(2) {
                    let node = self.blank();
                    self.add(&node, facet[0].clone(), facet[1].clone())?;
                    nodes.push(node);
                }
                let facets = self.list(&nodes)?;
                self.node(class, &[("onDatatype", datatype), ("withRestrictions", &facets)])
            }
            _ => Err(self.wrong(format!("OWL has no expression `{name}` of {} argument(s)", terms.len()))),
        }
    }
}
