//! The SPARQL endpoint and its web page: a file for each route.

mod admission;
mod explain;
mod failure;
mod guard;
mod metrics;
mod negotiate;
mod page;
mod process;
mod request;
mod service;
mod sparql;
mod update;
mod vocabulary;

use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::get;
use axum::{Router, middleware};
use tower_http::CompressionLevel;
use tower_http::compression::CompressionLayer;
use tower_http::compression::predicate::SizeAbove;

use self::admission::Admission;
use self::failure::Failure;
pub(crate) use self::guard::{check_token, parse_origin};
use self::metrics::Metrics;
pub(crate) use self::process::Reload;
use crate::engine::Deadline;
use crate::{Engine, Error, Result};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);
const HEALTH_TIMEOUT: Duration = Duration::from_secs(5);

/// The SPARQL endpoint and its web page, as `ontofold serve` has them, for use inside another axum program.
///
/// ```no_run
/// # async fn example(engine: ontofold::Engine) -> ontofold::Result<()> {
/// let graph = ontofold::Server::new().allow_host("data.example.org").router(engine)?;
/// // The page's links are relative, so its path must end with a slash.
/// let app = axum::Router::new().nest("/graph/", graph);
/// # Ok(()) }
/// ```
#[derive(Clone)]
#[must_use]
pub struct Server {
    connections: u16,
    queue: u16,
    token: Option<String>,
    origins: Vec<String>,
    hosts: Vec<String>,
    takes_updates: bool,
    examples: Option<PathBuf>,
}

impl Default for Server {
    fn default() -> Self {
        let (token, origins, hosts, examples) = Default::default();
        Self { connections: 8, queue: 256, token, origins, hosts, takes_updates: false, examples }
    }
}

/// It leaves the token out.
impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server")
            .field("connections", &self.connections)
            .field("queue", &self.queue)
            .finish_non_exhaustive()
    }
}

impl Server {
    /// A server that only reads, and answers only under local host names.
    pub fn new() -> Self {
        Self::default()
    }

    /// How many queries run at once; 8 by default. The engine should have two more connections, for its checks.
    pub fn connections(self, most: u16) -> Self {
        Self { connections: most.max(1), ..self }
    }

    /// How many queries may wait for their turn; 256 by default. More get 503.
    pub fn queue(self, most: u16) -> Self {
        Self { queue: most, ..self }
    }

    /// Demands this bearer token on every route but `/health` and the page's own files.
    pub fn token(self, token: impl Into<String>) -> Self {
        Self { token: Some(token.into()), ..self }
    }

    /// Lets the pages of an origin, such as `https://app.example.org`, read answers. `*` lets all.
    pub fn allow_origin(mut self, origin: impl Into<String>) -> Self {
        self.origins.push(origin.into());
        self
    }

    /// Answers under this host name too; `*` is any. With a token, every name is allowed.
    pub fn allow_host(mut self, name: impl Into<String>) -> Self {
        self.hosts.push(name.into());
        self
    }

    /// Takes updates to the store at `/update`. It needs a token.
    pub fn allow_updates(self) -> Self {
        Self { takes_updates: true, ..self }
    }

    /// A folder of `.rq` files for the page to offer.
    pub fn examples(self, folder: impl Into<PathBuf>) -> Self {
        Self { examples: Some(folder.into()), ..self }
    }

    /// The routes, over this engine. It fails if the token or an origin is unusable, or updates lack a token.
    pub fn router(self, engine: Engine) -> Result<Router> {
        router(&Shared::new(self, engine))
    }
}

/// What all requests share.
struct Shared {
    settings: Server,
    /// It is replaced when the files are read again.
    engine: RwLock<Engine>,
    admission: Admission,
    metrics: Metrics,
}

impl Shared {
    fn new(settings: Server, engine: Engine) -> Arc<Self> {
        let admission = Admission::new(settings.connections.into(), settings.queue.into());
        Arc::new(Self { settings, engine: RwLock::new(engine), admission, metrics: Metrics::new() })
    }

    fn engine(&self) -> Engine {
        self.engine.read().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

fn router(server: &Arc<Shared>) -> Result<Router> {
    match &server.settings.token {
        Some(token) => check_token(token).map_err(|fault| Error::input(format!("the token is {fault}")))?,
        None if server.settings.takes_updates => return Err(Error::input("a server that takes updates needs a token")),
        None => {}
    }
    let queries = || get(sparql::answer).post(sparql::answer);
    let private = Router::new()
        .route("/sparql", queries())
        .route("/sparql/", queries())
        .route("/update", axum::routing::post(update::update))
        .route("/explain", get(explain::explain).post(explain::explain))
        .route("/vocabulary", get(vocabulary::describe))
        .route("/metrics", get(metrics::report))
        .route_layer(middleware::from_fn_with_state(Arc::clone(server), guard::require_token));
    let mut router = private
        .route("/health", get(health))
        .merge(page::routes())
        .fallback(async || Failure::new(StatusCode::NOT_FOUND, "there is no such route; queries go to /sparql"))
        .layer(CompressionLayer::new().quality(CompressionLevel::Fastest).compress_when(SizeAbove::new(2048)));
    if let Some(cors) = guard::cors(&server.settings.origins)? {
        router = router.layer(cors);
    }
    Ok(router.layer(middleware::from_fn_with_state(Arc::clone(server), guard::oversee)).with_state(Arc::clone(server)))
}

/// It does not wait in the queue. It needs no token, so the reason goes to the log alone.
async fn health(State(server): State<Arc<Shared>>) -> Result<&'static str, Failure> {
    if let Err(error) = Deadline::after(Some(HEALTH_TIMEOUT)).bound(server.engine().ping()).await {
        tracing::warn!(error = error.to_string(), "no query can be answered");
        return Err(Failure::new(StatusCode::SERVICE_UNAVAILABLE, "no query can be answered"));
    }
    Ok("ok\n")
}
