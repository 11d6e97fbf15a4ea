//! The one-dimensional factors of a matrix entry.

use std::collections::BTreeMap;

use super::moments;
use crate::definite::axis;
use crate::number::Int;

/// A target's and a source's Legendre polynomial on one axis, as a weight on the moments.
///
/// The target cell is [0, 1]. The source cell is the same, or the neighbour [-1, 0]. Derivatives of
/// the kernel along this axis go to the weight, by parts.
pub(super) struct Pair {
    pub is_neighbour: bool,
    /// At least `source`: swapping the two changes at most the sign.
    pub target: usize,
    pub source: usize,
    /// By [`moments::position`], times `denominator`.
    pub weights: Vec<Int>,
    pub denominator: Int,
    /// The sum of the weights' magnitudes.
    pub norm: Int,
}

impl Pair {
    pub fn degree(&self) -> usize {
        self.target + self.source
    }

    /// In order of degree, every pair for sources up to `max_degree` that is not zero by parity, for
    /// so many `derivatives` of the kernel.
    pub fn all(max_degree: usize, derivatives: usize) -> Vec<Self> {
        let mut pairs = Vec::new();
        let denominator = Int::factorial(2 * max_degree + 3);
        for is_neighbour in [false, true] {
            let cells = [-i64::from(is_neighbour), 0].map(|low| [low, low + 1].map(Int::from));
            let mut known = BTreeMap::new();
            let highest = max_degree + 2 - derivatives;
            let degrees = (0..=max_degree).flat_map(|k| (k..=highest).map(move |l| (l, k)));
            let is_even = |(l, k): &(usize, usize)| (l + k + derivatives).is_multiple_of(2);
            for (target, source) in degrees.filter(|pair| is_neighbour || is_even(pair)) {
                let mut weights =
                    vec![Int::default(); moments::position(target + source + 1, 2) + 1];
                for (m, n) in (0..=target).flat_map(|m| (0..=source).map(move |n| (m, n))) {
                    // On the same cell the weight is even in the offset: twice its positive half.
                    let (parity, copies) = if is_neighbour { (0, 1) } else { (source - n, 2) };
                    let factor = legendre(target, m) * legendre(source, n) * copies;
                    let factor = factor.alternate(target - m + parity);
                    let drops = known
                        .entry([m, n])
                        .or_insert_with(|| axis::drops(&cells[0], &cells[1], [m, n], &denominator));
                    for corner in [1, 2] {
                        let drop = drops.get(&Int::from(corner as i64)).into_iter().flatten();
                        for (power, coefficient) in drop.enumerate() {
                            weights[moments::position(power, corner)] += &factor * coefficient;
                        }
                    }
                }
                for _ in 0..derivatives {
                    weights = minus_slope(&weights);
                }
                let common = weights.iter().fold(denominator.clone(), |gcd, w| gcd.gcd(w));
                let weights: Vec<_> = weights.into_iter().map(|weight| weight / &common).collect();
                let norm = weights.iter().map(Int::abs).sum();
                let denominator = &denominator / common;
                pairs.push(Self { is_neighbour, target, source, weights, denominator, norm });
            }
        }
        pairs.sort_by_key(Self::degree);
        pairs
    }
}

/// Minus the derivative of a weight, whose steps become delta functions. Those that it has already
/// are dropped: a correlation is continuous, so they can only be at 0, where its other half has their opposite.
fn minus_slope(weights: &[Int]) -> Vec<Int> {
    let mut slopes = vec![Int::default(); weights.len()];
    for corner in [1, 2] {
        let terms = weights[moments::position(0, corner)..].iter().step_by(2);
        for (power, coefficient) in terms.enumerate() {
            slopes[corner] += coefficient * Int::from(corner as i64).pow(power as u32);
            match power {
                0 => slopes[0] -= coefficient.clone(),
                _ => slopes[moments::position(power - 1, corner)] -= coefficient * power,
            }
        }
    }
    slopes
}

/// The coefficient of y^`power` in the Legendre polynomial on [-1, 0]. On [0, 1] the signs alternate.
fn legendre(degree: usize, power: usize) -> Int {
    Int::binomial(degree, power) * Int::binomial(degree + power, power)
}
