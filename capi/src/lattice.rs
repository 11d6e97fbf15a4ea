//! Plain arrays on any lattice, with the kernel 1/(4 pi r) or ln(1/r)/(2 pi).

use std::ffi::c_int;

use newtonbox::lattice::{self, Data, Lattice};

use crate::call::{Call, Scalar, fill, required, set, source_degree};
use crate::dimension::ByDimension;
use crate::pool::Pool;
use crate::status::Failure;

/// Data: constant cells in, cell means out.
pub const NEWTONBOX_AVERAGES: c_int = 0;
/// Data: point values of a smooth function in, point values out.
pub const NEWTONBOX_SAMPLES: c_int = 1;

/// The solver for arrays of one kind on one lattice.
pub struct LatticePlan(ByDimension<lattice::LatticePlan<2>, lattice::LatticePlan<3>>);

/// Plans the solve for arrays of `shape` (`dim` numbers), in C order. `axes` holds the step from one
/// entry to the next along each array axis, as [array axis][coordinate]. Data that needs it is
/// resampled onto cells of `degree`; 7 suits most uses. A non-zero `gradient` prepares for gradients.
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
        let data = match data {
            NEWTONBOX_AVERAGES => Data::Averages,
            NEWTONBOX_SAMPLES => Data::Samples,
            _ => return Err(Failure::invalid(format!("{data} is no kind of data"))),
        };
        Ok(LatticePlan(in_dimension!(dim => {
            let axes = call.read("axes", axes.cast())?;
            let lattice = Lattice::new([0.0; DIM], axes, call.read("shape", shape.cast())?)?;
            let options = lattice::LatticePlan::builder(&lattice, data, source_degree(degree)?);
            options.tolerance(tolerance).gradient(gradient != 0).build()?
        })))
    })
}

/// Solves for `count` values, and allocates while it does. `potential` gets as many, and `gradient`
/// `dim` times as many, with the components last. `approximation` is 0, or an upper estimate of the
/// relative error where cubic cells cannot hold the data. `gradient` may be NULL, `charge` may be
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
        let (gradient, solution) = open!(&required("plan", plan)?.0, plan => (
            call.optional_output("gradient", gradient, DIM * count)?,
            match pool {
                Some(pool) => pool.threads.install(|| plan.solve_parallel(values))?,
                None => plan.solve(values)?,
            },
        ));
        if let Some(gradient) = gradient {
            let unplanned = || Failure::invalid("the plan was not made for gradients".into());
            fill("gradient", gradient, &solution.gradient.ok_or_else(unplanned)?)?;
        }
        set(charge, solution.charge);
        set(energy, solution.energy);
        set(approximation, solution.approximation.unwrap_or(0.0));
        fill("potential", potential, &solution.potential)
    })
}

/// Frees a lattice plan.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_lattice_plan_free(plan: Option<Box<LatticePlan>>) {
    drop(plan);
}
