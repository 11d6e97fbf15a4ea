//! The solver on a tree.

use newtonbox::{Degree, Error, Operators};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::convert::{Array, Input, Outcome, flat, zeros};
use crate::dimension::Either;
use crate::interrupt::{on_this_thread, on_threads};
use crate::tree::Tree;

#[pyclass(frozen)]
pub struct Plan(Either<newtonbox::Plan<2>, newtonbox::Plan<3>>);

fn build<const DIM: usize>(
    tree: &newtonbox::Tree<DIM>,
    degree: usize,
    tolerance: f64,
    typical: Option<&[f64]>,
) -> Result<newtonbox::Plan<DIM>, Error> {
    let operators = Operators::<DIM>::builder(Degree::new(degree)?).tolerance(tolerance).build()?;
    match typical {
        Some(typical) => newtonbox::Plan::for_source(&operators, tree, typical),
        None => newtonbox::Plan::new(&operators, tree),
    }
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
    ) -> Outcome<Self> {
        let typical = typical.as_ref().map(flat).transpose()?;
        Ok(Self(on_this_thread(py, || match &tree.0 {
            Either::Plane(tree) => build(tree, degree, tolerance, typical).map(Either::Plane),
            Either::Space(tree) => build(tree, degree, tolerance, typical).map(Either::Space),
        })?))
    }

    fn solve<'py>(&self, source: Input<'py>, threads: usize) -> Outcome<Array<'py>> {
        let (py, source) = (source.py(), flat(&source)?);
        let potential = on_threads(py, threads, || {
            either!(&self.0, plan => {
                let mut potential = zeros(plan.potential_len())?;
                let mut workspace = zeros(plan.workspace_len(rayon::current_num_threads()))?;
                plan.apply_parallel(source, &mut potential, &mut workspace).map(|()| potential)
            })
        })?;
        Ok(potential.into_pyarray(py))
    }
}
