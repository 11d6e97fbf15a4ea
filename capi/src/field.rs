//! Piecewise polynomials on a tree: a source of some degree, or its potential of degree + 2.

use std::ffi::c_int;

use newtonbox::{Error, Field, Quantity, by_dimension, modes};

use crate::call::{Call, Scalar, check_length, cleared, natural, required};
use crate::plan::Plan;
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

/// The components of a plan's result, in their order there, followed by `None`.
fn components<'a, const DIM: usize>(
    plan: &'a newtonbox::Plan<DIM>,
    result: &'a [f64],
) -> Result<[Option<Field<'a, DIM>>; modes::count::<3>(2)], Error> {
    check_length("the result", plan.potential_len(), result.len())?;
    let (degrees, mut fields) = (plan.operators().result_degrees(), [None; _]);
    if plan.operators().quantity() == Quantity::Density {
        let held =
            modes::up_to::<DIM>(2).filter(|mode| degrees[mode.iter().sum::<usize>()].is_some());
        for (field, derivative) in fields.iter_mut().zip(held) {
            *field = Some(plan.field(result, derivative)?);
        }
    } else if let Some(degree) = degrees.into_iter().flatten().next() {
        for (axis, field) in fields[..DIM].iter_mut().enumerate() {
            *field = Some(Field::interleaved(plan.tree(), degree, result, axis)?);
        }
    }
    Ok(fields)
}

/// All components of one source's interleaved `result` at `count` points, which must lie in cells.
/// `values` is [point][component], with the components in the order of the result.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn newtonbox_field_evaluate_result(
    plan: Option<&Plan>,
    result: *const f64,
    result_len: usize,
    count: usize,
    points: *const f64,
    values: *mut f64,
    values_len: usize,
) -> c_int {
    const POINTS_AT_ONCE: usize = 256;
    unsafe { Call::begin() }.run(|call| {
        let result = call.input("result", result, result_len)?;
        let values = call.output("values", values, values_len)?;
        by_dimension!(&required("plan", plan)?.0, plan => {
            let (points, fields) = (call.input("points", points.cast(), count)?, components(plan, result)?);
            let (width, mut found) = (fields.iter().flatten().count(), [0.0; POINTS_AT_ONCE]);
            check_length("the value array", count.saturating_mul(width), values.len())?;
            for (batch, points) in points.chunks(POINTS_AT_ONCE).enumerate() {
                let (first, found) = (batch * POINTS_AT_ONCE, &mut found[..points.len()]);
                for (component, field) in fields.iter().flatten().enumerate() {
                    field.evaluate(points, found).map_err(|error| match error {
                        Error::OutsideCells { point } => Error::OutsideCells { point: first + point },
                        Error::NotFinite { what, index } => Error::NotFinite { what, index: DIM * first + index },
                        other => other,
                    })?;
                    for (row, &value) in values[width * first..].chunks_mut(width).zip(&*found) {
                        row[component].write(value);
                    }
                }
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
