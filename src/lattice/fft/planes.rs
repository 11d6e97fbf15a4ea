//! The convolution within one plane, which stays in the cache: rows, columns, the product with the
//! kernel, and back. No row of padding is ever transformed.

#![allow(unsafe_code)]

use super::resolution::Tally;
use super::{Convolution, Output, Product, Sizes, complex};
use crate::Boundary;
use crate::base::team::Divided;
use crate::basis::jet::SLOTS;
use crate::numeric::prefetch;
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use rustfft::Fft;
use rustfft::num_complex::Complex64;
use std::array::from_fn;

/// About half the entries that the second cache holds. Beyond that, several outputs' rows are prefetched.
const CACHED: usize = 1 << 15;
/// Up to this length, a call to copy a row costs more than the copy.
const SHORT_ROW: usize = 8;

fn transform(fft: &dyn Fft<f64>, lines: &mut [Complex64], scratch: &mut [Complex64]) {
    if fft.len() > 1 {
        fft.process_with_scratch(lines, scratch);
    }
}

impl Convolution {
    /// Replaces the source's components in a plane of the first outputs by the results in that plane of each.
    pub(super) fn plane(
        &self,
        plane: usize,
        planes: &Divided<'_, Complex64>,
        tally: &mut Tally,
        scratch: &mut [f64],
    ) {
        let ([_, len, height], [_, width, _]) = (self.padding.len, self.padding.padded);
        let ((factors, rest), pitch) =
            (scratch.split_at_mut(self.sizes.factors), self.sizes.row_pitch);
        let (rows, rest) = complex(rest).split_at_mut(self.outputs.len() * height * pitch);
        let batch = self.sizes.columns * self.padding.padded[2];
        let (columns, scratch) = rest.split_at_mut((self.inputs.len() + 1) * batch);
        let entries = |output: usize| {
            let first = (output * self.padding.octant()[0] + plane) * self.sizes.plane;
            // SAFETY: each plane goes to one thread, which has one output of it at a time.
            unsafe { planes.part(first, self.padding.lines()) }
        };
        // Rows without padding are transformed where they are.
        let (outputs, mut buffers) = (self.outputs.len(), rows.chunks_exact_mut(height * pitch));
        let mut rows: [&mut [Complex64]; SLOTS] = from_fn(|output| match buffers.next() {
            Some(_) if width == len => entries(output),
            buffer => buffer.unwrap_or_default(),
        });
        for (input, padding) in self.inputs.iter().enumerate() {
            for (first, rows) in self.batches(rows[input]) {
                if !padding.is_filled(2, first, self.sizes.rows) {
                    rows.fill(Complex64::ZERO);
                    continue;
                }
                if width > len {
                    // A thin film has many short rows, which are quicker to clear together.
                    let is_cleared = len <= SHORT_ROW && padding.boundaries[1] == Boundary::FREE;
                    if is_cleared {
                        rows.fill(Complex64::ZERO);
                    }
                    copy_rows((&entries(input)[first * len..], len), (rows, width));
                    if !is_cleared {
                        rows.chunks_exact_mut(width).for_each(|row| padding.extend(1, row));
                    }
                }
                transform(&*self.rows[0], rows, scratch);
            }
        }
        for first in (0..width).step_by(self.sizes.columns) {
            self.kernel.vectorise(
                #[inline(always)]
                || self.columns([plane, first], &mut rows, (columns, factors, scratch), tally),
            );
        }
        for (output, rows) in rows[..outputs].iter_mut().enumerate() {
            for (first, rows) in self.batches(rows) {
                transform(&*self.rows[1], rows, scratch);
                if width > len {
                    copy_rows((rows, width), (&mut entries(output)[first * len..], len));
                }
            }
        }
    }

