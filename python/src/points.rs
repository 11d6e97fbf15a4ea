//! The potential of a source at any points.

use newtonbox::points::PointPlan;
use newtonbox::{Degree, Error, Tree, cancel};
use rayon::prelude::*;

use crate::convert::{Array, zeros};

/// Values at points, and gradients with the components last.
pub type Values<'py> = (Array<'py>, Array<'py>);

/// Ctrl-C waits for a task, and at the highest degree and accuracy a point takes milliseconds.
const POINTS_PER_TASK: usize = 16;

/// Names the first point that is not finite. A task or batch would count from its own start.
pub fn check_finite<const DIM: usize>(points: &[[f64; DIM]]) -> Result<(), Error> {
    match points.iter().position(|point| !point.iter().all(|x| x.is_finite())) {
        Some(index) => Err(Error::NotFinite { what: "points", index }),
        None => Ok(()),
    }
}

/// Runs on the current pool.
pub fn evaluate<const DIM: usize>(
    tree: &Tree<DIM>,
    degree: Degree,
    tolerance: f64,
    source: &[f64],
    points: &[[f64; DIM]],
) -> Result<(Vec<f64>, Vec<f64>), Error> {
    let plan = PointPlan::new(tree, degree, tolerance)?;
    plan.check_points(points)?;
    let mut workspace = zeros(plan.workspace_len())?;
    let evaluator = plan.prepare(source, &mut workspace)?;
    let (mut values, mut gradients) = (zeros(points.len())?, zeros(DIM * points.len())?);
    points
        .par_chunks(POINTS_PER_TASK)
        .zip(values.par_chunks_mut(POINTS_PER_TASK))
        .zip(gradients.as_chunks_mut().0.par_chunks_mut(POINTS_PER_TASK))
        .try_for_each(|((points, values), gradients)| {
            cancel::check()?;
            evaluator.potential_and_gradient(points, values, gradients)
        })?;
    Ok((values, gradients))
}
