//! `ontofold serve`.

use std::io::Write;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;

use tokio::net::TcpListener;

use super::Outcome;
use super::graph::GraphArguments;
use crate::Engine;
use crate::engine::Config;
use crate::input::{Error, ErrorKind, Result};
use crate::server::{Reload, Server, check_token, parse_origin};

const EXAMPLES: &str = "\
With ONTOFOLD_TOKEN set, every route but /health and the page's own files needs it as a bearer token.
Queries time out after 60 seconds, unless --timeout or the project file says otherwise. SIGHUP reloads the files.

Examples:
  ontofold serve -m shop.yml -t shop.ttl --watch
  ontofold serve --bind 0.0.0.0:7878 --cors https://app.example.org --log-format json";

/// Connections beyond those for queries, so that the checks of health and of the schema never wait for one.
const SPARE_CONNECTIONS: usize = 2;

/// Serves the SPARQL endpoint and the web page
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    #[command(flatten)]
    serving: Serving,
    #[command(flatten)]
    graph: GraphArguments,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Serving")]
pub(super) struct Serving {
    /// The address to listen on; port 0 takes a free one
    #[arg(long, alias = "port", value_name = "ADDR", default_value = "127.0.0.1:7878", value_parser = parse_address)]
    bind: SocketAddr,
    /// Lets pages of this origin call the endpoint; * lets all. Repeatable
    #[arg(long, value_name = "ORIGIN", value_parser = parse_origin)]
    cors: Vec<String>,
    /// On loopback with no token, answers under this name too, as behind a proxy; * is any. Repeatable
    #[arg(long, value_name = "NAME")]
    allow_host: Vec<String>,
    /// Queries that run at once, each on its own connection
    #[arg(long, value_name = "N", default_value_t = 16, value_parser = clap::value_parser!(u16).range(1..))]
    connections: u16,
    /// Queries that may wait for a connection; more get 503
    #[arg(long, value_name = "N", default_value_t = 256)]
    queue: u16,
    /// Takes SPARQL updates to the store at /update; needs ONTOFOLD_TOKEN, and implies --store
    #[arg(long)]
    allow_update: bool,
    /// Reloads the files whenever one changes
    #[arg(long)]
    watch: bool,
    /// A folder of queries for the page to offer [default: `queries` beside the project file]
    #[arg(long, value_name = "FOLDER")]
    examples: Option<PathBuf>,
}

pub(super) async fn run(arguments: Arguments) -> Result<Outcome> {
    arguments.serving.serve(arguments.graph.config()).await
}

impl Serving {
    pub(super) async fn serve(self, mut config: Config) -> Result<Outcome> {
        if let Some(folder) = self.examples.as_ref().filter(|folder| !folder.is_dir()) {
            return Err(Error::input(format!("`{}` is not a folder of example queries", folder.display())));
        }
        let token = token()?;
        let mut server = Server::new().connections(self.connections).queue(self.queue);
        server = self.cors.into_iter().fold(server, Server::allow_origin);
        server = self.allow_host.into_iter().fold(server, Server::allow_host);
        server = token.iter().fold(server, Server::token);
        if let Some(folder) = self.examples.or_else(|| Some(config.project.as_ref()?.with_file_name("queries"))) {
            server = server.examples(folder);
        }
        if self.allow_update {
            server = server.allow_updates();
            if token.is_none() {
                return Err(Error::input("--allow-update needs a token")
                    .with_help("set ONTOFOLD_TOKEN to a long random word".to_owned()));
            }
            config.store = true;
            // Makes the store if there is none, and shows now if the role cannot write.
            crate::Store::new(config.clone())?.create().await?;
        }
        let cannot_listen = |error| {
            Error::new(ErrorKind::Io, format!("cannot listen on {}: {error}", self.bind))
                .with_help("choose another address with --bind".to_owned())
        };
        let listener = TcpListener::bind(self.bind).await.map_err(cannot_listen)?;
        let address = listener.local_addr().map_err(cannot_listen)?;
        let is_local = address.ip().to_canonical().is_loopback();
        if !is_local {
            server = server.allow_host("*");
        }
        let is_open = !is_local && token.is_none();
        let ready = || {
            tracing::info!("serving http://{address}/sparql, with the web page at http://{address}/");
            if is_open {
                tracing::warn!("anyone who can reach this address can read the graph; ONTOFOLD_TOKEN prevents that");
            }
            // For a script that asked for port 0. A server outlives whoever reads this.
            writeln!(std::io::stdout(), "http://{address}/").ok();
        };
        let engine = Engine::open(config.connections(usize::from(self.connections) + SPARE_CONNECTIONS)).await?;
        let reload = if self.watch { Reload::OnHangupOrChange } else { Reload::OnHangup };
        server.serve(engine, listener, reload, ready).await?;
        Ok(Outcome::Done)
    }
}

/// A token that is set and unusable must not leave the server open.
fn token() -> Result<Option<String>> {
    let Some(token) = std::env::var_os("ONTOFOLD_TOKEN") else { return Ok(None) };
    let token = token.to_string_lossy().trim().to_owned();
    if let Err(fault) = check_token(&token) {
        return Err(Error::input(format!("ONTOFOLD_TOKEN is {fault}"))
            .with_help("set it to a long random word, or unset it".to_owned()));
    }
    Ok(Some(token))
}

fn parse_address(text: &str) -> Result<SocketAddr, &'static str> {
    let whole = if text.parse::<u16>().is_ok() { format!("127.0.0.1:{text}") } else { text.to_owned() };
    whole.to_socket_addrs().ok().and_then(|mut found| found.next()).ok_or("write HOST:PORT, such as 127.0.0.1:7878")
}
