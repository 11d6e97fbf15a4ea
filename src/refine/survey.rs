//! What is known of f in every node. It is sampled in the leaves of one layer. The nodes above them
//! follow by exact merging, and those below inherit their polynomials.

use super::estimate::{Doubt, Estimator, probes};
use super::forest::{Forest, Layer};
use crate::base::fitted;
use crate::base::memory::try_grow;
use crate::base::team::lock;
use crate::basis::mirror::unflatten;
use crate::basis::space::Space;
use crate::numeric::{Kernel, LANES, Panel, Row, Sparse, norm};
use crate::tree::interpolator::{Interpolator, Placed};
use crate::tree::source::Sampler;
use crate::{Error, cancel};
use std::array::from_fn;
use std::collections::BTreeSet;
use std::sync::Mutex;

/// Errors in u, with the root's side as the unit of length.
#[derive(Clone, Copy, Default)]
pub(super) struct Errors {
    /// From projecting f on this node.
    pub source: f64,
    /// The part of that which the stored modes do not hold.
    pub beyond: f64,
    /// From what its samples may have missed, if it has any.
    pub doubt: Option<Doubt>,
}

pub(super) struct Survey<'a, const DIM: usize> {
    kernel: Kernel,
    pub f: Sampler<'a, DIM>,
    root: ([f64; DIM], f64),
    /// The level of the first samples.
    search: u8,
    estimator: Estimator<DIM>,
    interpolator: Interpolator<DIM>,
    merge: Sparse,
    split: Sparse,
    pub errors: Vec<Errors>,
    coefficients: Vec<f64>,
    /// Sampled leaves whose ancestors and descendants are out of date.
    fresh: Vec<usize>,
}

/// Nodes, by level.
type Waiting = BTreeSet<(u8, usize)>;

impl<'a, const DIM: usize> Survey<'a, DIM> {
    const CHILDREN: usize = 1 << DIM;

    pub fn new(
        kernel: Kernel,
        f: Sampler<'a, DIM>,
        root: ([f64; DIM], f64),
        search: u8,
        estimator: Estimator<DIM>,
    ) -> Self {
        let space = Space::<DIM>::polynomials(estimator.order - 1);
        Self {
            kernel,
            f,
            root,
            search,
            interpolator: Interpolator::new(
                kernel,
                estimator.order,
                &Vec::from_iter(probes().map(|probe| probe.0)),
            ),
            merge: space.merge(kernel, 1.0 / Self::CHILDREN as f64),
            split: space.split(kernel),
            estimator,
            errors: Vec::new(),
            coefficients: Vec::new(),
            fresh: Vec::new(),
        }
    }

    pub fn coefficients(&self, node: usize) -> &[f64] {
        let stored = self.estimator.stored();
        &self.coefficients[node * stored..][..stored]
    }

    pub fn is_empty(&self, node: usize) -> bool {
        self.coefficients(node).iter().all(|&coefficient| coefficient == 0.0)
    }

    /// The norm of u to within a small factor, without a solve.
    pub fn rough_norm(&self) -> f64 {
        self.estimator.potential(1.0, self.coefficients(0), 0).hypot(self.errors[0].beyond)
    }

    fn make_room(&mut self, forest: &Forest<DIM>) -> Result<(), Error> {
        try_grow(&mut self.coefficients, forest.nodes.len() * self.estimator.stored(), 0.0)?;
        try_grow(&mut self.errors, forest.nodes.len(), Errors::default())
    }

    fn placed(&self, forest: &Forest<DIM>, nodes: &[usize]) -> Vec<Placed<DIM>> {
        let (low, side) = self.root;
        nodes.iter().map(|&node| (node, forest.nodes[node].cell.bounds(low, side))).collect()
    }

