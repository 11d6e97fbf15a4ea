//! The basis along one axis, √(2k+1) Pₖ on [-1, 1], and Gauss rules for it.

use std::array::from_fn;

/// (k + 1) Pₖ₊₁ = (2k + 1) t Pₖ − k Pₖ₋₁, given t Pₖ and Pₖ₋₁.
#[inline(always)]
const fn next(k: usize, raised: f64, previous: f64) -> f64 {
    ((2 * k + 1) as f64 * raised - k as f64 * previous) / (k + 1) as f64
}

/// Fills `values[k]` with √(2k+1) Pₖ(t).
#[inline]
pub(crate) fn values(t: f64, values: &mut [f64]) {
    let (mut previous, mut current) = (0.0, 1.0);
    for (k, value) in values.iter_mut().enumerate() {
        *value = ((2 * k + 1) as f64).sqrt() * current;
        (previous, current) = (current, next(k, t * current, previous));
    }
}

/// The coefficient of tʲ in Pₖ, by k and j. These are exact.
pub(crate) fn monomials<const LEN: usize>() -> [[f64; LEN]; LEN] {
    let mut rows = [[0.0; LEN]; LEN];
    rows[0][0] = 1.0;
    for k in 0..LEN - 1 {
        let (current, previous) = (rows[k], rows[k.saturating_sub(1)]);
        rows[k + 1] = from_fn(|j| next(k, if j == 0 { 0.0 } else { current[j - 1] }, previous[j]));
    }
    rows
}

/// The coefficient of basis function `j` in the derivative of basis function `k`.
#[inline]
pub(crate) fn derivative(j: usize, k: usize) -> f64 {
    if j < k && (j + k) % 2 == 1 { (((2 * j + 1) * (2 * k + 1)) as f64).sqrt() } else { 0.0 }
}

/// Entry `[k][j]` is the coefficient of the upper half's basis function `j` in basis function `k`.
/// It is exactly zero for `j > k`.
pub(crate) fn upper_half(degree: usize) -> Vec<Vec<f64>> {
    let len = degree + 1;
    // The three-term recurrence, run on coefficients: t pₖ = β(k+1) pₖ₊₁ + β(k) pₖ₋₁.
    let beta = |k: usize| if k == 0 { 0.0 } else { k as f64 / ((4 * k * k - 1) as f64).sqrt() };
    let mut rows = vec![vec![0.0; len + 1]; len];
    rows[0][0] = 1.0;
    for k in 0..degree {
        for j in 0..=k + 1 {
            let row = &rows[k];
            let shifted = beta(j) * row[j.saturating_sub(1)] + beta(j + 1) * row[j + 1];
            let previous = beta(k) * rows[k.saturating_sub(1)][j];
            rows[k + 1][j] = (0.5 * (shifted + row[j]) - previous) / beta(k + 1);
        }
    }
    // An even function has no mean on either half. Rounding here would make charge from nothing.
    rows.iter_mut().step_by(2).skip(1).for_each(|row| row[0] = 0.0);
    rows
}

/// A Gauss–Legendre rule for the mean over [-1, 1]: the weights sum to 1.
#[derive(Clone, Debug)]
pub(crate) struct Gauss {
    pub nodes: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Gauss {
    pub fn new(points: usize) -> Self {
        let n = points as f64;
        let (mut nodes, mut weights) = (vec![0.0; points], vec![0.0; points]);
        for i in 0..points.div_ceil(2) {
            let mut t = (std::f64::consts::PI * (i as f64 + 0.75) / (n + 0.5)).cos();
            let mut slope = 1.0;
            // Newton's method doubles the digits of a guess that already has one or two.
            for _ in 0..7 {
                let step = |(previous, current), k| (current, next(k, t * current, previous));
                let (previous, current) = (0..points).fold((0.0, 1.0), step);
                slope = n * (previous - t * current) / ((1.0 - t) * (1.0 + t));
                t -= current / slope;
            }
            let mirror = points - 1 - i;
            (nodes[i], nodes[mirror]) = if i == mirror { (0.0, 0.0) } else { (-t, t) };
            weights[i] = 1.0 / ((1.0 - t) * (1.0 + t) * slope * slope);
            weights[mirror] = weights[i];
        }
        Self { nodes, weights }
    }

    pub fn iter(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        self.nodes.iter().copied().zip(self.weights.iter().copied())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn upper_half_reproduces_the_basis() {
        let (mut whole, mut half) = ([0.0; 15], [0.0; 15]);
        for t in [-1.0, -0.3, 0.6, 1.0] {
            values(0.5 * (t + 1.0), &mut whole);
            values(t, &mut half);
            for (row, expected) in upper_half(14).iter().zip(whole) {
                let sum: f64 = row.iter().zip(half).map(|(a, b)| a * b).sum();
                assert!((sum - expected).abs() < 3e-14);
            }
        }
    }

    #[test]
    fn basis_is_orthonormal_under_the_gauss_rule() {
        for n in [1, 2, 7, 40] {
            let mut gram = vec![0.0; n * n];
            let mut row = vec![0.0; n];
            for (t, weight) in Gauss::new(n).iter() {
                values(t, &mut row);
                for (i, entry) in gram.iter_mut().enumerate() {
                    *entry += weight * row[i / n] * row[i % n];
                }
            }
            for (i, entry) in gram.iter().enumerate() {
                assert!((entry - f64::from(i / n == i % n)).abs() < 2e-14, "{n} points");
            }
        }
    }
}
