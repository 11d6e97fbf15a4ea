//! The fast multipole method on one tree: the schedule writes a solve as a program, and the machine
//! runs it.

mod accuracy;
mod apply;
mod gauge;
mod machine;
mod plan;
pub mod profile;
mod run;
mod scalar;
mod schedule;
mod vector;

pub use plan::Plan;
pub use vector::Report;

pub(crate) use accuracy::lost_digits;
pub(crate) use run::Arrays;
pub(crate) use schedule::Footprint;
