//! Which nodes of the tree keep their moments, and where.

use crate::base::memory::try_filled;
use crate::numeric::ALIGNMENT;
use crate::tree::topology::{Family, Link, Node, Topology};
use crate::{Error, Tree, cancel};

/// A node keeps moments only if they are no more numbers per cell than this, plus a few per mode.
const NUMBERS_PER_CELL: usize = 36;
const NUMBERS_PER_MODE: usize = 4;

/// A cube in units of the tree's spacing, from its origin. These numbers are exact.
#[derive(Clone, Copy, Default)]
pub(super) struct Cube {
    pub low: [f64; 3],
    pub half: f64,
}

impl Cube {
    /// The child that is the lower one along the axes in the bit mask `slot`.
    #[inline]
    pub fn child(&self, slot: usize) -> Self {
        let low = |axis: usize| self.low[axis] + self.half * (!slot >> axis & 1) as f64;
        Self { low: [low(0), low(1), low(2)], half: 0.5 * self.half }
    }
}

/// Which siblings keep moments. They share a block in which each row has one number from each:
/// first the square of the radius that decides their convergence, then the moments.
#[derive(Clone, Copy)]
pub(super) struct Kept {
    slots: u8,
    pub block: usize,
}

impl Kept {
    #[inline]
    pub fn has(self, slot: usize) -> bool {
        self.slots >> slot & 1 == 1
    }

    #[inline]
    pub fn stride(self) -> usize {
        self.slots.count_ones() as usize
    }

    /// With room to load a whole pack from any row.
    pub fn block_len(self, moments: usize) -> usize {
        let stride = self.stride();
        ((moments + 1) * stride + (ALIGNMENT - stride) % ALIGNMENT).next_multiple_of(ALIGNMENT)
    }
}

pub(super) struct Hierarchy {
    /// By group of the tree.
    pub kept: Vec<Kept>,
    /// The root is the only child of a node above it, in the lowest slot.
    pub top: Kept,
    pub top_family: Family,
    pub top_cube: Cube,
    /// The length of all blocks.
    pub len: usize,
}

impl Hierarchy {
    pub fn new<const DIM: usize>(
        tree: &Tree<DIM>,
        modes: usize,
        moments: usize,
    ) -> Result<Self, Error> {
        let (Topology { places, families, .. }, lowest) = (tree.topology(), (1 << DIM) - 1);
        let (top, mut top_family) = (Kept { slots: 1 << lowest, block: 0 }, [Link::EMPTY; 8]);
        top_family[lowest] = Link::new(Node::Group(0));
        let mut kept = try_filled(top, families.len())?;
        let mut cells = try_filled(0usize, families.len())?;
        let fewest = moments.div_ceil(NUMBERS_PER_CELL + NUMBERS_PER_MODE * modes).max(3);
        let mut len = top.block_len(moments);
        let mut top_cube = Cube { low: [0.0; 3], half: 1.0 };
        for (number, family) in families.iter().enumerate().rev() {
            cancel::check_at(number)?;
            kept[number] = Kept { slots: 0, block: len };
            for (slot, child) in family.iter().enumerate() {
                match child.node() {
                    Node::Empty => {}
                    Node::Leaf(_) => cells[number] += 1,
                    Node::Group(child) => {
                        // An only child stands for its parent, from closer by.
                        let branches = families[child].iter().filter(|&&c| c != Link::EMPTY);
                        kept[number].slots |=
                            u8::from(cells[child] >= fewest && branches.count() > 1) << slot;
                        cells[number] += cells[child];
                    }
                }
            }
            len = len.saturating_add(kept[number].block_len(moments));
        }
        // Any cell ties the tree's places to the caller's indices.
        let anchor = places.iter().zip(families).find_map(|(place, family)| {
            family.iter().enumerate().find_map(|(slot, child)| match child.node() {
                Node::Leaf(number) => Some((place.child(slot), tree.cell(number)?)),
                _ => None,
            })
        });
        if let Some((place, cell)) = anchor {
            let side = 0.5f64.powi(cell.level.into());
            for axis in 0..DIM {
                top_cube.low[axis] = (cell.index[axis] - place.index[axis] as i64) as f64 * side;
            }
            top_cube.half = side * 2f64.powi(place.depth as i32);
        }
        Ok(Self { kept, top, top_family, top_cube, len })
    }
}
