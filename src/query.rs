//! SPARQL text to spargebra's algebra, with true error positions, stated limits and stable names.
//!
//! spargebra never sees the user's own text. The text is cut into tokens and spelt again in a form that
//! spargebra reads rightly and in linear time (`respell`), and the algebra is then put back in order (`mend`).

mod bind;
mod diagnose;
mod mend;
mod outline;
mod respell;
mod review;
#[cfg(test)]
mod tests;
mod token;
mod transfer;

use spargebra::{GraphUpdateOperation, Query, SparqlParser, SparqlSyntaxError};

use crate::input::{Prefixes, Result, Text, Warnings, limits};
use crate::work;
pub(crate) use bind::Bindings;
use mend::Mender;
pub(crate) use outline::Outline;
use respell::Respelt;

/// The parser passes through a rule for each precedence of operators.
const LEVELS_IN_A_BRACKET: usize = 4;

/// A parsed query.
#[derive(Clone, Debug)]
pub(crate) struct Sparql {
    /// `SELECT *` lists its variables as they were written. Made-up names are the same on every run.
    pub algebra: Query,
    pub warnings: Warnings,
}

/// A parsed update.
#[derive(Debug)]
pub(crate) struct Update {
    pub algebra: spargebra::Update,
    pub transfers: Vec<transfer::Transfer>,
    pub depth: usize,
}

impl Drop for Update {
    fn drop(&mut self) {
        work::with_stack(self.depth, || self.algebra.operations.clear());
    }
}

/// A bound on the levels of recursion that parsing and compiling a text can take. Rows of data do not nest.
pub(crate) fn depth(text: &Text) -> usize {
    // What cannot be cut into tokens is DLGP, or is refused before anything recurses.
    let Ok((tokens, nesting)) = token::tokenise(text) else { return limits::RULE_SIZE };
    let (mut levels, mut at, mut before_data) = (nesting * LEVELS_IN_A_BRACKET, 0, false);
    while let Some(token) = tokens.get(at) {
        levels += 1;
        before_data |= token.is_any(&["VALUES", "DATA"]);
        if token.is("{") && std::mem::take(&mut before_data) {
            at = token.partner.unwrap_or(at);
        }
        at += 1;
    }
    levels
}

/// Parses a query. `prefixes` and the standard four need no declaration. It needs a stack for the text's [`depth`].
pub(crate) fn parse(text: &Text, prefixes: &Prefixes, base: Option<&str>, bindings: &Bindings) -> Result<Sparql> {
    let mut respelt = respell(text, prefixes, base, limits::QUERY_BYTES)?;
    bind::in_query(&mut respelt, bindings)?;
    review::count_terms(&respelt)?;
    let mut algebra = run(&respelt, SparqlParser::parse_query)?;
    Mender::new(&respelt).query(&mut algebra)?;
    Ok(Sparql {
        warnings: [review::never_bound(&algebra, &respelt), review::only_tested(&respelt, bindings)].concat(),
        algebra,
    })
}

/// Parses an update. The blank nodes of its data and templates keep the parser's labels, and are to be made fresh.
pub(crate) fn parse_update(
    text: &Text,
    prefixes: &Prefixes,
    base: Option<&str>,
    bindings: &Bindings,
) -> Result<Update> {
    let mut respelt = respell(text, prefixes, base, limits::UPDATE_BYTES)?;
    bind::in_update(&mut respelt, bindings)?;
    let depth = depth(text);
    work::require_stack(depth, || {
        let mut algebra = run(&respelt, SparqlParser::parse_update)?;
        for operation in &mut algebra.operations {
            if let GraphUpdateOperation::DeleteInsert { pattern, .. } = operation {
                Mender::new(&respelt).pattern(pattern)?;
            }
        }
        Ok(Update { algebra, transfers: transfer::find(&respelt), depth })
    })
}

fn respell<'a>(text: &'a Text, prefixes: &Prefixes, base: Option<&str>, most: usize) -> Result<Respelt<'a>> {
    if text.content().len() > most {
        return Err(limits::passed(format!("`{}` is longer than {}", text.name(), limits::megabytes(most))));
    }
    Respelt::new(text, prefixes, base)
}

fn run<T>(respelt: &Respelt<'_>, parse: fn(SparqlParser, &str) -> Result<T, SparqlSyntaxError>) -> Result<T> {
    let parser = || {
        work::check_now();
        let with_base = respelt.base.as_ref().and_then(|base| SparqlParser::new().with_base_iri(base.as_str()).ok());
        with_base.unwrap_or_default()
    };
    let complaint = |spelling: &str| parse(parser(), spelling).err().map(|error| error.to_string());
    parse(parser(), &respelt.spelling(respelt.pieces.len(), 1).0).map_err(|_| diagnose::diagnose(respelt, complaint))
}
