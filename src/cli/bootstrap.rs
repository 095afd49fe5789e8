//! `ontofold bootstrap`.

use std::path::{Path, PathBuf};

use super::convert::staged;
use super::graph::DEFAULT_PROJECT;
use super::output::{AtomicFile, cannot_write};
use super::{Outcome, progress, terminal};
use crate::input::{self, Error, Result};
use crate::mapping::{self, Format};
use crate::{Config, bootstrap};

const EXAMPLES: &str = "\
Examples:
  ontofold bootstrap --db postgres://localhost/shop -o shop.yml
  ontofold bootstrap --base https://shop.example/ --schema sales -o sales.ttl --ontology-out terms.ttl";

/// Writes a first mapping of a database, the W3C Direct Mapping, and an ontology of its tables and columns
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// The database. Else the project file's, DATABASE_URL, the PG* variables, or the embedded one
    #[arg(long, value_name = "URL")]
    db: Option<String>,
    /// A project file that names the database. ./ontofold.yaml is read when none is given
    #[arg(long, value_name = "FILE")]
    project: Option<PathBuf>,
    /// What every IRI starts with
    #[arg(long, value_name = "IRI", default_value = "http://example.org/")]
    base: String,
    /// Maps only this schema
    #[arg(long, value_name = "NAME")]
    schema: Option<String>,
    /// Writes the mapping to a file: R2RML if it ends in .ttl, else YAML
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Writes the ontology to a file, in Turtle
    #[arg(long, value_name = "FILE")]
    ontology_out: Option<PathBuf>,
}

pub(super) async fn run(arguments: Arguments) -> Result<Outcome> {
    let output = arguments.output.as_deref().filter(|file| *file != Path::new("-"));
    if arguments.ontology_out.as_deref() == Some(Path::new("-")) {
        return Err(Error::input("--ontology-out needs the name of a file"));
    }
    let whole = |file: Option<&Path>| std::path::absolute(file?).ok();
    if output.is_some() && whole(output) == whole(arguments.ontology_out.as_deref()) {
        return Err(Error::input("the mapping and the ontology need two different files"));
    }
    let project =
        arguments.project.as_deref().or_else(|| Some(Path::new(DEFAULT_PROJECT)).filter(|file| file.exists()));
    let config = Config { project: project.map(Path::to_owned), database: arguments.db, ..Config::new() };
    let direct =
        bootstrap(config.progress(progress::on_terminal()), &arguments.base, arguments.schema.as_deref()).await?;
    let text = match output.and_then(Format::of_name) {
        Some(Format::R2rml) => direct.r2rml,
        Some(Format::Yarrrml) | None => direct.yaml,
        Some(Format::Obda) => return Err(mapping::obda_is_not_written()),
    };
    let files = [(output, &text), (arguments.ontology_out.as_deref(), &direct.ontology)];
    let files: Vec<_> = files.into_iter().filter_map(|(path, text)| Some((path?, text))).collect();
    let ready: Vec<_> = files.iter().map(|(path, text)| staged(path, text)).collect::<Result<_>>()?;
    files.iter().try_for_each(|(path, text)| keep_earlier(path, text))?;
    ready.into_iter().try_for_each(AtomicFile::commit)?;
    match output {
        Some(file) => terminal::note(format_args!("wrote {} with {} mapped tables", file.display(), direct.tables)),
        None => terminal::print(text)?,
    }
    Ok(Outcome::Done)
}

/// Copies a file that is about to be replaced by other text, since people edit what this command writes.
fn keep_earlier(path: &Path, text: &str) -> Result<()> {
    let is_empty = !path.metadata().is_ok_and(|found| found.is_file() && found.len() > 0);
    if is_empty || input::read(path).is_ok_and(|earlier| earlier.content() == text) {
        return Ok(());
    }
    let mut names = (1..).map(|number: u64| path.with_added_extension(format!("{number}.bak")));
    let copy = names.find(|name| name.symlink_metadata().is_err()).unwrap_or_default();
    std::fs::copy(path, &copy).map_err(|error| cannot_write(&copy, &error))?;
    terminal::note(format_args!("kept the earlier {} as {}", path.display(), copy.display()));
    Ok(())
}
