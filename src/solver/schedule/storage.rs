//! Where each node's numbers lie during a solve.

use super::layout::Layout;
use crate::base::memory::{try_filled, try_reserve};
use crate::operators::{Children, Matrices, Tier};
use crate::solver::machine::memory::Address;
use crate::solver::machine::program::Program;
use crate::tree::neighbours::{MOST_DIRECTIONS, Neighbour};
use crate::tree::topology::Node;
use crate::{Error, Tree, cancel};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

/// Whether a cell can hold source. `None` means that all can.
pub(crate) type Charged<'a> = Option<&'a dyn Fn(usize) -> bool>;

/// One value for each group and each leaf.
pub(super) struct ByNode<T> {
    groups: usize,
    values: Vec<T>,
}

impl<T: Copy> ByNode<T> {
    /// Empty places have `absent`, and so has every node at first.
    fn new<const DIM: usize>(layout: &Layout<'_, DIM>, absent: T) -> Result<Self, Error> {
        let groups = layout.groups();
        Ok(Self { groups, values: try_filled(absent, 1 + groups + layout.leaves.len())? })
    }

    #[inline]
    fn position(&self, node: Node) -> usize {
        match node {
            Node::Empty => 0,
            Node::Group(group) => 1 + group,
            Node::Leaf(leaf) => 1 + self.groups + leaf,
        }
    }

    #[inline]
    pub fn get(&self, node: Node) -> T {
        self.values[self.position(node)]
    }

    fn set(&mut self, node: Node, value: T) {
        let position = self.position(node);
        self.values[position] = value;
    }
}

pub(super) struct Storage<'a, const DIM: usize> {
    pub operators: &'a Matrices<DIM>,
    pub tree: &'a Tree<DIM>,
    pub layout: Layout<'a, DIM>,
    /// By depth: the tier of the exchanges there, and of the expansions one level down.
    tiers: Vec<Tier>,
    /// Whether a node can hold source. If not, it has no source or moments and sends no messages.
    charged: ByNode<bool>,
    senders: ByNode<bool>,
    /// The sources and the results of the cells that balancing made.
    added: [Address; 2],
    /// A leaf's source, in the form that the matrices take.
    pub sources: ByNode<Address>,
    /// Where a leaf's far field waits for the near field, if its parent writes it.
    pub partial: ByNode<Address>,
    pub moments: ByNode<Address>,
    pub locals: ByNode<Address>,
    /// What a group's messages add to its children's expansions, before the fold.
    pub received: ByNode<Address>,
    /// For leaves next to groups: the sources of the would-be children that touch those.
    parts: ByNode<Address>,
    inbox_of: ByNode<u32>,
    inboxes: Vec<[Address; MOST_DIRECTIONS]>,
}

impl<'a, const DIM: usize> Storage<'a, DIM> {
    pub fn new(
        operators: &'a Matrices<DIM>,
        tree: &'a Tree<DIM>,
        layout: Layout<'a, DIM>,
        tiers: Vec<Tier>,
        charged: Charged,
        program: &mut Program,
    ) -> Result<Self, Error> {
        let none = || ByNode::new(&layout, Address::NONE);
        let mut storage = Self {
            operators,
            tree,
            tiers,
            charged: ByNode::new(&layout, false)?,
            senders: ByNode::new(&layout, false)?,
            added: [&operators.source, &operators.target]
                .map(|space| program.allocate(layout.added_cells.saturating_mul(space.len()))),
            sources: none()?,
            partial: none()?,
            moments: none()?,
            locals: none()?,
            received: none()?,
            parts: none()?,
            inbox_of: ByNode::new(&layout, 0)?,
            inboxes: vec![[Address::NONE; MOST_DIRECTIONS]],
            layout,
        };
        storage.find_charges(charged)?;
        storage.compute_side_by_side()?;
        storage.place_leaves(program)?;
        storage.place_messages(program)?;
        storage.place_expansions(program)?;
        Ok(storage)
    }

