//! The irrational numbers that the closed forms take at rational points.

use super::{Int, backend};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Constant {
    One,
    /// The square root of a positive integer that is no square.
    Root(Int),
    Angle(Angle),
}

/// artanh √(n/d) for 0 < n < d, and arctan √(-n/d) for n < 0, in lowest terms.
///
/// Logarithms and π are of this kind too.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Angle {
    pub n: Int,
    pub d: Int,
}

impl Constant {
    pub fn angle(n: Int, d: Int) -> Self {
        let divisor = n.gcd(&d);
        Self::Angle(Angle { n: n / &divisor, d: d / &divisor })
    }

    /// 2^`bits` times the value, to within [`Self::error`].
    pub fn approximate(&self, bits: usize) -> Int {
        match self {
            Self::One => Int::from(1) << bits,
            Self::Root(square) => (square << (2 * bits)).sqrt(),
            Self::Angle(Angle { n, d }) => backend::angle(n, d, bits),
        }
    }

    pub fn error(&self) -> usize {
        if *self == Self::One { 0 } else { 2 }
    }
}
