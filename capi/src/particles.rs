//! Particles: weighted points that are spread onto a tree or an array, and read results back with the
//! same shape. With the gradient that a plan computes, none exerts a force on itself. The shape is a
//! B-spline of an `order` from 1 to 8 along each axis. It wraps around a periodic axis, and a wall
//! mirrors it. One that reaches where there is no cell is refused, and the message names it, from 0.

use std::ffi::c_int;

use newtonbox::particles::{self, ParticlePlanBuilder, Shape};
use newtonbox::{Boundary, ByDimension, by_dimension};

use crate::boundary::boundaries;
use crate::call::{Call, Scalar, cleared, natural, required};
use crate::lattice::{geometry, kind_of_data};
use crate::pool::Pool;
use crate::results::decode;
use crate::status::Failure;
use crate::tree::Tree;

/// Carries weights from any particles to one tree or array, and results back.
pub struct ParticlePlan(ByDimension<particles::ParticlePlan<2>, particles::ParticlePlan<3>>);

fn builder<const DIM: usize>(wanted: c_int) -> Result<ParticlePlanBuilder<DIM>, Failure> {
    let (quantity, [potential, gradient, hessian]) = decode(wanted)?;
    let builder = particles::ParticlePlan::builder().quantity(quantity);
    Ok(builder.potential(potential).gradient(gradient).hessian(hessian))
}

/// The cells of side `spacing` that `count` particles reach, whose shapes are `width` wide in all. The
/// box is as for newtonbox_tree_with_boundaries, and the grid begins at its sides. For free space and a
/// grid with a corner at 0, `sides` may be NULL, and then `low` may be NULL and `high` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_tree_of_particles(
    dim: c_int,
    count: usize,
    positions: *const f64,
    order: c_int,
    width: f64,
    spacing: f64,
    sides: *const c_int,
    low: *const f64,
    high: *const f64,
    tree: Scalar<*mut Tree>,
) -> c_int {
    unsafe { Call::begin() }.create(tree, |call| {
        let shape = Shape::spline(natural("order", order)?, width)?;
        Ok(Tree::new(by_dimension!(map dim => {
            let positions: &[[f64; DIM]] = call.input("positions", positions.cast(), count)?;
            if sides.is_null() {
                shape.tree(positions, spacing)?
            } else {
                let (low, high) = (call.read("low", low.cast())?, call.read("high", high.cast())?);
                shape.tree_in(positions, spacing, boundaries(call, sides)?, low, high)?
            }
        })))
    })
}

/// For sources of a `degree` on a tree. A particle becomes the exact projection of its shape, which is
/// `width` wide in all. `wanted` is that of the operators.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_particle_plan_on_tree(
    tree: Option<&Tree>,
    degree: c_int,
    order: c_int,
    width: f64,
    wanted: c_int,
    plan: Scalar<*mut ParticlePlan>,
) -> c_int {
    unsafe { Call::begin() }.create(plan, |_| {
        let (cells, degree) = (&required("tree", tree)?.cells, natural("degree", degree)?);
        let shape = Shape::spline(natural("order", order)?, width)?;
        Ok(ParticlePlan(
            by_dimension!(map cells, tree => builder(wanted)?.on_tree(tree, degree, shape)?),
        ))
    })
}

/// For an array, given as for its lattice options. A particle is shared among `order` entries along each
/// axis: 1 is the nearest grid point, 2 the cloud in cell, and 3 the triangular shaped cloud. `origin` may
/// be NULL for 0, and `sides` may be NULL for free space.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_particle_plan_on_array(
    dim: c_int,
    origin: *const f64,
    axes: *const f64,
    shape: *const usize,
    data: c_int,
    sides: *const c_int,
    order: c_int,
    wanted: c_int,
    plan: Scalar<*mut ParticlePlan>,
) -> c_int {
    unsafe { Call::begin() }.create(plan, |call| {
        let (data, order) = (kind_of_data(data)?, natural("order", order)?);
        Ok(ParticlePlan(by_dimension!(map dim => {
            let sides = if sides.is_null() { [Boundary::FREE; DIM] } else { boundaries(call, sides)? };
            builder(wanted)?.on_array(&geometry(call, [origin, axes], shape)?, data, sides, order)?
        })))
    })
}

/// The length of a source, with a vector's components interleaved; 0 for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_particle_plan_source_len(plan: Option<&ParticlePlan>) -> usize {
    plan.map_or(0, |plan| by_dimension!(&plan.0, plan => plan.source_len()))
}

/// The numbers that a particle reads: the wanted ones of u, the gradient and the Hessian in turn, or
/// the components of a vector field; 0 for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_particle_plan_stride(plan: Option<&ParticlePlan>) -> usize {
    plan.map_or(0, |plan| by_dimension!(&plan.0, plan => plan.stride()))
}

/// Writes the density of `count` particles, and allocates as little as newtonbox_plan_apply does.
/// `weights` has one number for each particle, or for a vector is [particle][component].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_particle_plan_spread(
    plan: Option<&ParticlePlan>,
    pool: Option<&Pool>,
    count: usize,
    positions: *const f64,
    weights: *const f64,
    source: *mut f64,
    source_len: usize,
) -> c_int {
    unsafe { Call::begin() }.run(|call| {
        Ok(by_dimension!(&required("plan", plan)?.0, plan => {
            let positions = call.input("positions", positions.cast(), count)?;
            let weights = call.input("weights", weights, count.saturating_mul(plan.components()))?;
            let source = cleared(call.output("source", source, source_len)?, 0.0);
            match pool {
                Some(pool) => pool.threads.install(|| plan.spread_parallel(positions, weights, source)),
                None => plan.spread(positions, weights, source),
            }
        })?)
    })
}

/// The transpose: the mean of a result over each particle. `sources` is the list of arrays that the
/// solver has filled, on a tree for sources of the plan's degree, and `values` is [particle][stride].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_particle_plan_read(
    plan: Option<&ParticlePlan>,
    pool: Option<&Pool>,
    count: usize,
    positions: *const f64,
    source_count: usize,
    sources: *const *const f64,
    source_lens: *const usize,
    values: *mut f64,
) -> c_int {
    unsafe { Call::with_lists() }.run(|call| {
        let results = &call.sources(source_count, sources, source_lens)?[..source_count];
        Ok(by_dimension!(&required("plan", plan)?.0, plan => {
            let positions = call.input("positions", positions.cast(), count)?;
            let values = call.output("values", values, count.saturating_mul(plan.stride()))?;
            let values = cleared(values, 0.0);
            match pool {
                Some(pool) => pool.threads.install(|| plan.read_parallel(positions, results, values)),
                None => plan.read(positions, results, values),
            }
        })?)
    })
}

/// Frees a particle plan.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_particle_plan_free(plan: Option<Box<ParticlePlan>>) {
    drop(plan);
}
