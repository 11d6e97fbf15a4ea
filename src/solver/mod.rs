//! The fast multipole method on one tree: the schedule writes a solve as a program, and the machine
//! runs it.

mod accuracy;
mod machine;
mod plan;
pub mod profile;
mod run;
mod scalar;
mod schedule;

pub use plan::Plan;
pub use run::Report;

pub(crate) use accuracy::lost_digits;
pub(crate) use run::Arrays;
pub(crate) use schedule::Footprint;
