//! The integration tests, as one program so that they link once and share one PostgreSQL server.
#![expect(clippy::unwrap_used, clippy::panic, reason = "a test fails by panicking, in its helpers too")]

mod cluster;
mod endpoint;
mod fixtures;
mod harness;
mod library;
mod mappings;
mod seeds;

mod advice;
mod api;
mod bounded;
mod catalogue;
mod changes;
mod check;
mod commands;
mod connections;
mod contexts;
mod dblp;
mod embedded;
mod expressions;
mod growth;
mod limits;
mod lookups;
mod manual;
mod merging;
mod mistakes;
mod operation;
mod optimiser;
mod oracle;
mod pooler;
mod protocol;
mod protocol_suite;
mod public_api;
mod quoting;
mod reasoning;
mod shards;
mod snapshots;
mod sources;
mod store;
mod tls;
mod types;
mod values;
