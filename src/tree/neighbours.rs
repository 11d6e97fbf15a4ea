//! What lies next to each node of a balanced tree.

use super::topology::{Link, Node, Topology};
use crate::base::memory::try_filled;
use crate::basis::mirror::{self, bit};
use crate::{Error, cancel};
use std::array::from_fn;
use std::ops::Range;

/// The neighbours of a cube in 3D, and the cube itself.
pub(crate) const MOST_DIRECTIONS: usize = 27;

/// The 3^DIM offsets, class by class, and within a class in the order of a fold.
pub(crate) struct Directions {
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

    pub fn find(&self, class: usize, image: usize) -> usize {
        self.starts[class] + mirror::subsets(class).take_while(|&other| other != image).count()
    }

    pub fn of_class(&self, class: usize) -> Range<usize> {
        self.starts[class]..self.starts[class + 1]
    }
}

/// What lies next to a node, at the node's own size.
#[derive(Clone, Copy)]
pub(crate) enum Neighbour {
    Node(Node),
    /// A leaf twice as large, and which of its children would be the neighbour.
    PartOf(usize, usize),
}

pub(crate) struct Neighbours {
    pub directions: Directions,
    /// By group and direction.
    links: Vec<[Link; MOST_DIRECTIONS]>,
}

impl Neighbours {
    /// They spread from the root, which is its own neighbour in direction 0.
    pub fn new<const DIM: usize>(topology: &Topology<DIM>) -> Result<Self, Error> {
        let links = try_filled([Link::EMPTY; MOST_DIRECTIONS], topology.groups())?;
        let mut found = Self { directions: Directions::new::<DIM>(), links };
        found.links[0][0] = Link::new(Node::Group(0));
        for (parent, slot) in (0..topology.groups() << DIM).map(|i| (i >> DIM, i % (1 << DIM))) {
            let Node::Group(group) = topology.child(parent, slot) else { continue };
            cancel::check_at(group)?;
            for direction in 0..3usize.pow(DIM as u32) {
                // Balance rules out a larger leaf.
                if let Neighbour::Node(node) = found.of_child(topology, (parent, slot), direction) {
                    found.links[group][direction] = Link::new(node);
                }
            }
        }
        Ok(found)
    }

    #[inline]
    pub fn of_group(&self, group: usize, direction: usize) -> Node {
        self.links[group][direction].node()
    }

    #[inline]
    pub fn of_child<const DIM: usize>(
        &self,
        topology: &Topology<DIM>,
        (parent, slot): (usize, usize),
        direction: usize,
    ) -> Neighbour {
        let (direction, slot) = self.directions.of_children[slot][direction];
        match self.of_group(parent, direction) {
            Node::Empty => Neighbour::Node(Node::Empty),
            Node::Group(group) => Neighbour::Node(topology.child(group, slot)),
            Node::Leaf(leaf) => Neighbour::PartOf(leaf, slot),
        }
    }
}
