//! What users hand in: the text of files, places in it, and what can be wrong with it.

mod decode;
mod error;
mod file;
pub(crate) mod limits;
pub(crate) mod rdf;
mod render;
mod syntax;
mod text;
pub(crate) mod xml;

pub(crate) use decode::Stream;
pub use error::{Error, ErrorKind, Result};
pub(crate) use error::{Warnings, did_you_mean};
pub(crate) use file::{extension, file_url, open, read, read_from};
pub(crate) use syntax::Syntax;
pub(crate) use text::{Place, Text};

/// Prefix names, without their colon, and the IRIs that they stand for, in the order of their declaration.
pub(crate) type Prefixes = indexmap::IndexMap<String, String>;

/// The prefixes that need no declaration.
pub(crate) const STANDARD_PREFIXES: [(&str, &str); 4] = [
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
];
