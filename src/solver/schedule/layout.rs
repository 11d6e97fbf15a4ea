//! The tree as the passes see it: balanced, in Morton order, with blocks for leaves, and with
//! everyone's neighbours.

use crate::base::memory::try_reserve;
use crate::basis::mirror;
use crate::operators::Block;
use crate::tree::ghosts::Image;
use crate::tree::neighbours::{Neighbour, Neighbours};
use crate::tree::topology::{Link, Node, Place, Topology};
use crate::{Error, Tree, cancel};
use std::borrow::Cow;
use std::collections::HashMap;

pub(super) struct Leaf {
    pub parent: usize,
    pub slot: usize,
    /// The cell, or the block as a group of the caller's tree.
    pub origin: Link,
    /// Bit `class` is set if a neighbour of that class is a group.
    pub finer: u8,
    /// Bit `slot` is set if that would-be child touches a group.
    pub parts: u8,
}

pub(super) struct Layout<'a, const DIM: usize> {
    /// The caller's, balanced. The cells that this made are numbered on from the caller's.
    cells: Cow<'a, Topology<DIM>>,
    pub added_cells: usize,
    pub block: Block<DIM>,
    /// For each cell of a block, the slots that lead down to it.
    paths: Vec<Vec<usize>>,
    /// Its leaves are the blocks.
    pub topology: Topology<DIM>,
    pub neighbours: Neighbours,
    pub leaves: Vec<Leaf>,
    /// By group: the cell that was split to make it.
    pub was: Vec<Option<usize>>,
}

/// The parts of a layout while they are copied from the balanced cells.
struct Draft<const DIM: usize> {
    topology: Topology<DIM>,
    leaves: Vec<Leaf>,
    was: Vec<Option<usize>>,
}

impl<const DIM: usize> Draft<DIM> {
    /// Fills the latest group with the children of `original`, down to `leaf_depth`.
    fn fill(
        &mut self,
        cells: &Topology<DIM>,
        original: usize,
        leaf_depth: usize,
        split: &HashMap<usize, usize>,
    ) -> Result<(), Error> {
        let parent = self.was.len();
        cancel::check_at(parent)?;
        try_reserve(&mut self.was, 1)?;
        self.was.push(split.get(&original).copied());
        for slot in (0..1 << DIM).rev() {
            match cells.child(original, slot) {
                Node::Empty => {}
                Node::Group(child) if cells.places[child].depth < leaf_depth => {
                    self.topology.open(parent, slot)?;
                    self.fill(cells, child, leaf_depth, split)?;
                }
                origin => {
                    self.topology.set(parent, slot, Node::Leaf(self.leaves.len()));
                    try_reserve(&mut self.leaves, 1)?;
                    let origin = Link::new(origin);
                    self.leaves.push(Leaf { parent, slot, origin, finer: 0, parts: 0 });
                }
            }
        }
        Ok(())
    }
}

impl<'a, const DIM: usize> Layout<'a, DIM> {
    /// `block` is a single cell unless the tree is uniform.
    pub fn new(tree: &'a Tree<DIM>, block: Block<DIM>) -> Result<Self, Error> {
        let (coarsest, finest) = tree.depths();
        let (mut cells, mut split) = (Cow::Borrowed(tree.topology()), HashMap::new());
        let mut divide = |cell: usize, group: usize| {
            let first = tree.len() + (split.len() << DIM);
            if first + (1 << DIM) > Link::LIMIT {
                return Err(Error::TooLarge { what: "balanced cells", limit: Link::LIMIT });
            }
            split.insert(group, cell);
            Ok(Some(first))
        };
        for (group, &place) in tree.topology().places.iter().enumerate() {
            cancel::check_at(group)?;
            if place.depth > coarsest {
                cells.to_mut().balance_around(place, &mut divide)?;
            }
        }
        let path = |cell| {
            let place =
                Place { depth: block.height, index: block.position(cell).map(|i| i as u64) };
            (0..block.height).map(|depth| place.slot_below(depth)).collect()
        };
        let mut draft = Draft { topology: Topology::root(), leaves: Vec::new(), was: Vec::new() };
        draft.fill(&cells, 0, finest - block.height, &split)?;
        let Draft { topology, leaves, was } = draft;
        let mut layout = Self {
            cells,
            added_cells: split.len() << DIM,
            block,
            paths: (0..block.cells()).map(path).collect(),
            neighbours: Neighbours::new(tree.brick(), &topology)?,
            topology,
            leaves,
            was,
        };
        layout.mark_leaves_beside_groups()?;
        Ok(layout)
    }

    fn mark_leaves_beside_groups(&mut self) -> Result<(), Error> {
        for (group, class) in (0..self.groups() << DIM).map(|i| (i >> DIM, i % (1 << DIM))) {
            cancel::check_at(group)?;
            let directions = self.neighbours.directions.of_class(class);
            for (direction, image) in directions.zip(mirror::subsets(class)) {
                let beside = self.neighbours.of_group(group, direction);
                if let Node::Leaf(leaf) = beside.node() {
                    self.leaves[leaf].finer |= 1 << class;
                    for along in mirror::subsets(((1 << DIM) - 1) & !class) {
                        let slot = along | (image ^ class ^ beside.reflection.axes());
                        self.leaves[leaf].parts |= 1 << slot;
                    }
                }
            }
        }
        Ok(())
    }

    pub fn groups(&self) -> usize {
        self.topology.groups()
    }

    pub fn groups_and_ghosts(&self) -> usize {
        self.groups() + self.neighbours.ghosts.depths.len()
    }

    /// The child as a source, which may be an image where [`child`](Self::child) has none.
    #[inline]
    pub fn source_child(&self, group: usize, slot: usize) -> Image {
        self.neighbours.ghosts.child(&self.topology, group, slot)
    }

    #[inline]
    pub fn child(&self, group: usize, slot: usize) -> Node {
        self.topology.child(group, slot)
    }

    #[inline]
    pub fn beside_leaf(&self, leaf: usize, direction: usize) -> Neighbour {
        let Leaf { parent, slot, .. } = self.leaves[leaf];
        self.neighbours.of_child(&self.topology, (parent, slot), direction)
    }

    /// The neighbour with which a node exchanges messages. Two leaves never do.
    #[inline]
    pub fn partner(&self, node: Node, direction: usize) -> Image {
        match node {
            Node::Group(group) => self.neighbours.of_group(group, direction),
            Node::Leaf(leaf) => match self.beside_leaf(leaf, direction) {
                Neighbour::Node(image) if matches!(image.node(), Node::Group(_)) => image,
                _ => Image::EMPTY,
            },
            Node::Empty => Image::EMPTY,
        }
    }

    pub fn depth(&self, node: Node) -> usize {
        match node {
            Node::Group(group) => match self.topology.places.get(group) {
                Some(place) => place.depth,
                None => self.neighbours.ghosts.depths[group - self.groups()],
            },
            Node::Leaf(leaf) => self.topology.places[self.leaves[leaf].parent].depth + 1,
            Node::Empty => 0,
        }
    }

    /// The number of cell `member` of a leaf's block, if it is there.
    #[inline]
    pub fn cell(&self, leaf: usize, member: usize) -> Option<usize> {
        let step = |node, &slot: &usize| match node {
            Node::Group(group) => self.cells.child(group, slot),
            other => other,
        };
        match self.paths[member].iter().fold(self.leaves[leaf].origin.node(), step) {
            Node::Leaf(cell) => Some(cell),
            _ => None,
        }
    }
}
