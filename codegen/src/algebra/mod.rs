//! The paper's algebra: polynomials times a few fixed functions, closed under integration.

mod antiderivative;
mod plane;
mod polynomial;
mod space;

pub use antiderivative::{Antiderivative, Term};
pub use plane::Term2;
pub use polynomial::Polynomial;
pub use space::Term3;
