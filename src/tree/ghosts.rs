//! The near images of a box, as nodes beside a tree's own.
//!
//! From the root cubes down, an image of a node is that node with a [`Reflection`]. Above them the
//! images need not line up with the nodes, so there *ghosts* group them: nodes that only send. A group
//! that reaches beyond the box has images among its children too. Ghosts with the same contents are one.

use super::brick::Brick;
use super::topology::{Link, Node, Place, Topology};
use crate::base::memory::{try_filled, try_reserve};
use crate::basis::mirror::{Reflection, bit, unflatten};
use crate::{Boundary, Error, cancel};
use std::array::from_fn;
use std::collections::HashMap;

/// A node, or an image of it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Image {
    link: Link,
    pub reflection: Reflection,
}

impl Image {
    pub const EMPTY: Self = Self { link: Link::EMPTY, reflection: Reflection::NONE };

    #[inline]
    pub fn new(node: Node, reflection: Reflection) -> Self {
        Self { link: Link::new(node), reflection }
    }

    #[inline]
    pub fn node(self) -> Node {
        self.link.node()
    }
}

/// Ghosts are groups, numbered on from the tree's.
pub(crate) struct Ghosts {
    /// By group, ghosts included, if there is any above the root cubes: its place in `families`.
    rows: Vec<u32>,
    families: Vec<[Image; 8]>,
    /// By ghost.
    pub depths: Vec<usize>,
    /// The groups above the root cubes, ghosts included, each after its children.
    pub upper: Vec<usize>,
    /// The root's neighbours, by their offsets plus 1 in C order.
    pub around_root: Vec<Image>,
    /// The top cube, and the same with the box alone and no image in it.
    pub top: Node,
    pub core: Node,
}

/// A node along one axis, in root cubes from the box's low side: where it starts, and what part of it
/// holds near images.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Window {
    start: i64,
    filled: [i64; 2],
}

type Key<const DIM: usize> = (usize, [Window; DIM]);

struct Finder<'a, const DIM: usize> {
    brick: &'a Brick<DIM>,
    topology: &'a Topology<DIM>,
    /// The tree's own groups, until their families are found.
    own: HashMap<Key<DIM>, usize>,
    known: HashMap<Key<DIM>, Node>,
    ghosts: Ghosts,
}

impl Ghosts {
    const NO_ROW: u32 = u32::MAX;

    pub fn new<const DIM: usize>(
        brick: &Brick<DIM>,
        topology: &Topology<DIM>,
    ) -> Result<Self, Error> {
        let ghosts = Self {
            rows: try_filled(
                Self::NO_ROW,
                if brick.root_depth > 0 { topology.groups() } else { 0 },
            )?,
            families: Vec::new(),
            depths: Vec::new(),
            upper: Vec::new(),
            around_root: Vec::new(),
            top: Node::Empty,
            core: Node::Empty,
        };
        let (own, known) = Default::default();
        let mut finder = Finder { brick, topology, own, known, ghosts };
        let near: [[i64; 2]; DIM] = from_fn(|axis| {
            let [first, last] = brick.near_copies(axis);
            [first, last + 1].map(|copy| copy * brick.roots[axis])
        });
        let windows = |depth: usize, index: [i64; DIM]| {
            from_fn(|axis| Window {
                start: index[axis] * brick.roots_at(depth),
                filled: near[axis],
            })
        };
        for (group, &Place { depth, index }) in topology.places.iter().enumerate() {
            if depth < brick.root_depth
                && let Some((key, _)) =
                    finder.simplest(depth, windows(depth, index.map(|i| i as i64)))
            {
                finder.own.insert(key, group);
            }
        }
        for flat in 0..3usize.pow(DIM as u32) {
            let index = unflatten(flat, 3).map(|i| i as i64 - 1);
            let image = finder.find(0, windows(0, index))?;
            finder.ghosts.around_root.push(image);
        }
        let alone = from_fn(|axis| Window { start: 0, filled: [0, brick.roots[axis]] });
        let top = finder.find(brick.top_depth, windows(brick.top_depth, [0; DIM]))?.node();
        let core = finder.find(brick.top_depth, alone)?.node();
        Ok(Self { top, core, ..finder.ghosts })
    }

