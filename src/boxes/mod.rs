//! Integrals of the bare kernels, 1/r in 3D and ln(1/r) in 2D, over axis-aligned boxes.
//!
//! `y` runs over the source box and `x` is the point, or runs over the target box. Weights are
//! polynomials in these global coordinates. The error is below 1e-13 of the weight's largest
//! terms times the integral's size for a constant weight, in any geometry. Nothing allocates.
//!
//! | Wanted | Call |
//! |---|---|
//! | One polynomial at one point | [`Cuboid::potential`], [`Cuboid::gradient`], [`Cuboid::hessian`] |
//! | All monomials at one point | [`Cuboid::monomial_potentials`] |
//! | One polynomial at many points, with SIMD | [`Density`] |
//! | Two boxes | [`interaction`], [`force`], [`interaction_gradient`], [`interaction_hessian`] |
//!
//! ```
//! use newtonbox::boxes::{Cuboid, Term, interaction};
//!
//! let cube = Cuboid::new([0.0; 3], [1.0; 3])?;
//! let energy = interaction(&cube, &cube, &[Term::ONE])?;
//! assert!((energy - 1.882_312_644_389_66).abs() < 1e-13);
//!
//! // The density 2 at a corner. With `y: [1, 0, 2]` it would be 2 y₁ y₃², of degree 3.
//! let density = Term { coefficient: 2.0, x: [0; 3], y: [0; 3] };
//! assert!((cube.potential([1.0; 3], &[density])? - 2.380_077_363_979_55).abs() < 1e-13);
//! # Ok::<(), newtonbox::Error>(())
//! ```

mod cuboid;
mod density;

pub use cuboid::{Cuboid, Term, force, interaction, interaction_gradient, interaction_hessian};
pub use density::Density;
