//! Functions that the library samples.

use crate::numeric::{Kernel, Magnitudes};
use crate::{Error, cancel};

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

#[cfg(feature = "rayon")]
type Shared<'a, const DIM: usize> = &'a (dyn Fn(&[[f64; DIM]], &mut [f64]) + Sync);

/// A source, and the threads that may call it.
pub(crate) enum Sampler<'a, const DIM: usize> {
    Serial(&'a mut dyn Source<DIM>),
    #[cfg(feature = "rayon")]
    Parallel(Shared<'a, DIM>, usize),
}

impl<const DIM: usize> Sampler<'_, DIM> {
    /// Runs `work` in the current pool, where every batch gets a copy of `f`.
    #[cfg(feature = "rayon")]
    pub fn in_pool<T: Send>(
        f: impl Source<DIM> + Copy + Sync,
        work: impl FnOnce(Sampler<'_, DIM>) -> T + Send,
    ) -> T {
        let evaluate = &|points: &[[f64; DIM]], values: &mut [f64]| { f }.evaluate(points, values);
        crate::base::team::in_pool(|threads| work(Sampler::Parallel(evaluate, threads)))
    }

    pub fn threads(&self) -> usize {
        match *self {
            Self::Serial(_) => 1,
            #[cfg(feature = "rayon")]
            Self::Parallel(_, threads) => threads,
        }
    }

    /// Calls `work` for each of `jobs`, with the source and the entry of `scratch` for its thread.
    pub fn for_each<J: Send, S: Send>(
        &mut self,
        mut jobs: impl Iterator<Item = J> + Send,
        scratch: &mut [S],
        work: impl Fn(J, &mut dyn Source<DIM>, &mut S) -> Result<(), Error> + Sync,
    ) -> Result<(), Error> {
        match self {
            Self::Serial(f) => jobs
                .try_for_each(|job| cancel::check().and_then(|()| work(job, *f, &mut scratch[0]))),
            #[cfg(feature = "rayon")]
            &mut Self::Parallel(f, threads) => crate::base::team::Team { scratch, threads }
                .for_each(jobs, |job, own| work(job, &mut Batched(f), &mut own[0])),
        }
    }
}

/// Sets `values` to `f` at `points`, and refuses values that the transforms cannot take.
pub(super) fn sample<const DIM: usize>(
    kernel: Kernel,
    f: &mut dyn Source<DIM>,
    points: &[[f64; DIM]],
    values: &mut Vec<f64>,
) -> Result<Magnitudes, Error> {
    // A value that `f` does not set then counts as not finite.
    values.clear();
    values.resize(points.len(), f64::NAN);
    f.evaluate(points, values);
    let magnitudes = kernel.magnitudes(values);
    // By the bits, since it may be subnormal.
    if magnitudes.largest.to_bits() < (f64::MAX / 1e3).to_bits() {
        return Ok(magnitudes);
    }
    Err(match values.iter().position(|value| !value.is_finite()) {
        Some(first) => Error::NotFiniteAt { point: points[first].to_vec() },
        None => Error::Overflow,
    })
}
