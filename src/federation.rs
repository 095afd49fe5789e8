//! Sources that live in other databases: linking them, reading them over their links, and asking whether they answer.

mod link;
mod links;
mod status;

pub use link::{LinkedSource, link_sources};
pub(crate) use links::Links;
pub use status::{SourceStatus, source_statuses};
