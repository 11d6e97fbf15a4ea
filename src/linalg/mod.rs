//! The little dense linear algebra that building the operators needs.

mod dense;
mod eigen;
mod low_rank;

pub(crate) use dense::Dense;
pub(crate) use low_rank::{Eigenpairs, Eigenvalue, Symmetry, dominant_eigenpairs};
