//! Potentials of plain arrays: point samples or cell averages on any lattice.
//!
//! The result is u = G * f with -Δu = f, where G is 1/(4πr) in 3D and ln(1/r)/(2π) in 2D. It is of
//! the same kind as the input and on the same grid. Arrays are in C order, indexed `[x, y, z]`.
//! A plan can also give ∇u and the Hessian, or the field of a [vector](crate::Quantity).
//!
//! ```
//! use newtonbox::Degree;
//! use newtonbox::lattice::{Data, Lattice, LatticePlan};
//!
//! // A unit cube of density 1, as 2 × 2 × 4 cells.
//! let lattice = Lattice::aligned([0.0; 3], [0.5, 0.5, 0.25], [2, 2, 4])?;
//! let plan = LatticePlan::builder(&lattice, Data::Averages, Degree::of::<0>()).build()?;
//! let solution = plan.solve(&[1.0; 16])?;
//! assert!((solution.energy * 8.0 * std::f64::consts::PI - 1.8823126).abs() < 1e-7);
//! assert_eq!(solution.approximation, None);
//! # Ok::<(), newtonbox::Error>(())
//! ```

mod arrays;
mod builder;
mod cells;
mod cost;
mod crowded;
mod fft;
mod geometry;
mod kernel;
mod lagrange;
mod multipole;
mod padding;
mod plan;
mod points;
mod problem;
mod report;
mod run;
mod support;

pub use builder::{Engine, LatticePlanBuilder};
pub use geometry::{Data, Lattice};
pub use plan::{LatticePlan, Solution};
pub use points::PointSolution;
pub use report::Report;
