//! The order of the coefficients in a cell.
//!
//! Mode `[a, b, c]` is the product over the axes of √(2k+1) Pₖ, stretched to the cell, so
//! coefficient 0 is the cell's mean. Modes go by total degree, then by descending `a`, then by
//! descending `b`: 1; x, y, z; xx, xy, xz, yy, yz, zz; … A lower degree is a prefix of a higher one.
//!
//! ```
//! use newtonbox::modes;
//!
//! assert_eq!(modes::count::<3>(3), 20);
//! assert_eq!(modes::index([1, 0, 1]), 6);
//! assert_eq!(modes::up_to::<2>(1).collect::<Vec<_>>(), [[0, 0], [1, 0], [0, 1]]);
//! ```

use crate::{Degree, Error};

/// The highest degree of a potential.
pub(crate) const MAX_DEGREE: usize = Degree::LIMIT + 2;

/// [`count`] for a degree from outside.
pub(crate) fn checked_count<const DIM: usize>(degree: usize) -> Result<usize, Error> {
    if degree > MAX_DEGREE {
        return Err(Error::DegreeTooHigh { degree, limit: MAX_DEGREE });
    }
    Ok(count::<DIM>(degree))
}

/// The number of modes up to a total degree.
pub const fn count<const DIM: usize>(degree: usize) -> usize {
    const { assert!(DIM == 2 || DIM == 3, "newtonbox works in 2D and 3D") };
    below(DIM, degree.saturating_add(1))
}

/// The number of modes in `axes` variables whose total degree is less than `bound`.
#[inline(always)]
const fn below(axes: usize, bound: usize) -> usize {
    let pairs = bound.saturating_mul(bound.saturating_add(1)) / 2;
    match axes {
        1 => bound,
        2 => pairs,
        _ => pairs.saturating_mul(bound.saturating_add(2)) / 3,
    }
}

/// The position of a mode among a cell's coefficients.
#[inline(always)]
pub fn index<const DIM: usize>(mode: [usize; DIM]) -> usize {
    let (mut position, mut tail) = (0usize, 0usize);
    for axes in 1..DIM + 1 {
        tail = tail.saturating_add(mode[DIM - axes]);
        position = position.saturating_add(below(axes, tail));
    }
    position
}

/// The modes up to a total degree, in order.
pub fn up_to<const DIM: usize>(degree: usize) -> impl Iterator<Item = [usize; DIM]> + Clone {
    std::iter::successors(Some([0; DIM]), |&mode| Some(next(mode))).take(count::<DIM>(degree))
}

fn next<const DIM: usize>(mut mode: [usize; DIM]) -> [usize; DIM] {
    let last = std::mem::take(&mut mode[DIM - 1]);
    match mode.iter().rposition(|&k| k > 0) {
        Some(axis) => {
            mode[axis] -= 1;
            mode[axis + 1] = last + 1;
        }
        None => mode[0] = last + 1,
    }
    mode
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn order_is_by_degree_then_descending_exponents() {
        let modes: Vec<_> = up_to::<3>(13).collect();
        let key = |m: &[usize; 3]| (m.iter().sum::<usize>(), std::cmp::Reverse(*m));
        assert!(modes.windows(2).all(|pair| key(&pair[0]) < key(&pair[1])));
        assert_eq!(modes.last(), Some(&[0, 0, 13]));
        assert!(modes.iter().enumerate().all(|(i, &m)| index(m) == i));
        assert!(up_to::<2>(13).enumerate().all(|(i, m)| index(m) == i));
    }
}
