//! The flags that `solve`, `prisms`, `particles` and `demo` share, and the timed solve that they steer.

use std::{path::PathBuf, time::Instant};

use anyhow::{Context, Result, bail};
use clap::value_parser;
use newtonbox::{Boundary, Degree, Plan, Report, Simd};

use crate::{
    UsageError, memory,
    output::{self, Destination, Staged},
    progress::{Progress, Stage},
    summary::{Summary, counted},
};

const INSTRUCTION_SETS: [(&str, Simd); 4] = [
    ("avx512", Simd::Avx512),
    ("avx2", Simd::Avx2),
    ("neon", Simd::Neon),
    ("portable", Simd::Portable),
];

#[derive(clap::Args)]
#[command(next_help_heading = "Solver and report")]
pub struct Options {
    /// The relative L2 error that the method may add, from 1e-12 to 1e-3
    #[arg(long, value_name = "T", default_value = "1e-6", value_parser = tolerance)]
    #[arg(allow_hyphen_values = true)]
    pub tolerance: f64,
    /// For all axes or for each: free, periodic, dirichlet, neumann, or LOW:HIGH such as dirichlet:free
    /// [default: periodic for VASP's files, else free]
    #[arg(long, value_name = "B[,B,B]", value_delimiter = ',', action = clap::ArgAction::Set)]
    boundary: Option<Vec<Boundary>>,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// The instruction set: avx512, avx2, neon or portable [default: the fastest available]
    #[arg(long, value_name = "SET", value_parser = instruction_set)]
    simd: Option<Simd>,
    /// Solve N times and report the least time
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(1..))]
    pub repeat: u32,
    /// Draw slices of the source and the result, and a map of the points of --at
    #[arg(long, value_name = "FILE.png")]
    plot: Option<PathBuf>,
    /// Print the summary as one JSON object
    #[arg(long)]
    pub json: bool,
}

impl Options {
    pub fn simd(&self) -> Simd {
        self.simd.unwrap_or_else(Simd::best)
    }

    /// Whether `--boundary` asks for anything but free space.
    pub fn is_bounded(&self) -> bool {
        self.boundary.iter().flatten().any(|&boundary| boundary != Boundary::FREE)
    }

    /// One for each of `dim` axes, if the flag was given.
    pub fn boundaries(&self, dim: usize) -> Result<Option<Vec<Boundary>>> {
        match self.boundary.as_deref() {
            Some(&[all]) => Ok(Some(vec![all; dim])),
            Some(each) if each.len() != dim => {
                let count = each.len();
                bail!(UsageError(format!("--boundary has {count} values, but the grid is {dim}D")))
            }
            _ => Ok(self.boundary.clone()),
        }
    }

    pub fn plot_destination(&self) -> Result<Option<Destination>> {
        let Some(path) = &self.plot else { return Ok(None) };
        if !path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("png")) {
            bail!(UsageError(format!("--plot {}: the name must end in .png", path.display())));
        }
        Destination::new(path).map(Some)
    }

    /// Runs the work in a pool with the chosen number of threads, then puts its files in place and
    /// prints its summary.
    pub fn in_pool(
        &self,
        work: impl FnOnce() -> Result<(Summary, Vec<Staged>)> + Send,
    ) -> Result<()> {
        if !Simd::available().any(|simd| simd == self.simd()) {
            bail!("this processor lacks the instruction set {}", self.simd_name());
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.map_or(0, usize::from));
        let pool = pool.stack_size(8 << 20).build().context("cannot start the threads")?;
        let (mut summary, files) = pool.install(work)?;
        let (threads, simd) = (pool.current_num_threads(), self.simd_name());
        let (tolerance, pool) = (self.tolerance, counted(threads, "thread"));
        summary.line("solver", format!("tolerance {tolerance:e}, {simd}, {pool}"));
        summary.entry("tolerance", tolerance);
        summary.entry("threads", threads);
        summary.entry("simd", simd);
        output::commit(files, || summary.print(self.json))
    }

    fn simd_name(&self) -> &'static str {
        let known = INSTRUCTION_SETS.into_iter().find(|&(_, simd)| simd == self.simd());
        known.map_or("other", |(name, _)| name)
    }

    /// The last result of the repeated solves, and the least of their times in seconds.
    pub fn repeated<T>(
        &self,
        progress: &Progress,
        mut solve: impl FnMut() -> Result<T>,
    ) -> Result<(T, f64)> {
        progress.enter(Stage::Solving);
        self.fastest(|| solve().inspect(|_| progress.advance(self.repeat as usize)))
    }

    /// The same for work that shows its own progress.
    pub fn fastest<T>(&self, mut work: impl FnMut() -> Result<T>) -> Result<(T, f64)> {
        let (mut least, mut left) = (f64::INFINITY, self.repeat);
        loop {
            let (result, seconds) = timed(&mut work)?;
            (least, left) = (least.min(seconds), left - 1);
            if left == 0 {
                return Ok((result, least));
            }
        }
    }

    /// The result's coefficients, and the least time from coefficients in to coefficients out.
    pub fn apply<const DIM: usize>(
        &self,
        plan: &Plan<DIM>,
        source: &[f64],
        progress: &Progress,
    ) -> Result<(Vec<f64>, Report, f64)> {
        let threads = rayon::current_num_threads();
        let apply = if threads == 1 { Plan::apply_many } else { Plan::apply_many_parallel };
        let lengths = [plan.potential_len(), plan.workspace_len(threads)];
        memory::require_numbers(lengths[0] as u64 + lengths[1] as u64, "the solve")?;
        let mut potential = memory::filled(0.0, lengths[0], "the solve")?;
        let mut workspace = memory::filled(0.0, lengths[1], "the solve")?;
        let solve = || Ok(apply(plan, &[source], &mut [&mut potential], &mut workspace)?);
        let (report, seconds) = self.repeated(progress, solve)?;
        Ok((potential, report, seconds))
    }
}

/// The result of some work, and the seconds that it took.
pub fn timed<T, E>(work: impl FnOnce() -> Result<T, E>) -> Result<(T, f64), E> {
    let start = Instant::now();
    work().map(|result| (result, start.elapsed().as_secs_f64()))
}

pub fn finite(text: &str) -> Result<f64, &'static str> {
    text.trim().parse().ok().filter(|x: &f64| x.is_finite()).ok_or("must be a finite number")
}

pub fn spacing(text: &str) -> Result<f64, &'static str> {
    let in_range = |h: &f64| (1e-60..=1e60).contains(h);
    finite(text).ok().filter(in_range).ok_or("must be positive, from 1e-60 to 1e60")
}

fn tolerance(text: &str) -> Result<f64, &'static str> {
    finite(text).ok().filter(|t| (1e-12..=1e-3).contains(t)).ok_or("must be from 1e-12 to 1e-3")
}

pub fn degree(text: &str) -> Result<Degree, String> {
    let degree = text.parse().ok().and_then(|degree| Degree::new(degree).ok());
    degree.ok_or_else(|| format!("must be a whole number from 0 to {}", Degree::LIMIT))
}

fn instruction_set(text: &str) -> Result<Simd, &'static str> {
    let known = INSTRUCTION_SETS.into_iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
    known.map(|(_, simd)| simd).ok_or("must be avx512, avx2, neon or portable")
}
