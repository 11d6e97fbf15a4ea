//! Box integrals with the bare kernels, for arrays whose leading axes broadcast to a given shape.

use std::array::from_fn;

use newtonbox::boxes::{Cuboid, Density, Term, interaction, interaction_gradient};
use newtonbox::{Degree, Error, by_dimension, cancel, modes};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::broadcast::Broadcast;
use crate::convert::{Array, Input, Outcome, with_room_for, zeros};
use crate::interrupt::on_this_thread;
use crate::points::check_finite;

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
    gradient: bool,
) -> Result<Vec<f64>, Error> {
    let degree = Degree::new(y.into_iter().fold(0, usize::saturating_add))?;
    let mut coefficients = vec![0.0; modes::count::<DIM>(degree.get())];
    coefficients[modes::index(y)] = 1.0;
    let density = Density::new(source, degree, &coefficients)?;
    check_finite(points)?;
    let per_batch = points_per_batch(&source, coefficients.len());
    let width = if gradient { DIM } else { 1 };
    let mut results = zeros(width * points.len())?;
    let mut unwanted = zeros(points.len().min(per_batch))?;
    for (points, results) in points.chunks(per_batch).zip(results.chunks_mut(width * per_batch)) {
        cancel::check()?;
        if gradient {
            let values = &mut unwanted[..points.len()];
            density.potential_and_gradient(points, values, results.as_chunks_mut().0)?;
        } else {
            density.potential(points, results)?;
        }
    }
    Ok(results)
}

/// The `LEN` numbers of each integral in an array of `shape`.
fn one_by_one<const LEN: usize>(
    shape: &[usize],
    integral: impl Fn(usize) -> Result<[f64; LEN], Error>,
) -> Result<Vec<f64>, Error> {
    let count = shape.iter().copied().fold(1, usize::saturating_mul);
    let mut results = with_room_for(count)?;
    for index in 0..count {
        cancel::check()?;
        results.push(integral(index)?);
    }
    Ok(results.into_flattened())
}

fn potentials<const DIM: usize>(
    shape: &[usize],
    sources: &Monomials<'_>,
    points: &Broadcast<'_, f64>,
    gradient: bool,
) -> Result<Vec<f64>, Error> {
    if (sources.boxes.values.len(), sources.powers.values.len()) == (2 * DIM, DIM) {
        return batch(sources.get::<DIM>(0)?, points.values.as_chunks().0, gradient);
    }
    let arguments = |index| {
        let ((source, y), point) = (sources.get::<DIM>(index)?, points.starting_at(index));
        Ok((source, from_fn(|a| point[a]), [Term { y, ..Term::ONE }]))
    };
    if gradient {
        one_by_one(shape, |i| {
            arguments(i).and_then(|(source, x, terms)| source.gradient(x, &terms))
        })
    } else {
        one_by_one(shape, |i| {
            arguments(i).and_then(|(source, x, terms)| Ok([source.potential(x, &terms)?]))
        })
    }
}

fn interactions<const DIM: usize>(
    shape: &[usize],
    targets: &Monomials<'_>,
    sources: &Monomials<'_>,
    gradient: bool,
) -> Result<Vec<f64>, Error> {
    let arguments = |index| {
        let ((target, x), (source, y)) = (targets.get::<DIM>(index)?, sources.get(index)?);
        Ok((target, source, [Term { coefficient: 1.0, x, y }]))
    };
    if gradient {
        one_by_one(shape, |i| {
            arguments(i).and_then(|(a, b, terms)| interaction_gradient(&a, &b, &terms))
        })
    } else {
        one_by_one(shape, |i| {
            arguments(i).and_then(|(a, b, terms)| Ok([interaction(&a, &b, &terms)?]))
        })
    }
}

#[pyfunction]
pub fn box_potentials<'py>(
    dim: usize,
    shape: Vec<usize>,
    sources: Input<'py>,
    points: Input<'py>,
    powers: Input<'py, i64>,
    gradient: bool,
) -> Outcome<Array<'py>> {
    let (py, sources) = (points.py(), Monomials::new(&sources, &powers, &shape)?);
    let points = Broadcast::new(&points, 1, &shape)?;
    let results = on_this_thread(py, || {
        Outcome::Ok(
            by_dimension!(map dim => potentials::<DIM>(&shape, &sources, &points, gradient)?),
        )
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
    gradient: bool,
) -> Outcome<Array<'py>> {
    let (py, targets) = (boxes.0.py(), Monomials::new(&boxes.0, &powers.0, &shape)?);
    let sources = Monomials::new(&boxes.1, &powers.1, &shape)?;
    let results = on_this_thread(py, || {
        Outcome::Ok(
            by_dimension!(map dim => interactions::<DIM>(&shape, &targets, &sources, gradient)?),
        )
    })?;
    Ok(by_dimension!(results, results => results.into_pyarray(py)))
}
