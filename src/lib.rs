//! Shows a PostgreSQL database as an RDF graph, and answers SPARQL over it with one SQL statement.

mod catalog;
#[doc(hidden)]
pub mod cli;
mod expression;
mod input;
mod logic;
mod mapping;
mod ontology;
mod plan;
mod postgres;
mod project;
mod query;
mod relation;
mod results;
mod rewrite;
mod source;
mod sql;
mod term;

pub use input::{Error, ErrorKind, Result};
pub use results::Format;
