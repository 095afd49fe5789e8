//! The sources of a project: which files are whose, and how far each is trusted.

use std::ops::Range;

use super::file::SourceEntry;
use super::{Confidence, ResolvedConfig};
use crate::input::Result;
use crate::postgres::Address;

/// The sources of the project file, in its order. Mappings that are given without one are a source of their own.
#[derive(Clone)]
pub(crate) struct Sources(Vec<Source>);

#[derive(Clone)]
pub(crate) struct Source {
    pub name: String,
    pub confidence: f64,
    /// The positions of its mappings among all.
    pub mappings: Range<usize>,
    stated: Option<SourceEntry>,
}

impl Sources {
    pub(super) fn of(config: &ResolvedConfig) -> Self {
        if config.sources.is_empty() {
            let mappings = 0..config.mappings.len();
            let only = Source { name: "default".to_owned(), confidence: 1.0, mappings, stated: None };
            return Self(Vec::from_iter(Some(only).filter(|only| !only.mappings.is_empty())));
        }
        let mut end = 0;
        let source = |stated: &SourceEntry| {
            let start = end;
            end += stated.mappings.len();
            let (name, confidence) = (stated.name.clone(), stated.confidence);
            Source { name, confidence, mappings: start..end, stated: Some(stated.clone()) }
        };
        Self(config.sources.iter().map(source).collect())
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &Source> {
        self.0.iter()
    }

    /// How many are left out at a threshold, which tells one graph from another.
    pub(crate) fn count_below(&self, least: Option<Confidence>) -> usize {
        self.iter().filter(|source| !source.is_trusted(least)).count()
    }

    /// The confidence of each mapping.
    pub(super) fn of_mappings(&self) -> Vec<f64> {
        self.iter().flat_map(|source| source.mappings.clone().map(|_| source.confidence)).collect()
    }

    /// The confidence of each of `count` ontologies, of which the sources' own are the last.
    pub(super) fn of_ontologies(&self, count: usize) -> Vec<f64> {
        let stated = self.iter().flat_map(|source| &source.stated);
        let of_sources: Vec<f64> =
            stated.flat_map(|source| source.ontology.iter().map(|_| source.confidence)).collect();
        [vec![1.0; count.saturating_sub(of_sources.len())], of_sources].concat()
    }
}

impl Source {
    pub(crate) fn is_trusted(&self, least: Option<Confidence>) -> bool {
        self.confidence >= least.unwrap_or_default().get()
    }

    pub(crate) fn is_remote(&self) -> bool {
        self.stated.as_ref().is_some_and(|stated| stated.database.is_some())
    }

    /// Where it lives, if that is another database than the project's.
    pub(crate) fn address(&self) -> Option<Result<Address>> {
        let stated = self.stated.as_ref()?;
        let address = |text: String| Address::parse(&text).map_err(|error| self.blamed(&error));
        Some(stated.database.clone()?.and_then(address))
    }

    /// An error of this source. It has no place in the project file, whose line might show a password.
    pub(crate) fn blamed(&self, error: &crate::input::Error) -> crate::input::Error {
        error.clone().within(&format!("the source `{}`", self.name))
    }
}
