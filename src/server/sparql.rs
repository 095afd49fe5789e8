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

use super::live::Version;
use super::request::{Parameters, Question};
use super::{Failure, Server, negotiate, service};
use crate::engine::{Chunk, Deadline};
use crate::input::{Error, ErrorKind, Result};
use crate::results::Format;

/// How long the mark of a failure is given to leave, before the connection is cut.
const LINGER: Duration = Duration::from_millis(20);

type Chunks = BoxStream<'static, Result<Chunk>>;

pub(super) async fn answer(State(server): State<Arc<Server>>, request: Request) -> Result<Response, Failure> {
    let is_post = request.method() == Method::POST;
    let parameters = Parameters::read(request, "query").await?;
    let Some(question) = parameters.question()? else {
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
            let mut version = server.live.checked().await;
            let mut started = start(&server, &version, &question, &parameters).await;
            while started
                .as_ref()
                .is_err_and(|failure| matches!(failure.error.kind(), ErrorKind::Database | ErrorKind::Outdated))
                && let Some(newer) = server.live.after(&version).await
            {
                version = newer;
                started = start(&server, &version, &question, &parameters).await;
            }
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

/// Runs as far as the first chunk, up to which a failure can still have its own status.
async fn start(
    server: &Server,
    version: &Version,
    question: &Question,
    parameters: &Parameters,
) -> Result<(Format, Chunk, Chunks), Failure> {
    let prepared = version.compiled.prepare_to_run(&version.engine, question, &server.metrics).await?;
    let format = negotiate::choose(parameters.format(), &parameters.accept, prepared.makes_graph())?;
    let mut style = prepared.style();
    style.spreadsheet_safe = parameters.flag("spreadsheet-safe")?;
    let mut chunks = prepared.chunks(format, style);
    let first = chunks.try_next().await?.ok_or_else(|| Error::internal("the answer has no end"))?;
    Ok((format, first, chunks))
}

/// A task feeds the body, so that the deadline holds even while the client reads nothing.
fn stream(server: Arc<Server>, first: Chunk, mut rest: Chunks, deadline: Deadline, turn: OwnedSemaphorePermit) -> Body {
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
            server.metrics.count_abort();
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
