//! `POST /update`.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::StatusCode;

use super::request::Parameters;
use super::{Failure, Server};

pub(super) async fn update(State(server): State<Arc<Server>>, request: Request) -> Result<StatusCode, Failure> {
    if !server.settings.allow_update {
        return Err(Failure::new(
            StatusCode::FORBIDDEN,
            "this server takes no updates; `--allow-update` turns them on",
        ));
    }
    let parameters = Parameters::read(request, "update").await?;
    let update = parameters.update(&server)?;
    let _turn = server.admission.enter().await?;
    let version = server.live.current();
    version.engine.update(update).await?;
    server.live.after(&version).await;
    Ok(StatusCode::NO_CONTENT)
}
