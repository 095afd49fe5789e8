//! Where a query comes from: the argument, a file, or standard input.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use crate::engine::Query;
use crate::input::{self, Error, Result};

#[derive(clap::Args)]
pub(super) struct Question {
    /// SPARQL, or DLGP if it starts with `?(` or `? :-`. Else -f, else standard input
    query: Option<String>,
    /// Reads the query from a file
    #[arg(short, long, value_name = "FILE", conflicts_with = "query")]
    pub(super) file: Option<PathBuf>,
}

impl Question {
    pub(super) fn read(self) -> Result<Query> {
        match (self.query, self.file) {
            (Some(text), _) if !text.contains(['{', '?']) && Path::new(&text).is_file() => {
                Err(Error::input(format!("`{text}` is a file, and not a query"))
                    .with_help(format!("write `-f {text}`")))
            }
            (Some(text), _) if text != "-" => Ok(Query::new(&text)),
            (_, Some(file)) if file != Path::new("-") => Query::from_file(file),
            _ => {
                if std::io::stdin().is_terminal() {
                    super::terminal::note("Type a query, and then Ctrl-D:");
                }
                let text = input::read_from("standard input", std::io::stdin())?;
                if text.content().trim().is_empty() {
                    return Err(Error::input("there is no query")
                        .with_help("give it as the argument, with -f FILE, or on standard input".to_owned()));
                }
                Ok(Query::of(text))
            }
        }
    }
}
