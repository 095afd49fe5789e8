//! Mappings from tables to triples: one model, which is R2RML's, and a reader for each format.

pub(crate) mod direct;
mod model;
mod obda;
mod r2rml;
mod spelling;
#[cfg(test)]
mod tests;
mod yarrrml;

use std::path::Path;

pub(crate) use model::*;

use crate::input::{self, Error, Result, Text, Warnings};

/// A way to write a mapping down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Yarrrml,
    R2rml,
    Obda,
}

impl Format {
    /// The format that a file's extension names.
    pub(crate) fn of_name(name: impl AsRef<Path>) -> Option<Self> {
        match input::extension(name).as_str() {
            "yml" | "yaml" | "yarrrml" => Some(Self::Yarrrml),
            "ttl" | "r2rml" => Some(Self::R2rml),
            "obda" => Some(Self::Obda),
            _ => None,
        }
    }

    /// The first line that says anything decides, and else the extension.
    fn of(text: &Text) -> Self {
        let mut lines = text.content().lines().map(str::trim);
        let first = lines.find(|line| !line.is_empty() && !line.starts_with(['#', ';'])).unwrap_or_default();
        let starts = |starts: &[&str]| starts.iter().any(|start| first.starts_with(start));
        if starts(&["[PrefixDeclaration]", "[SourceDeclaration]", "[MappingDeclaration]"]) {
            Self::Obda
        } else if starts(&["@prefix", "@base", "PREFIX ", "BASE ", "<"]) {
            Self::R2rml
        } else if starts(&["---", "%YAML", "prefixes:", "mappings:", "sources:", "base:", "relations:"]) {
            Self::Yarrrml
        } else {
            let is_rdf = oxrdfio::RdfFormat::from_extension(&input::extension(text.name())).is_some();
            Self::of_name(text.name()).unwrap_or(if is_rdf { Self::R2rml } else { Self::Yarrrml })
        }
    }
}

/// Reads a mapping file of any format. It fails with every fault that the file has.
pub(crate) fn read(path: &Path, warnings: &mut Warnings) -> Result<Mapping> {
    parse(&input::read(path)?, warnings)
}

/// The same as [`read`], for text that is at hand.
pub(crate) fn parse(text: &Text, warnings: &mut Warnings) -> Result<Mapping> {
    let _span = tracing::debug_span!("read mapping", file = text.name()).entered();
    let mut faults = Vec::new();
    let mapping = match Format::of(text) {
        Format::Yarrrml => yarrrml::read(text, &mut faults, warnings),
        Format::R2rml => r2rml::read(text, &mut faults, warnings),
        Format::Obda => Ok(obda::read(text, &mut faults)),
    };
    let mapping = keep(mapping, &mut faults).unwrap_or_default();
    // What an alias or a shared node repeats is at fault only once.
    let mut seen = std::collections::HashSet::new();
    faults.retain(|fault| seen.insert((fault.place().map(input::Place::bytes), fault.message().to_owned())));
    faults.sort_by_key(|fault| fault.place().map(|place| place.bytes().start));
    Error::all(faults)?;
    if mapping.triples_maps.is_empty() && mapping.relations.is_empty() {
        let help = "an ontology is passed with `-t`, and RDF data with `--facts`".to_owned();
        return Err(Error::input(format!("`{}` holds no triples map", text.name())).with_help(help));
    }
    Ok(mapping)
}

/// The text of a mapping, which reads back as one that makes the same graph.
pub(crate) fn write(mapping: &Mapping, format: Format) -> Result<String> {
    match format {
        Format::Yarrrml => Ok(yarrrml::write(mapping)),
        Format::R2rml => Ok(r2rml::write(mapping)),
        Format::Obda => Err(obda_is_not_written()),
    }
}

pub(crate) fn obda_is_not_written() -> Error {
    let help = "write YAML (`.yml`) or R2RML (`.ttl`)".to_owned();
    Error::unsupported("`.obda` files are read, but not written").with_help(help)
}

/// The value of a result, whose fault is noted so that reading can go on to find the others.
fn keep<T>(result: Result<T>, faults: &mut Vec<Error>) -> Option<T> {
    result.map_err(|fault| faults.push(fault)).ok()
}
