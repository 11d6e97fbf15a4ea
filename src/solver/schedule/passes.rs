//! The fast multipole method: writes the stages of a solve, in the order in which they run.

use super::layout::Layout;
use super::storage::Storage;
use crate::basis::jet;
use crate::basis::mirror::{self, permuted};
use crate::operators::{Channel, Channels, Children, Turn};
use crate::solver::machine::memory::Address;
use crate::solver::machine::program::{Job, Pass, Program, Register, Spread};
use crate::tree::ghosts::Ghosts;
use crate::tree::topology::Node;
use crate::{Error, cancel};
use std::array::from_fn;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Splits `items` by key, in ascending order of the keys. Each part keeps its Morton order.
fn by_key<K: Ord>(
    items: impl IntoIterator<Item = usize>,
    key: impl Fn(usize) -> K,
) -> Result<BTreeMap<K, Vec<usize>>, Error> {
    let mut parts: BTreeMap<K, Vec<usize>> = BTreeMap::new();
    for (step, item) in items.into_iter().enumerate() {
        cancel::check_at(step)?;
        parts.entry(key(item)).or_default().push(item);
    }
    Ok(parts)
}

type Written = Result<(), Error>;

/// What a job of the upward pass writes.
#[derive(Clone, Copy, PartialEq)]
enum Emit {
    Moments,
    Messages,
    Both,
}

