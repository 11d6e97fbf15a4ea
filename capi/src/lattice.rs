//! Plain arrays on any lattice, with the kernel 1/(4 pi r) or ln(1/r)/(2 pi).

use std::ffi::c_int;
use std::mem::MaybeUninit;

use newtonbox::lattice::{self, Data, Engine, Lattice, LatticePlanBuilder, Report};
use newtonbox::{ByDimension, Degree, Error, by_dimension};

use crate::boundary::boundaries;
use crate::call::{Call, MAX_ARRAYS, Scalar, cleared, fill, required, set, set_all, source_degree};
use crate::pool::{Pool, thread_count};
use crate::results::decode;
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
pub struct LatticePlan(pub(crate) ByDimension<lattice::LatticePlan<2>, lattice::LatticePlan<3>>);

pub(crate) fn kind_of_data(data: c_int) -> Result<Data, Failure> {
    match data {
        NEWTONBOX_AVERAGES => Ok(Data::Averages),
        NEWTONBOX_SAMPLES => Ok(Data::Samples),
        _ => Err(Failure::invalid(format!("{data} is no kind of data"))),
    }
}

pub(crate) fn geometry<const DIM: usize>(
    call: &mut Call,
    [origin, axes]: [*const f64; 2],
    shape: *const usize,
) -> Result<Lattice<DIM>, Failure> {
    let origin = if origin.is_null() { [0.0; DIM] } else { call.read("origin", origin.cast())? };
    let axes = call.read("axes", axes.cast())?;
    Ok(Lattice::new(origin, axes, call.read("shape", shape.cast())?)?)
}

fn options(
    call: &mut Call,
    (dim, shape, data): (c_int, *const usize, c_int),
    [origin, axes]: [*const f64; 2],
    tolerance: f64,
    gradient: c_int,
) -> Result<LatticeOptions, Failure> {
    let data = kind_of_data(data)?;
    Ok(LatticeOptions(by_dimension!(map dim => {
        let lattice = geometry(call, [origin, axes], shape)?;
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

/// Chooses the results, whatever `gradient` was. Components are along the coordinates, however the
/// lattice is turned. All but u with or without its gradient needs newtonbox_lattice_plan_apply_many.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_lattice_options_wanted(
    options: Option<&mut LatticeOptions>,
    wanted: c_int,
) -> c_int {
    report(|| {
        let (quantity, [potential, gradient, hessian]) = decode(wanted)?;
        by_dimension!(&mut required("options", options)?.0, options => {
            *options = options.clone().quantity(quantity).potential(potential).gradient(gradient).hessian(hessian);
        });
        Ok(())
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
/// For a vector too, `mask` has one value for each entry.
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

impl LatticePlan {
    /// Whether the calls that know only u and its gradient can give all its results.
    fn require_plain(plan: Option<&Self>) -> Result<&Self, Failure> {
        let plan = required("plan", plan)?;
        if by_dimension!(&plan.0, plan => plan.potential_len() < plan.source_len() || plan.hessian_len() > 0)
        {
            let message = "this plan's results come from newtonbox_lattice_plan_apply_many";
            return Err(Failure::invalid(message.into()));
        }
        Ok(plan)
    }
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
    plan.map_or(0, |plan| by_dimension!(&plan.0, plan => plan.workspace_len(thread_count(pool))))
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
        let approximations = call.rows("approximations", approximations, [1, 2])?;
        let found = by_dimension!(&LatticePlan::require_plain(plan)?.0, plan => {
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

pub(crate) fn set_approximations(
    targets: &mut [MaybeUninit<f64>],
    estimates: impl IntoIterator<Item = Option<f64>>,
) {
    set_all(targets, estimates.into_iter().map(|estimate| estimate.unwrap_or(0.0)));
}

/// newtonbox_lattice_plan_apply for all that is wanted, and for `count` densities or vectors, at most
/// NEWTONBOX_MAX_ARRAYS. Interleaved arrays have their components last. A density's result has u, the
/// gradient and the Hessian, as far as they are wanted, and the next one's follows.
///
/// `totals` and `backgrounds` are [count][3]: the integral of each component and what was taken off it,
/// followed by zeros. `energies` gets half the integral of f u, |v|^2 or -M.H; a density's needs u.
/// `approximations` is [count][3]: for u or a vector field, for the gradient and for the Hessian.
/// `totals` may be NULL, `backgrounds` may be NULL, `energies` may be NULL and
/// `approximations` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_lattice_plan_apply_many(
    plan: Option<&LatticePlan>,
    pool: Option<&Pool>,
    count: usize,
    source_count: usize,
    sources: *const *const f64,
    source_lens: *const usize,
    result_count: usize,
    results: *const *mut f64,
    result_lens: *const usize,
    workspace: *mut f64,
    workspace_len: usize,
    totals: *mut f64,
    backgrounds: *mut f64,
    energies: *mut f64,
    approximations: *mut f64,
) -> c_int {
    unsafe { Call::with_lists() }.run(|call| {
        let mut reports = [Report::default(); MAX_ARRAYS];
        let too_many = Error::TooLarge { what: "sources in a call", limit: MAX_ARRAYS };
        let reports = reports.get_mut(..count).ok_or(too_many)?;
        let sources = &call.sources(source_count, sources, source_lens)?[..source_count];
        let results = call.results(result_count, results, result_lens)?;
        let workspace = call.output("workspace", workspace, workspace_len)?;
        let totals = call.rows("totals", totals, [count, 3])?;
        let backgrounds = call.rows("backgrounds", backgrounds, [count, 3])?;
        let energies = call.rows("energies", energies, [count, 1])?;
        let approximations = call.rows("approximations", approximations, [count, 3])?;
        by_dimension!(&required("plan", plan)?.0, plan => {
            if !energies.is_empty() && plan.source_len() > 0 && plan.potential_len() + plan.field_len() == 0 {
                return Err(Failure::invalid("energies need a plan that gives u".into()));
            }
            let results = &mut results.map(|result| cleared(result, 0.0))[..result_count];
            let workspace = cleared(workspace, 0.0);
            match pool {
                Some(pool) => pool.threads.install(|| plan.apply_many_parallel(sources, results, reports, workspace))?,
                None => plan.apply_many(sources, results, reports, workspace)?,
            }
        });
        set_all(totals, reports.iter().flat_map(|report| report.totals));
        set_all(backgrounds, reports.iter().flat_map(|report| report.backgrounds));
        set_all(energies, reports.iter().map(|report| report.energy));
        let estimates = |r: &Report| [r.approximation, r.gradient_approximation, r.hessian_approximation];
        set_approximations(approximations, reports.iter().flat_map(estimates));
        Ok(())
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
        let (gradient, solution) = by_dimension!(&LatticePlan::require_plain(plan)?.0, plan => (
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
