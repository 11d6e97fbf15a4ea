//! The L² projection of a function on a tree's polynomials.

use super::interpolator::Interpolator;
use super::source::Sampler;
use crate::base::dimension::precompiled;
use crate::base::fitted;
use crate::base::memory::try_filled;
use crate::base::team::lock;
use crate::numeric::{Kernel, norm};
use crate::{Error, Source, Tree, modes};
use std::collections::BTreeSet;
use std::sync::Mutex;

/// The norm of the modes of the `count` total degrees up to `top`.
pub(crate) fn shells<const DIM: usize>(coefficients: &[f64], top: usize, count: usize) -> f64 {
    let first = top.checked_sub(count).map_or(0, modes::count::<DIM>);
    norm(&coefficients[first..modes::count::<DIM>(top)])
}

/// The rounding errors of a cell's coefficients, relative to their norm.
pub(crate) const NOISE: f64 = 1e-14;

/// Whether the coefficients up to `degree` end in a slow fall. Symmetry can make every other degree
/// vanish, so they go in pairs.
fn is_rough<const DIM: usize>(coefficients: &[f64], degree: usize) -> bool {
    let [last, before] = [degree, degree - 2].map(|top| shells::<DIM>(coefficients, top, 2));
    last > fitted::rough_fall().powi(2) * before && last > NOISE * norm(coefficients)
}

/// Hands `take` the coefficients of `f` in every cell of `tree`, well beyond `degree`.
///
/// A Gauss rule with three points to spare does for most cells. Those whose coefficients do not
/// fall quickly are sampled again with a much finer one.
pub(super) fn over_integrate<const DIM: usize>(
    tree: &Tree<DIM>,
    degree: usize,
    f: Sampler<'_, DIM>,
    take: Take<'_>,
) -> Result<(), Error> {
    let run = precompiled!(
        sample_twice => fn(&Tree<DIM>, usize, Sampler<'_, DIM>, Take<'_>) -> Result<(), Error>
    );
    run(tree, degree, f, take)
}

/// Gets a cell's number and coefficients.
type Take<'a> = &'a mut (dyn FnMut(usize, &[f64]) + Send);

fn sample_twice<const DIM: usize>(
    tree: &Tree<DIM>,
    degree: usize,
    mut f: Sampler<'_, DIM>,
    take: Take<'_>,
) -> Result<(), Error> {
    let (order, take, rough) = (degree + 4, Mutex::new(take), Mutex::new(BTreeSet::new()));
    let placed = |number: usize| (number, tree.bounds_of(number));
    let rule = |order| Interpolator::new(Kernel::best(), order, &[]);
    rule(order).run(&mut f, &mut (0..tree.len()).map(placed), &|number, coefficients, _| {
        if is_rough::<DIM>(coefficients, order - 1) {
            lock(&rough).insert(number);
        } else {
            lock(&take)(number, coefficients);
        }
    })?;
    let rough = lock(&rough);
    if rough.is_empty() {
        return Ok(());
    }
    let cells = &mut rough.iter().copied().map(placed);
    rule(order + 8).run(&mut f, cells, &|number, coefficients, _| lock(&take)(number, coefficients))
}

impl<const DIM: usize> Tree<DIM> {
    /// The L² projection of `f` on polynomials of total degree `degree` in each cell.
    ///
    /// It takes `degree + 4` Gauss points per axis, and `degree + 12` in cells where `f` is rough.
    ///
    /// # Errors
    /// A degree above 13, a value of `f` that is not finite, or too little memory.
    pub fn project(&self, degree: usize, mut f: impl Source<DIM>) -> Result<Vec<f64>, Error> {
        self.project_with(degree, Sampler::Serial(&mut f))
    }

    /// [`Tree::project`] on the current rayon pool, with the same result. The threads call copies of
    /// `f`, so pass `&f` or `Batched(&f)` for a closure that owns data.
    ///
    /// # Errors
    /// As [`Tree::project`].
    #[cfg(feature = "rayon")]
    pub fn project_parallel(
        &self,
        degree: usize,
        f: impl Source<DIM> + Copy + Sync,
    ) -> Result<Vec<f64>, Error> {
        Sampler::in_pool(f, |f| self.project_with(degree, f))
    }

    fn project_with(&self, degree: usize, f: Sampler<'_, DIM>) -> Result<Vec<f64>, Error> {
        let count = modes::checked_count::<DIM>(degree)?;
        let mut projection = try_filled(0.0, self.len().saturating_mul(count))?;
        over_integrate(self, degree, f, &mut |number, coefficients| {
            projection[number * count..][..count].copy_from_slice(&coefficients[..count]);
        })?;
        Ok(projection)
    }
}
