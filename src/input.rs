//! What users hand in: the text of files, places in it, and what can be wrong with it.

mod error;
mod text;

pub(crate) use error::{Warnings, did_you_mean};
pub use error::{Error, ErrorKind, Result};
pub(crate) use text::{Place, Text};

/// Prefix names, without their colon, and the IRIs that they stand for, in the order of their declaration.
pub(crate) type Prefixes = indexmap::IndexMap<String, String>;
