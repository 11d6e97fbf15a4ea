//! Functions that the library samples.

use crate::Error;
use crate::kernel::{Kernel, Magnitudes};

/// A function of position. Every `FnMut([f64; DIM]) -> f64` is one; see also [`Batched`].
///
/// A value that is NaN or infinite ends the work with
/// [`Error::NotFiniteAt`](crate::Error::NotFiniteAt), which names the point.
pub trait Source<const DIM: usize> {
    /// Sets each of `values` to the function at the matching one of `points`.
    fn evaluate(&mut self, points: &[[f64; DIM]], values: &mut [f64]);
}

impl<const DIM: usize, F: FnMut([f64; DIM]) -> f64> Source<DIM> for F {
    fn evaluate(&mut self, points: &[[f64; DIM]], values: &mut [f64]) {
        for (&point, value) in points.iter().zip(values) {
            *value = self(point);
        }
    }
}

/// A vectorised closure as a [`Source`]: it gets the points of many cells at once.
///
/// ```
/// use newtonbox::{Batched, Tree};
///
/// let radius = Batched(|points: &[[f64; 2]], values: &mut [f64]| {
///     points.iter().zip(values).for_each(|([x, y], value)| *value = x.hypot(*y));
/// });
/// let coefficients = Tree::dense([1.0; 2], 0.1, [4, 4])?.project(2, radius)?;
/// assert_eq!(coefficients.len(), 16 * 6);
/// # Ok::<(), newtonbox::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Batched<F>(pub F);

impl<const DIM: usize, F: FnMut(&[[f64; DIM]], &mut [f64])> Source<DIM> for Batched<F> {
    fn evaluate(&mut self, points: &[[f64; DIM]], values: &mut [f64]) {
        (self.0)(points, values);
    }
}

/// Sets `values` to `f` at `points`, and refuses values that the transforms cannot take.
pub(crate) fn sample<const DIM: usize>(
    f: &mut dyn Source<DIM>,
    points: &[[f64; DIM]],
    values: &mut Vec<f64>,
) -> Result<Magnitudes, Error> {
    // A value that `f` does not set then counts as not finite.
    values.clear();
    values.resize(points.len(), f64::NAN);
    f.evaluate(points, values);
    let magnitudes = Kernel::best().magnitudes(values);
    if magnitudes.largest < f64::MAX / 1e3 {
        return Ok(magnitudes);
    }
    Err(match values.iter().position(|value| !value.is_finite()) {
        Some(first) => Error::NotFiniteAt { point: points[first].to_vec() },
        None => Error::Overflow,
    })
}
