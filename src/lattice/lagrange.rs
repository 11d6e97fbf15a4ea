//! Central polynomial interpolation of equally spaced samples.

use std::ops::Range;

/// The most samples to each side.
pub(super) const MOST_REACH: usize = 32;

pub(super) type Weights = [f64; 2 * MOST_REACH];

/// Interpolation on `[0, 1]` from the samples at `1 - reach ..= reach`.
pub(super) struct Lagrange {
    pub reach: usize,
    scales: Weights,
}

impl Lagrange {
    pub fn new(reach: usize) -> Self {
        let scales = std::array::from_fn(|i| {
            let others = (0..2 * reach).filter(|&j| j != i);
            others.map(|j| i as f64 - j as f64).product::<f64>().recip()
        });
        Self { reach, scales }
    }

    pub fn weights(&self, t: f64) -> Weights {
        let taps = 2 * self.reach;
        let distance = |i: usize| t + (self.reach as f64 - 1.0 - i as f64);
        let (mut weights, mut before, mut after) = (self.scales, 1.0, 1.0);
        for (i, mirror) in (0..taps).zip((0..taps).rev()) {
            weights[i] *= before;
            weights[mirror] *= after;
            before *= distance(i);
            after *= distance(mirror);
        }
        weights
    }

    /// Those of the samples `0..len` that a position draws on, and their weights from the start.
    pub fn taps(&self, position: f64, len: usize) -> (Range<usize>, Weights) {
        let first = position.floor() + 1.0 - self.reach as f64;
        let [start, end] = [first, first + 2.0 * self.reach as f64].map(|i| (i as usize).min(len));
        let mut weights = self.weights(position - position.floor());
        weights.rotate_left(((-first) as usize).min(2 * self.reach));
        (start..end, weights)
    }

    /// Interpolates samples at `start, start + 1, …` at whole numbers, and returns the first of those.
    pub fn shift(&self, samples: &[f64], start: f64, shifted: &mut Vec<f64>) -> usize {
        let weights = &self.weights(start.ceil() - start)[..2 * self.reach];
        shifted.clear();
        shifted.resize(samples.len() + weights.len() - 1, 0.0);
        for (lag, weight) in weights.iter().rev().enumerate() {
            shifted[lag..].iter_mut().zip(samples).for_each(|(sum, value)| *sum += weight * value);
        }
        start.ceil() as usize - self.reach
    }
}
