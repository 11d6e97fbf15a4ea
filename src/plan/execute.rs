//! Runs a program, on one thread or on several.

use super::memory::Memory;
use super::program::{Pass, Program, Register, Step};
use crate::kernel::{Kernel, LANES, Row};
use std::ops::Range;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

/// The panels of some threads.
pub(super) struct Team<'a> {
    pub panels: &'a mut [Row],
    pub threads: usize,
}

impl Team<'_> {
    /// Calls `work` once for each of `items`, with the panels of the thread that takes it.
    fn share(&mut self, items: Range<usize>, work: impl Fn(usize, &mut [Row]) + Sync) {
        let (rows, threads) = (self.panels.len() / self.threads, self.threads.min(items.len()));
        let next = AtomicUsize::new(items.start);
        // Long runs keep neighbours in one core's cache; they shrink so that all threads end together.
        let run = |first: usize| first + (items.end - first).div_ceil(4 * threads);
        let claim = |first: usize| (first < items.end).then(|| run(first));
        fork(&mut self.panels[..rows * threads], threads, &|panels| {
            while let Ok(first) = next.fetch_update(Ordering::Relaxed, Ordering::Relaxed, claim) {
                (first..run(first)).for_each(|item| work(item, panels));
            }
        });
    }

    /// The largest magnitude in `values`, or NaN if there is one.
    pub fn largest(&mut self, kernel: Kernel, values: &[f64]) -> f64 {
        const CHUNK: usize = 1 << 14;
        let bits = AtomicU64::new(0);
        self.share(0..values.len().div_ceil(CHUNK), |chunk, _| {
            let chunk = &values[chunk * CHUNK..values.len().min((chunk + 1) * CHUNK)];
            bits.fetch_max(kernel.largest(chunk).to_bits(), Ordering::Relaxed);
        });
        f64::from_bits(bits.into_inner())
    }

    /// Runs the stages of the passes that are `wanted`.
    pub fn run(
        &mut self,
        kernel: Kernel,
        program: &Program,
        memory: &Memory<'_>,
        wanted: impl Fn(Pass) -> bool,
    ) {
        for (_, jobs) in program.stages.iter().filter(|(pass, _)| wanted(*pass)) {
            self.share(jobs.clone(), |job, panels| run_job(kernel, program, job, memory, panels));
        }
    }
}

/// Runs `work` on each of the `threads` equal parts of `panels`.
fn fork(panels: &mut [Row], threads: usize, work: &(impl Fn(&mut [Row]) + Sync)) {
    #[cfg(feature = "rayon")]
    if threads > 1 {
        let half = threads / 2;
        let (first, second) = panels.split_at_mut(panels.len() / threads * half);
        // Of rayon's tools only `join` keeps its tasks on the stack.
        rayon::join(|| fork(first, half, work), || fork(second, threads - half, work));
        return;
    }
    if threads > 0 {
        work(panels);
    }
}

fn run_job(kernel: Kernel, program: &Program, job: usize, memory: &Memory<'_>, panels: &mut [Row]) {
    let (input, sum) = panels.split_at_mut(program.rows[Register::Input as usize]);
    let mut registers = [input, sum];
    for step in program.steps_of(job) {
        match *step {
            Step::Load(register, pieces) => {
                let parts = registers[register as usize].chunks_exact_mut(pieces.len);
                for (addresses, rows) in program.addresses_of(pieces).iter().zip(parts) {
                    // SAFETY: no other job of this stage writes what this one reads.
                    kernel.load(&addresses.map(|a| unsafe { memory.read(a, pieces.len) }), rows);
                }
            }
            Step::Fold { register, rows, images } => {
                kernel.fold(&mut registers[register as usize][..rows], images);
            }
            Step::Multiply { ref matrix, add } => {
                let [input, sum] = &mut registers;
                matrix.multiply(input, sum, add);
            }
            Step::Scale { rows, factors } => {
                kernel.scale(
                    &mut registers[Register::Sum as usize][..rows],
                    &program.factors[factors],
                );
            }
            Step::Store(pieces) => {
                let parts = registers[Register::Sum as usize].chunks_exact(pieces.len);
                for (addresses, rows) in program.addresses_of(pieces).iter().zip(parts) {
                    // SAFETY: what a lane writes, no other lane or job of this stage touches.
                    let mut cells: [_; LANES] =
                        addresses.map(|a| unsafe { memory.write(a, pieces.len) });
                    kernel.store(rows, &mut cells);
                }
            }
        }
    }
}
