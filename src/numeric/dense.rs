//! Row-major matrices, multiplied by the solver's own kernel.

use super::{Kernel, LANES, Panel, Row, Sparse};
use std::ops::{Index, IndexMut, Range};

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
        let mut result = Self::zeros(self.width, self.height);
        // A few rows at a time, so that whole cache lines are written.
        for (band, rows) in self.entries.chunks(LANES * self.width.max(1)).enumerate() {
            for j in 0..self.width {
                let column = rows[j..].iter().step_by(self.width);
                result[j][band * LANES..].iter_mut().zip(column).for_each(|(to, from)| *to = *from);
            }
        }
        result
    }

    /// `self · right`. Runs of zeros in `self` cost nothing.
    pub fn times(&self, kernel: Kernel, right: &Self) -> Self {
        let (rows, columns) = (vec![0; self.height], vec![0; self.width]);
        right.mapped_by(&Sparse::new(kernel, &rows, &columns, |i, j| self[i][j]))
    }

    /// `left · self`.
    pub fn mapped_by(&self, left: &Sparse) -> Self {
        self.mapped(left.height(), &mut |input, output| left.multiply(input, output, false))
    }

    /// Applies a linear `map`, which gives `height` rows, to the columns.
    pub fn mapped(&self, height: usize, map: &mut dyn FnMut(&mut [Row], &mut [Row])) -> Self {
        let mut input = Panel::new(self.height);
        Self::by_panels(height, self.width, &mut |columns, output| {
            for (i, row) in input.rows().iter_mut().enumerate() {
                copy_lanes(&mut row[..columns.len()], &self[i][columns.clone()]);
            }
            map(input.rows(), output);
        })
    }

    /// The matrix whose columns `fill` puts in the lanes of a panel.
    pub fn by_panels(
        height: usize,
        width: usize,
        fill: &mut dyn FnMut(Range<usize>, &mut [Row]),
    ) -> Self {
        let (mut result, mut panel) = (Self::zeros(height, width), Panel::new(height));
        for first in (0..width).step_by(LANES) {
            let columns = first..width.min(first + LANES);
            fill(columns.clone(), panel.rows());
            for (i, row) in panel.read().iter().enumerate() {
                copy_lanes(&mut result[i][columns.clone()], &row[..columns.len()]);
            }
        }
        result
    }
}

/// A whole row needs no call.
#[inline(always)]
fn copy_lanes(to: &mut [f64], from: &[f64]) {
    match (to.first_chunk_mut::<LANES>(), from.first_chunk()) {
        (Some(to), Some(from)) => *to = *from,
        _ => to.copy_from_slice(from),
    }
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
