//! Spreads weighted points onto a tree or an array, and reads results back with the same shape.
//!
//! Reading is the transpose of spreading. So with the gradient that a plan computes, a particle
//! exerts no force on itself and the forces add up to zero, both to the solver's tolerance.
//!
//! ```
//! use newtonbox::particles::{ParticlePlan, Shape};
//! use newtonbox::{Degree, Operators, Plan};
//!
//! let (positions, charges) = ([[0.1, 0.2, 0.3], [0.1, 0.2, 5.3]], [1.0, 2.0]);
//! let shape = Shape::spline(4, 0.5)?;
//! let tree = shape.tree(&positions, 0.25)?;
//! let particles = ParticlePlan::builder().gradient(true).on_tree(&tree, 0, shape)?;
//! let mut f = vec![0.0; particles.source_len()];
//! particles.spread(&positions, &charges, &mut f)?;
//!
//! let operators = Operators::builder(Degree::of::<0>()).gradient(true).build()?;
//! let result = Plan::new(&operators, &tree)?.solve(&f)?;
//! let mut found = [[0.0; 4]; 2]; // u and ∇u
//! particles.read(&positions, &[&result], found.as_flattened_mut())?;
//! assert!((found[0][3] - 2.0 / (4.0 * std::f64::consts::PI * 25.0)).abs() < 1e-5);
//! # Ok::<(), newtonbox::Error>(())
//! ```

mod axis;
mod builder;
mod cells;
mod components;
mod cover;
mod entries;
mod plan;
mod profile;
mod search;
mod shape;
mod slabs;

pub use builder::ParticlePlanBuilder;
pub use plan::ParticlePlan;
pub use shape::Shape;
