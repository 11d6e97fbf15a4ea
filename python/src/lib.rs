//! `newtonbox._native`: flat `float64` arrays in and out, with the GIL released during work.
//!
//! The Python package around it converts the arguments, checks their shapes and shapes the results.

mod boxes;
mod broadcast;
mod convert;
mod interrupt;
mod lattice;
mod operators;
mod particles;
mod plan;
mod points;
mod tree;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        boxes::{box_interactions, box_potentials},
        convert::TooRoughError,
        lattice::LatticePlan,
        particles::ParticlePlan,
        plan::Plan,
        points::{StationPlan, evaluate},
        tree::Tree,
    };

    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
