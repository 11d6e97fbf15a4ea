//! The one-dimensional factors of a matrix entry.

use std::collections::BTreeMap;

use super::moments;
use crate::definite::axis;
use crate::number::Int;

/// A target's and a source's Legendre polynomial on one axis, as a weight on the moments.
///
/// The target cell is [0, 1]. The source cell is the same, or the neighbour [-1, 0].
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

    /// In order of degree, every pair for sources up to `max_degree` that is not zero by parity.
    pub fn all(max_degree: usize) -> Vec<Self> {
        let mut pairs = Vec::new();
        let denominator = Int::factorial(2 * max_degree + 3);
        for is_neighbour in [false, true] {
            let cells = [-i64::from(is_neighbour), 0].map(|low| [low, low + 1].map(Int::from));
            let mut known = BTreeMap::new();
            let degrees = (0..=max_degree).flat_map(|k| (k..=max_degree + 2).map(move |l| (l, k)));
            for (target, source) in degrees.filter(|(l, k)| is_neighbour || (l + k) % 2 == 0) {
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

/// The coefficient of y^`power` in the Legendre polynomial on [-1, 0]. On [0, 1] the signs alternate.
fn legendre(degree: usize, power: usize) -> Int {
    Int::binomial(degree, power) * Int::binomial(degree + power, power)
}
