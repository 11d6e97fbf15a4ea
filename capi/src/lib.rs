//! Newton potentials: u = G * f with -Laplace(u) = f, in free space, periodic or between walls.
//!
//! The solver's kernel G is 1/(4 pi r) in 3D and ln(1/r)/(2 pi) in 2D. Box integrals use the bare
//! kernels 1/r and ln(1/r).
//!
//! A call that returns int returns a status, and newtonbox_last_error() then names the cause of a
//! failure. A handle is made by the call that takes its address, is NULL after a failure, and may be
//! freed while objects made from it live on. Plans and trees are immutable, so threads can share them.
//!
//! Every array must hold as many elements as its description says, and nothing else may change it
//! during the call. Arrays are in C order: points are [point][axis], and coefficients [cell][mode].
//! Null pointers, wrong lengths and outputs that overlap another input or output are refused, be
//! they arrays or single numbers. No output needs initial values, and after a failure none holds a
//! result unless its call says so.

// The contract above is the safety condition of every function, and the reason for each `unsafe`.
#![allow(clippy::missing_safety_doc)]
#![warn(missing_docs)]

mod call;

// The header presents these in the order given here.
pub mod status;

pub mod boundary;
pub mod tree;

pub mod results;

pub mod plan;
pub mod pool;

pub mod field;
pub mod points;

pub mod lattice;
pub mod lattice_points;

pub mod particles;
pub mod stations;

pub mod boxes;
