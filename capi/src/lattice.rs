//! Plain arrays on any lattice, with the kernel 1/(4 pi r) or ln(1/r)/(2 pi).

use std::ffi::c_int;
use std::mem::MaybeUninit;

use newtonbox::lattice::{self, Data, Engine, Lattice, LatticePlanBuilder};
use newtonbox::{ByDimension, Degree, by_dimension};

use crate::boundary::boundaries;
use crate::call::{Call, Scalar, cleared, fill, required, set, source_degree};
use crate::pool::Pool;
use crate::status::{Failure, report};

/// Data: constant cells in, cell means out.
pub const NEWTONBOX_AVERAGES: c_int = 0;
/// Data: point values of a smooth function in, point values out.
pub const NEWTONBOX_SAMPLES: c_int = 1;

/// Engine: whichever is estimated to take less time.
pub const NEWTONBOX_AUTO: c_int = 0;
/// Engine: a convolution with the exact kernel of the cells, for any array.
pub const NEWTONBOX_FFT: c_int = 1;
/// Engine: the fast multipole method, for averages on cells that are cubes or split into cubes.
pub const NEWTONBOX_FMM: c_int = 2;

/// The options of a lattice plan. Unlike other handles it changes, so one thread sets it at a time.
pub struct LatticeOptions(ByDimension<LatticePlanBuilder<2>, LatticePlanBuilder<3>>);

/// The solver for arrays of one kind on one lattice.
pub struct LatticePlan(ByDimension<lattice::LatticePlan<2>, lattice::LatticePlan<3>>);

fn options(
    call: &mut Call,
    (dim, shape, data): (c_int, *const usize, c_int),
    [origin, axes]: [*const f64; 2],
    tolerance: f64,
    gradient: c_int,
) -> Result<LatticeOptions, Failure> {
    let data = match data {
        NEWTONBOX_AVERAGES => Data::Averages,
        NEWTONBOX_SAMPLES => Data::Samples,
        _ => return Err(Failure::invalid(format!("{data} is no kind of data"))),
    };
    Ok(LatticeOptions(by_dimension!(map dim => {
        let origin = if origin.is_null() { [0.0; DIM] } else { call.read("origin", origin.cast())? };
        let axes = call.read("axes", axes.cast())?;
        let lattice = Lattice::new(origin, axes, call.read("shape", shape.cast())?)?;
        let options = lattice::LatticePlan::builder(&lattice, data, Degree::of::<0>());
        options.tolerance(tolerance).gradient(gradient != 0)
    })))
}

fn build(options: &LatticeOptions) -> Result<LatticePlan, Failure> {
    Ok(LatticePlan(by_dimension!(map &options.0, options => options.clone().build()?)))
}

/// The options for arrays of `shape` (`dim` numbers), in C order. `origin` is the first cell's low
/// corner or the first sample's position, and `origin` may be NULL for 0. `axes` holds the step from
/// one entry to the next along each array axis, as [array axis][coordinate]. A non-zero `gradient`
/// prepares for gradients.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_lattice_options_new(
    dim: c_int,
    origin: *const f64,
    axes: *const f64,
    shape: *const usize,
    data: c_int,
    tolerance: f64,
    gradient: c_int,
    options: Scalar<*mut LatticeOptions>,
) -> c_int {
    unsafe { Call::begin() }.create(options, |call| {
        self::options(call, (dim, shape, data), [origin, axes], tolerance, gradient)
    })
}

/// Chooses the engine. NEWTONBOX_AUTO, the default, weighs the set-up against about `solves` solves.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_lattice_options_engine(
    options: Option<&mut LatticeOptions>,
    engine: c_int,
    solves: usize,
) -> c_int {
    report(|| {
        let engine = match engine {
            NEWTONBOX_AUTO => Engine::Auto,
            NEWTONBOX_FFT => Engine::Fft,
            NEWTONBOX_FMM => Engine::Fmm,
            _ => return Err(Failure::invalid(format!("{engine} is no engine"))),
        };
        by_dimension!(&mut required("options", options)?.0, options => {
            *options = options.clone().engine(engine).solves(solves);
        });
        Ok(())
    })
}

