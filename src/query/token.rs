//! Cuts SPARQL into tokens, and matches its brackets.

use std::ops::Range;

use crate::input::{Error, Result, Text, limits};
use crate::work::checkpoint;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TokenKind {
    Iri,
    PrefixedName,
    Variable,
    BlankNode,
    String,
    LanguageTag,
    Number,
    /// A keyword, or the name of a built-in function.
    Word,
    Symbol,
}

#[derive(Clone, Debug)]
pub(super) struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    pub bytes: Range<usize>,
    /// What surrounds it. A bracket belongs to what surrounds the pair.
    pub context: Context,
    /// For a bracket, the position of the other one of its pair.
    pub partner: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Context {
    /// The clauses of a query or a subquery, where `(` opens an expression.
    Clauses,
    Pattern,
    Expression,
}

impl Token<'_> {
    /// Whether it is this symbol, or this keyword in any case.
    pub(super) fn is(&self, text: &str) -> bool {
        self.text.eq_ignore_ascii_case(text)
    }

    pub(super) fn is_any(&self, texts: &[&str]) -> bool {
        texts.iter().any(|text| self.is(text))
    }

    /// Whether a term or an expression can end with it.
    pub(super) fn ends_operand(&self) -> bool {
        !matches!(self.kind, TokenKind::Word | TokenKind::Symbol) || self.is_any(&[")", "]", "}", "true", "false"])
    }
}

/// The tokens, and how deep their brackets nest.
pub(super) fn tokenise(text: &Text) -> Result<(Vec<Token<'_>>, usize)> {
    let content = text.content();
    let mut tokens: Vec<Token<'_>> = Vec::new();
    let mut open: Vec<(usize, Context)> = Vec::new();
    let (mut at, mut nesting) = (0, 0);
    loop {
        at = content.len() - skip_blanks(&content[at..]).len();
        if at == content.len() {
            break;
        }
        let context = open.last().map_or(Context::Clauses, |&(_, inner)| inner);
        let (kind, length) = next_token(&content[at..], context, tokens.last())
            .ok_or_else(|| Error::input("this string is never closed").at(&text.place(at..at + 1)))?;
        let mut token = Token { kind, text: &content[at..at + length], bytes: at..at + length, context, partner: None };
        let place = || text.place(at..at + length);
        match token.text {
            "{" | "[" => open.push((tokens.len(), Context::Pattern)),
            "(" => open.push((
                tokens.len(),
                if opens_expression(context, &tokens) { Context::Expression } else { Context::Pattern },
            )),
            "}" | "]" | ")" => {
                let (partner, _) = open
                    .pop()
                    .ok_or_else(|| Error::input(format!("this `{}` closes nothing", token.text)).at(&place()))?;
                let position = tokens.len();
                let opener = &mut tokens[partner];
                if !matches!((opener.text, token.text), ("{", "}") | ("[", "]") | ("(", ")")) {
                    let (line, column) = text.place(opener.bytes.clone()).position();
                    let help = format!("the `{}` at line {line}, column {column} is still open", opener.text);
                    return Err(Error::input(format!("unexpected `{}`", token.text)).at(&place()).with_help(help));
                }
                (opener.partner, token.partner, token.context) = (Some(position), Some(partner), opener.context);
            }
            _ if token.is("SELECT") && tokens.last().is_some_and(|last| last.is("{")) => {
                token.context = Context::Clauses;
                open.iter_mut().rev().take(1).for_each(|(_, inner)| *inner = Context::Clauses);
            }
            _ => {}
        }
        nesting = nesting.max(open.len());
        if nesting > limits::QUERY_NESTING {
            return Err(
                limits::passed(format!("the query nests more than {} brackets", limits::QUERY_NESTING)).at(&place())
            );
        }
        if tokens.len() == limits::QUERY_TOKENS {
            let refusal = limits::passed(format!("the text holds more than {} terms and signs", limits::QUERY_TOKENS));
            return Err(refusal.at(&place()).with_help("add data with `store load`".to_owned()));
        }
        tokens.push(token);
        at += length;
    }
    match open.last().map(|&(opener, _)| &tokens[opener]) {
        Some(opener) => {
            Err(Error::input(format!("this `{}` is never closed", opener.text)).at(&text.place(opener.bytes.clone())))
        }
        None => Ok((tokens, nesting)),
    }
}

