//! Where each node's numbers lie during a solve.

use super::layout::Layout;
use crate::base::memory::{try_filled, try_reserve};
use crate::basis::domain::{Domain, Extent};
use crate::integrals::distant::DistantImages;
use crate::numeric::Sparse;
use crate::operators::{Children, Matrices, Tier};
use crate::solver::machine::memory::Address;
use crate::solver::machine::program::Program;
use crate::tree::ghosts::Image;
use crate::tree::neighbours::{MOST_DIRECTIONS, Neighbour};
use crate::tree::topology::Node;
use crate::{Error, Tree, cancel};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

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
        let groups = layout.groups_and_ghosts();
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

impl ByNode<Address> {
    #[inline]
    pub fn of_image(&self, image: Image) -> Address {
        self.get(image.node()).reflected(image.reflection)
    }
}

/// The addresses of messages, by node and by the direction in which the receiver sees the sender.
pub(super) struct Mailboxes {
    rows: ByNode<u32>,
    /// The first is empty.
    addresses: Vec<[Address; MOST_DIRECTIONS]>,
}

impl Mailboxes {
    fn new<const DIM: usize>(layout: &Layout<'_, DIM>) -> Result<Self, Error> {
        Ok(Self {
            rows: ByNode::new(layout, 0)?,
            addresses: vec![[Address::NONE; MOST_DIRECTIONS]],
        })
    }

    pub fn has(&self, node: Node) -> bool {
        self.rows.get(node) != 0
    }

    #[inline]
    pub fn get(&self, node: Node, direction: usize) -> Address {
        self.addresses[self.rows.get(node) as usize][direction]
    }

    fn set(&mut self, node: Node, direction: usize, address: Address) -> Result<(), Error> {
        if !self.has(node) {
            try_reserve(&mut self.addresses, 1)?;
            self.rows.set(node, self.addresses.len() as u32);
            self.addresses.push([Address::NONE; MOST_DIRECTIONS]);
        }
        self.addresses[self.rows.get(node) as usize][direction] = address;
        Ok(())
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
    pub inboxes: Mailboxes,
    pub outboxes: Mailboxes,
    /// The top cube's local expansion of what the exchanges leave out.
    pub beyond: Address,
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
            added: [&operators.source, &operators.target]
                .map(|space| program.allocate(layout.added_cells.saturating_mul(space.len()))),
            sources: none()?,
            partial: none()?,
            moments: none()?,
            locals: none()?,
            received: none()?,
            parts: none()?,
            inboxes: Mailboxes::new(&layout)?,
            outboxes: Mailboxes::new(&layout)?,
            beyond: Address::NONE,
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
        let upper = layout.neighbours.ghosts.upper.iter().copied();
        for group in (0..layout.groups()).rev().chain(upper) {
            let any =
                (0..1 << DIM).any(|slot| self.charged.get(layout.source_child(group, slot).node()));
            self.charged.set(Node::Group(group), any);
        }
        Ok(())
    }

    /// Has a pool compute at once the matrices that the passes would ask for one after another.
    fn compute_side_by_side(&self) -> Result<(), Error> {
        enum Wanted<const DIM: usize> {
            Exchange(Tier),
            Outer,
            Shifts(Tier, Tier, Children<DIM>),
        }

        let (mut team, operators) = (self.operators.team(), self.operators);
        let (mut exchanges, mut shifts) = (BTreeMap::new(), BTreeSet::new());
        for group in (0..self.layout.groups()).filter(|_| team.threads > 1) {
            cancel::check_at(group)?;
            let (node, mut directions) = (Node::Group(group), 1..3usize.pow(DIM as u32));
            if directions
                .any(|direction| self.charged.get(self.layout.partner(node, direction).node()))
            {
                exchanges.insert(Reverse(self.tier(node).order()), self.tier(node));
            }
            shifts.insert(Reverse((self.own_tier(node), self.tier(node), self.children(group))));
        }
        let exchanges = exchanges.into_values().map(Wanted::Exchange);
        let outer = (team.threads > 1).then_some(Wanted::Outer);
        let shifts =
            shifts.into_iter().map(|Reverse((own, tier, below))| Wanted::Shifts(own, tier, below));
        team.for_each(exchanges.chain(outer).chain(shifts), |wanted, _| match wanted {
            Wanted::Exchange(tier) => operators.message_lens(tier).map(drop),
            Wanted::Outer => self.outer().map(drop),
            Wanted::Shifts(own, tier, below) => operators.group_shifts(own, tier, below).map(drop),
        })
    }

