//! Finds the cells of a tree that overlap a block. Lengths are in sides of the smallest cells.

use super::axis::Fault;
use crate::basis::mirror;
use crate::tree::topology::{Node, Place};
use crate::{Error, Tree, cancel};
use std::array::from_fn;
use std::ops::Range;

/// A group's siblings wait at each of at most 60 depths.
const MOST_WAITING: usize = 7 * 60 + 1;
/// The cells that are handed out at a time.
const MOST_LEAVES: usize = 72;

#[derive(Clone, Copy)]
pub(super) struct Leaf<const DIM: usize> {
    pub number: usize,
    /// In the box.
    pub low: [i64; DIM],
    /// The logarithm of its side.
    pub height: usize,
}

pub(super) struct Search<const DIM: usize> {
    groups: [u32; MOST_WAITING],
    waiting: usize,
    visits: usize,
    leaves: [Leaf<DIM>; MOST_LEAVES],
}

impl<const DIM: usize> Search<DIM> {
    pub fn new() -> Self {
        let leaves = [Leaf { number: 0, low: [0; DIM], height: 0 }; MOST_LEAVES];
        Self { groups: [0; MOST_WAITING], waiting: 0, visits: 0, leaves }
    }

    pub fn begin(&mut self) {
        (self.groups[0], self.waiting) = (0, 1);
    }

    /// Some more of the cells in a particle's `span` whose low corners lie `within` a range along an axis.
    /// The box begins at `offsets` in the tree's root.
    #[inline(always)]
    pub fn next(
        &mut self,
        (tree, offsets): (&Tree<DIM>, [i64; DIM]),
        (particle, mut span): (usize, [[i64; 2]; DIM]),
        (across, within): &(usize, Range<i64>),
    ) -> Result<Option<&[Leaf<DIM>]>, Error> {
        let (topology, finest, mut found) = (tree.topology(), tree.depths().1, 0);
        // This may end before it begins, and then leads to the large cells that span the gap.
        span[*across] = [span[*across][0].max(within.start), span[*across][1].min(within.end - 1)];
        while self.waiting > 0 && found + 8 <= MOST_LEAVES {
            (self.waiting, self.visits) = (self.waiting - 1, self.visits + 1);
            cancel::check_at(self.visits)?;
            let group = self.groups[self.waiting] as usize;
            let Place { depth, index } = topology.places[group];
            let height = finest - depth - 1;
            let middle: [i64; DIM] =
                from_fn(|a| ((2 * index[a] as i64 + 1) << height) - offsets[a]);
            let mut slots = (1u32 << (1 << DIM)) - 1;
            for axis in 0..DIM {
                let lower = [0b1010_1010, 0b1100_1100, 0b1111_0000][axis];
                slots &= if span[axis][0] < middle[axis] { !0 } else { !lower };
                slots &= if span[axis][1] >= middle[axis] { !0 } else { lower };
            }
            while slots != 0 {
                let slot = slots.trailing_zeros() as usize;
                slots &= slots - 1;
                match topology.child(group, slot) {
                    Node::Empty => return Err(Fault::Uncovered.of(particle)),
                    Node::Group(child) => {
                        self.groups[self.waiting] = child as u32;
                        self.waiting += 1;
                    }
                    Node::Leaf(number) => {
                        let low =
                            from_fn(|a| middle[a] - ((mirror::bit(slot, a) as i64) << height));
                        self.leaves[found] = Leaf { number, low, height };
                        found += usize::from(within.contains(&low[*across]));
                    }
                }
            }
        }
        Ok((found > 0).then(|| &self.leaves[..found]))
    }
}
