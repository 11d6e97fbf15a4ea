//! Box integrals with the bare kernels, for arrays whose leading axes broadcast to a given shape.
//! An `order` is that of the derivatives: 0, 1 or 2.

use std::array::from_fn;

use newtonbox::boxes::{
    Cuboid, Density, Term, interaction, interaction_gradient, interaction_hessian,
};
use newtonbox::{Degree, Error, by_dimension, cancel, modes};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::broadcast::Broadcast;
use crate::convert::{Array, Input, Outcome, check_finite, widths, with_room_for, zeros};
use crate::interrupt::on_this_thread;

/// Boxes, each with a monomial.
struct Monomials<'a> {
    boxes: Broadcast<'a, f64>,
    powers: Broadcast<'a, i64>,
}

impl<'a> Monomials<'a> {
    fn new(boxes: &'a Input<'_>, powers: &'a Input<'_, i64>, shape: &[usize]) -> Outcome<Self> {
        Ok(Self {
            boxes: Broadcast::new(boxes, 2, shape)?,
            powers: Broadcast::new(powers, 1, shape)?,
        })
    }

    /// Negative powers become too high for any degree, and so are refused.
    fn get<const DIM: usize>(&self, index: usize) -> Result<(Cuboid<DIM>, [usize; DIM]), Error> {
        let (bounds, powers) = (self.boxes.starting_at(index), self.powers.starting_at(index));
        let cuboid = Cuboid::new(from_fn(|a| bounds[2 * a]), from_fn(|a| bounds[2 * a + 1]))?;
        Ok((cuboid, from_fn(|a| usize::try_from(powers[a]).unwrap_or(usize::MAX))))
    }
}

/// How many points take a fraction of a second at worst. Next to a thin box, a point costs about a
/// microsecond for each mode and each halving of the box that it takes to reach cubes.
fn points_per_batch<const DIM: usize>(source: &Cuboid<DIM>, modes: usize) -> usize {
    let sides: [f64; DIM] = from_fn(|a| source.high()[a] - source.low()[a]);
    let longest = sides.into_iter().fold(0.0, f64::max);
    let shortest = sides.into_iter().fold(longest, f64::min);
    let halvings = (longest / shortest).log2().max(0.25);
    ((1e5 / (modes as f64 * halvings)) as usize).clamp(1, 4096)
}

/// One box and monomial at many points, with SIMD.
fn batch<const DIM: usize>(
    (source, y): (Cuboid<DIM>, [usize; DIM]),
    points: &[[f64; DIM]],
    order: usize,
) -> Result<Vec<f64>, Error> {
    let degree = Degree::new(y.into_iter().fold(0, usize::saturating_add))?;
    let mut coefficients = vec![0.0; modes::count::<DIM>(degree.get())];
    coefficients[modes::index(y)] = 1.0;
    let density = Density::new(source, degree, &coefficients)?;
    check_finite(points)?;
    let per_batch = points_per_batch(&source, coefficients.len());
    let width = widths(DIM)[order];
    let mut results = zeros(width * points.len())?;
    let mut unwanted = zeros(points.len().min(per_batch))?;
    for (points, results) in points.chunks(per_batch).zip(results.chunks_mut(width * per_batch)) {
        cancel::check()?;
        let values = &mut unwanted[..points.len()];
        match order {
            0 => density.potential(points, results)?,
            1 => density.potential_and_gradient(points, values, results.as_chunks_mut().0)?,
            _ => _ = density.hessian(points, results)?,
        }
    }
    Ok(results)
}

/// The `width` numbers that `integral` appends for each entry of an array of `shape`.
fn one_by_one(
    shape: &[usize],
    width: usize,
    integral: impl Fn(usize, &mut Vec<f64>) -> Result<(), Error>,
) -> Result<Vec<f64>, Error> {
    let count = shape.iter().copied().fold(1, usize::saturating_mul);
    let mut results = with_room_for(count.saturating_mul(width))?;
    for index in 0..count {
        cancel::check()?;
        integral(index, &mut results)?;
    }
    Ok(results)
}

fn upper_triangle<const DIM: usize>(matrix: [[f64; DIM]; DIM]) -> impl Iterator<Item = f64> {
    matrix.into_iter().enumerate().flat_map(|(i, row)| row.into_iter().skip(i))
}

fn potentials<const DIM: usize>(
    shape: &[usize],
    sources: &Monomials<'_>,
    points: &Broadcast<'_, f64>,
    order: usize,
) -> Result<Vec<f64>, Error> {
    if (sources.boxes.values.len(), sources.powers.values.len()) == (2 * DIM, DIM) {
        return batch(sources.get::<DIM>(0)?, points.values.as_chunks().0, order);
    }
    one_by_one(shape, widths(DIM)[order], |index, results| {
        let ((source, y), point) = (sources.get::<DIM>(index)?, points.starting_at(index));
        let (x, terms) = (from_fn(|a| point[a]), [Term { y, ..Term::ONE }]);
        match order {
            0 => results.push(source.potential(x, &terms)?),
            1 => results.extend(source.gradient(x, &terms)?),
            _ => results.extend(upper_triangle(source.hessian(x, &terms)?)),
        }
        Ok(())
    })
}

fn interactions<const DIM: usize>(
    shape: &[usize],
    targets: &Monomials<'_>,
    sources: &Monomials<'_>,
    order: usize,
) -> Result<Vec<f64>, Error> {
    one_by_one(shape, widths(DIM)[order], |index, results| {
        let ((target, x), (source, y)) = (targets.get::<DIM>(index)?, sources.get(index)?);
        let terms = [Term { coefficient: 1.0, x, y }];
        match order {
            0 => results.push(interaction(&target, &source, &terms)?),
            1 => results.extend(interaction_gradient(&target, &source, &terms)?),
            _ => results.extend(upper_triangle(interaction_hessian(&target, &source, &terms)?)),
        }
        Ok(())
    })
}

#[pyfunction]
pub fn box_potentials<'py>(
    dim: usize,
    shape: Vec<usize>,
    sources: Input<'py>,
    points: Input<'py>,
    powers: Input<'py, i64>,
    order: usize,
) -> Outcome<Array<'py>> {
    let (py, sources) = (points.py(), Monomials::new(&sources, &powers, &shape)?);
    let points = Broadcast::new(&points, 1, &shape)?;
    let results = on_this_thread(py, || {
        Outcome::Ok(by_dimension!(map dim => potentials::<DIM>(&shape, &sources, &points, order)?))
    })?;
    Ok(by_dimension!(results, results => results.into_pyarray(py)))
}

/// Each pair of arguments holds the targets' entries, then the sources'.
#[pyfunction]
pub fn box_interactions<'py>(
    dim: usize,
    shape: Vec<usize>,
    boxes: (Input<'py>, Input<'py>),
    powers: (Input<'py, i64>, Input<'py, i64>),
    order: usize,
) -> Outcome<Array<'py>> {
    let (py, targets) = (boxes.0.py(), Monomials::new(&boxes.0, &powers.0, &shape)?);
    let sources = Monomials::new(&boxes.1, &powers.1, &shape)?;
    let results = on_this_thread(py, || {
        Outcome::Ok(
            by_dimension!(map dim => interactions::<DIM>(&shape, &targets, &sources, order)?),
        )
    })?;
    Ok(by_dimension!(results, results => results.into_pyarray(py)))
}
