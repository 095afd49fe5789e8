//! Time limits. Work that passes one is dropped, which cancels its statement.

use std::task::Poll;
use std::time::Duration;

use futures_util::stream::{self, BoxStream};
use futures_util::{FutureExt, StreamExt};
use tokio::time::Instant;

use crate::input::{Error, ErrorKind, Result};

/// When time is up, and the limit that set it; or never.
#[derive(Clone, Copy)]
pub(crate) struct Deadline(Option<(Instant, Duration)>);

impl Deadline {
    /// A limit of zero is none.
    pub(crate) fn after(limit: Option<Duration>) -> Self {
        Self(limit.filter(|limit| !limit.is_zero()).and_then(|limit| Some((Instant::now().checked_add(limit)?, limit))))
    }

    pub(crate) async fn bound<T, E: From<Error>>(self, work: impl Future<Output = Result<T, E>>) -> Result<T, E> {
        match self.0 {
            Some((end, limit)) => tokio::time::timeout_at(end, work).await.map_err(|_| timed_out(limit))?,
            None => work.await,
        }
    }

    /// Ends a stream with an error when time is up.
    pub(super) fn bound_stream<T: Send + 'static>(
        self,
        items: BoxStream<'static, Result<T>>,
    ) -> BoxStream<'static, Result<T>> {
        let Some((end, limit)) = self.0 else { return items };
        let (mut items, mut alarm) = (Some(items), None);
        let bounded = stream::poll_fn(move |context| {
            let Some(stream) = &mut items else { return Poll::Ready(None) };
            // A stream that is always ready never lets the timer run, so the clock is read too.
            if Instant::now() < end {
                let next = stream.poll_next_unpin(context);
                let alarm = alarm.get_or_insert_with(|| Box::pin(tokio::time::sleep_until(end)));
                if next.is_ready() || alarm.poll_unpin(context).is_pending() {
                    return next;
                }
            }
            items = None;
            Poll::Ready(Some(Err(timed_out(limit))))
        });
        bounded.boxed()
    }
}

fn timed_out(limit: Duration) -> Error {
    Error::new(
        ErrorKind::Timeout,
        format!("the query passed its timeout of {} s, and was cancelled", limit.as_secs_f64()),
    )
}
