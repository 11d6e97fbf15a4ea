//! The little dense linear algebra that building the operators needs.

mod dense;
mod eigen;
mod low_rank;

pub(crate) use dense::{Dense, by_panels};
pub(crate) use low_rank::{Eigenpairs, dominant_eigenpairs};
