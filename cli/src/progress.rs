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
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Reading,
    Planning,
    Solving,
    Evaluating,
    Writing,
    Integrating,
    Digits,
}

impl Stage {
    pub const SOLVE: [Self; 5] =
        [Self::Reading, Self::Planning, Self::Solving, Self::Evaluating, Self::Writing];
    pub const EXACT_INTEGRAL: [Self; 2] = [Self::Integrating, Self::Digits];
}

pub struct Progress {
    bar: ProgressBar,
    stages: &'static [Stage],
}

impl Progress {
    pub fn start(stages: &'static [Stage]) -> Self {
        let bar = ProgressBar::hidden();
        bar.set_length(stages.len() as u64 * TICKS_PER_STAGE);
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
        Self { bar, stages }
    }

    pub fn enter(&self, stage: Stage) {
        let done = self.stages.iter().take_while(|&&earlier| earlier != stage).count();
        self.bar.set_position(done as u64 * TICKS_PER_STAGE);
        self.bar.set_message(match stage {
            Stage::Reading => "reading",
            Stage::Planning => "planning",
            Stage::Solving => "solving",
            Stage::Evaluating => "evaluating",
            Stage::Writing => "writing",
            Stage::Integrating => "integrating",
            Stage::Digits => "computing digits",
        });
    }

    /// Reports that one of `parts` equal parts of the stage is done.
    pub fn advance(&self, parts: usize) {
        self.bar.inc(TICKS_PER_STAGE / parts.max(1) as u64);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
