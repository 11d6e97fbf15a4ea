//! Sums and differences of mirror images.

use super::{Kernel, Row};
use pulp::{Simd, WithSimd};

impl Kernel {
    /// The Hadamard transform across the 1, 2, 4 or 8 equal parts of `rows`: part `h` becomes the
    /// sum over `s` of (-1)^popcount(h & s) times part `s`.
    pub fn fold(self, rows: &mut [Row], sets: usize) {
        match sets {
            1 => {}
            2 => self.0.dispatch(Fold::<2>(rows)),
            4 => self.0.dispatch(Fold::<4>(rows)),
            _ => self.0.dispatch(Fold::<8>(rows)),
        }
    }
}

/// The Hadamard transform of up to 8 vectors.
#[inline(always)]
pub(super) fn butterflies<T: Copy, const SETS: usize>(
    parts: &mut [T; SETS],
    sum_and_difference: impl Fn(T, T) -> [T; 2],
) {
    for bit in [1, 2, 4] {
        for low in 0..SETS {
            if low & bit == 0 && bit < SETS {
                [parts[low], parts[low | bit]] = sum_and_difference(parts[low], parts[low | bit]);
            }
        }
    }
}

struct Fold<'a, const SETS: usize>(&'a mut [Row]);

impl<const SETS: usize> WithSimd for Fold<'_, SETS> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let vectors = S::as_mut_simd_f64s(self.0.as_flattened_mut()).0;
        let len = vectors.len() / SETS;
        for i in 0..len {
            let mut parts = [simd.splat_f64s(0.0); SETS];
            for (set, part) in parts.iter_mut().enumerate() {
                *part = vectors[set * len + i];
            }
            butterflies(
                &mut parts,
                #[inline(always)]
                |a, b| [simd.add_f64s(a, b), simd.sub_f64s(a, b)],
            );
            for (set, part) in parts.into_iter().enumerate() {
                vectors[set * len + i] = part;
            }
        }
    }
}
