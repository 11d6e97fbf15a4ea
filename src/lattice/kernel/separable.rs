//! The kernel of right-angled cells. G is the integral of the heat kernel over all times, and the
//! heat kernel is a product over the axes. So a trapezoid rule in the logarithm of the time makes
//! the kernel a sum of about a hundred outer products, to rounding and for any ratio of the sides.

use super::Part;
use super::factors::Factors;
use crate::base::memory::try_filled;
use crate::basis::mirror::bit;
use crate::lattice::padding::Padding;
use crate::lattice::problem::Problem;
use crate::{Error, cancel};
use std::f64::consts::PI;
use std::ops::Range;

/// The rule's error is about exp(-π²/step).
const STEP: f64 = 0.25;
/// The offsets along the first axis that are tabulated at once. It may be millions long.
const CHUNK: usize = 256;

/// Times, with their weights. Between the finest spacing and the array's size they have equal
/// ratios; beyond, where the integrand is a power series, they run out double-exponentially.
fn times(problem: &Problem) -> impl Iterator<Item = (f64, f64)> + Clone {
    let spacings = (0..problem.shape.dim).map(|axis| problem.shape.height(axis));
    let early = 2.0 * spacings.fold(1.0, f64::min).ln() - 6.0;
    let late = 2.0 * diagonal(problem).ln();
    (0..((late - early + 8.0) / STEP) as usize).map(move |j| {
        let x = early - 3.5 + STEP * j as f64;
        let (before, after) = ((early - x).exp(), (x - late).exp());
        let time = (x - before + after).exp();
        (time, STEP * time * (1.0 + before + after))
    })
}

fn diagonal(problem: &Problem) -> f64 {
    let extent = |axis: usize| problem.len[axis] as f64 * problem.shape.height(axis);
    (0..problem.shape.dim).map(extent).fold(0.0, f64::hypot)
}

pub(super) fn memory(problem: &Problem, padding: &Padding) -> usize {
    let [first, second, third] = padding.reach;
    let longest = first.max(second).max(third);
    2 * times(problem).count() * (first.min(CHUNK) + second + third + 2)
        + Factors::len(problem.data, longest)
}

/// The factors along one axis, for u and for its derivative.
type Table = [Vec<f64>; 2];

pub(super) fn kernels(problem: &Problem, padding: &Padding) -> Result<Vec<Vec<Part>>, Error> {
    let (times, shape): (Vec<_>, _) = (times(problem).collect(), &problem.shape);
    let factors = Factors::new(problem.data, padding.reach.into_iter().fold(0, usize::max));
    // Entry (term, offset) is at the sum of their products with the strides.
    let table = |axis: usize, offsets: Range<usize>, strides: [usize; 2]| -> Result<Table, Error> {
        let planar = padding.axes[axis] == shape.dim;
        let len = times.len() * offsets.len();
        let mut numbers = [try_filled(f64::from(planar), len)?, try_filled(0.0, len)?];
        let spacing = shape.height(padding.axes[axis]);
        for (term, (time, _)) in times.iter().enumerate().filter(|_| !planar) {
            cancel::check()?;
            factors.at(time / (spacing * spacing), offsets.clone(), |offset, [value, slope]| {
                let place = term * strides[0] + (offset - offsets.start) * strides[1];
                (numbers[0][place], numbers[1][place]) = (value, slope / spacing);
            });
        }
        Ok(numbers)
    };
    let ([planes, rows, len], octant, terms) = (padding.reach, padding.octant(), times.len());
    let (second, third) = (table(1, 0..rows, [1, terms])?, table(2, 0..len, [len, 1])?);
    let odd_axis = |output: usize| padding.axes.iter().position(|&axis| axis + 1 == output);
    let part = |output| Part::zero(padding, odd_axis(output).map_or(0, |axis| 1 << axis));
    let mut parts: Vec<Part> = (0..problem.outputs()).map(part).collect::<Result<_, _>>()?;
    let (constant, mut weights) = (planar_constant(problem, &times), vec![0.0; terms]);
    for start in (0..planes).step_by(CHUNK) {
        let offsets = start..planes.min(start + CHUNK);
        let first = table(0, offsets.clone(), [1, terms])?;
        for Part { parity, values } in &mut parts {
            let tables = [&first, &second, &third];
            let [first, second, third] = [0, 1, 2].map(|axis| &tables[axis][bit(*parity, axis)]);
            for i in 0..offsets.len() * rows {
                cancel::check_at(i)?;
                let (plane, row) = (start + i / rows, i % rows);
                let products =
                    times.iter().zip(&first[i / rows * terms..]).zip(&second[row * terms..]);
                weights.iter_mut().zip(products).for_each(|(w, ((t, a), b))| *w = t.1 * a * b);
                let column = &mut values[(plane * octant[1] + row) * octant[2]..][..len];
                problem.kernel.combine(column, &weights, third, len);
                if *parity == 0 && shape.dim == 2 {
                    column.iter_mut().for_each(|value| *value += constant);
                }
            }
        }
    }
    Ok(parts.into_iter().map(|part| vec![part]).collect())
}

/// In the plane the integral over time diverges, but that of its difference to the heat kernel at a
/// fixed distance c is ln(c/r)/2π. This is what turns the sum into ln(1/r)/2π in the caller's unit.
fn planar_constant(problem: &Problem, times: &[(f64, f64)]) -> f64 {
    let fixed = diagonal(problem);
    let term = |&(time, weight): &(f64, f64)| weight / time * (-fixed * fixed / (4.0 * time)).exp();
    let sum = times.iter().map(term).sum::<f64>() + 2.0 * (fixed * problem.shape.unit).ln();
    -problem.shape.volume * sum / (4.0 * PI)
}
