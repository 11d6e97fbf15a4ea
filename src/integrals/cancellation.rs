//! How many digits a closed form loses, and which arithmetic can afford that.

use crate::base::fitted;
use crate::basis::monomials::Monomials;
use crate::numeric::lanes::Real;

/// Plain `f64` is tried up to this degree.
const PLAIN_DEGREE: usize = 3;
/// Double-double has 2⁵³ times the room of `f64`, and keeps a factor of five or more to spare.
const DOUBLED_LIMIT: f64 = 1e17;

/// A closed form's largest terms over its result.
#[derive(Clone, Copy)]
pub(crate) struct Cancellation {
    /// For a constant density.
    pub constant: f64,
    /// The factor for each degree of the density: how large a monomial's terms are about the point.
    pub growth: f64,
}

impl Cancellation {
    /// The terms are as large as the integral over a cube of side `reach`, which is the distance to
    /// the farthest corner.
    #[inline(always)]
    pub fn new(reach: f64, widths: impl Iterator<Item = f64>, growth: f64) -> Self {
        Self { constant: widths.fold(1.0, |product, width| product * (reach / width)), growth }
    }

    /// The constant one on each lane, from the square of the reach.
    #[inline(always)]
    pub fn of_constants<R: Real>(dim: usize, reach_squared: R, volume: R) -> R {
        let cube = if dim == 2 { reach_squared } else { reach_squared * reach_squared.sqrt() };
        cube / volume
    }

    #[inline(always)]
    pub fn at(self, degree: usize) -> f64 {
        if degree == 0 { self.constant } else { self.constant * self.growth.powi(degree as i32) }
    }

    /// `program` has a higher degree than the density if there are ramps.
    #[inline(always)]
    pub fn suits_plain(self, degree: usize, program: Monomials) -> bool {
        let limit =
            if program.dim == 2 { fitted::plain_limit_2d() } else { fitted::plain_limit_3d() };
        program.degree <= PLAIN_DEGREE && self.at(degree) <= limit
    }

    #[inline(always)]
    pub fn suits_doubled(self, degree: usize) -> bool {
        self.at(degree) <= DOUBLED_LIMIT
    }
}
