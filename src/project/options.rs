//! The choices that users make about reasoning.

use std::fmt;
use std::str::FromStr;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::input::{Error, Result, did_you_mean};
use crate::ontology::Language;

/// Which axioms and rules add to the answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Entailment {
    /// No axiom and no rule.
    Simple,
    /// Subclasses, subproperties, domains, ranges, and the rules.
    Rdfs,
    /// Those, and every axiom that is a Horn rule, with unnamed individuals.
    #[default]
    Owl,
}

/// Which clauses are dropped because the mappings cannot feed them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Pruning {
    /// Keep all that the query can reach.
    None,
    /// Keep what can be derived from covered predicates. No answer changes.
    #[default]
    Global,
    /// Also take the mappings of each covered predicate as complete. Answers are lost where they are not.
    First,
}

/// How entailed answers are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Strategy {
    /// Rewrite the query, and read only what was stated.
    #[default]
    Reformulate,
    /// Read the store's Sat table, which holds what follows.
    Saturate,
}

impl Entailment {
    pub(crate) fn uses(self, language: Language) -> bool {
        match self {
            Self::Simple => false,
            Self::Rdfs => language != Language::Owl,
            Self::Owl => true,
        }
    }
}

fn name(value: &impl ValueEnum, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    value.to_possible_value().map_or(Ok(()), |value| f.write_str(value.get_name()))
}

pub(super) fn choice<T: ValueEnum>(text: &str) -> Result<T> {
    <T as ValueEnum>::from_str(text, true).map_err(|_| {
        let values: Vec<_> = T::value_variants().iter().filter_map(T::to_possible_value).collect();
        let names: Vec<_> = values.iter().map(|value| value.get_name()).collect();
        Error::input(format!("`{text}` is none of {}", names.join(", "))).with_help(did_you_mean(text, names))
    })
}

impl fmt::Display for Entailment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        name(self, f)
    }
}

impl fmt::Display for Pruning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        name(self, f)
    }
}

impl FromStr for Entailment {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        choice(text)
    }
}

impl FromStr for Pruning {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        choice(text)
    }
}
