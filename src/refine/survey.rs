//! What is known of f in every node: sampled in the finest cells, and merged exactly from there.

use super::estimate::{Estimator, probes};
use super::forest::{Forest, Layer};
use crate::error::{Error, try_grow};
use crate::kernel::{Kernel, LANES, Panel, Sparse};
use crate::operators::Space;
use crate::projection::{Interpolator, norm};
use crate::source::sample;
use crate::{Cell, Source, cancel};
use std::array::from_fn;
use std::collections::BTreeSet;

/// Errors in u, with the root's side as the unit of length.
#[derive(Clone, Copy, Default)]
pub(super) struct Errors {
    /// From projecting f on this node.
    pub source: f64,
    /// The part of that which the stored modes do not hold.
    beyond: f64,
    /// From what the samples in this node may have missed.
    pub doubt: f64,
}

pub(super) struct Survey<'a, const DIM: usize> {
    f: &'a mut dyn Source<DIM>,
    root: ([f64; DIM], f64),
    estimator: Estimator<DIM>,
    interpolator: Interpolator<DIM>,
    merge: Sparse,
    split: Sparse,
    pub errors: Vec<Errors>,
    coefficients: Vec<f64>,
}

/// The cell that a node is, on the grid whose cell 0 of level 0 is the root.
pub(super) fn cell<const DIM: usize>(forest: &Forest<DIM>, node: usize) -> Cell<DIM> {
    let place = forest.nodes[node].place;
    Cell { level: place.depth as u8, index: place.index.map(|i| i as i64) }
}

/// The side of a node, in sides of the root.
pub(super) fn side<const DIM: usize>(forest: &Forest<DIM>, node: usize) -> f64 {
    0.5f64.powi(forest.nodes[node].place.depth as i32)
}

impl<'a, const DIM: usize> Survey<'a, DIM> {
    const CHILDREN: usize = 1 << DIM;

    pub fn new(
        f: &'a mut dyn Source<DIM>,
        root: ([f64; DIM], f64),
        estimator: Estimator<DIM>,
    ) -> Self {
        let space = Space::<DIM>::polynomials(estimator.order - 1);
        Self {
            f,
            root,
            interpolator: Interpolator::new(estimator.order),
            merge: space.merge(Kernel::best(), 1.0 / Self::CHILDREN as f64),
            split: space.split(Kernel::best()),
            estimator,
            errors: Vec::new(),
            coefficients: Vec::new(),
        }
    }

    pub fn coefficients(&self, node: usize) -> &[f64] {
        let stored = self.estimator.stored();
        &self.coefficients[node * stored..][..stored]
    }

    /// The norm of u to within a small factor, without a solve.
    pub fn rough_norm(&mut self) -> f64 {
        let stored = self.estimator.stored();
        self.estimator.potential(1.0, &self.coefficients[..stored], 0).hypot(self.errors[0].beyond)
    }

    /// Frees the coefficients if they are large. Catching up then samples everything again.
    pub fn make_room(&mut self) {
        const LARGE: usize = 16 << 20;
        if self.coefficients.len() > LARGE {
            self.coefficients = Vec::new();
        }
    }

    /// Samples the new leaves of the forest, and brings their ancestors up to date.
    pub fn catch_up(&mut self, forest: &Forest<DIM>) -> Result<(), Error> {
        if self.coefficients.is_empty() {
            self.errors.clear();
        }
        let (new, stored) = (self.errors.len()..forest.nodes.len(), self.estimator.stored());
        try_grow(&mut self.coefficients, new.end * stored, 0.0)?;
        self.errors.resize(new.end, Errors::default());
        let leaves: Vec<usize> =
            new.filter(|&node| !forest.is_split(Layer::Sampled, node)).collect();
        leaves.chunks(1024).try_for_each(|leaves| self.sample_leaves(forest, leaves))?;

        let parent = |node: usize| {
            let node = &forest.nodes[node];
            Some((node.place.depth.checked_sub(1)?, node.parent))
        };
        let mut stale: BTreeSet<_> = leaves.into_iter().filter_map(parent).collect();
        while let Some(&(depth, _)) = stale.last() {
            let level: Vec<usize> =
                stale.split_off(&(depth, 0)).into_iter().map(|(_, node)| node).collect();
            self.merge_children(forest, &level)?;
            stale.extend(level.into_iter().filter_map(parent));
        }
        Ok(())
    }

    fn sample_leaves(&mut self, forest: &Forest<DIM>, leaves: &[usize]) -> Result<(), Error> {
        let bounds = leaves.iter().map(|&node| cell(forest, node).bounds(self.root.0, self.root.1));
        let corners = |(low, side): ([f64; DIM], f64)| {
            probes::<DIM>().map(move |t| from_fn(|a| low[a] + side * t[a]))
        };
        let mut probed = Vec::new();
        sample(self.f, &bounds.clone().flat_map(corners).collect::<Vec<_>>(), &mut probed)?;
        let cells = leaves.iter().zip(probed.chunks(Self::CHILDREN)).zip(bounds);
        self.interpolator.run(self.f, cells, |(&node, probed), all| {
            let (side, stored) = (side(forest, node), self.estimator.stored());
            let beyond = self.estimator.beyond(side, norm(&all[stored..]));
            let source = self.estimator.truncation(side, all).hypot(beyond);
            self.errors[node] =
                Errors { source, beyond, doubt: self.estimator.doubt(side, all, probed) };
            self.coefficients[node * stored..][..stored].copy_from_slice(&all[..stored]);
        })
    }

    fn merge_children(&mut self, forest: &Forest<DIM>, parents: &[usize]) -> Result<(), Error> {
        let (kernel, stored) = (Kernel::best(), self.estimator.stored());
        let (mut children, mut merged) = (Panel::new(stored << DIM), Panel::new(stored));
        let (children, merged) = (children.rows(), merged.rows());
        let mut column = Vec::new();
        for batch in parents.chunks(LANES) {
            cancel::check()?;
            for (slot, rows) in children.chunks_mut(stored).enumerate() {
                let child =
                    |&node: &usize| self.coefficients(forest.nodes[node].first_child + slot);
                kernel
                    .load(&[from_fn(|lane| batch.get(lane).map(child).unwrap_or_default())], rows);
            }
            kernel.fold(children, Self::CHILDREN);
            self.merge.multiply(children, merged, false);
            // What is left of the children has the root mean square of these rows as its norm.
            kernel.scale(children, &[-1.0 / Self::CHILDREN as f64; LANES]);
            self.split.multiply(merged, children, true);
            for (lane, &node) in batch.iter().enumerate() {
                let side = side(forest, node);
                column.clear();
                column.extend(children.iter().map(|row| row[lane]));
                let below =
                    self.errors[forest.nodes[node].first_child..].iter().take(Self::CHILDREN);
                let own = self.estimator.beyond(side, norm(&column));
                let beyond = below.fold(own, |sum, child| sum.hypot(child.beyond));
                let coefficients = &mut self.coefficients[node * stored..][..stored];
                coefficients.iter_mut().zip(&*merged).for_each(|(value, row)| *value = row[lane]);
                let source = self.estimator.truncation(side, coefficients).hypot(beyond);
                self.errors[node] = Errors { source, beyond, doubt: 0.0 };
            }
        }
        Ok(())
    }
}
