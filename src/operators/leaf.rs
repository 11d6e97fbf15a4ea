//! The leaves of a plan: single cells, or at low degree whole blocks of cells.
//!
//! A block is stored as the fold of its octants, so that each of its numbers has a parity, and the
//! passes treat it like one cell with many modes.

use super::harmonics::Harmonics;
use super::interaction::log_shift;
use crate::basis::mirror::{self, bit, flatten, unflatten};
use crate::basis::monomials::padded;
use crate::basis::space::Space;
use crate::modes;
use crate::numeric::{Dense, Kernel, Row};
use std::array::from_fn;

/// A cube of `2^height` cells per axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Block<const DIM: usize> {
    pub height: usize,
}

/// What the passes read and write for the children of a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Children<const DIM: usize> {
    /// Their multipole and local expansions.
    Expansions,
    /// The leaves' own numbers, which at low degree are fewer.
    Leaves(Block<DIM>),
    /// The coefficients of a cell that stands in for the group of its halves.
    Unsplit,
}

impl<const DIM: usize> Children<DIM> {
    pub(super) fn block(self) -> Option<Block<DIM>> {
        match self {
            Self::Expansions => None,
            Self::Leaves(block) => Some(block),
            Self::Unsplit => Some(Block::CELL),
        }
    }
}

impl<const DIM: usize> Block<DIM> {
    pub const CELL: Self = Self { height: 0 };

    pub fn side(self) -> usize {
        1 << self.height
    }

    pub fn cells(self) -> usize {
        1 << (DIM * self.height)
    }

    /// The parts of the fold.
    pub fn images(self) -> usize {
        self.cells().min(1 << DIM)
    }

    /// Where a cell lies. They go octant by octant, and mirror images in the same order.
    pub fn position(self, cell: usize) -> [usize; DIM] {
        let (half, per_image) = (self.side() / 2, self.cells() / self.images());
        let outward = unflatten::<DIM>(cell % per_image, half.max(1));
        from_fn(|a| {
            if bit(cell / per_image, a) == 0 { half + outward[a] } else { half - 1 - outward[a] }
        })
    }

    pub fn parities(self, space: &Space<DIM>) -> Vec<usize> {
        mirror::folded(&space.parities.repeat(self.cells() / self.images()), self.images() - 1)
    }

    /// Where each of its numbers in one space goes in another, if axis `a` becomes `axes[a]`.
    pub(super) fn renumbered(
        self,
        [space, turned]: [&Space<DIM>; 2],
        axes: [usize; DIM],
    ) -> Vec<usize> {
        let (half, per_image) = ((self.side() / 2).max(1), self.cells() / self.images());
        let moved = |index: [usize; DIM]| {
            let mut moved = index;
            (0..DIM).for_each(|a| moved[axes[a]] = index[a]);
            moved
        };
        let number = |t: usize| {
            let (cell, mode) = (t / space.len(), space.modes[t % space.len()]);
            let within = flatten(moved(unflatten(cell % per_image, half)), half);
            let slot = modes::index::<3>(padded(&moved(space.derivative(t % space.len()))));
            let mode = turned.range(slot..slot).start + modes::index(moved(mode));
            (mirror::permuted(cell / per_image, axes) * per_image + within) * space.len() + mode
        };
        (0..self.cells() * space.len()).map(number).collect()
    }

    /// Entry `[i][t]`: the number `t` of the block, before the fold, for the harmonic `i`.
    pub(super) fn seeing(self, harmonics: &Harmonics<DIM>, space: &Space<DIM>) -> Dense {
        let radius = 1.0 / self.side() as f64;
        let centre = |cell| self.position(cell).map(|i| (2 * i + 1) as f64 * radius - 1.0);
        let cells: Vec<Dense> = (0..self.cells() / self.images())
            .map(|cell| harmonics.seen_by(space, centre(cell), radius))
            .collect();
        let parities = self.parities(space);
        Dense::from_fn(harmonics.len(), parities.len(), |i, t| {
            let entry = cells[t / space.len() % cells.len()][i][t % space.len()];
            if harmonics.parities[i] == parities[t] { entry } else { 0.0 }
        })
    }

    /// For each class, the interaction of a block of side 1 with that neighbour.
    pub(super) fn interactions(
        self,
        kernel: Kernel,
        target: &Space<DIM>,
        source: &Space<DIM>,
    ) -> Vec<Dense> {
        let (side, cells) = (self.side(), self.cells());
        let offsets = (0..cells << DIM).map(|flat| unflatten(flat, 2 * side).map(|o| o as i32));
        let by_offset: Vec<_> = offsets.map(|o| target.interaction(source, o)).collect();
        if side == 1 {
            let class = |class| by_offset[flatten::<DIM>(from_fn(|a| bit(class, a)), 2)].clone();
            return (0..1 << DIM).map(class).collect();
        }
        let positions: Vec<_> = (0..cells).map(|cell| self.position(cell)).collect();
        let (height, width) = (cells * target.len(), cells * source.len());
        let log_term = if target.slots.has(0) { log_shift::<DIM>(side as f64) } else { 0.0 };
        let factor = 1.0 / ((side * self.images()) as f64).powi(2);
        let mut fold = |input: &mut [Row], output: &mut [Row]| {
            kernel.fold(input, self.images());
            output.copy_from_slice(input);
        };
        let interaction = |class: usize| {
            let entry = |row: usize, column: usize| {
                let (to, t) = (positions[row / target.len()], row % target.len());
                let (from, s) = (positions[column / source.len()], column % source.len());
                let from: [usize; DIM] = from_fn(|a| from[a] + side * bit(class, a));
                let behind = mirror::axes_where::<DIM>(|a| from[a] < to[a]);
                let offset = flatten::<DIM>(from_fn(|a| from[a].abs_diff(to[a])), 2 * side);
                let sign = mirror::sign(behind & (target.parities[t] ^ source.parities[s]));
                factor * (sign * by_offset[offset][t][s] + if t + s == 0 { log_term } else { 0.0 })
            };
            let half = Dense::from_fn(height, width, entry).mapped(height, &mut fold);
            half.transposed().mapped(width, &mut fold).transposed()
        };
        (0..1 << DIM).map(interaction).collect()
    }
}
