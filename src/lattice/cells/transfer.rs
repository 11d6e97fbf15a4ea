//! Projects an array onto polynomials on cubic cells, one axis at a time: each line of the array
//! onto a line of cells, those into a plane of cells, and the planes into the tree.

use super::placement::Placement;
use super::stencil::{Coupling, Stencil};
use crate::base::memory::try_filled;
use crate::lattice::Data;
use crate::lattice::lagrange::Lagrange;
use crate::{Error, Tree, modes};

/// The cells that one axis fills, layer by layer.
#[derive(Clone, Debug)]
struct Layers {
    /// Where each layer starts among the cells, and where the last one ends.
    starts: Vec<usize>,
    /// Each cell's position within the bounding box of its layer.
    slots: Vec<usize>,
}

#[derive(Clone, Debug)]
pub(super) struct Transfer<const DIM: usize> {
    placement: Placement<DIM>,
    /// For every axis but the last. The first holds the tree's cells.
    layers: Vec<Layers>,
}

impl<const DIM: usize> Transfer<DIM> {
    /// The transfer, and the tree in the lattice's frame that it leads to.
    pub fn new(placement: Placement<DIM>) -> Result<(Self, Tree<DIM>), Error> {
        let (count, row) = (placement.count(), placement.cells[DIM - 1]);
        let mut indices = try_filled([0i64; DIM], count)?;
        let (mut starts, mut slots) = (vec![0; placement.cells[0] + 1], try_filled(0, count)?);
        let mut next = 0;
        placement.for_each_run(|mut index, run| {
            let line = if DIM == 3 { index[1] } else { 0 };
            for cell in run {
                index[DIM - 1] = cell;
                (indices[next], slots[next]) = (index.map(|i| i as i64), line * row + cell);
                next += 1;
            }
            starts[index[0] + 1] = next;
        });
        (1..starts.len()).for_each(|layer| starts[layer] = starts[layer].max(starts[layer - 1]));
        let mut layers = vec![Layers { starts, slots }];
        if DIM == 3 {
            let mut slots = try_filled(0, placement.cells[1] * row)?;
            slots.iter_mut().enumerate().for_each(|(cell, slot)| *slot = cell % row);
            layers.push(Layers {
                starts: (0..=placement.cells[1]).map(|y| y * row).collect(),
                slots,
            });
        }
        let tree =
            Tree::uniform(placement.start.map(|t| -t * placement.side), placement.side, &indices)?;
        Ok((Self { placement, layers }, tree))
    }

    /// The L² projection of the array's source onto the cells.
    pub fn spread(&self, values: &[f64]) -> Result<Vec<f64>, Error> {
        let placement = &self.placement;
        let width = modes::count::<DIM>(placement.degree);
        let mut coefficients = try_filled(0.0, self.layers[0].slots.len() * width)?;
        self.spread_axis(&mut self.passes()?, values, placement.start, &mut coefficients);
        let volume: f64 = (0..DIM).map(|d| placement.steps[d][d]).product();
        coefficients.iter_mut().for_each(|coefficient| *coefficient *= volume);
        Ok(coefficients)
    }

    fn passes(&self) -> Result<Vec<Sweep>, Error> {
        let pass = |axis| {
            let mut stencil = Stencil::new(&self.placement, axis);
            let blocks = Blocks::new(DIM - 1 - axis, self.placement.degree);
            let inner_cells: usize = self.placement.cells[axis + 1..].iter().product();
            let inner = try_filled(0.0, inner_cells * blocks.inner_width)?;
            let shifts =
                axis == DIM - 1 && self.placement.data == Data::Samples && self.placement.staggered;
            if shifts {
                stencil.cross_all_cells();
            }
            let shift = shifts.then(|| Lagrange::new(self.placement.reach));
            Ok(Sweep { axis, stencil, blocks, inner, shift })
        };
        (0..DIM).map(pass).collect()
    }

    fn moved(&self, offset: [f64; DIM], axis: usize, position: f64) -> [f64; DIM] {
        std::array::from_fn(|e| offset[e] + position * self.placement.steps[axis][e])
    }

