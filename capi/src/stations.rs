//! Fixed points, planned once: the results there of prisms, of a tree's cells or of an array, with
//! the kernel 1/(4 pi r) or ln(1/r)/(2 pi), and the adjoint of that map.
//!
//! A source is [body][component][mode], where prisms and an array's cells have one mode. A result is
//! [point][number]: those of u, the gradient and the Hessian that are wanted, in turn, or a vector field.

use std::ffi::c_int;

use newtonbox::points::{self, Bodies, StationPlanBuilder};
use newtonbox::{ByDimension, by_dimension};

use crate::call::{Call, Scalar, cleared, required, room, set, source_degree};
use crate::lattice::LatticePlan;
use crate::pool::{Pool, thread_count};
use crate::results::decode;
use crate::status::Failure;
use crate::tree::Tree;

/// The map from a source to its results at fixed points. It keeps none of the caller's arrays.
pub struct StationPlan(ByDimension<points::StationPlan<2>, points::StationPlan<3>>);

fn builder<'a, const DIM: usize>(
    call: &mut Call,
    (count, points): (usize, *const f64),
    tolerance: f64,
    wanted: c_int,
) -> Result<StationPlanBuilder<'a, DIM>, Failure> {
    let (quantity, [potential, gradient, hessian]) = decode(wanted)?;
    let builder = points::StationPlan::builder(call.input("points", points.cast(), count)?);
    let builder = builder.tolerance(tolerance).quantity(quantity);
    Ok(builder.potential(potential).gradient(gradient).hessian(hessian))
}

/// Plans for axis-aligned boxes in free space, each with a constant source, to a tolerance from 1e-12
/// to 1e-3. `prisms` is [prism][axis][low, high]. They may overlap, leave gaps and have any sizes. An
/// empty one counts as nothing, and a reversed one is refused.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_station_plan_for_prisms(
    dim: c_int,
    prism_count: usize,
    prisms: *const f64,
    point_count: usize,
    points: *const f64,
    tolerance: f64,
    wanted: c_int,
    plan: Scalar<*mut StationPlan>,
) -> c_int {
    unsafe { Call::begin() }.create(plan, |call| {
        Ok(StationPlan(by_dimension!(map dim => {
            let prisms = Bodies::<DIM>::Prisms(call.input("prisms", prisms.cast(), prism_count)?);
            builder(call, (point_count, points), tolerance, wanted)?.build(prisms)?
        })))
    })
}

/// The same for sources of a degree on a tree, with its boundaries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_station_plan_for_tree(
    tree: Option<&Tree>,
    degree: c_int,
    point_count: usize,
    points: *const f64,
    tolerance: f64,
    wanted: c_int,
    plan: Scalar<*mut StationPlan>,
) -> c_int {
    unsafe { Call::begin() }.create(plan, |call| {
        let (cells, degree) = (&required("tree", tree)?.cells, source_degree(degree)?);
        Ok(StationPlan(by_dimension!(map cells, tree => {
            builder(call, (point_count, points), tolerance, wanted)?.build(Bodies::Cells(tree, degree))?
        })))
    })
}

/// The same for an array of averages in right-angled cells, with its boundaries. `wanted` must be for
/// the same kind of source as the array's plan is.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_station_plan_for_lattice(
    lattice: Option<&LatticePlan>,
    point_count: usize,
    points: *const f64,
    tolerance: f64,
    wanted: c_int,
    plan: Scalar<*mut StationPlan>,
) -> c_int {
    unsafe { Call::begin() }.create(plan, |call| {
        Ok(StationPlan(by_dimension!(map &required("lattice", lattice)?.0, lattice => {
            if decode(wanted)?.0 != lattice.quantity() {
                return Err(Failure::invalid("wanted is for another source than the array's".into()));
            }
            lattice.stations(builder(call, (point_count, points), tolerance, wanted)?)?
        })))
    })
}

/// The length of a source, with all components of a vector; 0 for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_station_plan_source_len(plan: Option<&StationPlan>) -> usize {
    plan.map_or(0, |plan| by_dimension!(&plan.0, plan => plan.source_len()))
}

