//! All that talks to PostgreSQL: connections, the catalogue, rows, and the embedded server.

mod address;
mod catalog;
pub(crate) mod copy;
mod database;
pub(crate) mod embedded;
mod error;
pub(crate) mod link;
mod passfile;
pub(crate) mod plain;
pub(crate) mod rows;
mod session;
mod stream;

pub(crate) use address::Address;
pub(crate) use catalog::{CatalogReader, SchemaVersion};
pub(crate) use database::{Database, local_settings};
pub(crate) use session::{Session, Statement};

/// The oldest major version that works: the first that notices a client's leaving while it computes.
pub(crate) const OLDEST_VERSION: u32 = 14;
