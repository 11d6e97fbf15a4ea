//! Integrals of the bare kernels over cells: all generated code and tables, and the rules that take
//! over where the closed forms would cancel.

pub(crate) mod batch;
pub(crate) mod cancellation;
pub(crate) mod closed_form;
pub(crate) mod distant;
pub(crate) mod gauss;
pub(crate) mod generated;
pub(crate) mod heat;
mod integrate;
pub(crate) mod moments;
pub(crate) mod near_tables;
pub(crate) mod pair;
pub(crate) mod quadrature;
pub(crate) mod shape;
mod sheared_hessian;
pub(crate) mod span;
