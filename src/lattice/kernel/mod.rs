//! What one entry of an array adds to the results at each offset, with the longest edge of a cell
//! as the unit of length.

mod factors;
mod separable;
mod sheared;
mod sheared_samples;
mod short_range;

pub(super) use factors::WINDOW;

use super::fft::{Padding, Part};
use super::geometry::Data;
use crate::Error;
use crate::boxes::shape::Shape;
use crate::kernel::Kernel;

/// The rounding errors of a kernel and of the transforms, relative to their root mean squares.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// All that a convolution depends on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Problem {
    pub kernel: Kernel,
    pub shape: Shape,
    /// The entries along each axis; the third is 1 in 2D.
    pub len: [usize; 3],
    /// Along each axis, the range outside which the source is zero. It is not empty.
    pub filled: [[usize; 2]; 3],
    pub data: Data,
    pub gradient: bool,
    pub tolerance: f64,
    /// The narrowest window that samples or their results are interpolated with.
    pub blur: f64,
}

impl Problem {
    pub fn padding(&self) -> Padding {
        Padding::new(self.len, self.filled)
    }

    pub fn outputs(&self) -> usize {
        if self.gradient { 1 + self.shape.dim } else { 1 }
    }

    /// The number of parts of an output's kernel.
    pub fn parts(&self) -> usize {
        if self.shape.sheared { 1 << (self.shape.dim - 1) } else { 1 }
    }
}

/// The parts of each output's kernel, and their relative error.
pub(super) fn by_offset(
    problem: &Problem,
    padding: &Padding,
) -> Result<(Vec<Vec<Part>>, f64), Error> {
    Ok(match (problem.shape.sheared, problem.data) {
        (false, _) => (separable::kernels(problem, padding)?, ROUNDING),
        (true, Data::Samples) => (sheared_samples::kernels(problem, padding)?, ROUNDING),
        (true, Data::Averages) => {
            // The potential of a rough source can be far smaller than the kernel's errors suggest.
            let accuracy = (1e-4 * problem.tolerance * problem.shape.thinness()).max(ROUNDING);
            (sheared::of_averages(problem, padding, accuracy)?, accuracy)
        }
    })
}

/// The `f64`s that [`by_offset`] needs beside its result.
///
/// # Errors
/// The cells are sheared too far.
pub(super) fn memory(problem: &Problem, padding: &Padding) -> Result<usize, Error> {
    match (problem.shape.sheared, problem.data) {
        (false, _) => Ok(separable::memory(problem, padding)),
        (true, Data::Samples) => {
            let ([making, made], octant) = (short_range::memory(problem)?, padding.octant());
            let parts = problem.outputs() * problem.parts() * octant.iter().product::<usize>();
            // It is made before the parts are.
            Ok(made.max(making.saturating_sub(parts)))
        }
        (true, Data::Averages) => sheared::memory(problem, padding),
    }
}
