//! The solver through its public interface, against independent values and invariants.
#![cfg(feature = "degree-3")]

mod accuracy;
mod adaptive;
mod bad_input;
mod cancellation;
mod convergence;
mod derivatives;
mod direct;
mod fields;
mod invariants;
mod particles;
mod support;
mod tables;
mod vectors;
