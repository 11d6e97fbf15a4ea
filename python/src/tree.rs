//! Trees, and the piecewise polynomials on them.

use std::sync::OnceLock;

use newtonbox::{
    Batched, ByDimension, Cell, Degree, Error, Field, Refinement, by_dimension, cancel,
};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::convert::{
    Array, Input, Outcome, boundaries, check_finite, flat, tabulate, vector, with_room_for, zeros,
};
use crate::interrupt::{on_this_thread, on_threads};
use crate::operators::keep_for_the_next_plan;

#[pyclass(frozen)]
pub struct Tree(pub ByDimension<newtonbox::Tree<2>, newtonbox::Tree<3>>);

#[derive(FromPyObject)]
struct Options {
    degree: usize,
    tolerance: f64,
    min_depth: Option<u8>,
    max_depth: Option<u8>,
    max_cells: Option<usize>,
    threads: usize,
    boundary: Vec<String>,
}

/// A source's coefficients, whether they meet the tolerance, and the estimated error.
type Fit = (Vec<f64>, bool, f64);

type Function<'a, const DIM: usize> = Batched<&'a (dyn Fn(&[[f64; DIM]], &mut [f64]) + Sync)>;

/// Runs `work` with a closure that takes the GIL to call `f` on flat points: on this thread if
/// `threads` is 1, else in a pool. An exception reaches `work` as NaN, which stops it, and is then raised.
fn with_source<const DIM: usize, T: Send>(
    f: &Bound<'_, PyAny>,
    threads: usize,
    work: impl FnOnce(Function<'_, DIM>) -> Result<T, Error> + Send,
) -> Outcome<T> {
    let (py, f) = (f.py(), f.as_unbound());
    let call = |points: &[[f64; DIM]], values: &mut [f64]| {
        Python::attach(|py| {
            let result = f.bind(py).call1((PyArray1::from_slice(py, points.as_flattened()),))?;
            let result: Input<'_> = result.extract()?;
            let result = flat(&result)?;
            let (expected, found) = (values.len(), result.len());
            if expected != found {
                return Err(Error::Length { what: "the function's result", expected, found }.into());
            }
            values.copy_from_slice(result);
            Outcome::Ok(())
        })
    };
    let raised = OnceLock::new();
    let source = |points: &[[f64; DIM]], values: &mut [f64]| {
        if raised.get().is_some() || call(points, values).map_err(|e| raised.set(e)).is_err() {
            values.fill(f64::NAN);
        }
    };
    let work = || work(Batched(&source));
    let result =
        if threads == 1 { on_this_thread(py, work) } else { on_threads(py, threads, work) };
    raised.into_inner().map_or(result, Err)
}

fn dense<const DIM: usize>(
    origin: &[f64],
    spacing: f64,
    shape: &[usize],
) -> Outcome<newtonbox::Tree<DIM>> {
    Ok(newtonbox::Tree::dense(vector("origin", origin)?, spacing, vector("shape", shape)?)?)
}

fn from_leaves<const DIM: usize>(
    origin: &[f64],
    spacing: f64,
    levels: &[i64],
    indices: &[i64],
) -> Outcome<newtonbox::Tree<DIM>> {
    // The tree refuses the level that stands in for one out of range.
    let level = |i: usize| u8::try_from(levels[i]).unwrap_or(u8::MAX);
    let indices = indices.as_chunks().0;
    let leaves = tabulate(indices.len(), |i| Cell { level: level(i), index: indices[i] })?;
    Ok(newtonbox::Tree::from_leaves(vector("origin", origin)?, spacing, &leaves)?)
}

fn refine<const DIM: usize>(
    f: &Bound<'_, PyAny>,
    low: &[f64],
    side: f64,
    hints: &[f64],
    options: &Options,
    fit: &mut Fit,
) -> Outcome<newtonbox::Tree<DIM>> {
    let mut refinement = Refinement::new(vector("low", low)?, side, Degree::new(options.degree)?)
        .tolerance(options.tolerance)
        .boundaries(boundaries(&options.boundary)?)
        .hints(hints.as_chunks::<DIM>().0);
    if let Some(depth) = options.min_depth {
        refinement = refinement.min_depth(depth);
    }
    if let Some(depth) = options.max_depth {
        refinement = refinement.max_depth(depth);
    }
    if let Some(cells) = options.max_cells {
        refinement = refinement.max_cells(cells);
    }
    let refined = with_source::<DIM, _>(f, options.threads, |f| match options.threads {
        1 => refinement.build(f),
        _ => refinement.build_parallel(f),
    })?;
    keep_for_the_next_plan(refined.plan.operators());
    *fit = (refined.source, refined.tolerance_met, refined.estimated_error);
    Ok(refined.tree)
}

fn bounds<const DIM: usize>(tree: &newtonbox::Tree<DIM>) -> Result<(Vec<f64>, Vec<f64>), Error> {
    let (mut lows, mut cells) = (with_room_for(DIM * tree.len())?, tree.cells());
    let sides = tabulate(tree.len(), |_| {
        let (low, side) = tree.bounds(cells.next().expect("there are `len` cells"));
        lows.extend(low);
        side
    })?;
    Ok((lows, sides))
}

fn evaluate<const DIM: usize>(
    field: Field<'_, DIM>,
    points: &[[f64; DIM]],
    gradient: bool,
) -> Result<Vec<f64>, Error> {
    const POINTS_PER_BATCH: usize = 4096;
    check_finite(points)?;
    let width = if gradient { DIM } else { 1 };
    let mut results = zeros(width * points.len())?;
    let batches = points.chunks(POINTS_PER_BATCH).zip(results.chunks_mut(width * POINTS_PER_BATCH));
    for (batch, (points, results)) in batches.enumerate() {
        cancel::check()?;
        let outcome = match gradient {
            true => field.evaluate_gradient(points, results.as_chunks_mut().0),
            false => field.evaluate(points, results),
        };
        if let Err(Error::OutsideCells { point }) = outcome {
            return Err(Error::OutsideCells { point: batch * POINTS_PER_BATCH + point });
        }
        outcome?;
    }
    Ok(results)
}

#[pymethods]
impl Tree {
    #[staticmethod]
    fn dense(origin: Input<'_>, spacing: f64, shape: Vec<usize>) -> Outcome<Self> {
        let (py, origin) = (origin.py(), flat(&origin)?);
        on_this_thread(py, || {
            Outcome::Ok(Self(
                by_dimension!(map shape.len() => dense::<DIM>(origin, spacing, &shape)?),
            ))
        })
    }

    #[staticmethod]
    fn from_leaves(
        origin: Input<'_>,
        spacing: f64,
        levels: Input<'_, i64>,
        indices: Input<'_, i64>,
    ) -> Outcome<Self> {
        let (py, origin, levels, indices) =
            (origin.py(), flat(&origin)?, flat(&levels)?, flat(&indices)?);
        on_this_thread(py, || {
            Outcome::Ok(Self(
                by_dimension!(map origin.len() => from_leaves::<DIM>(origin, spacing, levels, indices)?),
            ))
        })
    }

    #[staticmethod]
    fn refine<'py>(
        f: Bound<'py, PyAny>,
        low: Input<'py>,
        side: f64,
        hints: Input<'py>,
        options: Options,
    ) -> Outcome<(Self, Array<'py>, bool, f64)> {
        let (py, low, hints, mut fit) = (low.py(), flat(&low)?, flat(&hints)?, Fit::default());
        let tree = by_dimension!(map low.len() => refine::<DIM>(&f, low, side, hints, &options, &mut fit)?);
        Ok((Self(tree), fit.0.into_pyarray(py), fit.1, fit.2))
    }

    fn with_boundaries(
        &self,
        names: Vec<String>,
        low: Input<'_>,
        high: Input<'_>,
    ) -> Outcome<Self> {
        let (py, low, high) = (low.py(), flat(&low)?, flat(&high)?);
        on_this_thread(py, || {
            Outcome::Ok(Self(by_dimension!(map &self.0, tree => {
                tree.with_boundaries(boundaries(&names)?, vector("low", low)?, vector("high", high)?)?
            })))
        })
    }

    fn boundaries(&self) -> Vec<String> {
        by_dimension!(&self.0, tree => tree.boundaries().map(|boundary| boundary.to_string()).into())
    }

    fn background(&self, charge: f64) -> f64 {
        by_dimension!(&self.0, tree => tree.background(charge))
    }

    fn __len__(&self) -> usize {
        by_dimension!(&self.0, tree => tree.len())
    }

    fn dimension(&self) -> usize {
        by_dimension!(&self.0, tree => tree.origin().len())
    }

    /// Each cell's low corner, and its side.
    fn bounds<'py>(&self, py: Python<'py>) -> Outcome<(Array<'py>, Array<'py>)> {
        let (lows, sides) = on_this_thread(py, || by_dimension!(&self.0, tree => bounds(tree)))?;
        Ok((lows.into_pyarray(py), sides.into_pyarray(py)))
    }

    fn project<'py>(
        &self,
        f: Bound<'py, PyAny>,
        degree: usize,
        threads: usize,
    ) -> Outcome<Array<'py>> {
        let projection = by_dimension!(&self.0, tree => with_source::<DIM, _>(&f, threads, |f| match threads {
            1 => tree.project(degree, f),
            _ => tree.project_parallel(degree, f),
        }));
        Ok(projection?.into_pyarray(f.py()))
    }

    /// The polynomials at the points: their values, or else their gradients.
    fn evaluate<'py>(
        &self,
        degree: usize,
        coefficients: Input<'py>,
        points: Input<'py>,
        gradient: bool,
    ) -> Outcome<Array<'py>> {
        let (py, coefficients, points) = (points.py(), flat(&coefficients)?, flat(&points)?);
        let results = on_this_thread(py, || {
            by_dimension!(&self.0, tree => {
                evaluate(Field::new(tree, degree, coefficients)?, points.as_chunks().0, gradient)
            })
        })?;
        Ok(results.into_pyarray(py))
    }
}
