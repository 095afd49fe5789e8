//! Reads OWL/XML.

use std::collections::HashMap;

use oxiri::Iri;
use oxrdf::{BlankNode, Literal, NamedNode, Term};
use quick_xml::Reader;
use quick_xml::escape::{resolve_xml_entity, unescape_with};
use quick_xml::events::{BytesStart, Event};

use super::Document;
use super::tree::{self, Tree};
use crate::input::RDF;
use crate::input::limits::IriBytes;
use crate::input::limits::{self, CLASS_DEPTH};
use crate::input::with_standard_prefixes;
use crate::input::{Error, Place, Prefixes, Result, Text, xml};

/// An element whose end has not been read yet.
struct Element {
    name: String,
    attributes: HashMap<String, String>,
    text: String,
    children: Vec<Tree>,
    place: Place,
}

struct Names {
    entities: HashMap<String, String>,
    prefixes: Prefixes,
    base: Option<Iri<String>>,
    spelt: IriBytes,
}

pub(super) fn read(text: &Text, base: Option<&str>) -> Result<Document> {
    let base = base.and_then(|base| Iri::parse(base.to_owned()).ok());
    let mut names =
        Names { entities: xml::entities(text)?, prefixes: Prefixes::default(), base, spelt: IriBytes::default() };
    let mut reader = Reader::from_str(text.content());
    reader.config_mut().expand_empty_elements = true;
    let mut open: Vec<Element> = Vec::new();
    loop {
        let start = reader.buffer_position() as usize;
        let event = reader.read_event();
        let place = text.place(start..(reader.buffer_position() as usize).max(start));
        match event.map_err(|fault| broken(fault, &place))? {
            Event::Start(_) if open.len() > CLASS_DEPTH => {
                return Err(limits::passed(format!("the expression nests more than {CLASS_DEPTH} deep")).at(&place));
            }
            Event::Start(tag) => {
                let element = names.open(&tag, place)?;
                if let (true, Some(base)) = (open.is_empty(), element.attributes.get("base")) {
                    names.base = Iri::parse(names.iri(base, &element.place)?.into_string()).ok();
                }
                open.push(element);
            }
            Event::Text(content) => {
                let content = names.unescape(&content, &place)?;
                open.last_mut().into_iter().for_each(|element| element.text += &content);
            }
            Event::CData(content) => {
                open.last_mut().into_iter().for_each(|element| element.text += &String::from_utf8_lossy(&content));
            }
            Event::End(_) => match (open.pop(), open.last_mut()) {
                (Some(element), Some(parent)) => parent.children.extend(names.close(element)?),
                (Some(root), None) => {
                    require_end(&mut reader, &place)?;
                    let mut content = Vec::new();
                    for iri in ["ontologyIRI", "versionIRI"].iter().filter_map(|name| root.attributes.get(*name)) {
                        content.push(Tree::Term(names.iri(iri, &root.place)?.into()));
                    }
                    content.extend(root.children);
                    return Ok(Document { triples: tree::triples(&content, &root.place)?, prefixes: names.prefixes });
                }
                (None, _) => return Err(broken("an element ends that never began", &place)),
            },
            Event::Eof => return Err(broken("the file ends before `</Ontology>`", &place)),
            _ => {}
        }
    }
}

fn require_end(reader: &mut Reader<&[u8]>, place: &Place) -> Result<()> {
    loop {
        match reader.read_event() {
            Ok(Event::Eof) => return Ok(()),
            Ok(Event::Start(_)) | Err(_) => return Err(broken("something follows `</Ontology>`", place)),
            Ok(_) => {}
        }
    }
}

fn broken(fault: impl std::fmt::Display, place: &Place) -> Error {
    Error::input(format!("invalid OWL/XML: {fault}")).at(place)
}

impl Names {
    fn unescape(&self, raw: &[u8], place: &Place) -> Result<String> {
        let entity = |name: &str| resolve_xml_entity(name).or(self.entities.get(name).map(String::as_str));
        let raw = String::from_utf8_lossy(raw).replace("\r\n", "\n");
        unescape_with(&raw, entity).map(Into::into).map_err(|fault| broken(fault, place))
    }

