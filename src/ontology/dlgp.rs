//! DLGP: rules, facts, constraints and queries.
//!
//! A unary predicate is a class and a binary one a property. A name that starts with a capital or an underscore is
//! a variable. Any other bare name is an IRI, relative to `@base`, or else to [`LOCAL`].

mod check;
mod parse;

pub(crate) use check::Arities;
pub(super) use check::require_supported;

use super::Statement;
use crate::input::{Error, Place, Prefixes, Result, Text};
use crate::logic::datalog::{Fact, Rule};

/// The base of bare names where none is given. It is the same in every file, so that rules and queries meet.
const LOCAL: &str = "ontofold:/";

/// A conjunctive query. With no head it asks yes or no.
#[derive(Clone, Debug)]
pub(crate) struct Query {
    pub rule: Rule,
    /// The name of each column of the head.
    pub names: Vec<String>,
    pub place: Place,
}

/// All that a DLGP file holds.
#[derive(Clone, Debug, Default)]
pub(crate) struct Document {
    pub prefixes: Prefixes,
    /// A variable in a fact is a blank node here, whose label is unique in the document.
    pub facts: Vec<Fact>,
    pub statements: Vec<Statement>,
    pub queries: Vec<Query>,
    pub arities: Arities,
}

/// Reads a document, in which `prefixes` need no declaration.
pub(crate) fn read(text: &Text, prefixes: &Prefixes, base: Option<&str>) -> Result<Document> {
    parse::document(text, prefixes, base.unwrap_or(LOCAL))
}

/// Whether a query is written in DLGP, and not in SPARQL.
pub(crate) fn is_query(text: &str) -> bool {
    let mut lines = text.lines().map(str::trim_start).filter(|line| !line.is_empty() && !line.starts_with('%'));
    lines.next().is_some_and(|line| line.starts_with(['?', '[']) || line.starts_with("@prefix") && text.contains(":-"))
}

/// Reads a text that holds one query and nothing else.
pub(crate) fn query(text: &Text, prefixes: &Prefixes, base: Option<&str>) -> Result<Query> {
    let document = read(text, prefixes, base)?;
    let start = text.place(0..0);
    if !document.facts.is_empty() || !document.statements.is_empty() {
        let place = document.statements.first().and_then(|statement| statement.origin.place.as_ref());
        return Err(Error::input("a query cannot hold rules or facts")
            .at(place.unwrap_or(&start))
            .with_help("put them in a file of their own, and pass it with `--rules`".to_owned()));
    }
    let mut queries = document.queries.into_iter();
    match (queries.next(), queries.next()) {
        (Some(query), None) => Ok(query),
        (_, Some(second)) => Err(Error::input("only one query can be asked at a time").at(&second.place)),
        (None, _) => {
            Err(Error::input("there is no query").at(&start).with_help("write `?(X) :- ex:Class(X).`".to_owned()))
        }
    }
}
