//! What every layer needs: errors, limits, threads and the fitted constants.

pub mod boundary;
pub mod cancel;
pub mod degree;
pub mod dimension;
pub mod error;
pub mod fitted;
pub mod memory;
pub mod quantity;
pub mod strided;
pub mod team;
