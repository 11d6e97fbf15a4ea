//! Data on regular lattices.
