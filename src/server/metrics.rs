//! `GET /metrics`, in the OpenMetrics text format that Prometheus reads.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;

use super::{Failure, Shared};
use crate::{Error, work};

/// Every other path counts as one, so that requests cannot add labels.
const ROUTES: [&str; 6] = ["/sparql", "/update", "/explain", "/vocabulary", "/health", "/metrics"];
const BUCKET_SECONDS: [f64; 9] = [0.001, 0.005, 0.025, 0.1, 0.25, 1.0, 5.0, 15.0, 60.0];

pub(super) struct Metrics {
    requests: Family<[(&'static str, String); 2], Counter>,
    query_seconds: Histogram,
    pub aborted: Counter,
    pub reloads: Counter,
    pub failed_reloads: Counter,
}

impl Metrics {
    pub(super) fn new() -> Self {
        let (requests, aborted, reloads, failed_reloads) = Default::default();
        Self { requests, query_seconds: Histogram::new(BUCKET_SECONDS), aborted, reloads, failed_reloads }
    }

    pub(super) fn count_request(&self, path: &str, status: u16, time: Duration) {
        let route = ROUTES.into_iter().find(|route| *route == path.trim_end_matches('/')).unwrap_or("other");
        self.requests.get_or_create(&[("route", route.to_owned()), ("status", status.to_string())]).inc();
        if route == "/sparql" {
            self.query_seconds.observe(time.as_secs_f64());
        }
    }
}

pub(super) async fn report(State(server): State<Arc<Shared>>) -> Result<impl IntoResponse, Failure> {
    let (metrics, engine) = (&server.metrics, server.engine().statistics());
    let mut registry = Registry::with_prefix("ontofold");
    registry.register("requests", "Requests, by route and status", metrics.requests.clone());
    registry.register("query_seconds", "Time to the first byte of /sparql", metrics.query_seconds.clone());
    registry.register("aborted", "Responses cut short after their first byte", metrics.aborted.clone());
    let lookups = by_outcome([("miss", engine.cache_misses), ("hit", engine.cache_hits)]);
    registry.register("cache_lookups", "Lookups of compiled queries", lookups);
    let reloads = by_outcome([("failed", metrics.failed_reloads.get()), ("loaded", metrics.reloads.get())]);
    registry.register("reloads", "Reloads of the project's files", reloads);
    registry.register(
        "schema_checks",
        "Looks at the mapped tables' definitions",
        ConstCounter::new(engine.schema_checks),
    );
    for (name, help, value) in [
        ("cached_queries", "Compiled queries that are kept", engine.cached_queries),
        ("cached_bytes", "The estimated size of the plan cache", engine.cached_bytes),
        ("queries_compiling", "Queries and files that are being compiled", work::running()),
        ("queries_running", "Queries that hold a connection", server.admission.running()),
        ("queries_waiting", "Queries in the queue", server.admission.waiting()),
        ("connections_max", "Queries that may run at once", server.settings.connections.into()),
    ] {
        registry.register(name, help, ConstGauge::new(value as i64));
    }
    let mut text = String::new();
    encode(&mut text, &registry).map_err(|error| Error::internal(error.to_string()))?;
    Ok(([(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text))
}

fn by_outcome(counts: [(&'static str, u64); 2]) -> Family<[(&'static str, &'static str); 1], Counter> {
    let family = Family::<_, Counter>::default();
    for (outcome, count) in counts {
        family.get_or_create(&[("outcome", outcome)]).inc_by(count);
    }
    family
}