    /// Adds a block of the array to the cells in `target`.
    fn spread_axis(
        &self,
        passes: &mut [Sweep],
        values: &[f64],
        offset: [f64; DIM],
        target: &mut [f64],
    ) {
        let [pass, later @ ..] = passes else { return };
        let axis = pass.axis;
        if later.is_empty() {
            return pass.spread_line(
                values,
                offset[axis],
                self.placement.steps[axis][axis],
                target,
            );
        }
        let Sweep { stencil, blocks, inner, .. } = pass;
        let Layers { starts, slots } = &self.layers[axis];
        let stride = values.len() / self.placement.shape[axis];
        for group in stencil.links(offset[axis]).chunk_by(same_line) {
            let block = &values[group[0].entry * stride..][..stride];
            inner.fill(0.0);
            self.spread_axis(later, block, self.moved(offset, axis, group[0].position), inner);
            for link in group {
                let cells = starts[link.cell]..starts[link.cell + 1];
                let layer = &mut target[cells.start * blocks.width()..];
                blocks.spread(link, inner, &slots[cells], layer);
            }
        }
    }
}

fn same_line(a: &Coupling, b: &Coupling) -> bool {
    a.entry == b.entry && a.position == b.position
}

/// The state of one axis.
struct Sweep {
    axis: usize,
    stencil: Stencil,
    blocks: Blocks,
    /// The polynomials of one line or plane of the array, in the later axes; on the last axis,
    /// the shifted samples.
    inner: Vec<f64>,
    /// Staggered lines of samples move onto one common line, whose weights are computed once.
    shift: Option<Lagrange>,
}

impl Sweep {
    fn spread_line(&mut self, values: &[f64], offset: f64, step: f64, target: &mut [f64]) {
        let (first, values, links) = match &self.shift {
            Some(lagrange) => {
                let first = lagrange.shift(values, offset / step, &mut self.inner);
                (first, &self.inner[..], self.stencil.links(0.0))
            }
            None => (0, values, self.stencil.links(offset)),
        };
        let width = self.blocks.width();
        for link in &links[links.partition_point(|link| link.entry < first)..] {
            let Some(value) = values.get(link.entry - first) else { break };
            let cell = &mut target[link.cell * width..][..width];
            cell.iter_mut().zip(&link.weights).for_each(|(sum, weight)| *sum += weight * value);
        }
    }
}

/// How modes factor into one axis and the later ones. In the crate's mode order, the modes of one
/// total degree run through a prefix of the later axes' modes.
struct Blocks {
    /// The number of modes of each total degree.
    lengths: Vec<usize>,
    /// Each mode's degree along this axis.
    own_degrees: Vec<usize>,
    inner_width: usize,
    weights: Vec<f64>,
}

impl Blocks {
    fn new(later_axes: usize, degree: usize) -> Self {
        let inner_degrees: Vec<usize> = match later_axes {
            0 => vec![0],
            1 => (0..=degree).collect(),
            _ => modes::up_to::<2>(degree).map(|[a, b]| a + b).collect(),
        };
        let block = |total: usize| inner_degrees.iter().filter_map(move |&k| total.checked_sub(k));
        Self {
            lengths: (0..=degree).map(|total| block(total).count()).collect(),
            own_degrees: (0..=degree).flat_map(block).collect(),
            inner_width: inner_degrees.len(),
            weights: Vec::new(),
        }
    }

    fn width(&self) -> usize {
        self.own_degrees.len()
    }

    fn spread(&mut self, link: &Coupling, inner: &[f64], slots: &[usize], layer: &mut [f64]) {
        self.weights.clear();
        self.weights.extend(self.own_degrees.iter().map(|&k| link.weights[k]));
        for (cell, slot) in layer.chunks_exact_mut(self.width()).zip(slots) {
            let (inner, mut at) = (&inner[slot * self.inner_width..], 0);
            for &len in &self.lengths {
                let terms = cell[at..at + len].iter_mut().zip(&self.weights[at..]).zip(inner);
                terms.for_each(|((sum, weight), value)| *sum += weight * value);
                at += len;
            }
        }
    }
}
