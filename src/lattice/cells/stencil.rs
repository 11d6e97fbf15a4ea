//! The weights between one line of a lattice and the Legendre modes of one line of cells.

use std::ops::Range;

use super::placement::Placement;
use crate::Degree;
use crate::basis::legendre::{self, Gauss};
use crate::lattice::Data;
use crate::lattice::lagrange::Lagrange;
use crate::numeric::norm;

/// The modes of a source along one axis.
const MODES: usize = Degree::LIMIT + 1;

/// One entry's weights in one cell.
#[derive(Clone)]
pub(super) struct Coupling {
    pub entry: usize,
    /// Where along the line the weights act, which offsets the later axes of a sheared lattice.
    pub position: f64,
    pub cell: usize,
    /// The integrals of the entry's function times each basis function, with entries as the unit of length.
    pub weights: [f64; MODES],
}

pub(super) struct Stencil {
    data: Data,
    entries: usize,
    cells: usize,
    step: f64,
    modes: usize,
    reach: usize,
    /// For an axis that offsets later ones, its full length in cells.
    slant: Option<f64>,
    /// `rules[n]` has `n + 1` nodes.
    rules: Vec<Gauss>,
    offset: Option<f64>,
    links: Vec<Coupling>,
}

impl Stencil {
    pub fn new<const DIM: usize>(placement: &Placement<DIM>, axis: usize) -> Self {
        let step = &placement.steps[axis][axis..];
        Self {
            data: placement.data,
            entries: placement.shape[axis],
            cells: placement.cells[axis],
            step: step[0],
            modes: placement.degree + 1,
            reach: placement.reach,
            slant: step[1..].iter().any(|&x| x != 0.0).then(|| norm(step)),
            rules: (1..=placement.reach + placement.degree / 2 + 1).map(Gauss::new).collect(),
            offset: None,
            links: Vec::new(),
        }
    }

    /// Makes the line long enough to cross all cells from offset 0.
    pub fn cross_all_cells(&mut self) {
        self.entries = (self.cells as f64 / self.step) as usize + 1;
    }

    /// The links of a line that starts at `offset`, ordered by entry and then by position.
    pub fn links(&mut self, offset: f64) -> &[Coupling] {
        if self.offset != Some(offset) {
            self.offset = Some(offset);
            let line = Line { offset, step: self.step, cells: self.cells };
            self.links.clear();
            match (self.data, self.slant) {
                (Data::Samples, _) => self.add_interpolation(line),
                (Data::Averages, None) => self.add_intervals(line),
                (Data::Averages, Some(slant)) => self.add_slanted_intervals(line, slant),
            }
        }
        &self.links
    }

    fn add_intervals(&mut self, line: Line) {
        // The integral of basis function k > 0 is a combination of its two neighbours.
        let factor = |k: usize| 0.5 / line.step / ((4 * k * k - 1) as f64).sqrt();
        let factors: [f64; MODES] = std::array::from_fn(|k| factor(k + 1));
        let mut low = [0.0; MODES + 1];
        let mut previous = None;
        for entry in 0..self.entries {
            let position = entry as f64;
            for (cell, piece) in line.pieces(position) {
                if previous != Some(cell) {
                    low = line.basis(piece.start, cell);
                }
                let high: [f64; MODES + 1] = line.basis(piece.end, cell);
                let rise = |k: usize| high[k] - low[k];
                let weights = std::array::from_fn(|k| match k {
                    0 => piece.end - piece.start,
                    _ => rise(k + 1) * factors[k] - rise(k - 1) * factors[k - 1],
                });
                self.links.push(Coupling { entry, position, cell, weights });
                (low, previous) = (high, Some(cell));
            }
        }
    }

    /// The later axes move with the position, so each Gauss node stands for a line of its own.
    fn add_slanted_intervals(&mut self, line: Line, slant: f64) {
        for entry in 0..self.entries {
            for (cell, piece) in line.pieces(entry as f64) {
                let parts = ((piece.end - piece.start) * slant).ceil();
                let width = (piece.end - piece.start) / parts;
                let nodes = ((self.modes / 2) as f64 * (width * slant).sqrt()).round() as usize;
                let rule = &self.rules[nodes.max(1).min(self.rules.len() - 1)];
                for part in 0..parts as usize {
                    self.links.extend(rule.iter().map(|(node, weight)| {
                        let position = piece.start + width * (part as f64 + (node + 1.0) / 2.0);
                        line.point(entry, position, cell, weight * width)
                    }));
                }
            }
        }
    }

    fn add_interpolation(&mut self, line: Line) {
        let (reach, taps) = (self.reach as f64, 2 * self.reach);
        let mut firsts = Vec::with_capacity(self.entries);
        for entry in 0..self.entries {
            let position = entry as f64;
            let cells = line.cell(position - reach)..=line.cell(position + reach);
            firsts.push(self.links.len());
            let weights = [0.0; MODES];
            self.links.extend(cells.map(|cell| Coupling { entry, position, cell, weights }));
        }
        // Between two samples and within one cell the integrand is a polynomial: the rule is exact.
        let rule = &self.rules[self.rules.len() - 1];
        let lagrange = Lagrange::new(self.reach);
        for newest in 0..self.entries + taps - 1 {
            let left = newest as f64 - reach;
            for (cell, piece) in line.pieces(left) {
                let width = piece.end - piece.start;
                for (node, weight) in rule.iter() {
                    let position = piece.start + width * (node + 1.0) / 2.0;
                    let basis = line.point(0, position, cell, weight * width).weights;
                    let shares = lagrange.weights(position - left);
                    for entry in (newest + 1).saturating_sub(taps)..self.entries.min(newest + 1) {
                        let (first, share) = (firsts[entry], shares[entry + taps - 1 - newest]);
                        let link = first + cell - self.links[first].cell;
                        let sums = self.links[link].weights.iter_mut();
                        sums.zip(basis).for_each(|(sum, value)| *sum += share * value);
                    }
                }
            }
        }
    }
}

/// A lattice line laid over cells: position `p` is at `offset + step·p`.
#[derive(Clone, Copy)]
struct Line {
    offset: f64,
    step: f64,
    cells: usize,
}

impl Line {
    fn cell(self, position: f64) -> usize {
        ((self.offset + self.step * position) as usize).min(self.cells - 1)
    }

    /// The non-empty parts into which the cells cut `[left, left + 1]`.
    fn pieces(self, left: f64) -> impl Iterator<Item = (usize, Range<f64>)> {
        let (first, last) = (self.cell(left), self.cell(left + 1.0));
        let face = move |cell: usize| (cell as f64 - self.offset) / self.step;
        (first..=last)
            .map(move |cell| {
                let start = if cell == first { left } else { face(cell) };
                (cell, start..if cell == last { left + 1.0 } else { face(cell + 1) })
            })
            .filter(|(_, piece)| !piece.is_empty())
    }

    #[inline]
    fn basis<const N: usize>(self, position: f64, cell: usize) -> [f64; N] {
        let mut values = [0.0; N];
        legendre::values(
            2.0 * (self.offset + self.step * position - cell as f64) - 1.0,
            &mut values,
        );
        values
    }

    fn point(self, entry: usize, position: f64, cell: usize, mass: f64) -> Coupling {
        Coupling {
            entry,
            position,
            cell,
            weights: self.basis(position, cell).map(|value| mass * value),
        }
    }
}
