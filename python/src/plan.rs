//! The solver on a tree.

use newtonbox::{ByDimension, Degree, Error, Operators, by_dimension};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::convert::{Array, Input, Outcome, flat, zeros};
use crate::interrupt::on_threads;
use crate::operators::keep_for_the_next_plan;
use crate::tree::Tree;

#[pyclass(frozen)]
pub struct Plan(ByDimension<newtonbox::Plan<2>, newtonbox::Plan<3>>);

fn build<const DIM: usize>(
    tree: &newtonbox::Tree<DIM>,
    degree: usize,
    tolerance: f64,
    typical: Option<&[f64]>,
) -> Result<newtonbox::Plan<DIM>, Error> {
    let operators = Operators::<DIM>::builder(Degree::new(degree)?).tolerance(tolerance).build()?;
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
        typical: Option<Input<'_>>,
        threads: usize,
    ) -> Outcome<Self> {
        let typical = typical.as_ref().map(flat).transpose()?;
        let plan =
            || Ok(by_dimension!(map &tree.0, tree => build(tree, degree, tolerance, typical)?));
        Ok(Self(on_threads(py, threads, plan)?))
    }

    fn solve<'py>(&self, source: Input<'py>, threads: usize) -> Outcome<Array<'py>> {
        let (py, source) = (source.py(), flat(&source)?);
        let potential = on_threads(py, threads, || {
            by_dimension!(&self.0, plan => {
                let mut potential = zeros(plan.potential_len())?;
                let mut workspace = zeros(plan.workspace_len(rayon::current_num_threads()))?;
                plan.apply_parallel(source, &mut potential, &mut workspace).map(|()| potential)
            })
        })?;
        Ok(potential.into_pyarray(py))
    }
}
