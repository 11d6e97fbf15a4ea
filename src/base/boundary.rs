//! What lies beyond the box along one axis.

use crate::Error;
use std::fmt;
use std::str::FromStr;

/// What ends an axis on one side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Side {
    /// Empty space.
    Free,
    /// A wall on which u = 0: a mirror that turns the sign.
    Dirichlet,
    /// A wall on which ∂u/∂n = 0: a mirror that keeps it.
    Neumann,
}

/// The boundary along one axis. As text it is `free`, `periodic`, `dirichlet`, `neumann`, or
/// `LOW:HIGH` with any two but `periodic`.
///
/// If every axis is periodic or has two Neumann walls, then -Δu = f - mean(f) and mean(u) = 0. That
/// mean of f is the *background*. With any other side there is none. There is never a dipole term.
///
/// ```
/// use newtonbox::{Boundary, Side};
///
/// assert_eq!("dirichlet:free".parse(), Ok(Boundary::Sides(Side::Dirichlet, Side::Free)));
/// assert_eq!(Boundary::NEUMANN.to_string(), "neumann");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Boundary {
    /// The box repeats.
    Periodic,
    /// The low side and the high one.
    Sides(Side, Side),
}

impl Side {
    const NAMES: [(Self, &str); 3] =
        [(Self::Free, "free"), (Self::Dirichlet, "dirichlet"), (Self::Neumann, "neumann")];

    /// That of the mirror image behind it, or 0 if there is none.
    fn sign(self) -> f64 {
        match self {
            Self::Free => 0.0,
            Self::Dirichlet => -1.0,
            Self::Neumann => 1.0,
        }
    }
}

impl Boundary {
    /// Empty space on both sides: the default.
    pub const FREE: Self = Self::Sides(Side::Free, Side::Free);
    /// u = 0 on both walls.
    pub const DIRICHLET: Self = Self::Sides(Side::Dirichlet, Side::Dirichlet);
    /// ∂u/∂n = 0 on both walls.
    pub const NEUMANN: Self = Self::Sides(Side::Neumann, Side::Neumann);

    /// The ten choices.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        let pair = |i: usize| Self::Sides(Side::NAMES[i / 3].0, Side::NAMES[i % 3].0);
        (0..9).map(pair).chain([Self::Periodic])
    }

    /// Whether the low side is free, and whether the high one is.
    #[inline]
    pub fn free_sides(self) -> [bool; 2] {
        let Self::Sides(low, high) = self else { return [false; 2] };
        [low == Side::Free, high == Side::Free]
    }

    /// Whether there are images without end: it is periodic, or has two walls.
    pub(crate) fn is_closed(self) -> bool {
        self.free_sides() == [false; 2]
    }

    /// Whether it is closed and no flux leaves through it.
    pub(crate) fn keeps_charge(self) -> bool {
        self == Self::Periodic || self == Self::NEUMANN
    }

    pub(crate) fn has_wall(self) -> bool {
        self != Self::Periodic && self != Self::FREE
    }

    /// The sign of the image that lies `copy` boxes further on, or 0 if there is none.
    pub fn sign(self, copy: i64) -> f64 {
        let Self::Sides(low, high) = self else { return 1.0 };
        let (first, second) = if copy < 0 { (low, high) } else { (high, low) };
        let crossed = |side: Side, times: u64| match times {
            0 => 1.0,
            _ if times % 2 == 1 => side.sign(),
            _ => side.sign().abs(),
        };
        crossed(first, copy.unsigned_abs().div_ceil(2)) * crossed(second, copy.unsigned_abs() / 2)
    }

    /// Whether that image is a mirror image.
    pub fn mirrors(self, copy: i64) -> bool {
        self != Self::Periodic && copy % 2 != 0
    }

    /// The boxes after which a closed axis repeats, signs and all.
    pub(crate) fn period(self) -> usize {
        match self {
            Self::Periodic => 1,
            _ if self.sign(2) > 0.0 => 2,
            _ => 4,
        }
    }

    /// The first and the last image among `copies` that there can be.
    pub(crate) fn existing(self, [first, last]: [i64; 2]) -> [i64; 2] {
        let [below, above] = self.free_sides().map(|is_free| i64::from(!is_free));
        if self.is_closed() { [first, last] } else { [first.max(-below), last.min(above)] }
    }
}

impl Default for Boundary {
    fn default() -> Self {
        Self::FREE
    }
}

impl FromStr for Boundary {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let is = |text: &str, name: &str| text.trim().eq_ignore_ascii_case(name);
        let side = |text: &str| Some(Side::NAMES.into_iter().find(|(_, name)| is(text, name))?.0);
        let (low, high) = text.split_once(':').unwrap_or((text, text));
        match (side(low), side(high)) {
            (Some(low), Some(high)) => Ok(Self::Sides(low, high)),
            _ if is(text, "periodic") => Ok(Self::Periodic),
            _ => Err(Error::Unsupported(
                "a boundary is free, periodic, dirichlet, neumann, or LOW:HIGH with any two of \
                 free, dirichlet and neumann",
            )),
        }
    }
}

impl fmt::Display for Boundary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |side: Side| Side::NAMES[side as usize].1;
        match *self {
            Self::Periodic => f.write_str("periodic"),
            Self::Sides(low, high) if low == high => f.write_str(name(low)),
            Self::Sides(low, high) => write!(f, "{}:{}", name(low), name(high)),
        }
    }
}
