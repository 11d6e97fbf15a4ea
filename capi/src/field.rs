//! Piecewise polynomials on a tree: a source of some degree, or its potential of degree + 2.

use std::ffi::c_int;

use newtonbox::{Field, by_dimension, modes};

use crate::call::{Call, Scalar, check_length, cleared, natural, required};
use crate::tree::Tree;

/// The number of coefficients in a cell; 0 for a negative degree or a `dim` other than 2 or 3.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_mode_count(dim: c_int, degree: c_int) -> usize {
    match (dim, usize::try_from(degree)) {
        (2, Ok(degree)) => modes::count::<2>(degree),
        (3, Ok(degree)) => modes::count::<3>(degree),
        _ => 0,
    }
}

/// The polynomials' values and gradients at `count` points, which must lie in cells. `values` may
/// be NULL, and `gradients` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_field_evaluate(
    tree: Option<&Tree>,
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
        by_dimension!(&required("tree", tree)?.cells, tree => {
            let field = Field::new(tree, natural("degree", degree)?, coefficients)?;
            let points = call.input("points", points.cast(), count)?;
            let values = call.optional_output("values", values, count)?;
            let gradients = call.optional_output("gradients", gradients.cast(), count)?;
            if let Some(values) = values {
                field.evaluate(points, cleared(values, 0.0))?;
            }
            if let Some(gradients) = gradients {
                field.evaluate_gradient(points, cleared(gradients, [0.0; DIM]))?;
            }
        });
        Ok(())
    })
}

/// The gradient as polynomials of degree - 1 (0 stays 0), laid out as [axis][cell][mode].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_field_gradient(
    tree: Option<&Tree>,
    degree: c_int,
    coefficients: *const f64,
    coefficients_len: usize,
    gradient: *mut f64,
    gradient_len: usize,
) -> c_int {
    unsafe { Call::begin() }.run(|call| {
        let coefficients = call.input("coefficients", coefficients, coefficients_len)?;
        let gradient = call.output("gradient", gradient, gradient_len)?;
        by_dimension!(&required("tree", tree)?.cells, tree => {
            let field = Field::new(tree, natural("degree", degree)?, coefficients)?;
            // A length that is too great must not lead to a write beyond the array.
            let modes = modes::count::<DIM>(field.degree().saturating_sub(1));
            check_length("the gradient array", DIM * tree.len() * modes, gradient.len())?;
            Ok(field.gradient(cleared(gradient, 0.0))?)
        })
    })
}

/// The charge (the integral of f) and the energy (half the integral of f u), for a source of
/// `degree` and its potential of degree + 2.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_field_totals(
    tree: Option<&Tree>,
    degree: c_int,
    source: *const f64,
    source_len: usize,
    potential: *const f64,
    potential_len: usize,
    charge: Scalar<f64>,
    energy: Scalar<f64>,
) -> c_int {
    unsafe { Call::begin() }.run(|call| {
        let degree = natural("degree", degree)?;
        by_dimension!(&required("tree", tree)?.cells, tree => {
            let f = Field::new(tree, degree, call.input("source", source, source_len)?)?;
            let u = Field::new(tree, degree + 2, call.input("potential", potential, potential_len)?)?;
            let (charge, energy) = (call.scalar("charge", charge)?, call.scalar("energy", energy)?);
            charge.write(f.integral());
            energy.write(f.energy(&u)?);
        });
        Ok(())
    })
}