    /// The child of a group or a ghost, which above the root cubes may be an image.
    #[inline]
    pub fn child<const DIM: usize>(
        &self,
        topology: &Topology<DIM>,
        group: usize,
        slot: usize,
    ) -> Image {
        match self.rows.get(group) {
            None | Some(&Self::NO_ROW) => Image::new(topology.child(group, slot), Reflection::NONE),
            Some(&row) => self.families[row as usize][slot],
        }
    }
}

impl<const DIM: usize> Finder<'_, DIM> {
    /// The node with the same contents that starts nearest to the box, and how this one differs from it.
    fn simplest(&self, depth: usize, mut windows: [Window; DIM]) -> Option<(Key<DIM>, Reflection)> {
        let (size, mut reflection) = (self.brick.roots_at(depth), Reflection::NONE);
        for (axis, Window { start, filled }) in windows.iter_mut().enumerate() {
            let (boundary, len) = (self.brick.domain.axes[axis].boundary, self.brick.roots[axis]);
            *filled = [filled[0].max(*start), filled[1].min(*start + size)];
            if filled[0] >= filled[1] {
                return None;
            }
            let (copy, offset) = (start.div_euclid(len), start.rem_euclid(len));
            let copy = match boundary {
                _ if offset + size <= len => copy,
                Boundary::Periodic => copy,
                _ if boundary.is_closed() => copy - copy.rem_euclid(2),
                _ => 0,
            };
            let mirrored = boundary.mirrors(copy);
            let shift = if mirrored { *start - (len - offset - size) } else { copy * len };
            (*start, *filled) = (*start - shift, filled.map(|end| end - shift));
            reflection = reflection.then(Reflection::along(axis, mirrored, boundary.sign(copy)));
        }
        Some(((depth, windows), reflection))
    }

    fn find(&mut self, depth: usize, windows: [Window; DIM]) -> Result<Image, Error> {
        let Some((key, reflection)) = self.simplest(depth, windows) else {
            return Ok(Image::EMPTY);
        };
        let node = if depth == self.brick.root_depth {
            self.root_cube(key.1.map(|window| window.start as u64))
        } else if let Some(&node) = self.known.get(&key) {
            node
        } else {
            let node = self.group(key)?;
            self.known.insert(key, node);
            node
        };
        Ok(if node == Node::Empty { Image::EMPTY } else { Image::new(node, reflection) })
    }

    fn root_cube(&self, index: [u64; DIM]) -> Node {
        if self.brick.root_depth == 0 {
            return Node::Group(0);
        }
        let (group, slot) = self.topology.descend(0, Place { depth: self.brick.root_depth, index });
        self.topology.child(group, slot)
    }

    fn group(&mut self, key @ (depth, windows): Key<DIM>) -> Result<Node, Error> {
        cancel::check_at(self.known.len())?;
        let (half, mut family) = (self.brick.roots_at(depth + 1), [Image::EMPTY; 8]);
        for (slot, child) in family[..1 << DIM].iter_mut().enumerate() {
            let start = |axis: usize| windows[axis].start + half * (1 - bit(slot, axis) as i64);
            *child = self.find(depth + 1, from_fn(|a| Window { start: start(a), ..windows[a] }))?;
        }
        if family == [Image::EMPTY; 8] {
            return Ok(Node::Empty);
        }
        let Ghosts { rows, families, depths, upper, .. } = &mut self.ghosts;
        let group = self.own.remove(&key).unwrap_or_else(|| {
            rows.push(Ghosts::NO_ROW);
            depths.push(depth);
            rows.len() - 1
        });
        try_reserve(families, 1)?;
        rows[group] = families.len() as u32;
        families.push(family);
        upper.push(group);
        Ok(Node::Group(group))
    }
}