    fn open(&self, tag: &BytesStart<'_>, place: Place) -> Result<Element> {
        let mut attributes = HashMap::new();
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(|fault| broken(fault, &place))?;
            if attribute.key.as_namespace_binding().is_none() {
                let name = String::from_utf8_lossy(attribute.key.local_name().as_ref()).into_owned();
                attributes.insert(name, self.unescape(&attribute.value, &place)?);
            }
        }
        let name = String::from_utf8_lossy(tag.local_name().as_ref()).into_owned();
        Ok(Element { name, attributes, text: String::new(), children: Vec::new(), place })
    }

    fn iri(&self, iri: &str, place: &Place) -> Result<NamedNode> {
        let iri = iri.trim();
        let resolved = self.base.as_ref().map_or_else(|| Iri::parse(iri.to_owned()), |base| base.resolve(iri));
        let resolved = resolved.map_err(|fault| broken(format!("`{iri}` is not a valid IRI: {fault}"), place))?;
        self.spelt.add(resolved.len(), place.bytes().end).map_err(|error| error.at(place))?;
        Ok(NamedNode::new_unchecked(resolved.into_inner()))
    }

    fn abbreviated(&self, name: &str, place: &Place) -> Result<NamedNode> {
        let (prefix, local) = name.trim().split_once(':').unwrap_or(("", name.trim()));
        let namespace = self.prefixes.get(prefix).cloned();
        let namespace = namespace.or_else(|| with_standard_prefixes(&Prefixes::default()).swap_remove(prefix));
        let namespace = namespace.ok_or_else(|| broken(format!("the prefix `{prefix}:` is not declared"), place))?;
        self.iri(&(namespace + local), place)
    }

    /// What the element stands for, as the functional syntax would have it.
    fn close(&mut self, element: Element) -> Result<Vec<Tree>> {
        let Element { name, attributes, text, children, place } = element;
        let attribute = |key: &str| attributes.get(key).map(String::as_str);
        let required = |key| attribute(key).ok_or_else(|| broken(format!("`{name}` has no `{key}`"), &place));
        let term = |term: Term| Ok(vec![Tree::Term(term)]);
        let first: Option<Term> = match name.as_str() {
            "Prefix" => {
                let iri = self.iri(required("IRI")?, &place)?;
                self.prefixes.insert(required("name")?.into(), iri.into_string());
                return Ok(Vec::new());
            }
            "IRI" => return term(self.iri(&text, &place)?.into()),
            "AbbreviatedIRI" => return term(self.abbreviated(&text, &place)?.into()),
            "AnonymousIndividual" => {
                return term(BlankNode::new_unchecked(format!("named{}", required("nodeID")?)).into());
            }
            "Literal" => {
                return term(Term::Literal(match (attribute("lang"), attribute("datatypeIRI")) {
                    (Some(language), _) if !language.is_empty() => Literal::new_language_tagged_literal(text, language)
                        .map_err(|_| broken(format!("`{language}` is not a language tag"), &place))?,
                    (_, Some(datatype)) if datatype.strip_prefix(RDF) != Some("PlainLiteral") => {
                        Literal::new_typed_literal(text, self.iri(datatype, &place)?)
                    }
                    _ => text.into(),
                }));
            }
            "FacetRestriction" => return Ok([term(self.iri(required("facet")?, &place)?.into())?, children].concat()),
            "Import" => Some(self.iri(&text, &place)?.into()),
            _ => match (attribute("IRI"), attribute("abbreviatedIRI"), attribute("cardinality")) {
                (Some(iri), ..) => Some(self.iri(iri, &place)?.into()),
                (_, Some(name), _) => Some(self.abbreviated(name, &place)?.into()),
                (.., count) => count.map(|count| Literal::from(count).into()),
            },
        };
        Ok(vec![Tree::Construct(name, first.map(Tree::Term).into_iter().chain(children).collect(), place)])
    }
}
