//! Bounds the queries that run, and those that wait.

use std::sync::Arc;

use axum::http::StatusCode;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::Failure;

pub(super) struct Admission {
    connections: usize,
    queue: usize,
    running: Arc<Semaphore>,
    waiting: Semaphore,
}

impl Admission {
    pub(super) fn new(connections: usize, queue: usize) -> Self {
        Self { connections, queue, running: Arc::new(Semaphore::new(connections)), waiting: Semaphore::new(queue) }
    }

    /// Waits for a turn, which lasts until the permit is dropped.
    pub(super) async fn enter(&self) -> Result<OwnedSemaphorePermit, Failure> {
        if let Ok(turn) = Arc::clone(&self.running).try_acquire_owned() {
            return Ok(turn);
        }
        let busy = || Failure::new(StatusCode::SERVICE_UNAVAILABLE, "the server is busy, and its queue is full");
        let _place = self.waiting.try_acquire().map_err(|_| busy())?;
        Arc::clone(&self.running).acquire_owned().await.map_err(|_| busy())
    }

    pub(super) fn running(&self) -> usize {
        self.connections - self.running.available_permits()
    }

    pub(super) fn waiting(&self) -> usize {
        self.queue - self.waiting.available_permits()
    }
}
