//! What can be wrong with the input.

use std::fmt;

/// The cause of a refusal.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// A slice does not have the length that the call needs.
    Length {
        /// The argument.
        what: &'static str,
        /// The length that it needs (at least, for a workspace).
        expected: usize,
        /// The length that it has.
        found: usize,
    },
    /// An input holds NaN or an infinity.
    NotFinite {
        /// The argument.
        what: &'static str,
        /// The first such entry.
        index: usize,
    },
    /// A closure returned NaN or an infinity.
    NotFiniteAt {
        /// Where it was evaluated.
        point: Vec<f64>,
    },
    /// The result does not fit in `f64`.
    Overflow,
    /// A number is outside its stated range.
    OutOfRange {
        /// The argument.
        what: &'static str,
        /// Its value.
        value: f64,
        /// The range, in words.
        allowed: &'static str,
    },
    /// The cell size is not positive, or is too extreme for `f64`.
    Spacing(f64),
    /// The tolerance is not between 1e-12 and 1e-3.
    Tolerance(f64),
    /// The degree needs a Cargo feature that is off.
    DegreeNotBuilt {
        /// The degree asked for.
        degree: usize,
    },
    /// No build supports the degree.
    DegreeTooHigh {
        /// The degree asked for.
        degree: usize,
        /// The highest one that this call takes.
        limit: usize,
    },
    /// A box's lower bound is above its upper bound.
    ReversedBounds {
        /// The first such axis, from 0.
        axis: usize,
    },
    /// A prism's lower bound is above its upper bound.
    ReversedPrism {
        /// Its position in the caller's list.
        prism: usize,
        /// The first such axis, from 0.
        axis: usize,
    },
    /// Two cells are the same, or one lies inside the other.
    OverlappingCells {
        /// The position of one in the caller's list.
        first: usize,
        /// The position of the other.
        second: usize,
    },
    /// A cell's level or index is beyond the limits of [`Cell`](crate::Cell).
    IndexOverflow {
        /// Its position in the caller's list.
        cell: usize,
    },
    /// A count is beyond its stated limit.
    TooLarge {
        /// What is counted.
        what: &'static str,
        /// The most that is allowed.
        limit: usize,
    },
    /// The system refused the memory.
    OutOfMemory {
        /// The size of the request.
        bytes: usize,
    },
    /// A point lies in no cell.
    OutsideCells {
        /// Its position in the caller's list.
        point: usize,
    },
    /// A point lies behind a wall.
    BehindWall {
        /// Its position in the caller's list.
        point: usize,
    },
    /// The shape of a particle reaches where there is no cell.
    Uncovered {
        /// Its position in the caller's list.
        particle: usize,
    },
    /// A cell lies beyond a wall or a periodic side.
    OutsideBox {
        /// Its position in the caller's list.
        cell: usize,
    },
    /// A box is not one that [`Tree::with_boundaries`](crate::Tree::with_boundaries) takes.
    NoBrick {
        /// The first axis at fault, from 0.
        axis: usize,
        /// The side of the largest cell. Every wall and periodic side must lie on its grid.
        cell: f64,
        /// The side of the smallest root cubes that are few enough. The length of an axis that is
        /// periodic or has two walls must be a whole number of these.
        root: f64,
        /// The nearest such lengths for that axis.
        nearest: [f64; 2],
    },
    /// The source is much rougher than the one that the plan was made for, so that the result may
    /// miss the tolerance. See [`Plan::for_source`](crate::Plan::for_source).
    TooRough,
    /// An array is not zero at an entry that was left out of the plan's
    /// [support](crate::lattice::LatticePlanBuilder::support).
    OutsideSupport {
        /// The first such entry.
        index: usize,
    },
    /// The arguments do not go together, or the processor cannot do what was asked.
    Unsupported(&'static str),
    /// The caller ended the work, through [`cancel::when`](crate::cancel::when).
    Cancelled,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Length { what, expected, found } => {
                write!(f, "{what} has length {found}, but {expected} is needed")
            }
            Self::NotFinite { what, index } => {
                write!(f, "{what} holds NaN or an infinity at index {index}")
            }
            Self::NotFiniteAt { point } => {
                write!(f, "the function is NaN or infinite at {point:?}")
            }
            Self::Overflow => write!(f, "the result overflows f64; rescale the units"),
            Self::OutOfRange { what, value, allowed } => {
                write!(f, "{what} is {value:?}, but must be {allowed}")
            }
            Self::Spacing(h) => {
                write!(f, "the spacing is {h:?}, but must be positive, from 1e-60 to 1e60")
            }
            Self::Tolerance(t) => {
                write!(f, "the tolerance is {t:e}, but must be from 1e-12 to 1e-3")
            }
            Self::DegreeNotBuilt { degree } => write!(
                f,
                "degree {degree} was not built: turn on newtonbox's Cargo feature `degree-{degree}`"
            ),
            Self::DegreeTooHigh { degree, limit } => {
                write!(f, "degree {degree} is above the limit of {limit}")
            }
            Self::ReversedBounds { axis } => {
                write!(f, "the box's bounds are reversed on axis {}", axis + 1)
            }
            Self::ReversedPrism { prism, axis } => {
                write!(f, "the bounds of prism {prism} are reversed on axis {}", axis + 1)
            }
            Self::OverlappingCells { first, second } => {
                write!(f, "cells {first} and {second} are duplicates or overlap")
            }
            Self::IndexOverflow { cell } => {
                write!(f, "the level or index of cell {cell} overflows the tree's range")
            }
            Self::TooLarge { what, limit } => write!(f, "too many {what}: the limit is {limit}"),
            Self::OutOfMemory { bytes } => write!(f, "out of memory: {bytes} bytes were refused"),
            Self::OutsideCells { point } => write!(f, "point {point} lies in no cell"),
            Self::BehindWall { point } => write!(f, "point {point} lies behind a wall"),
            Self::Uncovered { particle } => {
                write!(f, "the shape of particle {particle} reaches where there is no cell")
            }
            Self::OutsideBox { cell } => write!(f, "cell {cell} lies outside the box"),
            Self::NoBrick { axis, cell, root, nearest: [below, above] } => write!(
                f,
                "the box is no brick of root cubes along axis {}: its walls and periodic sides must \
                 lie on the grid of the largest cells, whose side is {cell:?}, and a periodic or \
                 walled length must be a multiple of {root:?}, such as {below:?} or {above:?}, so \
                 that there are at most 1024 root cubes along an axis and 65536 in all",
                axis + 1
            ),
            Self::TooRough => write!(f, "the source is too rough for this plan; make a new one"),
            Self::OutsideSupport { index } => {
                write!(
                    f,
                    "the array is not zero at index {index}, which is outside the plan's support"
                )
            }
            Self::Unsupported(reason) => f.write_str(reason),
            Self::Cancelled => write!(f, "the call was cancelled"),
        }
    }
}

