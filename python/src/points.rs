//! The results of prisms, of a tree's cells and of an array at any points.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use newtonbox::points::{self, StationPlanBuilder};
use newtonbox::{ByDimension, Degree, Error, by_dimension};
use numpy::{IntoPyArray, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::convert::{Array, Input, Outcome, Wanted, flat, zeros};
use crate::interrupt::{on_threads, on_watched_threads};
use crate::lattice::LatticePlan;
use crate::tree::Tree;

/// The tolerance, and what is computed.
type Options = (f64, Wanted);

#[derive(FromPyObject)]
pub enum Bodies<'py> {
    /// Of the shape (prisms, dim, 2).
    Prisms(Input<'py>),
    /// With their degree.
    Cells(Bound<'py, Tree>, usize),
}

impl Bodies<'_> {
    fn get(&self) -> Outcome<ByDimension<points::Bodies<'_, 2>, points::Bodies<'_, 3>>> {
        Ok(match self {
            Self::Prisms(bounds) => {
                let (dim, pairs) = (bounds.shape()[1], flat(bounds)?.as_chunks().0);
                by_dimension!(map dim => points::Bodies::<DIM>::Prisms(pairs.as_chunks().0))
            }
            Self::Cells(tree, degree) => {
                by_dimension!(map &tree.get().0, tree => points::Bodies::Cells(tree, Degree::new(*degree)?))
            }
        })
    }
}

#[derive(FromPyObject)]
enum Planned<'py> {
    Array(Bound<'py, LatticePlan>),
    Bodies(Bodies<'py>),
}

fn builder<'a, const DIM: usize>(
    points: &'a [f64],
    (tolerance, wanted): &Options,
) -> Result<StationPlanBuilder<'a, DIM>, Error> {
    Ok(points::StationPlan::builder(points.as_chunks().0)
        .tolerance(*tolerance)
        .quantity(wanted.quantity.parse()?)
        .potential(wanted.potential)
        .gradient(wanted.gradient)
        .hessian(wanted.hessian)
        .parallel())
}

/// The numbers of each point in turn, and their approximation. `progress` runs on this thread.
#[pyfunction]
pub fn evaluate<'py>(
    bodies: Bodies<'py>,
    source: Input<'py>,
    points: Input<'py>,
    options: Options,
    threads: usize,
    progress: Option<Py<PyAny>>,
) -> Outcome<(Array<'py>, Option<f64>)> {
    let (py, bodies, source, points) = (points.py(), bodies.get()?, flat(&source)?, flat(&points)?);
    let untold = AtomicUsize::new(0);
    let count = |finished| _ = untold.fetch_add(finished, Relaxed);
    let tell = || match (&progress, untold.swap(0, Relaxed)) {
        (Some(progress), finished @ 1..) => {
            Python::try_attach(|py| progress.call1(py, (finished,)).map(drop)).unwrap_or(Ok(()))
        }
        _ => Ok(()),
    };
    let (result, report) = on_watched_threads(
        py,
        threads,
        &tell,
        || by_dimension!(bodies, bodies => builder(points, &options)?.progress(&count).evaluate(bodies, source)),
    )?;
    tell()?;
    Ok((result.into_pyarray(py), report.approximation))
}

#[pyclass(frozen)]
pub struct StationPlan(ByDimension<points::StationPlan<2>, points::StationPlan<3>>);

#[pymethods]
impl StationPlan {
    #[new]
    fn new(
        planned: Planned<'_>,
        points: Input<'_>,
        options: Options,
        threads: usize,
    ) -> Outcome<Self> {
        let (py, points) = (points.py(), flat(&points)?);
        let plan = match &planned {
            Planned::Array(array) => {
                let array = &array.get().0;
                on_threads(py, threads, || {
                    Ok(
                        by_dimension!(map array, array => array.stations(builder(points, &options)?)?),
                    )
                })
            }
            Planned::Bodies(bodies) => {
                let bodies = bodies.get()?;
                on_threads(py, threads, || {
                    Ok(
                        by_dimension!(map bodies, bodies => builder(points, &options)?.build(bodies)?),
                    )
                })
            }
        };
        plan.map(Self)
    }

    /// The plan or its adjoint as a matrix, times `input`. Then come the count of points or bodies
    /// with NaN, and the approximation.
    fn apply<'py>(
        &self,
        input: Input<'py>,
        adjoint: bool,
        threads: usize,
    ) -> Outcome<(Array<'py>, usize, Option<f64>)> {
        let (py, input) = (input.py(), flat(&input)?);
        let (output, report) = on_threads(py, threads, || {
            by_dimension!(&self.0, plan => {
                let mut output = zeros(if adjoint { plan.source_len() } else { plan.result_len() })?;
                let mut workspace = zeros(plan.workspace_len(rayon::current_num_threads()))?;
                let report = match adjoint {
                    true => plan.adjoint_parallel(input, &mut output, &mut workspace)?,
                    false => plan.apply_parallel(input, &mut output, &mut workspace)?,
                };
                Ok((output, report))
            })
        })?;
        Ok((output.into_pyarray(py), report.undefined, report.approximation))
    }
}
