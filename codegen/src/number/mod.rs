//! Exact real numbers, and the big integers under them.
//!
//! `backend` is the whole seam between pure Rust and rug.

#[cfg_attr(feature = "mpfr", path = "mpfr.rs")]
#[cfg_attr(not(feature = "mpfr"), path = "native.rs")]
mod backend;
mod constant;
mod decimal;
mod int;
mod real;
mod relations;

#[cfg(feature = "mpfr")]
pub use backend::rational_from_rug;
pub use decimal::Decimal;
pub(crate) use int::Int;
pub use real::Real;
