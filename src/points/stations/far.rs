//! The far field: moments up one tree, across the links, and local expansions down the other.
//!
//! The kernel is symmetric and each link has the same order both ways, so the adjoint is the same run with
//! the trees swapped. Expansions are about the nodes' centres, in units of their sides.

use super::harmonics::Harmonics;
use super::octree::{Node, Octree};
use super::orders::{Cuts, HIGHEST_ORDER};
use super::pass::Pass;
use super::scene::{End, Scene};
use super::tensor::{Contraction, Items, Tensor, Transfer};
use super::translation::{Move, Step, Translations};
use crate::base::memory::try_filled;
use crate::basis::legendre::Gauss;
use crate::numeric::{ALIGNMENT, Kernel, LANES};
use crate::{Error, cancel};
use std::array::from_fn;
use std::ops::Range;

/// The nodes that one job moves expansions to.
const NODES_PER_JOB: usize = 32;

#[derive(Clone, Copy)]
struct Link {
    from: u32,
    /// Within its job.
    to: u8,
    order: u8,
}

/// The links into one tree: by job, and then by order.
struct Incoming {
    links: Vec<Link>,
    starts: Vec<usize>,
}

impl Incoming {
    fn new(pairs: &[[u32; 2]], orders: &[u8], tree: usize, nodes: usize) -> Result<Self, Error> {
        let key = |(pair, &order): (&[u32; 2], &u8)| {
            pair[tree] as usize / NODES_PER_JOB * (HIGHEST_ORDER + 1) + usize::from(order)
        };
        let mut next = try_filled(0, nodes.div_ceil(NODES_PER_JOB) * (HIGHEST_ORDER + 1) + 1)?;
        pairs.iter().zip(orders).for_each(|link| next[key(link) + 1] += 1);
        (1..next.len()).for_each(|i| next[i] += next[i - 1]);
        let starts = next.iter().copied().step_by(HIGHEST_ORDER + 1).collect();
        let mut links = try_filled(Link { from: 0, to: 0, order: 0 }, pairs.len())?;
        for link @ (pair, &order) in pairs.iter().zip(orders) {
            let to = (pair[tree] as usize % NODES_PER_JOB) as u8;
            links[next[key(link)]] = Link { from: pair[1 - tree], to, order };
            next[key(link)] += 1;
        }
        Ok(Self { links, starts })
    }
}

pub(super) struct Far {
    translations: Translations,
    rule: Gauss,
    /// By tree, the links into it, unless that direction is not wanted.
    incoming: [Option<Incoming>; 2],
    /// By tree and node: its order, or `None` if no link is above it, and where its expansion begins.
    orders: [Vec<Option<u8>>; 2],
    starts: [Vec<usize>; 2],
}

/// The expansions of some nodes that follow each other. `starts` has one more entry, for their end.
struct Expansions<'a> {
    starts: &'a [usize],
    numbers: &'a mut [f64],
}

impl Expansions<'_> {
    fn range(&self, node: usize) -> Range<usize> {
        self.starts[node] - self.starts[0]..self.starts[node + 1] - self.starts[0]
    }

    fn get(&self, node: usize) -> &[f64] {
        &self.numbers[self.range(node)]
    }

    /// Those before a node, and the others.
    fn split(&mut self, node: usize) -> [Expansions<'_>; 2] {
        let (before, after) = self.numbers.split_at_mut(self.starts[node] - self.starts[0]);
        [
            Expansions { starts: &self.starts[..=node], numbers: before },
            Expansions { starts: &self.starts[node..], numbers: after },
        ]
    }

    /// Those of the first `count` nodes, so many at a time, each part with its first node.
    fn parts(&mut self, count: usize, len: usize) -> impl Iterator<Item = (usize, Expansions<'_>)> {
        let (starts, mut rest) = (self.starts, &mut *self.numbers);
        (0..count).step_by(len).map(move |first| {
            let starts = &starts[first..=count.min(first + len)];
            let numbers =
                rest.split_off_mut(..starts[starts.len() - 1] - starts[0]).unwrap_or_default();
            (first, Expansions { starts, numbers })
        })
    }
}

