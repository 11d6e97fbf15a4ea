//! The tree as the passes see it: balanced, in Morton order, with blocks for leaves, and with
//! everyone's neighbours.

use super::balance::{Splits, balance};
use crate::error::{Error, try_reserve};
use crate::mirror::{self, bit};
use crate::operators::Block;
use crate::tree::topology::{Link, Node, Place, Topology};
use crate::{Tree, cancel};
use std::array::from_fn;
use std::borrow::Cow;
use std::ops::Range;

/// The neighbours of a cube in 3D, and the cube itself.
pub(super) const MOST_DIRECTIONS: usize = 27;

/// The 3^DIM offsets, class by class, and within a class in the order of a fold.
pub(super) struct Directions {
    starts: Vec<usize>,
    pub opposite: Vec<usize>,
    /// By slot and direction: the parent's direction and the slot in which a child's neighbour lies.
    of_children: Vec<Vec<(usize, usize)>>,
}

impl Directions {
    fn new<const DIM: usize>() -> Self {
        let (mut offsets, mut starts) = (Vec::new(), vec![0]);
        for class in 0..1 << DIM {
            offsets.extend(mirror::subsets(class).map(|image| mirror::offset::<DIM>(class, image)));
            starts.push(offsets.len());
        }
        let find = |offset: [i32; DIM]| offsets.iter().take_while(|&&o| o != offset).count();
        let neighbour = |slot: usize, offset: &[i32; DIM]| {
            let position: [i32; DIM] = from_fn(|a| 1 - bit(slot, a) as i32 + offset[a]);
            (find(position.map(|p| p >> 1)), mirror::axes_where::<DIM>(|a| position[a] & 1 == 0))
        };
        Self {
            starts,
            opposite: offsets.iter().map(|offset| find(offset.map(|o| -o))).collect(),
            of_children: (0..1 << DIM)
                .map(|s| offsets.iter().map(|o| neighbour(s, o)).collect())
                .collect(),
        }
    }

    pub fn of_class(&self, class: usize) -> Range<usize> {
        self.starts[class]..self.starts[class + 1]
    }
}

/// What lies next to a node, at the node's own size.
#[derive(Clone, Copy)]
pub(super) enum Beside {
    Node(Node),
    /// A leaf twice as large, and which of its children would be the neighbour.
    PartOf(usize, usize),
}

pub(super) struct Group {
    pub depth: usize,
    pub children: [Link; 8],
    pub neighbours: [Link; MOST_DIRECTIONS],
    /// The cell that was split to make it.
    pub was: Option<usize>,
}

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
    topology: Cow<'a, Topology<DIM>>,
    pub block: Block<DIM>,
    /// For each cell of a block, the slots that lead down to it.
    paths: Vec<Vec<usize>>,
    pub directions: Directions,
    pub groups: Vec<Group>,
    pub leaves: Vec<Leaf>,
    /// The cells that balancing made.
    pub added_cells: usize,
}

impl<'a, const DIM: usize> Layout<'a, DIM> {
    /// `block` is a single cell unless the tree is uniform.
    pub fn new(tree: &'a Tree<DIM>, block: Block<DIM>) -> Result<Self, Error> {
        let (coarsest, finest) = tree.depths();
        let mut topology = Cow::Borrowed(tree.topology());
        let splits = match finest - coarsest {
            0 | 1 => Splits::default(),
            _ => balance(topology.to_mut(), tree.len(), finest)?,
        };
        let path = |cell| {
            let place =
                Place { depth: block.height, index: block.position(cell).map(|i| i as u64) };
            (0..block.height).map(|depth| place.slot_below(depth)).collect()
        };
        let mut layout = Self {
            topology,
            block,
            paths: (0..block.cells()).map(path).collect(),
            directions: Directions::new::<DIM>(),
            groups: Vec::new(),
            leaves: Vec::new(),
            added_cells: splits.added,
        };
        layout.copy(0, finest - block.height, &splits)?;
        layout.find_neighbours()?;
        Ok(layout)
    }

