//! The tree as the passes see it: balanced, in Morton order, with blocks for leaves, and with
//! everyone's neighbours.

use crate::base::memory::try_reserve;
use crate::basis::mirror;
use crate::operators::Block;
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
        let mut layout = Self {
            cells,
            added_cells: split.len() << DIM,
            block,
            paths: (0..block.cells()).map(path).collect(),
            topology: Topology::root(),
            neighbours: Neighbours::new(&Topology::<DIM>::root())?,
            leaves: Vec::new(),
            was: Vec::new(),
        };
        layout.copy(0, finest - block.height, &split)?;
        layout.neighbours = Neighbours::new(&layout.topology)?;
        layout.mark_leaves_beside_groups()?;
        Ok(layout)
    }

    /// Fills the latest group with the children of `original`, down to `leaf_depth`.
    fn copy(
        &mut self,
        original: usize,
        leaf_depth: usize,
        split: &HashMap<usize, usize>,
    ) -> Result<(), Error> {
        let parent = self.was.len();
        cancel::check_at(parent)?;
        try_reserve(&mut self.was, 1)?;
        self.was.push(split.get(&original).copied());
        for slot in (0..1 << DIM).rev() {
            match self.cells.child(original, slot) {
                Node::Empty => {}
                Node::Group(child) if self.cells.places[child].depth < leaf_depth => {
                    self.topology.open(parent, slot)?;
                    self.copy(child, leaf_depth, split)?;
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

    fn mark_leaves_beside_groups(&mut self) -> Result<(), Error> {
        for (group, class) in (0..self.groups() << DIM).map(|i| (i >> DIM, i % (1 << DIM))) {
            cancel::check_at(group)?;
            let directions = self.neighbours.directions.of_class(class);
            for (direction, image) in directions.zip(mirror::subsets(class)) {
                if let Node::Leaf(leaf) = self.neighbours.of_group(group, direction) {
                    self.leaves[leaf].finer |= 1 << class;
                    for along in mirror::subsets(((1 << DIM) - 1) & !class) {
                        self.leaves[leaf].parts |= 1 << (along | (image ^ class));
                    }
                }
            }
        }
        Ok(())
    }

    pub fn groups(&self) -> usize {
        self.topology.groups()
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
    pub fn partner(&self, node: Node, direction: usize) -> Node {
        match node {
            Node::Group(group) => self.neighbours.of_group(group, direction),
            Node::Leaf(leaf) => match self.beside_leaf(leaf, direction) {
                Neighbour::Node(group @ Node::Group(_)) => group,
                _ => Node::Empty,
            },
            Node::Empty => Node::Empty,
        }
    }

    pub fn depth(&self, node: Node) -> usize {
        match node {
            Node::Group(group) => self.topology.places[group].depth,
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
