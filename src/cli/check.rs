//! `ontofold check`.

use super::graph::GraphArguments;
use super::report::{Form, print_json};
use super::{Outcome, terminal};
use crate::{Checks, Result};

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
    format: Form,
    #[command(flatten)]
    graph: GraphArguments,
}

pub(super) async fn run(arguments: Arguments) -> Result<Outcome> {
    let checks = if arguments.complete { Checks::Complete } else { Checks::Standard };
    let report = arguments.graph.open().await?.check(checks).await?;
    match arguments.format {
        Form::Text => terminal::print(report.to_string())?,
        Form::Json => print_json(&report)?,
    }
    Ok(if report.found_fault() { Outcome::Found } else { Outcome::Done })
}
