//! `GET` and `POST /sparql`.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::extract::{Request, State};
use axum::http::{Method, header};
use axum::response::{IntoResponse, Response};
use futures_util::TryStreamExt;
use futures_util::stream::BoxStream;
use tokio::sync::{OwnedSemaphorePermit, mpsc};

use super::request::Parameters;
use super::{Failure, Shared, negotiate, service};
use crate::engine::{Chunk, Deadline, Prepared};
use crate::input::{Error, Result};
use crate::results::{Format, Style};

/// How long the mark of a failure is given to leave, before the connection is cut.
const LINGER: Duration = Duration::from_millis(20);

type Chunks = BoxStream<'static, Result<Chunk>>;

pub(super) async fn answer(State(server): State<Arc<Shared>>, request: Request) -> Result<Response, Failure> {
    let is_post = request.method() == Method::POST;
    let parameters = Parameters::read(request, "query").await?;
    let Some(query) = parameters.query()? else {
        return if is_post {
            Err(Failure::bad_request(
                "there is no `query`; send `query=…` in a form, or the text as application/sparql-query",
            ))
        } else {
            service::describe(&server, &parameters)
        };
    };
    let deadline = Deadline::after(parameters.timeout(&server)?);
    let (turn, (format, first, rest)) = deadline
        .bound(async {
            let turn = server.admission.enter().await?;
            let started = server.engine().start(&query, |prepared| start(prepared, &parameters)).await?;
            Ok::<_, Failure>((turn, started?))
        })
        .await?;
    let body = if first.is_last { Body::from(first.bytes) } else { stream(server, first, rest, deadline, turn) };
    Ok(respond(format, body))
}

pub(super) fn respond(format: Format, body: Body) -> Response {
    let charset = if format.media_type().starts_with("text/") { "; charset=utf-8" } else { "" };
    let content_type = [(header::CONTENT_TYPE, format!("{}{charset}", format.media_type()))];
    (content_type, [(header::VARY, "accept")], body).into_response()
}

/// Runs as far as the first chunk, up to which a failure can still have its own status. The inner failure is the request's.
async fn start(prepared: Prepared, parameters: &Parameters) -> Result<Result<(Format, Chunk, Chunks), Failure>> {
    let offered: &[Format] = if prepared.makes_graph() { &Format::FOR_GRAPHS } else { &Format::FOR_SOLUTIONS };
    let format = negotiate::choose(parameters.format(), &parameters.accept, offered);
    let (format, spreadsheet_safe) = match (format, parameters.flag("spreadsheet-safe")) {
        (Ok(format), Ok(is_safe)) => (format, is_safe),
        (Err(failure), _) | (_, Err(failure)) => return Ok(Err(failure)),
    };
    let style = Style { spreadsheet_safe, ..prepared.style() };
    let mut chunks = prepared.chunks(format, style);
    let first = chunks.try_next().await?.ok_or_else(|| Error::internal("the answer has no end"))?;
    Ok(Ok((format, first, chunks)))
}

/// A task feeds the body, so that the deadline holds even while the client reads nothing.
fn stream(server: Arc<Shared>, first: Chunk, mut rest: Chunks, deadline: Deadline, turn: OwnedSemaphorePermit) -> Body {
    let (sender, mut receiver) = mpsc::channel(2);
    let feeding = tokio::spawn(async move {
        let feed = async {
            let mut next = Some(first);
            while let Some(chunk) = next
                && sender.send(Bytes::from(chunk.bytes)).await.is_ok()
            {
                next = rest.try_next().await?;
            }
            Ok::<_, Error>(())
        };
        let outcome = tokio::select! { outcome = deadline.bound(feed) => outcome, () = sender.closed() => Ok(()) };
        drop((rest, turn));
        outcome.inspect_err(|error| {
            server.metrics.aborted.inc();
            tracing::warn!(error = error.to_string(), "aborted a response");
        })
    });
    Body::from_stream(async_stream::stream! {
        while let Some(bytes) = receiver.recv().await {
            yield Ok(bytes);
        }
        if let Err(error) = feeding.await.unwrap_or_else(|_| Err(Error::internal("sending stopped on a fault in Ontofold"))) {
            // HTTP/1.0, which proxies still speak, cannot show an abort. An open quote is an error in every format.
            yield Ok(format!("\n\"THE RESULT IS INCOMPLETE: {}", error.message().replace('"', "'")).into());
            tokio::time::sleep(LINGER).await;
            yield Err(io::Error::other(error));
        }
    })
}
