//! Turns terms into the bytes of each output format, a row at a time.
//!
//! The line formats, JSON and XML are written here, by copying whole runs of bytes: the crates' writers format
//! character by character, and take most of a microsecond for a row.

mod escape;
mod format;
mod graph;
mod solutions;
mod table;
mod term;

use std::sync::Arc;

pub use format::Format;
pub(crate) use graph::GraphWriter;
pub(crate) use solutions::{SolutionWriter, write_boolean};

use crate::input::Prefixes;

/// How to write, beyond the format.
#[derive(Clone, Debug, Default)]
pub(crate) struct Style {
    /// Shorten IRIs in the formats that can.
    pub prefixes: Arc<Prefixes>,
    /// The columns that a table may take.
    pub width: Option<u16>,
    /// In CSV, keep a spreadsheet from taking text for a formula.
    pub spreadsheet_safe: bool,
}

/// Text as one field of CSV.
pub(crate) fn csv_cell(text: &str) -> String {
    let mut out = Vec::new();
    escape::csv(&mut out, text);
    String::from_utf8_lossy(&out).into_owned()
}
