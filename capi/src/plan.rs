//! The solver, with the kernel 1/(4 pi r) or ln(1/r)/(2 pi).

use std::ffi::c_int;

use newtonbox::ByDimension::{self, Plane, Space};
use newtonbox::{Output, by_dimension};

use crate::call::{Call, Scalar, required, set, source_degree};
use crate::pool::{Pool, run_on, thread_count};
use crate::results::{NEWTONBOX_POTENTIAL, decode};
use crate::status::Failure;
use crate::tree::Tree;

/// Output: the potential's coefficients up to degree + 2.
pub const NEWTONBOX_POLYNOMIALS: c_int = 0;
/// Output: the potential's mean in each cell.
pub const NEWTONBOX_MEANS: c_int = 1;
/// Output: the gradient's `dim` means in each cell, for degree 0.
pub const NEWTONBOX_GRADIENT_MEANS: c_int = 2;

/// The tables for one degree and tolerance, which any number of plans can share.
pub struct Operators(ByDimension<newtonbox::Operators<2>, newtonbox::Operators<3>>);

/// The solver for one tree.
pub struct Plan(pub(crate) ByDimension<newtonbox::Plan<2>, newtonbox::Plan<3>>);

/// Operators for sources of a degree from 0 to 11 and a tolerance from 1e-12 to 1e-3.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_operators_new(
    dim: c_int,
    degree: c_int,
    tolerance: f64,
    output: c_int,
    operators: Scalar<*mut Operators>,
) -> c_int {
    unsafe {
        newtonbox_operators_for(dim, degree, tolerance, output, NEWTONBOX_POTENTIAL, operators)
    }
}

/// newtonbox_operators_new for derivatives or a vector field, each to the tolerance relative to its own
/// norm. A density's result holds in each cell the coefficients of u (of degree + 2), of each component
/// of the gradient (degree + 1) and of each of the Hessian (degree), as far as they are wanted. A velocity
/// has `dim` components of degree + 1, and a magnetic field `dim` of degree. With NEWTONBOX_MEANS, each
/// of these is one number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_operators_for(
    dim: c_int,
    degree: c_int,
    tolerance: f64,
    output: c_int,
    wanted: c_int,
    operators: Scalar<*mut Operators>,
) -> c_int {
    unsafe { Call::begin() }.create(operators, |_| {
        let output = match output {
            NEWTONBOX_POLYNOMIALS => Output::Polynomials,
            NEWTONBOX_MEANS => Output::Means,
            NEWTONBOX_GRADIENT_MEANS if wanted == NEWTONBOX_POTENTIAL => Output::GradientMeans,
            NEWTONBOX_GRADIENT_MEANS => {
                return Err(Failure::invalid(
                    "the means of what is wanted are NEWTONBOX_MEANS".into(),
                ));
            }
            _ => return Err(Failure::invalid(format!("{output} is no kind of output"))),
        };
        let (quantity, [potential, gradient, hessian]) = decode(wanted)?;
        Ok(Operators(by_dimension!(map dim => {
            let options = newtonbox::Operators::<DIM>::builder(source_degree(degree)?);
            let options = options.tolerance(tolerance).output(output).quantity(quantity);
            options.potential(potential).gradient(gradient).hessian(hessian).build()?
        })))
    })
}

/// Frees operators.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_operators_free(operators: Option<Box<Operators>>) {
    drop(operators);
}

/// Plans the solve on a tree, for any source.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_plan_new(
    operators: Option<&Operators>,
    tree: Option<&Tree>,
    plan: Scalar<*mut Plan>,
) -> c_int {
    unsafe { Call::begin() }.create(plan, |_| build(operators, None, tree, None))
}

/// Plans the solve for sources about as smooth as `typical`, which on smooth ones takes about half
/// the time. If a source is so much rougher that the tolerance is at risk, newtonbox_plan_apply
/// writes the less accurate potential and returns NEWTONBOX_TOO_ROUGH. A vector's components are
/// interleaved in `typical`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_plan_for_source(
    operators: Option<&Operators>,
    tree: Option<&Tree>,
    typical: *const f64,
    typical_len: usize,
    plan: Scalar<*mut Plan>,
) -> c_int {
    unsafe { Call::begin() }.create(plan, |call| {
        build(operators, None, tree, Some(call.input("typical", typical, typical_len)?))
    })
}

/// newtonbox_plan_for_source, or newtonbox_plan_new if `typical_len` is 0, with the tables that are
/// still missing computed on a pool. The plan is the same to the last bit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_plan_on_pool(
    operators: Option<&Operators>,
    pool: Option<&Pool>,
    tree: Option<&Tree>,
    typical: *const f64,
    typical_len: usize,
    plan: Scalar<*mut Plan>,
) -> c_int {
    unsafe { Call::begin() }.create(plan, |call| {
        let typical = call.input("typical", typical, typical_len)?;
        build(operators, pool, tree, Some(typical).filter(|typical| !typical.is_empty()))
    })
}

