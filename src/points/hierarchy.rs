//! Which nodes of the tree keep their moments, and where.

use crate::error::try_filled;
use crate::kernel::ALIGNMENT;
use crate::tree::topology::{Link, Node};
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

/// Siblings. Those that keep moments share a block in which each row has one number from each:
/// first the square of the radius that decides their convergence, then the moments.
#[derive(Clone)]
pub(super) struct Family {
    pub children: [Link; 8],
    /// The slots that keep moments, as a bit mask.
    pub kept: u8,
    pub block: usize,
}

impl Family {
    #[inline]
    pub fn stride(&self) -> usize {
        self.kept.count_ones() as usize
    }

    /// With room to load a whole pack from any row.
    pub fn block_len(&self, moments: usize) -> usize {
        let stride = self.stride();
        ((moments + 1) * stride + (ALIGNMENT - stride) % ALIGNMENT).next_multiple_of(ALIGNMENT)
    }
}

pub(super) struct Hierarchy {
    /// By group of the tree.
    pub families: Vec<Family>,
    /// A family with the root as its only child, in the lowest slot.
    pub top: Family,
    pub top_cube: Cube,
    /// The depth of the smallest cells below the root.
    pub depth: usize,
    /// The length of all blocks.
    pub len: usize,
}

impl Hierarchy {
    pub fn new<const DIM: usize>(
        tree: &Tree<DIM>,
        modes: usize,
        moments: usize,
    ) -> Result<Self, Error> {
        let groups = &tree.topology().groups;
        let lowest = (1 << DIM) - 1;
        let mut top = Family { children: [Link::EMPTY; 8], kept: 1 << lowest, block: 0 };
        let mut families = try_filled(top.clone(), groups.len())?;
        let mut cells = try_filled(0usize, groups.len())?;
        let fewest = moments.div_ceil(NUMBERS_PER_CELL + NUMBERS_PER_MODE * modes).max(3);
        let mut len = top.block_len(moments);
        let mut top_cube = Cube { low: [0.0; 3], half: 1.0 };
        for (number, group) in groups.iter().enumerate().rev() {
            cancel::check_at(number)?;
            let mut family = Family { children: group.children, kept: 0, block: len };
            for (slot, child) in group.children.iter().enumerate() {
                match child.node() {
                    Node::Empty => {}
                    Node::Leaf(_) => cells[number] += 1,
                    Node::Group(child) => {
                        // An only child stands for its parent, from closer by.
                        let branches = groups[child].children.iter().filter(|&&c| c != Link::EMPTY);
                        family.kept |=
                            u8::from(cells[child] >= fewest && branches.count() > 1) << slot;
                        cells[number] += cells[child];
                    }
                }
            }
            len = len.saturating_add(family.block_len(moments));
            families[number] = family;
        }
        // Any cell ties the tree's places to the caller's indices.
        let anchor = groups.iter().find_map(|group| {
            group.children.iter().enumerate().find_map(|(slot, child)| match child.node() {
                Node::Leaf(number) => Some((group.place.child(slot), tree.cell(number)?)),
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
        top.children[lowest] = Link::new(Node::Group(0));
        Ok(Self { families, top, top_cube, depth: tree.depths().1, len })
    }
}
