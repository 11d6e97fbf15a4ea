//! The pure-Rust back end: num-bigint, and fixed-point series on top of it.

use num_bigint::BigInt;
use num_integer::Integer;

use super::Int;

pub(super) type Raw = BigInt;

impl Int {
    pub(crate) fn bits(&self) -> usize {
        self.0.bits() as usize
    }

    /// Rounded down.
    pub(crate) fn sqrt(&self) -> Self {
        Self(self.0.sqrt())
    }

    pub(crate) fn gcd(&self, other: &Self) -> Self {
        Self(self.0.gcd(&other.0))
    }

    pub(crate) fn pow(&self, exponent: u32) -> Self {
        Self(self.0.pow(exponent))
    }

    pub(crate) fn to_big(&self) -> BigInt {
        self.0.clone()
    }
}

impl From<&BigInt> for Int {
    fn from(value: &BigInt) -> Self {
        Self(value.clone())
    }
}

/// 2^`bits` times artanh √(n/d) for n > 0, or arctan √(-n/d) for n < 0, to within 2.
///
/// The angle is halved k times, then summed as a series. A halving errs by 2 units of the working
/// precision, times the function's slope, and a term of the series by 4. Doubling back multiplies
/// that by 2ᵏ. With k < `smallness` + 34 and fewer than 2³² terms, the guard bits cover it all.
pub(super) fn angle(n: &Int, d: &Int, bits: usize) -> Int {
    let slope_bits = (d.bits() + 1).saturating_sub((d - n).bits());
    let smallness = 4 + bits.isqrt() / 16;
    let guard = slope_bits + smallness + 80;
    let precision = bits + guard;
    let (one, sign) = (Int::from(1) << precision, n.signum());

    let mut tangent = ((n.abs() << (2 * precision)) / d).sqrt();
    let mut halvings = 0;
    while tangent.bits() + smallness > precision {
        let secant = ((&one << precision) - tangent.square() * &sign).sqrt();
        tangent = (tangent << precision) / (secant + &one);
        halvings += 1;
    }

    // Σ uᵏ/(2k + 1) in blocks, which takes two full products per block instead of one per term.
    let u = (tangent.square() * sign) >> precision;
    let terms = precision / (2 * (precision - tangent.bits())) + 1;
    let block = terms.isqrt();
    let mut powers = vec![one];
    (0..block).for_each(|k| powers.push((&powers[k] * &u) >> precision));
    let series = (0..terms).step_by(block).rev().fold(Int::default(), |tail, first| {
        let head: Int = (0..block).map(|k| &powers[k] / (2 * (first + k) + 1)).sum();
        head + ((tail * &powers[block]) >> precision)
    });
    (series * tangent) >> (precision + guard - halvings)
}
