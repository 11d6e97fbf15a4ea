//! A fast multipole method from prisms or cells to many points, and its adjoint.
//!
//! The `partition` links cubes of boxes with cubes of stations, whose `far` field goes through expansions.
//! What is left is `near`, or among the `distant` images of a closed box.

mod adjoint;
mod block;
mod bodies;
mod builder;
mod constants;
mod direct;
mod distant;
mod engine;
mod far;
mod forward;
mod harmonics;
mod multipoles;
mod near;
mod octree;
mod orders;
mod outputs;
mod partition;
mod pass;
mod pieces;
mod polynomials;
mod scene;
mod series;
mod sum;
mod tensor;
mod translation;
mod tree_code;

use super::report::Report;
use crate::Error;
pub use bodies::Bodies;
pub(crate) use bodies::{FARTHEST, Model};
pub use builder::StationPlanBuilder;
use engine::Engine;
use std::fmt;
pub(crate) use tree_code::outweigh;

/// The field of prisms or cells at points that stay fixed, as a linear map with its transpose.
///
/// The time and the memory are those of the bodies plus those of the points. A plan is immutable, and serves
/// any number of sources and threads. The kernel is 1/(4πr) or ln(1/r)/(2π).
///
/// ```
/// use newtonbox::points::{Bodies, StationPlan};
///
/// // A block under a plate, seen from the block's corner and from above.
/// let prisms = [[[0.0, 1.0], [0.0, 1.0], [-2.0, -1.0]], [[-9.0, 9.0], [-9.0, 9.0], [-0.01, 0.0]]];
/// let points = [[1.0, 1.0, -1.0], [0.5, 0.5, 0.0]];
/// let plan = StationPlan::builder(&points).gradient(true).build(Bodies::Prisms(&prisms))?;
/// let (mut result, mut workspace) = ([0.0; 8], vec![0.0; plan.workspace_len(1)]);
/// plan.apply(&[2670.0, 1000.0], &mut result, &mut workspace)?;
///
/// // How much ∂u/∂z at the second point changes with each density.
/// let (weights, mut sums) = ([0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0], [0.0; 2]);
/// plan.adjoint(&weights, &mut sums, &mut workspace)?;
/// assert!((2670.0 * sums[0] + 1000.0 * sums[1] - result[7]).abs() < 1e-10);
/// # Ok::<(), newtonbox::Error>(())
/// ```
pub struct StationPlan<const DIM: usize>(Engine);

impl<const DIM: usize> StationPlan<DIM> {
    /// Begins a plan, or a single evaluation, for these points.
    pub fn builder(points: &[[f64; DIM]]) -> StationPlanBuilder<'_, DIM> {
        StationPlanBuilder::new(points)
    }

    /// The length of a source: for each body its components in turn, each with its modes.
    pub fn source_len(&self) -> usize {
        self.0.setting.source_len()
    }

    /// The numbers that a point has: the wanted ones of u, ∇u and the Hessian in turn, or a vector field.
    pub fn stride(&self) -> usize {
        self.0.setting.outputs.stride()
    }

    /// The numbers of all points.
    pub fn result_len(&self) -> usize {
        self.0.setting.result_len()
    }

    /// The length of a workspace for so many threads. What it holds does not matter.
    pub fn workspace_len(&self, threads: usize) -> usize {
        self.0.workspace_len(threads)
    }

    /// The results of a source at the points. It allocates nothing.
    ///
    /// Faces and edges are as for [`PointEvaluator::derivatives`](super::PointEvaluator::derivatives). The
    /// report has the error, measured at some of the points, if cancellation takes that beyond the tolerance.
    ///
    /// # Errors
    /// A wrong length, NaN or an infinity in `source`, or [`Error::Overflow`].
    pub fn apply(
        &self,
        source: &[f64],
        result: &mut [f64],
        workspace: &mut [f64],
    ) -> Result<Report, Error> {
        self.apply_on(1, source, result, workspace)
    }

    /// The transpose of [`apply`](Self::apply): for each number of a source, the sum of `weights` times what
    /// it adds to the results. It allocates nothing.
    ///
    /// A sum is NaN if a weight falls on a second derivative that has no limit on that body's edge or corner.
    /// The report counts those bodies, and has the error of the sums if cancellation takes that beyond the
    /// tolerance.
    ///
    /// # Errors
    /// A wrong length, NaN or an infinity in `weights`, or [`Error::Overflow`].
    pub fn adjoint(
        &self,
        weights: &[f64],
        sums: &mut [f64],
        workspace: &mut [f64],
    ) -> Result<Report, Error> {
        self.adjoint_on(1, weights, sums, workspace)
    }

    /// [`apply`](Self::apply) on the current rayon pool, with as many threads as the workspace is long
    /// enough for. The result is the same to the last bit.
    ///
    /// # Errors
    /// The same.
    #[cfg(feature = "rayon")]
    pub fn apply_parallel(
        &self,
        source: &[f64],
        result: &mut [f64],
        workspace: &mut [f64],
    ) -> Result<Report, Error> {
        crate::base::team::in_pool(|threads| self.apply_on(threads, source, result, workspace))
    }

    /// [`adjoint`](Self::adjoint) in the same way.
    ///
    /// # Errors
    /// The same.
    #[cfg(feature = "rayon")]
    pub fn adjoint_parallel(
        &self,
        weights: &[f64],
        sums: &mut [f64],
        workspace: &mut [f64],
    ) -> Result<Report, Error> {
        crate::base::team::in_pool(|threads| self.adjoint_on(threads, weights, sums, workspace))
    }

    fn apply_on(
        &self,
        threads: usize,
        source: &[f64],
        result: &mut [f64],
        workspace: &mut [f64],
    ) -> Result<Report, Error> {
        let found = self.0.apply((threads, &|_| {}), source, result, workspace)?;
        Ok(Report::new(found.undefined, found.worst(1.0), self.0.setting.outputs.tolerance))
    }

    fn adjoint_on(
        &self,
        threads: usize,
        weights: &[f64],
        sums: &mut [f64],
        workspace: &mut [f64],
    ) -> Result<Report, Error> {
        let found = self.0.adjoint(threads, weights, sums, workspace)?;
        Ok(Report::new(found.undefined, found.worst(1.0), self.0.setting.outputs.tolerance))
    }
}

impl<const DIM: usize> fmt::Debug for StationPlan<DIM> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StationPlan")
            .field("points", &self.0.setting.stations.places.len())
            .finish_non_exhaustive()
    }
}