    fn copy(&mut self, original: usize, leaf_depth: usize, splits: &Splits) -> Result<Node, Error> {
        let (group, depth) = (self.groups.len(), self.topology.groups[original].place.depth);
        cancel::check_at(group)?;
        try_reserve(&mut self.groups, 1)?;
        self.groups.push(Group {
            depth,
            children: [Link::EMPTY; 8],
            neighbours: [Link::EMPTY; MOST_DIRECTIONS],
            was: splits.was.get(&original).copied(),
        });
        for slot in (0..1 << DIM).rev() {
            let child = match self.topology.child(original, slot) {
                Node::Empty => Node::Empty,
                Node::Group(child) if depth + 1 < leaf_depth => {
                    self.copy(child, leaf_depth, splits)?
                }
                origin => {
                    try_reserve(&mut self.leaves, 1)?;
                    self.leaves.push(Leaf {
                        parent: group,
                        slot,
                        origin: Link::new(origin),
                        finer: 0,
                        parts: 0,
                    });
                    Node::Leaf(self.leaves.len() - 1)
                }
            };
            self.groups[group].children[slot] = Link::new(child);
        }
        Ok(Node::Group(group))
    }

    fn find_neighbours(&mut self) -> Result<(), Error> {
        self.groups[0].neighbours[0] = Link::new(Node::Group(0));
        for (parent, slot) in (0..self.groups.len() << DIM).map(|i| (i >> DIM, i % (1 << DIM))) {
            let Node::Group(group) = self.child(parent, slot) else { continue };
            cancel::check_at(group)?;
            for class in 0..1 << DIM {
                for (direction, image) in
                    self.directions.of_class(class).zip(mirror::subsets(class))
                {
                    // Balance rules out a larger leaf.
                    let Beside::Node(node) = self.beside(parent, slot, direction) else { continue };
                    self.groups[group].neighbours[direction] = Link::new(node);
                    if let Node::Leaf(leaf) = node {
                        self.leaves[leaf].finer |= 1 << class;
                        for along in mirror::subsets(((1 << DIM) - 1) & !class) {
                            self.leaves[leaf].parts |= 1 << (along | (image ^ class));
                        }
                    }
                }
            }
        }
        Ok(())
    }

    #[inline]
    pub fn child(&self, group: usize, slot: usize) -> Node {
        self.groups[group].children[slot].node()
    }

    /// The neighbour of the child in `slot` of `parent`.
    #[inline]
    pub fn beside(&self, parent: usize, slot: usize, direction: usize) -> Beside {
        let (direction, slot) = self.directions.of_children[slot][direction];
        match self.groups[parent].neighbours[direction].node() {
            Node::Empty => Beside::Node(Node::Empty),
            Node::Group(group) => Beside::Node(self.child(group, slot)),
            Node::Leaf(leaf) => Beside::PartOf(leaf, slot),
        }
    }

    #[inline]
    pub fn beside_leaf(&self, leaf: usize, direction: usize) -> Beside {
        self.beside(self.leaves[leaf].parent, self.leaves[leaf].slot, direction)
    }

    /// The neighbour with which a node exchanges messages. Two leaves never do.
    #[inline]
    pub fn partner(&self, node: Node, direction: usize) -> Node {
        match node {
            Node::Group(group) => self.groups[group].neighbours[direction].node(),
            Node::Leaf(leaf) => match self.beside_leaf(leaf, direction) {
                Beside::Node(group @ Node::Group(_)) => group,
                _ => Node::Empty,
            },
            Node::Empty => Node::Empty,
        }
    }

    pub fn depth(&self, node: Node) -> usize {
        match node {
            Node::Group(group) => self.groups[group].depth,
            Node::Leaf(leaf) => self.groups[self.leaves[leaf].parent].depth + 1,
            Node::Empty => 0,
        }
    }

    /// The number of cell `member` of a leaf's block, if it is there.
    #[inline]
    pub fn cell(&self, leaf: usize, member: usize) -> Option<usize> {
        let step = |node, &slot: &usize| match node {
            Node::Group(group) => self.topology.child(group, slot),
            other => other,
        };
        match self.paths[member].iter().fold(self.leaves[leaf].origin.node(), step) {
            Node::Leaf(cell) => Some(cell),
            _ => None,
        }
    }
}
