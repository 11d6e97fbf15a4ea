//! The ways to call a plan.

use super::machine::Pass;
use super::plan::Plan;
use super::run::Arrays;
use super::vector::Report;
use crate::Error;
use crate::base::dimension::precompiled;
use crate::base::error::check_length;
use crate::base::memory::try_filled;
use std::mem::MaybeUninit;

impl<const DIM: usize> Plan<DIM> {
    /// Overwrites `potential` with the result for one density, on this thread and without allocating.
    ///
    /// # Errors
    /// A wrong length, a source that is not finite, or one so large that the result could overflow.
    /// `potential` is then left as it was. After [`Error::TooRough`] it holds the less accurate result.
    /// A vector needs [`Plan::apply_many`].
    pub fn apply(
        &self,
        source: &[f64],
        potential: &mut [f64],
        workspace: &mut [f64],
    ) -> Result<(), Error> {
        self.apply_on(1, source, potential, workspace)
    }

    /// [`Plan::apply`] on the current rayon pool, with as many threads as the workspace is long
    /// enough for. The result is the same to the last bit.
    ///
    /// It allocates nothing when called from within a pool. From outside, rayon itself allocates
    /// now and then to hand the work over.
    ///
    /// # Errors
    /// As [`Plan::apply`].
    #[cfg(feature = "rayon")]
    pub fn apply_parallel(
        &self,
        source: &[f64],
        potential: &mut [f64],
        workspace: &mut [f64],
    ) -> Result<(), Error> {
        crate::base::team::in_pool(|threads| self.apply_on(threads, source, potential, workspace))
    }

    /// [`Plan::apply`] for several densities, each with its result, or for the components of a vector
    /// and of its field. Nothing is allocated, and no source is copied.
    ///
    /// Each array holds one of those, or several that are *interleaved*: one after another within each
    /// cell. Its length tells which. So components may be apart on one side and interleaved on the other.
    ///
    /// ```
    /// use newtonbox::{Degree, Operators, Output, Plan, Quantity, Tree};
    ///
    /// // A cube that is magnetised along z has the mean field -M/3.
    /// let builder = Operators::builder(Degree::of::<0>()).output(Output::Means);
    /// let operators = builder.quantity(Quantity::Magnetisation).build()?;
    /// let plan = Plan::new(&operators, &Tree::dense([0.0; 3], 0.25, [4; 3])?)?;
    /// let (zero, one, mut field) = ([0.0; 64], [1.0; 64], [0.0; 3 * 64]);
    /// let workspace = &mut vec![0.0; plan.workspace_len(1)];
    /// let report = plan.apply_many(&[&zero, &zero, &one], &mut [&mut field], workspace)?;
    /// assert!((report.energy.unwrap() - 1.0 / 6.0).abs() < 1e-7);
    /// # Ok::<(), newtonbox::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Plan::apply`]. An energy that overflows is an error too, after the field has been written.
    pub fn apply_many(
        &self,
        sources: &[&[f64]],
        results: &mut [&mut [f64]],
        workspace: &mut [f64],
    ) -> Result<Report, Error> {
        self.apply_many_on(1, Arrays { sources, results, workspace })
    }

    /// [`Plan::apply_many`] on the current rayon pool, like [`Plan::apply_parallel`].
    ///
    /// # Errors
    /// As [`Plan::apply`].
    #[cfg(feature = "rayon")]
    pub fn apply_many_parallel(
        &self,
        sources: &[&[f64]],
        results: &mut [&mut [f64]],
        workspace: &mut [f64],
    ) -> Result<Report, Error> {
        let arrays = Arrays { sources, results, workspace };
        crate::base::team::in_pool(|threads| self.apply_many_on(threads, arrays))
    }

    /// [`Plan::apply_many`] on arrays that may be uninitialised, for this project's C interface. Not part
    /// of the stable interface.
    #[doc(hidden)]
    pub fn apply_many_uninit(
        &self,
        threads: usize,
        sources: &[&[f64]],
        results: &mut [&mut [MaybeUninit<f64>]],
        workspace: &mut [MaybeUninit<f64>],
    ) -> Result<Report, Error> {
        self.run(Arrays { sources, results, workspace }, threads, None)
    }

    /// The checks that set [`Plan::apply`] apart from [`Plan::apply_many`], for the same interface.
    #[doc(hidden)]
    pub fn check_single(&self, source_len: usize, potential_len: usize) -> Result<(), Error> {
        if self.is_vector() {
            return Err(Error::Unsupported("a vector field comes with a report, from apply_many"));
        }
        check_length("the source", self.source_len(), source_len)?;
        check_length("the potential", self.potential_len(), potential_len)
    }

    /// [`Plan::apply`] with a new result and workspace.
    ///
    /// # Errors
    /// As [`Plan::apply`], or too little memory.
    pub fn solve(&self, source: &[f64]) -> Result<Vec<f64>, Error> {
        self.solve_on(1, source)
    }

    pub(crate) fn solve_on(&self, threads: usize, source: &[f64]) -> Result<Vec<f64>, Error> {
        self.check_single(source.len(), self.potential_len())?;
        self.solve_many(threads, source)
    }

    pub(super) fn solve_many(&self, threads: usize, source: &[f64]) -> Result<Vec<f64>, Error> {
        let mut result = try_filled(0.0, self.potential_len())?;
        let workspace = &mut try_filled(0.0, self.workspace_len(threads))?;
        self.apply_many_on(
            threads,
            Arrays { sources: &[source], results: &mut [&mut result], workspace },
        )?;
        Ok(result)
    }

    /// [`Plan::apply`] on up to `threads` threads of the pool that this one belongs to.
    pub(crate) fn apply_on(
        &self,
        threads: usize,
        source: &[f64],
        potential: &mut [f64],
        workspace: &mut [f64],
    ) -> Result<(), Error> {
        self.check_single(source.len(), potential.len())?;
        self.apply_many_on(
            threads,
            Arrays { sources: &[source], results: &mut [potential], workspace },
        )
        .map(drop)
    }

    pub(crate) fn apply_many_on(
        &self,
        threads: usize,
        arrays: Arrays<f64>,
    ) -> Result<Report, Error> {
        let run = precompiled!(
            Plan::run => fn(&Plan<DIM>, Arrays<f64>, usize, Option<Pass>) -> Result<Report, Error>
        );
        run(self, arrays, threads, None)
    }
}
