//! A project's quality contexts, by name.

use std::sync::Arc;

use indexmap::IndexMap;

use crate::choice::Choice;
use crate::context::Quality;
use crate::input::{Error, Prefixes, Result, Text, Warnings, did_you_mean};
use crate::mapping::Mapping;
use crate::ontology::Knowledge;

/// How a quality context is enforced. The answers are the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Validator {
    /// Inside the one statement, for queries of any form.
    #[default]
    Rewrite,
    /// The baseline: checks each candidate answer of a conjunctive query with further queries.
    Naive,
}

impl Choice for Validator {
    const ALL: &[Self] = &[Self::Rewrite, Self::Naive];

    fn name(self) -> &'static str {
        match self {
            Self::Rewrite => "rewrite",
            Self::Naive => "naive",
        }
    }
}

/// A faulty context fails only the queries that ask for it.
#[derive(Clone)]
pub(crate) struct Contexts(IndexMap<String, Result<Arc<Quality>>>);

impl Contexts {
    pub(super) fn read(
        texts: &IndexMap<String, Text>,
        mappings: &[Mapping],
        knowledge: &Knowledge,
        prefixes: &Prefixes,
        base: Option<&str>,
    ) -> Self {
        let read = |text: &Text| {
            let quality = Quality::read(text, prefixes, base)?;
            let mut arities = knowledge.arities.clone();
            for relation in mappings.iter().flat_map(|mapping| &mapping.relations) {
                arities.declare(&relation.predicate, relation.terms.len(), &relation.table.place)?;
            }
            arities.extend(&quality.arities).map(|()| quality)
        };
        Self(texts.iter().map(|(name, text)| (name.clone(), read(text))).collect())
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub(super) fn faults(&self) -> Warnings {
        self.0.values().filter_map(|context| context.clone().err()).collect()
    }

    pub(super) fn get(&self, name: &str) -> Result<Arc<Quality>> {
        self.0.get(name).cloned().unwrap_or_else(|| {
            let listed = || match self.names().collect::<Vec<_>>().join(", ") {
                names if names.is_empty() => "the project file names none under `contexts`".to_owned(),
                names => format!("the contexts are {names}"),
            };
            let help = did_you_mean(name, self.names()).unwrap_or_else(listed);
            Err(Error::input(format!("there is no context `{name}`")).with_help(help))
        })
    }
}
