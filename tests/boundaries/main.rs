//! Periodic axes and walls, for trees, refinement, arrays and points.
#![cfg(feature = "degree-3")]

mod array_fields;
mod arrays;
mod constants;
mod derivatives;
mod points;
mod reference;
mod refinement;
mod samples;
mod support;
mod trees;
mod vectors;
