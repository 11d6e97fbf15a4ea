//! The rug back end: GMP's integers and MPFR's functions.

use num_bigint::{BigInt, Sign};
use rug::{Float, Integer, integer::Order, ops::Pow};

use super::{Int, Real};
use crate::Rational;

pub(super) type Raw = Integer;

impl Int {
    pub(crate) fn bits(&self) -> usize {
        self.0.significant_digits::<bool>()
    }

    /// Rounded down.
    pub(crate) fn sqrt(&self) -> Self {
        Self(self.0.sqrt_ref().into())
    }

    pub(crate) fn gcd(&self, other: &Self) -> Self {
        Self(self.0.gcd_ref(&other.0).into())
    }

    pub(crate) fn pow(&self, exponent: u32) -> Self {
        Self((&self.0).pow(exponent).into())
    }

    pub(crate) fn to_big(&self) -> BigInt {
        let sign = if self.is_negative() { Sign::Minus } else { Sign::Plus };
        BigInt::from_slice(sign, &self.0.to_digits(Order::Lsf))
    }
}

impl From<&BigInt> for Int {
    fn from(value: &BigInt) -> Self {
        let (sign, digits) = value.to_u32_digits();
        let magnitude = Integer::from_digits(&digits, Order::Lsf);
        Self(if sign == Sign::Minus { -magnitude } else { magnitude })
    }
}

/// 2^`bits` times artanh √(n/d) for n > 0, or arctan √(-n/d) for n < 0, to within 2.
///
/// Four correctly rounded operations; the guard bits cover the function's slope and size.
pub(super) fn angle(n: &Int, d: &Int, bits: usize) -> Int {
    let slope_bits = (d.bits() + 1).saturating_sub((d - n).bits());
    let precision = u32::try_from(bits + slope_bits + 64).expect("MPFR holds this precision");
    let tangent = (Float::with_val(precision, &n.0).abs() / &d.0).sqrt();
    let angle = if n.is_negative() { tangent.atan() } else { tangent.atanh() };
    Int((angle << bits).to_integer().expect("the angle is finite"))
}

impl Real {
    /// The nearest float with `precision` bits. Needs the feature `mpfr`.
    ///
    /// # Panics
    /// Where rug does: for a precision of 0 or above [`rug::float::prec_max`].
    pub fn to_float(&self, precision: u32) -> Float {
        self.round(precision as usize, |numerator, denominator| {
            Float::with_val(precision, rug::Rational::from((&numerator.0, &denominator.0)))
        })
    }
}

/// Converts rug's rational, for use as a bound, coordinate or coefficient. Needs the feature `mpfr`.
///
/// ```
/// use newtonbox_codegen::{Real, rational_from_rug, rug};
///
/// let third = rug::Rational::from((-1, 3));
/// assert_eq!(Real::from(rational_from_rug(&third)).to_float(200), rug::Float::with_val(200, third));
/// ```
pub fn rational_from_rug(number: &rug::Rational) -> Rational {
    Int(number.numer().clone()).over(&Int(number.denom().clone()))
}
