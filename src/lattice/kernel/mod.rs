//! What one entry of an array adds to the results at each offset, with the longest edge of a cell
//! as the unit of length. Along a closed axis, it is by frequency instead.

mod crystal;
mod factors;
mod separable;
mod sheared;
mod sheared_samples;
mod short_range;

pub(super) use factors::WINDOW;

use super::geometry::Data;
use super::padding::Padding;
use super::problem::Problem;
use crate::Error;
use crate::base::fitted;
use crate::base::memory::try_filled;
use crate::basis::jet::{Jet, PAIRS};

/// A part of a kernel that is even or odd along each axis, on one octant.
pub(super) struct Part {
    /// The axes of the [`Padding`] along which it is odd, as a bit mask.
    pub parity: usize,
    /// In C order.
    pub values: Vec<f64>,
}

impl Part {
    /// Each odd axis gives a transform the factor ∓i. This is the sign of their product, if the
    /// gradient's factor i is kept apart.
    pub fn sign(&self) -> f64 {
        if matches!(self.parity.count_ones(), 1 | 2) { -1.0 } else { 1.0 }
    }

    pub fn zero(padding: &Padding, parity: usize) -> Result<Self, Error> {
        Ok(Self { parity, values: try_filled(0.0, padding.octant().iter().product())? })
    }
}

/// What each slot's derivative does to a wave, but for the gradient's factor i.
#[inline]
fn multipliers(k: [f64; 3]) -> Jet {
    let [xx, xy, xz, yy, yz, zz] = PAIRS.map(|[i, j]| -k[i] * k[j]);
    [1.0, k[0], k[1], k[2], xx, xy, xz, yy, yz, zz]
}

/// The parts of each slot's kernel, and their relative error.
pub(super) fn of_problem(
    problem: &Problem,
    padding: &Padding,
) -> Result<(Vec<Vec<Part>>, f64), Error> {
    let rounding = fitted::rounding() * f64::EPSILON;
    Ok(match (problem.shape.sheared, problem.data) {
        (false, _) => (separable::kernels(problem, padding)?, rounding),
        _ if problem.is_crystal() => (crystal::kernels(problem, padding)?, rounding),
        (true, Data::Samples) => (sheared_samples::kernels(problem, padding)?, rounding),
        (true, Data::Averages) => {
            // The potential of a rough source can be far smaller than the kernel's errors suggest.
            let accuracy = (fitted::sheared_share() * problem.tolerance * problem.shape.thinness())
                .max(rounding);
            (sheared::of_averages(problem, padding, accuracy)?, accuracy)
        }
    })
}

/// The `f64`s that [`of_problem`] needs beside its result.
///
/// # Errors
/// The cells are sheared too far.
pub(super) fn memory(problem: &Problem, padding: &Padding) -> Result<usize, Error> {
    match (problem.shape.sheared, problem.data) {
        (false, _) => Ok(separable::memory(problem, padding)),
        _ if problem.is_crystal() => Ok(0),
        (true, Data::Samples) => {
            let ([making, made], octant) = (short_range::memory(problem)?, padding.octant());
            let parts = problem.slots().len() * problem.parts() * octant.iter().product::<usize>();
            // It is made before the parts are.
            Ok(made.max(making.saturating_sub(parts)))
        }
        (true, Data::Averages) => sheared::memory(problem, padding),
    }
}
