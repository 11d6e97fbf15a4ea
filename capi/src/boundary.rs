//! Boundaries. A `sides` argument holds two of these for each axis: the low side, then the high one.
//! If every side is periodic or a Neumann wall, the mean of f is taken off it as a background, and u has
//! the mean 0. Points wrap around a periodic axis, and none may lie behind a wall.

use std::ffi::c_int;

use newtonbox::{Boundary, Side};

use crate::call::Call;
use crate::status::Failure;

/// Side: empty space.
pub const NEWTONBOX_FREE: c_int = 0;
/// Side: the box repeats. Both sides of an axis must say so.
pub const NEWTONBOX_PERIODIC: c_int = 1;
/// Side: a wall on which u = 0.
pub const NEWTONBOX_DIRICHLET: c_int = 2;
/// Side: a wall on which the normal derivative of u is 0.
pub const NEWTONBOX_NEUMANN: c_int = 3;

pub(crate) fn boundaries<const DIM: usize>(
    call: &mut Call,
    sides: *const c_int,
) -> Result<[Boundary; DIM], Failure> {
    let side = |code: c_int| match code {
        NEWTONBOX_FREE => Ok(Side::Free),
        NEWTONBOX_DIRICHLET => Ok(Side::Dirichlet),
        NEWTONBOX_NEUMANN => Ok(Side::Neumann),
        NEWTONBOX_PERIODIC => Err(Failure::invalid("only one side of an axis is periodic".into())),
        _ => Err(Failure::invalid(format!("{code} is no kind of side"))),
    };
    let (codes, mut all): ([[c_int; 2]; DIM], _) =
        (call.read("sides", sides.cast())?, [Boundary::Periodic; DIM]);
    for (boundary, [low, high]) in all.iter_mut().zip(codes) {
        if [low, high] != [NEWTONBOX_PERIODIC; 2] {
            *boundary = Boundary::Sides(side(low)?, side(high)?);
        }
    }
    Ok(all)
}
