//! Moves data between an array and polynomials on cubic cells, one axis at a time.
//!
//! Spreading projects each line of the array onto a line of cells, adds those into a plane of
//! cells, and the planes into the tree. Gathering runs the same steps backwards.

use std::ops::Range;

use super::geometry::Data;
use super::layout::Layout;
use super::stencil::{Lagrange, Link, Profile, Stencil};
use crate::error::try_filled;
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
    layout: Layout<DIM>,
    /// For every axis but the last. The first holds the tree's cells.
    layers: Vec<Layers>,
}

impl<const DIM: usize> Transfer<DIM> {
    /// The transfer, and the tree in the lattice's frame that it leads to.
    pub fn new(layout: Layout<DIM>) -> Result<(Self, Tree<DIM>), Error> {
        let (count, row) = (layout.count(), layout.cells[DIM - 1]);
        let mut indices = try_filled([0i64; DIM], count)?;
        let (mut starts, mut slots) = (vec![0; layout.cells[0] + 1], try_filled(0, count)?);
        let mut next = 0;
        layout.for_each_run(|mut index, run| {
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
            let mut slots = try_filled(0, layout.cells[1] * row)?;
            slots.iter_mut().enumerate().for_each(|(cell, slot)| *slot = cell % row);
            layers.push(Layers { starts: (0..=layout.cells[1]).map(|y| y * row).collect(), slots });
        }
        let tree = Tree::uniform(layout.start.map(|t| -t * layout.side), layout.side, &indices)?;
        Ok((Self { layout, layers }, tree))
    }

    pub fn layout(&self) -> &Layout<DIM> {
        &self.layout
    }

    /// The L² projection of the array's source onto the cells.
    pub fn spread(&self, values: &[f64], threads: usize) -> Result<Vec<f64>, Error> {
        let (layout, starts) = (&self.layout, &self.layers[0].starts);
        let width = modes::count::<DIM>(layout.degree);
        let profile = match layout.data {
            Data::Averages => Profile::Interval,
            Data::Samples => Profile::Lagrange,
        };
        let mut coefficients = try_filled(0.0, self.layers[0].slots.len() * width)?;
        let parts =
            split(&mut coefficients, layout.cells[0], |layer| starts[layer] * width, threads);
        run_all(parts, |(layers, part)| {
            let mut passes = self.passes(profile, layout.degree)?;
            self.spread_axis(&mut passes, values, layout.start, layers, part);
            let volume: f64 = (0..DIM).map(|d| layout.steps[d][d]).product();
            part.iter_mut().for_each(|coefficient| *coefficient *= volume);
            Ok(())
        })?;
        Ok(coefficients)
    }

    /// Fills the array with a potential, or with its derivative along an axis of the tree.
    pub fn gather(
        &self,
        potential: &[f64],
        derivative: Option<usize>,
        values: &mut [f64],
        threads: usize,
    ) -> Result<(), Error> {
        let layout = &self.layout;
        let profile = match layout.data {
            Data::Averages => Profile::Interval,
            Data::Samples => Profile::Point,
        };
        let stride = values.len() / layout.shape[0];
        run_all(
            split(values, layout.shape[0], |entry| entry * stride, threads),
            |(entries, part)| {
                let mut passes = self.passes(profile, layout.degree + 2)?;
                if let Some(axis) = derivative {
                    passes[axis].stencil.differentiate(layout.side);
                }
                part.fill(0.0);
                self.gather_axis(&mut passes, potential, layout.start, entries, part);
                Ok(())
            },
        )
    }

    fn passes(&self, profile: Profile, degree: usize) -> Result<Vec<Pass>, Error> {
        let pass = |axis| {
            let mut stencil = Stencil::new(&self.layout, axis, profile, degree);
            let blocks = Blocks::new(DIM - 1 - axis, degree);
            let inner_cells: usize = self.layout.cells[axis + 1..].iter().product();
            let inner = try_filled(0.0, inner_cells * blocks.inner_width)?;
            let shifts = axis == DIM - 1 && profile == Profile::Lagrange && self.layout.staggered;
            if shifts {
                stencil.cross_all_cells();
            }
            let shift = shifts.then(|| Lagrange::new(self.layout.reach));
            Ok(Pass { axis, stencil, blocks, inner, shift })
        };
        (0..DIM).map(pass).collect()
    }

    fn moved(&self, offset: [f64; DIM], axis: usize, position: f64) -> [f64; DIM] {
        std::array::from_fn(|e| offset[e] + position * self.layout.steps[axis][e])
    }

    /// Adds a block of the array to `target`, which holds the given layers of cells.
    fn spread_axis(
        &self,
        passes: &mut [Pass],
        values: &[f64],
        offset: [f64; DIM],
        layers: Range<usize>,
        target: &mut [f64],
    ) {
        let [pass, later @ ..] = passes else { return };
        let axis = pass.axis;
        if later.is_empty() {
            return pass.spread_line(values, offset[axis], self.layout.steps[axis][axis], target);
        }
        let Pass { stencil, blocks, inner, .. } = pass;
        let Layers { starts, slots } = &self.layers[axis];
        let stride = values.len() / self.layout.shape[axis];
        for group in stencil.links(offset[axis]).chunk_by(same_line) {
            let mut links = group.iter().filter(|link| layers.contains(&link.cell)).peekable();
            let Some(first) = links.peek() else { continue };
            let block = &values[first.entry * stride..][..stride];
            let offset = self.moved(offset, axis, first.position);
            inner.fill(0.0);
            self.spread_axis(later, block, offset, 0..self.layout.cells[axis + 1], inner);
            for link in links {
                let cells = starts[link.cell]..starts[link.cell + 1];
                let layer = &mut target[(cells.start - starts[layers.start]) * blocks.width()..];
                blocks.spread(link, inner, &slots[cells], layer);
            }
        }
    }

    /// Adds the polynomials in `source` to `values`, which holds the given entries of an axis.
    fn gather_axis(
        &self,
        passes: &mut [Pass],
        source: &[f64],
        offset: [f64; DIM],
        entries: Range<usize>,
        values: &mut [f64],
    ) {
        let [pass, later @ ..] = passes else { return };
        let axis = pass.axis;
        if later.is_empty() {
            return pass.gather_line(source, offset[axis], values);
        }
        let Pass { stencil, blocks, inner, .. } = pass;
        let Layers { starts, slots } = &self.layers[axis];
        let stride = values.len() / entries.len();
        let groups = stencil.links(offset[axis]).chunk_by(same_line);
        for group in groups.filter(|group| entries.contains(&group[0].entry)) {
            inner.fill(0.0);
            for link in group {
                let cells = starts[link.cell]..starts[link.cell + 1];
                blocks.gather(link, &source[cells.start * blocks.width()..], &slots[cells], inner);
            }
            let block = &mut values[(group[0].entry - entries.start) * stride..][..stride];
            let offset = self.moved(offset, axis, group[0].position);
            self.gather_axis(later, inner, offset, 0..self.layout.shape[axis + 1], block);
        }
    }
}

fn same_line(a: &Link, b: &Link) -> bool {
    a.entry == b.entry && a.position == b.position
}

/// One thread's state for one axis.
struct Pass {
    axis: usize,
    stencil: Stencil,
    blocks: Blocks,
    /// The polynomials of one line or plane of the array, in the later axes; on the last axis,
    /// the shifted samples.
    inner: Vec<f64>,
    /// Staggered lines of samples move onto one common line, whose weights are computed once.
    shift: Option<Lagrange>,
}

impl Pass {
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

