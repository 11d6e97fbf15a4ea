//! Points off a flat or slender array of samples, but nearer to it than a few of its long spacings.
//!
//! Along those axes the kernel is too sharp for the samples, so f is interpolated onto nodes that
//! crowd about the point. Each point costs a pass over the array.

use super::among;
use super::zone::{beyond, far_spacings};
use crate::base::memory::try_filled;
use crate::basis::domain::Coordinate;
use crate::basis::jet::{self, Jet, SLOTS};
use crate::integrals::gauss;
use crate::lattice::crowded::Crowded;
use crate::lattice::lagrange::{Lagrange, MOST_REACH, Weights};
use crate::lattice::problem::Problem;
use crate::numeric::lanes::{MOST_LANES, Pack, Real};
use crate::numeric::{Scaling, dot};
use crate::points::Reading;
use crate::{Error, cancel};
use pulp::{Simd, WithSimd};
use std::f64::consts::PI;
use std::ops::Range;

/// For a density, or one component of a vector.
pub(super) struct Beside<'a> {
    problem: Problem,
    values: &'a [f64],
    scaling: Scaling,
    lagrange: Lagrange,
}

/// A node of the rule along one axis.
struct RuleNode {
    /// In entries from the point.
    offset: f64,
    entries: Range<usize>,
    weights: Weights,
}

impl RuleNode {
    fn weights(&self) -> &[f64] {
        &self.weights[..self.entries.len()]
    }
}

impl<'a> Beside<'a> {
    pub fn new(problem: Problem, values: &'a [f64], scaling: Scaling) -> Self {
        Self { problem, values, scaling, lagrange: Lagrange::new(among::reach(&problem)) }
    }

    /// `distance` is the point's from every node.
    fn rule(&self, axis: usize, position: f64, distance: f64) -> Vec<RuleNode> {
        let (Problem { shape, len, .. }, far) = (&self.problem, far_spacings(&self.problem));
        let narrow = distance / (far * shape.length(axis));
        if narrow >= 1.0 || axis == shape.dim {
            let weights = [1.0; 2 * MOST_REACH];
            let sample = |i| RuleNode { offset: i as f64 - position, entries: i..i + 1, weights };
            return (0..len[axis]).map(sample).collect();
        }
        let angle = (shape.height(axis) / shape.length(axis)).min(1.0).asin();
        let map = Crowded { narrow: 0.75 * narrow, wide: 0.75, rate: angle / far };
        let reach = among::reach(&self.problem) as f64;
        let node = |(offset, weight): (f64, f64)| {
            let (entries, weights) = self.lagrange.taps(position + offset, len[axis]);
            RuleNode { offset, entries, weights: weights.map(|share| weight * share) }
        };
        let nodes = map.nodes(-reach - position, (len[axis] - 1) as f64 + reach - position);
        nodes.map(node).filter(|node| !node.entries.is_empty()).collect()
    }

    /// Of the source and its mirror images. No axis is closed.
    pub fn read(&self, position: [f64; 3]) -> Result<Reading, Error> {
        let (domain, position) = (self.problem.domain(), position.map(|x| [x, 0.5]));
        let images = domain.copies_near(position, |_| f64::INFINITY);
        let alone = |position: [Coordinate; 3]| {
            let jet = self.alone(position.map(|[high, low]| high + (low - 0.5)))?;
            Ok(Reading { jet, ..Reading::default() })
        };
        Reading::with_images(
            (&self.problem.shape, &domain, self.problem.highest_order()),
            images,
            position,
            alone,
        )
    }

