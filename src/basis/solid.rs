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

    /// Entry `[i][t]`: number `t` of function `i`, in the cell that the affine map `place` makes of
    /// [-1, 1]^DIM. Derivatives are per `side`.
    pub fn seen_by<const DIM: usize>(
        &self,
        space: &Space<DIM>,
        place: &dyn Fn([f64; DIM]) -> [f64; 3],
        side: f64,
    ) -> Dense {
        let sample = |t, values: &mut [f64]| self.evaluate(place(t), values);
        let sums = space.rules(self.order).apply(self.len(), sample);
        let mut seen = Dense::zeros(space.len(), self.len());
        for (t, &mode) in space.modes.iter().enumerate() {
            let row = self.functions.iter().zip(&sums[flatten(mode, space.degree + 1)]);
            let is_seen = |function: &Harmonic| mode.iter().sum::<usize>() <= function.n;
            let mut row = Vec::from_iter(row.map(|(f, &sum)| if is_seen(f) { sum } else { 0.0 }));
            for (axis, times) in space.derivative(t).into_iter().enumerate() {
                (0..times).for_each(|_| row = self.differentiated(&row, axis, side));
            }
            seen[t].copy_from_slice(&row);
        }
        seen.transposed()
    }

    /// What a functional gives for each function's derivative, from what it gives for the functions:
    /// ∂z Υₙᵐ = Υₙ₋₁ᵐ and (∂x ∓ i ∂y) Υₙᵐ = ±Υₙ₋₁ᵐ∓¹, with Υₙ⁻¹ = −conj Υₙ¹.
    pub fn differentiated(&self, values: &[f64], axis: usize, side: f64) -> Vec<f64> {
        let lower = |n: usize, m: usize| -> [f64; 2] {
            let position = self.functions.partition_point(|f| (f.m, f.n + 1) < (m, n));
            let found = self.functions.get(position).filter(|f| (f.m, f.n + 1) == (m, n));
            found.map_or([0.0; 2], |_| [values[position], values[position + 1]])
        };
        let derivative = |&Harmonic { n, m, .. }: &Harmonic| {
            let right = lower(n, m + 1);
            let left = if m == 0 { [-right[0], right[1]] } else { lower(n, m - 1) };
            match axis {
                0 => [0.5 * (left[0] - right[0]), 0.5 * (left[1] - right[1])],
                1 => [-0.5 * (left[1] + right[1]), 0.5 * (left[0] + right[0])],
                _ => lower(n, m),
            }
        };
        self.functions.iter().step_by(2).flat_map(derivative).map(|part| side * part).collect()
    }
}
