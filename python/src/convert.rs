//! Arrays and errors, between Python and the library.

use newtonbox::{Boundary, Error, cancel};
use numpy::{PyArray1, PyReadonlyArrayDyn};
use pyo3::exceptions::{PyMemoryError, PyOverflowError, PyValueError};
use pyo3::prelude::*;

pub type Input<'py, T = f64> = PyReadonlyArrayDyn<'py, T>;
pub type Array<'py, T = f64> = Bound<'py, PyArray1<T>>;
pub type Outcome<T> = Result<T, Failure>;

pyo3::create_exception!(
    newtonbox,
    TooRoughError,
    PyValueError,
    "The source is much rougher than the typical one that the plan was made for."
);

/// What a plan's source is, and what is computed from a density.
#[derive(FromPyObject)]
pub struct Wanted {
    pub quantity: String,
    pub potential: bool,
    pub gradient: bool,
    pub hessian: bool,
}

/// An exception, which the library's errors turn into.
pub struct Failure(PyErr);

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self(match error {
            Error::OutOfMemory { .. } => PyMemoryError::new_err(error.to_string()),
            Error::Overflow => PyOverflowError::new_err(error.to_string()),
            Error::TooRough => TooRoughError::new_err(error.to_string()),
            _ => PyValueError::new_err(error.to_string()),
        })
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}

pub fn flat<'a, T: numpy::Element>(array: &'a Input<'_, T>) -> Outcome<&'a [T]> {
    Ok(array.as_slice().map_err(PyErr::from)?)
}

pub fn flat_all<'a>(arrays: &'a [Input<'_>]) -> Outcome<Vec<&'a [f64]>> {
    arrays.iter().map(flat).collect()
}

/// Names the first point that is not finite. A batch would count from its own start.
pub fn check_finite<const DIM: usize>(points: &[[f64; DIM]]) -> Result<(), Error> {
    match points.iter().position(|point| !point.iter().all(|x| x.is_finite())) {
        Some(index) => Err(Error::NotFinite { what: "points", index }),
        None => Ok(()),
    }
}

/// The components of u, of its gradient and of its Hessian.
pub fn widths(dim: usize) -> [usize; 3] {
    [1, dim, dim * (dim + 1) / 2]
}

pub fn vector<T: Copy, const DIM: usize>(what: &'static str, values: &[T]) -> Outcome<[T; DIM]> {
    Ok(values.try_into().map_err(|_| Error::Length { what, expected: DIM, found: values.len() })?)
}

pub fn boundaries<const DIM: usize>(names: &[String]) -> Outcome<[Boundary; DIM]> {
    vector("boundary", &names.iter().map(|name| name.parse()).collect::<Result<Vec<_>, _>>()?)
}

pub fn with_room_for<T>(len: usize) -> Result<Vec<T>, Error> {
    let (mut vector, bytes) = (Vec::new(), len.saturating_mul(size_of::<T>()));
    vector.try_reserve_exact(len).map_err(|_| Error::OutOfMemory { bytes })?;
    Ok(vector)
}

/// The vector of `entry(i)`. Touching gigabytes of fresh memory takes seconds, so this can be
/// cancelled.
pub fn tabulate<T>(len: usize, mut entry: impl FnMut(usize) -> T) -> Result<Vec<T>, Error> {
    const STEP: usize = 1 << 16;
    let mut vector = with_room_for(len)?;
    for first in (0..len).step_by(STEP) {
        cancel::check()?;
        vector.extend((first..len.min(first + STEP)).map(&mut entry));
    }
    Ok(vector)
}

pub fn zeros(len: usize) -> Result<Vec<f64>, Error> {
    tabulate(len, |_| 0.0)
}