impl<const DIM: usize> Storage<'_, DIM> {
    const CHILDREN: usize = 1 << DIM;

    pub fn write(&self, program: &mut Program) -> Written {
        let (direct, general): (Vec<_>, Vec<_>) =
            (0..self.layout.groups_and_ghosts()).partition(|&group| self.is_direct(group));
        let depth = |group: usize| self.layout.depth(Node::Group(group));
        let levels = by_key(general.iter().copied(), depth)?;
        let splits = (0..self.layout.groups()).filter(|&g| self.layout.was[g].is_some());
        let splits = by_key(splits, depth)?;

        self.pack_blocks(program)?;
        for groups in splits.values() {
            self.split(program, groups)?;
        }
        self.groups_up(program, &direct, Emit::Both)?;
        self.leaves_up(program)?;
        program.end_stage(Pass::Upward);
        // Only the cheap shifts go level by level. The exchanges of all levels share a stage.
        for groups in levels.values().rev() {
            self.groups_up(program, groups, Emit::Moments)?;
            program.end_stage(Pass::Upward);
        }
        self.groups_up(program, &general, Emit::Messages)?;
        self.distant_images(program)?;
        program.end_stage(Pass::Upward);
        self.groups_receive(program, &general)?;
        program.end_stage(Pass::Downward);
        for groups in levels.values().chain([&direct]) {
            self.groups_down(program, groups)?;
            program.end_stage(Pass::Downward);
        }
        self.finish_leaves(program)?;
        splits.values().rev().try_for_each(|groups| self.merge(program, groups))
    }

    fn block_spread(&self) -> Spread {
        Spread { count: self.layout.block.cells(), images: self.layout.block.images() }
    }

    /// The source (0) or the result (1) of a cell of a leaf.
    fn member(&self, leaf: usize, member: usize, side: usize) -> Address {
        self.layout.cell(leaf, member).map_or(Address::NONE, |cell| self.cell(cell)[side])
    }

    fn pack_blocks(&self, program: &mut Program) -> Written {
        if self.layout.block.cells() > 1 {
            let charged = |&leaf: &usize| self.sources.get(Node::Leaf(leaf)).is_some();
            let (leaves, [rows, _]) =
                (Vec::from_iter((0..self.layout.leaves.len()).filter(charged)), self.leaf_lens());
            program.for_batches(&leaves, |job| {
                job.load(Register::Sum, rows, self.block_spread(), |leaf, i| {
                    self.member(leaf, i, 0)
                });
                job.store(rows, Spread::WHOLE, |leaf, _| self.sources.get(Node::Leaf(leaf)));
            })?;
            program.end_stage(Pass::Rearrange);
        }
        Ok(())
    }

    /// The cell that a leaf is, or that a group was before balancing.
    fn as_cell(&self, node: Node) -> Option<usize> {
        match node {
            Node::Leaf(leaf) => self.layout.cell(leaf, 0),
            Node::Group(group) => self.layout.was[group],
            Node::Empty => None,
        }
    }

    fn cell_at(&self, node: Node) -> [Address; 2] {
        self.as_cell(node).map_or([Address::NONE; 2], |cell| self.cell(cell))
    }

    fn split(&self, program: &mut Program, groups: &[usize]) -> Written {
        let split = self.operators.graded()?.split;
        program.for_batches(groups, |job| {
            job.gather(&split, 1, |group, _| self.cell_at(Node::Group(group))[0]);
            job.store(split.height(), Spread::images(Self::CHILDREN), |group, slot| {
                self.cell_at(self.layout.child(group, slot))[0]
            });
        })?;
        program.end_stage(Pass::Rearrange);
        Ok(())
    }

    fn merge(&self, program: &mut Program, groups: &[usize]) -> Written {
        let merge = self.operators.graded()?.merge;
        program.for_batches(groups, |job| {
            job.gather(&merge, Self::CHILDREN, |g, slot| {
                self.cell_at(self.layout.child(g, slot))[1]
            });
            self.scale(job, merge.height(), Node::Group);
            job.store(merge.height(), Spread::WHOLE, |group, _| {
                self.cell_at(Node::Group(group))[1]
            });
        })?;
        program.end_stage(Pass::Rearrange);
        Ok(())
    }

    /// Turns the nodes' results into physical units. Cells made by balancing stay as they are.
    fn scale(&self, job: &mut Job<'_, usize>, rows: usize, node: fn(usize) -> Node) {
        let (target, cells) = (&self.operators.target, self.layout.block.side() as f64);
        for order in (0..3).filter(|&order| target.slots.has_order(order)) {
            job.scale([rows, target.len()], target.range(jet::of_order(order)), |item| {
                if self.as_cell(node(item)).is_some_and(|cell| cell >= self.tree.len()) {
                    return 1.0;
                }
                let side = self.tree.side_at(self.layout.depth(node(item)));
                [side * side, side * cells, cells * cells][order]
            });
        }
    }

    /// Parts of `groups` that share their matrices, the most expensive first.
    fn alike(
        &self,
        groups: impl IntoIterator<Item = usize>,
    ) -> Result<impl Iterator<Item = Vec<usize>>, Error> {
        let key =
            |group| Reverse((self.tier(Node::Group(group)), self.own_tier(Node::Group(group))));
        Ok(by_key(groups, key)?.into_values())
    }

    /// The channels for `nodes`, which share a tier; none if none of them has a partner.
    fn channels(
        &self,
        mut nodes: impl Iterator<Item = Node>,
        children: Children<DIM>,
    ) -> Result<Arc<Channels<DIM>>, Error> {
        let node = nodes.find(|&node| self.has_partners(node) || self.sends(node));
        node.map_or_else(
            || Ok(Arc::default()),
            |node| self.operators.channels(self.tier(node), children),
        )
    }

    /// The direction of the mirror image `image` of a channel, if its axis `a` stands for `axes[a]`.
    fn direction(&self, class: usize, axes: [usize; DIM]) -> impl Fn(usize) -> usize {
        let (directions, mut images) = (&self.layout.neighbours.directions, mirror::subsets(class));
        let turned = |image| directions.find(permuted(class, axes), permuted(image, axes));
        let found: [usize; 8] = from_fn(|_| images.next().map_or(0, turned));
        move |image| found[image]
    }

    fn send(&self, job: &mut Job<'_, usize>, channels: &Channels<DIM>, node: fn(usize) -> Node) {
        let send = |job: &mut Job<'_, usize>, models: &[Channel], axes| {
            for Channel { class, send, .. } in models {
                let direction = self.direction(*class, axes);
                job.scatter(send, 1 << class.count_ones(), |item, image| {
                    self.outboxes.get(node(item), direction(image))
                });
            }
        };
        send(job, &channels.models, from_fn(|axis| axis));
        for Turn { axes, matrices: [there, _], .. } in &channels.turns {
            job.scatter_turned(there, |job| send(job, &channels.models[..DIM - 1], *axes));
        }
    }

    fn receive(&self, job: &mut Job<'_, usize>, channels: &Channels<DIM>, node: fn(usize) -> Node) {
        let receive = |job: &mut Job<'_, usize>, models: &[Channel], axes| {
            for Channel { class, receive, .. } in models {
                let direction = self.direction(*class, axes);
                job.gather(receive, 1 << class.count_ones(), |item, image| {
                    self.inboxes.get(node(item), direction(image))
                });
            }
        };
        receive(job, &channels.models, from_fn(|axis| axis));
        for Turn { axes, matrices: [_, back], models } in &channels.turns {
            job.gather_turned(back, |job| receive(job, &models[..DIM - 1], *axes));
        }
    }

    /// From the children of `groups`, all direct or all not, to their moments or messages or both.
    fn groups_up(&self, program: &mut Program, groups: &[usize], emit: Emit) -> Written {
        let (shift, send) = (emit != Emit::Messages, emit != Emit::Moments);
        let wanted = |&group: &usize| {
            (shift && self.moments.get(Node::Group(group)).is_some())
                || (send && self.sends(Node::Group(group)))
        };
        for groups in self.alike(groups.iter().copied().filter(wanted))? {
            let (model, children) = (Node::Group(groups[0]), self.children(groups[0]));
            let shifts =
                self.operators.group_shifts(self.own_tier(model), self.tier(model), children)?;
            let up = &shifts.up;
            let senders = groups.iter().filter(|_| send).map(|&group| Node::Group(group));
            let channels = self.channels(senders, children)?;
            let below =
                if children == Children::Expansions { &self.moments } else { &self.sources };
            program.for_batches(&groups, |job| {
                job.parities = Some(Arc::clone(&shifts.parities));
                job.load(Register::Input, up.width(), Spread::images(Self::CHILDREN), |g, slot| {
                    below.of_image(self.layout.source_child(g, slot))
                });
                if shift {
                    job.scatter(up, 1, |group, _| self.moments.get(Node::Group(group)));
                }
                self.send(job, &channels, Node::Group);
            })?;
        }
        Ok(())
    }

    /// Parts of `leaves` that share their matrices, the most expensive first. Leaves with groups in
    /// the same directions go together, so that a batch can skip the other directions.
    fn alike_leaves(
        &self,
        leaves: impl IntoIterator<Item = usize>,
    ) -> Result<impl Iterator<Item = Vec<usize>>, Error> {
        let key = |leaf: usize| {
            let node = Node::Leaf(leaf);
            let exchange = self.has_partners(node).then(|| self.tier(node));
            Reverse((exchange, self.locals.get(node).is_some().then(|| self.own_tier(node))))
        };
        Ok(by_key(leaves, key)?.into_values().map(|mut leaves| {
            leaves.sort_by_key(|&leaf| Reverse(self.layout.leaves[leaf].finer));
            leaves
        }))
    }

    /// The moments of leaves, and for those next to groups their messages and their halves.
    fn leaves_up(&self, program: &mut Program) -> Written {
        let wanted = |&leaf: &usize| {
            self.moments.get(Node::Leaf(leaf)).is_some() || self.has_partners(Node::Leaf(leaf))
        };
        let [rows, _] = self.leaf_lens();
        for leaves in self.alike_leaves((0..self.layout.leaves.len()).filter(wanted))? {
            let model = Node::Leaf(leaves[0]);
            let up = &self.operators.leaf_shifts(self.own_tier(model), self.layout.block)?.up;
            let channels = self.channels([model].into_iter(), Children::Unsplit)?;
            let graded = self.has_partners(model).then(|| self.operators.graded()).transpose()?;
            program.for_batches(&leaves, |job| {
                job.load(Register::Input, rows, Spread::WHOLE, |l, _| {
                    self.sources.get(Node::Leaf(l))
                });
                job.scatter(up, 1, |leaf, _| self.moments.get(Node::Leaf(leaf)));
                self.send(job, &channels, Node::Leaf);
                if let Some(graded) = &graded {
                    job.scatter(&graded.split, Self::CHILDREN, |leaf, slot| self.part(leaf, slot));
                }
            })?;
        }
        Ok(())
    }

    fn groups_receive(&self, program: &mut Program, groups: &[usize]) -> Written {
        let receivers = groups.iter().copied().filter(|&g| self.has_partners(Node::Group(g)));
        for (Reverse(tier), groups) in by_key(receivers, |g| Reverse(self.tier(Node::Group(g))))? {
            let channels = self.operators.channels(tier, Children::Expansions)?;
            program.for_batches(&groups, |job| {
                self.receive(job, &channels, Node::Group);
                let rows = tier.len::<DIM>() << DIM;
                job.store(rows, Spread::WHOLE, |group, _| self.received.get(Node::Group(group)));
            })?;
        }
        Ok(())
    }

    fn distant_images(&self, program: &mut Program) -> Written {
        let Some(outer) = self.outer()? else { return Ok(()) };
        program.for_batches(&[self.layout.neighbours.ghosts.core], |job| {
            job.gather(&outer, 1, |core, _| self.moments.get(core));
            job.store(outer.height(), Spread::WHOLE, |_, _| self.beyond);
        })
    }

    /// From the expansions and messages of `groups`, all direct or all not, to their children.
    fn groups_down(&self, program: &mut Program, groups: &[usize]) -> Written {
        let Ghosts { top, .. } = self.layout.neighbours.ghosts;
        for groups in self.alike(groups.iter().copied().filter(|&g| g < self.layout.groups()))? {
            let (model, children) = (Node::Group(groups[0]), self.children(groups[0]));
            let shifts =
                self.operators.group_shifts(self.own_tier(model), self.tier(model), children)?;
            let direct = children != Children::Expansions;
            let receivers = groups.iter().filter(|_| direct).map(|&group| Node::Group(group));
            let channels = self.channels(receivers, children)?;
            let (rows, below) =
                (shifts.down.height(), if direct { &self.partial } else { &self.locals });
            program.for_batches(&groups, |job| {
                job.load(Register::Sum, rows, Spread::WHOLE, |g, _| {
                    self.received.get(Node::Group(g))
                });
                self.receive(job, &channels, Node::Group);
                job.gather(&shifts.down, 1, |group, _| self.locals.get(Node::Group(group)));
                job.gather(&shifts.down, 1, |group, _| {
                    if Node::Group(group) == top { self.beyond } else { Address::NONE }
                });
                if let Some(own_charge) = &shifts.own_charge {
                    job.gather(own_charge, 1, |group, _| self.moments.get(Node::Group(group)));
                }
                job.store(rows, Spread::images(Self::CHILDREN), |group, slot| {
                    below.get(self.layout.child(group, slot))
                });
            })?;
        }
        Ok(())
    }

    /// Adds the near field to the far field, and writes the result.
    fn finish_leaves(&self, program: &mut Program) -> Written {
        let (directions, [_, rows]) = (&self.layout.neighbours.directions, self.leaf_lens());
        for leaves in self.alike_leaves(0..self.layout.leaves.len())? {
            let model = Node::Leaf(leaves[0]);
            let same_size = self.operators.same_size(self.layout.block)?;
            let shifts = self.operators.leaf_shifts(self.own_tier(model), self.layout.block)?;
            let channels = self.channels([model].into_iter(), Children::Unsplit)?;
            let graded = self.has_partners(model).then(|| self.operators.graded()).transpose()?;
            program.for_batches(&leaves, |job| {
                job.parities = Some(Arc::clone(&shifts.parities));
                job.load(Register::Sum, rows, Spread::WHOLE, |l, _| {
                    self.partial.get(Node::Leaf(l))
                });
                for class in std::iter::once(Self::CHILDREN - 1).chain(0..Self::CHILDREN - 1) {
                    let directions = directions.of_class(class);
                    job.gather(&same_size[class], directions.len(), |leaf, image| {
                        self.source_of(self.layout.beside_leaf(leaf, directions.start + image))
                    });
                    // The corner neighbours of a compact batch are nearly all of its neighbours.
                    job.cached = true;
                }
                job.cached = false;
                job.gather(&shifts.down, 1, |leaf, _| self.locals.get(Node::Leaf(leaf)));
                self.receive(job, &channels, Node::Leaf);
                for (class, matrix) in (1..).zip(graded.iter().flat_map(|graded| &graded.finer)) {
                    job.gather(matrix, Self::CHILDREN, |leaf, image| {
                        self.finer(leaf, class, image)
                    });
                }
                self.scale(job, rows, Node::Leaf);
                job.store(rows, self.block_spread(), |leaf, member| self.member(leaf, member, 1));
            })?;
        }
        program.end_stage(Pass::Near);
        Ok(())
    }

    /// The source of the half-sized cell that touches the child `image` of a leaf from a direction
    /// of `class`.
    fn finer(&self, leaf: usize, class: usize, image: usize) -> Address {
        let Layout { neighbours, topology, .. } = &self.layout;
        let direction = neighbours.directions.find(class, image & class);
        let group = self.layout.partner(Node::Leaf(leaf), direction);
        self.source_of(neighbours.within(topology, group, image ^ class))
    }
}
