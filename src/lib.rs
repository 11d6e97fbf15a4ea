//! Newton potentials in free space.

#![warn(missing_docs)]

pub mod boxes;
pub mod lattice;
pub mod modes;
pub mod points;

mod degree;
mod error;
mod field;
mod kernel;
mod legendre;
mod linalg;
mod mirror;
mod near_tables;
mod operators;
mod plan;
mod projection;
mod refine;
mod simd;
mod source;
mod tree;

pub use degree::Degree;
pub use error::Error;
pub use field::Field;
pub use operators::{Operators, OperatorsBuilder, Output};
pub use plan::Plan;
#[doc(hidden)]
pub use plan::profile;
pub use refine::{Refined, Refinement};
pub use simd::Simd;
pub use source::{Batched, Source};
pub use tree::{Cell, Tree};
