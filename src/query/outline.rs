//! What queries that differ only in their constants, `LIMIT` and `OFFSET` have in common.

use oxrdf::vocab::{rdf, xsd};
use oxrdf::{Literal, NamedNode, Term};

use super::token::{Token, TokenKind};
use super::{Bindings, bind, respell};
use crate::input::{Prefixes, Text};
use crate::relation::Slice;

/// A longer query is not outlined, so that the work is always brief.
const LONGEST: usize = 4096;

/// A query's tokens, without its layout, its comments and its prefixes.
pub(crate) struct Outline {
    /// The base, and then the tokens, with `<>` for each of `constants` and for the numbers of `slice`.
    pub skeleton: String,
    pub constants: Vec<Term>,
    /// That of the whole query, if it is a `SELECT`.
    pub slice: Slice,
}

impl Outline {
    pub(crate) fn of(text: &Text, prefixes: &Prefixes, base: Option<&str>, bindings: &Bindings) -> Option<Self> {
        let respelt =
            respell(Some(text).filter(|text| text.content().len() <= LONGEST)?, prefixes, base, LONGEST).ok()?;
        let (tokens, skeleton) = (&respelt.tokens, respelt.base.as_deref().unwrap_or_default().to_owned());
        let mut outline = Self { skeleton, constants: Vec::new(), slice: Slice::default() };
        let form = tokens.iter().find(|token| token.is_any(&["SELECT", "CONSTRUCT", "DESCRIBE", "ASK"]));
        let is_outermost = |at: usize| {
            let count = |bracket| tokens[..at].iter().filter(|token| token.is(bracket)).count();
            form.is_some_and(|form| form.is("SELECT")) && count("{") == count("}")
        };
        let piece_of = |wanted: usize| respelt.pieces.iter().find(|(_, at)| *at == wanted).map(|(piece, _)| &**piece);
        for (piece, at) in &respelt.pieces {
            let follows = |word| at.checked_sub(1).and_then(|before| tokens.get(before)).is_some_and(|it| it.is(word));
            let count =
                piece.parse::<u32>().ok().filter(|_| (follows("LIMIT") || follows("OFFSET")) && is_outermost(*at));
            match (count, constant(piece, *at, tokens, &piece_of)) {
                (Some(count), _) if follows("LIMIT") => outline.slice.limit = Some(count as usize),
                (Some(count), _) => outline.slice.offset = count as usize,
                (None, Some(term)) => outline.constants.push(term),
                (None, None) => {
                    outline.skeleton.extend([" ", piece]);
                    continue;
                }
            }
            outline.skeleton.push_str(" <>");
        }
        for (name, value) in bindings {
            bind::check(&respelt, name, value).ok()?;
            // No token is a line break.
            outline.skeleton.extend(["\n", name]);
            outline.constants.push(value.clone());
        }
        Some(outline)
    }
}

/// The term that a piece starts, if the algebra is sure to have just that term in its place.
fn constant<'a>(
    piece: &str,
    at: usize,
    tokens: &[Token<'_>],
    piece_of: &dyn Fn(usize) -> Option<&'a str>,
) -> Option<Term> {
    let iri = |piece: &str| Some(NamedNode::new_unchecked(piece.strip_prefix('<')?.strip_suffix('>')?));
    let follows =
        |back, words: &[&str]| at.checked_sub(back).and_then(|at| tokens.get(at)).is_some_and(|it| it.is_any(words));
    let (token, next) = (tokens.get(at)?, tokens.get(at + 1));
    if follows(1, &["^^", "FROM", "NAMED", "LIMIT", "OFFSET", "+", "-"]) || follows(2, &["SEPARATOR"]) {
        return None;
    }
    match token.kind {
        // A list stands for terms of RDF's own vocabulary.
        TokenKind::Iri | TokenKind::PrefixedName => Some(iri(piece).filter(|iri| *iri != rdf::NIL)?.into()),
        TokenKind::Number if piece == token.text && piece.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') => {
            Some(
                Literal::new_typed_literal(piece, if piece.contains('.') { xsd::DECIMAL } else { xsd::INTEGER }).into(),
            )
        }
        TokenKind::String => {
            let text = piece.get(1..piece.len().checked_sub(1)?).filter(|_| piece.starts_with(['"', '\'']))?;
            if text.contains('\\') || text.starts_with(&piece[..1]) {
                return None;
            }
            Some(Term::Literal(match next {
                Some(tag) if tag.kind == TokenKind::LanguageTag => {
                    Literal::new_language_tagged_literal(text, &tag.text[1..]).ok()?
                }
                Some(sign) if sign.is("^^") => Literal::new_typed_literal(text, iri(piece_of(at + 2)?)?),
                _ => Literal::new_simple_literal(text),
            }))
        }
        _ => None,
    }
}
