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
pub(crate) mod yaml;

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

/// Seeded variations on a sample, for fuzzing a reader: pieces of it are cut, doubled and moved.
#[cfg(test)]
pub(crate) fn mutants(sample: &str, count: usize) -> impl Iterator<Item = String> {
    let mut random = fastrand::Rng::with_seed(7);
    let sample: Vec<char> = sample.chars().collect();
    (0..count).map(move |_| {
        let mut text = sample.clone();
        for _ in 0..random.usize(1..4) {
            let (from, at) = (random.usize(..sample.len()), random.usize(..=text.len()));
            let piece = sample[from..].iter().copied().take(random.usize(..8));
            text.splice(at..text.len().min(at + random.usize(..6)), piece);
        }
        text.into_iter().collect()
    })
}
