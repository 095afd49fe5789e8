//! Sends `tracing` spans and events to standard error.

use tracing_subscriber::EnvFilter;
use tracing_subscriber::fmt::format::FmtSpan;

use super::terminal;

#[derive(clap::Args)]
#[command(next_help_heading = "Logging")]
pub(super) struct Arguments {
    /// Shows each stage with its time; twice, the SQL too. RUST_LOG gives finer control
    #[arg(short, long, global = true, action = clap::ArgAction::Count)]
    verbose: u8,
    /// How log lines are written
    #[arg(long, global = true, value_name = "FORMAT", default_value = "text")]
    log_format: LogFormat,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

impl Arguments {
    /// Unasked, only the server logs what it does, and all else only what is wrong.
    pub(super) fn start(&self) {
        let filter = match (self.verbose, std::env::var("RUST_LOG")) {
            (0, Ok(filter)) if !filter.is_empty() => filter,
            (0, _) => {
                "ontofold=warn,ontofold::server=info,ontofold::engine::watch=info,ontofold::cli::serve=info".to_owned()
            }
            (1, _) => "ontofold=debug".to_owned(),
            _ => "ontofold=trace".to_owned(),
        };
        let logger = tracing_subscriber::fmt()
            .with_env_filter(EnvFilter::new(filter))
            .with_span_events(FmtSpan::CLOSE)
            .with_target(false)
            .log_internal_errors(false)
            .with_writer(std::io::stderr);
        match self.log_format {
            LogFormat::Text => logger.with_ansi(terminal::has_colour(&std::io::stderr())).try_init().ok(),
            LogFormat::Json => logger.json().flatten_event(true).try_init().ok(),
        };
    }
}
