//! The command line: a file for each command.

mod bootstrap;
mod check;
mod choices;
#[cfg(feature = "experiments")]
mod compare;
mod completions;
mod convert;
mod db;
#[cfg(feature = "experiments")]
mod dblp;
mod demo;
mod explain;
mod graph;
mod logging;
mod materialize;
mod output;
mod progress;
mod query;
mod question;
mod report;
mod serve;
mod sources;
mod store;
mod terminal;

use std::os::unix::process::CommandExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use tokio::runtime::Builder;

use crate::input::{Error, ErrorKind, Result};
use crate::work;

const EXAMPLES: &str = "\
Examples:
  ontofold demo
  ontofold bootstrap --db postgres://localhost/shop -o shop.yml
  ontofold query --db postgres://localhost/shop -m shop.yml 'SELECT * { ?s ?p ?o } LIMIT 10'

Exit status: 0 done; 1 error; 2 wrong usage; 3 a violation or a disagreement was found.";

/// Shows a PostgreSQL database as an RDF graph, and answers SPARQL over it with one SQL statement
#[derive(Parser)]
#[command(name = "ontofold", version, after_help = EXAMPLES, max_term_width = 120)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    logging: logging::Arguments,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Arguments),
    Query(query::Arguments),
    Explain(explain::Arguments),
    Materialize(materialize::Arguments),
    Serve(serve::Arguments),
    Bootstrap(bootstrap::Arguments),
    Convert(convert::Arguments),
    Check(check::Arguments),
    Sources(Box<sources::Arguments>),
    Store(store::Arguments),
    #[cfg(feature = "experiments")]
    Compare(compare::Arguments),
    #[cfg(feature = "experiments")]
    Dblp(dblp::Arguments),
    Db(db::Arguments),
    Completions(completions::Arguments),
}

/// How a command that ran to its end came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Outcome {
    Done = 0,
    /// It looked for a violation or a disagreement, and found one.
    Found = 3,
}

impl Command {
    fn is_server(&self) -> bool {
        matches!(self, Self::Serve(_) | Self::Demo(demo::Arguments { serve: true, .. }))
    }

    async fn run(self) -> Result<Outcome> {
        match self {
            Self::Demo(arguments) => demo::run(arguments).await,
            Self::Query(arguments) => query::run(arguments).await,
            Self::Explain(arguments) => explain::run(arguments).await,
            Self::Materialize(arguments) => materialize::run(arguments).await,
            Self::Serve(arguments) => serve::run(arguments).await,
            Self::Bootstrap(arguments) => bootstrap::run(arguments).await,
            Self::Convert(arguments) => convert::run(&arguments),
            Self::Check(arguments) => check::run(arguments).await,
            Self::Sources(arguments) => sources::run(*arguments).await,
            Self::Store(arguments) => store::run(arguments).await,
            #[cfg(feature = "experiments")]
            Self::Compare(arguments) => compare::run(arguments).await,
            #[cfg(feature = "experiments")]
            Self::Dblp(arguments) => dblp::run(arguments).await,
            Self::Db(arguments) => db::run(arguments).await,
            Self::Completions(arguments) => completions::run(&arguments),
        }
    }
}

/// Runs the program on the process's arguments.
pub fn main() -> ExitCode {
    share_one_heap();
    let Cli { command, logging } = Cli::parse();
    logging.start();
    // A server lends each request its stack. The other commands also read files on this thread.
    let depth = if command.is_server() { 0 } else { work::ANY_DEPTH };
    let error = match catch_unwind(AssertUnwindSafe(|| work::with_stack(depth, || run(command)))) {
        Ok(Ok(outcome)) => return ExitCode::from(outcome as u8),
        Ok(Err(error)) => error,
        Err(_) => Error::internal("the command stopped on a fault in Ontofold"),
    };
    terminal::report(&error);
    ExitCode::FAILURE
}

/// glibc reserves 64 MB of address space for each thread's heap, and so would use up a limit on it. It reads the
/// setting that prevents this only as a program starts.
fn share_one_heap() {
    const HEAPS: &str = "MALLOC_ARENA_MAX";
    if cfg!(target_env = "gnu")
        && work::address_space_limit().is_some()
        && std::env::var_os(HEAPS).is_none()
        && let Ok(program) = std::env::current_exe()
    {
        // This returns only if it fails, and the program then runs as it is.
        let _ = std::process::Command::new(program).args(std::env::args_os().skip(1)).env(HEAPS, "1").exec();
    }
}

fn run(command: Command) -> Result<Outcome> {
    // One thread starts soonest, and is all that one query can use.
    let mut builder = if command.is_server() { Builder::new_multi_thread() } else { Builder::new_current_thread() };
    let runtime = builder.enable_all().build().map_err(|error| cannot_start(&error))?;
    let outcome = runtime.block_on(command.run());
    runtime.shutdown_background();
    outcome
}

fn cannot_start(error: &std::io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot start a thread: {error}"))
}
