//! The fast box integrals.

mod reference;