    fn alone(&self, position: [f64; 3]) -> Result<Jet, Error> {
        let order = self.problem.highest_order();
        let Problem { kernel, shape, len, .. } = self.problem;
        // The interpolant reaches beyond the array, so only the axes that keep their samples count.
        let gaps = beyond(&self.problem, position)
            .into_iter()
            .enumerate()
            .map(|(d, x)| (d, x * shape.height(d)));
        let gaps = gaps.filter(|&(d, gap)| gap >= far_spacings(&self.problem) * shape.length(d));
        let distance = gaps.fold(0.0, |widest, (_, gap)| gap.max(widest));
        // The axis that 2D lacks goes first, which leaves the array as it is.
        let axes = if shape.dim == 2 { [2, 0, 1] } else { [0, 1, 2] };
        let [planes, rows, columns] = axes.map(|axis| self.rule(axis, position[axis], distance));
        let [_, height, width] = axes.map(|axis| len[axis]);

        let padded = columns.len().next_multiple_of(MOST_LANES);
        let offsets: Vec<_> =
            (0..padded).map(|k| columns[k.min(columns.len() - 1)].offset).collect();
        let (mut plane, mut line) = (try_filled(0.0, height * width)?, try_filled(0.0, width)?);
        let (mut charges, mut sums) = (try_filled(0.0, padded)?, Jet::default());
        for first in &planes {
            cancel::check()?;
            plane.fill(0.0);
            let sources = self.values.chunks_exact(height * width).skip(first.entries.start);
            for (source, weight) in sources.zip(first.weights()) {
                kernel.vectorise(
                    #[inline(always)]
                    || {
                        plane
                            .iter_mut()
                            .zip(source)
                            .for_each(|(sum, &f)| *sum += weight * self.scaling.apply(f))
                    },
                );
            }
            let mut plane_sums = Jet::default();
            for second in &rows {
                kernel.combine(
                    &mut line,
                    second.weights(),
                    &plane[second.entries.start * width..],
                    width,
                );
                for (charge, third) in charges.iter_mut().zip(&columns) {
                    *charge = dot(third.weights(), &line[third.entries.clone()]);
                }
                let mut along_edges = [0.0; 3];
                (along_edges[axes[0]], along_edges[axes[1]]) = (first.offset, second.offset);
                let (start, step) = (shape.vector(along_edges), shape.edges[axes[2]]);
                let row = Charges {
                    dim: shape.dim,
                    order,
                    start,
                    step,
                    offsets: &offsets,
                    charges: &charges,
                };
                plane_sums
                    .iter_mut()
                    .zip(kernel.dispatch(row))
                    .for_each(|(sum, term)| *sum += term);
                if shape.dim == 2 {
                    plane_sums[0] -= shape.unit.ln() * charges.iter().sum::<f64>();
                }
            }
            sums.iter_mut().zip(plane_sums).for_each(|(sum, term)| *sum += term);
        }
        let factor = shape.volume / (2.0 * PI * (shape.dim - 1) as f64);
        let unit = |slot: usize| shape.unit.powi(2 - jet::order(slot) as i32);
        let own =
            std::array::from_fn(|slot| self.scaling.restore(factor * unit(slot) * sums[slot]));
        Ok(jet::turned(own, order, |vector| shape.for_caller(vector)))
    }
}

/// The bare field at 0 of charges on the line `start + offset · step`.
struct Charges<'a> {
    dim: usize,
    order: usize,
    start: [f64; 3],
    step: [f64; 3],
    offsets: &'a [f64],
    charges: &'a [f64],
}

impl WithSimd for Charges<'_> {
    type Output = Jet;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Jet {
        let mut sums = [Pack::splat(simd, 0.0); SLOTS];
        for first in (0..self.offsets.len()).step_by(Pack::<S>::LANES) {
            let (offset, charge) = (
                Pack::load(simd, &self.offsets[first..]),
                Pack::load(simd, &self.charges[first..]),
            );
            let field = gauss::field_on_line((self.dim, self.order), self.start, self.step, offset);
            for (sum, term) in sums.iter_mut().zip(field) {
                *sum = charge.mul_add(term, *sum);
            }
        }
        let mut jet = Jet::default();
        for (total, sum) in jet.iter_mut().zip(sums) {
            *total = sum.sum();
        }
        jet
    }
}
