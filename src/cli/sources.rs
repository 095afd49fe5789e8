//! `ontofold sources`.

use std::fmt::Write;

use super::graph::GraphArguments;
use super::report::{Form, print_json};
use super::{Outcome, terminal};
use crate::input::{Error, Result};
use crate::{link_sources, source_statuses};

const EXAMPLES: &str = "\
Examples:
  ontofold sources --project ontofold.yaml
  ontofold sources link --project ontofold.yaml --grant reader";

/// How many names of one list a person is shown.
const SHOWN: usize = 30;

/// Lists the sources, with what each covers and whether it answers
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, args_conflicts_with_subcommands = true)]
pub(super) struct Arguments {
    #[command(subcommand)]
    action: Option<Action>,
    /// How the list is written
    #[arg(long, default_value = "text", ignore_case = true)]
    format: Form,
    #[command(flatten)]
    graph: GraphArguments,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Attaches the sources that live in other databases, with postgres_fdw. Run it again after they change
    Link {
        /// Lets a role read them too, with the same login. Repeatable
        #[arg(long, value_name = "ROLE")]
        grant: Vec<String>,
        #[command(flatten)]
        graph: GraphArguments,
    },
}

pub(super) async fn run(arguments: Arguments) -> Result<Outcome> {
    match arguments.action {
        Some(Action::Link { grant, graph }) => link(graph, &grant).await?,
        None => list(arguments.graph, arguments.format).await?,
    }
    Ok(Outcome::Done)
}

async fn link(graph: GraphArguments, readers: &[String]) -> Result<()> {
    let outcomes = link_sources(graph.config(), readers).await?;
    if outcomes.is_empty() {
        terminal::note("no source lives in another database, so there is nothing to link");
    }
    for linked in outcomes.iter().flatten() {
        terminal::warn(&linked.warnings);
        let tables = if linked.tables == 1 { "table" } else { "tables" };
        terminal::note(format_args!("linked `{}`: {} {tables} of {}", linked.name, linked.tables, linked.location));
    }
    Error::all(outcomes.into_iter().filter_map(Result::err).collect())
}

async fn list(graph: GraphArguments, format: Form) -> Result<()> {
    let statuses = source_statuses(graph.config()).await?;
    if let Form::Json = format {
        return print_json(&statuses);
    }
    if statuses.is_empty() {
        terminal::note("there are no sources: give a mapping with -m, or a project file");
    }
    let mut text = String::new();
    for status in &statuses {
        let state =
            status.problem.as_ref().map_or("answers".to_owned(), |problem| format!("does not answer: {problem}"));
        let names = |names: &[String]| match names.len().saturating_sub(SHOWN) {
            0 => names.join(" "),
            more => format!("{} and {more} more", names[..SHOWN].join(" ")),
        };
        let lines = [
            ("confidence", status.confidence.to_string()),
            ("database", status.database.clone().unwrap_or_else(|| "the project's".to_owned())),
            ("classes", names(&status.classes)),
            ("properties", names(&status.properties)),
        ];
        writeln!(text, "{} {state}", status.name).ok();
        for (title, value) in lines.iter().filter(|(_, value)| !value.is_empty()) {
            writeln!(text, "  {title:<12}{value}").ok();
        }
    }
    terminal::print(text)
}
