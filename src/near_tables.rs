//! The generated near-field matrices.
