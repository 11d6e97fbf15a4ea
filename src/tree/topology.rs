//! The octree (or quadtree) above a set of cells, without geometry.

use crate::base::memory::try_reserve;
use crate::basis::mirror;
use crate::{Boundary, Error, cancel};

/// What occupies a place in the tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Node {
    Empty,
    /// A cell, by its number in the caller's order.
    Leaf(usize),
    /// A node with children, by its position in [`Topology::families`].
    Group(usize),
}

/// A [`Node`] in four bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Link(u32);

impl Link {
    pub const EMPTY: Self = Self(u32::MAX);
    const GROUP: u32 = 1 << 31;
    /// The most leaves, and the most groups, that links can tell apart.
    pub const LIMIT: usize = Self::GROUP as usize - 1;

    pub fn new(node: Node) -> Self {
        match node {
            Node::Empty => Self::EMPTY,
            Node::Leaf(leaf) => Self(leaf as u32),
            Node::Group(group) => Self(group as u32 | Self::GROUP),
        }
    }

    #[inline]
    pub fn node(self) -> Node {
        match self {
            Self::EMPTY => Node::Empty,
            Self(leaf) if leaf < Self::GROUP => Node::Leaf(leaf as usize),
            Self(group) => Node::Group((group - Self::GROUP) as usize),
        }
    }
}

/// A cube by its depth below the root and its index among the `2^depth` per axis.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place<const DIM: usize> {
    pub depth: usize,
    pub index: [u64; DIM],
}

impl<const DIM: usize> Place<DIM> {
    pub const ROOT: Self = Self { depth: 0, index: [0; DIM] };

    /// The child that is the lower one along the axes in the bit mask `slot`.
    pub fn child(self, slot: usize) -> Self {
        let index = std::array::from_fn(|a| 2 * self.index[a] + 1 - mirror::bit(slot, a) as u64);
        Self { depth: self.depth + 1, index }
    }

    /// Which child of its ancestor at `depth` this place lies in.
    #[inline]
    pub fn slot_below(self, depth: usize) -> usize {
        mirror::axes_where::<DIM>(|axis| (self.index[axis] >> (self.depth - depth - 1)) & 1 == 0)
    }

    /// The places of this depth that touch this one from outside its parent, one for each of the
    /// parent's neighbours that it touches. The tree is balanced if no group has a larger leaf there.
    pub fn outward(self, periods: Periods<DIM>) -> impl Iterator<Item = Self> {
        (1..1usize << DIM).filter_map(move |axes| {
            let index = std::array::from_fn(|axis| {
                let step = if self.index[axis] % 2 == 1 { 1 } else { -1 };
                let index = self.index[axis] as i64 + step * mirror::bit(axes, axis) as i64;
                periods.wrap(self.depth, axis, index) as u64
            });
            index.iter().all(|i| i >> self.depth == 0).then_some(Self { index, ..self })
        })
    }
}

/// Along each axis, the places at one depth after which the tree repeats, or 0 if it does not.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Periods<const DIM: usize> {
    depth: usize,
    places: [u64; DIM],
}

impl<const DIM: usize> Periods<DIM> {
    /// For a box of so many `places`. A wall needs no balance: a cell's mirror image is as large as it.
    pub fn new(boundaries: [Boundary; DIM], depth: usize, places: [u64; DIM]) -> Self {
        let period = |axis: usize| places[axis] * u64::from(boundaries[axis] == Boundary::Periodic);
        Self { depth, places: std::array::from_fn(period) }
    }

    fn wrap(self, depth: usize, axis: usize, index: i64) -> i64 {
        match depth.checked_sub(self.depth).map(|finer| self.places[axis] << finer) {
            None | Some(0) => index,
            Some(period) => index.rem_euclid(period as i64),
        }
    }
}

/// The number of nodes at a height above a block of cells.
pub(crate) fn dense_nodes<const DIM: usize>(shape: [usize; DIM], height: usize) -> usize {
    shape.iter().map(|len| len.div_ceil(1 << height)).product()
}

/// The children of a group, by slot as in [`Place::child`]. A quadtree leaves the last four empty.
pub(crate) type Family = [Link; 8];

