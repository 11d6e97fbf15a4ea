//! Cells, the one topology above them, and the piecewise polynomials on them.

mod background;
mod balance;
pub(crate) mod brick;
mod cell;
mod cells;
mod field;
pub(crate) mod ghosts;
pub(crate) mod interpolator;
pub(crate) mod neighbours;
pub(crate) mod projection;
pub(crate) mod source;
pub(crate) mod topology;

pub use cell::Cell;
pub use cells::Tree;
pub use field::Field;
pub use source::{Batched, Source};

pub(crate) use field::root_volume;
