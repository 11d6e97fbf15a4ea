//! Plain arrays on a lattice.

use newtonbox::lattice::{self, Data, Engine, Lattice, Report};
use newtonbox::{ByDimension, Degree, by_dimension};
use numpy::{IntoPyArray, PyReadwriteArrayDyn};
use pyo3::prelude::*;

use crate::convert::{Array, Input, Outcome, Wanted, boundaries, flat, flat_all, vector};
use crate::interrupt::{on_this_thread, on_threads};

#[pyclass(frozen)]
pub struct LatticePlan(pub ByDimension<lattice::LatticePlan<2>, lattice::LatticePlan<3>>);

type Output<'py> = PyReadwriteArrayDyn<'py, f64>;
/// For u or a vector field, for the gradient and for the Hessian.
type Approximations = [Option<f64>; 3];
/// The integral and the background of each component, the energy, and the approximations.
type Totals = ([f64; 3], [f64; 3], f64, Approximations);

#[derive(FromPyObject)]
struct Options {
    samples: bool,
    degree: usize,
    tolerance: f64,
    wanted: Wanted,
    engine: String,
    solves: usize,
    boundary: Vec<String>,
}

pub fn geometry<const DIM: usize>(
    [origin, axes]: [&[f64]; 2],
    shape: &[usize],
) -> Outcome<Lattice<DIM>> {
    let axes = vector("axes", axes.as_chunks().0)?;
    Ok(Lattice::new(vector("origin", origin)?, axes, vector("shape", shape)?)?)
}

fn build<const DIM: usize>(
    origin_and_axes: [&[f64]; 2],
    shape: &[usize],
    support: Option<&[f64]>,
    options: &Options,
) -> Outcome<lattice::LatticePlan<DIM>> {
    let lattice = geometry(origin_and_axes, shape)?;
    let data = if options.samples { Data::Samples } else { Data::Averages };
    let engine = match options.engine.as_str() {
        "fft" => Engine::Fft,
        "fmm" => Engine::Fmm,
        _ => Engine::Auto,
    };
    let mut builder = lattice::LatticePlan::builder(&lattice, data, Degree::new(options.degree)?)
        .tolerance(options.tolerance)
        .quantity(options.wanted.quantity.parse()?)
        .potential(options.wanted.potential)
        .gradient(options.wanted.gradient)
        .hessian(options.wanted.hessian)
        .engine(engine)
        .boundaries(boundaries(&options.boundary)?)
        .solves(options.solves);
    if let Some(mask) = support {
        builder = builder.support(mask)?;
    }
    Ok(builder.build()?)
}

fn flat_mut<'a>(array: &'a mut Output<'_>) -> Outcome<&'a mut [f64]> {
    Ok(array.as_slice_mut().map_err(PyErr::from)?)
}

#[pymethods]
impl LatticePlan {
    #[new]
    fn new(
        origin: Input<'_>,
        axes: Input<'_>,
        shape: Vec<usize>,
        support: Option<Input<'_>>,
        options: Options,
    ) -> Outcome<Self> {
        let (geometry, support) =
            ([flat(&origin)?, flat(&axes)?], support.as_ref().map(flat).transpose()?);
        let build = || {
            Outcome::Ok(
                by_dimension!(map shape.len() => build::<DIM>(geometry, &shape, support, &options)?),
            )
        };
        Ok(Self(on_this_thread(origin.py(), build)?))
    }

    fn is_multipole(&self) -> bool {
        by_dimension!(&self.0, plan => plan.engine()) == Engine::Fmm
    }

    fn workspace_len(&self, threads: usize) -> usize {
        by_dimension!(&self.0, plan => plan.workspace_len(threads))
    }

    /// Solves for `count` densities or vectors.
    fn apply(
        &self,
        sources: Vec<Input<'_>>,
        mut results: Vec<Output<'_>>,
        count: usize,
        mut workspace: Output<'_>,
        threads: usize,
    ) -> Outcome<Vec<Totals>> {
        let (py, sources, workspace) =
            (workspace.py(), flat_all(&sources)?, flat_mut(&mut workspace)?);
        let mut results = results.iter_mut().map(flat_mut).collect::<Outcome<Vec<_>>>()?;
        let mut reports = vec![Report::default(); count];
        on_threads(
            py,
            threads,
            || by_dimension!(&self.0, plan => plan.apply_many_parallel(&sources, &mut results, &mut reports, workspace)),
        )?;
        let totals = |r: Report| {
            let estimates = [r.approximation, r.gradient_approximation, r.hessian_approximation];
            (r.totals, r.backgrounds, r.energy, estimates)
        };
        Ok(reports.into_iter().map(totals).collect())
    }

    /// u, its gradient, its Hessian and a vector field, or empty arrays for those that the plan lacks.
    fn potential_at<'py>(
        &self,
        values: Input<'py>,
        points: Input<'py>,
        hessian: bool,
        threads: usize,
    ) -> Outcome<([Array<'py>; 4], Approximations)> {
        let (py, values, points) = (values.py(), flat(&values)?, flat(&points)?);
        let found = on_threads(py, threads, || {
            by_dimension!(&self.0, plan => match hessian {
                true => plan.derivatives_at_parallel(values, points.as_chunks().0, &|_| {}),
                false => plan.potential_at_parallel(values, points.as_chunks().0, &|_| {}),
            })
        })?;
        let estimates =
            [found.approximation, found.gradient_approximation, found.hessian_approximation];
        let results = [found.potential, found.gradient, found.hessian, found.field];
        Ok((results.map(|result| result.into_pyarray(py)), estimates))
    }
}
