//! Programs, and what runs them. Nothing here knows a tree.

mod check;
mod execute;
pub(super) mod memory;
pub(super) mod program;

pub(super) use execute::Mover;
pub(super) use memory::{Entry, Memory};
pub(super) use program::{Pass, Program};
