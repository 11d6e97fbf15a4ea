//! A solve, written down as data: stages of independent jobs, each a few steps on three panels.
//!
//! No job writes what another job of its stage reads or writes. Threads may therefore take the
//! jobs of a stage in any order, and the result is the same to the last bit.

use super::memory::Address;
use crate::base::memory::try_reserve;
use crate::basis::mirror::Reflection;
use crate::numeric::{ALIGNMENT, LANES, Row, Sparse};
use crate::{Error, cancel};
use std::array::from_fn;
use std::ops::Range;
use std::sync::Arc;

/// The part of the method that a stage belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pass {
    /// Packing cells into blocks, splitting them and merging them again.
    Rearrange,
    /// Moments, and the messages made from them.
    Upward,
    /// Messages to local expansions, and on down to the leaves.
    Downward,
    /// Leaves that touch.
    Near,
}

/// One of a job's panels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Register {
    Input,
    Sum,
    /// The input or a sum in other axes.
    Turned,
}

/// `count` pieces of `len` numbers per lane, whose addresses start at `Program::addresses[first]`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pieces {
    pub first: usize,
    pub count: usize,
    pub len: usize,
    /// Whether they are mirror images, folded on the way.
    pub folded: bool,
    /// Whether the job has just read much the same numbers.
    pub cached: bool,
}

#[derive(Debug)]
pub(crate) enum Step {
    Load(Register, Pieces),
    /// Gives what was just loaded the signs that its addresses ask for, by the parities of a piece's rows.
    Reflect(Register, Pieces, Option<Arc<[usize]>>),
    Fold {
        register: Register,
        rows: usize,
        images: usize,
    },
    Multiply {
        matrix: Arc<Sparse>,
        from: Register,
        to: Register,
        add: bool,
        turns: bool,
    },
    /// Some rows in each `period` of the sum's `rows`, by `Program::factors[factors]`.
    Scale {
        rows: usize,
        period: usize,
        within: Range<usize>,
        factors: usize,
    },
    /// From the sum.
    Store(Pieces),
}

#[derive(Debug, Default)]
pub(crate) struct Program {
    /// Ranges of jobs.
    pub stages: Vec<(Pass, Range<usize>)>,
    /// Ranges of steps.
    pub jobs: Vec<Range<usize>>,
    pub steps: Vec<Step>,
    pub addresses: Vec<[Address; LANES]>,
    pub factors: Vec<Row>,
    /// The most rows that each register holds.
    pub rows: [usize; 3],
    /// The numbers that the addresses take in the workspace.
    pub workspace: usize,
}

impl Program {
    /// Sets aside `len` numbers of the workspace.
    pub fn allocate(&mut self, len: usize) -> Address {
        let alignment = if len < 2 * ALIGNMENT { 1 } else { ALIGNMENT };
        let start = self.workspace.checked_next_multiple_of(alignment).unwrap_or(usize::MAX);
        self.workspace = start.saturating_add(len);
        Address::WORKSPACE.plus(start)
    }

    /// Adds a job for each batch of `items`, to the stage that [`Program::end_stage`] will close.
    pub fn for_batches<T: Copy>(
        &mut self,
        items: &[T],
        mut write: impl FnMut(&mut Job<'_, T>),
    ) -> Result<(), Error> {
        for lanes in items.chunks(LANES) {
            cancel::check()?;
            // More than any job takes, so that these two never have to grow unchecked.
            try_reserve(&mut self.addresses, 1024)?;
            try_reserve(&mut self.steps, 128)?;
            let first = self.steps.len();
            write(&mut Job {
                program: self,
                lanes,
                started: [false; 3],
                route: (Register::Input, Register::Sum),
                cached: false,
                parities: None,
            });
            if self.steps.len() > first {
                self.jobs.push(first..self.steps.len());
            }
        }
        Ok(())
    }

    pub fn end_stage(&mut self, pass: Pass) {
        let first = self.stages.last().map_or(0, |(_, jobs)| jobs.end);
        if self.jobs.len() > first {
            self.stages.push((pass, first..self.jobs.len()));
        }
    }

    pub fn addresses_of(&self, pieces: Pieces) -> &[[Address; LANES]] {
        &self.addresses[pieces.first..][..pieces.count]
    }

    pub fn steps_of(&self, job: usize) -> &[Step] {
        &self.steps[self.jobs[job].clone()]
    }
}

/// How the rows of a panel are spread over memory: `count` equal pieces, folded in `images` parts.
#[derive(Clone, Copy)]
pub(crate) struct Spread {
    pub count: usize,
    pub images: usize,
}

impl Spread {
    pub const WHOLE: Self = Self::images(1);

    /// One piece per mirror image.
    pub const fn images(images: usize) -> Self {
        Self { count: images, images }
    }
}

/// Writes the steps of one job. The closures give the address of a piece of a lane's item.
pub(crate) struct Job<'a, T> {
    program: &'a mut Program,
    lanes: &'a [T],
    /// Whether each register holds anything yet.
    started: [bool; 3],
    /// Where products take their input from and leave their result.
    route: (Register, Register),
    /// Set it for the steps whose numbers are in the cache already.
    pub cached: bool,
    /// Those of the pieces that may be loaded as mirror images.
    pub parities: Option<Arc<[usize]>>,
}

