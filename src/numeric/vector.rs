//! Loops over single vectors: combinations, norms and sums.

use super::{Kernel, LANES, Row};
use pulp::{Simd, WithSimd};

impl Kernel {
    /// Multiplies each lane by its own factor.
    pub fn scale(self, rows: &mut [Row], factors: &Row) {
        self.0.dispatch(Scale { rows, factors });
    }

    /// Sets `sums` to a combination of the rows of its length that start every `stride` numbers.
    /// Rows with the weight 0 cost nothing.
    pub fn combine(self, sums: &mut [f64], weights: &[f64], rows: &[f64], stride: usize) {
        self.0.dispatch(Combination { sums, weights, rows, stride });
    }
}

struct Scale<'a> {
    rows: &'a mut [Row],
    factors: &'a Row,
}

impl WithSimd for Scale<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let factors = S::as_simd_f64s(self.factors).0;
        for row in self.rows {
            for (value, &factor) in S::as_mut_simd_f64s(row).0.iter_mut().zip(factors) {
                *value = simd.mul_f64s(*value, factor);
            }
        }
    }
}

struct Combination<'a> {
    sums: &'a mut [f64],
    weights: &'a [f64],
    rows: &'a [f64],
    stride: usize,
}

impl WithSimd for Combination<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let done = self.in_registers::<S, 8>(simd, 0);
        let done = self.in_registers::<S, 2>(simd, done);
        self.in_registers::<_, 1>(pulp::Scalar::new(), done);
    }
}

impl Combination<'_> {
    /// Goes on from `first` while `VECTORS` vectors are left, and returns where it ends.
    #[inline(always)]
    fn in_registers<S: Simd, const VECTORS: usize>(&mut self, simd: S, mut first: usize) -> usize {
        let span = VECTORS * S::F64_LANES;
        while first + span <= self.sums.len() {
            let mut sums = [simd.splat_f64s(0.0); VECTORS];
            for (row, &weight) in self.weights.iter().enumerate() {
                if weight != 0.0 {
                    let row = S::as_simd_f64s(&self.rows[row * self.stride + first..][..span]).0;
                    for (sum, &value) in sums.iter_mut().zip(row) {
                        *sum = simd.mul_add_e_f64s(simd.splat_f64s(weight), value, *sum);
                    }
                }
            }
            S::as_mut_simd_f64s(&mut self.sums[first..][..span]).0.copy_from_slice(&sums);
            first += span;
        }
        first
    }
}

/// The scalar product of two slices of one length, in an order that vectorises.
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    const WIDTH: usize = LANES / 2;
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<WIDTH>(), b.as_chunks::<WIDTH>());
    let mut sums = [0.0; WIDTH];
    for (a, b) in a.iter().zip(b) {
        for i in 0..WIDTH {
            sums[i] += a[i] * b[i];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// The Euclidean norm, without overflow or underflow in the squares.
pub(crate) fn norm(values: &[f64]) -> f64 {
    let squares = dot(values, values);
    if (1e-280..1e280).contains(&squares) {
        return squares.sqrt();
    }
    let largest = values.iter().fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
    largest * values.iter().map(|value| (value / largest).powi(2)).sum::<f64>().sqrt()
}

/// A sum that keeps its digits over millions of cells, and when the net charge is nearly zero.
pub(crate) fn compensated_sum(terms: impl Iterator<Item = f64>) -> f64 {
    let (mut sum, mut lost) = (0f64, 0.0);
    for term in terms {
        let (next, error) = two_sum(sum, term);
        (sum, lost) = (next, lost + error);
    }
    if sum.is_finite() { sum + lost } else { sum }
}

/// The rounded sum, and what it lacks.
#[inline(always)]
pub(crate) fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let added = sum - a;
    (sum, (a - (sum - added)) + (b - added))
}
