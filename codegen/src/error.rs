//! What the exact integrals refuse.

use std::fmt;

use crate::Variable;

pub(crate) const MAX_DEGREE: u32 = 64;
pub(crate) const MAX_DIGITS: usize = 1_000_000;

/// Input that has no exact value, or that is beyond a stated limit.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// Source and target are not both 2D or both 3D.
    Dimensions {
        /// The source's number of axes.
        source: usize,
        /// The target's number of axes.
        target: usize,
    },
    /// A lower bound exceeds its upper bound.
    ReversedBounds {
        /// The variable that these bounds are for.
        variable: Variable,
    },
    /// The polynomial of a 2D integral contains x3 or y3.
    ThirdAxis,
    /// The polynomial's total degree exceeds [`MAX_DEGREE`](crate::Integral::MAX_DEGREE).
    DegreeTooHigh {
        /// The polynomial's total degree.
        degree: u32,
    },
    /// The number of digits is 0 or exceeds [`MAX_DIGITS`](crate::Real::MAX_DIGITS).
    Digits {
        /// The number asked for.
        digits: usize,
    },
    /// A term has a pole or a jump at the point, and its polynomial does not cancel it.
    Singular {
        /// The term's position in [`Term::ALL`](crate::Term::ALL).
        term: usize,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Dimensions { source, target } => write!(
                f,
                "source and target must both have 2 or both 3 axes, but have {source} and {target}"
            ),
            Self::ReversedBounds { variable } => {
                write!(f, "the lower bound of {variable} exceeds its upper bound")
            }
            Self::ThirdAxis => write!(f, "the boxes are 2D, but the polynomial contains x3 or y3"),
            Self::DegreeTooHigh { degree } => {
                write!(f, "degree {degree} exceeds the limit of {MAX_DEGREE}")
            }
            Self::Digits { digits } => {
                write!(f, "digits must be from 1 to {MAX_DIGITS}, not {digits}")
            }
            Self::Singular { term } => {
                write!(f, "term {} is singular here, and P{0} does not cancel that", term + 1)
            }
        }
    }
}

impl std::error::Error for Error {}
