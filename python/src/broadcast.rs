//! Reads an array as if it were broadcast, since a copy can be far larger than the result.

use numpy::PyUntypedArrayMethods;

use crate::convert::{Input, Outcome, flat};

/// An array of items, such as boxes or points, whose leading axes are stretched to a shape.
pub struct Broadcast<'a, T> {
    pub values: &'a [T],
    /// The leading axes that are not stretched.
    axes: Vec<Axis>,
}

struct Axis {
    len: usize,
    /// In items of the stretched array.
    period: usize,
    /// In values.
    stride: usize,
}

impl<'a, T: numpy::Element> Broadcast<'a, T> {
    /// The last `item_axes` axes of `array` make an item. The others must broadcast to `shape`.
    pub fn new(array: &'a Input<'_, T>, item_axes: usize, shape: &[usize]) -> Outcome<Self> {
        let (leading, item) = array.shape().split_at(array.ndim().saturating_sub(item_axes));
        let (mut axes, mut period, mut stride) = (Vec::new(), 1usize, item.iter().product());
        for (&len, &stretched) in leading.iter().rev().zip(shape.iter().rev()) {
            if len > 1 {
                axes.push(Axis { len, period, stride });
            }
            (period, stride) = (period.saturating_mul(stretched), stride * len);
        }
        Ok(Self { values: flat(array)?, axes })
    }

    /// The values from the item with this flat index on.
    pub fn starting_at(&self, index: usize) -> &'a [T] {
        let offsets = self.axes.iter().map(|axis| index / axis.period % axis.len * axis.stride);
        &self.values[offsets.sum()..]
    }
}
