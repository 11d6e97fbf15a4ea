//! The kernel of right-angled cells: a sum of about a hundred outer products from the
//! [heat kernel](crate::integrals::heat), to rounding and for any ratio of the sides.

use super::Part;
use super::factors::{Factor, Factors, on_a_line};
use crate::base::memory::try_filled;
use crate::basis::{jet, mirror};
use crate::integrals::heat;
use crate::lattice::padding::Padding;
use crate::lattice::problem::Problem;
use crate::{Error, cancel};
use std::ops::Range;

/// The offsets along the first axis that are tabulated at once. It may be millions long.
const CHUNK: usize = 256;

fn times(problem: &Problem) -> impl Iterator<Item = (f64, f64)> + Clone {
    let spacings = (0..problem.shape.dim).map(|axis| problem.shape.height(axis));
    heat::times(spacings.fold(1.0, f64::min), diagonal(problem), heat::FINEST_STEP)
}

/// The heat has to fade along a closed axis while the times still have equal ratios.
fn diagonal(problem: &Problem) -> f64 {
    let extent = |axis: usize| match problem.boundaries[axis] {
        closed if closed.is_closed() => 2 * closed.period() * problem.len[axis],
        _ => problem.farthest(axis),
    } as f64 * problem.shape.height(axis);
    (0..problem.shape.dim).map(extent).fold(0.0, f64::hypot)
}

pub(super) fn memory(problem: &Problem, padding: &Padding) -> usize {
    let [first, second, third] = padding.reach;
    let longest = first.max(second).max(third);
    (1 + problem.highest_order()) * times(problem).count() * (first.min(CHUNK) + second + third + 2)
        + Factors::len(problem.data, longest)
}

/// The factors along one axis, by the order of the derivative.
type Table = Vec<Vec<f64>>;

pub(super) fn kernels(problem: &Problem, padding: &Padding) -> Result<Vec<Vec<Part>>, Error> {
    let (times, shape): (Vec<_>, _) = (times(problem).collect(), &problem.shape);
    let factors = Factors::new(problem.data, padding.reach.into_iter().fold(0, usize::max));
    // Entry (term, offset) is at the sum of their products with the strides.
    let table = |axis: usize, offsets: Range<usize>, strides: [usize; 2]| -> Result<Table, Error> {
        let planar = padding.axes[axis] == shape.dim;
        let len = times.len() * offsets.len();
        let zero = |order| try_filled(f64::from(planar && order == 0), len);
        let mut numbers: Table =
            (0..=problem.highest_order()).map(zero).collect::<Result<_, _>>()?;
        let spacing = shape.height(padding.axes[axis]);
        for (term, (time, _)) in times.iter().enumerate().filter(|_| !planar) {
            cancel::check()?;
            let take = |offset: usize, [value, slope, bend]: Factor| {
                let place = term * strides[0] + (offset - offsets.start) * strides[1];
                let factor = [value, slope / spacing, bend / (spacing * spacing)];
                numbers.iter_mut().zip(factor).for_each(|(numbers, x)| numbers[place] = x);
            };
            let (time, boundary) = (time / (spacing * spacing), padding.boundaries[axis]);
            if boundary.is_closed() {
                // Beside a Dirichlet wall a density has no mean, but for rounding.
                let first = offsets
                    .start
                    .max(usize::from(!boundary.keeps_charge() && !problem.is_vector()));
                factors.by_frequency(time, (first..offsets.end, padding.padded[axis]), take);
            } else {
                factors.at(time, offsets.clone(), take);
            }
        }
        Ok(numbers)
    };
    let ([planes, rows, len], octant, terms) = (padding.reach, padding.octant(), times.len());
    let (second, third) = (table(1, 0..rows, [1, terms])?, table(2, 0..len, [len, 1])?);
    let orders = |slot: usize| padding.axes.map(|axis| jet::exponents(slot)[axis]);
    let part = |slot| Part::zero(padding, mirror::axes_where::<3>(|axis| orders(slot)[axis] == 1));
    let mut parts: Vec<Part> = problem.slots().iter().map(part).collect::<Result<_, _>>()?;
    let mut weights = vec![0.0; terms];
    for start in (0..planes).step_by(CHUNK) {
        let offsets = start..planes.min(start + CHUNK);
        let first = table(0, offsets.clone(), [1, terms])?;
        for (slot, Part { values, .. }) in problem.slots().iter().zip(&mut parts) {
            let tables = [&first, &second, &third];
            let [first, second, third] = [0, 1, 2].map(|axis| &tables[axis][orders(slot)[axis]]);
            for i in 0..offsets.len() * rows {
                cancel::check_at(i)?;
                let (plane, row) = (start + i / rows, i % rows);
                let products =
                    times.iter().zip(&first[i / rows * terms..]).zip(&second[row * terms..]);
                weights.iter_mut().zip(products).for_each(|(w, ((t, a), b))| *w = t.1 * a * b);
                let column = &mut values[(plane * octant[1] + row) * octant[2]..][..len];
                problem.kernel.combine(column, &weights, third, len);
            }
        }
    }
    if problem.orders[0] {
        complete_the_mean(problem, padding, &mut parts[0])?;
    }
    Ok(parts.into_iter().map(|part| vec![part]).collect())
}

/// The mean over the closed axes has the kernel of the open ones alone. Unless those are three, its sum
/// over the times diverges, and the convention says what stands for it.
fn complete_the_mean(
    problem: &Problem,
    padding: &Padding,
    potential: &mut Part,
) -> Result<(), Error> {
    let (shape, [_, rows, len]) = (&problem.shape, padding.octant());
    let open = || (0..shape.dim).filter(|&axis| !problem.boundaries[axis].is_closed());
    let is_screened = problem.boundaries.iter().any(|b| b.is_closed() && !b.keeps_charge());
    let (open_axes, measure) =
        (open().count(), open().map(|axis| shape.height(axis)).product::<f64>());
    if is_screened || open_axes == 3 {
        return Ok(());
    }
    let constant =
        measure * heat::constant(open_axes, times(problem), diagonal(problem), shape.unit);
    let [planes, height, width] =
        [0, 1, 2].map(|a| if padding.is_closed(a) { 1 } else { padding.reach[a] });
    for (i, j) in (0..planes).flat_map(|i| (0..height).map(move |j| (i, j))) {
        cancel::check_at(i * height + j)?;
        for (k, value) in potential.values[(i * rows + j) * len..][..width].iter_mut().enumerate() {
            *value = match open_axes {
                0 => 0.0,
                1 => measure * measure * on_a_line(problem.data, i + j + k),
                _ => *value + constant,
            };
        }
    }
    Ok(())
}
