//! Integrals of the bare kernels 1/r and ln(1/r) over axis-aligned boxes. A box is given as
//! [axis][low, high]. y runs over the source box; x is the point, or runs over the target box.

use std::ffi::c_int;

use newtonbox::boxes::{
    Cuboid, Density, Term, interaction, interaction_gradient, interaction_hessian,
};
use newtonbox::by_dimension;

use crate::call::{Call, Scalar, cleared, fill, natural, set_all, source_degree};
use crate::results::hessian_len;
use crate::status::Failure;

fn cuboid<const DIM: usize>(bounds: [[f64; 2]; DIM]) -> Result<Cuboid<DIM>, Failure> {
    Ok(Cuboid::new(bounds.map(|[low, _]| low), bounds.map(|[_, high]| high))?)
}

fn term<const DIM: usize>(
    coefficient: f64,
    powers: &[[c_int; DIM]; 2],
) -> Result<Term<DIM>, Failure> {
    let mut term = Term { coefficient, ..Term::ONE };
    for (target, &power) in term.x.iter_mut().chain(&mut term.y).zip(powers.as_flattened()) {
        *target = natural("a power", power)?;
    }
    Ok(term)
}

fn density<'a, const DIM: usize>(
    call: &mut Call,
    source: *const f64,
    degree: c_int,
    (coefficients, len): (*const f64, usize),
) -> Result<Density<'a, DIM>, Failure> {
    let coefficients = call.input("coefficients", coefficients, len)?;
    let source = cuboid(call.read("source", source.cast())?)?;
    Ok(Density::new(source, source_degree(degree)?, coefficients)?)
}

/// The target, the source and the weight of a double integral.
fn pair<const DIM: usize>(
    call: &mut Call,
    [target, source]: [*const f64; 2],
    (count, coefficients, powers): (usize, *const f64, *const c_int),
) -> Result<(Cuboid<DIM>, Cuboid<DIM>, Vec<Term<DIM>>), Failure> {
    let coefficients = call.input("coefficients", coefficients, count)?;
    let target = cuboid(call.read("target", target.cast())?)?;
    let source = cuboid(call.read("source", source.cast())?)?;
    let terms = coefficients.iter().zip(call.input("powers", powers.cast(), count)?);
    Ok((target, source, terms.map(|(&c, powers)| term(c, powers)).collect::<Result<_, _>>()?))
}

/// The potential and its gradient at `count` points, without allocating. The density has the
/// monomial coefficients of 1, y1, y2, y3, y1^2, y1 y2, ... up to `degree`, in the order of the
/// modes. `gradients` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_box_potential(
    dim: c_int,
    source: *const f64,
    degree: c_int,
    coefficients: *const f64,
    coefficients_len: usize,
    count: usize,
    points: *const f64,
    values: *mut f64,
    gradients: *mut f64,
) -> c_int {
    unsafe { Call::begin() }.run(|call| {
        by_dimension!(map dim => {
            let density = density::<DIM>(call, source, degree, (coefficients, coefficients_len))?;
            let values = call.output("values", values, count)?;
            let points = call.input("points", points.cast(), count)?;
            let gradients = call.optional_output("gradients", gradients.cast(), count)?;
            let values = cleared(values, 0.0);
            match gradients.map(|gradients| cleared(gradients, [0.0; DIM])) {
                Some(gradients) => density.potential_and_gradient(points, values, gradients)?,
                None => density.potential(points, values)?,
            }
        });
        Ok(())
    })
}

/// The Hessian of newtonbox_box_potential at `count` points, as [point][component].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_box_hessian(
    dim: c_int,
    source: *const f64,
    degree: c_int,
    coefficients: *const f64,
    coefficients_len: usize,
    count: usize,
    points: *const f64,
    hessians: *mut f64,
    undefined: Scalar<usize>,
) -> c_int {
    unsafe { Call::begin() }.run(|call| {
        by_dimension!(map dim => {
            let density = density::<DIM>(call, source, degree, (coefficients, coefficients_len))?;
            let points = call.input("points", points.cast(), count)?;
            let hessians = call.output("hessians", hessians, count.saturating_mul(hessian_len(DIM)))?;
            call.scalar("undefined", undefined)?.write(density.hessian(points, cleared(hessians, 0.0))?);
        });
        Ok(())
    })
}

/// The double integral over two boxes, and its gradient (`dim` numbers) as the target moves. The
/// weight is a sum of `term_count` terms, each a coefficient times powers of the coordinates, given
/// as [term][x, y][axis]. `gradient` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_box_interaction(
    dim: c_int,
    target: *const f64,
    source: *const f64,
    term_count: usize,
    coefficients: *const f64,
    powers: *const c_int,
    value: Scalar<f64>,
    gradient: *mut f64,
) -> c_int {
    unsafe { Call::begin() }.run(|call| {
        by_dimension!(map dim => {
            let (target, source, terms) = pair::<DIM>(call, [target, source], (term_count, coefficients, powers))?;
            let value = call.scalar("value", value)?;
            let gradient = call.optional_output("gradient", gradient, DIM)?;
            value.write(interaction(&target, &source, &terms)?);
            if let Some(gradient) = gradient {
                fill("gradient", gradient, &interaction_gradient(&target, &source, &terms)?)?;
            }
        });
        Ok(())
    })
}

/// The Hessian of newtonbox_box_interaction as the target moves. For two equal boxes of volume V and
/// the weight 1, it is -4 pi V times the demagnetisation tensor, and keeps its digits at any distance.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_box_interaction_hessian(
    dim: c_int,
    target: *const f64,
    source: *const f64,
    term_count: usize,
    coefficients: *const f64,
    powers: *const c_int,
    hessian: *mut f64,
) -> c_int {
    unsafe { Call::begin() }.run(|call| {
        by_dimension!(map dim => {
            let (target, source, terms) = pair::<DIM>(call, [target, source], (term_count, coefficients, powers))?;
            let hessian = call.output("hessian", hessian, hessian_len(DIM))?;
            let matrix = interaction_hessian(&target, &source, &terms)?;
            set_all(hessian, (0..DIM).flat_map(|row| &matrix[row][row..]).copied());
        });
        Ok(())
    })
}