    /// Finds those of `leaves` in which f is nothing beside its largest value, on a plain grid of
    /// `gaps` gaps per axis. They need no Gauss rule, whose points are far less evenly spread.
    pub fn skim(
        &mut self,
        forest: &Forest<DIM>,
        mut leaves: Vec<usize>,
        gaps: usize,
    ) -> Result<(), Error> {
        self.make_room(forest)?;
        let point = |i| unflatten(i, gaps + 1).map(|i| 0.001 + 0.998 * i as f64 / gaps as f64);
        let grid = Vec::from_iter((0..(gaps + 1).pow(DIM as u32)).map(point));
        let (sizes, mut largest) = (Mutex::new(vec![0.0; forest.nodes.len()]), 0f64);
        // The centre alone rules out most of the others.
        for points in [&[[0.5; DIM]], &grid[..]] {
            let (cells, kernel) = (&mut self.placed(forest, &leaves).into_iter(), self.kernel);
            let take = |node: usize, _: &_, f: &_| lock(&sizes)[node] = kernel.largest(f);
            Interpolator::new(kernel, 0, points).run(&mut self.f, cells, &take)?;
            let sizes = lock(&sizes);
            largest = largest.max(kernel.largest(&sizes));
            leaves.retain(|&leaf| sizes[leaf] <= f64::EPSILON.powi(2) * largest);
        }
        for &leaf in &leaves {
            // Only where f is exactly zero may a cell count as empty.
            self.coefficients[leaf * self.estimator.stored()] = lock(&sizes)[leaf];
            self.errors[leaf].doubt = Some(Doubt::default());
        }
        self.fresh = leaves;
        Ok(())
    }

    /// Samples the new leaves of that layer, and brings all other nodes up to date.
    pub fn catch_up(&mut self, forest: &Forest<DIM>) -> Result<(), Error> {
        let (known, nodes) = (self.errors.len(), &forest.nodes);
        self.make_room(forest)?;
        let mut leaves = forest.leaves(Layer::Sampled);
        leaves.retain(|&leaf| self.errors[leaf].doubt.is_none());
        self.sample(forest, &leaves)?;
        leaves.append(&mut self.fresh);

        let parent =
            |node: usize| Some((nodes[node].cell.level.checked_sub(1)?, nodes[node].parent));
        let mut above: Waiting = leaves.iter().copied().filter_map(parent).collect();
        while let Some(&(level, _)) = above.last() {
            let level =
                Vec::from_iter(above.split_off(&(level, 0)).into_iter().map(|entry| entry.1));
            self.merge_children(forest, &level)?;
            above.extend(level.into_iter().filter_map(parent));
        }

        let has_heirs =
            |&node: &usize| nodes[node].first_child > 0 && !nodes[node].is_split(Layer::Sampled);
        let by_level = |node: usize| (nodes[node].cell.level, node);
        let changed = leaves.into_iter().chain(nodes[known..].iter().map(|node| node.parent));
        let mut below: Waiting = changed.filter(has_heirs).map(by_level).collect();
        while let Some(&(level, _)) = below.first() {
            let deeper = below.split_off(&(level + 1, 0));
            let level = Vec::from_iter(
                std::mem::replace(&mut below, deeper).into_iter().map(|entry| entry.1),
            );
            self.bequeath(forest, &level)?;
            let heirs =
                level.iter().flat_map(|&node| (nodes[node].first_child..).take(Self::CHILDREN));
            below.extend(heirs.filter(has_heirs).map(by_level));
        }
        Ok(())
    }

    fn sample(&mut self, forest: &Forest<DIM>, leaves: &[usize]) -> Result<(), Error> {
        let cells = &mut self.placed(forest, leaves).into_iter();
        let (estimator, stored) = (&self.estimator, self.estimator.stored());
        let results = Mutex::new((&mut self.errors, &mut self.coefficients));
        self.interpolator.run(&mut self.f, cells, &|node, all, probed| {
            let side = forest.nodes[node].side();
            let spike = if forest.nodes[node].cell.level <= self.search {
                fitted::hidden_spike()
            } else {
                1.0
            };
            let doubt = estimator.doubt(side, all, probed, spike);
            let beyond = estimator.beyond(side, norm(&all[stored..]).hypot(doubt.unresolved));
            let source = estimator.truncation(side, all).hypot(beyond);
            let (errors, coefficients) = &mut *lock(&results);
            errors[node] = Errors { source, beyond, doubt: Some(doubt) };
            coefficients[node * stored..][..stored].copy_from_slice(&all[..stored]);
        })
    }

