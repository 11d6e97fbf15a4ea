//! Arrays of samples and averages against box integrals, quadrature and known potentials.

mod averages;
mod hessians;
mod input;
mod points;
mod reference;
mod samples;
mod subnormals;
mod support;
mod vectors;