    fn find_charges(&mut self, charged: Charged) -> Result<(), Error> {
        let layout = &self.layout;
        for leaf in 0..layout.leaves.len() {
            cancel::check_at(leaf)?;
            let cells = (0..layout.block.cells()).filter_map(|member| layout.cell(leaf, member));
            self.charged
                .set(Node::Leaf(leaf), charged.is_none_or(|charged| { cells }.any(charged)));
        }
        for group in (0..layout.groups()).rev() {
            let any = (0..1 << DIM).any(|slot| self.charged.get(layout.child(group, slot)));
            self.charged.set(Node::Group(group), any);
        }
        Ok(())
    }

    /// Has a pool compute at once the matrices that the passes would ask for one after another.
    fn compute_side_by_side(&self) -> Result<(), Error> {
        let (mut team, operators) = (self.operators.team(), self.operators);
        let (mut exchanges, mut shifts) = (BTreeMap::new(), BTreeSet::new());
        for group in (0..self.layout.groups()).filter(|_| team.threads > 1) {
            cancel::check_at(group)?;
            let (node, mut directions) = (Node::Group(group), 1..3usize.pow(DIM as u32));
            if directions.any(|direction| self.charged.get(self.layout.partner(node, direction))) {
                exchanges.insert(Reverse(self.tier(node).order()), self.tier(node));
            }
            shifts.insert(Reverse((self.own_tier(node), self.tier(node), self.children(group))));
        }
        let exchanges = exchanges.into_values().map(|tier| (tier, None));
        let shifts =
            shifts.into_iter().map(|Reverse((own, tier, below))| (tier, Some((own, below))));
        team.for_each(exchanges.chain(shifts), |(tier, shift), _| match shift {
            None => operators.message_lens(tier).map(drop),
            Some((own, children)) => operators.group_shifts(own, tier, children).map(drop),
        })
    }

    fn place_leaves(&mut self, program: &mut Program) -> Result<(), Error> {
        let [inputs, outputs] = self.leaf_lens();
        for leaf in 0..self.layout.leaves.len() {
            cancel::check_at(leaf)?;
            let (node, direct) =
                (Node::Leaf(leaf), self.is_direct(self.layout.leaves[leaf].parent));
            let charged = self.charged.get(node);
            let [source, partial] = match self.layout.leaves[leaf].origin.node() {
                Node::Leaf(cell) => self.cell(cell),
                _ => [inputs * usize::from(charged), outputs * usize::from(direct)]
                    .map(|len| program.allocate(len)),
            };
            if charged {
                self.sources.set(node, source);
            }
            if direct {
                self.partial.set(node, partial);
            }
            let parts = self.layout.leaves[leaf].parts.count_ones() as usize;
            self.parts.set(node, program.allocate(inputs * parts));
        }
        Ok(())
    }

    fn place_messages(&mut self, program: &mut Program) -> Result<(), Error> {
        let leaves = self.layout.leaves.iter().enumerate().filter(|(_, leaf)| leaf.finer != 0);
        let nodes = (0..self.layout.groups()).map(Node::Group);
        // Lengths by depth, found only where needed: a lone chain of nodes needs no translations.
        let mut lens = vec![Vec::new(); self.tiers.len()];
        for (step, node) in nodes.chain(leaves.map(|(leaf, _)| Node::Leaf(leaf))).enumerate() {
            cancel::check_at(step)?;
            let mut inbox = [Address::NONE; MOST_DIRECTIONS];
            let lens = &mut lens[self.layout.depth(node)];
            for class in 1..1usize << DIM {
                for direction in self.layout.neighbours.directions.of_class(class) {
                    let partner = self.layout.partner(node, direction);
                    if self.charged.get(partner) {
                        self.senders.set(partner, true);
                        if lens.is_empty() {
                            *lens = self.operators.message_lens(self.tier(node))?;
                        }
                        inbox[direction] = program.allocate(lens[class.count_ones() as usize - 1]);
                    }
                }
            }
            if inbox != self.inboxes[0] {
                try_reserve(&mut self.inboxes, 1)?;
                self.inbox_of.set(node, self.inboxes.len() as u32);
                self.inboxes.push(inbox);
            }
        }
        Ok(())
    }

