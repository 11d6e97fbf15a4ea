//! What lies next to each node of a balanced tree, across the sides of its box too.

use super::brick::Brick;
use super::ghosts::{Ghosts, Image};
use super::topology::{Node, Topology};
use crate::base::memory::try_filled;
use crate::basis::mirror::{self, Reflection, bit, flatten};
use crate::{Error, cancel};
use std::array::from_fn;
use std::ops::Range;

/// The neighbours of a cube in 3D, and the cube itself.
pub(crate) const MOST_DIRECTIONS: usize = 27;

/// The 3^DIM offsets, class by class, and within a class in the order of a fold.
pub(crate) struct Directions {
    starts: Vec<usize>,
    /// By direction and set of axes: the direction with those reversed.
    mirrored: Vec<[usize; 8]>,
    /// By direction: its offset plus 1, in C order.
    places: Vec<usize>,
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
        let mirrored = |offset: &[i32; DIM], axes: usize| {
            find(from_fn(|a| offset[a] * (1 - 2 * bit(axes, a) as i32)))
        };
        Self {
            starts,
            mirrored: offsets.iter().map(|offset| from_fn(|axes| mirrored(offset, axes))).collect(),
            places: offsets
                .iter()
                .map(|offset| flatten(offset.map(|o| (o + 1) as usize), 3))
                .collect(),
            of_children: (0..1 << DIM)
                .map(|s| offsets.iter().map(|o| neighbour(s, o)).collect())
                .collect(),
        }
    }

    pub fn find(&self, class: usize, image: usize) -> usize {
        self.starts[class] + mirror::subsets(class).take_while(|&other| other != image).count()
    }

    #[inline]
    pub fn mirrored(&self, direction: usize, axes: usize) -> usize {
        self.mirrored[direction][axes]
    }

    pub fn of_class(&self, class: usize) -> Range<usize> {
        self.starts[class]..self.starts[class + 1]
    }
}

/// What lies next to a node, at the node's own size.
#[derive(Clone, Copy)]
pub(crate) enum Neighbour {
    Node(Image),
    /// A leaf twice as large, and which of its children would be the neighbour, so reflected.
    PartOf(usize, usize, Reflection),
}

pub(crate) struct Neighbours {
    pub directions: Directions,
    pub ghosts: Ghosts,
    /// By group and direction.
    links: Vec<[Image; MOST_DIRECTIONS]>,
}

impl Neighbours {
    /// They spread from those of the root, which is its own neighbour in direction 0.
    pub fn new<const DIM: usize>(
        brick: &Brick<DIM>,
        topology: &Topology<DIM>,
    ) -> Result<Self, Error> {
        let (directions, ghosts) = (Directions::new::<DIM>(), Ghosts::new(brick, topology)?);
        let mut links = try_filled([Image::EMPTY; MOST_DIRECTIONS], topology.groups())?;
        for (link, &place) in links[0].iter_mut().zip(&directions.places) {
            *link = ghosts.around_root[place];
        }
        let mut found = Self { directions, ghosts, links };
        for (parent, slot) in (0..topology.groups() << DIM).map(|i| (i >> DIM, i % (1 << DIM))) {
            let Node::Group(group) = topology.child(parent, slot) else { continue };
            cancel::check_at(group)?;
            for direction in 0..3usize.pow(DIM as u32) {
                // Balance rules out a larger leaf.
                if let Neighbour::Node(image) = found.of_child(topology, (parent, slot), direction)
                {
                    found.links[group][direction] = image;
                }
            }
        }
        Ok(found)
    }

    #[inline]
    pub fn of_group(&self, group: usize, direction: usize) -> Image {
        self.links[group][direction]
    }

    /// What lies in a slot of an image.
    #[inline]
    pub fn within<const DIM: usize>(
        &self,
        topology: &Topology<DIM>,
        image: Image,
        slot: usize,
    ) -> Neighbour {
        let slot = slot ^ image.reflection.axes();
        match image.node() {
            Node::Empty => Neighbour::Node(Image::EMPTY),
            Node::Group(group) => {
                let mut child = self.ghosts.child(topology, group, slot);
                child.reflection = child.reflection.then(image.reflection);
                Neighbour::Node(child)
            }
            Node::Leaf(leaf) => Neighbour::PartOf(leaf, slot, image.reflection),
        }
    }

    #[inline]
    pub fn of_child<const DIM: usize>(
        &self,
        topology: &Topology<DIM>,
        (parent, slot): (usize, usize),
        direction: usize,
    ) -> Neighbour {
        let (direction, slot) = self.directions.of_children[slot][direction];
        self.within(topology, self.of_group(parent, direction), slot)
    }
}
