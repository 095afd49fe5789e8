//! Sources that live in other databases: linking them, reading them over their links, and asking whether they answer.

mod link;
mod links;
mod status;

pub(crate) use link::link_sources;
pub(crate) use links::Links;
pub(crate) use status::source_statuses;
