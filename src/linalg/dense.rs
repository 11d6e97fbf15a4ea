//! Row-major matrices, multiplied by the solver's own kernel.

use crate::kernel::{Kernel, LANES, Panel, Row, Sparse};
use std::ops::{Index, IndexMut};

#[derive(Clone, Debug)]
pub(crate) struct Dense {
    pub height: usize,
    pub width: usize,
    pub entries: Vec<f64>,
}

impl Dense {
    pub fn zeros(height: usize, width: usize) -> Self {
        Self { height, width, entries: vec![0.0; height * width] }
    }

    pub fn from_fn(height: usize, width: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut entries = Vec::with_capacity(height * width);
        (0..height).for_each(|i| entries.extend((0..width).map(|j| entry(i, j))));
        Self { height, width, entries }
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.width, self.height, |i, j| self[j][i])
    }

    /// `self · right`. Runs of zeros in `self` cost nothing.
    pub fn times(&self, kernel: Kernel, right: &Self) -> Self {
        let (rows, columns) = (vec![0; self.height], vec![0; self.width]);
        right.mapped_by(&Sparse::new(kernel, &rows, &columns, |i, j| self[i][j]))
    }

    /// `left · self`.
    pub fn mapped_by(&self, left: &Sparse) -> Self {
        by_panels(
            (left.height(), self.height, self.width),
            |i, j| self[i][j],
            |input, output| left.multiply(input, output, false),
        )
    }
}

/// Applies a linear `map` from `inputs` rows to `outputs` rows to the `width` columns of a matrix
/// that is never formed as a whole.
pub(crate) fn by_panels(
    (outputs, inputs, width): (usize, usize, usize),
    entry: impl Fn(usize, usize) -> f64,
    mut map: impl FnMut(&mut [Row], &mut [Row]),
) -> Dense {
    let mut result = Dense::zeros(outputs, width);
    let (mut input, mut output) = (Panel::new(inputs), Panel::new(outputs));
    for first in (0..width).step_by(LANES) {
        let lanes = LANES.min(width - first);
        for (i, row) in input.rows().iter_mut().enumerate() {
            row[..lanes].iter_mut().zip(first..).for_each(|(value, j)| *value = entry(i, j));
        }
        map(input.rows(), output.rows());
        for (i, row) in output.rows().iter().enumerate() {
            result[i][first..][..lanes].copy_from_slice(&row[..lanes]);
        }
    }
    result
}

impl Index<usize> for Dense {
    type Output = [f64];

    #[inline]
    fn index(&self, row: usize) -> &[f64] {
        &self.entries[row * self.width..][..self.width]
    }
}

impl IndexMut<usize> for Dense {
    #[inline]
    fn index_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.entries[row * self.width..][..self.width]
    }
}
