//! The fast multipole method on one tree: the schedule writes a solve as a program, and the machine
//! runs it.

mod accuracy;
mod machine;
mod plan;
pub mod profile;
mod schedule;

pub use plan::Plan;

pub(crate) use schedule::Footprint;
