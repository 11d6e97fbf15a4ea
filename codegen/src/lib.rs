//! Exact Newton-potential integrals over boxes, and the build-time generator of newtonbox.
//!
//! Everything here uses the bare kernels, 1/r in 3D and ln(1/r) in 2D. `x` is the target and `y`
//! the source.
//!
//! - [`Integral`] integrates a [`Polynomial`] times the kernel over a box or a pair of boxes.
//! - [`Antiderivative`] is the algebra of M. Kirchhart and D. Weniger, *Analytic Integration of the
//!   Newton Potential over Cuboids and an Application to Fast Multipole Methods*.
//! - Both give a [`Real`]: an exact number that rounds correctly to any number of digits.
//!
//! ```
//! use newtonbox_codegen::{Integral, Rational};
//!
//! let cube = [[0, 1]; 3].map(|bounds| bounds.map(|x| Rational::from_integer(x.into())));
//! let energy = Integral::between(&cube, &cube)?.value(&1.into())?;
//! assert_eq!(energy.to_decimal(30)?.to_string(), "1.88231264438966016010560083887");
//! # Ok::<(), newtonbox_codegen::Error>(())
//! ```
//!
//! The feature `mpfr` runs the big integers and the transcendental functions on GMP and MPFR,
//! through `rug`, and adds conversions to and from its types. It changes no result.

#![warn(missing_docs)]

mod algebra;
mod definite;
mod error;
mod evaluate;
mod near_field;
mod number;
mod output;
mod program;
mod variable;

pub use algebra::{Antiderivative, Polynomial, Term, Term2, Term3};
pub use definite::Integral;
pub use error::Error;
#[cfg(feature = "mpfr")]
pub use number::rational_from_rug;
pub use number::{Decimal, Real};
pub use output::generate;
#[cfg(feature = "mpfr")]
pub use rug;
pub use variable::Variable;

/// The exact numbers of the algebra.
pub type Rational = num_rational::BigRational;
