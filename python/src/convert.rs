//! Arrays, errors and threads, between Python and the library.

use newtonbox::Error;
use numpy::{PyArray1, PyReadonlyArrayDyn};
use pyo3::exceptions::{PyMemoryError, PyOverflowError, PyRuntimeError, PyValueError};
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

pub fn vector<T: Copy, const DIM: usize>(what: &'static str, values: &[T]) -> Outcome<[T; DIM]> {
    Ok(values.try_into().map_err(|_| Error::Length { what, expected: DIM, found: values.len() })?)
}

pub fn zeros(len: usize) -> Result<Vec<f64>, Error> {
    let mut zeros = Vec::new();
    zeros
        .try_reserve_exact(len)
        .map_err(|_| Error::OutOfMemory { bytes: len.saturating_mul(8) })?;
    zeros.resize(len, 0.0);
    Ok(zeros)
}

/// Runs `work` without the GIL on `threads` threads (0 for all cores). They end with the call, so
/// the process can fork at any other time.
pub fn on_threads<T: Send>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Outcome<T> {
    py.detach(|| {
        let builder = rayon::ThreadPoolBuilder::new().num_threads(threads);
        let result = builder.build_scoped(|thread| thread.run(), |pool| pool.install(work));
        Ok(result
            .map_err(|error| PyRuntimeError::new_err(format!("cannot start threads: {error}")))??)
    })
}
