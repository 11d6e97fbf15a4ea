//! The options of a plan for stations, and the evaluation that needs no plan kept.

use super::StationPlan;
use super::bodies::{Bodies, FARTHEST, Model};
use super::engine::{Engine, Findings, Setting};
use super::outputs::Outputs;
use super::tree_code::{TreeCode, outweigh};
use crate::base::dimension::precompiled;
use crate::base::error::{check_length, check_tolerance};
use crate::base::memory::{self, try_filled};
use crate::integrals::shape::Shape;
use crate::numeric::Kernel;
use crate::points::TIGHTEST;
use crate::points::report::Report;
use crate::{Error, Quantity, Simd};
use std::fmt;

/// The components of a vector field may cancel, so each gets this share of the tolerance.
const VECTOR_SHARE: f64 = 0.3;
/// An evaluation starts again if the error at its samples is beyond this share of the tolerance.
const SAMPLED_SHARE: f64 = 0.5;

type Progress<'a> = &'a (dyn Fn(usize) + Sync);

/// The points and the options of a [`StationPlan`].
#[derive(Clone, Copy)]
#[must_use]
pub struct StationPlanBuilder<'a, const DIM: usize> {
    points: &'a [[f64; DIM]],
    tolerance: f64,
    wanted: [bool; 3],
    quantity: Quantity,
    simd: Simd,
    #[cfg(feature = "rayon")]
    parallel: bool,
    progress: Progress<'a>,
}

impl<'a, const DIM: usize> StationPlanBuilder<'a, DIM> {
    pub(super) fn new(points: &'a [[f64; DIM]]) -> Self {
        Self {
            points,
            tolerance: 1e-6,
            wanted: [true, false, false],
            quantity: Quantity::Density,
            simd: Simd::best(),
            #[cfg(feature = "rayon")]
            parallel: false,
            progress: &|_| {},
        }
    }

    /// From 1e-12 to 1e-3; the default is 1e-6. It bounds the errors of u, of ∇u and of the Hessian, or of a
    /// vector field, each relative to its root mean square over the points.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Whether u is wanted, as it is by default.
    pub fn potential(mut self, wanted: bool) -> Self {
        self.wanted[0] = wanted;
        self
    }

    /// Whether ∇u is wanted.
    pub fn gradient(mut self, wanted: bool) -> Self {
        self.wanted[1] = wanted;
        self
    }

    /// Whether the Hessian is wanted: xx, xy, xz, yy, yz, zz, or in 2D xx, xy, yy.
    pub fn hessian(mut self, wanted: bool) -> Self {
        self.wanted[2] = wanted;
        self
    }

    /// For a vorticity or a magnetisation, the result is its vector field alone.
    pub fn quantity(self, quantity: Quantity) -> Self {
        Self { quantity, ..self }
    }

