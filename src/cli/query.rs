//! `ontofold query`.

use std::io::IsTerminal;
use std::path::PathBuf;

use super::graph::GraphArguments;
use super::question::Question;
use super::{Outcome, output, terminal};
use crate::engine::Prepared;
use crate::input::{ErrorKind, Result};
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
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    graph: GraphArguments,
}

#[derive(clap::Args)]
struct Output {
    /// [default: by the file's extension; else ttl for graphs, table on a terminal, and tsv in a pipe]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// Writes to a file, which appears only when it is complete
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// In CSV, puts a ' before text that a spreadsheet would run as a formula
    #[arg(long)]
    spreadsheet_safe: bool,
}

pub(super) async fn run(arguments: Arguments) -> Result<Outcome> {
    output::spare(arguments.question.file.as_slice(), arguments.output.output.as_deref())?;
    let query = arguments.question.read()?;
    let mut engine = arguments.graph.open().await?;
    output::spare(&engine.project().config.files(), arguments.output.output.as_deref())?;
    loop {
        // That is found out before anything is written.
        match answer(engine.prepare(query.clone()).await?, &arguments.output).await {
            Err(error) if error.kind() == ErrorKind::Outdated => engine = engine.refreshed().await?,
            outcome => return outcome,
        }
    }
}

async fn answer(prepared: Prepared, arguments: &Output) -> Result<Outcome> {
    terminal::warn(prepared.warnings());
    let file = arguments.output.as_deref();
    let format = arguments.format.or(file.and_then(|file| output::format_of(file, &prepared))).unwrap_or(match () {
        () if prepared.makes_graph() => Format::Turtle,
        () if arguments.spreadsheet_safe => Format::Csv,
        () if file.is_none() && std::io::stdout().is_terminal() => Format::Table,
        () => Format::Tsv,
    });
    let style = Style { width: terminal::width(), spreadsheet_safe: arguments.spreadsheet_safe, ..prepared.style() };
    output::write(prepared.chunks(format, style), file, |_| {}).await?;
    Ok(Outcome::Done)
}
