//! Reads the suites' RDF files, and walks the graphs of their manifests.

use std::path::{Path, PathBuf};

use oxrdf::{Quad, Term};
use oxrdfio::{RdfFormat, RdfParser};
use url::Url;

use crate::Result;

pub fn url(file: &Path) -> Result<String> {
    Ok(Url::from_file_path(file).map_err(|()| "a path is not absolute")?.into())
}

pub fn file(url: &str) -> Result<PathBuf> {
    Ok(Url::parse(url)?.to_file_path().map_err(|()| format!("{url} is not a file"))?)
}

/// A file's quads, with blank nodes of its own.
pub fn quads(file: &Path) -> Result<Vec<Quad>> {
    let format = file.extension().and_then(|extension| RdfFormat::from_extension(extension.to_str()?));
    let parser =
        RdfParser::from_format(format.ok_or("not an RDF file")?).with_base_iri(url(file)?)?.rename_blank_nodes();
    let bytes = std::fs::read(file).map_err(|error| format!("{}: {error}", file.display()))?;
    Ok(parser.for_slice(&bytes).collect::<std::result::Result<_, _>>()?)
}

/// An IRI or a literal's text.
pub fn text(term: &Term) -> &str {
    match term {
        Term::NamedNode(iri) => iri.as_str(),
        Term::BlankNode(node) => node.as_str(),
        Term::Literal(literal) => literal.value(),
    }
}

pub fn local_name(iri: &str) -> &str {
    iri.rsplit(['#', '/']).next().unwrap_or(iri)
}

/// A small graph, whose properties and classes go by their local names.
pub struct Graph(Vec<(Term, String, Term)>);

impl Graph {
    pub fn new(quads: &[Quad]) -> Self {
        let triple = |quad: &Quad| {
            (quad.subject.clone().into(), local_name(quad.predicate.as_str()).to_owned(), quad.object.clone())
        };
        Self(quads.iter().map(triple).collect())
    }

    pub fn read(file: &Path) -> Result<Self> {
        Ok(Self::new(&quads(file)?))
    }

    pub fn of_class(&self, class: &str) -> impl Iterator<Item = &Term> {
        let typed =
            self.0.iter().filter(move |(_, property, value)| property == "type" && local_name(text(value)) == class);
        typed.map(|(subject, ..)| subject)
    }

    pub fn all(&self, subject: &Term, property: &str) -> Vec<&Term> {
        self.0.iter().filter(|(owner, name, _)| name == property && owner == subject).map(|(.., value)| value).collect()
    }

    pub fn one(&self, subject: &Term, property: &str) -> Result<&Term> {
        Ok(self.all(subject, property).pop().ok_or_else(|| format!("{subject} has no {property}"))?)
    }

    /// The values of a property, with the items of each list in its place.
    pub fn items(&self, subject: &Term, property: &str) -> Vec<&Term> {
        let mut items = Vec::new();
        for mut node in self.all(subject, property) {
            while let (Ok(first), Ok(rest)) = (self.one(node, "first"), self.one(node, "rest")) {
                items.push(first);
                node = rest;
            }
            items.extend((local_name(text(node)) != "nil").then_some(node));
        }
        items
    }
}
