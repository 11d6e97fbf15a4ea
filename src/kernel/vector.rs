//! Loops over single vectors.

use super::{Kernel, LANES, Row};
use pulp::{Simd, WithSimd};

impl Kernel {
    /// Multiplies each lane by its own factor.
    pub fn scale(self, rows: &mut [Row], factors: &Row) {
        self.0.dispatch(Scale { rows, factors });
    }

    /// The largest magnitude, or NaN if there is one.
    pub fn largest(self, values: &[f64]) -> f64 {
        // Without the sign, the order of the bit patterns is that of the numbers, NaN last.
        f64::from_bits(self.0.dispatch(
            #[inline(always)]
            || values.iter().fold(0, |most, value| value.abs().to_bits().max(most)),
        ))
    }

    /// Takes from `vector` its part along `unit`, and returns the size of that part.
    pub fn deflate(self, vector: &mut [f64], unit: &[f64]) -> f64 {
        self.0.dispatch(Deflate { vector, unit })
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

struct Deflate<'a> {
    vector: &'a mut [f64],
    unit: &'a [f64],
}

impl WithSimd for Deflate<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let whole = self.vector.len() - self.vector.len() % (4 * S::F64_LANES);
        let [a, b] =
            [&*self.vector, self.unit].map(|v| S::as_simd_f64s(&v[..whole]).0.as_chunks::<4>().0);
        let mut sums = [simd.splat_f64s(0.0); 4];
        for (a, b) in a.iter().zip(b) {
            for i in 0..4 {
                sums[i] = simd.mul_add_e_f64s(a[i], b[i], sums[i]);
            }
        }
        let sum = simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
        let part = simd.reduce_sum_f64s(sum) + dot(&self.vector[whole..], &self.unit[whole..]);
        for (value, unit) in self.vector.iter_mut().zip(self.unit) {
            *value -= part * unit;
        }
        part
    }
}

/// The scalar product of two slices of one length, in an order that vectorises.
#[inline]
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