impl Far {
    /// `None` without links.
    pub fn new(
        (kernel, scene): (Kernel, &Scene),
        (trees, links): (&[Octree; 2], Vec<[u32; 2]>),
        cuts: Cuts,
        has_adjoint: bool,
    ) -> Result<Option<Self>, Error> {
        if links.is_empty() {
            return Ok(None);
        }
        let mut is_used = [false; HIGHEST_ORDER + 1];
        cuts.links.iter().for_each(|&order| is_used[usize::from(order)] = true);
        let highest = is_used.iter().rposition(|&used| used).unwrap_or(0);
        let incoming =
            |tree: usize| Incoming::new(&links, &cuts.links, tree, trees[tree].nodes.len());
        let harmonics = Harmonics::new(scene.boxes.shape.dim, highest);
        let starts = cuts.nodes.each_ref().map(|orders| {
            let lens =
                orders.iter().map(|order| order.map_or(0, |order| harmonics.len(order.into())));
            lens.chain([0])
                .scan(0, |start, len| Some(std::mem::replace(start, *start + len)))
                .collect()
        });
        Ok(Some(Self {
            starts,
            translations: Translations::new(kernel, harmonics, |order| is_used[order]),
            rule: Gauss::new((highest + scene.boxes.modes.degree) / 2 + 1),
            incoming: [has_adjoint.then(|| incoming(0)).transpose()?, Some(incoming(1)?)],
            orders: cuts.nodes,
        }))
    }

    pub fn workspace_len(&self) -> usize {
        self.starts.iter().filter_map(|starts| starts.last()).sum()
    }

    pub fn scratch_len(&self, scene: &Scene) -> usize {
        let tensor = Self::tensor(scene, [0.0; 3], 1.0, self.translations.harmonics.order);
        let degree = scene.boxes.modes.degree.max(scene.derivatives);
        let contraction = tensor.len().next_multiple_of(ALIGNMENT) + tensor.scratch_len(degree);
        contraction.max(self.translations.scratch_len())
    }

    fn tensor(scene: &Scene, centre: [f64; 3], side: f64, degree: usize) -> Tensor {
        let lens = from_fn(|axis| if axis < scene.boxes.shape.dim { degree + 1 } else { 1 });
        let factors = scene.boxes.scales.map(|scale| scale / side);
        Tensor { is_chebyshev: false, lens, degree, centre, factors }
    }

    pub fn run(
        &self,
        trees: &[Octree; 2],
        pass: &mut Pass,
        workspace: &mut [f64],
    ) -> Result<(), Error> {
        let Pass { kernel, scene, from, numbers, width, .. } = *pass;
        let ([senders, receivers], harmonics) =
            ([from, from.other()].map(|end| &trees[end as usize]), &self.translations.harmonics);
        let [sent, received] = [from, from.other()].map(|end| &self.starts[end as usize][..]);
        let (moments, locals) = workspace.split_at_mut(sent[senders.nodes.len()]);
        let [moments, locals] = &mut [
            Expansions { starts: sent, numbers: moments },
            Expansions { starts: received, numbers: locals },
        ];
        // Calls `body` with a leaf's tensor, room for its numbers, and the rest of the scratch.
        type Body<'a> = &'a mut dyn FnMut(&Tensor, &mut [f64], &mut [f64]);
        let with_tensor = |end: End, number: usize, scratch: &mut [f64], body: Body| {
            let Node { centre, side, .. } = trees[end as usize].nodes[number];
            if let Some(order) = self.orders[end as usize][number] {
                let tensor = Self::tensor(&scene, centre, side, order.into());
                let (own, rest) = scratch.split_at_mut(tensor.len().next_multiple_of(ALIGNMENT));
                body(&tensor, &mut own[..tensor.len()], rest);
            }
        };
        let items = |end: End, number: usize, ids| Items {
            scene,
            end,
            ids,
            region: &trees[end as usize].nodes[number].cube,
            rule: &self.rule,
        };

        pass.team.for_each(
            moments.parts(senders.nodes.len(), 1),
            |(number, Expansions { numbers: moments, .. }), scratch| {
                moments.fill(0.0);
                let ids = &senders.ids[senders.nodes[number].ids.clone()];
                for ids in ids.chunks(1 << 14) {
                    cancel::check()?;
                    with_tensor(from, number, scratch, &mut |tensor, own, scratch| {
                        let (items, transfer) =
                            (items(from, number, ids), Transfer::Spread(numbers, own));
                        kernel.dispatch(Contraction { tensor, items, transfer, scratch });
                        harmonics.add_moments((kernel, tensor), own, moments, scratch);
                    });
                }
                Ok(())
            },
        )?;
        self.climb(Move::Up, senders, pass, moments)?;
        self.cross([senders, receivers], pass, moments, locals)?;
        self.climb(Move::Down, receivers, pass, locals)?;

        let linked = receivers
            .nodes
            .iter()
            .enumerate()
            .filter(|(i, _)| self.orders[from.other() as usize][*i].is_some());
        let mut jobs = linked.flat_map(|(number, node)| {
            receivers.ids[node.ids.clone()]
                .chunks(Pass::job_len(width))
                .map(move |ids| (number, ids))
        });
        let gather = |(number, ids): (usize, &[u32]), results: &mut [f64], scratch: &mut [f64]| {
            with_tensor(from.other(), number, scratch, &mut |tensor, own, scratch| {
                harmonics.to_powers((kernel, tensor), locals.get(number), own, scratch);
                let items = Items { ids, ..items(from.other(), number, &[]) };
                let transfer = Transfer::Gather(own, results, width);
                kernel.dispatch(Contraction { tensor, items, transfer, scratch });
            });
            Ok(())
        };
        pass.collect(&mut jobs, &gather)
    }

