//! `ontofold db`.

use super::{Outcome, terminal};
use crate::input::Result;
use crate::postgres::embedded::Embedded;

/// Starts, names and stops the embedded PostgreSQL
///
/// It lives in the user's data folder, or in ONTOFOLD_HOME, and no other user can connect to it.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  psql \"$(ontofold db up)\" -f my-dump.sql")]
pub(super) struct Arguments {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Starts it, making it first if need be, and prints its URL
    Up,
    /// Prints its URL
    Url,
    /// Stops it, and keeps its data
    Down,
}

pub(super) async fn run(arguments: Arguments) -> Result<Outcome> {
    let server = Embedded::locate()?;
    match arguments.action {
        Action::Up => {
            server.up(&super::progress::on_terminal()).await?;
            terminal::note(format_args!("PostgreSQL is running, with its data in {}", server.home().display()));
            terminal::print(server.url() + "\n")?;
        }
        Action::Url => {
            if !server.is_running() {
                terminal::note("PostgreSQL is not running: `ontofold db up` starts it");
            }
            terminal::print(server.url() + "\n")?;
        }
        Action::Down => {
            terminal::note(if server.stop().await? { "PostgreSQL has stopped" } else { "PostgreSQL is not running" })
        }
    }
    Ok(Outcome::Done)
}
