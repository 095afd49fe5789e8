//! The integration tests, as one program so that they link once and share one PostgreSQL server.
#![expect(clippy::unwrap_used, clippy::panic, reason = "a test fails by panicking, in its helpers too")]

mod harness;

mod embedded;
