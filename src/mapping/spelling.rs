//! What the formats spell alike: SQL names, templates in braces, language tags, and the terms made of them.

use std::collections::HashSet;

use oxrdf::vocab::rdf;
use oxrdf::{Literal, NamedNode, Term};

use super::{ColumnName, Mapping, Rows, TemplatePart, TermMaker, TermMap, Value};
use crate::catalog::{Identifier, TableName};
use crate::input::{Error, Place, Prefixes, Result, did_you_mean};

/// The first identifier of `text`, which ends at `stop` unless it is quoted, and the rest.
fn identifier(text: &str, stop: Option<char>) -> Option<(Identifier, &str)> {
    let text = text.trim_start();
    let Some(mut rest) = text.strip_prefix('"') else {
        let (name, rest) = text.split_at(stop.and_then(|stop| text.find(stop)).unwrap_or(text.len()));
        let name = Identifier { text: name.trim_end().to_owned(), quoted: false };
        return (!name.text.is_empty() && !name.text.contains(['"', '\0'])).then_some((name, rest));
    };
    let mut name = String::new();
    loop {
        let (part, after) = rest.split_once('"')?;
        name.push_str(part);
        match after.strip_prefix('"') {
            Some(more) => rest = more,
            None if name.is_empty() || name.contains('\0') => return None,
            None => return Some((Identifier { text: name, quoted: true }, after.trim_start())),
        }
        name.push('"');
    }
}

pub(super) fn column(text: &str, place: &Place) -> Result<ColumnName> {
    match identifier(text, None) {
        Some((name, "")) => Ok(ColumnName { name, place: place.clone() }),
        _ => Err(Error::input(format!("`{text}` is not the name of a column")).at(place)),
    }
}

pub(super) fn table(text: &str, place: &Place) -> Result<Rows> {
    let fault = || Error::input(format!("`{text}` is not the name of a table")).at(place);
    let (first, rest) = identifier(text, Some('.')).ok_or_else(fault)?;
    if rest.is_empty() {
        return Ok(Rows::Table(TableName { schema: None, name: first }));
    }
    match rest.strip_prefix('.').and_then(|rest| identifier(rest, Some('.'))) {
        Some((name, "")) => Ok(Rows::Table(TableName { schema: Some(first), name })),
        _ => Err(fault().with_help("write `table` or `schema.table`, without the database".to_owned())),
    }
}

pub(super) fn query(text: &str, place: &Place) -> Result<Rows> {
    match text.trim() {
        "" => Err(Error::input("the query is empty").at(place)),
        text if text.contains('\0') => Err(Error::input("the query holds a NUL character").at(place)),
        text => Ok(Rows::Query(text.to_owned())),
    }
}

/// Adds text to a template, keeping neighbouring text in one part.
pub(super) fn push_text(parts: &mut Vec<TemplatePart>, text: &str) {
    match parts.last_mut() {
        _ if text.is_empty() => {}
        Some(TemplatePart::Text(last)) => last.push_str(text),
        _ => parts.push(TemplatePart::Text(text.to_owned())),
    }
}

/// Reads a template of the form `text{column}`, in which a backslash makes a brace or a backslash plain.
pub(super) fn braced_template(text: &str, place: &Place) -> Result<Vec<TemplatePart>> {
    let fault = |what: &str| {
        let help = "a brace that is plain text is written `\\{` or `\\}`".to_owned();
        Error::input(format!("the template `{text}` has {what}")).at(place).with_help(help)
    };
    let (mut parts, mut current, mut in_column) = (Vec::new(), String::new(), false);
    let mut characters = text.chars().peekable();
    while let Some(c) = characters.next() {
        match c {
            '\\' => current.push(characters.next_if(|next| matches!(next, '{' | '}' | '\\')).unwrap_or(c)),
            '{' if in_column => return Err(fault("a `{` within a column's name")),
            '}' if !in_column => return Err(fault("a `}` that closes nothing")),
            '{' | '}' => {
                if in_column {
                    parts.push(TemplatePart::Column(column(&current, &place.narrowed_to(&format!("{{{current}}}")))?));
                } else {
                    push_text(&mut parts, &current);
                }
                current.clear();
                in_column = !in_column;
            }
            _ => current.push(c),
        }
    }
    push_text(&mut parts, &current);
    if in_column { Err(fault("a `{` that is never closed")) } else { Ok(parts) }
}

impl Value {
    /// A template, or the column that is all of it.
    pub(super) fn of(mut parts: Vec<TemplatePart>) -> Self {
        match parts.as_mut_slice() {
            [TemplatePart::Column(column)] => Self::Column(column.clone()),
            _ => Self::Template(parts),
        }
    }

    /// Its text, if no column has a part in it.
    pub(super) fn fixed(&self) -> Option<&str> {
        match self {
            Self::Template(parts) if parts.is_empty() => Some(""),
            Self::Template(parts) => match parts.as_slice() {
                [TemplatePart::Text(text)] => Some(text),
                _ => None,
            },
            Self::Column(_) => None,
        }
    }

