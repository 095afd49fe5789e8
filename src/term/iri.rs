//! Tests of IRIs and language tags, in SQL.

use std::sync::LazyLock;

use super::percent::UCSCHAR;
use crate::relation::{Expr, sql};

const SCHEME: &str = "[A-Za-z][A-Za-z0-9+.-]*:";

/// RFC 3987's `IRI`, but for the inner structure of an IP literal.
static IRI: LazyLock<String> = LazyLock::new(|| {
    let any = |more: &str| format!("(?:[A-Za-z0-9._~!$&'()*+,;={UCSCHAR}{more}-]|%[0-9A-Fa-f]{{2}})*");
    let authority = format!(r"//(?:{}@)?(?:\[[0-9A-Fa-f:.]+\]|{})(?::[0-9]*)?", any(":"), any(""));
    let (path, private) = (any(":@/"), r":@/?\uE000-\uF8FF\U000F0000-\U000FFFFD\U00100000-\U0010FFFD");
    format!(r"^{SCHEME}(?:{authority}(?:/{path})?|(?!//){path})(?:\?{})?(?:#{})?$", any(private), any(":@/?"))
});

/// Most IRIs, and nothing else. PostgreSQL matches it five times as fast as the whole grammar.
static USUAL_IRI: LazyLock<String> = LazyLock::new(|| {
    let rest = "(?:[A-Za-z0-9._~!$&()*+,;=:@/?-]|%[0-9A-Fa-f][0-9A-Fa-f])*";
    format!("^[a-z]+:(?://[A-Za-z0-9.-]+(?:/{rest})?|[a-z]{rest})(?:#{rest})?$")
});

pub(crate) fn is_valid(text: &Expr) -> Expr {
    sql!(
        "$1 ~ $2 OR $1 ~ $3",
        Other => "$1 ~ $2 OR regexp_replace($1, '[^[:ascii:]]', '%41', 'g') ~ $3",
        text,
        Expr::text(USUAL_IRI.as_str()),
        Expr::text(IRI.as_str()),
    )
}

/// What [`is_valid`] tests. A plain web address, as most IRIs are, is spared the parser.
pub(crate) fn is_well_formed(text: &str) -> bool {
    // With no early exit, this compiles to vector instructions.
    let is_plain = |rest: &str| {
        rest.bytes().fold(true, |all, byte| all & (byte.is_ascii_alphanumeric() | matches!(byte, b'-'..=b'/' | b'_')))
    };
    let rest = text.strip_prefix("https://").or_else(|| text.strip_prefix("http://"));
    rest.is_some_and(is_plain) || oxiri::Iri::parse(text).is_ok()
}

pub(crate) fn has_scheme(text: &Expr) -> Expr {
    sql!("$1 ~ $2", text, Expr::text(format!("^{SCHEME}")))
}

pub(crate) fn starts_with_scheme(text: &str) -> bool {
    text.split_once(':').is_some_and(|(scheme, _)| {
        scheme.starts_with(|c: char| c.is_ascii_alphabetic())
            && scheme.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '+' | '.' | '-'))
    })
}

pub(crate) fn is_language_tag(text: &Expr) -> Expr {
    sql!("$1 ~ '^[A-Za-z]{1,8}(-[A-Za-z0-9]{1,8})*$'", text)
}

/// What [`is_language_tag`] tests.
pub(crate) fn is_well_formed_tag(tag: &str) -> bool {
    let fits = |part: &str| (1..=8).contains(&part.len()) && part.bytes().all(|b| b.is_ascii_alphanumeric());
    tag.split('-').all(fits) && tag.bytes().take_while(|b| *b != b'-').all(|b| b.is_ascii_alphabetic())
}

pub(crate) fn lower_ascii(text: &Expr) -> Expr {
    match text.as_literal() {
        Some(text) => Expr::text(text.to_ascii_lowercase()),
        None => sql!("translate($1, 'ABCDEFGHIJKLMNOPQRSTUVWXYZ', 'abcdefghijklmnopqrstuvwxyz')", text),
    }
}
