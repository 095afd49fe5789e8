//! Reads one term of YARRRML: its template, its prefix, its kind, and its datatype or language.

use std::collections::HashMap;

use oxrdf::NamedNode;
use oxrdf::vocab::{rdf, xsd};

use super::{entries, join};
use crate::input::limits::IriBytes;
use crate::input::yaml::{Content, Node};
use crate::input::{Error, Place, Prefixes, Result, STANDARD_PREFIXES, Warnings};
use crate::mapping::{TemplatePart, TermMaker, TermMap, Value, keep, r2rml, spelling};

/// Prefixes that YARRRML files use without declaring them, besides the standard four.
const PREDEFINED: [(&str, &str); 24] = [
    ("rr", r2rml::RR),
    ("as", "https://www.w3.org/ns/activitystreams#"),
    ("cc", "http://creativecommons.org/ns#"),
    ("csvw", "http://www.w3.org/ns/csvw#"),
    ("dc", "http://purl.org/dc/terms/"),
    ("dc11", "http://purl.org/dc/elements/1.1/"),
    ("dcat", "http://www.w3.org/ns/dcat#"),
    ("dcterms", "http://purl.org/dc/terms/"),
    ("dqv", "http://www.w3.org/ns/dqv#"),
    ("foaf", "http://xmlns.com/foaf/0.1/"),
    ("gr", "http://purl.org/goodrelations/v1#"),
    ("ldp", "http://www.w3.org/ns/ldp#"),
    ("oa", "http://www.w3.org/ns/oa#"),
    ("org", "http://www.w3.org/ns/org#"),
    ("prov", "http://www.w3.org/ns/prov#"),
    ("qb", "http://purl.org/linked-data/cube#"),
    ("schema", "http://schema.org/"),
    ("sioc", "http://rdfs.org/sioc/ns#"),
    ("skos", "http://www.w3.org/2004/02/skos/core#"),
    ("sosa", "http://www.w3.org/ns/sosa/"),
    ("ssn", "http://www.w3.org/ns/ssn/"),
    ("time", "http://www.w3.org/2006/time#"),
    ("vcard", "http://www.w3.org/2006/vcard/ns#"),
    ("void", "http://rdfs.org/ns/void#"),
];

/// Schemes whose IRIs have no `//`, and so look like prefixed names.
const SCHEMES: [&str; 12] = ["urn", "mailto", "tag", "tel", "data", "file", "doi", "geo", "did", "info", "ark", "sms"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Position {
    Subject,
    Predicate,
    /// A graph, or anything else that can only be an IRI.
    Name,
    /// The object of `rdf:type`, which is an IRI unless it says otherwise.
    Class,
    Object,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum TermType {
    Iri,
    Blank,
    Literal,
}

impl TermType {
    fn named(name: &str) -> Option<Self> {
        match name {
            "iri" | "IRI" => Some(Self::Iri),
            "blank" | "blanknode" => Some(Self::Blank),
            "literal" => Some(Self::Literal),
            _ => None,
        }
    }
}

/// How a value is read that is one column and nothing else.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum LoneColumn {
    #[default]
    Reference,
    /// It is percent-encoded in an IRI, and a string in a literal.
    Template,
}

/// A term in its long spelling.
#[derive(Default)]
struct Parts<'n> {
    value: Option<&'n Node>,
    lone_column: LoneColumn,
    kind: Option<TermType>,
    datatype: Option<&'n Node>,
    language: Option<&'n Node>,
}

/// What the terms of one file share.
pub(super) struct Terms<'a> {
    pub prefixes: Prefixes,
    /// How many of the prefixes the file declares. The others are predefined ones that it has used.
    declared: usize,
    spelt: IriBytes,
    pub base: Option<String>,
    external: HashMap<&'a str, &'a str>,
}

