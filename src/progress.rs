//! Tells whoever watches how long work is getting on.

use std::fmt;
use std::sync::Arc;

use crate::error::Error;

/// Where long work, such as a load, reports to. The default reports to nobody.
///
/// ```
/// use ontofold::{Progress, ProgressEvent};
///
/// let progress = Progress::new(|event| {
///     if let ProgressEvent::Message(step) = event {
///         eprintln!("{step}");
///     }
/// });
/// ```
#[derive(Clone, Default)]
pub struct Progress(Option<Arc<Observer>>);

type Observer = dyn Fn(ProgressEvent<'_>) + Send + Sync;

/// What a [`Progress`] is told.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum ProgressEvent<'a> {
    /// What is being done now.
    Message(&'a str),
    /// How much there is to do, in a unit of the task's, such as bytes.
    Length(u64),
    /// How much of that is done.
    Position(u64),
    /// The task has ended, well or not. Another may follow.
    End,
    /// What was done or left out, for a person to read.
    Note(&'a str),
    /// What is doubtful in the files, but does not stop the work.
    Warning(&'a Error),
}

/// Reports [`ProgressEvent::End`] when it is dropped.
#[must_use]
pub(crate) struct Task(Progress);

impl Progress {
    /// `observer` may be called on any thread, and should return quickly.
    pub fn new(observer: impl Fn(ProgressEvent<'_>) + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(observer)))
    }

    pub(crate) fn task(&self) -> Task {
        Task(self.clone())
    }

    pub(crate) fn set_message(&self, message: impl AsRef<str>) {
        self.report(ProgressEvent::Message(message.as_ref()));
    }

    pub(crate) fn set_length(&self, length: u64) {
        self.report(ProgressEvent::Length(length));
    }

    pub(crate) fn set_position(&self, position: u64) {
        self.report(ProgressEvent::Position(position));
    }

    pub(crate) fn note(&self, note: impl AsRef<str>) {
        self.report(ProgressEvent::Note(note.as_ref()));
    }

    pub(crate) fn warn(&self, warnings: &[Error]) {
        warnings.iter().for_each(|warning| self.report(ProgressEvent::Warning(warning)));
    }

    fn report(&self, event: ProgressEvent<'_>) {
        if let Some(observer) = &self.0 {
            observer(event);
        }
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        self.0.report(ProgressEvent::End);
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Progress").finish_non_exhaustive()
    }
}
