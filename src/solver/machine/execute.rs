//! Runs a program, on one thread or on several.

#![allow(unsafe_code)]

use super::memory::{Address, Memory};
use super::program::{Pass, Pieces, Program, Register, Step};
use crate::Error;
use crate::base::team::Team;
use crate::basis::mirror::Reflection;
use crate::numeric::{Kernel, LANES, Row, Scaling};

fn run_job(mover: &Mover<'_>, job: usize, mut panels: &mut [Row]) {
    let Mover { kernel, program, .. } = *mover;
    let mut registers = program.rows.map(|rows| panels.split_off_mut(..rows).unwrap_or_default());
    for number in program.jobs[job].clone() {
        match program.steps[number] {
            Step::Load(register, pieces) => {
                mover.transfer::<true>(pieces, registers[register as usize])
            }
            Step::Store(pieces) => {
                mover.transfer::<false>(pieces, registers[Register::Sum as usize])
            }
            Step::Reflect(register, pieces, ref parities) => {
                mover.reflect(pieces, parities.as_deref(), registers[register as usize])
            }
            Step::Fold { register, rows, images } => {
                kernel.fold(&mut registers[register as usize][..rows], images);
            }
            Step::Multiply { ref matrix, from, to, add, .. } => {
                let pair = registers.get_disjoint_mut([from as usize, to as usize]);
                let [from, to] = pair.expect("no product works in place");
                matrix.multiply_while(from, to, add, &mut mover.prefetcher(number));
            }
            Step::Scale { rows, period, ref within, factors } => {
                for rows in registers[Register::Sum as usize][..rows].chunks_mut(period) {
                    kernel.scale(&mut rows[within.clone()], &program.factors[factors]);
                }
            }
        }
    }
}

/// Carries out the loads and stores.
pub(crate) struct Mover<'a> {
    pub kernel: Kernel,
    pub program: &'a Program,
    pub memory: &'a Memory<'a>,
    /// What the source goes through as it is loaded, if it needs to.
    pub scaling: Option<Scaling>,
}

impl Mover<'_> {
    /// Runs all stages, or `only` those of one pass.
    pub fn run(&self, team: &mut Team<'_, Row>, only: Option<Pass>) -> Result<(), Error> {
        let wanted = |(pass, _): &&(Pass, _)| only.is_none_or(|only| only == *pass);
        self.program.stages.iter().filter(wanted).try_for_each(|(_, jobs)| {
            team.share(jobs.clone(), |job, panels| run_job(self, job, panels))
        })
    }

    fn transfer<const LOAD: bool>(&self, pieces: Pieces, rows: &mut [Row]) {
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
                let sources = || addresses.map(|lanes| lanes.map(Address::is_source));
                let scaled = self.scaling.map(|scaling| (scaling, sources()));
                let scaled = scaled.filter(|(_, sources)| sources.as_flattened().contains(&true));
                self.kernel.load_scaled(&cells, scaled.as_ref(), rows);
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

    fn reflect(&self, pieces: Pieces, parities: Option<&[usize]>, rows: &mut [Row]) {
        for (addresses, rows) in
            self.program.addresses_of(pieces).iter().zip(rows.chunks_mut(pieces.len))
        {
            let reflections = addresses.map(Address::reflection);
            let factors = |parity: usize| reflections.map(|reflection| reflection.factor(parity));
            match parities.filter(|_| reflections.iter().any(|reflection| reflection.axes() != 0)) {
                None if reflections == [Reflection::NONE; LANES] => {}
                None => self.kernel.scale(rows, &factors(0)),
                Some(parities) => {
                    let factors: [Row; 8] = std::array::from_fn(factors);
                    self.kernel.vectorise(
                        #[inline(always)]
                        || {
                            for (row, &parity) in rows.iter_mut().zip(parities) {
                                row.iter_mut()
                                    .zip(&factors[parity])
                                    .for_each(|(x, sign)| *x *= sign);
                            }
                        },
                    );
                }
            }
        }
    }

    /// Fetches what the moves from this product to the next touch, a share at each call.
    /// The scattered cells defeat the processor's own prefetcher, and a product leaves the memory idle.
    fn prefetcher(&self, product: usize) -> impl FnMut(usize) {
        // A turn is too short for it.
        let is_long = |step: &Step| matches!(step, Step::Multiply { turns: false, .. });
        let steps = &self.program.steps[product..];
        let until = steps[1..].iter().take(if is_long(&steps[0]) { usize::MAX } else { 0 });
        let mut moves =
            until.take_while(move |step| !is_long(step)).filter_map(|step| match *step {
                Step::Load(_, pieces) | Step::Store(pieces) if !pieces.cached => Some(pieces),
                _ => None,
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
