//! Numbers rounded to significant digits.

use std::fmt;

use super::Int;
use crate::Rational;

/// A number rounded to significant decimal digits, from [`Real::to_decimal`](crate::Real::to_decimal).
///
/// It displays every one of its digits, as `181.44`, `0.00120` or `-1.20e-9`. Zero displays as `0`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decimal {
    mantissa: Int,
    /// The power of ten of the last digit.
    exponent: i64,
}

impl Decimal {
    /// The nearest to `numerator / denominator`, with ties away from zero.
    pub(super) fn nearest(numerator: &Int, denominator: &Int, digits: usize) -> Self {
        if numerator.is_zero() {
            return Self { mantissa: Int::default(), exponent: 0 };
        }
        let bound = power_of_ten(digits as i64);
        let least_bits = numerator.bits() as f64 - denominator.bits() as f64 - 1.0;
        let mut exponent = (least_bits * std::f64::consts::LOG10_2).floor() as i64 - digits as i64;
        loop {
            let above = numerator.abs() * power_of_ten(-exponent);
            let below = denominator * power_of_ten(exponent);
            let magnitude = (above * 2 + &below) / (below * 2);
            if magnitude < bound {
                return Self { mantissa: magnitude * numerator.signum(), exponent };
            }
            exponent += 1;
        }
    }

    /// The rounded number, exactly.
    pub fn to_rational(&self) -> Rational {
        (&self.mantissa * power_of_ten(self.exponent)).over(&power_of_ten(-self.exponent)).reduced()
    }
}

/// 1 for a negative exponent.
fn power_of_ten(exponent: i64) -> Int {
    Int::from(10).pow(exponent.max(0) as u32)
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = self.mantissa.abs().0.to_string();
        let whole_digits = text.len() as i64 + self.exponent;
        if self.exponent > 0 || whole_digits < -4 {
            if text.len() > 1 {
                text.insert(1, '.');
            }
            text = format!("{text}e{}", whole_digits - 1);
        } else if whole_digits <= 0 {
            text = format!("0.{}{text}", "0".repeat(-whole_digits as usize));
        } else if self.exponent < 0 {
            text.insert(whole_digits as usize, '.');
        }
        f.pad_integral(!self.mantissa.is_negative(), "", &text)
    }
}
