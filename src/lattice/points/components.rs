//! A source as scalars along the shape's own axes, and a result from what each gives at a point.

use crate::base::error::check_overflow;
use crate::base::memory::try_filled;
use crate::basis::jet::{self, Jet};
use crate::lattice::arrays::{Source, Turn, layout};
use crate::lattice::problem::Problem;
use crate::points::{Reading, VectorReading};
use crate::{Error, cancel};
use std::borrow::Cow;

pub(super) fn split<'a>(
    problem: &Problem,
    values: &'a [f64],
) -> Result<Vec<Cow<'a, [f64]>>, Error> {
    if problem.inputs() == 1 {
        return Ok(vec![Cow::Borrowed(values)]);
    }
    let (source, turn) = (Source::new(problem, &[values], 0), Turn::of_source(problem));
    let component = |input: usize| {
        let mut own = try_filled(0.0, layout(problem).cells)?;
        for (entry, value) in own.iter_mut().enumerate() {
            cancel::check_at(entry)?;
            *value = source.at(entry, turn.as_ref())[input];
        }
        Ok(Cow::Owned(own))
    };
    (0..problem.inputs()).map(component).collect()
}

/// The components of the result, with NaN for those that have no limit at the point.
pub(super) fn combine(
    problem: &Problem,
    mut read: impl FnMut(usize) -> Result<Reading, Error>,
) -> Result<Jet, Error> {
    let (Problem { shape, quantity, tolerance, .. }, mut result) = (problem, Jet::default());
    if problem.is_vector() {
        let mut sum = VectorReading::default();
        for input in 0..problem.inputs() {
            sum.add((shape, *quantity), input, &read(input)?);
        }
        check_overflow(&sum.field)?;
        result[..shape.dim].copy_from_slice(&sum.limit(shape, *tolerance)[..shape.dim]);
    } else {
        let (reading, mut rest) = (read(0)?, &mut result[..]);
        check_overflow(&reading.jet[..jet::of_order(problem.highest_order()).end])?;
        let parts =
            &mut problem.widths().map(|width| rest.split_off_mut(..width).unwrap_or_default());
        reading.store((shape, *tolerance), 0, parts);
    }
    Ok(result)
}
