//! The solver on a tree.

use std::any::Any;
use std::sync::Mutex;

use newtonbox::{Degree, Error, Operators};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::convert::{Array, Input, Outcome, flat, zeros};
use crate::dimension::Either;
use crate::interrupt::on_threads;
use crate::tree::Tree;

#[pyclass(frozen)]
pub struct Plan(Either<newtonbox::Plan<2>, newtonbox::Plan<3>>);

/// Operators share their matrices while they exist, but Python drops a plan when it is done with it.
pub fn keep_for_the_next_plan<const DIM: usize>(operators: &Operators<DIM>) {
    static LATEST: Mutex<Option<Box<dyn Any + Send>>> = Mutex::new(None);
    // Waiting could last for ever in a forked process.
    if let Ok(mut latest) = LATEST.try_lock() {
        *latest = Some(Box::new(operators.clone()));
    }
}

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
        Ok(Self(on_threads(py, threads, || match &tree.0 {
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
