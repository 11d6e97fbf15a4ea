//! The regular solid harmonics, Υₙᵐ = rⁿ Pₙᵐ(cos θ) exp(imφ)/(n + m)!.
//!
//! They go by m, then n, then real and imaginary part. The plane has those with m = n, which are
//! powers of x + iy.

use super::mirror::flatten;
use super::space::Space;
use crate::numeric::Dense;

/// The real or the imaginary part of one harmonic.
#[derive(Clone, Copy)]
pub(crate) struct Harmonic {
    pub n: usize,
    pub m: usize,
    pub imaginary: bool,
}

impl Harmonic {
    /// The axes in which it is odd.
    pub fn parity(self) -> usize {
        let part = usize::from(self.imaginary);
        ((self.m + part) % 2) | (part << 1) | (((self.n - self.m) % 2) << 2)
    }
}

/// All harmonics up to a degree.
pub(crate) struct Solid {
    pub dim: usize,
    pub order: usize,
    pub functions: Vec<Harmonic>,
}

impl Solid {
    pub fn new(dim: usize, order: usize) -> Self {
        let degrees = |m: usize| (m..=if dim == 2 { m } else { order }).map(move |n| (n, m));
        let parts = |(n, m)| [false, true].map(|imaginary| Harmonic { n, m, imaginary });
        Self { dim, order, functions: (0..=order).flat_map(degrees).flat_map(parts).collect() }
    }

    pub fn len(&self) -> usize {
        self.functions.len()
    }

    /// By 2m Υₘᵐ = (x + iy) Υₘ₋₁ᵐ⁻¹ and (n² − m²) Υₙᵐ = (2n − 1) z Υₙ₋₁ᵐ − r² Υₙ₋₂ᵐ.
    pub fn evaluate(&self, [x, y, z]: [f64; 3], values: &mut [f64]) {
        let squared = x * x + y * y + z * z;
        let (mut diagonal, mut previous, mut current) = ([1.0, 0.0], 0.0, 1.0);
        let kinds = self.functions.iter().step_by(2);
        for (value, &Harmonic { n, m, .. }) in values.as_chunks_mut().0.iter_mut().zip(kinds) {
            if n > m {
                let sum = (2 * n - 1) as f64 * z * current - squared * previous;
                (previous, current) = (current, sum * (1.0 / (n * n - m * m) as f64));
            } else if m > 0 {
                let [a, b] = diagonal.map(|part| part / (2 * m) as f64);
                (diagonal, previous, current) = ([a * x - b * y, a * y + b * x], 0.0, 1.0);
            }
            *value = diagonal.map(|part| part * current);
        }
    }

    /// Entry `[i][t]`: functional `t` of function `i`, in the cell that the affine map `place` makes
    /// of [-1, 1]^DIM.
    pub fn seen_by<const DIM: usize>(
        &self,
        space: &Space<DIM>,
        place: &dyn Fn([f64; DIM]) -> [f64; 3],
    ) -> Dense {
        let sample = |t, values: &mut [f64]| self.evaluate(place(t), values);
        let sums = space.rules(self.order).apply(self.len(), sample);
        Dense::from_fn(self.len(), space.len(), |i, t| {
            let is_seen = space.modes[t].iter().sum::<usize>() <= self.functions[i].n;
            if is_seen { sums[flatten(space.modes[t], space.degree + 1)][i] } else { 0.0 }
        })
    }
}
