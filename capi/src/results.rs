//! Derivatives and vector fields. A `wanted` argument is a sum of the first three constants, or one
//! of the last two alone. A Hessian is xx, xy, xz, yy, yz, zz, or in 2D xx, xy, yy.
//!
//! At a point on a face where the source jumps, a Hessian or a magnetic field is the limit from the
//! high side of that axis. On an edge or corner, a component that has no limit is NaN, and the
//! argument `undefined` gets the number of such points.
//!
//! Several densities, or the components of a vector, are passed as a list: the number of arrays, their
//! addresses and their lengths. An array holds one component, or several that are interleaved within
//! each cell; its length tells which. So components may be apart on one side of a call and interleaved
//! on the other, and no source is copied.

use std::ffi::c_int;

use newtonbox::Quantity;

use crate::status::Failure;

/// Wanted: the potential u of a density.
pub const NEWTONBOX_POTENTIAL: c_int = 1;
/// Wanted: the gradient of u.
pub const NEWTONBOX_GRADIENT: c_int = 2;
/// Wanted: the Hessian of u.
pub const NEWTONBOX_HESSIAN: c_int = 4;
/// Wanted: the velocity curl(G * w) of a vorticity w, which has 3 components, or 1 in 2D. No flow
/// crosses a Dirichlet wall, and a Neumann wall is refused.
pub const NEWTONBOX_VELOCITY: c_int = 8;
/// Wanted: the field H = grad(div(G * M)) of a magnetisation M. H is normal to a Dirichlet wall, and
/// H + M does not cross a Neumann wall.
pub const NEWTONBOX_MAGNETIC_FIELD: c_int = 16;

/// The most arrays in a list.
pub const NEWTONBOX_MAX_ARRAYS: c_int = 64;

/// What the source is, and whether its u, gradient and Hessian are wanted.
pub(crate) fn decode(wanted: c_int) -> Result<(Quantity, [bool; 3]), Failure> {
    let orders = [NEWTONBOX_POTENTIAL, NEWTONBOX_GRADIENT, NEWTONBOX_HESSIAN];
    match wanted {
        1..NEWTONBOX_VELOCITY => Ok((Quantity::Density, orders.map(|flag| wanted & flag != 0))),
        NEWTONBOX_VELOCITY => Ok((Quantity::Vorticity, [true, false, false])),
        NEWTONBOX_MAGNETIC_FIELD => Ok((Quantity::Magnetisation, [true, false, false])),
        _ => Err(Failure::invalid(format!(
            "wanted is {wanted}, but must be a sum of NEWTONBOX_POTENTIAL, NEWTONBOX_GRADIENT and \
             NEWTONBOX_HESSIAN, or one vector field alone"
        ))),
    }
}

pub(crate) const fn hessian_len(dim: usize) -> usize {
    dim * (dim + 1) / 2
}
