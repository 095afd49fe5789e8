//! Shows a PostgreSQL database as an RDF graph, and answers SPARQL over it with one SQL statement.
//!
//! A [`Config`] names a database, mappings and ontologies, as files or as [text](Input::text). An [`Engine`] compiles
//! each query to a [`Prepared`] statement, whose answers are streamed. It needs a tokio runtime.
//!
//! ```
//! use futures_util::TryStreamExt;
//! use ontofold::{Answers, Config, Engine, Input};
//!
//! # mod doc { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/doc.rs")); }
//! # fn main() -> ontofold::Result<()> { doc::with_database(async |url| {
//! let mapping = "
//! prefixes: {ex: 'http://example.org/'}
//! mappings:
//!   river:
//!     sources: [{query: SELECT 7 AS id}]
//!     s: ex:river/$(id)
//!     po: [[a, ex:River]]";
//! let rules = "@prefix ex: <http://example.org/> ex:Water(X) :- ex:River(X).";
//! let config = Config::new().mapping(Input::text("rivers.yml", mapping)).rules(Input::text("water.dlgp", rules));
//!
//! let engine = Engine::open(config.database(url)).await?;
//! let prepared = engine.prepare("SELECT ?water { ?water a ex:Water }").await?;
//! let Answers::Solutions(mut solutions) = prepared.run().await? else { unreachable!("it is a SELECT") };
//! let first = solutions.try_next().await?.expect("a river is a water");
//! assert_eq!(first.get("water").unwrap().to_string(), "<http://example.org/river/7>");
//! # Ok(()) }) }
//! ```
//!
//! A [`Store`] keeps triples in the database. An [`Error`] tells what is wrong, where, and the likely fix.
//!
//! ```
//! use ontofold::{Config, Input, Store};
//!
//! # mod doc { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/doc.rs")); }
//! # fn main() -> ontofold::Result<()> { doc::with_database(async |url| {
//! let store = Store::new(Config::new().database(url))?;
//! let changes = store.load([Input::text("good.ttl", "<urn:loire> a <urn:River> .")], None).await?;
//! assert_eq!(changes.inserted, 1);
//!
//! let error = store.load([Input::text("bad.ttl", "<urn:seine> a .")], None).await.unwrap_err();
//! assert_eq!(error.place().map(|place| (place.name(), place.line())), Some(("bad.ttl", 1)));
//! # Ok(()) }) }
//! ```
//!
//! [`bootstrap()`] writes a first mapping, [`Engine::check`] looks for violated constraints, and [`link_sources`]
//! attaches other databases.
//!
//! # Features
//!
//! All are on by default. With `default-features = false`, the engine and the store remain.
//!
//! | feature | adds |
//! | --- | --- |
//! | `server` | The SPARQL endpoint and its web page |
//! | `embedded` | A PostgreSQL of the user's, which is started when no database is named |
//! | `cli` | The `ontofold` program, and source lines in [`Error::render`]. It needs the two above |
//! | `experiments` | The commands `compare` and `dblp`. It needs `cli` |

// The build with every feature tells what is unused.
#![cfg_attr(not(feature = "experiments"), allow(dead_code, unused_imports))]

mod algebra;
mod bootstrap;
mod branch;
mod catalog;
mod check;
mod choice;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod context;
mod decode;
mod engine;
mod error;
#[cfg(feature = "experiments")]
mod experiments;
mod expression;
mod federation;
mod input;
mod logic;
mod mapping;
mod ontology;
mod plan;
mod postgres;
mod progress;
mod project;
mod query;
mod relation;
mod results;
mod rewrite;
mod rules;
#[cfg(feature = "server")]
mod server;
mod source;
mod sql;
mod store;
mod term;
mod tune;
mod work;

pub use bootstrap::{DirectMapping, bootstrap};
pub use check::{Checks, Example, Report, Violation};
pub use choice::{Entailment, Pruning, Strategy};
pub use engine::{Answers, Engine, Explanation, Prepared, Quads, Query, Solution, Solutions, Statistics, Store};
pub use error::{Error, ErrorKind, Result};
pub use federation::{LinkedSource, SourceStatus, link_sources, source_statuses};
pub use input::{Input, Place};
/// The types of RDF terms, in the version that this crate uses.
pub use oxrdf;
#[cfg(feature = "embedded")]
pub use postgres::embedded::Embedded;
pub use progress::{Progress, ProgressEvent};
pub use project::{Confidence, Config, Options, Validator};
pub use results::Format;
pub use rules::Rule;
#[cfg(feature = "server")]
pub use server::Server;
/// The pool that [`Config::pool`] takes, in the version of sqlx that this crate uses.
pub use sqlx::PgPool;
pub use store::{Changes, Saturation, StoreStatus};
