//! Errors as HTTP responses.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};

use crate::input::{Error, ErrorKind};

/// The media type of RFC 9457, which a client names to get errors as JSON.
pub(super) const PROBLEM: &str = "application/problem+json";

/// A request that was not answered, and why.
#[derive(Clone)]
pub(super) struct Failure {
    pub status: StatusCode,
    pub error: Error,
}

impl Failure {
    pub(super) fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self { status, error: Error::input(message) }
    }

    pub(super) fn bad_request(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub(super) fn to_json(&self) -> String {
        // A data error has the place of its mapping, which is no place in the query.
        let position = self.error.place().filter(|place| place.text().name() == "query").map(|place| place.position());
        let problem = serde_json::json!({
            "status": self.status.as_u16(),
            "title": self.status.canonical_reason(),
            "detail": self.error.to_string(),
            "line": position.map(|(line, _)| line),
            "column": position.map(|(_, column)| column),
        });
        problem.to_string()
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error.kind() {
            ErrorKind::Input => StatusCode::BAD_REQUEST,
            ErrorKind::Unsupported => StatusCode::NOT_IMPLEMENTED,
            ErrorKind::Unavailable | ErrorKind::Outdated => StatusCode::SERVICE_UNAVAILABLE,
            ErrorKind::Timeout => StatusCode::GATEWAY_TIMEOUT,
            ErrorKind::Data | ErrorKind::Database | ErrorKind::Io | ErrorKind::Internal => {
                StatusCode::INTERNAL_SERVER_ERROR
            }
        };
        Self { status, error }
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let mut response = (self.status, format!("{}\n", self.error)).into_response();
        let headers = response.headers_mut();
        match self.status {
            StatusCode::SERVICE_UNAVAILABLE => headers.insert(header::RETRY_AFTER, HeaderValue::from_static("1")),
            StatusCode::UNAUTHORIZED => headers.insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer")),
            _ => None,
        };
        // For the log, and for a client that wants JSON.
        response.extensions_mut().insert(self);
        response
    }
}
