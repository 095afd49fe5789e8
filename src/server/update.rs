//! `POST /update`.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::StatusCode;
use futures_util::FutureExt;

use super::request::Parameters;
use super::{Failure, Server};
use crate::engine::Deadline;
use crate::progress::Progress;

pub(super) async fn update(State(server): State<Arc<Server>>, request: Request) -> Result<StatusCode, Failure> {
    if !server.settings.allow_update {
        return Err(Failure::new(
            StatusCode::FORBIDDEN,
            "this server takes no updates; `--allow-update` turns them on",
        ));
    }
    let parameters = Parameters::read(request, "update").await?;
    let update = parameters.update()?;
    let deadline = Deadline::after(parameters.timeout(&server)?);
    let _turn = deadline.bound(server.admission.enter()).await?;
    let version = server.live.current();
    version.engine.update_until(update, Progress::default(), deadline).await?;
    // The change is made. If there is no time left to follow it, the next query will.
    let _ = deadline.bound(server.live.after(&version).map(Ok::<_, Failure>)).await;
    Ok(StatusCode::NO_CONTENT)
}