/// By group. The root, which is always a group, comes first, and every group before its children.
/// Whoever needs more of a node keeps an array beside these.
#[derive(Clone, Debug)]
pub(crate) struct Topology<const DIM: usize> {
    pub places: Vec<Place<DIM>>,
    pub families: Vec<Family>,
    pub periods: Periods<DIM>,
}

impl<const DIM: usize> Topology<DIM> {
    pub fn root() -> Self {
        let periods = Periods { depth: 0, places: [0; DIM] };
        Self { places: vec![Place::ROOT], families: vec![[Link::EMPTY; 8]], periods }
    }

    pub fn groups(&self) -> usize {
        self.places.len()
    }

    pub fn reserve(&mut self, groups: usize) -> Result<(), Error> {
        try_reserve(&mut self.places, groups).and(try_reserve(&mut self.families, groups))
    }

    /// All cells of a block, numbered in C order, at `depth` below the root.
    pub fn dense(shape: [usize; DIM], depth: usize) -> Result<Self, Error> {
        let mut topology = Self::root();
        topology.reserve((1..depth).map(|height| dense_nodes(shape, height)).sum())?;
        topology.fill(0, shape, depth)?;
        Ok(topology)
    }

    fn fill(&mut self, group: usize, shape: [usize; DIM], depth: usize) -> Result<(), Error> {
        cancel::check_at(group)?;
        let parent = self.places[group];
        for slot in 0..1 << DIM {
            let Place { depth: below, index } = parent.child(slot);
            if (0..DIM).any(|axis| index[axis] << (depth - below) >= shape[axis] as u64) {
                continue;
            }
            if below == depth {
                let number =
                    (0..DIM).fold(0, |number, axis| number * shape[axis] + index[axis] as usize);
                self.set(group, slot, Node::Leaf(number));
            } else {
                let child = self.open(group, slot)?;
                self.fill(child, shape, depth)?;
            }
        }
        Ok(())
    }

    /// Puts a new group without children in a slot, and returns it.
    pub fn open(&mut self, parent: usize, slot: usize) -> Result<usize, Error> {
        let group = self.groups();
        if group == Link::LIMIT {
            return Err(Error::TooLarge { what: "tree nodes", limit: Link::LIMIT });
        }
        self.reserve(1)?;
        self.places.push(self.places[parent].child(slot));
        self.families.push([Link::EMPTY; 8]);
        self.set(parent, slot, Node::Group(group));
        Ok(group)
    }

    pub fn set(&mut self, group: usize, slot: usize, node: Node) {
        self.families[group][slot] = Link::new(node);
    }

    #[inline]
    pub fn child(&self, group: usize, slot: usize) -> Node {
        self.families[group][slot].node()
    }

    /// Goes towards `place` from `group`, an ancestor of it. Returns the last group above `place`
    /// on the way, and the slot in which the way goes on.
    #[inline]
    pub fn descend(&self, mut group: usize, place: Place<DIM>) -> (usize, usize) {
        loop {
            let depth = self.places[group].depth;
            let slot = place.slot_below(depth);
            match self.child(group, slot) {
                Node::Group(child) if depth + 1 < place.depth => group = child,
                _ => return (group, slot),
            }
        }
    }

    pub fn insert(&mut self, leaf: usize, place: Place<DIM>) -> Result<(), Error> {
        let (mut group, mut slot) = self.descend(0, place);
        if let Some(first) = self.any_leaf(self.child(group, slot)) {
            return Err(Error::OverlappingCells { first, second: leaf });
        }
        for depth in self.places[group].depth + 1..place.depth {
            (group, slot) = (self.open(group, slot)?, place.slot_below(depth));
        }
        self.set(group, slot, Node::Leaf(leaf));
        Ok(())
    }

    fn any_leaf(&self, node: Node) -> Option<usize> {
        match node {
            Node::Empty => None,
            Node::Leaf(leaf) => Some(leaf),
            Node::Group(group) => (0..8).find_map(|slot| self.any_leaf(self.child(group, slot))),
        }
    }
}
