//! The multipole method from the cells of an array to many points.

use super::Progress;
use super::cell_sum::geometry;
use crate::Error;
use crate::base::dimension::precompiled;
use crate::base::error::excess;
use crate::lattice::problem::Problem;
use crate::lattice::report::LEAST_SHARE;
use crate::lattice::{Data, LatticePlan};
use crate::numeric::Scaling;
use crate::points::{FARTHEST, Model, StationPlan, StationPlanBuilder, outweigh};

impl<const DIM: usize> LatticePlan<DIM> {
    /// A plan from this array's cells to the points of `builder`, which has an adjoint. The quantity and the
    /// boundaries are the array's, and its source is the array with the components last.
    ///
    /// # Errors
    /// Those of [`StationPlanBuilder::build`], or [`Error::Unsupported`] for samples or sheared cells.
    pub fn stations(
        &self,
        builder: StationPlanBuilder<'_, DIM>,
    ) -> Result<StationPlan<DIM>, Error> {
        if !self.has_boxes() {
            return Err(Error::Unsupported(
                "a plan for stations takes averages in right-angled cells",
            ));
        }
        let build = precompiled!(
            |plan, builder| builder.quantity(plan.quantity()).build_for(plan.model(&|_| true)?) =>
            fn(&LatticePlan<DIM>, StationPlanBuilder<'_, DIM>) -> Result<StationPlan<DIM>, Error>
        );
        build(self, builder)
    }

    fn has_boxes(&self) -> bool {
        self.problem.data == Data::Averages && !self.problem.shape.sheared
    }

    fn model(&self, kept: &dyn Fn(usize) -> bool) -> Result<Model, Error> {
        Model::of_array(geometry(&self.options, &self.problem), self.problem.len, kept)
    }

    pub(super) fn suits_stations(&self, points: &[[f64; DIM]]) -> bool {
        self.has_boxes()
            && outweigh(
                points.len(),
                (self.options.lattice.len(), 0),
                (&self.problem.domain(), &self.problem.shape),
            )
            && points.iter().all(|point| self.position(point).iter().all(|x| x.abs() <= FARTHEST))
    }

    /// As `fill`, whose estimate of the rounding is part of what the method measures.
    pub(super) fn fill_at_once(
        &self,
        (problem, threads): (&Problem, usize),
        (values, scaling): (&[f64], Scaling),
        points: &[[f64; DIM]],
        found: &mut [Vec<f64>; 3],
        progress: Progress<'_>,
    ) -> Result<(usize, [Option<f64>; 3]), Error> {
        let [potential, gradient, hessian] =
            problem.orders.map(|wanted| wanted && !problem.is_vector());
        let builder =
            StationPlan::builder(points).potential(potential).gradient(gradient).hessian(hessian);
        let builder =
            builder.quantity(problem.quantity).tolerance(problem.tolerance).simd(self.options.simd);
        let (inputs, is_closed) = (problem.inputs(), problem.domain().closed_axes() == DIM);
        let is_kept = |cell: usize| {
            is_closed || values[cell * inputs..][..inputs].iter().any(|&f| scaling.apply(f) != 0.0)
        };
        let (result, findings) = builder.progress(progress).evaluate_for(
            (threads, LEAST_SHARE),
            self.model(&is_kept)?,
            values,
        )?;
        for (order, array) in found.iter_mut().enumerate().filter(|(_, array)| !array.is_empty()) {
            let own = problem.outputs_of(order);
            for (to, from) in array.chunks_mut(own.len()).zip(result.chunks(problem.outputs())) {
                to.copy_from_slice(&from[own.clone()]);
            }
        }
        let judge = |order: usize| {
            excess(findings.norms[order][0], findings.norms[order][1], problem.tolerance)
        };
        Ok((findings.undefined, [0, 1, 2].map(judge)))
    }
}
