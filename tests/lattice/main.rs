//! Arrays of samples and averages against potentials computed by quadrature.

mod averages;
mod input;
mod memory;
mod reference;
#[cfg(feature = "degree-7")]
mod samples;
