//! The integrals in `f64`, from the runtime crate.

use std::array;

use anyhow::Result;
use newtonbox::Error;
use newtonbox::boxes::{Cuboid, Term, interaction, interaction_gradient, interaction_hessian};
use newtonbox_codegen::{Polynomial, Rational};

use super::geometry::{Geometry, Target};
use super::scanner::to_f64;

/// The derivatives of one order, each in the fewest digits that identify its `f64`.
pub fn integrate(
    geometry: &Geometry,
    polynomial: &Polynomial,
    order: usize,
) -> Result<Vec<String>> {
    let numbers = match geometry.source.len() {
        2 => numbers::<2>(geometry, polynomial, order),
        _ => numbers::<3>(geometry, polynomial, order),
    };
    Ok(numbers?.into_iter().map(|x| if x == 0.0 { "0".into() } else { format!("{x:?}") }).collect())
}

fn numbers<const DIM: usize>(
    geometry: &Geometry,
    polynomial: &Polynomial,
    order: usize,
) -> Result<Vec<f64>, Error> {
    let source = cuboid::<DIM>(&geometry.source)?;
    let terms = &terms(polynomial);
    let round = |point: &[Rational]| array::from_fn(|axis| to_f64(&point[axis]));
    Ok(match (&geometry.target, order) {
        (Target::Point(point), 0) => vec![source.potential(round(point), terms)?],
        (Target::Point(point), 1) => source.gradient(round(point), terms)?.into(),
        (Target::Box(target), 0) => vec![interaction(&cuboid(target)?, &source, terms)?],
        (Target::Box(target), 1) => interaction_gradient(&cuboid(target)?, &source, terms)?.into(),
        (Target::Point(point), _) => upper(source.hessian(round(point), terms)?),
        (Target::Box(target), _) => upper(interaction_hessian(&cuboid(target)?, &source, terms)?),
    })
}

/// The rows of a symmetric matrix, each from its diagonal on.
fn upper<const DIM: usize>(matrix: [[f64; DIM]; DIM]) -> Vec<f64> {
    matrix.iter().enumerate().flat_map(|(axis, row)| &row[axis..]).copied().collect()
}

fn cuboid<const DIM: usize>(bounds: &[[Rational; 2]]) -> Result<Cuboid<DIM>, Error> {
    let [low, high] = [0, 1].map(|end| array::from_fn(|axis| to_f64(&bounds[axis][end])));
    Cuboid::new(low, high)
}

fn terms<const DIM: usize>(polynomial: &Polynomial) -> Vec<Term<DIM>> {
    let term = |(exponents, coefficient): ([u32; 6], &Rational)| {
        let [x, y] = [0, 3].map(|first| array::from_fn(|axis| exponents[first + axis] as usize));
        Term { coefficient: to_f64(coefficient), x, y }
    };
    polynomial.monomials().map(term).collect()
}
