//! What plans allocate. Matrices are shared within a process, so these tests have one of their own,
//! and take turns.

mod arrays;
mod counting;
#[allow(dead_code)]
#[path = "../lattice/reference.rs"]
mod reference;
mod sharing;
