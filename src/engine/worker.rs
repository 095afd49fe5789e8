//! Threads for reading files and compiling: that work blocks, and recurses as deeply as its input nests.

use std::sync::LazyLock;

use tokio::runtime::{Builder, Runtime};

use crate::input::{Error, Result};

/// Only the part of a stack that is used takes memory.
pub(crate) const STACK_BYTES: usize = 512 << 20;
/// Work cannot be interrupted, so this also bounds what abandoned queries can hold.
const MOST_THREADS: usize = 8;

/// Used for its pool of blocking threads alone, since the caller's runtime has small stacks.
static WORKERS: LazyLock<std::io::Result<Runtime>> = LazyLock::new(|| {
    let mut builder = Builder::new_current_thread();
    builder.thread_name("ontofold-compiler").thread_stack_size(STACK_BYTES).max_blocking_threads(MOST_THREADS).build()
});

/// Runs `work` in the current span. It does not start if the caller has left by its turn.
pub(crate) async fn run<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    let workers = WORKERS.as_ref().map_err(|error| Error::internal(format!("cannot start a thread: {error}")))?;
    let (span, (sender, outcome)) = (tracing::Span::current(), tokio::sync::oneshot::channel());
    workers.spawn_blocking(move || {
        if !sender.is_closed() {
            sender.send(span.in_scope(work)).ok();
        }
    });
    outcome.await.map_err(|_| Error::internal("compiling stopped on a fault in Ontofold"))?
}
