//! One term, as each syntax spells it. IRIs, labels and language tags are valid, so they rarely need escapes.

use oxrdf::vocab::xsd;
use oxrdf::{LiteralRef, TermRef};

use super::escape;
use crate::input::Result;

#[inline]
fn put<const N: usize>(out: &mut Vec<u8>, parts: [&str; N]) {
    parts.into_iter().for_each(|part| out.extend_from_slice(part.as_bytes()));
}

/// The datatype of a literal that has no language, unless it goes without saying.
pub(super) fn stated_datatype(literal: LiteralRef<'_>) -> Option<&str> {
    (literal.language().is_none() && literal.datatype() != xsd::STRING).then(|| literal.datatype().as_str())
}

pub(super) fn ntriples(out: &mut Vec<u8>, term: TermRef<'_>) {
    match term {
        TermRef::NamedNode(iri) => put(out, ["<", iri.as_str(), ">"]),
        TermRef::BlankNode(node) => put(out, ["_:", node.as_str()]),
        TermRef::Literal(literal) => {
            escape::quoted(out, literal.value());
            if let Some(language) = literal.language() {
                put(out, ["@", language]);
            } else if let Some(datatype) = stated_datatype(literal) {
                put(out, ["^^<", datatype, ">"]);
            }
        }
    }
}

pub(super) fn tsv(out: &mut Vec<u8>, term: TermRef<'_>) {
    match term {
        TermRef::Literal(literal) if is_bare(literal) => put(out, [literal.value()]),
        _ => ntriples(out, term),
    }
}

/// Whether Turtle reads the lexical form alone as this very literal.
pub(super) fn is_bare(literal: LiteralRef<'_>) -> bool {
    fn unsigned(text: &str) -> &str {
        text.strip_prefix(['+', '-']).unwrap_or(text)
    }
    let digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let decimal = |text: &str| text.split_once('.').is_some_and(|(whole, part)| digits(whole) && digits(part));
    let number = unsigned(literal.value());
    match literal.datatype() {
        xsd::INTEGER => digits(number),
        xsd::DECIMAL => decimal(number),
        xsd::DOUBLE => {
            number.split_once(['e', 'E']).is_some_and(|(m, e)| (digits(m) || decimal(m)) && digits(unsigned(e)))
        }
        xsd::BOOLEAN => matches!(literal.value(), "true" | "false"),
        _ => false,
    }
}

pub(super) fn csv(out: &mut Vec<u8>, term: TermRef<'_>) {
    match term {
        TermRef::NamedNode(iri) => escape::csv(out, iri.as_str()),
        TermRef::BlankNode(node) => put(out, ["_:", node.as_str()]),
        TermRef::Literal(literal) => escape::csv(out, literal.value()),
    }
}

/// CSV in which no text is a formula. Text is always quoted, since a spreadsheet may also split at `;`.
pub(super) fn spreadsheet_csv(out: &mut Vec<u8>, term: TermRef<'_>) {
    match term {
        TermRef::NamedNode(iri) => escape::quoted_csv(out, "", iri.as_str()),
        TermRef::Literal(literal) if !is_bare(literal) => {
            let text = literal.value();
            let is_formula = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
            escape::quoted_csv(out, if is_formula { "'" } else { "" }, text);
        }
        _ => csv(out, term),
    }
}

pub(super) fn json(out: &mut Vec<u8>, term: TermRef<'_>) {
    let (kind, value) = match term {
        TermRef::NamedNode(iri) => ("uri", iri.as_str()),
        TermRef::BlankNode(node) => ("bnode", node.as_str()),
        TermRef::Literal(literal) => ("literal", literal.value()),
    };
    put(out, [r#"{"type":""#, kind, r#"","value":"#]);
    escape::quoted(out, value);
    if let TermRef::Literal(literal) = term {
        if let Some(language) = literal.language() {
            put(out, [r#","xml:lang":""#, language, "\""]);
        } else if let Some(datatype) = stated_datatype(literal) {
            put(out, [r#","datatype":""#, datatype, "\""]);
        }
    }
    out.push(b'}');
}

pub(super) fn xml(out: &mut Vec<u8>, term: TermRef<'_>) -> Result<()> {
    let (element, value, attribute) = match term {
        TermRef::NamedNode(iri) => ("uri", iri.as_str(), None),
        TermRef::BlankNode(node) => ("bnode", node.as_str(), None),
        TermRef::Literal(literal) => {
            let language = literal.language().map(|language| ("xml:lang", language));
            ("literal", literal.value(), language.or(stated_datatype(literal).map(|datatype| ("datatype", datatype))))
        }
    };
    put(out, ["<", element]);
    if let Some((name, value)) = attribute {
        put(out, [" ", name, "=\""]);
        escape::xml(out, value)?;
        out.push(b'"');
    }
    out.push(b'>');
    escape::xml(out, value)?;
    put(out, ["</", element, ">"]);
    Ok(())
}
