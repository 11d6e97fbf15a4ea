//! A single evaluation point by point, for when the multipole method would not pay.

use super::outputs::Outputs;
use crate::base::fitted;
use crate::base::memory::{self, try_filled};
use crate::base::team::Team;
use crate::basis::domain::Domain;
use crate::integrals::shape::Shape;
use crate::points::curve::Sorted;
use crate::points::report::Report;
use crate::points::{PointPlan, VectorPlan};
use crate::{Degree, Error, Quantity, Simd, Tree};

const POINTS_PER_JOB: usize = 16;
/// In a box that is longer than this many times a closed axis, the tables of the images take too long.
const MOST_SLENDER: f64 = 1000.0;

/// Whether so many points take longer to walk down a tree of cells than the multipole method takes.
pub(crate) fn outweigh(
    points: usize,
    (cells, degree): (usize, usize),
    (domain, shape): (&Domain, &Shape),
) -> bool {
    let axes = domain
        .live()
        .iter()
        .enumerate()
        .map(|(axis, own)| (own.len * shape.height(axis), own.boundary));
    let longest = axes.clone().fold(0.0, |longest, (len, _)| len.max(longest));
    if axes
        .filter(|(_, boundary)| boundary.is_closed())
        .any(|(len, _)| longest > MOST_SLENDER * len)
    {
        return false;
    }
    // Distant images make a walk slow, and the plane makes it short.
    let (factor, per_degree) = match (domain.closed_axes(), domain.dim) {
        (1.., _) => (0.2, 2),
        (_, 2) => (3.0, 1),
        _ => (1.0, 4),
    };
    let per_cell = fitted::points_per_cell() * factor * (1 + per_degree * degree.min(3)) as f64;
    points as f64 > per_cell * (cells + 5000) as f64
}

pub(super) struct TreeCode<'a> {
    pub outputs: Outputs,
    pub simd: Simd,
    pub threads: usize,
    pub progress: &'a (dyn Fn(usize) + Sync),
}

/// From some points' coordinates to their results.
type Job<'a> = &'a (dyn Fn(&[f64], &mut [f64]) -> Result<Report, Error> + Sync);

fn workspace(len: usize) -> Result<Vec<f64>, Error> {
    memory::require(8 * len as u64).and_then(|()| try_filled(0.0, len))
}

impl TreeCode<'_> {
    pub fn evaluate<const DIM: usize>(
        &self,
        (tree, degree): (&Tree<DIM>, Degree),
        source: &[f64],
        points: &[[f64; DIM]],
    ) -> Result<(Vec<f64>, Report), Error> {
        let outputs @ Outputs { quantity, tolerance, .. } = self.outputs;
        if quantity != Quantity::Density {
            let plan = VectorPlan::new(tree, degree, tolerance, quantity)?.simd(self.simd)?;
            let workspace =
                &mut plan.check_points(points).and_then(|()| workspace(plan.workspace_len()))?;
            let evaluator = plan.prepare(&[source], workspace)?;
            return self.run(points.as_flattened(), &|points, fields| {
                evaluator.field(points.as_chunks().0, fields.as_chunks_mut().0)
            });
        }
        let plan = PointPlan::new(tree, degree, tolerance)?.simd(self.simd)?;
        let workspace =
            &mut plan.check_points(points).and_then(|()| workspace(plan.workspace_len()))?;
        let evaluator = plan.prepare(source, workspace)?;
        let one = |(point, numbers): (&[f64], &mut [f64])| {
            let [values, gradients, hessians] = outputs.split(numbers);
            evaluator.derivatives(
                point.as_chunks().0,
                values,
                gradients.as_chunks_mut().0,
                hessians,
            )
        };
        self.run(points.as_flattened(), &|points, numbers| {
            let undefined = points.chunks(DIM).zip(numbers.chunks_mut(outputs.stride())).map(one);
            Ok(Report::new(undefined.sum::<Result<_, _>>()?, [0.0; 2], tolerance))
        })
    }

    fn run(&self, points: &[f64], job: Job) -> Result<(Vec<f64>, Report), Error> {
        let (dim, stride) = (self.outputs.shape.dim, self.outputs.stride());
        let (sorted, count) = (Sorted::new(dim, points)?, points.len() / dim);
        let mut result = try_filled(0.0, count * stride)?;
        let mut reports = try_filled(Report::default(), count.div_ceil(POINTS_PER_JOB))?;
        let parts = sorted
            .coordinates
            .chunks(POINTS_PER_JOB * dim)
            .zip(result.chunks_mut(POINTS_PER_JOB * stride));
        Team::without_scratch(self.threads).for_each(
            parts.zip(&mut reports),
            |((points, numbers), report), _| {
                *report = job(points, numbers)?;
                (self.progress)(points.len() / dim);
                Ok(())
            },
        )?;
        Ok((sorted.restore(&result)?, reports.into_iter().fold(Report::default(), Report::merged)))
    }
}
