//! `POST /update`.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::StatusCode;

use super::request::Parameters;
use super::{Failure, Shared};
use crate::engine::Deadline;
use crate::progress::Progress;

pub(super) async fn update(State(server): State<Arc<Shared>>, request: Request) -> Result<StatusCode, Failure> {
    if !server.settings.takes_updates {
        return Err(Failure::new(
            StatusCode::FORBIDDEN,
            "this server takes no updates; `--allow-update` turns them on",
        ));
    }
    let parameters = Parameters::read(request, "update").await?;
    let update = parameters.update()?;
    let deadline = Deadline::after(parameters.timeout(&server)?);
    let _turn = deadline.bound(server.admission.enter()).await?;
    server.engine().update_until(update, Progress::default(), deadline).await?;
    Ok(StatusCode::NO_CONTENT)
}
