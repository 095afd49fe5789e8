//! A progress bar for long work, which is shown only on a terminal.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressState, ProgressStyle};

use super::terminal;
use crate::{Progress, ProgressEvent};

const CELLS: usize = 30;

/// Shows a bar for each task, and wipes it at the task's end.
pub(super) fn on_terminal() -> Progress {
    let shown = Mutex::new(None);
    Progress::new(move |event| {
        let mut shown = shown.lock().unwrap_or_else(PoisonError::into_inner);
        match event {
            ProgressEvent::Message(message) => shown.get_or_insert_with(bar).set_message(message.to_owned()),
            ProgressEvent::Length(length) => shown.get_or_insert_with(bar).set_length(length),
            ProgressEvent::Position(position) => shown.iter().for_each(|bar| bar.set_position(position)),
            ProgressEvent::End => shown.take().iter().for_each(ProgressBar::finish_and_clear),
            ProgressEvent::Note(note) => terminal::note(note),
            ProgressEvent::Warning(warning) => terminal::warn(std::slice::from_ref(warning)),
        }
    })
}

/// The share that is done shows while the bar has a length, and has not reached it.
fn bar() -> ProgressBar {
    let share = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
        if state.len().is_some_and(|length| state.pos() < length) {
            let done = "█".repeat((state.fraction() * CELLS as f32) as usize);
            write!(out, "{done:░<CELLS$} {:>2.0}% ", state.fraction() * 100.0).ok();
        }
    };
    let bar = ProgressBar::no_length();
    let style = ProgressStyle::with_template("{spinner} {elapsed} {share}{wide_msg}");
    style.into_iter().for_each(|style| bar.set_style(style.with_key("share", share)));
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(120));
    }
    bar
}
