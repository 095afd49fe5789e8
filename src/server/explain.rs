//! `GET` and `POST /explain`.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::header;
use axum::response::{IntoResponse, Response};

use super::request::Parameters;
use super::{Failure, Shared};
use crate::engine::{Analysis, Deadline};
use crate::input::Error;

pub(super) async fn explain(State(server): State<Arc<Shared>>, request: Request) -> Result<Response, Failure> {
    let parameters = Parameters::read(request, "query").await?;
    let query = parameters.query()?.ok_or_else(|| Failure::bad_request("there is no `query`"))?;
    let analysis = if parameters.flag("analyze")? { Analysis::Measured } else { Analysis::Estimated };
    let explained = async {
        let _turn = server.admission.enter().await?;
        let prepared = server.engine().prepare(query).await?;
        json(&prepared.explain_with(analysis).await?)
    };
    Deadline::after(parameters.timeout(&server)?).bound(explained).await
}

pub(super) fn json(value: &impl serde::Serialize) -> Result<Response, Failure> {
    let text = serde_json::to_string(value).map_err(|error| Error::internal(error.to_string()))?;
    Ok(([(header::CONTENT_TYPE, "application/json")], text).into_response())
}
