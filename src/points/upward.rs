//! The moments of every node, from those of its children.
//!
//! The children are mirror images of one another, and every moment is even or odd in each axis.
//! Sums and differences over the children therefore let one matrix product serve all of them.

use super::Plan;
use super::harmonics::Harmonics;
use super::hierarchy::Family;
use crate::boxes::monomials::Monomials;
use crate::boxes::real::{Pack, Real};
use crate::mirror::parity;
use crate::tree::topology::Node;
use pulp::{Simd, WithSimd};

/// One number for each child, or for each parity.
type Row = [f64; 8];

/// What one coefficient or moment of the children adds to the parent.
struct Column {
    parity: usize,
    /// The rows from the first that is not zero.
    first: usize,
    rows: Vec<Row>,
}

pub(super) struct Upward {
    /// Where each moment is among the sums: a row, and its parity as the lane.
    places: Vec<(usize, usize)>,
    rows: usize,
    from_cells: Vec<Column>,
    from_nodes: Vec<Column>,
}

impl Upward {
    pub fn new(
        harmonics: &Harmonics,
        modes: Monomials,
        cell_moments: &[Vec<(usize, f64)>],
    ) -> Self {
        let components = &harmonics.components;
        let mut by_degree: Vec<_> = (0..components.len()).collect();
        by_degree.sort_by_key(|&i| components[i].n);
        let (mut places, mut counts) = (vec![(0, 0); components.len()], [0; 8]);
        for i in by_degree {
            let lane = components[i].parity;
            places[i] = (counts[lane], lane);
            counts[lane] += 1;
        }
        let rows = counts.into_iter().fold(0, usize::max);
        let column = |parity: usize, shares: &[f64]| {
            let mut rows = vec![[0.0; 8]; rows];
            places.iter().zip(shares).for_each(|(&(row, lane), &share)| rows[row][lane] = share);
            let first = rows.iter().take_while(|row| **row == [0.0; 8]).count();
            Column { parity, first, rows: rows[first..].to_vec() }
        };
        let nodes = harmonics.child_to_parent();
        let mut cells = vec![vec![0.0; components.len()]; modes.len()];
        for (shares, moments) in nodes.iter().zip(cell_moments) {
            for &(mode, moment) in moments {
                cells[mode].iter_mut().zip(shares).for_each(|(sum, share)| *sum += moment * share);
            }
        }
        let from_cells = modes.exponents().zip(&cells).map(|(m, s)| column(parity(m), s)).collect();
        let from_nodes = components.iter().zip(&nodes).map(|(c, s)| column(c.parity, s)).collect();
        Self { places, rows, from_cells, from_nodes }
    }
}

/// The sums, the cells of one family, and the nodes of one family at each depth.
pub(super) fn scratch_len(plan: &Plan) -> usize {
    8 * (plan.upward.rows + plan.modes.len() + (plan.hierarchy.depth + 1) * plan.harmonics.len())
}

/// Fills every block of `moments`.
pub(super) fn run(plan: &Plan, source: &[f64], moments: &mut [f64], scratch: &mut [f64]) {
    let (sums, rest) = scratch.as_chunks_mut().0.split_at_mut(plan.upward.rows);
    let (cells, levels) = rest.split_at_mut(plan.modes.len());
    Pass { plan, source, moments, sums, cells }.gather(&plan.hierarchy.top, levels);
}

struct Pass<'a> {
    plan: &'a Plan,
    source: &'a [f64],
    moments: &'a mut [f64],
    sums: &'a mut [Row],
    cells: &'a mut [Row],
}

impl Pass<'_> {
    /// Leaves the moments of the family's parent in `self.sums`.
    fn gather(&mut self, family: &Family, levels: &mut [Row]) {
        let Plan { upward, harmonics, hierarchy, arch, .. } = self.plan;
        let (nodes, deeper) = levels.split_at_mut(harmonics.len());
        let (mut has_nodes, mut has_cells) = (false, false);
        for (slot, child) in family.children.iter().enumerate() {
            if let Node::Group(group) = child.node() {
                if !std::mem::replace(&mut has_nodes, true) {
                    nodes.fill([0.0; 8]);
                }
                self.gather(&hierarchy.families[group], deeper);
                for (moment, &(row, lane)) in nodes.iter_mut().zip(&upward.places) {
                    moment[slot] = self.sums[row][lane];
                }
            }
        }
        for (slot, child) in family.children.iter().enumerate() {
            if let Node::Leaf(cell) = child.node() {
                if !std::mem::replace(&mut has_cells, true) {
                    self.cells.fill([0.0; 8]);
                }
                let coefficients = &self.source[cell * self.cells.len()..];
                self.cells.iter_mut().zip(coefficients).for_each(|(row, &c)| row[slot] = c);
            }
        }
        if family.kept != 0 {
            self.keep(family, nodes);
        }
        self.sums.fill([0.0; 8]);
        for (present, columns, children) in [
            (has_nodes, &upward.from_nodes, &*nodes),
            (has_cells, &upward.from_cells, &*self.cells),
        ] {
            if present {
                arch.dispatch(Translation { columns, children, sums: self.sums });
            }
        }
    }

    fn keep(&mut self, family: &Family, nodes: &[Row]) {
        let (plan, stride) = (self.plan, family.stride());
        let block = &mut self.moments[family.block..][..family.block_len(nodes.len())];
        let radii = plan.truncation.radii_squared(&plan.harmonics, nodes);
        let (rows, padding) = block.split_at_mut((nodes.len() + 1) * stride);
        padding.fill(0.0);
        let mut slots = (0..8).filter(|slot| family.kept >> slot & 1 == 1);
        let slots = [(); 8].map(|()| slots.next().unwrap_or(0));
        for (kept, row) in rows.chunks_exact_mut(stride).zip([&radii].into_iter().chain(nodes)) {
            kept.iter_mut().zip(slots).for_each(|(kept, slot)| *kept = row[slot % 8]);
        }
    }
}

/// Adds what the children's coefficients or moments give to the parent's sums.
struct Translation<'a> {
    columns: &'a [Column],
    children: &'a [Row],
    sums: &'a mut [Row],
}

impl WithSimd for Translation<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (column, &children) in self.columns.iter().zip(self.children) {
            let folded = fold(fold(fold(children)));
            let mut factors = [0.0; 8];
            for (lane, factor) in factors.iter_mut().enumerate() {
                *factor = folded[(lane ^ column.parity) % 8];
            }
            for first in (0..8 / Pack::<S>::LANES).map(|pack| pack * Pack::<S>::LANES) {
                let factors = Pack::load(simd, &factors[first..]);
                for (sums, shares) in self.sums[column.first..].iter_mut().zip(&column.rows) {
                    let sums = &mut sums[first..][..Pack::<S>::LANES];
                    let sum =
                        Pack::load(simd, &shares[first..]).mul_add(factors, Pack::load(simd, sums));
                    sums.copy_from_slice(sum.lanes());
                }
            }
        }
    }
}

/// Sums and differences along the first axis, which then becomes the last.
#[inline(always)]
fn fold([a, b, c, d, e, f, g, h]: Row) -> Row {
    [a + b, c + d, e + f, g + h, a - b, c - d, e - f, g - h]
}
