//! The components of a source and of a result: how walls mirror them, and where their numbers lie.

use crate::basis::jet::{self, SLOTS, Slots};
use crate::basis::mirror::axes_where;
use crate::{Error, Quantity};

#[derive(Clone, Copy, Debug)]
pub(super) struct Component {
    /// How often it is differentiated, which each time takes a degree off a result.
    pub order: usize,
    /// The axes along which it takes the other mirror than a density does, as a bit mask.
    pub flips: usize,
}

/// Those of a source, and those of a result with the derivatives of these `orders`.
pub(super) fn of<const DIM: usize>(quantity: Quantity, orders: [bool; 3]) -> [Vec<Component>; 2] {
    let normal = |component: usize| {
        axes_where::<DIM>(|a| {
            quantity != Quantity::Density && a == quantity.direction(DIM, component)
        })
    };
    let derivative = |component: usize, slot: usize| Component {
        order: jet::order(slot),
        flips: normal(component) ^ axes_where::<DIM>(|a| jet::exponents(slot)[a] == 1),
    };
    let components = 0..quantity.components(DIM);
    // All terms that add to one component of a field are mirrored alike.
    let along = |axis: usize| {
        components.clone().find_map(|component| {
            let term = quantity.terms(DIM, component).find(|term| term.axis == axis)?;
            Some(derivative(component, term.slot))
        })
    };
    let results = match quantity {
        Quantity::Density => {
            Slots::of_orders(DIM, orders).iter().map(|slot| derivative(0, slot)).collect()
        }
        _ => (0..DIM).filter_map(along).collect(),
    };
    [components.map(|component| derivative(component, 0)).collect(), results]
}

/// One component of a result: `len` numbers in each cell, `stride` apart.
#[derive(Clone, Copy, Default)]
pub(super) struct Column<'a> {
    pub values: &'a [f64],
    pub stride: usize,
    pub len: usize,
    pub flips: usize,
}

impl<'a> Column<'a> {
    /// At `most` so many of its numbers in a cell.
    #[inline(always)]
    pub fn cell(&self, number: usize, most: usize) -> &'a [f64] {
        &self.values[number * self.stride..][..self.len.min(most)]
    }
}

/// Finds the `components` in `arrays`, each of which holds one or more in turn in each of the `cells`.
/// `len` gives their numbers in a cell. `None` if the lengths do not fit.
pub(super) fn columns<'a>(
    components: &[Component],
    arrays: &[&'a [f64]],
    cells: usize,
    len: impl Fn(&Component) -> usize,
) -> Option<[Column<'a>; SLOTS]> {
    let mut columns = [Column::default(); SLOTS];
    let mut open = columns.iter_mut().zip(components);
    for array in arrays {
        let (stride, mut start) = (array.len().checked_div(cells).unwrap_or(0), 0);
        while start < stride {
            let (column, component) = open.next()?;
            let (len, flips) = (len(component), component.flips);
            *column = Column { values: &array[start..], stride, len, flips };
            start += len;
        }
        (start * cells == array.len()).then_some(())?;
    }
    (cells == 0 || open.next().is_none()).then_some(columns)
}

/// The refusal of `arrays` in which [`columns`] has found nothing.
pub(super) fn misfit(arrays: &[&[f64]], expected: usize) -> Error {
    match arrays.iter().map(|array| array.len()).sum() {
        found if found != expected => Error::Length { what: "the result", expected, found },
        _ => Error::Unsupported("each array of a result must hold whole components"),
    }
}
