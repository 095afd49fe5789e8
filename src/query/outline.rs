//! What queries that differ only in their IRIs have in common.

use super::respell;
use super::token::Kind;
use crate::input::{Prefixes, Text};

/// A longer query is not outlined, so that the work is always brief.
const LONGEST: usize = 4096;

/// A query's tokens, without its layout, its comments and its prefixes.
pub(crate) struct Outline {
    /// The base, and then the tokens, with `<>` for each IRI.
    pub skeleton: String,
    pub iris: Vec<String>,
}

impl Outline {
    pub(crate) fn of(text: &Text, prefixes: &Prefixes, base: Option<&str>) -> Option<Self> {
        let respelt =
            respell(Some(text).filter(|text| text.content().len() <= LONGEST)?, prefixes, base, LONGEST).ok()?;
        let mut outline = Self { skeleton: respelt.base.as_deref().unwrap_or_default().to_owned(), iris: Vec::new() };
        for (piece, at) in &respelt.pieces {
            let is_iri =
                respelt.tokens.get(*at).is_some_and(|token| matches!(token.kind, Kind::Iri | Kind::PrefixedName));
            let iri = piece.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')).filter(|_| is_iri);
            outline.skeleton.extend([" ", if iri.is_some() { "<>" } else { piece }]);
            outline.iris.extend(iri.map(str::to_owned));
        }
        Some(outline)
    }
}
