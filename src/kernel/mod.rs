//! The vectorised loops that every pass is made of.
//!
//! They work on *panels*: row `i` holds coefficient `i` of [`LANES`] different cells. One matrix
//! then serves all lanes at full vector width, whatever its shape, and no lane affects another.

mod fold;
mod sparse;
mod transpose;

pub(crate) use sparse::Sparse;

use crate::{Error, Simd};

/// The cells that are processed together.
pub(crate) const LANES: usize = 16;

/// One coefficient of each lane.
pub(crate) type Row = [f64; LANES];

/// The numbers in a cache line: a panel is aligned to it, at the cost of this many spare entries.
pub(crate) const ALIGNMENT: usize = 8;

/// The loops of one instruction set.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Kernel(pulp::Arch);

impl Kernel {
    pub fn new(simd: Simd) -> Result<Self, Error> {
        simd.arch().map(Self)
    }

    pub fn best() -> Self {
        Self(pulp::Arch::new())
    }

    /// Multiplies each lane by its own factor.
    pub fn scale(self, rows: &mut [Row], factors: &Row) {
        self.0.dispatch(
            #[inline(always)]
            || {
                for row in rows {
                    *row = std::array::from_fn(|lane| row[lane] * factors[lane]);
                }
            },
        );
    }

    /// The largest magnitude, or NaN if there is one.
    pub fn largest(self, values: &[f64]) -> f64 {
        // Without the sign, the order of the bit patterns is that of the numbers, NaN last.
        f64::from_bits(self.0.dispatch(
            #[inline(always)]
            || values.iter().fold(0, |most, value| value.abs().to_bits().max(most)),
        ))
    }

    /// Takes from `vector` its part along `unit`, and returns the size of that part.
    pub fn deflate(self, vector: &mut [f64], unit: &[f64]) -> f64 {
        self.0.dispatch(
            #[inline(always)]
            || {
                let part = dot(vector, unit);
                vector.iter_mut().zip(unit).for_each(|(v, u)| *v -= part * u);
                part
            },
        )
    }
}

/// The scalar product, summed in a fixed order that vectorises.
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// Skips to the first cache-line boundary.
pub(crate) fn aligned(buffer: &mut [f64]) -> &mut [f64] {
    let skip = buffer.as_ptr().align_offset(ALIGNMENT * size_of::<f64>()).min(ALIGNMENT);
    &mut buffer[skip..]
}

/// A panel with its own memory, for work outside a plan.
pub(crate) struct Panel(Vec<f64>);

impl Panel {
    pub fn new(rows: usize) -> Self {
        Self(vec![0.0; rows * LANES + ALIGNMENT])
    }

    pub fn rows(&mut self) -> &mut [Row] {
        let rows = self.0.len() / LANES;
        &mut aligned(&mut self.0).as_chunks_mut().0[..rows]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::array::from_fn;

    fn kernels() -> impl Iterator<Item = Kernel> {
        Simd::available().map(|simd| Kernel::new(simd).unwrap())
    }

    #[test]
    fn load_and_store_transpose_every_length() {
        for (kernel, len) in kernels().flat_map(|k| (1..27).map(move |len| (k, len))) {
            let cells: [Vec<f64>; LANES] = from_fn(|lane| {
                (0..if lane % 5 == 3 { 0 } else { len }).map(|i| (100 * lane + i) as f64).collect()
            });
            let mut rows = vec![[f64::NAN; LANES]; len];
            kernel.load(&from_fn(|lane| &cells[lane][..]), &mut rows);
            for (i, row) in rows.iter().enumerate() {
                assert_eq!(*row, from_fn(|lane| cells[lane].get(i).copied().unwrap_or(0.0)));
            }
            let mut copies = cells.clone().map(|cell| vec![f64::NAN; cell.len()]);
            kernel.store(&rows, &mut copies.each_mut().map(|copy| &mut copy[..]));
            assert_eq!(copies, cells);
        }
    }

    #[test]
    fn fold_is_the_hadamard_transform() {
        for (kernel, sets) in kernels().flat_map(|k| [1usize, 2, 4, 8].map(|sets| (k, sets))) {
            let rows: Vec<Row> = (0..3 * sets).map(|i| from_fn(|l| (i * i + l) as f64)).collect();
            let mut folded = rows.clone();
            kernel.fold(&mut folded, sets);
            for (i, row) in folded.iter().enumerate() {
                let term = |set: usize, lane: usize| {
                    crate::mirror::sign(set & (i / 3)) * rows[3 * set + i % 3][lane]
                };
                assert_eq!(*row, from_fn(|lane| (0..sets).map(|set| term(set, lane)).sum::<f64>()));
            }
        }
    }

    #[test]
    fn multiply_matches_the_definition_for_every_tile_height() {
        for (kernel, height) in kernels().flat_map(|k| (1..60).map(move |h| (k, h))) {
            let row_labels: Vec<usize> = (0..height).map(|i| i % 3).collect();
            let column_labels = [0, 1, 1, 0, 1, 0, 0];
            let entry = |i: usize, j: usize| ((i * 7 + j * 3) % 5) as f64;
            let matrix = Sparse::new(kernel, &row_labels, &column_labels, entry);
            let input: Vec<Row> = (0..7).map(|j| from_fn(|lane| (j * lane + 1) as f64)).collect();
            let mut output = vec![[f64::NAN; LANES]; height];
            matrix.multiply(&input, &mut output, false);
            matrix.multiply(&input, &mut output, true);
            for (i, row) in output.iter().enumerate() {
                let columns = (0..7).filter(|&j| column_labels[j] == row_labels[i]);
                let sum = |lane| columns.clone().map(|j| entry(i, j) * input[j][lane]).sum::<f64>();
                assert_eq!(*row, from_fn(|lane| 2.0 * sum(lane)));
            }
        }
    }
}
