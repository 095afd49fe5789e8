//! Reads the target of an `.obda` mapping: Turtle with `{column}` in its terms, and `GRAPH` blocks.

use std::ops::Range;

use oxrdf::vocab::{rdf, xsd};
use oxrdf::{Literal, Term};

use super::columns::Selection;
use crate::input::limits::IriBytes;
use crate::input::{Error, Place, Prefixes, Result, STANDARD_PREFIXES, Text};
use crate::mapping::{ObjectMap, PredicateObjectMap, TemplatePart, TermMaker, TermMap, Value, spelling};

/// A subject, its graph if it has one, and what is said of it.
pub(super) type Subject = (TermMap, Vec<TermMap>, Vec<PredicateObjectMap>);

pub(super) fn read(
    text: &Text,
    bytes: Range<usize>,
    prefixes: &Prefixes,
    spelt: &IriBytes,
    selection: &Selection<'_>,
) -> Result<Vec<Subject>> {
    let mut parser = Parser { text, at: bytes.start, end: bytes.end, prefixes, spelt, selection };
    let mut subjects = Vec::new();
    loop {
        let is_graph =
            parser.rest().split(char::is_whitespace).next().is_some_and(|word| word.eq_ignore_ascii_case("GRAPH"));
        if is_graph {
            parser.at += "GRAPH".len();
            let graph = parser.name()?;
            parser.expect("{")?;
            while !parser.take("}") {
                subjects.push(parser.subject(vec![graph.clone()])?);
            }
            parser.take(".");
        } else {
            subjects.push(parser.subject(Vec::new())?);
        }
        if parser.rest().is_empty() {
            return Ok(subjects);
        }
    }
}

struct Parser<'a> {
    text: &'a Text,
    at: usize,
    end: usize,
    prefixes: &'a Prefixes,
    spelt: &'a IriBytes,
    selection: &'a Selection<'a>,
}

