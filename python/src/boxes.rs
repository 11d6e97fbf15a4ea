//! Box integrals with the bare kernels, for arrays that are already broadcast.

use newtonbox::boxes::{Cuboid, Density, Term, interaction, interaction_gradient};
use newtonbox::{Degree, Error, modes};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::convert::{Array, Input, Outcome, flat, zeros};

fn cuboids<const DIM: usize>(bounds: &[f64]) -> impl Iterator<Item = Result<Cuboid<DIM>, Error>> {
    let boxes = bounds.as_chunks::<2>().0.as_chunks::<DIM>().0.iter();
    boxes.map(|bounds| Cuboid::new(bounds.map(|[low, _]| low), bounds.map(|[_, high]| high)))
}

/// Negative powers become too high for any degree, and so are refused.
fn exponents<const DIM: usize>(powers: &[i64]) -> impl Iterator<Item = [usize; DIM]> {
    powers
        .as_chunks()
        .0
        .iter()
        .map(|powers| powers.map(|p| usize::try_from(p).unwrap_or(usize::MAX)))
}

/// One box and monomial at many points, with SIMD.
fn batch<const DIM: usize>(
    source: Cuboid<DIM>,
    y: [usize; DIM],
    points: &[[f64; DIM]],
    gradient: bool,
) -> Result<Vec<f64>, Error> {
    let degree = Degree::new(y.into_iter().fold(0, usize::saturating_add))?;
    let mut coefficients = vec![0.0; modes::count::<DIM>(degree.get())];
    coefficients[modes::index(y)] = 1.0;
    let (density, mut values) =
        (Density::new(source, degree, &coefficients)?, zeros(points.len())?);
    if !gradient {
        return density.potential(points, &mut values).map(|()| values);
    }
    let mut gradients = zeros(DIM * points.len())?;
    density.potential_and_gradient(points, &mut values, gradients.as_chunks_mut().0)?;
    Ok(gradients)
}

fn potentials<const DIM: usize>(
    sources: &[f64],
    points: &[f64],
    powers: &[i64],
    gradient: bool,
) -> Result<Vec<f64>, Error> {
    let (points, mut results) = (points.as_chunks::<DIM>().0, Vec::new());
    let mut densities = cuboids::<DIM>(sources).zip(exponents(powers));
    if sources.len() == 2 * DIM
        && let Some((source, y)) = densities.next()
    {
        return batch(source?, y, points, gradient);
    }
    for ((source, y), &point) in densities.zip(points) {
        let terms = [Term { y, ..Term::ONE }];
        if gradient {
            results.extend(source?.gradient(point, &terms)?);
        } else {
            results.push(source?.potential(point, &terms)?);
        }
    }
    Ok(results)
}

fn interactions<const DIM: usize>(
    [targets, sources]: [&[f64]; 2],
    [x, y]: [&[i64]; 2],
    gradient: bool,
) -> Result<Vec<f64>, Error> {
    let mut results = Vec::new();
    let terms = exponents(x).zip(exponents(y)).map(|(x, y)| [Term { coefficient: 1.0, x, y }]);
    for ((target, source), terms) in cuboids::<DIM>(targets).zip(cuboids(sources)).zip(terms) {
        if gradient {
            results.extend(interaction_gradient(&target?, &source?, &terms)?);
        } else {
            results.push(interaction(&target?, &source?, &terms)?);
        }
    }
    Ok(results)
}

/// `sources` and `powers` hold one entry for each point, or one for all.
#[pyfunction]
pub fn box_potentials<'py>(
    dim: usize,
    sources: Input<'py>,
    points: Input<'py>,
    powers: Input<'py, i64>,
    gradient: bool,
) -> Outcome<Array<'py>> {
    let (py, sources, points, powers) =
        (points.py(), flat(&sources)?, flat(&points)?, flat(&powers)?);
    let results: Outcome<_> =
        py.detach(|| Ok(create!(dim, potentials(sources, points, powers, gradient))?));
    Ok(either!(results?, results => results.into_pyarray(py)))
}

/// Each pair of arguments holds the targets' entries, then the sources'.
#[pyfunction]
pub fn box_interactions<'py>(
    dim: usize,
    boxes: (Input<'py>, Input<'py>),
    powers: (Input<'py, i64>, Input<'py, i64>),
    gradient: bool,
) -> Outcome<Array<'py>> {
    let py = boxes.0.py();
    let (boxes, powers) =
        ([flat(&boxes.0)?, flat(&boxes.1)?], [flat(&powers.0)?, flat(&powers.1)?]);
    let results: Outcome<_> =
        py.detach(|| Ok(create!(dim, interactions(boxes, powers, gradient))?));
    Ok(either!(results?, results => results.into_pyarray(py)))
}
