//! Particles on trees and arrays.

use newtonbox::lattice::Data;
use newtonbox::particles::{self, ParticlePlanBuilder, Shape};
use newtonbox::{ByDimension, by_dimension};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::convert::{Array, Input, Outcome, Wanted, boundaries, flat, flat_all, vector, zeros};
use crate::interrupt::{on_this_thread, on_threads};
use crate::lattice::geometry;
use crate::tree::Tree;

#[pyclass(frozen)]
pub struct ParticlePlan(ByDimension<particles::ParticlePlan<2>, particles::ParticlePlan<3>>);

fn builder<const DIM: usize>(wanted: &Wanted) -> Outcome<ParticlePlanBuilder<DIM>> {
    let builder = particles::ParticlePlan::builder().quantity(wanted.quantity.parse()?);
    Ok(builder.potential(wanted.potential).gradient(wanted.gradient).hessian(wanted.hessian))
}

#[pymethods]
impl ParticlePlan {
    /// The cells that particles reach.
    #[staticmethod]
    fn cover(
        positions: Input<'_>,
        order: usize,
        width: f64,
        spacing: f64,
        names: Vec<String>,
        corners: [Vec<f64>; 2],
    ) -> Outcome<Tree> {
        let (py, positions, shape) =
            (positions.py(), flat(&positions)?, Shape::spline(order, width)?);
        Ok(Tree(by_dimension!(map names.len() => {
            let (low, high) = (vector("low", &corners[0])?, vector("high", &corners[1])?);
            let (positions, sides) = (positions.as_chunks().0, boundaries::<DIM>(&names)?);
            on_this_thread(py, || shape.tree_in(positions, spacing, sides, low, high))?
        })))
    }

    #[staticmethod]
    fn on_tree(
        tree: &Tree,
        degree: usize,
        order: usize,
        width: f64,
        wanted: Wanted,
    ) -> Outcome<Self> {
        let shape = Shape::spline(order, width)?;
        Ok(Self(
            by_dimension!(map &tree.0, tree => builder(&wanted)?.on_tree(tree, degree, shape)?),
        ))
    }

    #[staticmethod]
    fn on_array(
        origin: Input<'_>,
        axes: Input<'_>,
        shape: Vec<usize>,
        samples: bool,
        names: Vec<String>,
        order: usize,
        wanted: Wanted,
    ) -> Outcome<Self> {
        let data = if samples { Data::Samples } else { Data::Averages };
        Ok(Self(by_dimension!(map shape.len() => {
            let lattice = geometry::<DIM>([flat(&origin)?, flat(&axes)?], &shape)?;
            builder(&wanted)?.on_array(&lattice, data, boundaries(&names)?, order)?
        })))
    }

    fn spread<'py>(
        &self,
        positions: Input<'py>,
        weights: Input<'py>,
        threads: usize,
    ) -> Outcome<Array<'py>> {
        let (py, positions, weights) = (positions.py(), flat(&positions)?, flat(&weights)?);
        let source = on_threads(py, threads, || {
            by_dimension!(&self.0, plan => {
                let mut source = zeros(plan.source_len())?;
                plan.spread_parallel(positions.as_chunks().0, weights, &mut source).map(|()| source)
            })
        })?;
        Ok(source.into_pyarray(py))
    }

    fn read<'py>(
        &self,
        positions: Input<'py>,
        results: Vec<Input<'py>>,
        threads: usize,
    ) -> Outcome<Array<'py>> {
        let (py, positions, results) = (positions.py(), flat(&positions)?, flat_all(&results)?);
        let values = on_threads(py, threads, || {
            by_dimension!(&self.0, plan => {
                let mut values = zeros(positions.len() / DIM * plan.stride())?;
                plan.read_parallel(positions.as_chunks().0, &results, &mut values).map(|()| values)
            })
        })?;
        Ok(values.into_pyarray(py))
    }
}
