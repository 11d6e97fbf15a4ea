//! Two balanced trees on one set of nodes: the cells in which f is sampled, and those that are kept.

use crate::base::memory::try_reserve;
use crate::tree::topology::{Link, Node, Periods, Place, Topology};
use crate::{Boundary, Cell, Error};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Layer {
    Sampled,
    Kept,
}

#[derive(Clone, Copy)]
pub(super) struct Patch<const DIM: usize> {
    /// On the grid whose cell 0 of level 0 is the whole cube.
    pub cell: Cell<DIM>,
    pub parent: usize,
    /// The children follow one another. It is 0 if there are none.
    pub first_child: usize,
    /// By layer.
    is_split: [bool; 2],
}

/// The leaves of both topologies are numbers of nodes. The cube is the only child of their roots.
pub(super) struct Forest<const DIM: usize> {
    /// The cube first, and every node before its children.
    pub nodes: Vec<Patch<DIM>>,
    max_depth: u8,
    /// By layer, with the number of leaves that it may still get.
    layers: [(Topology<DIM>, usize); 2],
}

impl<const DIM: usize> Patch<DIM> {
    fn new(cell: Cell<DIM>, parent: usize) -> Self {
        Self { cell, parent, first_child: 0, is_split: [false; 2] }
    }

    pub fn is_split(&self, layer: Layer) -> bool {
        self.is_split[layer as usize]
    }

    /// In sides of the cube.
    pub fn side(&self) -> f64 {
        1.0 / (1u64 << self.cell.level) as f64
    }

    fn place(cell: Cell<DIM>) -> Place<DIM> {
        Place { depth: usize::from(cell.level) + 1, index: cell.index.map(|i| i as u64) }
    }

    fn child(&self, slot: usize) -> Cell<DIM> {
        let index = Self::place(self.cell).child(slot).index.map(|i| i as i64);
        Cell { level: self.cell.level + 1, index }
    }
}

impl<const DIM: usize> Forest<DIM> {
    const CHILDREN: usize = 1 << DIM;

    pub fn new(boundaries: [Boundary; DIM], max_depth: u8, most_leaves: [usize; 2]) -> Self {
        let cube = Patch::new(Cell { level: 0, index: [0; DIM] }, 0);
        let mut topology = Topology::root();
        topology.set(0, Self::CHILDREN - 1, Node::Leaf(0));
        topology.periods = Periods::new(boundaries, 1, [1; DIM]);
        let layers = most_leaves.map(|most| (topology.clone(), most - 1));
        Self { nodes: vec![cube], max_depth, layers }
    }

    /// The child in `slot` of each of `parents`.
    pub fn children(&self, parents: &[usize], slot: usize) -> Vec<usize> {
        parents.iter().map(|&parent| self.nodes[parent].first_child + slot).collect()
    }

    /// The leaves of a layer, in Morton order.
    pub fn leaves(&self, layer: Layer) -> Vec<usize> {
        let (mut leaves, mut stack) = (Vec::new(), vec![Node::Group(0)]);
        while let Some(node) = stack.pop() {
            match node {
                Node::Group(group) => {
                    stack.extend(self.layers[layer as usize].0.families[group].map(Link::node));
                }
                Node::Leaf(leaf) => leaves.push(leaf),
                Node::Empty => {}
            }
        }
        leaves
    }

    /// Splits the nodes above `cell`, as far as the limits allow. Returns whether it got there.
    pub fn reach(&mut self, layer: Layer, cell: Cell<DIM>) -> Result<bool, Error> {
        let (nodes, (topology, room)) = (&mut self.nodes, &mut self.layers[layer as usize]);
        topology.reach(Patch::place(cell), &mut |parent, _| {
            let Some(left) = room.checked_sub(Self::CHILDREN - 1) else { return Ok(None) };
            let own = nodes[parent];
            if own.first_child == 0 {
                try_reserve(nodes, Self::CHILDREN)?;
                nodes[parent].first_child = nodes.len();
                nodes.extend((0..Self::CHILDREN).map(|slot| Patch::new(own.child(slot), parent)));
            }
            (*room, nodes[parent].is_split[layer as usize]) = (left, true);
            Ok(Some(nodes[parent].first_child))
        })
    }

    /// Splits the leaves with the largest `share` of an error budget of 1, as few as could bring
    /// the sum within it. Returns whether any was split.
    pub fn split_worst(
        &mut self,
        layer: Layer,
        share: impl Fn(usize, &Patch<DIM>) -> f64,
    ) -> Result<bool, Error> {
        let (mut open, stuck): (Vec<_>, Vec<_>) = (self.leaves(layer).into_iter())
            .map(|leaf| (share(leaf, &self.nodes[leaf]), leaf))
            .partition(|&(_, leaf)| self.nodes[leaf].cell.level < self.max_depth);
        let stuck: f64 = stuck.iter().map(|(share, _)| share).sum();
        // Beside an error that cannot be helped, there is no use in chasing much smaller ones.
        let mut allowed = (1.0 - stuck).max(0.25 * stuck);
        open.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let largest = open.last().map_or(0.0, |worst| worst.0);
        let left_alone = open.iter().take_while(|(share, _)| {
            allowed -= share;
            // The much smaller ones wait a round, in case the room runs out or the budget grows.
            allowed >= 0.0 || *share < largest / 300.0
        });
        let (first, room) = (left_alone.count(), self.layers[layer as usize].1);
        for &(_, leaf) in open[first..].iter().rev() {
            if !self.reach(layer, self.nodes[leaf].child(0))? {
                break;
            }
        }
        Ok(self.layers[layer as usize].1 < room)
    }
}
