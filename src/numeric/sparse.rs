//! Matrices that are block diagonal up to a permutation, packed for multiplying panels.

use super::{Kernel, LANES, Row};
use crate::base::memory::prefer_huge_pages;
use pulp::{Simd, WithSimd};

/// A matrix cut into tiles of a few rows, each with only the columns that are not zero in it.
#[derive(Debug)]
pub(crate) struct Sparse {
    kernel: Kernel,
    shape: (usize, usize),
    /// Height and width of each tile; the three lists below hold the tiles one after another.
    tiles: Vec<(usize, usize)>,
    rows: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

/// The most rows whose sums fit in the registers.
fn tile_height(kernel: Kernel) -> usize {
    match kernel.0 {
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V4(_) => 12,
        _ => 6,
    }
}

fn sorted_by(labels: &[usize]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..labels.len()).collect();
    order.sort_by_key(|&i| labels[i]);
    order
}

/// Writes the entries of some rows in a column, and returns whether all are zero.
type Fill<'a> = &'a dyn Fn(&[usize], usize, &mut [f64]) -> bool;

impl Sparse {
    /// The matrix that has `entry(i, j)` where the labels of row and column agree, and 0 elsewhere.
    pub fn new(
        kernel: Kernel,
        row_labels: &[usize],
        column_labels: &[usize],
        entry: impl Fn(usize, usize) -> f64,
    ) -> Self {
        Self::from_columns(kernel, row_labels, column_labels, &|rows, j, values| {
            let mut is_zero = true;
            for (value, &i) in values.iter_mut().zip(rows) {
                *value = entry(i, j);
                is_zero &= *value == 0.0;
            }
            is_zero
        })
    }

    /// Not generic, so that it is compiled once.
    fn from_columns(
        kernel: Kernel,
        row_labels: &[usize],
        column_labels: &[usize],
        fill: Fill<'_>,
    ) -> Self {
        let (all_rows, all_columns) = (sorted_by(row_labels), sorted_by(column_labels));
        let blocks = all_rows.chunk_by(|&a, &b| row_labels[a] == row_labels[b]).map(|block| {
            let label = row_labels[block[0]];
            let first = all_columns.partition_point(|&j| column_labels[j] < label);
            (
                block,
                &all_columns[first..all_columns.partition_point(|&j| column_labels[j] <= label)],
            )
        });
        let blocks = Vec::from_iter(blocks);
        let (mut tiles, mut rows, mut columns) = (vec![], vec![], vec![]);
        let mut values = Vec::with_capacity(blocks.iter().map(|(a, b)| a.len() * b.len()).sum());
        prefer_huge_pages(&mut values);
        for (mut block, candidates) in blocks {
            for tiles_left in (1..=block.len().div_ceil(tile_height(kernel))).rev() {
                let tile;
                (tile, block) = block.split_at(block.len() / tiles_left);
                let columns_before = columns.len();
                let mut end = values.len();
                values.resize(end + tile.len() * candidates.len(), 0.0);
                for &j in candidates {
                    if !fill(tile, j, &mut values[end..]) {
                        end += tile.len();
                        columns.push(j as u32);
                    }
                }
                values.truncate(end);
                rows.extend(tile.iter().map(|&i| i as u32));
                tiles.push((tile.len(), columns.len() - columns_before));
            }
        }
        values.shrink_to_fit();
        let shape = (row_labels.len(), column_labels.len());
        Self { kernel, shape, tiles, rows, columns, values }
    }

    pub fn height(&self) -> usize {
        self.shape.0
    }

    pub fn width(&self) -> usize {
        self.shape.1
    }

    /// The multiply-adds that one lane costs.
    pub fn operations(&self) -> usize {
        self.values.len()
    }

    /// Sets `output` to the product with `input`, or adds the product to it.
    pub fn multiply(&self, input: &[Row], output: &mut [Row], add: bool) {
        self.multiply_while(input, output, add, &mut |_| {});
    }

    /// [`Sparse::multiply`], calling `meanwhile` before each tile with the number of tiles left.
    pub fn multiply_while(
        &self,
        input: &[Row],
        output: &mut [Row],
        add: bool,
        meanwhile: &mut dyn FnMut(usize),
    ) {
        self.kernel.0.dispatch(Product { matrix: self, input, output, add, meanwhile });
    }
}

struct Product<'a> {
    matrix: &'a Sparse,
    input: &'a [Row],
    output: &'a mut [Row],
    add: bool,
    meanwhile: &'a mut dyn FnMut(usize),
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let matrix = self.matrix;
        let (mut rows, mut columns, mut values) =
            (&matrix.rows[..], &matrix.columns[..], &matrix.values[..]);
        for (done, &(height, width)) in matrix.tiles.iter().enumerate() {
            (self.meanwhile)(matrix.tiles.len() - done);
            let tile = (&rows[..height], &columns[..width], &values[..height * width]);
            macro_rules! by_height {
                ($vectors:literal: $($height:literal)*) => {
                    match height {
                        $($height => self.tile::<S, $height, $vectors>(simd, tile),)*
                        _ => unreachable!("tiles are cut for this instruction set"),
                    }
                };
            }
            if const { S::F64_LANES == 8 } {
                by_height!(2: 1 2 3 4 5 6 7 8 9 10 11 12);
            } else if const { S::F64_LANES == 4 } {
                by_height!(2: 1 2 3 4 5 6);
            } else {
                by_height!(4: 1 2 3 4 5 6);
            }
            (rows, columns, values) =
                (&rows[height..], &columns[width..], &values[height * width..]);
        }
    }
}

impl Product<'_> {
    #[inline(always)]
    fn tile<S: Simd, const HEIGHT: usize, const VECTORS: usize>(
        &mut self,
        simd: S,
        (rows, columns, values): (&[u32], &[u32], &[f64]),
    ) {
        let span = VECTORS * S::F64_LANES;
        for part in 0..LANES / span {
            let lanes = part * span..(part + 1) * span;
            let mut sums = [[simd.splat_f64s(0.0); VECTORS]; HEIGHT];
            for (&j, column) in columns.iter().zip(values.as_chunks::<HEIGHT>().0) {
                let input = &S::as_simd_f64s(&self.input[j as usize][lanes.clone()]).0[..VECTORS];
                for i in 0..HEIGHT {
                    let entry = simd.splat_f64s(column[i]);
                    for (sum, &input) in sums[i].iter_mut().zip(input) {
                        *sum = simd.mul_add_e_f64s(entry, input, *sum);
                    }
                }
            }
            for i in 0..HEIGHT {
                let row = &mut self.output[rows[i] as usize][lanes.clone()];
                for (output, sum) in S::as_mut_simd_f64s(row).0.iter_mut().zip(sums[i]) {
                    *output = if self.add { simd.add_f64s(*output, sum) } else { sum };
                }
            }
        }
    }
}
