//! Runs what reads files and compiles queries: off the runtime, with the stack that it needs, for as long as it is
//! wanted, and within a budget of memory.
//!
//! Most of the compiler cannot fail, and has no error to return. So it calls [`checkpoint`] in its inner loops, which
//! ends a job by unwinding to [`run`]. A job must therefore leave nothing shared half changed at a checkpoint.

mod memory;
mod stack;

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use self::memory::Meter;
pub(crate) use self::memory::address_space_limit;
pub(crate) use self::stack::{ANY_DEPTH, recurse, require_stack, with_stack};
use crate::input::{Error, Result};

/// Checkpoints that pass for each one that looks at the job.
const STRIDE: u8 = 16;

static RUNNING: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static JOB: RefCell<Option<Job>> = const { RefCell::new(None) };
    static PASSED: Cell<u8> = const { Cell::new(0) };
}

/// What a job may take.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    /// Bytes by which the process may grow.
    pub memory: Option<usize>,
    /// Levels of recursion to have a stack for.
    pub depth: usize,
}

struct Job {
    is_abandoned: Arc<AtomicBool>,
    meter: Option<Meter>,
}

/// Tells the job when its caller has left.
struct Caller(Arc<AtomicBool>);

impl Drop for Caller {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Runs work whose size the limits on files bound.
pub(crate) async fn run<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    run_within(Budget { memory: None, depth: ANY_DEPTH }, work).await
}

/// Runs `work` in the current span, on a thread that it shares with no other. Dropping the future stops it.
pub(crate) async fn run_within<T: Send + 'static>(
    budget: Budget,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let (caller, span) = (Caller(Arc::default()), tracing::Span::current());
    let job = Job { is_abandoned: Arc::clone(&caller.0), meter: budget.memory.map(Meter::new) };
    let finished = tokio::task::spawn_blocking(move || {
        RUNNING.fetch_add(1, Ordering::Relaxed);
        JOB.set(Some(job));
        let outcome = catch_unwind(AssertUnwindSafe(|| with_stack(budget.depth, || span.in_scope(work))));
        JOB.set(None);
        RUNNING.fetch_sub(1, Ordering::Relaxed);
        outcome.unwrap_or_else(|cause| Err(cause.downcast().map_or_else(|_| fault(), |reason| *reason)))
    });
    finished.await.map_err(|_| fault())?
}

/// How many jobs run in this process.
pub(crate) fn running() -> usize {
    RUNNING.load(Ordering::Relaxed)
}

/// Ends this thread's job if nobody waits for it any more, or if it is out of memory or stack. It costs nanoseconds.
///
/// Every loop or recursion that input can make long must reach one. Outside a job it does nothing, and so it does in a
/// program that is built with `panic = "abort"`.
#[inline]
pub(crate) fn checkpoint() {
    if PASSED.replace(PASSED.get().wrapping_add(1)).is_multiple_of(STRIDE) {
        check_now();
    }
}

/// A [`checkpoint`] that is sure to look, for where one step may take much time, memory or stack.
#[cold]
pub(crate) fn check_now() {
    let verdict = JOB.with_borrow_mut(|job| job.as_mut().map_or(Ok(()), Job::check));
    if let Err(reason) = verdict
        && cfg!(panic = "unwind")
        && !std::thread::panicking()
    {
        // Unlike a panic, this calls no hook and prints nothing.
        resume_unwind(Box::new(reason));
    }
}

impl Job {
    fn check(&mut self) -> Result<()> {
        if self.is_abandoned.load(Ordering::Relaxed) {
            tracing::debug!("stopped work that nobody waits for");
            return Err(Error::internal("nobody waits for this work"));
        }
        stack::check()?;
        self.meter.as_mut().map_or(Ok(()), Meter::check)
    }
}

fn fault() -> Error {
    Error::internal("compiling stopped on a fault in Ontofold")
}

#[cfg(test)]
mod tests {
    use std::hint::black_box;

    use tokio::sync::oneshot;

    use super::*;
    use crate::input::ErrorKind;

    #[tokio::test]
    async fn a_job_without_end_stops_when_its_caller_leaves() {
        let ((started, has_started), (alive, has_ended)) = (oneshot::channel(), oneshot::channel::<()>());
        let endless = run::<()>(move || {
            let _alive = alive;
            started.send(()).unwrap();
            loop {
                checkpoint();
            }
        });
        tokio::select! { _ = endless => panic!("it ended"), _ = has_started => {} }
        has_ended.await.unwrap_err();
    }

    #[tokio::test]
    async fn recursion_past_the_stack_is_refused() {
        fn descend(levels: u64) -> u64 {
            checkpoint();
            if levels == 0 { 0 } else { black_box(descend(levels - 1)) + 1 }
        }
        let budget = Budget { memory: None, depth: 0 };
        let refusal = run_within(budget, || Ok(descend(u64::MAX))).await.unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::Unsupported);
        assert_eq!(run(|| Ok(descend(200_000))).await.unwrap(), 200_000);
    }
}