fn build(
    operators: Option<&Operators>,
    pool: Option<&Pool>,
    tree: Option<&Tree>,
    typical: Option<&[f64]>,
) -> Result<Plan, Failure> {
    fn plan<const DIM: usize>(
        operators: &newtonbox::Operators<DIM>,
        pool: Option<&Pool>,
        tree: &newtonbox::Tree<DIM>,
        typical: Option<&[f64]>,
    ) -> Result<newtonbox::Plan<DIM>, newtonbox::Error> {
        let plan = |operators| match typical {
            Some(typical) => newtonbox::Plan::for_source(operators, tree, typical),
            None => newtonbox::Plan::new(operators, tree),
        };
        let parallel = operators.parallel();
        pool.map_or_else(|| plan(operators), |pool| pool.threads.install(|| plan(&parallel)))
    }
    match (&required("operators", operators)?.0, &required("tree", tree)?.cells) {
        (Plane(operators), Plane(tree)) => Ok(Plan(Plane(plan(operators, pool, tree, typical)?))),
        (Space(operators), Space(tree)) => Ok(Plan(Space(plan(operators, pool, tree, typical)?))),
        _ => Err(Failure::invalid("the operators and the tree differ in dimension".into())),
    }
}

/// The length of a source, with all components of a vector; 0 for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_plan_source_len(plan: Option<&Plan>) -> usize {
    plan.map_or(0, |plan| by_dimension!(&plan.0, plan => plan.source_len()))
}

/// The length of one source's result, with all that is wanted; 0 for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_plan_potential_len(plan: Option<&Plan>) -> usize {
    plan.map_or(0, |plan| by_dimension!(&plan.0, plan => plan.potential_len()))
}

/// The length of the workspace for applying the plan with this pool; 0 for a NULL plan.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_plan_workspace_len(plan: Option<&Plan>, pool: Option<&Pool>) -> usize {
    plan.map_or(0, |plan| by_dimension!(&plan.0, plan => plan.workspace_len(thread_count(pool))))
}

/// Solves for one density. The workspace needs no initial values. The solve allocates nothing, but a
/// pool's queue takes a small block once in 63 calls.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_plan_apply(
    plan: Option<&Plan>,
    pool: Option<&Pool>,
    source: *const f64,
    source_len: usize,
    potential: *mut f64,
    potential_len: usize,
    workspace: *mut f64,
    workspace_len: usize,
) -> c_int {
    unsafe { Call::begin() }.run(|call| {
        let source = call.input("source", source, source_len)?;
        let potential = call.output("potential", potential, potential_len)?;
        let workspace = call.output("workspace", workspace, workspace_len)?;
        by_dimension!(&required("plan", plan)?.0, plan => {
            plan.check_single(source.len(), potential.len())?;
            run_on(pool, |threads| plan.apply_many_uninit(threads, &[source], &mut [potential], workspace))
        })?;
        Ok(())
    })
}

/// newtonbox_plan_apply for a list of densities, each with its result, or for the components of a
/// vector and of its field. Interleaved arrays are [cell][component][mode].
///
/// For a vector, `energy` is half the integral over the cells of |v|^2 or of -M.H, else 0. `approximation`
/// is 0 if the field meets the tolerance. If the components' fields all but cancel, it is an estimate of
/// the relative error; for densities, that of the means of a gradient. `energy` may be NULL and `approximation` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_plan_apply_many(
    plan: Option<&Plan>,
    pool: Option<&Pool>,
    source_count: usize,
    sources: *const *const f64,
    source_lens: *const usize,
    result_count: usize,
    results: *const *mut f64,
    result_lens: *const usize,
    workspace: *mut f64,
    workspace_len: usize,
    energy: Scalar<f64>,
    approximation: Scalar<f64>,
) -> c_int {
    unsafe { Call::with_lists() }.run(|call| {
        let sources = &call.sources(source_count, sources, source_lens)?[..source_count];
        let results = &mut call.results(result_count, results, result_lens)?[..result_count];
        let workspace = call.output("workspace", workspace, workspace_len)?;
        let energy = call.optional_scalar("energy", energy)?;
        let approximation = call.optional_scalar("approximation", approximation)?;
        let report = by_dimension!(&required("plan", plan)?.0, plan => {
            run_on(pool, |threads| plan.apply_many_uninit(threads, sources, results, workspace))
        })?;
        set(energy, report.energy.unwrap_or(0.0));
        set(approximation, report.approximation.unwrap_or(0.0));
        Ok(())
    })
}

/// Frees a plan.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_plan_free(plan: Option<Box<Plan>>) {
    drop(plan);
}
