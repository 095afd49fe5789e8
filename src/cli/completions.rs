//! `ontofold completions`.

use clap::CommandFactory;

use super::{Cli, Outcome, terminal};
use crate::input::Result;

/// Prints a shell's completion script
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ontofold completions bash > ~/.local/share/bash-completion/completions/ontofold")]
pub(super) struct Arguments {
    shell: clap_complete::Shell,
}

pub(super) fn run(arguments: &Arguments) -> Result<Outcome> {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut Cli::command(), "ontofold", &mut script);
    terminal::print(script)?;
    Ok(Outcome::Done)
}
