//! Potentials of plain arrays: point samples or cell averages on any lattice.

// The API is in geometry.rs, builder.rs and plan.rs. It is declared here as soon as `Plan` exists:
// pub use {Data, Lattice, LatticePlan, LatticePlanBuilder, Solution};
