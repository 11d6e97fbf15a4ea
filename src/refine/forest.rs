//! Two balanced trees in one: the cells in which f was sampled, and above them those that are kept.

use crate::cancel;
use crate::error::{Error, try_reserve};
use crate::tree::topology::Place;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Layer {
    Sampled,
    Kept,
}

#[derive(Clone, Copy)]
pub(super) struct Node<const DIM: usize> {
    pub place: Place<DIM>,
    pub parent: usize,
    /// The children follow one another.
    pub first_child: usize,
    /// By layer.
    is_split: [bool; 2],
}

pub(super) struct Forest<const DIM: usize> {
    /// The root first, and every node before its children.
    pub nodes: Vec<Node<DIM>>,
    max_depth: usize,
    /// By layer: how many more leaves it may get.
    room: [usize; 2],
}

impl<const DIM: usize> Forest<DIM> {
    const CHILDREN: usize = 1 << DIM;

    pub fn new(max_depth: usize, most_leaves: [usize; 2]) -> Self {
        let root = Node { place: Place::ROOT, parent: 0, first_child: 0, is_split: [false; 2] };
        Self { nodes: vec![root], max_depth, room: most_leaves.map(|most| most - 1) }
    }

    pub fn is_split(&self, layer: Layer, node: usize) -> bool {
        self.nodes[node].is_split[layer as usize]
    }

    /// The leaves of a layer, in Morton order.
    pub fn leaves(&self, layer: Layer) -> Vec<usize> {
        let (mut leaves, mut stack) = (Vec::new(), vec![0]);
        while let Some(node) = stack.pop() {
            if self.is_split(layer, node) {
                stack.extend((self.nodes[node].first_child..).take(Self::CHILDREN));
            } else {
                leaves.push(node);
            }
        }
        leaves
    }

    /// Splits the nodes above `place`, as far as the limits allow. Returns whether it got there.
    pub fn reach(&mut self, layer: Layer, place: Place<DIM>) -> Result<bool, Error> {
        let mut node = 0;
        for depth in 0..place.depth {
            if !self.is_split(layer, node) && !self.split(layer, node)? {
                return Ok(false);
            }
            node = self.nodes[node].first_child + place.slot_below(depth);
        }
        Ok(true)
    }

    /// Splits a node, after the larger neighbours that balance demands. Returns whether it could.
    pub fn split(&mut self, layer: Layer, node: usize) -> Result<bool, Error> {
        let place = self.nodes[node].place;
        if self.is_split(layer, node) {
            return Ok(true);
        }
        if place.depth >= self.max_depth {
            return Ok(false);
        }
        cancel::check()?;
        for neighbour in place.outward() {
            if !self.reach(layer, neighbour)? {
                return Ok(false);
            }
        }
        let Some(room) = self.room[layer as usize].checked_sub(Self::CHILDREN - 1) else {
            return Ok(false);
        };
        if layer == Layer::Sampled {
            try_reserve(&mut self.nodes, Self::CHILDREN)?;
            self.nodes[node].first_child = self.nodes.len();
            self.nodes.extend((0..Self::CHILDREN).map(|slot| Node {
                place: place.child(slot),
                parent: node,
                first_child: 0,
                is_split: [false; 2],
            }));
        } else if !self.split(Layer::Sampled, node)? {
            return Ok(false);
        }
        self.room[layer as usize] = room;
        self.nodes[node].is_split[layer as usize] = true;
        Ok(true)
    }

    /// Splits the leaves with the largest `share` of an error budget of 1, as few as could bring
    /// the sum within it. Returns whether any was split.
    pub fn split_worst(
        &mut self,
        layer: Layer,
        share: impl Fn(usize) -> f64,
    ) -> Result<bool, Error> {
        let (mut open, stuck): (Vec<_>, Vec<_>) = (self.leaves(layer).into_iter())
            .map(|leaf| (share(leaf), leaf))
            .partition(|&(_, leaf)| self.nodes[leaf].place.depth < self.max_depth);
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
        let (first, room) = (left_alone.count(), self.room[layer as usize]);
        for &(_, leaf) in open[first..].iter().rev() {
            if !self.split(layer, leaf)? {
                break;
            }
        }
        Ok(self.room[layer as usize] < room)
    }
}
