//! A progress bar for long work, which is shown only on a terminal.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressState, ProgressStyle};

/// It is wiped when this is dropped. The share that is done shows while the bar has a length, and has not reached it.
pub(super) struct Progress(ProgressBar);

const CELLS: usize = 30;

impl Progress {
    pub(super) fn new() -> Self {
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
        Self(bar)
    }

    pub(super) fn bar(&self) -> ProgressBar {
        self.0.clone()
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
