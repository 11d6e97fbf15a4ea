//! The solver on a tree.

use newtonbox::{ByDimension, Degree, Error, Operators, Quantity, by_dimension};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::convert::{Array, Input, Outcome, Wanted, flat, flat_all, zeros};
use crate::interrupt::on_threads;
use crate::operators::keep_for_the_next_plan;
use crate::tree::Tree;

#[pyclass(frozen)]
pub struct Plan(ByDimension<newtonbox::Plan<2>, newtonbox::Plan<3>>);

fn build<const DIM: usize>(
    tree: &newtonbox::Tree<DIM>,
    (degree, tolerance): (usize, f64),
    wanted: &Wanted,
    typical: Option<&[f64]>,
) -> Result<newtonbox::Plan<DIM>, Error> {
    let operators = Operators::<DIM>::builder(Degree::new(degree)?)
        .tolerance(tolerance)
        .quantity(wanted.quantity.parse()?)
        .potential(wanted.potential)
        .gradient(wanted.gradient)
        .hessian(wanted.hessian)
        .build()?;
    let plan = match typical {
        Some(typical) => newtonbox::Plan::for_source(&operators.parallel(), tree, typical),
        None => newtonbox::Plan::new(&operators.parallel(), tree),
    }?;
    keep_for_the_next_plan(&operators);
    Ok(plan)
}

#[pymethods]
impl Plan {
    #[new]
    fn new(
        py: Python<'_>,
        tree: &Tree,
        degree: usize,
        tolerance: f64,
        wanted: Wanted,
        typical: Option<Input<'_>>,
        threads: usize,
    ) -> Outcome<Self> {
        let (typical, accuracy) = (typical.as_ref().map(flat).transpose()?, (degree, tolerance));
        let plan =
            || Ok(by_dimension!(map &tree.0, tree => build(tree, accuracy, &wanted, typical)?));
        Ok(Self(on_threads(py, threads, plan)?))
    }

    /// An array for each of `count` densities, or for each component of a vector field. Then come
    /// that field's energy and approximation.
    fn solve<'py>(
        &self,
        py: Python<'py>,
        sources: Vec<Input<'py>>,
        count: usize,
        threads: usize,
    ) -> Outcome<(Vec<Array<'py>>, Option<f64>, Option<f64>)> {
        let sources = flat_all(&sources)?;
        let (results, report) = on_threads(py, threads, || {
            by_dimension!(&self.0, plan => {
                let (count, len) = match plan.operators().quantity() {
                    Quantity::Density => (count, plan.potential_len()),
                    _ => (DIM, plan.potential_len() / DIM),
                };
                let mut results = (0..count).map(|_| zeros(len)).collect::<Result<Vec<_>, _>>()?;
                let mut slices: Vec<_> = results.iter_mut().map(Vec::as_mut_slice).collect();
                let mut workspace = zeros(plan.workspace_len(rayon::current_num_threads()))?;
                let report = plan.apply_many_parallel(&sources, &mut slices, &mut workspace)?;
                Ok((results, report))
            })
        })?;
        let results = results.into_iter().map(|result| result.into_pyarray(py)).collect();
        Ok((results, report.energy, report.approximation))
    }
}
