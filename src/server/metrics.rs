//! `GET /metrics`, in Prometheus's text format.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;

use super::Server;
use super::live::lock;

/// Every other path counts as one, so that requests cannot add labels.
const ROUTES: [&str; 6] = ["/sparql", "/update", "/explain", "/vocabulary", "/health", "/metrics"];
const BUCKET_SECONDS: [f64; 10] = [0.001, 0.005, 0.025, 0.1, 0.25, 1.0, 5.0, 15.0, 60.0, f64::INFINITY];

#[derive(Default)]
pub(super) struct Metrics(Mutex<Counts>);

#[derive(Clone, Default)]
struct Counts {
    requests: BTreeMap<(&'static str, u16), u64>,
    /// Queries that were answered within each of `BUCKET_SECONDS`.
    buckets: [u64; BUCKET_SECONDS.len()],
    seconds: f64,
    /// Misses, then hits.
    lookups: [u64; 2],
    /// Failures, then successes.
    reloads: [u64; 2],
    aborted: u64,
}

impl Metrics {
    pub(super) fn count_request(&self, path: &str, status: u16, time: Duration) {
        let route = ROUTES.into_iter().find(|route| *route == path.trim_end_matches('/')).unwrap_or("other");
        let mut counts = lock(&self.0);
        *counts.requests.entry((route, status)).or_default() += 1;
        if route == "/sparql" {
            counts.seconds += time.as_secs_f64();
            let buckets = counts.buckets.iter_mut().zip(BUCKET_SECONDS);
            buckets.for_each(|(count, most)| *count += u64::from(time.as_secs_f64() <= most));
        }
    }

    pub(super) fn count_lookup(&self, is_hit: bool) {
        lock(&self.0).lookups[usize::from(is_hit)] += 1;
    }

    pub(super) fn count_reload(&self, is_loaded: bool) {
        lock(&self.0).reloads[usize::from(is_loaded)] += 1;
    }

    pub(super) fn count_abort(&self) {
        lock(&self.0).aborted += 1;
    }
}

pub(super) async fn report(State(server): State<Arc<Server>>) -> impl IntoResponse {
    let counts = lock(&server.metrics.0).clone();
    let mut text = String::new();
    let mut family = |name: &str, kind: &str, help: &str, samples: Vec<String>| {
        text += &format!("# HELP ontofold_{name} {help}\n# TYPE ontofold_{name} {kind}\n");
        text.extend(samples.iter().map(|sample| format!("ontofold_{name}{sample}\n")));
    };
    let outcomes = |names: [&str; 2], counts: [u64; 2]| {
        names.iter().zip(counts).map(|(name, count)| format!("{{outcome=\"{name}\"}} {count}")).collect()
    };
    let one = |value: usize| vec![format!(" {value}")];

    let requests =
        counts.requests.iter().map(|((route, status), n)| format!("{{route=\"{route}\",status=\"{status}\"}} {n}"));
    family("requests_total", "counter", "Requests, by route and status.", requests.collect());
    let bounds = BUCKET_SECONDS.map(|most| most.to_string().replace("inf", "+Inf"));
    let buckets = bounds.iter().zip(counts.buckets).map(|(most, count)| format!("_bucket{{le=\"{most}\"}} {count}"));
    let [.., all] = counts.buckets;
    let totals = [format!("_sum {}", counts.seconds), format!("_count {all}")];
    family("query_seconds", "histogram", "Time to the first byte of /sparql.", buckets.chain(totals).collect());
    family(
        "aborted_total",
        "counter",
        "Responses cut short after their first byte.",
        vec![format!(" {}", counts.aborted)],
    );
    family("cache_lookups_total", "counter", "Lookups of compiled queries.", outcomes(["miss", "hit"], counts.lookups));
    family(
        "reloads_total",
        "counter",
        "Reloads of the project's files.",
        outcomes(["failed", "loaded"], counts.reloads),
    );
    family("schema_checks_total", "counter", "Looks at the mapped tables' definitions.", one(server.live.checks()));
    family("cached_queries", "gauge", "Compiled queries that are kept.", one(server.live.current().compiled.len()));
    family("queries_running", "gauge", "Queries that hold a connection.", one(server.admission.running()));
    family("queries_waiting", "gauge", "Queries in the queue.", one(server.admission.waiting()));
    family("connections_max", "gauge", "Queries that may run at once.", one(server.settings.connections));
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text)
}