impl<T: Copy> Job<'_, T> {
    /// Notes the addresses, unless there is none.
    fn pieces(
        &mut self,
        rows: usize,
        Spread { count, images }: Spread,
        address: impl Fn(T, usize) -> Address,
    ) -> Option<Pieces> {
        let addresses = &mut self.program.addresses;
        let first = addresses.len();
        addresses.extend((0..count).map(|piece| {
            from_fn(|lane| self.lanes.get(lane).map_or(Address::NONE, |&item| address(item, piece)))
        }));
        if rows == 0 || !addresses[first..].as_flattened().iter().any(|a| a.is_some()) {
            addresses.truncate(first);
            return None;
        }
        Some(Pieces {
            first,
            count,
            len: rows / count,
            folded: count == images,
            cached: self.cached,
        })
    }

    /// Makes room for `pieces` in a register, and folds them there if moving them does not.
    fn fold(&mut self, register: Register, pieces: Pieces, images: usize) {
        let (rows, most) = (pieces.count * pieces.len, &mut self.program.rows[register as usize]);
        *most = rows.max(*most);
        if !pieces.folded {
            self.program.steps.push(Step::Fold { register, rows, images });
        }
    }

    /// Loads and folds a register. Returns whether there was anything to load.
    pub fn load(
        &mut self,
        register: Register,
        rows: usize,
        spread: Spread,
        address: impl Fn(T, usize) -> Address,
    ) -> bool {
        let Some(mut pieces) = self.pieces(rows, spread, address) else { return false };
        let mut addresses = self.program.addresses_of(pieces).as_flattened().iter();
        let has_images = addresses.any(|address| address.reflection() != Reflection::NONE);
        pieces.folded &= !has_images;
        self.program.steps.push(Step::Load(register, pieces));
        if has_images {
            self.program.steps.push(Step::Reflect(register, pieces, self.parities.clone()));
        }
        self.fold(register, pieces, spread.images);
        self.started[register as usize] = true;
        true
    }

    fn multiply(&mut self, matrix: &Arc<Sparse>, (from, to): (Register, Register)) {
        let turns = (from, to) != self.route;
        let add = std::mem::replace(&mut self.started[to as usize], true);
        self.program.rows[to as usize] = self.program.rows[to as usize].max(matrix.height());
        self.program.steps.push(Step::Multiply {
            matrix: Arc::clone(matrix),
            from,
            to,
            add,
            turns,
        });
    }

    /// Has what `write` scatters take the product of `turn` with the input.
    pub fn scatter_turned(&mut self, turn: &Arc<Sparse>, write: impl FnOnce(&mut Self)) {
        self.multiply(turn, (Register::Input, Register::Turned));
        let steps = self.program.steps.len();
        self.routed((Register::Turned, Register::Sum), write);
        if self.program.steps.len() == steps {
            self.program.steps.pop();
        }
    }

    /// Adds to the sum the product of `turn` with what `write` gathers.
    pub fn gather_turned(&mut self, turn: &Arc<Sparse>, write: impl FnOnce(&mut Self)) {
        if self.routed((Register::Input, Register::Turned), write) {
            self.multiply(turn, (Register::Turned, Register::Sum));
        }
    }

    /// Returns whether the turned register holds anything, and frees it.
    fn routed(&mut self, route: (Register, Register), write: impl FnOnce(&mut Self)) -> bool {
        let usual = std::mem::replace(&mut self.route, route);
        write(self);
        self.route = usual;
        std::mem::take(&mut self.started[Register::Turned as usize])
    }

    /// Adds to the sum the product of `matrix` with the fold of `images` pieces.
    pub fn gather(
        &mut self,
        matrix: &Arc<Sparse>,
        images: usize,
        address: impl Fn(T, usize) -> Address,
    ) {
        if self.load(Register::Input, matrix.width(), Spread::images(images), address) {
            self.multiply(matrix, self.route);
        }
    }

    /// Stores the fold of the product of `matrix` with the input, if it is wanted anywhere.
    pub fn scatter(
        &mut self,
        matrix: &Arc<Sparse>,
        images: usize,
        address: impl Fn(T, usize) -> Address,
    ) {
        if let Some(pieces) = self.pieces(matrix.height(), Spread::images(images), address) {
            self.multiply(matrix, self.route);
            self.finish(pieces, images);
        }
    }

    /// Multiplies some rows in each period of the sum by a factor for each lane.
    pub fn scale(
        &mut self,
        [rows, period]: [usize; 2],
        within: Range<usize>,
        factor: impl Fn(T) -> f64,
    ) {
        let (period, within) =
            if within.len() == period { (rows, 0..rows) } else { (period, within) };
        let factors = from_fn(|lane| self.lanes.get(lane).map_or(0.0, |&item| factor(item)));
        if self.program.factors.last() != Some(&factors) {
            self.program.factors.push(factors);
        }
        let factors = self.program.factors.len() - 1;
        self.program.steps.push(Step::Scale { rows, period, within, factors });
    }

    /// Folds and stores the sum, and starts a new one.
    pub fn store(&mut self, rows: usize, spread: Spread, address: impl Fn(T, usize) -> Address) {
        if !self.started[Register::Sum as usize] {
            let zeros = Pieces {
                first: self.program.addresses.len(),
                count: 1,
                len: rows,
                folded: true,
                cached: true,
            };
            self.program.addresses.push([Address::NONE; LANES]);
            self.program.steps.push(Step::Load(Register::Sum, zeros));
        }
        let pieces = self.pieces(rows, spread, address).expect("every node has a child or a cell");
        self.finish(pieces, spread.images);
    }

    fn finish(&mut self, pieces: Pieces, images: usize) {
        self.fold(Register::Sum, pieces, images);
        self.program.steps.push(Step::Store(pieces));
        self.started[Register::Sum as usize] = false;
    }
}
