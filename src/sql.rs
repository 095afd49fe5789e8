//! Prints a query as one SQL statement, by way of sqlparser's syntax tree. It decides nothing.

mod arrays;
mod expr;
mod layout;
mod query;
mod recursion;
mod syntax;
pub(crate) mod text;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use sqlparser::ast;

pub(crate) use self::layout::lay_out;
use crate::input::Result;
use crate::relation::{Alias, Query, Source};
use crate::source::Dialect;

/// The statement that gives the query's rows. It runs as it stands, under any settings.
pub(crate) fn print(query: &Query, dialect: &Dialect) -> Result<String> {
    let (scopes, recursions, shared) = Default::default();
    let mut printer = Printer { dialect, scopes, names: 0, recursions, shared };
    let mut statement = printer.query(query)?;
    statement.with = syntax::with(printer.shared.into_values().collect());
    Ok(statement.to_string())
}

/// A statement's rows under a `LIMIT` and an `OFFSET` that are the two parameters after the first `count`.
pub(crate) fn sliced_by_parameters(statement: &str, count: usize) -> String {
    format!("SELECT * FROM ({statement}) AS sliced LIMIT ${}::bigint OFFSET ${}::bigint", count + 1, count + 2)
}

struct Printer<'a> {
    dialect: &'a Dialect,
    /// The inputs of the `SELECT`s around what is being printed, the innermost last, each with its name.
    scopes: Vec<FxHashMap<Alias, (String, Source)>>,
    /// How many names were given out.
    names: usize,
    /// What the steps of each recursion call the rows that it has found.
    recursions: FxHashMap<Alias, String>,
    /// The subqueries that are computed once, each after those that it reads.
    shared: IndexMap<Source, ast::Cte>,
}

impl Printer<'_> {
    fn name(&mut self, prefix: char) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn input(&self, alias: Alias) -> Option<(&str, &Source)> {
        self.scopes.iter().rev().find_map(|scope| scope.get(&alias)).map(|(name, source)| (name.as_str(), source))
    }
}
