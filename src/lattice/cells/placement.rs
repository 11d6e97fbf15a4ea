//! Chooses the cubic cells that a lattice is resampled onto.
//!
//! Lengths here are in cells, so cell `c` covers `[c, c + 1]`. A position along an axis of the
//! lattice is in entries: sample `i` is at `i`, and average `i` covers `[i, i + 1]`.

use std::ops::Range;

use crate::lattice::{Data, Lattice};
use crate::{Degree, Error, modes};

/// Small arrays of averages get cells finer than their own, up to this many coefficients.
const AVERAGES_BUDGET: f64 = (1 << 22) as f64;
/// Samples get their finest cells up to this many coefficients, or five for four samples.
const SAMPLES_BUDGET: f64 = (1 << 24) as f64;
/// Limits the work on the empty corners of a sheared lattice's bounding box.
const MAX_BOUNDING_CELLS: usize = 1 << 28;

#[derive(Clone, Debug)]
pub(super) struct Placement<const DIM: usize> {
    pub data: Data,
    pub degree: usize,
    pub shape: [usize; DIM],
    /// The side of a cell, in the caller's units.
    pub side: f64,
    /// The cells along each axis of the bounding box.
    pub cells: [usize; DIM],
    /// Where the lattice's origin is.
    pub start: [f64; DIM],
    /// The lattice's axes, triangular.
    pub steps: [[f64; DIM]; DIM],
    /// A sample's interpolation weights extend this many entries to each side.
    pub reach: usize,
    /// Whether lines along the last axis start at different offsets.
    pub staggered: bool,
}

impl<const DIM: usize> Placement<DIM> {
    pub fn new(lattice: &Lattice<DIM>, data: Data, degree: Degree) -> Result<Self, Error> {
        let degree = degree.get();
        let mut placement = Self {
            data,
            degree,
            shape: lattice.shape,
            side: 1.0,
            cells: [0; DIM],
            start: [0.0; DIM],
            steps: lattice.steps,
            reach: if data == Data::Samples { degree.div_ceil(2) + 3 } else { 0 },
            staggered: lattice.steps[..DIM - 1].iter().any(|step| step[DIM - 1] != 0.0),
        };
        placement.side = placement.choose_side(lattice);
        placement.steps = lattice.steps.map(|step| step.map(|x| x / placement.side));

        let mut bounding = 1.0;
        for e in 0..DIM {
            let (mut low, mut high) = placement.support(e);
            (low, high) = (low * placement.steps[e][e], high * placement.steps[e][e]);
            for d in 0..e {
                let span = placement.last(d) * placement.steps[d][e];
                (low, high) = (low + span.min(0.0), high + span.max(0.0));
            }
            // Centring the cells keeps the mirror symmetries of the data.
            let cells = ((high - low) * (1.0 - 1e-14)).ceil();
            placement.start[e] = (cells - low - high) / 2.0;
            placement.cells[e] = cells as usize;
            bounding *= cells;
        }
        if bounding > MAX_BOUNDING_CELLS as f64 {
            let what = "cells in the lattice's bounding box";
            return Err(Error::TooLarge { what, limit: MAX_BOUNDING_CELLS });
        }
        Ok(placement)
    }

    /// Cells are as fine as is of use while the budget lasts, and never so coarse as to hold less
    /// than about one coefficient per entry.
    fn choose_side(&self, lattice: &Lattice<DIM>) -> f64 {
        let root = |volume: f64| volume.powf(1.0 / DIM as f64);
        let least = lattice.heights().into_iter().fold(f64::INFINITY, f64::min);
        let mean = least * root(lattice.heights().map(|h| h / least).iter().product());
        let entries = self.degree.div_ceil(2).max(1) as f64;
        let (finest, budget) = match self.data {
            Data::Averages => (least / 4.0, AVERAGES_BUDGET),
            Data::Samples => {
                let budget = SAMPLES_BUDGET.max(1.25 * lattice.len() as f64);
                (entries * mean.min(1.25 * least), budget)
            }
        };
        let covered: f64 = (0..DIM).map(|d| self.support(d).1 - self.support(d).0).product();
        let coefficients = modes::count::<DIM>(self.degree) as f64;
        let affordable = root(covered * lattice.cell_volume() * coefficients / budget);
        affordable.max(finest).min(1.25 * entries * mean)
    }

    /// The far end of the entries along an axis; the near end is 0.
    fn last(&self, axis: usize) -> f64 {
        (self.shape[axis] - usize::from(self.data == Data::Samples)) as f64
    }

    /// The positions along an axis between which the source can be non-zero.
    fn support(&self, axis: usize) -> (f64, f64) {
        // Staggered lines of samples are interpolated twice: onto a common line, then onto cells.
        let rounds = if axis == DIM - 1 && self.staggered { 2 } else { 1 };
        let margin = (rounds * self.reach) as f64;
        (-margin, self.last(axis) + margin)
    }

    /// Calls `visit` with each run of cells along the last axis that the source touches, in C
    /// order. The other axes' indices are in its first argument.
    pub fn for_each_run(&self, mut visit: impl FnMut([usize; DIM], Range<usize>)) {
        self.runs_from(0, [0; DIM], self.start, self.start, &mut visit);
    }

    /// `low` and `high` bound the offsets of the lattice lines that reach the cell so far chosen.
    fn runs_from(
        &self,
        axis: usize,
        mut index: [usize; DIM],
        low: [f64; DIM],
        high: [f64; DIM],
        visit: &mut impl FnMut([usize; DIM], Range<usize>),
    ) {
        let (step, (first, last)) = (self.steps[axis], self.support(axis));
        let end = ((high[axis] + step[axis] * last).ceil() as usize).min(self.cells[axis]);
        let run = ((low[axis] + step[axis] * first) as usize).min(end)..end;
        if axis == DIM - 1 {
            return visit(index, run);
        }
        for cell in run {
            index[axis] = cell;
            let reach = self.reach as f64;
            let from = ((cell as f64 - high[axis]) / step[axis] - reach).max(0.0);
            let to = (((cell + 1) as f64 - low[axis]) / step[axis] + reach).min(self.last(axis));
            let low = std::array::from_fn(|e| low[e] + (from * step[e]).min(to * step[e]));
            let high = std::array::from_fn(|e| high[e] + (from * step[e]).max(to * step[e]));
            self.runs_from(axis + 1, index, low, high, visit);
        }
    }

    /// The number of cells that the source touches.
    pub fn count(&self) -> usize {
        let mut count = 0;
        self.for_each_run(|_, run| count += run.len());
        count
    }
}