    /// Uses this instruction set instead of [`Simd::best`].
    pub fn simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }

    /// Lets [`evaluate`](Self::evaluate) run on the current rayon pool. The result is the same to the last bit.
    #[cfg(feature = "rayon")]
    pub fn parallel(self) -> Self {
        Self { parallel: true, ..self }
    }

    /// [`evaluate`](Self::evaluate) tells it each number of points that it finishes, from any thread.
    pub fn progress(self, progress: &'a (dyn Fn(usize) + Sync)) -> Self {
        Self { progress, ..self }
    }

    /// Plans for any source in these bodies.
    ///
    /// # Errors
    /// An option that is out of range or does not suit the bodies, a prism that is not finite or
    /// [reversed](Error::ReversedPrism), a point that is not finite, [behind a wall](Error::BehindWall) or
    /// beyond 1e60 (for a tree, in cells), or [`Error::OutOfMemory`].
    pub fn build(self, bodies: Bodies<'_, DIM>) -> Result<StationPlan<DIM>, Error> {
        let build = precompiled!(
            |options, bodies| options.build_for(options.model(bodies)?) =>
            fn(StationPlanBuilder<'_, DIM>, Bodies<'_, DIM>) -> Result<StationPlan<DIM>, Error>
        );
        build(self, bodies)
    }

    /// The result of [`StationPlan::apply`] for one source, by the cheaper method for so many points. Cells at few
    /// points take a [`PointPlan`](crate::points::PointPlan). Any other result that cancels so far that it would
    /// miss the tolerance is computed again with more digits.
    ///
    /// # Errors
    /// Those of [`build`](Self::build) and of [`StationPlan::apply`].
    pub fn evaluate(
        self,
        bodies: Bodies<'_, DIM>,
        source: &[f64],
    ) -> Result<(Vec<f64>, Report), Error> {
        let evaluate = precompiled!(
            |options, threads, bodies, source| options.evaluate_on(threads, bodies, source) =>
            fn(StationPlanBuilder<'_, DIM>, usize, Bodies<'_, DIM>, &[f64]) -> Result<(Vec<f64>, Report), Error>
        );
        #[cfg(feature = "rayon")]
        if self.parallel {
            return crate::base::team::in_pool(|threads| evaluate(self, threads, bodies, source));
        }
        evaluate(self, 1, bodies, source)
    }

    fn model(&self, bodies: Bodies<DIM>) -> Result<Model, Error> {
        check_tolerance(self.tolerance)?;
        Model::new(bodies, self.quantity, self.tolerance)
    }

    /// Also the tolerance of the sum.
    fn setting(&self, model: Model) -> Result<(Setting, f64), Error> {
        check_tolerance(self.tolerance)?;
        let outputs = Outputs::new(model.boxes.shape, self.quantity, self.wanted, self.tolerance)?;
        let (kernel, stations) =
            (Kernel::new(self.simd)?, model.stations(self.points, outputs.derivatives() == 2)?);
        let Model { boxes, bodies, grid, share } = model;
        let share = if self.quantity == Quantity::Density { share } else { share * VECTOR_SHARE };
        let is_filled = grid.is_some_and(|(geometry, _)| geometry.is_filled);
        Ok((
            Setting { kernel, boxes, stations, bodies, is_filled, outputs },
            (share * self.tolerance).max(TIGHTEST),
        ))
    }

    pub(crate) fn build_for(self, model: Model) -> Result<StationPlan<DIM>, Error> {
        let (setting, tolerance) = self.setting(model)?;
        Engine::new(setting, tolerance, true).map(StationPlan)
    }

    fn evaluate_on(
        self,
        threads: usize,
        bodies: Bodies<DIM>,
        source: &[f64],
    ) -> Result<(Vec<f64>, Report), Error> {
        if let Bodies::Cells(tree, degree) = bodies {
            let cube = Shape::cube(DIM, 1.0);
            let is_near = |point: &[f64; DIM]| {
                (0..DIM).all(|a| (point[a] - tree.origin()[a]).abs() < FARTHEST * tree.spacing())
            };
            if !outweigh(
                self.points.len(),
                (tree.len(), degree.get()),
                (&tree.brick().domain, &cube),
            ) || !self.points.iter().all(is_near)
            {
                let outputs = Outputs::new(cube, self.quantity, self.wanted, self.tolerance)?;
                let code = TreeCode { outputs, simd: self.simd, threads, progress: self.progress };
                return code.evaluate((tree, degree), source, self.points);
            }
        }
        let (result, found) = self.evaluate_for((threads, 1.0), self.model(bodies)?, source)?;
        Ok((result, Report::new(found.undefined, found.worst(1.0), self.tolerance)))
    }

    /// Each component of ∇u is held to the tolerance as if it were at `least` that share of the whole.
    pub(crate) fn evaluate_for(
        self,
        (threads, least): (usize, f64),
        model: Model,
        source: &[f64],
    ) -> Result<(Vec<f64>, Findings), Error> {
        let (mut setting, mut tolerance) = self.setting(model)?;
        check_length("source", setting.source_len(), source.len())?;
        let (mut result, mut progress) = (try_filled(0.0, setting.result_len())?, self.progress);
        loop {
            let engine = Engine::new(setting, tolerance, false)?;
            memory::require(8 * engine.workspace_len(threads) as u64)?;
            let workspace = &mut try_filled(0.0, engine.workspace_len(threads))?;
            let found = engine.apply((threads, progress), source, &mut result, workspace)?;
            let ([error, norm], allowed) = (found.worst(least), SAMPLED_SHARE * self.tolerance);
            if error <= allowed * norm || tolerance <= TIGHTEST {
                return Ok((result, found));
            }
            tolerance = (0.1 * tolerance * allowed * norm / error).max(TIGHTEST);
            (setting, progress) = (engine.setting, &|_| {});
        }
    }
}

impl<const DIM: usize> fmt::Debug for StationPlanBuilder<'_, DIM> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StationPlanBuilder")
            .field("tolerance", &self.tolerance)
            .finish_non_exhaustive()
    }
}