    /// Whether anything is left when the near images are done. In 2D the unit of length always is: every
    /// level takes its own side for that.
    fn has_outer(&self) -> bool {
        DIM == 2 || self.tree.brick().domain.closed_axes() > 0
    }

    /// From the moments of the box to [`beyond`](Self::beyond).
    pub fn outer(&self) -> Result<Option<Arc<Sparse>>, Error> {
        let (brick, tier) = (self.tree.brick(), self.own_tier(self.layout.neighbours.ghosts.top));
        let top = brick.roots_at(brick.top_depth) as f64;
        let images = DistantImages {
            domain: Domain::new(DIM, |axis| Extent {
                low: 0.0,
                len: brick.roots[axis] as f64 / top,
                ..brick.domain.axes[axis]
            }),
            near: std::array::from_fn(
                |axis| if axis < DIM { brick.near_copies(axis) } else { [0; 2] },
            ),
            gap: 1.0,
            size: 2.0,
            accuracy: f64::EPSILON.max(1e-3 * tier.tightest_alike().accuracy()),
            units: [self.tree.side_at(brick.top_depth), 0.5f64.powi(brick.top_depth as i32)],
        };
        self.has_outer().then(|| self.operators.outer(tier, images)).transpose()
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
            let lens = &mut lens[self.layout.depth(node)];
            let directions = &self.layout.neighbours.directions;
            for class in 1..1usize << DIM {
                for direction in directions.of_class(class) {
                    let partner = self.layout.partner(node, direction);
                    let (sender, reflection) = (partner.node(), partner.reflection);
                    if !self.charged.get(sender) {
                        continue;
                    } else if lens.is_empty() {
                        *lens = self.operators.message_lens(self.tier(node))?;
                    }
                    // A mirror image sends what its original does the other way.
                    debug_assert_eq!(reflection.axes() & !class, 0);
                    let sent = directions.mirrored(direction, reflection.axes());
                    if !self.outboxes.get(sender, sent).is_some() {
                        let len = lens[class.count_ones() as usize - 1];
                        self.outboxes.set(sender, sent, program.allocate(len))?;
                    }
                    let message = self.outboxes.get(sender, sent).reflected(reflection.sign_only());
                    self.inboxes.set(node, direction, message)?;
                }
            }
        }
        Ok(())
    }

    fn place_expansions(&mut self, program: &mut Program) -> Result<(), Error> {
        let ghosts = (self.layout.groups()..self.layout.groups_and_ghosts()).map(Node::Group);
        let ghosts = ghosts.filter(|&ghost| self.layout.depth(ghost) > 0);
        for node in ghosts.chain(self.has_outer().then_some(Node::Group(0))) {
            if self.charged.get(node) {
                self.moments.set(node, program.allocate(self.own_tier(node).len::<DIM>()));
            }
        }
        if self.has_outer() {
            self.beyond =
                program.allocate(self.own_tier(self.layout.neighbours.ghosts.top).len::<DIM>());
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
        let Some(added) = cell.checked_sub(self.tree.len()) else {
            return [Address::SOURCE.plus(cell), Address::POTENTIAL.plus(cell)];
        };
        let lens = [self.operators.source.len(), self.operators.target.len()];
        [0, 1].map(|side| self.added[side].plus(added * lens[side]))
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
        // Above the root cubes, a leaf's images may have other siblings.
        self.layout.depth(Node::Group(group)) >= self.tree.brick().root_depth
            && inputs + outputs < 2 * self.tier(Node::Group(group)).len::<DIM>()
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
        self.outboxes.has(node)
    }

    /// Whether a node gets messages.
    pub fn has_partners(&self, node: Node) -> bool {
        self.inboxes.has(node)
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

    /// The source of a neighbour, unless there are smaller cells there.
    #[inline]
    pub fn source_of(&self, neighbour: Neighbour) -> Address {
        match neighbour {
            Neighbour::Node(image) => self.sources.of_image(image),
            Neighbour::PartOf(leaf, slot, reflection) => {
                self.part(leaf, slot).reflected(reflection)
            }
        }
    }
}
