//! Runs a program, on one thread or on several.

use super::memory::Memory;
use super::program::{Pass, Pieces, Program, Register, Step};
use crate::kernel::{Kernel, LANES, Row};
use crate::{Error, cancel};
use std::ops::Range;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

/// The panels of some threads.
pub(super) struct Team<'a> {
    pub panels: &'a mut [Row],
    pub threads: usize,
}

impl Team<'_> {
    /// Calls `work` once for each of `items`, with the panels of the thread that takes it.
    /// It can be cancelled between items.
    pub fn share(
        &mut self,
        items: Range<usize>,
        work: impl Fn(usize, &mut [Row]) + Sync,
    ) -> Result<(), Error> {
        let (rows, threads) = (self.panels.len() / self.threads, self.threads.min(items.len()));
        let next = AtomicUsize::new(items.start);
        // Long runs keep neighbours in one core's cache; they shrink so that all threads end together.
        let run = |first: usize| first + (items.end - first).div_ceil(4 * threads);
        let claim = |first: usize| (first < items.end).then(|| run(first));
        fork(&mut self.panels[..rows * threads], threads, &|panels| {
            while let Ok(first) = next.fetch_update(Ordering::Relaxed, Ordering::Relaxed, claim) {
                for item in first..run(first) {
                    cancel::check()?;
                    work(item, panels);
                }
            }
            Ok(())
        })
    }

    /// The largest magnitude in `values`, or NaN if there is one.
    pub fn largest(&mut self, kernel: Kernel, values: &[f64]) -> Result<f64, Error> {
        const CHUNK: usize = 1 << 14;
        let bits = AtomicU64::new(0);
        self.share(0..values.len().div_ceil(CHUNK), |chunk, _| {
            let chunk = &values[chunk * CHUNK..values.len().min((chunk + 1) * CHUNK)];
            bits.fetch_max(kernel.largest(chunk).to_bits(), Ordering::Relaxed);
        })?;
        Ok(f64::from_bits(bits.into_inner()))
    }

    /// Runs the stages of the passes that are `wanted`.
    pub fn run(
        &mut self,
        kernel: Kernel,
        program: &Program,
        memory: &Memory<'_>,
        wanted: impl Fn(Pass) -> bool,
    ) -> Result<(), Error> {
        for (_, jobs) in program.stages.iter().filter(|(pass, _)| wanted(*pass)) {
            self.share(jobs.clone(), |job, panels| run_job(kernel, program, job, memory, panels))?;
        }
        Ok(())
    }
}

/// Runs `work` on each of the `threads` equal parts of `panels`.
fn fork(
    panels: &mut [Row],
    threads: usize,
    work: &(impl Fn(&mut [Row]) -> Result<(), Error> + Sync),
) -> Result<(), Error> {
    #[cfg(feature = "rayon")]
    if threads > 1 {
        let half = threads / 2;
        let (first, second) = panels.split_at_mut(panels.len() / threads * half);
        // Of rayon's tools only `join` keeps its tasks on the stack.
        let (first, second) =
            cancel::join(|| fork(first, half, work), || fork(second, threads - half, work));
        return first.and(second);
    }
    if threads > 0 { work(panels) } else { Ok(()) }
}

fn run_job(kernel: Kernel, program: &Program, job: usize, memory: &Memory<'_>, panels: &mut [Row]) {
    let (input, sum) = panels.split_at_mut(program.rows[Register::Input as usize]);
    let mut registers = [input, sum];
    let mover = Mover { kernel, program, memory };
    for number in program.jobs[job].clone() {
        match program.steps[number] {
            Step::Load(register, pieces) => mover.run::<true>(pieces, registers[register as usize]),
            Step::Store(pieces) => mover.run::<false>(pieces, registers[Register::Sum as usize]),
            Step::Fold { register, rows, images } => {
                kernel.fold(&mut registers[register as usize][..rows], images);
            }
            Step::Multiply { ref matrix, add } => {
                let [input, sum] = &mut registers;
                matrix.multiply_while(input, sum, add, &mut mover.prefetcher(number + 1));
            }
            Step::Scale { rows, factors } => {
                kernel.scale(
                    &mut registers[Register::Sum as usize][..rows],
                    &program.factors[factors],
                );
            }
        }
    }
}

/// Carries out the loads and stores.
struct Mover<'a> {
    kernel: Kernel,
    program: &'a Program,
    memory: &'a Memory<'a>,
}

impl Mover<'_> {
    fn run<const LOAD: bool>(&self, pieces: Pieces, rows: &mut [Row]) {
        match (pieces.folded, pieces.count) {
            (true, 8) => self.in_sets::<LOAD, 8>(pieces, rows),
            (true, 4) => self.in_sets::<LOAD, 4>(pieces, rows),
            (true, 2) => self.in_sets::<LOAD, 2>(pieces, rows),
            _ => self.in_sets::<LOAD, 1>(pieces, rows),
        }
    }

    fn in_sets<const LOAD: bool, const SETS: usize>(&self, pieces: Pieces, rows: &mut [Row]) {
        let sets = self.program.addresses_of(pieces).as_chunks::<SETS>().0;
        for (addresses, rows) in sets.iter().zip(rows.chunks_exact_mut(SETS * pieces.len)) {
            if LOAD {
                let mut cells = [[&[][..]; LANES]; SETS];
                for (cell, &address) in
                    cells.as_flattened_mut().iter_mut().zip(addresses.as_flattened())
                {
                    // SAFETY: what a job reads is written before, and by no other job of this stage.
                    *cell = unsafe { self.memory.read(address, pieces.len) };
                }
                self.kernel.load(&cells, rows);
            } else {
                let mut cells: [[&mut [f64]; LANES]; SETS] =
                    std::array::from_fn(|_| Default::default());
                for (cell, &address) in
                    cells.as_flattened_mut().iter_mut().zip(addresses.as_flattened())
                {
                    // SAFETY: what a lane writes, no other lane or job of this stage touches.
                    *cell = unsafe { self.memory.write(address, pieces.len) };
                }
                self.kernel.store(rows, &mut cells);
            }
        }
    }

    /// Fetches what the moves from step `first` to the next product touch, a share at each call.
    /// The scattered cells defeat the processor's own prefetcher, and a product leaves the memory idle.
    fn prefetcher(&self, first: usize) -> impl FnMut(usize) {
        let steps = self.program.steps[first..].iter();
        let mut moves =
            steps.take_while(|step| !matches!(step, Step::Multiply { .. })).filter_map(|step| {
                match *step {
                    Step::Load(_, pieces) | Step::Store(pieces) if !pieces.cached => Some(pieces),
                    _ => None,
                }
            });
        let mut left: usize = moves.clone().map(|pieces| pieces.count * LANES).sum();
        let (mut addresses, mut len) = (&[][..], 0);
        move |calls_left| {
            for _ in 0..left.div_ceil(calls_left) {
                if addresses.is_empty()
                    && let Some(pieces) = moves.next()
                {
                    (addresses, len) =
                        (self.program.addresses_of(pieces).as_flattened(), pieces.len);
                }
                if let Some(&address) = addresses.split_off_first() {
                    self.memory.prefetch(address, len);
                }
                left -= 1;
            }
        }
    }
}