fn opens_expression(context: Context, before: &[Token<'_>]) -> bool {
    (context != Context::Pattern && !before.last().is_some_and(|keyword| keyword.is("VALUES")))
        || matches!(before, [.., keyword] if keyword.is_any(&["FILTER", "BIND"]))
        || matches!(before, [.., keyword, name] if keyword.is("FILTER") && name.kind != TokenKind::Symbol)
}

fn skip_blanks(mut rest: &str) -> &str {
    loop {
        // Text that is pasted from a web page often holds no-break spaces.
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        if !rest.starts_with('#') {
            return rest;
        }
        rest = rest.trim_start_matches(|c| c != '\n' && c != '\r');
    }
}

/// The kind and the length of the first token, or `None` for a string without an end.
fn next_token(rest: &str, context: Context, previous: Option<&Token<'_>>) -> Option<(TokenKind, usize)> {
    let after_operand = context == Context::Expression && previous.is_some_and(Token::ends_operand);
    checkpoint();
    let first = rest.chars().next()?;
    let span = |from: usize, fits: fn(char) -> bool| rest[from..].find(|c| !fits(c)).map_or(rest.len(), |at| from + at);
    if let Some(length) = number(rest).filter(|_| !(after_operand && matches!(first, '+' | '-'))) {
        return Some((TokenKind::Number, length));
    }
    Some(match first {
        '"' | '\'' => (TokenKind::String, string(rest)?),
        // The longest token wins, so `?a<?b&&?c>?d` holds an IRI. Where a term is due, so does a misspelt one.
        '<' if rest[span(1, |c| is_in_iri(c) && !"\"{}|^`".contains(c))..].starts_with('>') => {
            (TokenKind::Iri, span(1, is_in_iri) + 1)
        }
        '<' if !after_operand && rest[span(1, is_in_iri)..].starts_with('>') => {
            (TokenKind::Iri, span(1, is_in_iri) + 1)
        }
        '?' | '$' if span(1, is_in_name) > 1 => (TokenKind::Variable, span(1, is_in_name)),
        '@' => (TokenKind::LanguageTag, span(1, |c| c.is_ascii_alphanumeric() || c == '-')),
        _ if first == ':' || is_in_name(first) => {
            let prefix = span(0, |c| is_in_name(c) || c == '-' || c == '.');
            if rest[prefix..].starts_with(':') && !rest[..prefix].ends_with('.') {
                let kind = if rest.starts_with("_:") { TokenKind::BlankNode } else { TokenKind::PrefixedName };
                (kind, prefix + 1 + local_name(&rest[prefix + 1..]))
            } else {
                // Nothing may follow a word this closely, and one token keeps the scan linear.
                let word = span(0, is_in_name);
                (TokenKind::Word, if prefix - word > 64 { prefix } else { word })
            }
        }
        _ if ["&&", "||", "!=", "<=", ">=", "^^"].iter().any(|pair| rest.starts_with(pair)) => (TokenKind::Symbol, 2),
        _ => (TokenKind::Symbol, first.len_utf8()),
    })
}

fn is_in_iri(c: char) -> bool {
    c > ' ' && c != '<' && c != '>'
}

fn is_in_name(c: char) -> bool {
    c.is_ascii_alphanumeric()
        || matches!(c, '_' | '\u{b7}' | '\u{c0}'..='\u{d6}' | '\u{d8}'..='\u{f6}' | '\u{f8}'..='\u{37d}' | '\u{37f}'..='\u{1fff}')
        || matches!(c, '\u{200c}'..='\u{200d}' | '\u{203f}'..='\u{2040}' | '\u{2070}'..='\u{218f}' | '\u{2c00}'..='\u{2fef}')
        || matches!(c, '\u{3001}'..='\u{d7ff}' | '\u{f900}'..='\u{fdcf}' | '\u{fdf0}'..='\u{fffd}' | '\u{10000}'..='\u{effff}')
}

fn local_name(rest: &str) -> usize {
    let mut characters = rest.char_indices();
    let mut length = 0;
    while let Some((at, c)) = characters.next() {
        match c {
            '.' | '-' if at == 0 => break,
            '.' => {}
            '\\' if characters.next().is_some_and(|(_, c)| "_~.-!$&'()*+,;=/?#@%".contains(c)) => length = at + 2,
            _ if is_in_name(c) || matches!(c, ':' | '-' | '%') => length = at + c.len_utf8(),
            _ => break,
        }
    }
    length
}

fn number(rest: &str) -> Option<usize> {
    let bytes = rest.as_bytes();
    let digits = |from: usize| from + bytes.iter().skip(from).take_while(|byte| byte.is_ascii_digit()).count();
    let signed = |from: usize| from + usize::from(matches!(bytes.get(from), Some(b'+' | b'-')));
    let exponent = |from: usize| {
        let start = matches!(bytes.get(from), Some(b'e' | b'E')).then(|| signed(from + 1))?;
        Some(digits(start)).filter(|&end| end > start)
    };
    let whole = digits(signed(0));
    let fraction = if bytes.get(whole) == Some(&b'.') { digits(whole + 1) } else { whole };
    let end = if fraction > whole + 1 { fraction } else { Some(whole).filter(|&end| end > signed(0))? };
    Some(exponent(fraction).unwrap_or(end))
}

fn string(rest: &str) -> Option<usize> {
    let bytes = rest.as_bytes();
    let quote = *bytes.first()?;
    let width = if bytes.starts_with(&[quote; 3]) { 3 } else { 1 };
    let mut at = width;
    loop {
        match *bytes.get(at)? {
            b'\\' => at += 2,
            b'\n' | b'\r' if width == 1 => return None,
            _ if bytes[at..].starts_with(&bytes[..width]) => return Some(at + width),
            _ => at += 1,
        }
    }
}
