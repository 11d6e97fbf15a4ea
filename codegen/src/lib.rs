//! Exact Newton-potential integrals over boxes, and the build-time generator of newtonbox.

#![warn(missing_docs)]

mod algebra;
mod output;
mod program;

pub use algebra::{Antiderivative, Polynomial, Term, Term2, Term3, Variable};
pub use output::generate;

/// The exact numbers of the algebra.
pub type Rational = num_rational::BigRational;
