//! The moments of every node, from those of its children.
//!
//! As in the solver, one matrix takes the fold of the children to their parent, for a panel of
//! parents at once. But the walk goes depth first, so that only the nodes that keep moments need room.

use super::hierarchy::Kept;
use super::moments::{MomentBasis, kind};
use super::{Scaled, Tables};
use crate::basis::mirror::{self, sign};
use crate::integrals::shape::Shape;
use crate::numeric::{Dense, Kernel, LANES, Row, Sparse};
use crate::tree::topology::{Family, Node};
use crate::{Error, cancel};
use std::array::from_fn;

/// From the fold of the children's coefficients, and from that of their moments.
pub(super) struct Upward([Sparse; 2]);

impl Upward {
    pub fn new(kernel: Kernel, moments: &MomentBasis, shape: &Shape) -> Self {
        // Right-angled children are mirror images of the first.
        let children = 1 << shape.dim;
        let distinct = if shape.sheared { children } else { 1 };
        let shifts: Vec<Dense> = (0..distinct).map(|slot| moments.shift(shape, slot)).collect();
        let from_modes = Vec::from_iter(shifts.iter().map(|s| s.times(kernel, &moments.of_modes)));
        let [own, modes] = &moments.kinds;
        Self([(&from_modes, modes), (&shifts, own)].map(|(shifts, kinds)| {
            let parts = mirror::folded(kinds, children - 1);
            let labels: Vec<usize> = parts.into_iter().map(|part| kind(shape, part)).collect();
            Sparse::new(kernel, own, &labels, |i, column| {
                let (part, j) = (column / kinds.len(), column % kinds.len());
                let signed = |(slot, shift): (usize, &Dense)| sign(slot & part) * shift[i][j];
                shifts.iter().enumerate().map(signed).sum::<f64>() / distinct as f64
            })
        }))
    }

    /// The sums, the cells of a panel of families, and such a panel's nodes at each depth.
    pub fn scratch_len(&self, depth: usize) -> usize {
        let [from_cells, from_nodes] = &self.0;
        LANES * (from_nodes.height() + from_cells.width() + (depth - 1) * from_nodes.width())
    }
}

/// Fills every block of `moments`.
pub(super) fn run(
    plan: &Tables,
    families: &[Family],
    source: Scaled,
    [moments, scratch]: [&mut [f64]; 2],
) -> Result<(), Error> {
    let (sums, rest) = scratch.as_chunks_mut().0.split_at_mut(plan.moments.len());
    let (cells, levels) = rest.split_at_mut(plan.upward.0[0].width());
    let mut pass = Ascent { plan, families, source, moments, sums, cells };
    pass.gather(&[0], levels)?;
    pass.keep([(plan.hierarchy.top, (1 << plan.modes.dim) - 1)].into_iter());
    Ok(())
}

struct Ascent<'a> {
    plan: &'a Tables,
    families: &'a [Family],
    source: Scaled<'a>,
    moments: &'a mut [f64],
    sums: &'a mut [Row],
    cells: &'a mut [Row],
}

impl Ascent<'_> {
    /// Leaves the moments of `groups` in the lanes of `self.sums`.
    fn gather(&mut self, groups: &[usize], levels: &mut [Row]) -> Result<(), Error> {
        cancel::check()?;
        let Tables { upward: Upward([from_cells, from_nodes]), hierarchy, kernel, .. } = self.plan;
        let (slots, len, modes) =
            (1 << self.plan.modes.dim, self.sums.len(), self.plan.modes.len());
        // Each child, with its parent's lane and its slot.
        let [mut inner, mut leaves] = [[(0, 0, 0); 8 * LANES]; 2];
        let (mut inner_len, mut leaves_len) = (0, 0);
        for (lane, slot) in (0..groups.len() * slots).map(|i| (i / slots, i % slots)) {
            let (list, len, number) = match self.families[groups[lane]][slot].node() {
                Node::Empty => continue,
                Node::Group(group) => (&mut inner, &mut inner_len, group),
                Node::Leaf(cell) => (&mut leaves, &mut leaves_len, cell),
            };
            (list[*len], *len) = ((number, lane, slot), *len + 1);
        }
        if inner_len > 0 {
            let (nodes, deeper) = levels.split_at_mut(from_nodes.width());
            nodes.fill(Row::default());
            for batch in inner[..inner_len].chunks(LANES) {
                let below: [usize; LANES] = from_fn(|i| batch.get(i).map_or(0, |child| child.0));
                self.gather(&below[..batch.len()], deeper)?;
                for (i, &(_, lane, slot)) in batch.iter().enumerate() {
                    let rows = nodes[slot * len..].iter_mut().zip(&*self.sums);
                    rows.for_each(|(row, sums)| row[lane] = sums[i]);
                }
                self.keep(
                    batch.iter().map(|&(_, lane, slot)| (hierarchy.kept[groups[lane]], slot)),
                );
            }
            kernel.fold(nodes, slots);
            from_nodes.multiply(nodes, self.sums, false);
        }
        if leaves_len > 0 || inner_len == 0 {
            self.cells.fill(Row::default());
            for &(cell, lane, slot) in &leaves[..leaves_len] {
                let rows = self.cells[slot * modes..][..modes].iter_mut().enumerate();
                rows.for_each(|(mode, row)| row[lane] = self.source.get(cell, mode));
            }
            kernel.fold(self.cells, slots);
            from_cells.multiply(self.cells, self.sums, inner_len > 0);
        }
        Ok(())
    }

    /// Stores those lanes of the sums that are kept, given each one's block and slot.
    fn keep(&mut self, homes: impl Iterator<Item = (Kept, usize)>) {
        let mut radii = None;
        for (lane, (home, slot)) in homes.enumerate().filter(|(_, (home, slot))| home.has(*slot)) {
            let radii = radii.get_or_insert_with(|| {
                self.plan.truncations[0].radii_squared(&self.plan.moments, self.sums)
            });
            let block = &mut self.moments[home.block..][..home.block_len(self.sums.len())];
            let (rows, padding) = block.split_at_mut((self.sums.len() + 1) * home.stride());
            padding.fill(0.0);
            let before = (0..slot).filter(|&other| home.has(other)).count();
            let places = rows[before..].iter_mut().step_by(home.stride());
            places
                .zip([&*radii].into_iter().chain(&*self.sums))
                .for_each(|(to, row)| *to = row[lane]);
        }
    }
}
