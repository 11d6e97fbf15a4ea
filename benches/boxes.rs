//! Benchmarks of the box integrals.

fn main() {}
