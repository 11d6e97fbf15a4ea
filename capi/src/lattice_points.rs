//! The results of plain arrays at any points, with the solver's kernel.

use std::ffi::c_int;

use newtonbox::lattice::PointSolution;
use newtonbox::{Quantity, by_dimension};

use crate::call::{Call, Scalar, fill, required, set, set_all};
use crate::lattice::{LatticePlan, set_approximations};
use crate::pool::Pool;
use crate::results::hessian_len;
use crate::status::Failure;

/// The plan and its dimension, if it is for a vector or for densities as the call expects.
fn expect(plan: Option<&LatticePlan>, vector: bool) -> Result<(&LatticePlan, usize), Failure> {
    let plan = required("plan", plan)?;
    match by_dimension!(&plan.0, plan => (plan.quantity() != Quantity::Density, DIM)) {
        (is_vector, dim) if is_vector == vector => Ok((plan, dim)),
        (true, _) => {
            Err(Failure::invalid("a vector's plan takes newtonbox_lattice_plan_field_at".into()))
        }
        (false, _) => Err(Failure::invalid("the plan was not made for a vector field".into())),
    }
}

fn evaluate(
    call: &mut Call,
    (plan, pool, hessian): (&LatticePlan, Option<&Pool>, bool),
    (values, count): (*const f64, usize),
    (points, point_count): (*const f64, usize),
) -> Result<PointSolution, Failure> {
    let values = call.input("values", values, count)?;
    Ok(by_dimension!(&plan.0, plan => {
        let points = call.input("points", points.cast(), point_count)?;
        match (pool, hessian) {
            (Some(pool), false) => pool.threads.install(|| plan.potential_at_parallel(values, points, &|_| {}))?,
            (Some(pool), true) => pool.threads.install(|| plan.derivatives_at_parallel(values, points, &|_| {}))?,
            (None, false) => plan.potential_at(values, points)?,
            (None, true) => plan.derivatives_at(values, points)?,
        }
    }))
}

/// u and its gradient at `point_count` points, in the cells or outside, for `count` values. Each call
/// allocates and passes over the array, so give it all points at once. `approximations` is as for
/// newtonbox_lattice_plan_apply. `gradients` may be NULL and `approximations` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_lattice_plan_potential_at(
    plan: Option<&LatticePlan>,
    pool: Option<&Pool>,
    count: usize,
    values: *const f64,
    point_count: usize,
    points: *const f64,
    potential: *mut f64,
    gradients: *mut f64,
    approximations: *mut f64,
) -> c_int {
    unsafe { Call::begin() }.run(|call| {
        let (plan, dim) = expect(plan, false)?;
        let potential = call.output("potential", potential, point_count)?;
        let gradients = call.rows("gradients", gradients, [point_count, dim])?;
        let approximations = call.rows("approximations", approximations, [1, 2])?;
        let found = evaluate(call, (plan, pool, false), (values, count), (points, point_count))?;
        set_all(gradients, found.gradient);
        set_approximations(approximations, [found.approximation, found.gradient_approximation]);
        fill("potential", potential, &found.potential)
    })
}

/// The same with the Hessian, whatever the plan wants on the array, and with three `approximations`.
/// `potential` may be NULL, `gradients` may be NULL and `approximations` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_lattice_plan_derivatives_at(
    plan: Option<&LatticePlan>,
    pool: Option<&Pool>,
    count: usize,
    values: *const f64,
    point_count: usize,
    points: *const f64,
    potential: *mut f64,
    gradients: *mut f64,
    hessians: *mut f64,
    undefined: Scalar<usize>,
    approximations: *mut f64,
) -> c_int {
    unsafe { Call::begin() }.run(|call| {
        let (plan, dim) = expect(plan, false)?;
        let potential = call.rows("potential", potential, [point_count, 1])?;
        let gradients = call.rows("gradients", gradients, [point_count, dim])?;
        let hessians =
            call.output("hessians", hessians, point_count.saturating_mul(hessian_len(dim)))?;
        let undefined = call.scalar("undefined", undefined)?;
        let approximations = call.rows("approximations", approximations, [1, 3])?;
        let found = evaluate(call, (plan, pool, true), (values, count), (points, point_count))?;
        fill("hessians", hessians, &found.hessian)?;
        set_all(potential, found.potential);
        set_all(gradients, found.gradient);
        undefined.write(found.undefined);
        let estimates =
            [found.approximation, found.gradient_approximation, found.hessian_approximation];
        set_approximations(approximations, estimates);
        Ok(())
    })
}

/// The same for a velocity or a magnetic field. The `count` values hold the source with its components
/// last, and `fields` is [point][axis]. `approximation` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_lattice_plan_field_at(
    plan: Option<&LatticePlan>,
    pool: Option<&Pool>,
    count: usize,
    values: *const f64,
    point_count: usize,
    points: *const f64,
    fields: *mut f64,
    undefined: Scalar<usize>,
    approximation: Scalar<f64>,
) -> c_int {
    unsafe { Call::begin() }.run(|call| {
        let (plan, dim) = expect(plan, true)?;
        let fields = call.output("fields", fields, point_count.saturating_mul(dim))?;
        let undefined = call.scalar("undefined", undefined)?;
        let approximation = call.optional_scalar("approximation", approximation)?;
        let found = evaluate(call, (plan, pool, false), (values, count), (points, point_count))?;
        undefined.write(found.undefined);
        set(approximation, found.approximation.unwrap_or(0.0));
        fill("fields", fields, &found.field)
    })
}
