//! `ontofold query`.

use std::io::IsTerminal;
use std::path::PathBuf;

use super::graph::GraphArguments;
use super::question::Question;
use super::{Outcome, output, terminal};
use crate::input::Result;
use crate::results::{Format, Style};

const EXAMPLES: &str = "\
Examples:
  ontofold query -m shop.yml 'SELECT ?title { ?album ex:title ?title } LIMIT 5'
  ontofold query -m shop.yml -t shop.ttl -f report.rq --format csv > report.csv
  ontofold query --rules paths.dlgp -m metro.yml '?(X) :- ex:path(ex:b, X).'";

/// Answers one query
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(flatten)]
    question: Question,
    /// [default: by the file's extension; else ttl for graphs, table on a terminal, and tsv in a pipe]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// Writes to a file, which appears only when it is complete
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// In CSV, puts a ' before text that a spreadsheet would run as a formula
    #[arg(long)]
    spreadsheet_safe: bool,
    #[command(flatten)]
    graph: GraphArguments,
}

pub(super) async fn run(arguments: Arguments) -> Result<Outcome> {
    let query = arguments.question.read()?;
    let prepared = arguments.graph.open().await?.prepare(query).await?;
    terminal::warn(prepared.warnings());
    let file = arguments.output.as_deref();
    let format = arguments.format.or(file.and_then(output::format_of)).unwrap_or(match () {
        () if prepared.makes_graph() => Format::Turtle,
        () if arguments.spreadsheet_safe => Format::Csv,
        () if file.is_none() && std::io::stdout().is_terminal() => Format::Table,
        () => Format::Tsv,
    });
    let style = Style { width: terminal::width(), spreadsheet_safe: arguments.spreadsheet_safe, ..prepared.style() };
    output::write(prepared.chunks(format, style), file, |_| {}).await?;
    Ok(Outcome::Done)
}
