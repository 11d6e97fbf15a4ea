//! The functions that everything is expanded in, and their symmetries.

pub(crate) mod domain;
pub(crate) mod jet;
pub(crate) mod legendre;
pub(crate) mod mirror;
pub mod modes;
pub(crate) mod monomials;
pub(crate) mod rules;
pub(crate) mod solid;
pub(crate) mod space;
