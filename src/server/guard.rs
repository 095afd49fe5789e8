//! What every request passes: who may call, from where, and the line that it leaves in the log.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use subtle::ConstantTimeEq;
use tower_http::cors::{AllowHeaders, AllowOrigin, CorsLayer};

use super::failure::PROBLEM;
use super::{Failure, Shared};
use crate::{Error, Result};

pub(super) async fn oversee(State(server): State<Arc<Shared>>, request: Request, next: Next) -> Response {
    let (start, method, uri) = (Instant::now(), request.method().clone(), request.uri().clone());
    let accepted = request.headers().get(header::ACCEPT).and_then(|value| value.to_str().ok());
    let wants_json = accepted.is_some_and(|accepted| accepted.contains(PROBLEM));
    let mut response = match check_host(&server, &request) {
        Ok(()) => next.run(request).await,
        Err(failure) => failure.into_response(),
    };
    response.headers_mut().insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    let failure = response.extensions_mut().remove::<Failure>();
    if let Some(failure) = failure.as_ref().filter(|_| wants_json) {
        *response.body_mut() = Body::from(failure.to_json());
        let headers = response.headers_mut();
        headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(PROBLEM));
        headers.remove(header::CONTENT_LENGTH);
        headers.remove(header::CONTENT_ENCODING);
    }
    let (status, time) = (response.status().as_u16(), start.elapsed());
    server.metrics.count_request(uri.path(), status, time);
    // Strings are logged with escapes, so no request can forge a line.
    let error = failure.map(|failure| failure.error.to_string());
    tracing::info!(
        method = method.as_str(),
        path = uri.path(),
        status,
        ms = time.as_micros() as f64 / 1e3,
        error,
        "request"
    );
    response
}

/// A page elsewhere can point its own name at 127.0.0.1, and would then count as the same origin.
fn check_host(server: &Shared, request: &Request) -> Result<(), Failure> {
    let Some(host) = request.headers().get(header::HOST) else { return Ok(()) };
    if server.settings.token.is_some() {
        return Ok(());
    }
    let authority = Authority::try_from(host.as_bytes()).ok();
    let name = authority.as_ref().map_or("", Authority::host).trim_matches(['[', ']']).to_ascii_lowercase();
    let is_local = name == "localhost"
        || name.ends_with(".localhost")
        || name.parse::<IpAddr>().is_ok_and(|address| address.to_canonical().is_loopback());
    if is_local || server.settings.hosts.iter().any(|allowed| allowed == "*" || allowed.eq_ignore_ascii_case(&name)) {
        return Ok(());
    }
    Err(Failure::new(
        StatusCode::FORBIDDEN,
        "the Host is not a local name; `--allow-host` or ONTOFOLD_TOKEN lets it in",
    ))
}

pub(super) async fn require_token(State(server): State<Arc<Shared>>, request: Request, next: Next) -> Response {
    let Some(token) = &server.settings.token else { return next.run(request).await };
    let credentials =
        request.headers().get(header::AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));

    let is_right = |(scheme, given): (&str, &str)| {
        scheme.eq_ignore_ascii_case("bearer") && given.trim().as_bytes().ct_eq(token.as_bytes()).into()
    };
    if credentials.is_some_and(is_right) {
        return next.run(request).await;
    }
    Failure::new(StatusCode::UNAUTHORIZED, "send the token, as `Authorization: Bearer TOKEN`").into_response()
}

/// A token that no client could send must not pass for a setting.
pub(crate) fn check_token(token: &str) -> Result<(), &'static str> {
    let is_printable = token.bytes().all(|byte| matches!(byte, b' '..=b'~'));
    if token.is_empty() || token.trim() != token || !is_printable {
        Err("empty, or not printable ASCII")
    } else {
        Ok(())
    }
}

/// Spells an origin as browsers send it.
pub(crate) fn parse_origin(text: &str) -> Result<String, &'static str> {
    let origin = url::Url::parse(text).ok().map(|url| url.origin()).filter(url::Origin::is_tuple);
    let spelt = origin.map(|origin| origin.ascii_serialization()).or_else(|| (text == "*").then(|| text.to_owned()));
    spelt.ok_or("write an origin, such as https://app.example.org, or *")
}

pub(super) fn cors(origins: &[String]) -> Result<Option<CorsLayer>> {
    let header = |text: &String| {
        let header = parse_origin(text).ok().and_then(|origin| HeaderValue::try_from(origin).ok());
        header.ok_or_else(|| Error::input(format!("`{text}` is not an origin, such as https://app.example.org")))
    };
    let allowed = match origins.iter().map(header).collect::<Result<Vec<_>>>()? {
        origins if origins.is_empty() => return Ok(None),
        origins if origins.iter().any(|origin| origin == "*") => AllowOrigin::any(),
        origins => AllowOrigin::list(origins),
    };
    let layer = CorsLayer::new()
        .allow_origin(allowed)
        .allow_methods([Method::GET, Method::POST])
        .allow_headers(AllowHeaders::mirror_request())
        .allow_private_network(true)
        .expose_headers([header::RETRY_AFTER])
        .max_age(Duration::from_secs(600));
    Ok(Some(layer))
}
