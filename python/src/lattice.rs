//! Plain arrays on a lattice.

use newtonbox::lattice::{self, Data, Engine, Lattice};
use newtonbox::{ByDimension, Degree, by_dimension};
use numpy::{IntoPyArray, PyReadwriteArrayDyn};
use pyo3::prelude::*;

use crate::convert::{Array, Input, Outcome, boundaries, flat, vector};
use crate::interrupt::{on_this_thread, on_threads};

#[pyclass(frozen)]
pub struct LatticePlan(ByDimension<lattice::LatticePlan<2>, lattice::LatticePlan<3>>);

type Output<'py> = PyReadwriteArrayDyn<'py, f64>;
/// For u and for its gradient.
type Approximations = (Option<f64>, Option<f64>);

#[derive(FromPyObject)]
struct Options {
    samples: bool,
    degree: usize,
    tolerance: f64,
    gradient: bool,
    engine: String,
    solves: usize,
    boundary: Vec<String>,
}

fn build<const DIM: usize>(
    [origin, axes]: [&[f64]; 2],
    shape: &[usize],
    support: Option<&[f64]>,
    options: &Options,
) -> Outcome<lattice::LatticePlan<DIM>> {
    let axes = vector("axes", axes.as_chunks().0)?;
    let lattice = Lattice::new(vector("origin", origin)?, axes, vector("shape", shape)?)?;
    let data = if options.samples { Data::Samples } else { Data::Averages };
    let engine = match options.engine.as_str() {
        "fft" => Engine::Fft,
        "fmm" => Engine::Fmm,
        _ => Engine::Auto,
    };
    let mut builder = lattice::LatticePlan::builder(&lattice, data, Degree::new(options.degree)?)
        .tolerance(options.tolerance)
        .gradient(options.gradient)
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

    /// Returns the charge, the energy and the background first.
    fn apply(
        &self,
        values: Input<'_>,
        mut potential: Output<'_>,
        mut gradient: Output<'_>,
        mut workspace: Output<'_>,
        threads: usize,
    ) -> Outcome<(f64, f64, f64, Approximations)> {
        let (py, values) = (values.py(), flat(&values)?);
        let (potential, gradient) = (flat_mut(&mut potential)?, flat_mut(&mut gradient)?);
        let workspace = flat_mut(&mut workspace)?;
        let found = on_threads(
            py,
            threads,
            || by_dimension!(&self.0, plan => plan.apply_parallel(values, potential, gradient, workspace)),
        )?;
        Ok((
            found.charge,
            found.energy,
            found.background,
            (found.approximation, found.gradient_approximation),
        ))
    }

    fn potential_at<'py>(
        &self,
        values: Input<'py>,
        points: Input<'py>,
        threads: usize,
    ) -> Outcome<((Array<'py>, Array<'py>), Approximations)> {
        let (py, values, points) = (values.py(), flat(&values)?, flat(&points)?);
        let found = on_threads(
            py,
            threads,
            || by_dimension!(&self.0, plan => plan.potential_at_parallel(values, points.as_chunks().0, &|_| {})),
        )?;
        let fields = (found.potential.into_pyarray(py), found.gradient.into_pyarray(py));
        Ok((fields, (found.approximation, found.gradient_approximation)))
    }
}
