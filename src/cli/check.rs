//! `ontofold check`.

use super::graph::GraphArguments;
use super::{Outcome, terminal};
use crate::input::{Error, Result};

const EXAMPLES: &str = "\
Examples:
  ontofold check -m shop.yml -t shop.ttl
  ontofold check -m shop.yml -t shop.ttl --complete --format json

The exit status is 3 if a constraint is violated, the --context hides a fact or, with --complete, an answer would be lost.";

/// Checks the mappings, lists what reasoning leaves out, and looks for violated constraints
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// Also counts the answers that `--pruning first` and `complete:` would lose
    #[arg(long)]
    complete: bool,
    /// How the report is written
    #[arg(long, default_value = "text", ignore_case = true)]
    format: Format,
    #[command(flatten)]
    graph: GraphArguments,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    #[value(alias = "table")]
    Text,
    Json,
}

pub(super) async fn run(arguments: Arguments) -> Result<Outcome> {
    let report = arguments.graph.open().await?.check(arguments.complete).await?;
    terminal::print(match arguments.format {
        Format::Text => report.to_string(),
        Format::Json => {
            serde_json::to_string_pretty(&report).map_err(|error| Error::internal(error.to_string()))? + "\n"
        }
    })?;
    Ok(if report.found_fault() { Outcome::Found } else { Outcome::Done })
}
