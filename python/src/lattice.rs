//! Plain arrays on a lattice.

use newtonbox::Degree;
use newtonbox::lattice::{self, Data, Lattice};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::convert::{Array, Input, Outcome, flat, tabulate, vector};
use crate::dimension::Either;
use crate::interrupt::{on_this_thread, on_threads};
use crate::points::{self, Values};

#[pyclass(frozen)]
pub struct LatticePlan {
    plan: Either<lattice::LatticePlan<2>, lattice::LatticePlan<3>>,
    tolerance: f64,
}

/// The potential, the gradient, the charge, the energy and the approximation.
type Solution<'py> = (Array<'py>, Option<Array<'py>>, f64, f64, Option<f64>);

#[derive(FromPyObject)]
struct Options {
    samples: bool,
    degree: usize,
    tolerance: f64,
    gradient: bool,
}

fn build<const DIM: usize>(
    origin: &[f64],
    axes: &[f64],
    shape: &[usize],
    options: &Options,
) -> Outcome<lattice::LatticePlan<DIM>> {
    let axes = vector("axes", axes.as_chunks().0)?;
    let lattice = Lattice::new(vector("origin", origin)?, axes, vector("shape", shape)?)?;
    let data = if options.samples { Data::Samples } else { Data::Averages };
    let builder = lattice::LatticePlan::builder(&lattice, data, Degree::new(options.degree)?);
    Ok(builder.tolerance(options.tolerance).gradient(options.gradient).build()?)
}

#[pymethods]
impl LatticePlan {
    #[new]
    fn new(
        py: Python<'_>,
        origin: Input<'_>,
        axes: Input<'_>,
        shape: Vec<usize>,
        options: Options,
    ) -> Outcome<Self> {
        let (origin, axes) = (flat(&origin)?, flat(&axes)?);
        let plan =
            on_this_thread(py, || create!(shape.len(), build(origin, axes, &shape, &options)))?;
        Ok(Self { plan, tolerance: options.tolerance })
    }

    fn solve<'py>(&self, values: Input<'py>, threads: usize) -> Outcome<Solution<'py>> {
        let (py, values) = (values.py(), flat(&values)?);
        let found =
            on_threads(py, threads, || either!(&self.plan, plan => plan.solve_parallel(values)))?;
        let gradient = found.gradient.map(|gradient| gradient.into_pyarray(py));
        Ok((
            found.potential.into_pyarray(py),
            gradient,
            found.charge,
            found.energy,
            found.approximation,
        ))
    }

    fn potential_at<'py>(
        &self,
        values: Input<'py>,
        points: Input<'py>,
        threads: usize,
    ) -> Outcome<Values<'py>> {
        let (py, values, points) = (values.py(), flat(&values)?, flat(&points)?);
        let (potential, gradient) = on_threads(py, threads, || {
            either!(&self.plan, plan => {
                let points = points.as_chunks().0;
                let points = tabulate(points.len(), |i| plan.point_to_tree(points[i]))?;
                let source = plan.source(values)?;
                let (potential, mut gradient) =
                    points::evaluate(plan.tree(), plan.degree(), self.tolerance, &source, &points)?;
                gradient.as_chunks_mut().0.iter_mut().for_each(|g| *g = plan.vector_from_tree(*g));
                Ok((potential, gradient))
            })
        })?;
        Ok((potential.into_pyarray(py), gradient.into_pyarray(py)))
    }
}