impl<'a> Terms<'a> {
    pub(super) fn new(
        prefixes: Option<&Node>,
        base: Option<&Node>,
        external: Option<&'a Node>,
        faults: &mut Vec<Error>,
    ) -> Result<Self> {
        let iri = |node: &Node| {
            Ok(spelling::named_node(unbracketed(node.text()?).unwrap_or(node.text()?), &node.place)?.into_string())
        };
        let prefixes = entries(prefixes)?.into_iter();
        let prefixes: Prefixes = prefixes
            .filter_map(|(name, _, node)| Some((name.trim_end_matches(':').to_owned(), keep(iri(node), faults)?)))
            .collect();
        let external = entries(external)?
            .into_iter()
            .filter_map(|(name, _, node)| Some((name, keep(node.text(), faults)?)))
            .collect();
        let base = base.and_then(|base| keep(iri(base), faults));
        Ok(Self { declared: prefixes.len(), prefixes, spelt: IriBytes::default(), base, external })
    }

    /// Reads a term. `qualifier` is the third item of a short statement.
    pub(super) fn term(
        &mut self,
        node: &Node,
        qualifier: Option<&Node>,
        position: Position,
        faults: &mut Vec<Error>,
        warnings: &mut Warnings,
    ) -> Result<TermMap> {
        let mut parts = parts(node, qualifier, faults)?;
        let Some(value) = parts.value else {
            return match (parts.kind, position) {
                (Some(TermType::Blank), Position::Subject) => {
                    Ok(TermMap { maker: TermMaker::RowBlank, place: node.place.clone() })
                }
                _ => Err(node.fault("the term needs a `value`").with_help(
                    "a blank node is named by columns, as in `{value: address$(id), type: blank}`".to_owned(),
                )),
            };
        };
        let (mut text, place) = (value.text()?, &value.place);
        if let Some((rest, kind)) =
            text.rsplit_once('~').and_then(|(rest, suffix)| Some((rest, TermType::named(suffix)?)))
        {
            (text, parts.kind) = (rest, Some(kind));
        }
        if parts.kind.is_none() && text.ends_with("~lang") {
            let help = "write `[predicate, $(name), en~lang]`, or `o: [[$(name), en~lang]]`".to_owned();
            return Err(value.fault(format!("`{text}` is a language, and stands in a term's place")).with_help(help));
        }
        let is_qualified = parts.datatype.is_some() || parts.language.is_some();
        let is_object = matches!(position, Position::Class | Position::Object);
        let maker = match parts.kind.unwrap_or(if is_qualified || position == Position::Object {
            TermType::Literal
        } else {
            TermType::Iri
        }) {
            TermType::Literal if !is_object => return Err(value.fault("only an object can be a literal")),
            TermType::Literal => self.literal(text, &parts, place, warnings)?,
            _ if is_qualified => return Err(value.fault("only a literal can have a datatype or a language")),
            TermType::Iri if position == Position::Predicate && text == "a" => TermMaker::Constant(rdf::TYPE.into()),
            TermType::Iri if !text.starts_with("_:") => self.iri(text, parts.lone_column, place)?,
            _ if !is_object && position != Position::Subject => {
                return Err(value.fault("a predicate or a graph cannot be a blank node"));
            }
            TermType::Iri => TermMaker::Blank(self.value(&text[2..], parts.lone_column, place)?),
            TermType::Blank => TermMaker::Blank(self.value(text, parts.lone_column, place)?),
        };
        Ok(TermMap { maker, place: place.clone() })
    }

    /// Reads a fixed IRI.
    pub(super) fn named_node(&mut self, node: &Node) -> Result<NamedNode> {
        match self.iri(node.text()?, LoneColumn::Reference, &node.place)? {
            TermMaker::Constant(oxrdf::Term::NamedNode(iri)) => Ok(iri),
            _ => {
                Err(Error::unsupported("this must be a fixed, absolute IRI, not one made from columns").at(&node.place))
            }
        }
    }

    fn value(&self, text: &str, lone_column: LoneColumn, place: &Place) -> Result<Value> {
        let parts = template(text, place, |name| self.external.get(name.strip_prefix('_')?).copied())?;
        Ok(if lone_column == LoneColumn::Template { Value::Template(parts) } else { Value::of(parts) })
    }