impl<'a> Parser<'a> {
    /// What is left, once blanks and comments are skipped.
    fn rest(&mut self) -> &'a str {
        let mut rest = self.text.content()[self.at..self.end].trim_start();
        let starts_line = |rest: &str| self.text.content()[..self.end - rest.len()].ends_with('\n');
        while rest.starts_with('#') || (rest.starts_with(';') && starts_line(rest)) {
            rest = rest.trim_start_matches(|c| c != '\n').trim_start();
        }
        self.at = self.end - rest.len();
        rest
    }

    fn take(&mut self, symbol: &str) -> bool {
        let found = self.rest().starts_with(symbol);
        self.at += if found { symbol.len() } else { 0 };
        found
    }

    fn expect(&mut self, symbol: &str) -> Result<()> {
        if self.take(symbol) { Ok(()) } else { Err(self.fault(&format!("expected `{symbol}`"))) }
    }

    fn fault(&self, message: &str) -> Error {
        Error::input(message).at(&self.text.place(self.at..self.at))
    }

    fn advance(&mut self, length: usize) -> (&'a str, Place) {
        self.at += length;
        (&self.text.content()[self.at - length..self.at], self.text.place(self.at - length..self.at))
    }

    /// Whether the triples of a subject may end here.
    fn is_at_end(&mut self) -> bool {
        self.rest().is_empty() || self.rest().starts_with(['}', '.'])
    }

    fn subject(&mut self, graphs: Vec<TermMap>) -> Result<Subject> {
        let subject = self.node()?;
        let mut statements = Vec::new();
        loop {
            let predicates = vec![self.name()?];
            let mut objects = vec![ObjectMap::Term(self.term()?)];
            while self.take(",") {
                objects.push(ObjectMap::Term(self.term()?));
            }
            statements.push(PredicateObjectMap { predicates, objects, graphs: Vec::new() });
            let goes_on = self.take(";");
            if self.is_at_end() {
                self.take(".");
                return Ok((subject, graphs, statements));
            } else if !goes_on {
                return Err(self.fault("expected `.`, `;` or `,`"));
            }
        }
    }

    fn node(&mut self) -> Result<TermMap> {
        let term = self.term()?;
        if matches!(term.maker, TermMaker::Blank(_)) { Ok(term) } else { require_iri(term) }
    }

    fn name(&mut self) -> Result<TermMap> {
        require_iri(self.term()?)
    }

    fn term(&mut self) -> Result<TermMap> {
        let rest = self.rest();
        let start = self.at;
        let maker = match rest.chars().next() {
            Some('<') => self.iri()?,
            Some('"') => {
                let mut escaped = false;
                let mut in_column = false;
                let is_closing = |c: char| {
                    in_column = if escaped { in_column } else { c == '{' || (in_column && c != '}') };
                    let closes = c == '"' && !escaped && !in_column;
                    escaped = c == '\\' && !escaped;
                    closes
                };
                let length = rest[1..]
                    .find(is_closing)
                    .ok_or_else(|| self.fault("this string, or a `{` in it, is never closed"))?;
                let (quoted, place) = self.advance(length + 2);
                match self.literal(self.value(&unescape(&quoted[1..=length]), &place)?, &place)? {
                    // Quotes make a string, even of a single column.
                    TermMaker::Literal(Value::Column(column), None) => {
                        TermMaker::Literal(Value::Column(column), Some(xsd::STRING.into()))
                    }
                    literal => literal,
                }
            }
            Some('{') => {
                let length = rest.find('}').ok_or_else(|| self.fault("this `{` is never closed"))?;
                let (column, place) = self.advance(length + 1);
                self.literal(self.value(column, &place)?, &place)?
            }
            Some('[' | '(') => return Err(self.fault("a blank node needs a label with columns, such as `_:b{id}`")),
            _ => self.word()?,
        };
        Ok(TermMap { maker, place: self.text.place(start..self.at) })
    }

    fn iri(&mut self) -> Result<TermMaker> {
        let length = self.rest().find('>').ok_or_else(|| self.fault("this `<` is never closed"))?;
        let (iri, place) = self.advance(length + 1);
        spelling::iri(self.value(&iri[1..length], &place)?, &place)
    }

    /// The length of what stands before the next blank or punctuation, outside braces.
    fn word_length(&mut self) -> usize {
        let (rest, mut in_column, mut escaped) = (self.rest(), false, false);
        let ends = |c: char| {
            let ends = !in_column && !escaped && (c.is_whitespace() || matches!(c, ',' | '}'));
            (in_column, escaped) = (c == '{' || (in_column && c != '}'), c == '\\' && !escaped);
            ends
        };
        rest[..rest.find(ends).unwrap_or(rest.len())].trim_end_matches(['.', ';']).len()
    }

    fn word(&mut self) -> Result<TermMaker> {
        let length = self.word_length();
        let (word, place) = self.advance(length);
        let constant =
            |datatype| Ok(TermMaker::Constant(Literal::new_typed_literal(word.to_ascii_lowercase(), datatype).into()));
        let is_number = word.contains(|c: char| c.is_ascii_digit()) && word.parse::<f64>().is_ok();
        match word.split_once(':') {
            Some(("_", label)) => Ok(TermMaker::Blank(self.value(label, &place)?)),
            Some((prefix, local)) => {
                let standard =
                    STANDARD_PREFIXES.iter().find(|(name, _)| *name == prefix).map(|(_, namespace)| *namespace);
                let namespace = self.prefixes.get(prefix).map(String::as_str).or(standard);
                let namespace = namespace.ok_or_else(|| spelling::undeclared(prefix, self.prefixes, &place))?;
                self.spelt.add(namespace.len(), self.at).map_err(|error| error.at(&place))?;
                spelling::iri(self.value(&format!("{namespace}{}", local.replace('\\', "")), &place)?, &place)
            }
            None if word == "a" => Ok(TermMaker::Constant(rdf::TYPE.into())),
            None if word.eq_ignore_ascii_case("true") || word.eq_ignore_ascii_case("false") => constant(xsd::BOOLEAN),
            None if is_number && word.contains(['e', 'E']) => constant(xsd::DOUBLE),
            None if is_number => constant(if word.contains('.') { xsd::DECIMAL } else { xsd::INTEGER }),
            None => Err(Error::input("expected a term").at(&place)),
        }
    }

    fn literal(&mut self, text: Value, place: &Place) -> Result<TermMaker> {
        if self.take("@") {
            let length = self.word_length();
            let (tag, place) = self.advance(length);
            return spelling::literal(text, None, Some(self.value(tag, &place)?), &place);
        }
        if !self.take("^^") {
            return spelling::literal(text, None, None, place);
        }
        match if self.rest().starts_with('<') { self.iri()? } else { self.word()? } {
            // Older files mark a plain literal so.
            TermMaker::Constant(Term::NamedNode(datatype)) if datatype == oxrdf::vocab::rdfs::LITERAL => {
                spelling::literal(text, Some(xsd::STRING.into()), None, place)
            }
            TermMaker::Constant(Term::NamedNode(datatype)) => spelling::literal(text, Some(datatype), None, place),
            _ => Err(Error::input("a datatype must be a fixed IRI").at(place)),
        }
    }

    fn value(&self, template: &str, place: &Place) -> Result<Value> {
        let mut parts = spelling::braced_template(template, place)?;
        for part in &mut parts {
            if let TemplatePart::Column(column) = part {
                *column = self.selection.result_column(column)?;
            }
        }
        Ok(Value::of(parts))
    }
}

/// Undoes Turtle's escapes, and leaves those of a template.
fn require_iri(term: TermMap) -> Result<TermMap> {
    match term.maker {
        TermMaker::Iri(_) | TermMaker::Constant(Term::NamedNode(_)) => Ok(term),
        _ => Err(Error::input("expected an IRI")
            .at(&term.place)
            .with_help("a column of IRIs is written `<{column}>`".to_owned())),
    }
}

fn unescape(text: &str) -> String {
    let (mut plain, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once('\\') {
        plain.push_str(before);
        let width = after.chars().next().map_or(0, |c| {
            if c == 'u' {
                5
            } else if c == 'U' {
                9
            } else {
                c.len_utf8()
            }
        });
        let (escape, more) = after.split_at(after.floor_char_boundary(width));
        let code = escape.get(1..).and_then(|hex| char::from_u32(u32::from_str_radix(hex, 16).ok()?));
        match (escape, code) {
            ("n", _) => plain.push('\n'),
            ("t", _) => plain.push('\t'),
            ("r", _) => plain.push('\r'),
            ("\"" | "'", _) => plain.push_str(escape),
            (_, Some(c @ ('{' | '}' | '\\'))) => plain.extend(['\\', c]),
            (_, Some(c)) => plain.push(c),
            _ => plain.extend(["\\", escape]),
        }
        rest = more;
    }
    plain + rest
}
