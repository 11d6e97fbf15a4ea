//! The results of a source at any points.

use newtonbox::points::{PointPlan, Report, VectorPlan};
use newtonbox::{Degree, Error, Quantity, Tree, cancel};
use rayon::prelude::*;

use crate::convert::{widths, zeros};

/// Ctrl-C waits for a task, and at the highest degree and accuracy a point takes milliseconds.
const POINTS_PER_TASK: usize = 16;

/// Names the first point that is not finite. A task or batch would count from its own start.
pub fn check_finite<const DIM: usize>(points: &[[f64; DIM]]) -> Result<(), Error> {
    match points.iter().position(|point| !point.iter().all(|x| x.is_finite())) {
        Some(index) => Err(Error::NotFinite { what: "points", index }),
        None => Ok(()),
    }
}

/// u, ∇u and, if wanted, the Hessian, with the components last. Runs on the current pool.
pub fn derivatives<const DIM: usize>(
    tree: &Tree<DIM>,
    (degree, tolerance): (Degree, f64),
    source: &[f64],
    points: &[[f64; DIM]],
    hessian: bool,
) -> Result<[Vec<f64>; 3], Error> {
    let plan = PointPlan::new(tree, degree, tolerance)?;
    plan.check_points(points)?;
    let mut workspace = zeros(plan.workspace_len())?;
    let evaluator = plan.prepare(source, &mut workspace)?;
    let (mut values, mut gradients) = (zeros(points.len())?, zeros(DIM * points.len())?);
    let width = widths(DIM)[2];
    let mut hessians = zeros(if hessian { width * points.len() } else { 0 })?;
    let tasks = points
        .par_chunks(POINTS_PER_TASK)
        .zip(values.par_chunks_mut(POINTS_PER_TASK))
        .zip(gradients.as_chunks_mut().0.par_chunks_mut(POINTS_PER_TASK));
    let run = |((points, values), gradients), hessians: &mut [f64]| {
        cancel::check()?;
        evaluator.derivatives(points, values, gradients, hessians).map(drop)
    };
    if hessian {
        let parts = hessians.par_chunks_mut(width * POINTS_PER_TASK);
        tasks.zip(parts).try_for_each(|(task, hessians)| run(task, hessians))?;
    } else {
        tasks.try_for_each(|task| run(task, &mut []))?;
    }
    Ok([values, gradients, hessians])
}

/// A vector field, and an estimate of its error if that exceeds the tolerance. Runs on the current pool.
pub fn field<const DIM: usize>(
    tree: &Tree<DIM>,
    (degree, tolerance): (Degree, f64),
    (quantity, sources): (Quantity, &[&[f64]]),
    points: &[[f64; DIM]],
) -> Result<(Vec<f64>, Option<f64>), Error> {
    let plan = VectorPlan::new(tree, degree, tolerance, quantity)?;
    plan.check_points(points)?;
    let mut workspace = zeros(plan.workspace_len())?;
    let evaluator = plan.prepare(sources, &mut workspace)?;
    let mut fields = zeros(DIM * points.len())?;
    let parts = fields.as_chunks_mut().0.par_chunks_mut(POINTS_PER_TASK);
    let tasks = points.par_chunks(POINTS_PER_TASK).zip(parts).map(|(points, fields)| {
        cancel::check()?;
        evaluator.field(points, fields)
    });
    let reports = tasks.collect::<Result<Vec<_>, Error>>()?;
    Ok((fields, reports.into_iter().fold(Report::default(), Report::merged).approximation))
}
