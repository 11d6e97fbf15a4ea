//! Results at any points, with the kernel 1/(4 pi r) or ln(1/r)/(2 pi).

use std::ffi::c_int;

use newtonbox::points::{self, VectorPlan};
use newtonbox::{ByDimension, Quantity, by_dimension};

use crate::call::{Call, Scalar, cleared, required, room, set, source_degree};
use crate::results::{NEWTONBOX_POTENTIAL, decode, hessian_len};
use crate::status::Failure;
use crate::tree::Tree;

/// Evaluation inside the cells of a tree, between them or far outside.
pub struct PointPlan(Kind);

#[allow(clippy::large_enum_variant)] // A handle has only one.
enum Kind {
    Density(ByDimension<points::PointPlan<2>, points::PointPlan<3>>),
    Vector(ByDimension<VectorPlan<2>, VectorPlan<3>>),
}

/// Plans the evaluation for densities of a degree, to a tolerance from 1e-12 to 1e-3.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_point_plan_new(
    tree: Option<&Tree>,
    degree: c_int,
    tolerance: f64,
    plan: Scalar<*mut PointPlan>,
) -> c_int {
    unsafe { newtonbox_point_plan_for(tree, degree, tolerance, NEWTONBOX_POTENTIAL, plan) }
}

/// The same for a vector field. Every plan for densities gives u, the gradient and the Hessian.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_point_plan_for(
    tree: Option<&Tree>,
    degree: c_int,
    tolerance: f64,
    wanted: c_int,
    plan: Scalar<*mut PointPlan>,
) -> c_int {
    unsafe { Call::begin() }.create(plan, |_| {
        let (cells, degree) = (&required("tree", tree)?.cells, source_degree(degree)?);
        Ok(PointPlan(match decode(wanted)?.0 {
            Quantity::Density => Kind::Density(
                by_dimension!(map cells, tree => points::PointPlan::new(tree, degree, tolerance)?),
            ),
            vector => Kind::Vector(
                by_dimension!(map cells, tree => VectorPlan::new(tree, degree, tolerance, vector)?),
            ),
        }))
    })
}

/// The length of the workspace; 0 for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_point_plan_workspace_len(plan: Option<&PointPlan>) -> usize {
    plan.map_or(0, |plan| match &plan.0 {
        Kind::Density(plan) => by_dimension!(plan, plan => plan.workspace_len()),
        Kind::Vector(plan) => by_dimension!(plan, plan => plan.workspace_len()),
    })
}

/// Writes those of u, the gradient and the Hessian that are not null. Returns the undefined points.
fn derivatives(
    call: &mut Call,
    plan: Option<&PointPlan>,
    (source, source_len): (*const f64, usize),
    (workspace, workspace_len): (*mut f64, usize),
    (points, count): (*const f64, usize),
    [values, gradients, hessians]: [*mut f64; 3],
) -> Result<usize, Failure> {
    let Kind::Density(plan) = &required("plan", plan)?.0 else {
        return Err(Failure::invalid("a vector's plan takes newtonbox_point_plan_field".into()));
    };
    let source = call.input("source", source, source_len)?;
    let workspace = call.output("workspace", workspace, workspace_len)?;
    let values = call.rows("values", values, [count, 1])?;
    by_dimension!(plan, plan => {
        let points = call.input("points", points.cast(), count)?;
        let gradients = call.rows("gradients", gradients, [count, DIM])?;
        let hessians = call.rows("hessians", hessians, [count, hessian_len(DIM)])?;
        let evaluator = plan.prepare(source, room(workspace, plan.workspace_len()))?;
        let [values, gradients, hessians] = [values, gradients, hessians].map(|array| cleared(array, 0.0));
        Ok(evaluator.derivatives(points, values, gradients.as_chunks_mut().0, hessians)?)
    })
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
        required("values", (count == 0 || !values.is_null()).then_some(()))?;
        let (source, workspace) = ((source, source_len), (workspace, workspace_len));
        let results = [values, gradients, std::ptr::null_mut()];
        derivatives(call, plan, source, workspace, (points, count), results).map(drop)
    })
}

/// The same for any of u, the gradient and the Hessian, in one pass. `values` may be NULL,
/// `gradients` may be NULL and `hessians` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_point_plan_derivatives(
    plan: Option<&PointPlan>,
    source: *const f64,
    source_len: usize,
    workspace: *mut f64,
    workspace_len: usize,
    count: usize,
    points: *const f64,
    values: *mut f64,
    gradients: *mut f64,
    hessians: *mut f64,
    undefined: Scalar<usize>,
) -> c_int {
    unsafe { Call::begin() }.run(|call| {
        let (source, workspace) = ((source, source_len), (workspace, workspace_len));
        let (undefined, results) =
            (call.scalar("undefined", undefined)?, [values, gradients, hessians]);
        undefined.write(derivatives(call, plan, source, workspace, (points, count), results)?);
        Ok(())
    })
}

/// The same for the velocity or the magnetic field of a list of components. `fields` is [point][axis].
/// `approximation` is as for newtonbox_plan_apply_many, and `approximation` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_point_plan_field(
    plan: Option<&PointPlan>,
    source_count: usize,
    sources: *const *const f64,
    source_lens: *const usize,
    workspace: *mut f64,
    workspace_len: usize,
    count: usize,
    points: *const f64,
    fields: *mut f64,
    undefined: Scalar<usize>,
    approximation: Scalar<f64>,
) -> c_int {
    unsafe { Call::with_lists() }.run(|call| {
        let Kind::Vector(plan) = &required("plan", plan)?.0 else {
            return Err(Failure::invalid("the plan was not made for a vector field".into()));
        };
        let sources = &call.sources(source_count, sources, source_lens)?[..source_count];
        let workspace = call.output("workspace", workspace, workspace_len)?;
        let undefined = call.scalar("undefined", undefined)?;
        let approximation = call.optional_scalar("approximation", approximation)?;
        let report = by_dimension!(plan, plan => {
            let points = call.input("points", points.cast(), count)?;
            let fields = call.output("fields", fields.cast(), count)?;
            let evaluator = plan.prepare(sources, room(workspace, plan.workspace_len()))?;
            evaluator.field(points, cleared(fields, [0.0; DIM]))?
        });
        undefined.write(report.undefined);
        set(approximation, report.approximation.unwrap_or(0.0));
        Ok(())
    })
}

/// Frees a point plan.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_point_plan_free(plan: Option<Box<PointPlan>>) {
    drop(plan);
}
