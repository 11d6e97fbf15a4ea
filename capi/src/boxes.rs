//! Integrals of the bare kernels 1/r and ln(1/r) over axis-aligned boxes. A box is given as
//! [axis][low, high]. y runs over the source box; x is the point, or runs over the target box.

use std::ffi::c_int;

use newtonbox::boxes::{Cuboid, Density, Term, interaction, interaction_gradient};
use newtonbox::by_dimension;

use crate::call::{Call, Scalar, cleared, fill, natural, source_degree};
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
        let coefficients = call.input("coefficients", coefficients, coefficients_len)?;
        let values = call.output("values", values, count)?;
        by_dimension!(map dim => {
            let source = cuboid::<DIM>(call.read("source", source.cast())?)?;
            let density = Density::new(source, source_degree(degree)?, coefficients)?;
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
        let coefficients = call.input("coefficients", coefficients, term_count)?;
        by_dimension!(map dim => {
            let target = cuboid::<DIM>(call.read("target", target.cast())?)?;
            let source = cuboid(call.read("source", source.cast())?)?;
            let terms = coefficients.iter().zip(call.input("powers", powers.cast(), term_count)?);
            let terms: Vec<_> = terms.map(|(&c, powers)| term(c, powers)).collect::<Result<_, _>>()?;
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
