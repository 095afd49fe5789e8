//! `ontofold convert`.

use std::path::{Path, PathBuf};

use super::output::{AtomicFile, spare};
use super::{Outcome, terminal};
use crate::input::{Error, Result};
use crate::mapping::{self, Format};

const EXAMPLES: &str = "\
Examples:
  ontofold convert shop.obda -o shop.yml
  ontofold convert shop.yml -o shop.ttl";

/// Converts a mapping between YAML and R2RML, or from .obda. Needs no database
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// The mapping to read
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The file to write: YAML if it ends in .yml or .yaml, R2RML if in .ttl
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Makes every warning an error
    #[arg(long)]
    strict: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<Outcome> {
    let format = Format::of_name(&arguments.output).ok_or_else(|| {
        let help = "end it in `.yml` for YAML, or in `.ttl` for R2RML".to_owned();
        Error::input(format!("the name `{}` tells no format", arguments.output.display())).with_help(help)
    })?;
    spare(std::slice::from_ref(&arguments.input), Some(&arguments.output))?;
    let mut warnings = Vec::new();
    let mapping = mapping::read(&arguments.input, &mut warnings)?;
    if arguments.strict {
        Error::all(warnings.clone())?;
    }
    terminal::warn(&warnings);
    staged(&arguments.output, &mapping::write(&mapping, format)?)?.commit()?;
    Ok(Outcome::Done)
}

/// A file with this text, which appears once it is committed.
pub(super) fn staged(path: &Path, text: &str) -> Result<AtomicFile> {
    let mut file = AtomicFile::create(path)?;
    file.write(text.as_bytes())?;
    Ok(file)
}