/// Sets the boundaries along the array's axes. The box is the union of the cells, and samples stand at
/// their cells' centres. A wall needs an axis at right angles to the others. On a sheared lattice, an
/// axis can be periodic or have two walls only for samples with at least two periodic axes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_lattice_options_boundaries(
    options: Option<&mut LatticeOptions>,
    sides: *const c_int,
) -> c_int {
    unsafe { Call::begin() }.run(|call| {
        by_dimension!(&mut required("options", options)?.0, options => {
            *options = options.clone().boundaries(boundaries(call, sides)?);
        });
        Ok(())
    })
}

/// Promises that every array will be zero wherever the `count` values of `mask` are, which makes a
/// mostly empty one cheaper. The results still cover all entries, and a solve checks the promise.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_lattice_options_support(
    options: Option<&mut LatticeOptions>,
    count: usize,
    mask: *const f64,
) -> c_int {
    unsafe { Call::begin() }.run(|call| {
        let mask = call.input("mask", mask, count)?;
        by_dimension!(&mut required("options", options)?.0, options => *options = options.clone().support(mask)?);
        Ok(())
    })
}

/// The bytes that the plan, a workspace and the results take: at least that, and at most twice.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_lattice_options_memory(
    options: Option<&LatticeOptions>,
    bytes: Scalar<usize>,
) -> c_int {
    unsafe { Call::begin() }.run(|call| {
        let needed = by_dimension!(&required("options", options)?.0, options => options.memory()?);
        call.scalar("bytes", bytes)?.write(needed.try_into().unwrap_or(usize::MAX));
        Ok(())
    })
}

/// Makes the plan, or refuses at once if it cannot fit in memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_lattice_options_plan(
    options: Option<&LatticeOptions>,
    plan: Scalar<*mut LatticePlan>,
) -> c_int {
    unsafe { Call::begin() }.create(plan, |_| build(required("options", options)?))
}

/// Frees options.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_lattice_options_free(options: Option<Box<LatticeOptions>>) {
    drop(options);
}

/// The plan of newtonbox_lattice_options_new with the origin 0, in one call. `degree` must be from
/// 0 to 11, and has no effect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_lattice_plan_new(
    dim: c_int,
    axes: *const f64,
    shape: *const usize,
    data: c_int,
    degree: c_int,
    tolerance: f64,
    gradient: c_int,
    plan: Scalar<*mut LatticePlan>,
) -> c_int {
    unsafe { Call::begin() }.create(plan, |call| {
        source_degree(degree)?;
        build(&options(call, (dim, shape, data), [std::ptr::null(), axes], tolerance, gradient)?)
    })
}

/// The engine in use; NEWTONBOX_AUTO only for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_lattice_plan_engine(plan: Option<&LatticePlan>) -> c_int {
    match plan.map(|plan| by_dimension!(&plan.0, plan => plan.engine())) {
        None => NEWTONBOX_AUTO,
        Some(Engine::Fmm) => NEWTONBOX_FMM,
        Some(_) => NEWTONBOX_FFT,
    }
}

/// The background that a solve takes off an array with this charge; 0 for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_lattice_plan_background(
    plan: Option<&LatticePlan>,
    charge: f64,
) -> f64 {
    plan.map_or(0.0, |plan| by_dimension!(&plan.0, plan => plan.background(charge)))
}

/// The length of the workspace for applying the plan with this pool; 0 for a NULL plan.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_lattice_plan_workspace_len(
    plan: Option<&LatticePlan>,
    pool: Option<&Pool>,
) -> usize {
    let threads = pool.map_or(1, |pool| pool.threads.current_num_threads());
    plan.map_or(0, |plan| by_dimension!(&plan.0, plan => plan.workspace_len(threads)))
}