    /// The rows that are transformed together, each batch with the number of its first.
    fn batches<'a>(
        &self,
        rows: &'a mut [Complex64],
    ) -> impl Iterator<Item = (usize, &'a mut [Complex64])> + use<'a> {
        let (Sizes { rows: count, row_pitch, .. }, width) = (self.sizes, self.padding.padded[1]);
        let without_gap =
            move |rows: &'a mut [Complex64]| rows.split_at_mut(rows.len() + width - row_pitch).0;
        (0..).step_by(count).zip(rows.chunks_mut(count * row_pitch).map(without_gap))
    }

    /// Convolves a batch of columns of the first outputs' `rows`, into those of every output.
    #[inline(always)]
    fn columns(
        &self,
        [plane, first]: [usize; 2],
        rows: &mut [&mut [Complex64]],
        (columns, factors, scratch): (&mut [Complex64], &mut [f64], &mut [Complex64]),
        tally: &mut Tally,
    ) {
        let (height, [_, width, padded]) = (self.padding.len[2], self.padding.padded);
        let (count, pitch) = (self.sizes.columns.min(width - first), self.sizes.row_pitch);
        let (sums, sources) = columns.split_at_mut(count * padded);
        let (factors, powers) = factors.split_at_mut(padded);
        for (input, padding) in self.inputs.iter().enumerate() {
            let sources = &mut sources[input * count * padded..][..count * padded];
            transpose((&rows[input][first..], pitch), (sources, padded), [height, count]);
            sources.chunks_exact_mut(padded).for_each(|source| padding.extend(2, source));
            transform(&*self.columns[0], sources, scratch);
        }
        let mut is_times_i = false;
        for (Output { order, channel, products }, rows) in self.outputs.iter().zip(rows) {
            // A gradient's spectra lack a factor i, which the sources take on for them.
            if is_times_i != (*order == 1) {
                let sign = if is_times_i { -1.0 } else { 1.0 };
                for value in &mut sources[..self.inputs.len() * count * padded] {
                    *value = Complex64::new(-sign * value.im, sign * value.re);
                }
                is_times_i = !is_times_i;
            }
            for (column, sums) in (first..).zip(sums.chunks_exact_mut(padded)) {
                for (number, &Product { input, spectrum, sign }) in products.iter().enumerate() {
                    let source = &sources[(input * count + column - first) * padded..][..padded];
                    self.spectra[spectrum].column(&self.padding, [plane, column], sign, factors);
                    self.spectra[spectrum].prefetch(&self.padding, [plane, column + count]);
                    match number {
                        0 => multiply(sums, source, factors, |_, product| product),
                        _ => multiply(sums, source, factors, |sum, product| sum + product),
                    }
                    if let Some(resolution) = &self.resolution {
                        let place = [spectrum, *channel, plane, column];
                        resolution.add(&self.padding, place, (source, factors), (tally, powers));
                    }
                }
            }
            let overflows = self.outputs.len() > 1 && self.outputs.len() * rows.len() > CACHED;
            for row in rows[first..].chunks(pitch).take_while(|_| overflows) {
                prefetch(cast_slice::<_, f64>(&row[..count]));
            }
            transform(&*self.columns[1], sums, scratch);
            transpose((sums, padded), (&mut rows[first..], pitch), [count, height]);
        }
    }
}

/// Merges the products of `values` and `factors` into `sums`, four at a time so that they fill a vector.
#[inline(always)]
fn multiply(
    sums: &mut [Complex64],
    values: &[Complex64],
    factors: &[f64],
    merge: impl Fn(f64, f64) -> f64,
) {
    let (sums, last_sums) = cast_slice_mut::<_, f64>(sums).as_chunks_mut::<8>();
    let (values, last_values) = cast_slice::<_, f64>(values).as_chunks::<8>();
    let (factors, last_factors) = factors.as_chunks::<4>();
    for ((sums, &values), &factors) in sums.iter_mut().zip(values).zip(factors) {
        *sums = from_fn(|i| merge(sums[i], values[i] * factors[i / 2]));
    }
    for (i, (sum, value)) in last_sums.iter_mut().zip(last_values).enumerate() {
        *sum = merge(*sum, value * last_factors[i / 2]);
    }
}

/// Copies between rows of two lengths, as far as the shorter ones go.
fn copy_rows((from, from_len): (&[Complex64], usize), (to, to_len): (&mut [Complex64], usize)) {
    let len = from_len.min(to_len);
    if len <= SHORT_ROW {
        for column in 0..len {
            let rows = to.chunks_exact_mut(to_len).zip(from.chunks_exact(from_len));
            rows.for_each(|(to, from)| to[column] = from[column]);
        }
        return;
    }
    for (to, from) in to.chunks_exact_mut(to_len).zip(from.chunks_exact(from_len)) {
        to[..len].copy_from_slice(&from[..len]);
    }
}

/// Each matrix comes with the distance between its rows.
#[inline(always)]
pub(super) fn transpose(
    (from, from_pitch): (&[Complex64], usize),
    (to, to_pitch): (&mut [Complex64], usize),
    [height, width]: [usize; 2],
) {
    const TILE: usize = 4;
    if (width, from_pitch) == (1, 1) || (height, to_pitch) == (1, 1) {
        return to[..height * width].copy_from_slice(&from[..height * width]);
    }
    let [whole_height, whole_width] = [height, width].map(|len| len - len % TILE);
    for i in (0..whole_height).step_by(TILE) {
        for j in (0..whole_width).step_by(TILE) {
            let mut tile = [[Complex64::ZERO; TILE]; TILE];
            for (k, row) in tile.iter_mut().enumerate() {
                row.copy_from_slice(&from[(i + k) * from_pitch + j..][..TILE]);
            }
            for k in 0..TILE {
                to[(j + k) * to_pitch + i..][..TILE].copy_from_slice(&tile.map(|row| row[k]));
            }
        }
    }
    for j in whole_width..width {
        (0..whole_height).for_each(|i| to[j * to_pitch + i] = from[i * from_pitch + j]);
    }
    for i in whole_height..height {
        (0..width).for_each(|j| to[j * to_pitch + i] = from[i * from_pitch + j]);
    }
}