    fn iri(&mut self, text: &str, lone_column: LoneColumn, place: &Place) -> Result<TermMaker> {
        if let Some(text) = unbracketed(text) {
            return spelling::iri(self.value(text, lone_column, place)?, place);
        }
        let mut value = self.value(text, lone_column, place)?;
        if let Some(prefix) = prefix_of(&value).map(str::to_owned) {
            let known = STANDARD_PREFIXES.iter().chain(&PREDEFINED).find(|(name, _)| *name == prefix);
            if let Some((name, namespace)) = known.filter(|_| !self.prefixes.contains_key(&prefix)) {
                self.prefixes.insert((*name).to_owned(), (*namespace).to_owned());
            }
            if !self.expand(&mut value, place)? && !SCHEMES.contains(&prefix.as_str()) {
                return Err(spelling::undeclared(&prefix, &self.prefixes, place));
            }
        }
        match (spelling::iri(value, place)?, &self.base) {
            (TermMaker::Iri(value), base) if value.fixed().is_some() => match base {
                Some(base) => {
                    spelling::iri(Value::text(&format!("{base}{}", value.fixed().unwrap_or_default())), place)
                }
                None => Err(Error::input(format!("`{text}` is not an IRI"))
                    .at(place)
                    .with_help("give it a prefix, or write a column as `$(name)`".to_owned())),
            },
            (maker, _) => Ok(maker),
        }
    }

    /// Spells out a value's prefix, if it has one that is declared.
    fn expand(&self, value: &mut Value, place: &Place) -> Result<bool> {
        let Some((name, namespace)) = prefix_of(value).and_then(|prefix| self.prefixes.get_key_value(prefix)) else {
            return Ok(false);
        };
        let file = place.text();
        self.spelt.add(namespace.len(), file.content().len()).map_err(|error| error.at(&file.place(0..0)))?;
        if let Value::Template(parts) = value
            && let Some(TemplatePart::Text(first)) = parts.first_mut()
        {
            first.replace_range(..=name.len(), namespace);
        }
        Ok(true)
    }

    fn literal(&mut self, text: &str, parts: &Parts<'_>, place: &Place, warnings: &mut Warnings) -> Result<TermMaker> {
        let mut value = self.value(text, parts.lone_column, place)?;
        let datatype = parts.datatype.map(|datatype| self.named_node(datatype)).transpose()?;
        let language = parts
            .language
            .map(|node| self.value(node.text()?.trim_end_matches("~lang"), LoneColumn::Reference, &node.place))
            .transpose()?;
        let may_be_iri = parts.kind.is_none() && language.is_none() && !text.contains(' ') && !text.starts_with(':');
        let position = prefix_of(&value).and_then(|prefix| self.prefixes.get_index_of(prefix));
        if may_be_iri
            && position.is_some_and(|position| position < self.declared)
            && datatype.as_ref().is_none_or(|datatype| *datatype == xsd::ANY_URI)
            && self.expand(&mut value, place)?
            && datatype.is_none()
        {
            let help = "end it with `~iri` for an IRI, or with `~literal` for this very text".to_owned();
            warnings.push(Error::input(format!("`{text}` makes a string, not an IRI")).at(place).with_help(help));
        }
        spelling::literal(value, datatype, language, parts.language.map_or(place, |language| &language.place))
    }
}

fn parts<'n>(node: &'n Node, qualifier: Option<&'n Node>, faults: &mut Vec<Error>) -> Result<Parts<'n>> {
    let (mut parts, qualifier) = match (&node.content, node.items()) {
        (Content::Map(_), _) => (long_parts(node, faults)?, qualifier),
        (_, [value]) => (Parts { value: Some(value), ..Parts::default() }, qualifier),
        (_, [value, second]) => (Parts { value: Some(value), ..Parts::default() }, Some(second)),
        _ => return Err(node.fault("expected a term, or `[value, datatype]`")),
    };
    match qualifier {
        Some(language) if language.text()?.ends_with("~lang") => parts.language = parts.language.or(qualifier),
        _ => parts.datatype = parts.datatype.or(qualifier),
    }
    Ok(parts)
}

