//! Prints a plan as one SQL statement, by way of sqlparser's syntax tree.

mod advice;
mod expr;
mod open_union;
mod parameters;
mod query;
mod recursion;
mod syntax;
pub(crate) mod text;

use rustc_hash::FxHashMap;
use sqlparser::ast;

pub(crate) use self::advice::missing_indexes;
pub(crate) use self::parameters::{Sought, can_send, have_same_work, sought};
use crate::input::Result;
use crate::plan::Plan;
use crate::relation::{Alias, Expr, Query, Source};
use crate::source::Dialect;

/// The statement that gives the plan's rows. It runs as it stands, under any settings.
pub(crate) fn statement(plan: &Plan) -> Result<String> {
    print(&plan.query, &plan.dialect)
}

/// The same with parameters for the constants that it looks up in unique keys, and the values of those.
///
/// One plan suits every such constant, so queries that differ only in them can share a prepared statement.
pub(crate) fn with_parameters(plan: &Plan) -> Result<(String, Vec<String>)> {
    let keys = parameters::keys(plan);
    let values = keys.iter().filter_map(Expr::as_literal).map(str::to_owned).collect();
    Ok((print_with(&plan.query, &plan.dialect, keys)?, values))
}

pub(crate) fn print(query: &Query, dialect: &Dialect) -> Result<String> {
    print_with(query, dialect, Vec::new())
}

fn print_with(query: &Query, dialect: &Dialect, parameters: Vec<Expr>) -> Result<String> {
    let (scopes, shared) = (Vec::new(), Vec::new());
    let mut printer = Printer { dialect, parameters, scopes, names: 0, uses: query.uses(), shared, looks_up: false };
    let mut statement = printer.query(query)?;
    let shared: Vec<ast::Cte> = printer.shared.into_iter().map(|(_, cte)| cte).collect();
    statement.with = syntax::with(false, shared);
    Ok(statement.to_string())
}

struct Printer<'a> {
    dialect: &'a Dialect,
    /// The constants that are sent as parameters.
    parameters: Vec<Expr>,
    /// The `SELECT`s around what is being printed, the innermost last.
    scopes: Vec<Scope>,
    /// How many names were given out.
    names: usize,
    /// How often each subquery is read, by its identity.
    uses: FxHashMap<usize, usize>,
    /// The subqueries that are computed once, by their identities, each after those that it reads.
    shared: Vec<(usize, ast::Cte)>,
    /// Whether a subquery searches tables for each row. PostgreSQL then expects far too many rows, and would hash the
    /// whole dictionary for each stored term.
    looks_up: bool,
}

#[derive(Default)]
struct Scope {
    inputs: Vec<(Alias, String, Source)>,
    /// The ids whose rows of the dictionary are joined, with the names of those rows; `None` once no more can be.
    entries: Option<Vec<(Expr, String)>>,
}

impl Printer<'_> {
    fn name(&mut self, prefix: char) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn input(&self, alias: Alias) -> Option<(&str, &Source)> {
        let mut inputs = self.scopes.iter().rev().flat_map(|scope| &scope.inputs);
        inputs.find(|(own, ..)| *own == alias).map(|(_, name, source)| (name.as_str(), source))
    }
}
