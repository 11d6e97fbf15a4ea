//! Newton potentials in free space.

#![warn(missing_docs)]

pub mod boxes;
pub mod lattice;
pub mod modes;
pub mod points;

mod degree;
mod error;
mod legendre;
mod near_tables;
mod simd;

pub use degree::Degree;
pub use error::Error;
pub use simd::Simd;