fn long_parts<'n>(node: &'n Node, faults: &mut Vec<Error>) -> Result<Parts<'n>> {
    if let Content::Map(entries) = &node.content
        && let [(key, Node { content: Content::Null, .. })] = entries.as_slice()
    {
        let help = format!("a column is written `$({})`", key.text()?);
        return Err(key.fault("the term needs a `value`").with_help(help));
    }
    #[rustfmt::skip]
    let [value, template, kind, datatype, language, function, _, condition, quoted, _] = node.fields([
        "value v", "template", "type", "datatype", "language", "function fn f", "parameters pms", "condition conditions c",
        "quoted quotedNonAsserted", "targets target t",
    ], faults)?;
    faults.extend(condition.map(join::misplaced));
    if let Some(function) = function {
        return Err(join::unsupported(function));
    }
    if let Some(quoted) = quoted {
        return Err(Error::unsupported("quoted triples (RDF-star) are not supported").at(&quoted.place));
    }
    if let (Some(_), Some(template)) = (value, template) {
        return Err(template.fault("a term has a `value` or a `template`, not both"));
    }
    let kind = kind.map(|kind| {
        TermType::named(kind.text()?).ok_or_else(|| kind.fault("the type of a term is `iri`, `literal` or `blank`"))
    });
    Ok(Parts {
        value: value.or(template),
        lone_column: if template.is_some() { LoneColumn::Template } else { LoneColumn::Reference },
        kind: kind.transpose()?,
        datatype,
        language,
    })
}

fn unbracketed(text: &str) -> Option<&str> {
    text.strip_prefix('<')?.strip_suffix('>')
}

/// What stands before the colon of a value that looks like a prefixed name.
pub(super) fn prefix_of(value: &Value) -> Option<&str> {
    let Value::Template(parts) = value else { return None };
    let Some(TemplatePart::Text(first)) = parts.first() else { return None };
    let (prefix, rest) = first.split_once(':')?;
    (!rest.starts_with("//") && prefix.chars().all(|c| c.is_alphanumeric() || "_-.+".contains(c))).then_some(prefix)
}

/// Reads a template of the form `text$(column)`. A backslash makes `$`, a bracket or a backslash plain.
pub(super) fn template<'e>(
    text: &str,
    place: &Place,
    external: impl Fn(&str) -> Option<&'e str>,
) -> Result<Vec<TemplatePart>> {
    let mut parts = Vec::new();
    let mut characters = text.char_indices().peekable();
    let is_special = |&(_, c): &(usize, char)| matches!(c, '$' | '(' | ')' | '\\');
    while let Some((start, mut c)) = characters.next() {
        if c != '$' || characters.next_if(|&(_, next)| next == '(').is_none() {
            if c == '\\' {
                c = characters.next_if(is_special).map_or(c, |(_, plain)| plain);
            }
            spelling::push_text(&mut parts, c.encode_utf8(&mut [0; 4]));
            continue;
        }
        let (mut name, mut depth, mut quoted) = (String::new(), 0_usize, false);
        let end = loop {
            let (at, mut c) = characters
                .next()
                .ok_or_else(|| Error::input(format!("a `$(` in `{text}` is never closed")).at(place))?;
            match c {
                '"' => quoted = !quoted,
                _ if quoted => {}
                '\\' => {
                    c = characters.next_if(is_special).map_or(c, |(_, plain)| plain);
                    depth = depth.saturating_sub(usize::from(c == ')'));
                }
                ')' if depth == 0 => break at,
                ')' => depth -= 1,
                '(' => depth += 1,
                _ => {}
            }
            name.push(c);
        };
        match external(&name) {
            Some(value) => spelling::push_text(&mut parts, value),
            None => parts.push(TemplatePart::Column(spelling::column(&name, &place.narrowed_to(&text[start..=end]))?)),
        }
    }
    Ok(parts)
}
