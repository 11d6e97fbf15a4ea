//! The convolution within one plane, which stays in the cache: rows, columns, the product with the
//! kernel, and back. No row of padding is ever transformed.

#![allow(unsafe_code)]

use super::resolution::Tally;
use super::{Convolution, MOST_OUTPUTS, complex};
use crate::base::team::Divided;
use rustfft::Fft;
use rustfft::num_complex::Complex64;
use std::array::from_fn;

fn transform(fft: &dyn Fft<f64>, lines: &mut [Complex64], scratch: &mut [Complex64]) {
    if fft.len() > 1 {
        fft.process_with_scratch(lines, scratch);
    }
}

impl Convolution {
    /// Replaces the source in a plane of the first output by the results in that plane of each.
    pub(super) fn plane(
        &self,
        plane: usize,
        planes: &Divided<'_, Complex64>,
        tally: &mut Tally,
        scratch: &mut [f64],
    ) {
        let ([_, len, height], [_, width, _]) = (self.padding.len, self.padding.padded);
        let (factors, rest) = scratch.split_at_mut(self.sizes.factors);
        let (rows, rest) = complex(rest).split_at_mut(self.spectra.len() * height * width);
        let (columns, scratch) = rest.split_at_mut(2 * self.sizes.columns * self.padding.padded[2]);
        let entries = |output: usize| {
            let first = (output * self.padding.octant()[0] + plane) * self.sizes.plane;
            // SAFETY: each plane goes to one thread, which has one output of it at a time.
            unsafe { planes.part(first, self.padding.lines()) }
        };
        // Rows without padding are transformed where they are.
        let (outputs, mut buffers) = (self.spectra.len(), rows.chunks_exact_mut(height * width));
        let mut rows: [&mut [Complex64]; MOST_OUTPUTS] = from_fn(|output| match buffers.next() {
            Some(_) if width == len => entries(output),
            buffer => buffer.unwrap_or_default(),
        });
        let batch = self.sizes.rows;
        for (first, rows) in (0..).step_by(batch).zip(rows[0].chunks_mut(batch * width)) {
            if !self.padding.is_filled(2, first, batch) {
                rows.fill(Complex64::ZERO);
                continue;
            }
            if width > len {
                copy_rows((&entries(0)[first * len..], len), (rows, width));
                rows.chunks_exact_mut(width).for_each(|row| self.padding.extend(1, row));
            }
            transform(&*self.rows[0], rows, scratch);
        }
        for first in (0..width).step_by(self.sizes.columns) {
            self.kernel.vectorise(
                #[inline(always)]
                || self.columns([plane, first], &mut rows, (columns, factors, scratch), tally),
            );
        }
        for (output, rows) in rows[..outputs].iter_mut().enumerate() {
            for (first, rows) in (0..).step_by(batch).zip(rows.chunks_mut(batch * width)) {
                transform(&*self.rows[1], rows, scratch);
                if width > len {
                    copy_rows((rows, width), (&mut entries(output)[first * len..], len));
                }
            }
        }
    }

    /// Convolves a batch of columns of the first output's `rows`, into those of every output.
    #[inline(always)]
    fn columns(
        &self,
        [plane, first]: [usize; 2],
        rows: &mut [&mut [Complex64]],
        (columns, factors, scratch): (&mut [Complex64], &mut [f64], &mut [Complex64]),
        tally: &mut Tally,
    ) {
        let (height, [_, width, padded]) = (self.padding.len[2], self.padding.padded);
        let count = self.sizes.columns.min(width - first);
        let (sources, products) = columns[..2 * count * padded].split_at_mut(count * padded);
        let (factors, powers) = factors.split_at_mut(padded);
        transpose((&rows[0][first..], width), (sources, padded), [height, count]);
        for source in sources.chunks_exact_mut(padded) {
            self.padding.extend(2, source);
        }
        transform(&*self.columns[0], sources, scratch);
        for (output, spectrum) in self.spectra.iter().enumerate() {
            let pairs = sources.chunks_exact(padded).zip(products.chunks_exact_mut(padded));
            for (column, (source, product)) in (first..).zip(pairs) {
                spectrum.column(&self.padding, plane, column, factors);
                let terms = product.iter_mut().zip(source).zip(&*factors);
                if output == 0 {
                    terms.for_each(|((product, value), factor)| *product = value * factor);
                } else {
                    for ((product, value), factor) in terms {
                        *product = Complex64::new(-value.im * factor, value.re * factor);
                    }
                }
                if let Some(resolution) = &self.resolution {
                    resolution.add(
                        &self.padding,
                        [output, plane, column],
                        (source, factors),
                        (tally, powers),
                    );
                }
            }
            transform(&*self.columns[1], products, scratch);
            let results = &mut rows[output][first..];
            transpose((products, padded), (results, width), [count, height]);
        }
    }
}

/// Copies between rows of two lengths, as far as the shorter ones go.
fn copy_rows((from, from_len): (&[Complex64], usize), (to, to_len): (&mut [Complex64], usize)) {
    let len = from_len.min(to_len);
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