    pub(super) fn text(text: &str) -> Self {
        let mut parts = Vec::new();
        push_text(&mut parts, text);
        Self::Template(parts)
    }
}

impl TermMap {
    pub(super) fn is_rdf_type(&self) -> bool {
        matches!(&self.maker, TermMaker::Constant(Term::NamedNode(iri)) if *iri == rdf::TYPE)
    }
}

pub(super) fn named_node(text: &str, place: &Place) -> Result<NamedNode> {
    NamedNode::new(text).map_err(|error| {
        let help =
            text.contains('{').then(|| "a column is `$(name)` in YAML, and `{name}` in an `rr:template`".to_owned());
        Error::input(format!("`{text}` is not a valid IRI: {error}")).at(place).with_help(help)
    })
}

/// Makes IRIs. Fixed text is a constant, unless it is relative and so waits for a base.
pub(super) fn iri(value: Value, place: &Place) -> Result<TermMaker> {
    if let Some(text) = value.fixed() {
        let is_relative = oxiri::IriRef::parse(text).is_ok_and(|iri| !iri.is_absolute());
        return if is_relative {
            Ok(TermMaker::Iri(value))
        } else {
            Ok(TermMaker::Constant(named_node(text, place)?.into()))
        };
    }
    Ok(TermMaker::Iri(value))
}

/// Makes literals. Fixed text is a constant.
pub(super) fn literal(
    value: Value,
    datatype: Option<NamedNode>,
    language: Option<Value>,
    place: &Place,
) -> Result<TermMaker> {
    let Some(language) = language else {
        return Ok(match (value.fixed(), datatype) {
            (_, Some(datatype)) if datatype == rdf::LANG_STRING => {
                return Err(Error::input("`rdf:langString` needs a language").at(place));
            }
            (Some(text), Some(datatype)) => TermMaker::Constant(Literal::new_typed_literal(text, datatype).into()),
            (Some(text), None) => TermMaker::Constant(Literal::new_simple_literal(text).into()),
            (None, datatype) => TermMaker::Literal(value, datatype),
        });
    };
    if datatype.is_some_and(|datatype| datatype != rdf::LANG_STRING) {
        return Err(Error::input("a literal has a language or a datatype, not both").at(place));
    }
    let Some(tag) = language.fixed() else { return Ok(TermMaker::Tagged(value, language)) };
    // BCP 47's grammar allows longer first subtags, but none is registered.
    let is_registered = tag.split('-').next().is_some_and(|first| first.len() <= 3);
    match Literal::new_language_tagged_literal(value.fixed().unwrap_or_default(), tag) {
        Ok(constant) if is_registered && value.fixed().is_some() => Ok(TermMaker::Constant(constant.into())),
        Ok(_) if is_registered => Ok(TermMaker::Tagged(value, language)),
        _ => Err(Error::input(format!("`{tag}` is not a language tag"))
            .at(place)
            .with_help("tags look like `en` or `pt-BR`".to_owned())),
    }
}

pub(super) fn undeclared(prefix: &str, prefixes: &Prefixes, place: &Place) -> Error {
    let names = prefixes.keys().map(String::as_str).chain(crate::input::STANDARD_PREFIXES.map(|(name, _)| name));
    let help = did_you_mean(prefix, names).unwrap_or_else(|| "declare it, or put a full IRI in `<` and `>`".to_owned());
    Error::input(format!("the prefix `{prefix}:` is not declared")).at(place).with_help(help)
}

/// Finds the prefix whose namespace is the longest start of an IRI.
pub(super) struct Shortener<'a>(std::collections::HashMap<&'a str, &'a str>);

impl<'a> Shortener<'a> {
    pub(super) fn new(prefixes: impl DoubleEndedIterator<Item = (&'a String, &'a String)>) -> Self {
        Self(prefixes.rev().map(|(name, namespace)| (namespace.as_str(), name.as_str())).collect())
    }

    /// The prefix and the rest.
    pub(super) fn split<'i>(&self, iri: &'i str) -> Option<(&'a str, &'i str)> {
        let mut ends = iri.rmatch_indices(['/', '#', ':', '_', '=']).map(|(at, _)| at + 1);
        ends.find_map(|end| Some((*self.0.get(&iri[..end])?, &iri[end..])))
    }
}

/// A name for each triples map that no other has.
pub(super) fn distinct_names(mapping: &Mapping) -> Vec<String> {
    let mut taken = HashSet::new();
    let mut counts = std::collections::HashMap::new();
    let names = mapping.triples_maps.iter().map(|map| {
        let count = counts.entry(&map.name).or_insert(1);
        let mut name = map.name.clone();
        while name.is_empty() || name == "<<" || !taken.insert(name.clone()) {
            *count += 1;
            name = format!("{}_{count}", map.name);
        }
        name
    });
    names.collect()
}
