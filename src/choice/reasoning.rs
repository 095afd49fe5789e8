//! The choices that users make about reasoning.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::choice::Choice;
use crate::input::{Error, Result};
use crate::ontology::Language;

/// Which axioms and rules add to the answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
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
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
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
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize)]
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

impl Choice for Entailment {
    const ALL: &[Self] = &[Self::Simple, Self::Rdfs, Self::Owl];

    fn name(self) -> &'static str {
        match self {
            Self::Simple => "simple",
            Self::Rdfs => "rdfs",
            Self::Owl => "owl",
        }
    }
}

impl Choice for Pruning {
    const ALL: &[Self] = &[Self::None, Self::Global, Self::First];

    fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Global => "global",
            Self::First => "first",
        }
    }
}

impl Choice for Strategy {
    const ALL: &[Self] = &[Self::Reformulate, Self::Saturate];

    fn name(self) -> &'static str {
        match self {
            Self::Reformulate => "reformulate",
            Self::Saturate => "saturate",
        }
    }
}

impl fmt::Display for Entailment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl fmt::Display for Pruning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Entailment {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::named(text)
    }
}

impl FromStr for Pruning {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::named(text)
    }
}
