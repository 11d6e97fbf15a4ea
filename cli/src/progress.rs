//! A progress bar on standard error, shown only on a terminal and only for long work.

use std::{
    io::{self, IsTerminal},
    thread,
    time::Duration,
};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const QUIET_START: Duration = Duration::from_millis(400);
const TICKS_PER_STAGE: u64 = 1 << 24;

/// The stages of a run, which share the bar equally.
#[derive(Clone, Copy)]
pub enum Stage {
    Reading,
    Planning,
    Solving,
    Evaluating,
    Writing,
}

pub struct Progress(ProgressBar);

impl Progress {
    pub fn start() -> Self {
        let bar = ProgressBar::hidden();
        bar.set_length((Stage::Writing as u64 + 1) * TICKS_PER_STAGE);
        if let Ok(style) = ProgressStyle::with_template("{spinner} [{bar:30}] {msg} {elapsed}") {
            bar.set_style(style.progress_chars("=> ").tick_chars("|/-\\ "));
        }
        if io::stderr().is_terminal() {
            let bar = bar.clone();
            // Without this thread there is no bar, which is no reason to stop.
            let _ = thread::Builder::new().spawn(move || {
                thread::sleep(QUIET_START);
                bar.set_draw_target(ProgressDrawTarget::stderr());
                while !bar.is_finished() {
                    bar.tick();
                    thread::sleep(Duration::from_millis(100));
                }
            });
        }
        Self(bar)
    }

    pub fn enter(&self, stage: Stage) {
        self.0.set_position(stage as u64 * TICKS_PER_STAGE);
        self.0.set_message(match stage {
            Stage::Reading => "reading",
            Stage::Planning => "planning",
            Stage::Solving => "solving",
            Stage::Evaluating => "evaluating",
            Stage::Writing => "writing",
        });
    }

    /// Reports that one of `parts` equal parts of the stage is done.
    pub fn advance(&self, parts: usize) {
        self.0.inc(TICKS_PER_STAGE / parts.max(1) as u64);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