    /// Adds the moved expansions to `sums`. `link` gives a step, its expansion, and the node among those that gets it.
    fn translate<'a>(
        &self,
        (kind, order): (Move, usize),
        count: usize,
        link: &dyn Fn(usize) -> (Step, &'a [f64], usize),
        sums: &mut Expansions,
        scratch: &mut [f64],
    ) {
        let len = self.translations.harmonics.len(order);
        for first in (0..count).step_by(LANES) {
            let (mut steps, mut expansions, mut places) =
                ([Step::default(); LANES], [&[][..]; LANES], [0; LANES]);
            let lanes = LANES.min(count - first);
            (0..lanes).for_each(|i| (steps[i], expansions[i], places[i]) = link(first + i));
            let results =
                self.translations.run((kind, order), (&steps[..lanes], &expansions), scratch);
            self.translations.kernel.vectorise(
                #[inline(always)]
                || {
                    for (result, place) in results.chunks(len).zip(places) {
                        let own = sums.range(place);
                        sums.numbers[own]
                            .iter_mut()
                            .zip(result)
                            .for_each(|(sum, term)| *sum += term);
                    }
                },
            );
        }
    }

    fn climb(
        &self,
        kind: Move,
        tree: &Octree,
        pass: &mut Pass,
        expansions: &mut Expansions,
    ) -> Result<(), Error> {
        let (order, boxes) = (self.translations.harmonics.order, pass.scene.boxes);
        let step = |child: &Node| {
            let parent = &tree.nodes[child.parent as usize];
            Step { offset: boxes.offset(parent.centre, child.centre), side: parent.side }
        };
        for done in 1..tree.levels.len() {
            let level = if kind == Move::Up { tree.levels.len() - done } else { done };
            let (above, below) = (tree.levels[level - 1].clone(), tree.levels[level].clone());
            let [_, mut both] = expansions.split(above.start);
            let ([parents, children], nodes) = (both.split(above.len()), &tree.nodes[below]);
            let parent = |child: &Node| child.parent as usize - above.start;
            let (from, mut to, count) = match kind {
                Move::Up => (children, parents, above.len()),
                _ => (parents, children, nodes.len()),
            };
            pass.team.for_each(to.parts(count, NODES_PER_JOB), |(own, mut sums), scratch| {
                let [first, end] = [own, own + NODES_PER_JOB].map(|bound| match kind {
                    Move::Up => nodes.partition_point(|child| parent(child) < bound),
                    _ => bound.min(nodes.len()),
                });
                let link = |i: usize| {
                    let mut ends = [first + i, parent(&nodes[first + i])];
                    ends.rotate_left(usize::from(kind == Move::Down));
                    (step(&nodes[first + i]), from.get(ends[0]), ends[1] - own)
                };
                self.translate((kind, order), end - first, &link, &mut sums, scratch);
                Ok(())
            })?;
        }
        Ok(())
    }

    fn cross(
        &self,
        [senders, receivers]: [&Octree; 2],
        pass: &mut Pass,
        moments: &Expansions,
        locals: &mut Expansions,
    ) -> Result<(), Error> {
        let boxes = pass.scene.boxes;
        let Incoming { links, starts } =
            self.incoming[pass.from.other() as usize].as_ref().expect("only a plan has an adjoint");
        pass.team.for_each(
            locals.parts(receivers.nodes.len(), NODES_PER_JOB),
            |(first, mut sums), scratch| {
                sums.numbers.fill(0.0);
                let job = first / NODES_PER_JOB;
                for alike in links[starts[job]..starts[job + 1]].chunk_by(|a, b| a.order == b.order)
                {
                    cancel::check()?;
                    let link = |i: usize| {
                        let (from, to) = (alike[i].from as usize, usize::from(alike[i].to));
                        let (sender, receiver) =
                            (&senders.nodes[from], &receivers.nodes[first + to]);
                        let offset = boxes.offset(sender.centre, receiver.centre);
                        (Step { offset, side: sender.side }, moments.get(from), to)
                    };
                    let kind = (Move::Across, alike[0].order.into());
                    self.translate(kind, alike.len(), &link, &mut sums, scratch);
                }
                Ok(())
            },
        )
    }
}