/// The length of a result, with all that is wanted at all points; 0 for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_station_plan_result_len(plan: Option<&StationPlan>) -> usize {
    plan.map_or(0, |plan| by_dimension!(&plan.0, plan => plan.result_len()))
}

/// The length of the workspace for the plan or its adjoint with this pool; 0 for a NULL plan.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_station_plan_workspace_len(
    plan: Option<&StationPlan>,
    pool: Option<&Pool>,
) -> usize {
    plan.map_or(0, |plan| by_dimension!(&plan.0, plan => plan.workspace_len(thread_count(pool))))
}

#[derive(Clone, Copy)]
enum Direction {
    Forward,
    Adjoint,
}

fn multiply(
    call: &mut Call,
    (plan, pool, direction): (Option<&StationPlan>, Option<&Pool>, Direction),
    (input, input_len): (*const f64, usize),
    [(output, output_len), (workspace, workspace_len)]: [(*mut f64, usize); 2],
    (undefined, approximation): (Scalar<usize>, Scalar<f64>),
) -> Result<(), Failure> {
    let names = match direction {
        Direction::Forward => ["source", "result"],
        Direction::Adjoint => ["weights", "sums"],
    };
    let input = call.input(names[0], input, input_len)?;
    let output = call.output(names[1], output, output_len)?;
    let workspace = call.output("workspace", workspace, workspace_len)?;
    let undefined = call.scalar("undefined", undefined)?;
    let approximation = call.optional_scalar("approximation", approximation)?;
    let report = by_dimension!(&required("plan", plan)?.0, plan => {
        let (output, workspace) = (cleared(output, 0.0), room(workspace, plan.workspace_len(thread_count(pool))));
        match (direction, pool) {
            (Direction::Forward, None) => plan.apply(input, output, workspace),
            (Direction::Adjoint, None) => plan.adjoint(input, output, workspace),
            (Direction::Forward, Some(pool)) => pool.threads.install(|| plan.apply_parallel(input, output, workspace)),
            (Direction::Adjoint, Some(pool)) => pool.threads.install(|| plan.adjoint_parallel(input, output, workspace)),
        }
    })?;
    undefined.write(report.undefined);
    set(approximation, report.approximation.unwrap_or(0.0));
    Ok(())
}

/// The results of one source. It allocates as little as newtonbox_plan_apply does. `approximation` is 0
/// if they meet the tolerance, and else their relative error, as where the source's parts all but
/// cancel; 1 means that no digit is right. `approximation` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_station_plan_apply(
    plan: Option<&StationPlan>,
    pool: Option<&Pool>,
    source: *const f64,
    source_len: usize,
    result: *mut f64,
    result_len: usize,
    workspace: *mut f64,
    workspace_len: usize,
    undefined: Scalar<usize>,
    approximation: Scalar<f64>,
) -> c_int {
    let (plan, input) = ((plan, pool, Direction::Forward), (source, source_len));
    let outputs = [(result, result_len), (workspace, workspace_len)];
    unsafe { Call::begin() }
        .run(|call| multiply(call, plan, input, outputs, (undefined, approximation)))
}

/// The transpose of newtonbox_station_plan_apply as a matrix: `weights` is laid out like a result, and
/// `sums` like a source. Here `undefined` counts the bodies whose sums are NaN. `approximation` is the
/// sums' relative error if it exceeds the tolerance, and else 0. `approximation` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_station_plan_adjoint(
    plan: Option<&StationPlan>,
    pool: Option<&Pool>,
    weights: *const f64,
    weights_len: usize,
    sums: *mut f64,
    sums_len: usize,
    workspace: *mut f64,
    workspace_len: usize,
    undefined: Scalar<usize>,
    approximation: Scalar<f64>,
) -> c_int {
    let (plan, input) = ((plan, pool, Direction::Adjoint), (weights, weights_len));
    let outputs = [(sums, sums_len), (workspace, workspace_len)];
    unsafe { Call::begin() }
        .run(|call| multiply(call, plan, input, outputs, (undefined, approximation)))
}

/// Frees a station plan.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_station_plan_free(plan: Option<Box<StationPlan>>) {
    drop(plan);
}
