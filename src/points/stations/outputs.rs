//! Between a station's jets, in the boxes' own axes, and the numbers that the caller has for it.

use crate::basis::jet::{self, Jet, SLOTS};
use crate::integrals::shape::Shape;
use crate::points::reading::{Reading, VectorReading};
use crate::{Error, Quantity};
use std::array::from_fn;

#[derive(Clone, Copy)]
pub(super) struct Outputs {
    pub shape: Shape,
    pub quantity: Quantity,
    /// By order, how many a station has.
    pub widths: [usize; 3],
    pub tolerance: f64,
}

impl Outputs {
    pub fn new(
        shape: Shape,
        quantity: Quantity,
        wanted: [bool; 3],
        tolerance: f64,
    ) -> Result<Self, Error> {
        let widths = quantity.widths(shape.dim, quantity.orders(wanted)?);
        Ok(Self { shape, quantity, widths, tolerance })
    }

    pub fn stride(&self) -> usize {
        self.widths.iter().sum()
    }

    pub fn derivatives(&self) -> usize {
        self.widths.iter().rposition(|&width| width > 0).unwrap_or(0)
    }

    pub fn components(&self) -> usize {
        self.quantity.components(self.shape.dim)
    }

    /// The numbers that a sum leaves for a station: its jet, and after a Hessian the rest of a [`Reading`].
    pub fn reading_len(&self) -> usize {
        [1, 4, SLOTS + 5][self.derivatives()]
    }

    /// A station's numbers of each order.
    pub fn split<'a>(&self, mut numbers: &'a mut [f64]) -> [&'a mut [f64]; 3] {
        self.widths.map(|width| numbers.split_off_mut(..width).unwrap_or_default())
    }

    /// From what the sum of each component left. Returns whether a number has no limit, and is NaN.
    pub fn store<'a>(&self, read: impl Fn(usize) -> &'a [f64], numbers: &mut [f64]) -> bool {
        let (Self { shape, quantity, tolerance, .. }, order) = (self, self.derivatives());
        let reading = |component: usize| {
            let (own, mut all) = (read(component), [0.0; SLOTS + 5]);
            all.iter_mut().zip(own).for_each(|(to, from)| *to = *from);
            let jet =
                jet::turned(from_fn(|slot| all[slot]), order, |vector| shape.for_caller(vector));
            Reading { jet, jumps: from_fn(|edge| all[SLOTS + edge]), size: all[SLOTS + 4] }
        };
        if *quantity == Quantity::Density {
            return reading(0).store((shape, *tolerance), 0, &mut self.split(numbers));
        }
        let mut sum = VectorReading::default();
        (0..self.components())
            .for_each(|component| sum.add((shape, *quantity), component, &reading(component)));
        numbers.copy_from_slice(&sum.limit(shape, *tolerance)[..shape.dim]);
        numbers.iter().any(|x| x.is_nan())
    }

    /// For each slot of a component's jet, what it adds to a station's numbers.
    pub fn columns(&self, component: usize) -> [Jet; SLOTS] {
        from_fn(|slot| {
            let (unit, mut column): (Jet, _) =
                (from_fn(|other| f64::from(other == slot)), Jet::default());
            self.store(
                |own| if own == component { &unit } else { &[] },
                &mut column[..self.stride()],
            );
            column
        })
    }
}
