//! The two forms in which a command prints a report.

use serde::Serialize;

use super::terminal;
use crate::input::{Error, Result};

#[derive(Clone, Copy, clap::ValueEnum)]
pub(super) enum Form {
    #[value(alias = "table")]
    Text,
    Json,
}

pub(super) fn print_json(report: &impl Serialize) -> Result<()> {
    let json = serde_json::to_string_pretty(report).map_err(|error| Error::internal(error.to_string()))?;
    terminal::print(json + "\n")
}