impl std::error::Error for Error {}

pub(crate) fn check_length(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::Length { what, expected, found }) }
}

pub(crate) fn check_finite(what: &'static str, values: &[f64]) -> Result<(), Error> {
    match values.iter().position(|v| !v.is_finite()) {
        Some(index) => Err(Error::NotFinite { what, index }),
        None => Ok(()),
    }
}

/// From finite input, only overflow gives a result that is not finite.
pub(crate) fn check_overflow(results: &[f64]) -> Result<(), Error> {
    check_finite("", results).map_err(|_| Error::Overflow)
}

/// Names the first point that is not finite.
pub(crate) fn check_points<const DIM: usize>(points: &[[f64; DIM]]) -> Result<(), Error> {
    match points.as_flattened().iter().position(|x| !x.is_finite()) {
        Some(position) => Err(Error::NotFinite { what: "points", index: position / DIM }),
        None => Ok(()),
    }
}

pub(crate) fn check_tolerance(tolerance: f64) -> Result<(), Error> {
    if (1e-12..=1e-3).contains(&tolerance) { Ok(()) } else { Err(Error::Tolerance(tolerance)) }
}

/// An error relative to the result, if that is beyond the tolerance.
pub(crate) fn excess(error: f64, norm: f64, tolerance: f64) -> Option<f64> {
    (error > tolerance * norm).then(|| (error / norm).min(1.0))
}

pub(crate) fn check_spacing(spacing: f64) -> Result<(), Error> {
    if (1e-60..=1e60).contains(&spacing) { Ok(()) } else { Err(Error::Spacing(spacing)) }
}
