//! What users hand in: the text of files, and places in it.

mod decode;
mod file;
pub(crate) mod limits;
mod origin;
mod prefixes;
pub(crate) mod rdf;
mod render;
mod syntax;
mod text;
pub(crate) mod xml;
pub(crate) mod yaml;

pub(crate) use decode::Stream;
pub(crate) use file::{extension, file_url, open, read, read_from};
pub use origin::Input;
pub(crate) use prefixes::{OWL, Prefixes, RDF, RDFS, STANDARD_PREFIXES, XSD, is_prefix_name, with_standard_prefixes};
pub(crate) use syntax::Syntax;
pub use text::Place;
pub(crate) use text::Text;

pub(crate) use crate::error::{Error, ErrorKind, Result, Warnings, did_you_mean};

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