/// Solves for `count` values, and allocates as little as newtonbox_plan_apply does. `potential` gets
/// as many. `gradient` gets `dim` times as many, with the components last; `gradient` may be NULL if
/// the plan is not for gradients. The two `approximations` are 0 where u and the gradient meet the
/// tolerance, and else estimates of their relative errors, as for samples that the grid does not
/// resolve. `charge` may be NULL, `energy` may be NULL and `approximations` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_lattice_plan_apply(
    plan: Option<&LatticePlan>,
    pool: Option<&Pool>,
    count: usize,
    values: *const f64,
    potential: *mut f64,
    gradient: *mut f64,
    workspace: *mut f64,
    workspace_len: usize,
    charge: Scalar<f64>,
    energy: Scalar<f64>,
    approximations: *mut f64,
) -> c_int {
    unsafe { Call::begin() }.run(|call| {
        let values = call.input("values", values, count)?;
        let potential = call.output("potential", potential, count)?;
        let workspace = call.output("workspace", workspace, workspace_len)?;
        let charge = call.optional_scalar("charge", charge)?;
        let energy = call.optional_scalar("energy", energy)?;
        let approximations = call.optional_output("approximations", approximations, 2)?;
        let found = by_dimension!(&required("plan", plan)?.0, plan => {
            let gradient = call.optional_output("gradient", gradient, DIM * count)?;
            let arrays = [potential, gradient.unwrap_or_default(), workspace];
            let [potential, gradient, workspace] = arrays.map(|array| cleared(array, 0.0));
            match pool {
                Some(pool) => pool.threads.install(|| plan.apply_parallel(values, potential, gradient, workspace))?,
                None => plan.apply(values, potential, gradient, workspace)?,
            }
        });
        set(charge, found.charge);
        set(energy, found.energy);
        set_approximations(approximations, [found.approximation, found.gradient_approximation]);
        Ok(())
    })
}

fn set_approximations(targets: Option<&mut [MaybeUninit<f64>]>, estimates: [Option<f64>; 2]) {
    for (target, estimate) in targets.into_iter().flatten().zip(estimates) {
        target.write(estimate.unwrap_or(0.0));
    }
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
        let values = call.input("values", values, count)?;
        let potential = call.output("potential", potential, point_count)?;
        let approximations = call.optional_output("approximations", approximations, 2)?;
        let (gradients, found) = by_dimension!(&required("plan", plan)?.0, plan => {
            let points = call.input("points", points.cast(), point_count)?;
            (
                call.optional_output("gradients", gradients, DIM * point_count)?,
                match pool {
                    Some(pool) => pool.threads.install(|| plan.potential_at_parallel(values, points, &|_| {}))?,
                    None => plan.potential_at(values, points)?,
                },
            )
        });
        gradients.map(|gradients| fill("gradients", gradients, &found.gradient)).transpose()?;
        set_approximations(approximations, [found.approximation, found.gradient_approximation]);
        fill("potential", potential, &found.potential)
    })
}

/// newtonbox_lattice_plan_apply with a workspace that the plan allocates and keeps. `approximation`
/// is the larger estimate among the results that are asked for. `gradient` may be NULL, `charge` may be
/// NULL, `energy` may be NULL and `approximation` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_lattice_plan_solve(
    plan: Option<&LatticePlan>,
    pool: Option<&Pool>,
    count: usize,
    values: *const f64,
    potential: *mut f64,
    gradient: *mut f64,
    charge: Scalar<f64>,
    energy: Scalar<f64>,
    approximation: Scalar<f64>,
) -> c_int {
    unsafe { Call::begin() }.run(|call| {
        let values = call.input("values", values, count)?;
        let potential = call.output("potential", potential, count)?;
        let charge = call.optional_scalar("charge", charge)?;
        let energy = call.optional_scalar("energy", energy)?;
        let approximation = call.optional_scalar("approximation", approximation)?;
        let (gradient, solution) = by_dimension!(&required("plan", plan)?.0, plan => (
            call.optional_output("gradient", gradient, DIM * count)?,
            match pool {
                Some(pool) => pool.threads.install(|| plan.solve_parallel(values))?,
                None => plan.solve(values)?,
            },
        ));
        let mut estimate = solution.approximation.unwrap_or(0.0);
        if let Some(gradient) = gradient {
            estimate = estimate.max(solution.gradient_approximation.unwrap_or(0.0));
            let unplanned = || Failure::invalid("the plan was not made for gradients".into());
            fill("gradient", gradient, &solution.gradient.ok_or_else(unplanned)?)?;
        }
        set(charge, solution.charge);
        set(energy, solution.energy);
        set(approximation, estimate);
        fill("potential", potential, &solution.potential)
    })
}

/// Frees a lattice plan.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_lattice_plan_free(plan: Option<Box<LatticePlan>>) {
    drop(plan);
}