    fn gather_line(&mut self, source: &[f64], offset: f64, values: &mut [f64]) {
        let width = self.blocks.width();
        for link in self.stencil.links(offset) {
            let cell = &source[link.cell * width..][..width];
            values[link.entry] += cell.iter().zip(&link.weights).map(|(c, w)| c * w).sum::<f64>();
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

    fn load(&mut self, link: &Link) {
        self.weights.clear();
        self.weights.extend(self.own_degrees.iter().map(|&k| link.weights[k]));
    }

    fn spread(&mut self, link: &Link, inner: &[f64], slots: &[usize], layer: &mut [f64]) {
        self.load(link);
        for (cell, slot) in layer.chunks_exact_mut(self.width()).zip(slots) {
            let (inner, mut at) = (&inner[slot * self.inner_width..], 0);
            for &len in &self.lengths {
                add_products(&mut cell[at..at + len], &self.weights[at..], inner);
                at += len;
            }
        }
    }

    fn gather(&mut self, link: &Link, layer: &[f64], slots: &[usize], inner: &mut [f64]) {
        self.load(link);
        for (cell, slot) in layer.chunks_exact(self.width()).zip(slots) {
            let (inner, mut at) = (&mut inner[slot * self.inner_width..], 0);
            for &len in &self.lengths {
                add_products(&mut inner[..len], &self.weights[at..], &cell[at..]);
                at += len;
            }
        }
    }
}

#[inline]
fn add_products(sums: &mut [f64], a: &[f64], b: &[f64]) {
    sums.iter_mut().zip(a).zip(b).for_each(|((sum, a), b)| *sum += a * b);
}

/// Cuts `count` items, which begin at `start(item)` in `data`, into one run for each thread.
fn split(
    mut data: &mut [f64],
    count: usize,
    start: impl Fn(usize) -> usize,
    threads: usize,
) -> Vec<(Range<usize>, &mut [f64])> {
    let parts = threads.min(count);
    let cut = |part: usize| {
        let items = part * count / parts..(part + 1) * count / parts;
        let (head, tail) =
            std::mem::take(&mut data).split_at_mut(start(items.end) - start(items.start));
        data = tail;
        (items, head)
    };
    (0..parts).map(cut).collect()
}

fn run_all<T: Send>(
    parts: Vec<T>,
    work: impl Fn(T) -> Result<(), Error> + Send + Sync,
) -> Result<(), Error> {
    #[cfg(feature = "rayon")]
    if parts.len() > 1 {
        use rayon::prelude::*;
        return parts.into_par_iter().try_for_each(work);
    }
    parts.into_iter().try_for_each(work)
}
