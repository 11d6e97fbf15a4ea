//! Integrals of the bare kernels over boxes.
