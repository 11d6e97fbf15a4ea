//! u with its first and second derivatives, and the vector fields that are made of those.

use crate::{Quantity, modes};
use std::array::from_fn;
use std::ops::Range;

/// The slots go in the order of the modes in 3D: u; x, y, z; xx, xy, xz, yy, yz, zz. In 2D, those
/// with z are zero.
pub(crate) const SLOTS: usize = 10;
pub(crate) type Jet = [f64; SLOTS];

/// The two axes of each second derivative.
pub(crate) const PAIRS: [[usize; 2]; 6] = [[0, 0], [0, 1], [0, 2], [1, 1], [1, 2], [2, 2]];

/// The slots of the derivatives of one order.
#[inline(always)]
pub(crate) const fn of_order(order: usize) -> Range<usize> {
    [0, 1, 4][order]..[1, 4, SLOTS][order]
}

#[inline(always)]
pub(crate) const fn order(slot: usize) -> usize {
    (slot > 0) as usize + (slot > 3) as usize
}

/// How often a slot is differentiated along each axis.
#[inline(always)]
pub(crate) fn exponents(slot: usize) -> [usize; 3] {
    from_fn(|axis| match order(slot) {
        2 => PAIRS[slot - 4].iter().filter(|&&own| own == axis).count(),
        _ => usize::from(slot == axis + 1),
    })
}

/// The slot of the second derivative along two axes.
#[inline(always)]
pub(crate) fn second(i: usize, j: usize) -> usize {
    modes::index::<3>(from_fn(|axis| usize::from(axis == i) + usize::from(axis == j)))
}

/// The number of a Hessian's components.
pub(crate) const fn hessian_len(dim: usize) -> usize {
    dim * (dim + 1) / 2
}

/// Takes a jet to other axes, given what that does to a vector.
pub(crate) fn turned(jet: Jet, order: usize, turn: impl Fn([f64; 3]) -> [f64; 3]) -> Jet {
    let mut result = jet;
    result[1..4].copy_from_slice(&turn([jet[1], jet[2], jet[3]]));
    if order == 2 {
        let rows: [_; 3] = from_fn(|i| turn(from_fn(|j| jet[second(i, j)])));
        let columns: [_; 3] = from_fn(|j| turn(rows.map(|row| row[j])));
        result[4..].copy_from_slice(&PAIRS.map(|[i, j]| columns[j][i]));
    }
    result
}

/// A set of slots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Slots(u16);

impl Slots {
    pub const VALUE: Self = Self(1);

    /// All of each order that is `wanted`.
    pub fn of_orders(dim: usize, wanted: [bool; 3]) -> Self {
        let live = [0b00_1011_0111, 0b11_1111_1111][dim - 2];
        let all = (0..3).map(|order| u16::from(wanted[order]) * [1, 0b1110, 0b11_1111_0000][order]);
        Self(live & all.sum::<u16>())
    }

    pub fn of_order(dim: usize, order: usize) -> Self {
        Self::of_orders(dim, from_fn(|other| other == order))
    }

    pub fn up_to(dim: usize, order: usize) -> Self {
        Self::of_orders(dim, from_fn(|other| other <= order))
    }

    #[inline]
    pub fn has(self, slot: usize) -> bool {
        self.0 >> slot & 1 == 1
    }

    pub fn has_order(self, order: usize) -> bool {
        of_order(order).any(|slot| self.has(slot))
    }

    pub fn highest_order(self) -> usize {
        self.iter().last().map_or(0, order)
    }

    #[inline]
    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    /// How many come before a slot.
    #[inline]
    pub fn position(self, slot: usize) -> usize {
        Self(self.0 & ((1 << slot) - 1)).len()
    }

    #[inline]
    pub fn iter(self) -> impl Iterator<Item = usize> + Clone {
        (0..SLOTS).filter(move |&slot| self.has(slot))
    }

    /// Those that become these if axis `a` becomes `axes[a]`.
    pub fn before_turn(self, axes: &[usize]) -> Self {
        let earlier = |slot| {
            modes::index::<3>(from_fn(|a| exponents(slot)[axes.get(a).copied().unwrap_or(a)]))
        };
        self.iter().map(earlier).collect()
    }
}

impl FromIterator<usize> for Slots {
    fn from_iter<I: IntoIterator<Item = usize>>(slots: I) -> Self {
        Self(slots.into_iter().fold(0, |set, slot| set | 1 << slot))
    }
}

/// A derivative of one component's potential, as a part of a vector field.
#[derive(Clone, Copy)]
pub(crate) struct Term {
    pub slot: usize,
    /// The field's component.
    pub axis: usize,
    pub sign: f64,
}

impl Quantity {
    /// The order of the derivatives that a vector field is made of.
    pub(crate) fn order(self) -> usize {
        self as usize
    }

    /// The number of a result's components of each of these `orders`, and 0 for the others.
    pub(crate) fn widths(self, dim: usize, orders: [bool; 3]) -> [usize; 3] {
        let width =
            |order| if self == Self::Density { Slots::of_order(dim, order).len() } else { dim };
        from_fn(|order| usize::from(orders[order]) * width(order))
    }

    /// What one component of a vector source adds to its field, in right-handed axes.
    pub(crate) fn terms(self, dim: usize, component: usize) -> impl Iterator<Item = Term> + Clone {
        let along = self.direction(dim, component);
        (0..dim).filter_map(move |axis| match self {
            Self::Magnetisation => Some(Term { slot: second(axis, along), axis, sign: 1.0 }),
            _ => (axis != along).then(|| Term {
                slot: 1 + (3 - axis - along),
                axis,
                sign: if (axis + 2) % 3 == along { 1.0 } else { -1.0 },
            }),
        })
    }
}
