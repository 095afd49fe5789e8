//! Mappings from tables to triples: one model, which is R2RML's, and a reader for each format.

mod model;

pub(crate) use model::*;
