//! All that talks to PostgreSQL: connections, the catalogue, and the embedded server.

mod address;
mod catalog;
pub(crate) mod copy;
mod database;
#[cfg(feature = "embedded")]
pub(crate) mod embedded;
mod error;
pub(crate) mod link;
mod login;
mod moment;
mod passfile;

pub(crate) mod run;
mod session;
mod settings;
mod stream;
mod version;

pub(crate) use address::Address;
pub(crate) use catalog::CatalogReader;
pub(crate) use database::Database;
pub(crate) use error::sqlstate;
pub(crate) use session::{Session, SqlStatement};
pub(crate) use version::SchemaVersion;

/// The oldest major version that works: the first that notices a client's leaving while it computes.
pub(crate) const OLDEST_VERSION: u32 = 14;
