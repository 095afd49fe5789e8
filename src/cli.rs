//! The command line: a file for each command.

mod completions;
mod db;
mod logging;
mod terminal;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::input::{Error, ErrorKind, Result};

/// Compiling recurses as deeply as its input nests. Only the part of a stack that is used takes memory.
const STACK_BYTES: usize = 256 << 20;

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
    async fn run(self) -> Result<Outcome> {
        match self {
            Self::Db(arguments) => db::run(arguments).await,
            Self::Completions(arguments) => completions::run(&arguments),
        }
    }
}

/// Runs the program on the process's arguments.
pub fn main() -> ExitCode {
    let Cli { command, logging } = Cli::parse();
    logging.start(false);
    let outcome =
        std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || run(command)).map(|thread| thread.join());
    let error = match outcome {
        Ok(Ok(Ok(outcome))) => return ExitCode::from(outcome as u8),
        Ok(Ok(Err(error))) => error,
        Ok(Err(_)) => Error::internal("the command stopped on a fault in Ontofold"),
        Err(error) => cannot_start(&error),
    };
    terminal::report(&error);
    ExitCode::FAILURE
}

fn run(command: Command) -> Result<Outcome> {
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(|error| cannot_start(&error))?;
    let outcome = runtime.block_on(command.run());
    runtime.shutdown_background();
    outcome
}

fn cannot_start(error: &std::io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot start a thread: {error}"))
}
