//! Newton potentials: u = G * f with -Δu = f, where G is 1/(4πr) in 3D and ln(1/r)/(2π) in 2D. Each
//! axis lies in free space, is periodic or has walls.
//!
//! The source is a polynomial in each cell of a [`Tree`]. Cells that touch interact through exact
//! integrals, generated at build time; all others through a fast multipole method.
//!
//! ```
//! use newtonbox::{Degree, Field, Operators, Plan, Tree};
//!
//! // A unit cube of density 1, as 4 × 4 × 4 constant cells.
//! let tree = Tree::dense([0.0; 3], 0.25, [4; 3])?;
//! let f = tree.project(0, |_: [f64; 3]| 1.0)?;
//! let plan = Plan::new(&Operators::builder(Degree::of::<0>()).build()?, &tree)?;
//! let u = plan.solve(&f)?;
//! let energy = Field::new(&tree, 0, &f)?.energy(&Field::new(&tree, 2, &u)?)?;
//! assert!((energy - 0.0748948404).abs() < 1e-7);
//! # Ok::<(), newtonbox::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Choose cells | [`Tree`], or [`Refinement`] for a function and a tolerance |
//! | Make axes periodic, or give them walls | [`Boundary`], for [`Tree::with_boundaries`] |
//! | Solve, once or in every time step | [`Operators`] and [`Plan`] |
//! | Get ∇u and the Hessian, a velocity or a magnetic field | [`OperatorsBuilder`] and [`Quantity`] |
//! | Read the result: values, gradient, charge, energy | [`Field`], laid out as in [`modes`] |
//! | Evaluate cells or prisms anywhere, and take the adjoint | [`points`] |
//! | Solve on a plain array of samples or averages | [`lattice`] |
//! | Spread particles onto cells, and read their forces | [`particles`] |
//! | Integrate over one box or a pair | [`boxes`] |
//! | End a long call early | [`cancel`] |
//!
//! The Cargo features `degree-0` to `degree-11` set the highest [`Degree`] of a source; the default
//! is `degree-3`. `rayon` adds threads, and `mpfr` runs the generator on GMP and MPFR.
//!
//! The integrals are those of M. Kirchhart and D. Weniger, *Analytic Integration of the Newton
//! Potential over Cuboids and an Application to Fast Multipole Methods*.

#![warn(missing_docs)]
#![deny(unsafe_code)]

// The layers, lowest first: each imports only from those before it. `tests/layers.rs` holds this.
mod base;

mod numeric;

mod basis;

mod integrals;

mod tree;

mod operators;

mod solver;

pub mod boxes;
pub mod points;
mod refine;

pub mod lattice;

pub mod particles;

pub use base::boundary::{Boundary, Side};
pub use base::cancel;
pub use base::degree::Degree;
#[doc(hidden)]
pub use base::dimension::ByDimension;
pub use base::error::Error;
pub use base::memory::{available_memory, peak_memory};
pub use base::quantity::Quantity;
pub use basis::modes;
pub use numeric::Simd;
pub use operators::{Operators, OperatorsBuilder, Output};
pub use refine::{Refined, Refinement};
#[doc(hidden)]
pub use solver::profile;
pub use solver::{Plan, Report};
pub use tree::{Batched, Cell, Field, Source, Tree};

/// Compiles and runs the README's example.
#[cfg(all(doctest, feature = "degree-3"))]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../docs/points.md")]
struct Points;

#[cfg(doctest)]
#[doc = include_str!("../docs/lattices.md")]
struct Lattices;

#[cfg(all(doctest, feature = "degree-3"))]
#[doc = include_str!("../docs/boundaries.md")]
struct Boundaries;

#[cfg(all(doctest, feature = "degree-3"))]
#[doc = include_str!("../docs/particles.md")]
struct Particles;
