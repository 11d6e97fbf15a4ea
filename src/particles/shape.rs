//! The density of one particle.

use crate::Error;
use std::array::from_fn;

pub(super) const MAX_ORDER: usize = 8;

/// The density of a particle of weight 1 on a tree: a product of one B-spline along each axis.
///
/// ```
/// use newtonbox::particles::Shape;
///
/// let cubic = Shape::spline(4, 0.5)?;
/// assert_eq!(cubic.tree(&[[0.0, 0.0]], 0.25)?.len(), 4);
/// # Ok::<(), newtonbox::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shape {
    pub(super) order: usize,
    pub(super) width: f64,
}

impl Shape {
    /// A spline of `order` equal pieces that together are `width` long. Order 1 is a uniform cube, 2 a
    /// tent and 4 the cubic spline. Higher ones approach a Gaussian with σ² = width² / (12 · order).
    ///
    /// # Errors
    /// An order outside 1 to 8, or a width outside 1e-60 to 1e60.
    pub fn spline(order: usize, width: f64) -> Result<Self, Error> {
        check_order(order)?;
        if !(1e-60..=1e60).contains(&width) {
            let (what, allowed) = ("a particle's width", "positive, from 1e-60 to 1e60");
            return Err(Error::OutOfRange { what, value: width, allowed });
        }
        Ok(Self { order, width })
    }

    /// Half the width, less a sliver whose charge is a rounding error. So a shape that ends on a face
    /// needs no cell beyond it.
    pub(super) fn reach(self) -> f64 {
        self.width * (0.5 - if self.order == 1 { 1e-14 } else { 1e-9 })
    }
}

pub(super) fn check_order(order: usize) -> Result<(), Error> {
    let (what, value, allowed) = ("a particle's order", order as f64, "from 1 to 8");
    (1..=MAX_ORDER).contains(&order).then_some(()).ok_or(Error::OutOfRange { what, value, allowed })
}

/// The B-spline on the knots 0 to `order`: entry `[k][j]` is the coefficient of tᵏ at j + t.
pub(super) type Pieces = [[f64; MAX_ORDER]; MAX_ORDER];

pub(super) fn pieces(order: usize) -> Pieces {
    let mut unit = Pieces::default();
    unit[0][0] = 1.0;
    // De Boor's recurrence times (order - 1)!, so that it runs in whole numbers.
    let raise = |lower: Pieces, n: usize| {
        let at = |k: usize, j: usize| lower.get(k).and_then(|row| row.get(j)).map_or(0.0, |&c| c);
        from_fn(|k| {
            from_fn(|j| {
                let (power, piece) = (k.wrapping_sub(1), j.wrapping_sub(1));
                let rising = j as f64 * at(k, j) + at(power, j);
                rising + (n as f64 - j as f64) * at(k, piece) - at(power, piece)
            })
        })
    };
    let factorial = (1..order).product::<usize>() as f64;
    (2..=order).fold(unit, raise).map(|row| row.map(|coefficient| coefficient / factorial))
}
