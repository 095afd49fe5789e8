//! Shows a PostgreSQL database as an RDF graph, and answers SPARQL over it with one SQL statement.

mod catalog;
mod input;
mod logic;
mod mapping;

pub use input::{Error, ErrorKind, Result};
