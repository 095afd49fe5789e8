//! SPARQL text to spargebra's algebra, with true error positions, stated limits and stable names.
//!
//! spargebra never sees the user's own text. The text is cut into tokens and spelt again in a form that
//! spargebra reads rightly and in linear time (`respell`), and the algebra is then put back in order (`mend`).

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

use crate::input::{Error, Prefixes, Result, Text, Warnings, limits};
use mend::Mender;
pub(crate) use outline::Outline;
use respell::Respelt;

/// A parsed query.
#[derive(Clone, Debug)]
pub(crate) struct Sparql {
    /// `SELECT *` lists its variables as they were written. Made-up names are the same on every run.
    pub algebra: Query,
    pub warnings: Warnings,
}

/// A parsed update.
#[derive(Clone, Debug)]
pub(crate) struct Update {
    pub algebra: spargebra::Update,
    pub transfers: Vec<transfer::Transfer>,
}

/// Parses a query. `prefixes` and the standard four need no declaration.
pub(crate) fn parse(text: &Text, prefixes: &Prefixes, base: Option<&str>) -> Result<Sparql> {
    let respelt = respell(text, prefixes, base, limits::QUERY_BYTES)?;
    review::count_terms(&respelt)?;
    with_enough_stack(&respelt, || {
        let mut algebra = run(&respelt, SparqlParser::parse_query)?;
        Mender::new(&respelt).query(&mut algebra)?;
        Ok(Sparql {
            warnings: [review::never_bound(&algebra, &respelt), review::only_tested(&respelt)].concat(),
            algebra,
        })
    })
}

/// Parses an update. The blank nodes of its data and templates keep the parser's labels, and are to be made fresh.
pub(crate) fn parse_update(text: &Text, prefixes: &Prefixes, base: Option<&str>) -> Result<Update> {
    let respelt = respell(text, prefixes, base, limits::UPDATE_BYTES)?;
    with_enough_stack(&respelt, || {
        let mut algebra = run(&respelt, SparqlParser::parse_update)?;
        for operation in &mut algebra.operations {
            if let GraphUpdateOperation::DeleteInsert { pattern, .. } = operation {
                Mender::new(&respelt).pattern(pattern)?;
            }
        }
        Ok(Update { algebra, transfers: transfer::find(&respelt) })
    })
}

/// Runs work that recurses as deep as a query is, on a thread whose stack holds any query within the limits.
pub(crate) fn on_large_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    // Only the pages that are touched take memory.
    const STACK_BYTES: usize = 512 << 20;
    let span = tracing::Span::current();
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || span.in_scope(work));
        let thread = thread.map_err(|error| Error::internal(format!("cannot start a thread: {error}")))?;
        thread.join().map_err(|_| Error::internal("compiling the query failed unexpectedly"))?
    })
}

fn respell<'a>(text: &'a Text, prefixes: &Prefixes, base: Option<&str>, most: usize) -> Result<Respelt<'a>> {
    if text.content().len() > most {
        return Err(limits::passed(format!("`{}` is longer than {}", text.name(), limits::megabytes(most))));
    }
    Respelt::new(text, prefixes, base)
}

/// Spares an everyday query the cost of a thread.
fn with_enough_stack<T: Send>(respelt: &Respelt<'_>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    if respelt.nesting <= 12 && respelt.pieces.len() <= 300 { work() } else { on_large_stack(work) }
}

fn run<T>(respelt: &Respelt<'_>, parse: fn(SparqlParser, &str) -> Result<T, SparqlSyntaxError>) -> Result<T> {
    let parser = || {
        let with_base = respelt.base.as_ref().and_then(|base| SparqlParser::new().with_base_iri(base.as_str()).ok());
        with_base.unwrap_or_default()
    };
    let complaint = |spelling: &str| parse(parser(), spelling).err().map(|error| error.to_string());
    parse(parser(), &respelt.spelling(respelt.pieces.len(), 1).0).map_err(|_| diagnose::diagnose(respelt, complaint))
}
