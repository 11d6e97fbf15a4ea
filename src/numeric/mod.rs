//! Arithmetic: instruction sets, the vectorised loops on panels, numbers on lanes, and the little
//! dense algebra that the set-up needs.

mod dense;
mod eigen;
pub(crate) mod elementary;
mod fold;
mod kernel;
pub(crate) mod lanes;
mod low_rank;
mod panel;
mod products;
mod scaling;
pub(crate) mod scratch;
mod sparse;
mod transpose;
mod vector;

pub use kernel::Simd;

pub(crate) use dense::Dense;
pub(crate) use kernel::Kernel;
pub(crate) use low_rank::{Eigenpairs, Eigenvalue, Symmetry, dominant_eigenpairs};
pub(crate) use panel::{ALIGNMENT, LANES, Panel, Row, aligned, prefetch};
pub(crate) use products::Square;
pub(crate) use scaling::{Magnitudes, Scaling};
pub(crate) use sparse::Sparse;
pub(crate) use vector::{compensated_sum, dot, norm, two_sum};

#[cfg(test)]
mod tests;
