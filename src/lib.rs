//! Shows a PostgreSQL database as an RDF graph, and answers SPARQL over it with one SQL statement.

// The build with every feature tells what is unused.
#![cfg_attr(not(feature = "experiments"), allow(dead_code, unused_imports))]

mod algebra;
mod bootstrap;
mod branch;
mod catalog;
mod check;
mod choice;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod context;
mod engine;
mod error;
#[cfg(feature = "experiments")]
mod experiments;
mod expression;
mod federation;
mod input;
mod logic;
mod mapping;
mod ontology;
mod plan;
mod postgres;
mod progress;
mod project;
mod query;
mod relation;
mod results;
mod rewrite;
mod rules;
#[cfg(feature = "server")]
mod server;
mod source;
mod sql;
mod store;
mod term;
mod tune;

pub use bootstrap::{DirectMapping, bootstrap};
pub use check::{Checks, Example, Report, Violation};
pub use choice::{Entailment, Pruning, Strategy};
pub use engine::{Answers, Engine, Explanation, Prepared, Quads, Query, Solution, Solutions, Store};
pub use error::{Error, ErrorKind, Result};
pub use federation::{LinkedSource, SourceStatus, link_sources, source_statuses};
pub use input::{Input, Place};
/// The types of RDF terms, in the version that this crate uses.
pub use oxrdf;
pub use progress::{Progress, ProgressEvent};
pub use project::{Confidence, Config, Options, Validator};
pub use results::Format;
pub use rules::Rule;
pub use store::{Changes, Saturation, StoreStatus};
