//! The integrals of a spline against the basis of a cell, along one axis.

use super::shape::{MAX_ORDER, Pieces, pieces};
use crate::basis::legendre::Gauss;
use crate::modes::MAX_DEGREE;
use std::array::from_fn;

/// By degree. The length is a power of two, so that a mask can stand in for a check of the index.
pub(super) type Factors = [f64; (MAX_DEGREE + 1).next_power_of_two()];

/// The points of the rule that are taken side by side.
const LANES: usize = 4;
type Lanes = [f64; LANES];

/// A spline of integral 1 around 0.
#[derive(Clone, Debug)]
pub(super) struct Profile {
    order: usize,
    pieces: Pieces,
    knots: [f64; MAX_ORDER + 1],
    /// The pieces to the unit of length.
    density: f64,
    /// Nodes and weights on [0, 1] that are exact for a piece times a basis function.
    rule: Vec<[Lanes; 2]>,
    /// pₖ₊₁ = a t pₖ − b pₖ₋₁, for each k up to the degree.
    recurrence: Vec<[f64; 2]>,
}

impl Profile {
    pub fn new(order: usize, width: f64, degree: usize) -> Self {
        let gauss = Gauss::new((order + degree).div_ceil(2).next_multiple_of(LANES));
        let lanes = |(nodes, weights): (&Lanes, &Lanes)| [nodes.map(|t| 0.5 + 0.5 * t), *weights];
        let rule = gauss.nodes.as_chunks().0.iter().zip(gauss.weights.as_chunks().0).map(lanes);
        let beta = |k: f64| k / (4.0 * k * k - 1.0).abs().sqrt();
        let step = |k: usize| [1.0, beta(k as f64)].map(|term| term / beta(k as f64 + 1.0));
        Self {
            order,
            pieces: pieces(order),
            knots: from_fn(|j| (j as f64 / order as f64 - 0.5) * width),
            density: order as f64 / width,
            rule: rule.collect(),
            recurrence: (0..=degree).map(step).collect(),
        }
    }

    /// The integrals over the cell from `low` to `high`, whose `side` has not suffered their rounding.
    #[inline(always)]
    pub fn integrate(&self, [low, high]: [f64; 2], side: f64, factors: &mut Factors) {
        *factors = Factors::default();
        let stretch = 2.0 / side;
        for (piece, knots) in self.knots[..=self.order].windows(2).enumerate() {
            if knots[1] <= low || high <= knots[0] {
                continue;
            }
            let (start, end) = (low.max(knots[0]), high.min(knots[1]));
            let len = if start == low && end == high { side } else { end - start };
            let in_piece = [(start - knots[0]) * self.density, len * self.density];
            let in_cell = [(start - low) * stretch - 1.0, len * stretch];
            for [nodes, weights] in &self.rule {
                let [s, t] = [in_piece, in_cell].map(|[from, by]| nodes.map(|x| from + by * x));
                let mut values = [0.0; LANES];
                for powers in self.pieces[..self.order].iter().rev() {
                    values = from_fn(|i| values[i] * s[i] + powers[piece]);
                }
                let mut current: Lanes = from_fn(|i| values[i] * weights[i] * in_piece[1]);
                let mut previous = [0.0; LANES];
                for (factor, [a, b]) in factors.iter_mut().zip(&self.recurrence) {
                    *factor += (current[0] + current[2]) + (current[1] + current[3]);
                    let next = from_fn(|i| a * t[i] * current[i] - b * previous[i]);
                    (previous, current) = (current, next);
                }
            }
        }
    }
}
