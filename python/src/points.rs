//! The potential of a source at any points.

use newtonbox::points::PointPlan;
use newtonbox::{Degree, Error, Tree};
use rayon::prelude::*;

use crate::convert::{Array, zeros};

/// Values at points, and gradients with the components last.
pub type Values<'py> = (Array<'py>, Array<'py>);

const POINTS_PER_TASK: usize = 256;

/// Runs on the current pool.
pub fn evaluate<const DIM: usize>(
    tree: &Tree<DIM>,
    degree: Degree,
    tolerance: f64,
    source: &[f64],
    points: &[[f64; DIM]],
) -> Result<(Vec<f64>, Vec<f64>), Error> {
    // A task would count from the start of its own points.
    if let Some(index) = points.iter().position(|point| !point.iter().all(|x| x.is_finite())) {
        return Err(Error::NotFinite { what: "points", index });
    }
    let plan = PointPlan::new(tree, degree, tolerance)?;
    let mut workspace = zeros(plan.workspace_len())?;
    let evaluator = plan.prepare(source, &mut workspace)?;
    let (mut values, mut gradients) = (zeros(points.len())?, zeros(DIM * points.len())?);
    points
        .par_chunks(POINTS_PER_TASK)
        .zip(values.par_chunks_mut(POINTS_PER_TASK))
        .zip(gradients.as_chunks_mut().0.par_chunks_mut(POINTS_PER_TASK))
        .try_for_each(|((points, values), gradients)| {
            evaluator.potential_and_gradient(points, values, gradients)
        })?;
    Ok((values, gradients))
}
