//! The potential of a source at any points, with the kernel 1/(4 pi r) or ln(1/r)/(2 pi).

use std::ffi::c_int;

use crate::call::{Call, Scalar, cleared, required, source_degree};
use crate::tree::Tree;
use newtonbox::{ByDimension, by_dimension};

/// Evaluation inside the cells of a tree, between them or far outside.
pub struct PointPlan(ByDimension<newtonbox::points::PointPlan<2>, newtonbox::points::PointPlan<3>>);

/// Plans the evaluation for sources of a degree, to a tolerance from 1e-12 to 1e-3.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_point_plan_new(
    tree: Option<&Tree>,
    degree: c_int,
    tolerance: f64,
    plan: Scalar<*mut PointPlan>,
) -> c_int {
    unsafe { Call::begin() }.create(plan, |_| {
        Ok(PointPlan(by_dimension!(map &required("tree", tree)?.cells, tree => {
            newtonbox::points::PointPlan::new(tree, source_degree(degree)?, tolerance)?
        })))
    })
}

/// The length of the workspace; 0 for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_point_plan_workspace_len(plan: Option<&PointPlan>) -> usize {
    plan.map_or(0, |plan| by_dimension!(&plan.0, plan => plan.workspace_len()))
}

/// u and its gradient at `count` points, without allocating. Each call makes one pass over the
/// source, so give it many points at once. `gradients` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_point_plan_evaluate(
    plan: Option<&PointPlan>,
    source: *const f64,
    source_len: usize,
    workspace: *mut f64,
    workspace_len: usize,
    count: usize,
    points: *const f64,
    values: *mut f64,
    gradients: *mut f64,
) -> c_int {
    unsafe { Call::begin() }.run(|call| {
        let source = call.input("source", source, source_len)?;
        let workspace = call.output("workspace", workspace, workspace_len)?;
        let values = call.output("values", values, count)?;
        by_dimension!(&required("plan", plan)?.0, plan => {
            let points = call.input("points", points.cast(), count)?;
            let gradients = call.optional_output("gradients", gradients.cast(), count)?;
            let used = plan.workspace_len().min(workspace_len);
            let evaluator = plan.prepare(source, cleared(&mut workspace[..used], 0.0))?;
            let values = cleared(values, 0.0);
            match gradients.map(|gradients| cleared(gradients, [0.0; DIM])) {
                Some(gradients) => evaluator.potential_and_gradient(points, values, gradients)?,
                None => evaluator.potential(points, values)?,
            }
        });
        Ok(())
    })
}

/// Frees a point plan.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_point_plan_free(plan: Option<Box<PointPlan>>) {
    drop(plan);
}
