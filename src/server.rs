//! The SPARQL endpoint and its web page: a file for each route.

mod admission;
mod cache;
mod compiled;
mod explain;
mod failure;
mod guard;
mod live;
mod metrics;
mod negotiate;
mod page;
mod request;
mod service;
mod sparql;
mod update;
mod vocabulary;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::http::{HeaderValue, StatusCode};
use axum::routing::get;
use axum::serve::ListenerExt;
use axum::{Router, middleware};
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};
use tower_http::CompressionLevel;
use tower_http::compression::CompressionLayer;
use tower_http::compression::predicate::SizeAbove;

use self::admission::Admission;
use self::failure::Failure;
use self::live::Live;
use self::metrics::Metrics;
use crate::engine::Config;
use crate::input::{Error, ErrorKind, Result};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);
/// How long requests may go on after the signal to stop.
const GRACE: Duration = Duration::from_secs(20);
/// Connections beyond those for queries, so that the checks of health and of the schema never wait for one.
const SPARE_CONNECTIONS: usize = 2;
const HEALTH_TIMEOUT: Duration = Duration::from_secs(5);

/// How the server behaves, beyond what describes the graph.
pub(crate) struct Settings {
    /// Queries that run at once.
    pub connections: usize,
    /// Queries that may wait for their turn.
    pub queue: usize,
    pub token: Option<String>,
    /// Origins whose pages may call the endpoint, or `*`.
    pub cors: Vec<HeaderValue>,
    /// Names besides the local ones under which a server on loopback may be called, or `*`.
    pub hosts: Vec<String>,
    pub watch: bool,
    pub allow_update: bool,
    /// A folder of queries for the page to offer.
    pub examples: Option<PathBuf>,
}

/// What all requests share.
struct Server {
    settings: Settings,
    is_on_loopback: bool,
    live: Live,
    admission: Admission,
    metrics: Metrics,
}

/// Opens the graph, calls `ready`, and serves until SIGTERM or Ctrl-C.
pub(crate) async fn serve(
    listener: TcpListener,
    config: Config,
    settings: Settings,
    ready: impl FnOnce(),
) -> Result<()> {
    let failed = |error| Error::new(ErrorKind::Io, format!("cannot serve: {error}"));
    let server = Arc::new(Server {
        is_on_loopback: listener.local_addr().map_err(failed)?.ip().to_canonical().is_loopback(),
        live: Live::open(config.connections(settings.connections.saturating_add(SPARE_CONNECTIONS))).await?,
        admission: Admission::new(settings.connections, settings.queue),
        metrics: Metrics::default(),
        settings,
    });
    let hangups = signal(SignalKind::hangup()).map_err(failed)?;
    let mut terminations = signal(SignalKind::terminate()).map_err(failed)?;
    let mut interruptions = signal(SignalKind::interrupt()).map_err(failed)?;
    let mut stop_signal = async || {
        tokio::select! { _ = terminations.recv() => {}, _ = interruptions.recv() => {} }
    };

    let (stop, stopping) = tokio::sync::oneshot::channel::<()>();
    let listener = listener.tap_io(|socket| drop(socket.set_nodelay(true)));
    let serving = axum::serve(listener, router(&server)).with_graceful_shutdown(async { drop(stopping.await) });
    let serving = tokio::spawn(serving.into_future());
    ready();
    tokio::select! {
        () = server.live.follow_files(hangups, server.settings.watch, &server.metrics) => {}
        () = stop_signal() => {}
    }
    tracing::info!("stopping when the running requests have ended");
    drop(stop);
    tokio::select! {
        _ = serving => {}
        () = stop_signal() => {}
        () = tokio::time::sleep(GRACE) => tracing::warn!("stopping with requests still running"),
    }
    Ok(())
}

fn router(server: &Arc<Server>) -> Router {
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
    if let Some(cors) = guard::cors(&server.settings.cors) {
        router = router.layer(cors);
    }
    router.layer(middleware::from_fn_with_state(Arc::clone(server), guard::oversee)).with_state(Arc::clone(server))
}

/// It needs no token, so the reason goes to the log alone.
async fn health(State(server): State<Arc<Server>>) -> Result<&'static str, Failure> {
    let version = server.live.current();
    match tokio::time::timeout(HEALTH_TIMEOUT, version.engine.database().ping()).await {
        Ok(Ok(())) => return Ok("ok\n"),
        Ok(Err(error)) => tracing::warn!(error = error.to_string(), "the database does not answer"),
        Err(_) => tracing::warn!("the database does not answer in time"),
    }
    Err(Failure::new(StatusCode::SERVICE_UNAVAILABLE, "the database does not answer"))
}
