//! The logarithm and the arctangent on SIMD lanes, in either precision.
//!
//! Each is a long chain of dependent operations, so several go through its stages side by side.

use super::lanes::{Pack, Real};
use pulp::Simd;
use std::f64::consts;

const LN_2: [f64; 2] = [consts::LN_2, 2.3190468138462996e-17];
pub(crate) const PI: [f64; 2] = [consts::PI, 1.2246467991473532e-16];
/// The arctangents of 1/4, 2/4, 3/4 and 4/4.
const ARCTANGENTS: [[f64; 2]; 4] = [
    [0.24497866312686414, 1.0698755618734451e-17],
    [0.4636476090008061, 2.2698777452961687e-17],
    [0.6435011087932844, 1.5834785051444286e-17],
    [PI[0] / 4.0, PI[1] / 4.0],
];

/// 1/(2k + 1) in two parts.
const ODD_RECIPROCALS: [[f64; 2]; 22] = {
    let mut table = [[0.0; 2]; 22];
    let mut k = 0;
    while k < table.len() {
        let odd = (2 * k + 1) as f64;
        let high = 1.0 / odd;
        // Each half of `high` has an exact product with a small integer.
        let leading = f64::from_bits(high.to_bits() >> 26 << 26);
        table[k] = [high, ((1.0 - leading * odd) - (high - leading) * odd) / odd];
        k += 1;
    }
    table
};

/// Σ zᵏ/(2k + 1), where an odd number of `terms` reaches plain precision.
#[inline(always)]
fn odd_series<R: Real>(z: R, terms: usize) -> R {
    let simd = z.simd();
    let doubled = if R::DOUBLED { terms } else { 0 };
    // Even and odd terms run side by side too.
    let squared = z.rounded() * z.rounded();
    let mut even = Pack::constant(simd, ODD_RECIPROCALS[doubled + terms - 1]);
    let mut odd = Pack::constant(simd, ODD_RECIPROCALS[doubled + terms - 2]);
    for k in (0..terms / 2).rev() {
        even = even.mul_add(squared, Pack::constant(simd, ODD_RECIPROCALS[doubled + 2 * k]));
        if k > 0 {
            odd = odd.mul_add(squared, Pack::constant(simd, ODD_RECIPROCALS[doubled + 2 * k - 1]));
        }
    }
    let tail = odd.mul_add(z.rounded(), even);
    let mut sum = R::exactly(tail);
    for k in (0..doubled).rev() {
        sum = sum.mul_add(z, R::constant(simd, ODD_RECIPROCALS[k]));
    }
    sum
}

/// ln(a/b) for positive a and b whose ratio is a normal number.
#[inline(always)]
pub(crate) fn ln_ratio<R: Real>(a: R, b: R) -> R {
    ln_ratios([[a, b]])[0]
}

/// The same for each pair.
#[inline(always)]
pub(crate) fn ln_ratios<R: Real, const N: usize>(pairs: [[R; 2]; N]) -> [R; N] {
    let simd = pairs[0][0].simd();
    let (mut exponents, mut results) = ([pairs[0][0].rounded(); N], [pairs[0][0]; N]);
    for (i, &[a, b]) in pairs.iter().enumerate() {
        // The difference of the bit patterns is log₂(a/b) in fixed point, to within 0.09.
        let bits = simd.sub_u64s(
            simd.transmute_u64s_f64s(a.rounded().1),
            simd.transmute_u64s_f64s(b.rounded().1),
        );
        let bits = simd.add_u64s(bits, simd.splat_u64s(1.5f64.to_bits()));
        let bits = simd.and_u64s(bits, simd.splat_u64s(f64::INFINITY.to_bits()));
        let power = Pack(simd, simd.transmute_f64s_u64s(bits));
        // Written into the mantissa of 2⁵², an integer becomes a float.
        const SHIFTED: f64 = (1u64 << 52) as f64;
        let mut exponent = power;
        for lane in exponent.lanes_mut() {
            *lane = f64::from_bits(lane.to_bits() >> 52 | SHIFTED.to_bits());
        }
        let b = b.scaled(power);
        (exponents[i], results[i]) =
            (exponent - Pack::splat(simd, SHIFTED + 1023.0), (a - b) / (a + b));
    }
    for (s, &exponent) in results.iter_mut().zip(&exponents) {
        let reduced = s.scaled(Pack::splat(simd, 2.0)) * odd_series(*s * *s, 11);
        *s = R::exactly(exponent).mul_add(R::constant(simd, LN_2), reduced);
    }
    results
}

/// The angle of each [x, y], which is not the origin, from −π to π.
#[inline(always)]
pub(crate) fn angles<R: Real, const N: usize>(points: &[[R; 2]; N]) -> [R; N] {
    let simd = points[0][0].simd();
    let [mut slopes, mut angles] = [[points[0][0]; N]; 2];
    for (i, &[x, y]) in points.iter().enumerate() {
        let (rise, run) = (y.abs(), x.abs());
        let steep = run.rounded().less(rise.rounded());
        let (rise, run) = (R::select(steep, run, rise), R::select(steep, rise, run));
        // Turning back by the nearest tabulated angle leaves a slope of at most 1/8.
        let (mut slope, mut base) = (Pack::splat(simd, 0.0), R::splat(simd, 0.0));
        for (k, angle) in ARCTANGENTS.into_iter().enumerate() {
            let quarters = (k + 1) as f64 / 4.0;
            let beyond = (run.rounded() * Pack::splat(simd, quarters - 0.125)).less(rise.rounded());
            slope = Pack::select(beyond, Pack::splat(simd, quarters), slope);
            base = R::select(beyond, R::constant(simd, angle), base);
        }
        let slope = R::exactly(slope);
        (slopes[i], angles[i]) = (slope.neg_mul_add(run, rise) / slope.mul_add(rise, run), base);
    }
    for (angle, &t) in angles.iter_mut().zip(&slopes) {
        *angle = t.mul_add(odd_series(-(t * t), 9), *angle);
    }
    for (angle, &[x, y]) in angles.iter_mut().zip(points) {
        let steep = x.abs().rounded().less(y.abs().rounded());
        *angle = R::select(steep, R::constant(simd, [PI[0] / 2.0, PI[1] / 2.0]) - *angle, *angle);
        *angle = R::select(x.is_below(0.0), R::constant(simd, PI) - *angle, *angle);
        *angle = R::select(y.is_below(0.0), -*angle, *angle);
    }
    angles
}