    fn place_expansions(&mut self, program: &mut Program) -> Result<(), Error> {
        let root = Node::Group(0);
        if DIM == 2 {
            // The logarithm's unit of length ties the root's potential to its charge.
            if self.charged.get(root) {
                self.moments.set(root, program.allocate(self.own_tier(root).len::<DIM>()));
            }
            self.locals.set(root, program.allocate(self.own_tier(root).len::<DIM>()));
        }
        for group in 0..self.layout.groups() {
            cancel::check_at(group)?;
            if self.is_direct(group) {
                continue;
            }
            let node = Node::Group(group);
            let len = self.tier(node).len::<DIM>();
            // The children's expansions replace what was received, in place.
            let shared = self.has_partners(node).then(|| program.allocate(len << DIM));
            self.received.set(node, shared.unwrap_or(Address::NONE));
            for slot in 0..1 << DIM {
                let child = self.layout.child(group, slot);
                if child != Node::Empty {
                    let local =
                        shared.map_or_else(|| program.allocate(len), |s| s.plus(slot * len));
                    self.locals.set(child, local);
                    if self.charged.get(child) {
                        // Only the logarithm needs the moments on the way down.
                        self.moments
                            .set(child, if DIM == 2 { program.allocate(len) } else { local });
                    }
                }
            }
        }
        Ok(())
    }

    /// The lengths of a leaf's source and result.
    pub fn leaf_lens(&self) -> [usize; 2] {
        [&self.operators.source, &self.operators.target]
            .map(|s| s.len() * self.layout.block.cells())
    }

    /// The source and the result of a cell.
    #[inline]
    pub fn cell(&self, cell: usize) -> [Address; 2] {
        let ([source, result], number) = match cell.checked_sub(self.tree.len()) {
            None => ([Address::SOURCE, Address::POTENTIAL], cell),
            Some(added) => (self.added, added),
        };
        let lens = [self.operators.source.len(), self.operators.target.len()];
        [source.plus(number * lens[0]), result.plus(number * lens[1])]
    }

    /// The tier of a node's exchanges and of its children's expansions.
    pub fn tier(&self, node: Node) -> Tier {
        self.tiers[self.layout.depth(node)]
    }

    /// The tier of a node's own expansions.
    pub fn own_tier(&self, node: Node) -> Tier {
        self.tiers[self.layout.depth(node).saturating_sub(1)]
    }

    /// Whether a group works on its children's own numbers, which then get no expansions.
    pub fn is_direct(&self, group: usize) -> bool {
        let [inputs, outputs] = self.leaf_lens();
        inputs + outputs < 2 * self.tier(Node::Group(group)).len::<DIM>()
            && (0..1 << DIM).all(|slot| !matches!(self.layout.child(group, slot), Node::Group(_)))
    }

    pub fn children(&self, group: usize) -> Children<DIM> {
        if self.is_direct(group) {
            Children::Leaves(self.layout.block)
        } else {
            Children::Expansions
        }
    }

    pub fn sends(&self, node: Node) -> bool {
        self.senders.get(node)
    }

    /// Whether a node gets messages.
    pub fn has_partners(&self, node: Node) -> bool {
        self.inbox_of.get(node) != 0
    }

    /// The message that a node gets from a direction.
    #[inline]
    pub fn inbox(&self, node: Node, direction: usize) -> Address {
        self.inboxes[self.inbox_of.get(node) as usize][direction]
    }

    /// The message for the node that sees this one in a direction.
    #[inline]
    pub fn outbox(&self, node: Node, direction: usize) -> Address {
        self.inbox(
            self.layout.partner(node, self.layout.neighbours.directions.opposite[direction]),
            direction,
        )
    }

    /// The source of a would-be child of a leaf, if any cell needs it.
    #[inline]
    pub fn part(&self, leaf: usize, slot: usize) -> Address {
        let parts = self.layout.leaves[leaf].parts;
        if (parts >> slot) & 1 == 0 {
            return Address::NONE;
        }
        let before = (parts & ((1 << slot) - 1)).count_ones() as usize;
        self.parts.get(Node::Leaf(leaf)).plus(before * self.operators.source.len())
    }

    /// The source next to a leaf and of its size, unless there are smaller cells there.
    #[inline]
    pub fn source_beside(&self, leaf: usize, direction: usize) -> Address {
        match self.layout.beside_leaf(leaf, direction) {
            Neighbour::Node(node) => self.sources.get(node),
            Neighbour::PartOf(leaf, slot) => self.part(leaf, slot),
        }
    }
}
