//! The tree code for arbitrary points.

mod block;
#[path = "../boxes/counting.rs"]
mod counting;
mod direct;
mod edges;
mod interface;
mod prisms;
mod stations;
mod sweep;

use newtonbox::points::PointPlan;
use std::f64::consts::PI;

/// Potentials and gradients, by point.
type Fields<const DIM: usize> = (Vec<f64>, Vec<[f64; DIM]>);

/// The solver's kernel over the bare one.
fn kernel_factor(dim: usize) -> f64 {
    if dim == 2 { 0.5 / PI } else { 0.25 / PI }
}

/// Always with a dirty workspace and dirty outputs.
fn evaluate<const DIM: usize>(
    plan: &PointPlan<DIM>,
    source: &[f64],
    points: &[[f64; DIM]],
) -> Fields<DIM> {
    let mut workspace = vec![f64::NAN; plan.workspace_len()];
    let mut fields = (vec![f64::NAN; points.len()], vec![[f64::NAN; DIM]; points.len()]);
    let evaluator = plan.prepare(source, &mut workspace).unwrap();
    evaluator.potential_and_gradient(points, &mut fields.0, &mut fields.1).unwrap();
    fields
}

/// With the number of points at which a component has no limit.
fn hessians<const DIM: usize>(
    plan: &PointPlan<DIM>,
    source: &[f64],
    points: &[[f64; DIM]],
) -> (Vec<f64>, usize) {
    let mut workspace = vec![f64::NAN; plan.workspace_len()];
    let mut hessians = vec![f64::NAN; DIM * (DIM + 1) / 2 * points.len()];
    let evaluator = plan.prepare(source, &mut workspace).unwrap();
    let undefined = evaluator.derivatives(points, &mut [], &mut [], &mut hessians).unwrap();
    (hessians, undefined)
}

fn relative_error(found: &[f64], exact: &[f64]) -> f64 {
    let error = found.iter().zip(exact).fold(0.0, |norm, (a, b)| (a - b).hypot(norm));
    error / exact.iter().fold(0.0, |norm, x| x.hypot(norm))
}

/// The larger of the relative L² errors of the potential and of the gradient.
fn field_error<const DIM: usize>(found: &Fields<DIM>, exact: &Fields<DIM>) -> f64 {
    let gradient = relative_error(found.1.as_flattened(), exact.1.as_flattened());
    relative_error(&found.0, &exact.0).max(gradient)
}
