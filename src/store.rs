//! The store: triples in tables of Ontofold's own, as they were loaded (Triple) and with all that follows (Sat).
//!
//! Queries read it through the compiler, like any mapping, given a [`StoreMetadata`] of it. All that writes goes through a
//! [`Writer`], which is one transaction: terms and quads are staged by `COPY`, moved into place set at a time, and
//! Sat is brought up to date before the commit.

mod delta;
mod fill;
mod format;
mod load;
mod metadata;
mod saturate;
mod schema;
mod stage;
mod status;
mod update;
mod writer;

pub(crate) use format::{doubt_blank_nodes, remove};
pub(crate) use metadata::StoreMetadata;
pub(crate) use schema::{SchemaFiles, fingerprint};
pub use status::{Saturation, StoreStatus};
pub(crate) use update::{Compile, is_copy};
pub use writer::Changes;
pub(crate) use writer::Writer;

use crate::postgres::run::{execute, fetch, has_row, query};
