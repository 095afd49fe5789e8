//! Shows a PostgreSQL database as an RDF graph, and answers SPARQL over it with one SQL statement.

mod catalog;
#[doc(hidden)]
pub mod cli;
mod expression;
mod input;
mod logic;
mod plan;
mod relation;
mod source;
mod sql;
mod term;
mod mapping;
mod ontology;
mod postgres;
mod project;
mod query;
mod results;
mod rewrite;

pub use input::{Error, ErrorKind, Result};
pub use results::Format;
