//! `ontofold materialize`.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressStyle};

use super::graph::GraphArguments;
use super::{Outcome, output, terminal};
use crate::input::Result;
use crate::results::Format;

const EXAMPLES: &str = "\
Examples:
  ontofold materialize -m shop.yml -o shop.nq
  ontofold materialize -m shop.yml -t shop.ttl --inferred -o shop.ttl.gz";

/// Writes the mapped graph
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, alias = "materialise")]
pub(super) struct Arguments {
    /// Writes to a file, which appears only when it is complete; gzipped if it ends in .gz
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// [default: by the file's extension, else nq]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// Adds the triples that the ontology and the rules entail
    #[arg(long)]
    inferred: bool,
    #[command(flatten)]
    graph: GraphArguments,
}

pub(super) async fn run(arguments: Arguments) -> Result<Outcome> {
    let (engine, file) = (arguments.graph.open().await?, arguments.output.as_deref());
    output::spare(&engine.project().config.files(), file)?;
    let prepared = engine.materialize(arguments.inferred).await?;
    terminal::warn(prepared.warnings());
    let by_extension = file.and_then(|file| output::format_of(file, &prepared));
    let format = arguments.format.or(by_extension).unwrap_or(Format::NQuads);

    let shares_terminal = file.is_none() && std::io::stdout().is_terminal();
    let bar = if shares_terminal { ProgressBar::hidden() } else { progress_bar(prepared.statement_count()) };
    let mut triples = 0;
    let written = output::write(prepared.chunks(format, prepared.style()), file, |chunk| {
        triples = chunk.count;
        bar.set_position(chunk.statement as u64);
        bar.set_message(HumanCount(triples).to_string());
    });
    let written = written.await;
    bar.finish_and_clear();
    written?;
    if let Some(file) = file {
        terminal::note(format_args!("wrote {} triples to {}", HumanCount(triples), file.display()));
    }
    Ok(Outcome::Done)
}

fn progress_bar(statements: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_bar} {pos}/{len} statements, {msg} triples");
    let bar = ProgressBar::new(statements as u64).with_message("0");
    style.into_iter().for_each(|style| bar.set_style(style));
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(120));
    }
    bar
}
