//! A project: the options and files that describe one graph, read as far as can be without a database.

mod confidence;
mod config;
mod contexts;
mod environment;
mod file;
mod inputs;
mod loaded;
mod resolved;
mod sources;

pub use confidence::Confidence;
pub use config::{Config, Options};
pub use contexts::Validator;
pub(crate) use loaded::{PerReasoning, Project};
pub(crate) use resolved::ResolvedConfig;
pub(crate) use sources::Source;

pub use crate::choice::{Entailment, Pruning};
