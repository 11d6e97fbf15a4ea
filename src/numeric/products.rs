//! Products of whole panels, whose lanes are vectors, for the set-up's orthogonalisation.

use super::{Kernel, LANES, Row};
use pulp::{Simd, WithSimd};

/// A matrix with one row and one column for each lane.
pub(crate) type Square = [Row; LANES];

impl Kernel {
    /// Entry `[i][j]` is the scalar product of lane `i` of `left` with lane `j` of `right`.
    pub fn scalar_products(self, left: &[Row], right: &[Row]) -> Square {
        self.0.dispatch(ScalarProducts { left, right })
    }

    /// Adds `panel · factors` to `sums`.
    pub fn add_product(self, sums: &mut [Row], panel: &[Row], factors: &Square) {
        self.0.dispatch(PanelProduct { sums, panel, factors });
    }

    /// Makes the lanes orthonormal, one after another, and returns the length that each had left.
    /// A lane with no more than `least` left becomes zero, and so does its length.
    pub fn orthonormalise(self, panel: &mut [Row], least: &Row) -> Row {
        let lengths = self.0.dispatch(GramSchmidt { panel, least });
        self.scale(panel, &lengths.map(|length| if length > 0.0 { length.recip() } else { 0.0 }));
        lengths
    }
}

/// The rows of a tile. With two vectors to a row, its sums keep the multipliers busy.
const TILE: usize = 4;

/// Adds `factors(k)[i] · rows[k]` to `sums[i]`, for all `k`.
#[inline(always)]
fn add_tile<S: Simd, const HEIGHT: usize>(
    simd: S,
    sums: &mut [Row; HEIGHT],
    rows: &[Row],
    factors: impl Fn(usize) -> [f64; HEIGHT],
) {
    for part in 0..LANES / (2 * S::F64_LANES) {
        let mut tile = [[simd.splat_f64s(0.0); 2]; HEIGHT];
        for (k, row) in rows.iter().enumerate() {
            let (row, factors) = (&S::as_simd_f64s(row).0[2 * part..][..2], factors(k));
            for i in 0..HEIGHT {
                for (sum, &value) in tile[i].iter_mut().zip(row) {
                    *sum = simd.mul_add_e_f64s(simd.splat_f64s(factors[i]), value, *sum);
                }
            }
        }
        for i in 0..HEIGHT {
            for (sum, term) in
                S::as_mut_simd_f64s(&mut sums[i]).0[2 * part..].iter_mut().zip(tile[i])
            {
                *sum = simd.add_f64s(*sum, term);
            }
        }
    }
}

struct ScalarProducts<'a> {
    left: &'a [Row],
    right: &'a [Row],
}

impl WithSimd for ScalarProducts<'_> {
    type Output = Square;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Square {
        /// So many rows of both panels stay in the first cache.
        const CHUNK: usize = 32;
        let mut products = Square::default();
        for (left, right) in self.left.chunks(CHUNK).zip(self.right.chunks(CHUNK)) {
            let left = &left[..right.len()];
            for (tile, sums) in products.as_chunks_mut::<TILE>().0.iter_mut().enumerate() {
                add_tile(
                    simd,
                    sums,
                    right,
                    #[inline(always)]
                    |k| left[k].as_chunks().0[tile],
                );
            }
        }
        products
    }
}

struct PanelProduct<'a> {
    sums: &'a mut [Row],
    panel: &'a [Row],
    factors: &'a Square,
}

impl WithSimd for PanelProduct<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (sums, last_sums) = self.sums.as_chunks_mut::<TILE>();
        let (tiles, last_rows) = self.panel.as_chunks::<TILE>();
        for (sums, [a, b, c, d]) in sums.iter_mut().zip(tiles) {
            add_tile(
                simd,
                sums,
                self.factors,
                #[inline(always)]
                |k| [a[k], b[k], c[k], d[k]],
            );
        }
        for (sum, row) in last_sums.iter_mut().zip(last_rows) {
            add_tile(
                simd,
                std::array::from_mut(sum),
                self.factors,
                #[inline(always)]
                |k| [row[k]],
            );
        }
    }
}

struct GramSchmidt<'a> {
    panel: &'a mut [Row],
    least: &'a Row,
}

impl WithSimd for GramSchmidt<'_> {
    type Output = Row;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Row {
        let (mut lengths, mut parts) = (Row::default(), Row::default());
        for lane in 0..LANES {
            // One pass takes out the lane before, and finds the scalar products with this one.
            let (before, mut products) = (lane.saturating_sub(1), Row::default());
            let (shares, sums) = (S::as_simd_f64s(&parts).0, S::as_mut_simd_f64s(&mut products).0);
            for row in self.panel.iter_mut() {
                let taken = simd.splat_f64s(row[before]);
                for (value, &share) in S::as_mut_simd_f64s(row).0.iter_mut().zip(shares) {
                    *value = simd.mul_add_e_f64s(share, taken, *value);
                }
                let own = simd.splat_f64s(row[lane]);
                for (sum, &value) in sums.iter_mut().zip(S::as_simd_f64s(row).0) {
                    *sum = simd.mul_add_e_f64s(own, value, *sum);
                }
            }
            parts = Row::default();
            if products[lane].sqrt() > self.least[lane] {
                lengths[lane] = products[lane].sqrt();
                (lane + 1..LANES)
                    .for_each(|later| parts[later] = -products[later] / products[lane]);
            }
        }
        lengths
    }
}
