//! A progress bar on standard error, shown only on a terminal and only for long work.

use std::{
    io::{self, IsTerminal},
    sync::atomic::{AtomicUsize, Ordering},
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
    pub const PRISMS: [Self; 3] = [Self::Reading, Self::Evaluating, Self::Writing];
    pub const ADJOINT: [Self; 4] = [Self::Reading, Self::Planning, Self::Solving, Self::Writing];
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
        self.bar.set_position(self.start_of(stage));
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

    fn start_of(&self, stage: Stage) -> u64 {
        self.stages.iter().take_while(|&&earlier| earlier != stage).count() as u64 * TICKS_PER_STAGE
    }

    /// Enters the evaluation of so many points or particles, and gives what any thread tells each
    /// number of them that it has finished.
    pub fn count(&self, total: usize, plural: &'static str) -> impl Fn(usize) + Sync {
        let (start, finished) = (self.start_of(Stage::Evaluating), AtomicUsize::new(0));
        let show = move |done: usize| {
            let share = done as f64 / total.max(1) as f64;
            self.bar.set_position(start + (share * TICKS_PER_STAGE as f64) as u64);
            self.bar.set_message(format!("evaluating {done}/{total} {plural}"));
        };
        show(0);
        let step = total / 1000 + 1;
        move |count| {
            let before = finished.fetch_add(count, Ordering::Relaxed);
            let done = total.min(before + count);
            if done == total || before / step != done / step {
                show(done);
            }
        }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_count_follows_the_points_and_stays_within_its_stage() {
        let progress = Progress { bar: ProgressBar::hidden(), stages: &Stage::PRISMS };
        let finish = progress.count(4000, "points");
        for (count, done) in [(0, 0), (1000, 1000), (3000, 4000), (2000, 4000)] {
            finish(count);
            assert_eq!(progress.bar.message(), format!("evaluating {done}/4000 points"));
            assert_eq!(progress.bar.position(), TICKS_PER_STAGE * (4000 + done) / 4000);
        }
    }
}