    /// Sets the coefficients of up to a panel of `nodes`, and with `beyond` their errors.
    fn store(&mut self, forest: &Forest<DIM>, nodes: &[usize], rows: &[Row], beyond: &[f64]) {
        let stored = self.estimator.stored();
        for (lane, (&node, &beyond)) in nodes.iter().zip(beyond).enumerate() {
            let coefficients = &mut self.coefficients[node * stored..][..stored];
            coefficients.iter_mut().zip(rows).for_each(|(value, row)| *value = row[lane]);
            let truncation = self.estimator.truncation(forest.nodes[node].side(), coefficients);
            self.errors[node] = Errors { source: truncation.hypot(beyond), beyond, doubt: None };
        }
    }

    fn load(&self, nodes: &[usize], rows: &mut [Row]) {
        let lane = |lane| nodes.get(lane).map_or(&[][..], |&node| self.coefficients(node));
        self.kernel.load(&[from_fn(lane)], rows);
    }

    fn merge_children(&mut self, forest: &Forest<DIM>, parents: &[usize]) -> Result<(), Error> {
        let (kernel, stored) = (self.kernel, self.estimator.stored());
        let (mut children, mut merged) = (Panel::new(stored << DIM), Panel::new(stored));
        let (children, merged) = (children.rows(), merged.rows());
        for batch in parents.chunks(LANES) {
            cancel::check()?;
            for (slot, rows) in children.chunks_mut(stored).enumerate() {
                self.load(&forest.children(batch, slot), rows);
            }
            kernel.fold(children, Self::CHILDREN);
            self.merge.multiply(children, merged, false);
            // What is left of the children has the root mean square of these rows as its norm.
            kernel.scale(children, &[-1.0 / Self::CHILDREN as f64; LANES]);
            self.split.multiply(merged, children, true);
            for (lane, &node) in batch.iter().enumerate() {
                let Some(own) = self.errors[node].doubt else { continue };
                // The mean alone may be right by chance.
                let errors: [f64; 4] = from_fn(|i| {
                    f64::from(i <= DIM) * (self.coefficients(node)[i] - merged[i][lane])
                });
                let below =
                    self.errors[forest.nodes[node].first_child..].iter_mut().take(Self::CHILDREN);
                below
                    .flat_map(|child| &mut child.doubt)
                    .for_each(|doubt| doubt.calibrate(own, norm(&errors)));
            }
            let beyond = |(lane, &node): (usize, &usize)| {
                let (node, left) = (&forest.nodes[node], children.iter().map(|row| row[lane]));
                let own = self.estimator.beyond(node.side(), norm(&Vec::from_iter(left)));
                let below = &self.errors[node.first_child..][..Self::CHILDREN];
                below.iter().fold(own, |sum, child| sum.hypot(child.beyond))
            };
            let beyond = Vec::from_iter(batch.iter().enumerate().map(beyond));
            self.store(forest, batch, merged, &beyond);
        }
        Ok(())
    }

    /// Gives the children of `parents` the same polynomials, and equal shares of what those miss.
    fn bequeath(&mut self, forest: &Forest<DIM>, parents: &[usize]) -> Result<(), Error> {
        let stored = self.estimator.stored();
        let (mut children, mut own) = (Panel::new(stored << DIM), Panel::new(stored));
        for batch in parents.chunks(LANES) {
            cancel::check()?;
            self.load(batch, own.rows());
            self.split.multiply(own.read(), children.rows(), false);
            self.kernel.fold(children.rows(), Self::CHILDREN);
            let share = |&node: &usize| self.errors[node].beyond / (Self::CHILDREN as f64).sqrt();
            let shares = Vec::from_iter(batch.iter().map(share));
            for (slot, rows) in children.read().chunks(stored).enumerate() {
                self.store(forest, &forest.children(batch, slot), rows, &shares);
            }
        }
        Ok(())
    }
}
