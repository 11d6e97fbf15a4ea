//! The real transforms along the first axis: from the array to the planes, and back.

#![allow(unsafe_code)]

use super::planes::transpose;
use super::{Convolution, Sizes, complex};
use crate::base::team::Divided;
use crate::integrals::shape::combination;
use crate::numeric::{Scaling, prefetch};
use rustfft::num_complex::Complex64;
use std::ptr::slice_from_raw_parts;

/// The most lines that go together, so that whole cache lines move to and from the planes.
pub(super) const MOST_LINES: usize = 16;

/// One thread's buffers for a batch of lines.
struct Buffers<'a> {
    /// By output and line.
    reals: &'a mut [f64],
    spectra: &'a mut [Complex64],
    scratch: &'a mut [Complex64],
    first: usize,
    count: usize,
    starts: [usize; MOST_LINES],
}

impl Convolution {
    fn buffers<'a>(&self, batch: usize, scratch: &'a mut [f64]) -> Buffers<'a> {
        let (reals, rest) = scratch.split_at_mut(self.sizes.reals);
        let (spectra, scratch) = complex(rest).split_at_mut(self.sizes.spectra);
        let first = batch * self.sizes.lines;
        let count = self.sizes.lines.min(self.padding.lines() - first);
        let starts =
            std::array::from_fn(|i| if i < count { self.padding.start(first + i) } else { 0 });
        Buffers { reals, spectra, scratch, first, count, starts }
    }

    /// Asks for a share of a batch's entries in the planes, one share for each of its lines. They are
    /// too scattered for the processor to foresee, and a transform leaves the memory idle.
    #[inline(always)]
    fn prefetch_entries(&self, planes: *const Complex64, first: usize, share: usize) {
        let Sizes { lines, plane, .. } = self.sizes;
        let mut index = share;
        while index < self.padding.octant()[0] {
            prefetch(slice_from_raw_parts(
                planes.wrapping_add(index * plane + first).cast(),
                2 * lines,
            ));
            index += lines;
        }
    }

    /// Asks for a line of an array, if it is contiguous.
    #[inline(always)]
    fn prefetch_line(&self, array: *const f64, start: usize) {
        if self.padding.strides[0] == 1 && self.sizes.lines == MOST_LINES {
            prefetch(slice_from_raw_parts(array.wrapping_add(start), self.padding.len[0]));
        }
    }

    /// Fills this batch's entries of every plane.
    pub(super) fn forward(
        &self,
        batch: usize,
        (values, scaling): (&[f64], Scaling),
        planes: &Divided<'_, Complex64>,
        scratch: &mut [f64],
    ) {
        let Buffers { reals, spectra, scratch, first, count, starts } =
            self.buffers(batch, scratch);
        let (len, stride, padded) =
            (self.padding.len[0], self.padding.strides[0], self.padding.padded[0]);
        let (pitch, frequencies) = (self.sizes.real_pitch, self.padding.octant()[0]);
        self.kernel.vectorise(
            #[inline(always)]
            || {
                if stride == 1 {
                    for (line, &start) in reals.chunks_exact_mut(pitch).zip(&starts[..count]) {
                        for (real, &value) in line.iter_mut().zip(&values[start..start + len]) {
                            *real = scaling.apply(value);
                        }
                    }
                } else {
                    for k in 0..len {
                        for (line, start) in starts[..count].iter().enumerate() {
                            reals[line * pitch + k] = scaling.apply(values[start + k * stride]);
                        }
                    }
                }
            },
        );
        let lines = reals.chunks_exact_mut(pitch).zip(spectra.chunks_exact_mut(frequencies));
        for (number, (line, spectrum)) in (first..first + count).zip(lines) {
            self.prefetch_entries(planes.address(), first, number - first);
            self.prefetch_line(values.as_ptr(), (number + count) * len);
            let (row, place) = (number / self.padding.len[1], number % self.padding.len[1]);
            if !(self.padding.is_filled(1, place, 1) && self.padding.is_filled(2, row, 1)) {
                spectrum.fill(Complex64::ZERO);
                continue;
            }
            self.padding.extend(0, &mut line[..padded]);
            let outcome =
                self.real_forward.process_with_scratch(&mut line[..padded], spectrum, scratch);
            debug_assert!(outcome.is_ok());
        }
        for plane in 0..frequencies {
            // SAFETY: these entries belong to this batch's lines.
            let entries = unsafe { planes.part(plane * self.sizes.plane + first, count) };
            for (entry, spectrum) in entries.iter_mut().zip(spectra.chunks_exact(frequencies)) {
                *entry = spectrum[plane];
            }
        }
    }

    /// Fills this batch's lines of the potential and the gradient.
    pub(super) fn backward(
        &self,
        batch: usize,
        (planes, scaling): (&[Complex64], Scaling),
        [potential, gradient]: &[Divided<'_, f64>; 2],
        scratch: &mut [f64],
    ) {
        let Buffers { reals, spectra, scratch, first, count, starts } =
            self.buffers(batch, scratch);
        let (len, stride, padded) =
            (self.padding.len[0], self.padding.strides[0], self.padding.padded[0]);
        let (pitch, frequencies) = (self.sizes.real_pitch, self.padding.octant()[0]);
        let per_output = self.sizes.lines * pitch;
        let outputs = planes.chunks_exact(frequencies * self.sizes.plane);
        for (planes, reals) in outputs.zip(reals.chunks_exact_mut(per_output)) {
            let entries = (&planes[first..], self.sizes.plane);
            self.kernel.vectorise(
                #[inline(always)]
                || transpose(entries, (spectra, frequencies), [frequencies, count]),
            );
            let lines = reals.chunks_exact_mut(pitch).zip(spectra.chunks_exact_mut(frequencies));
            for (share, (line, spectrum)) in lines.take(count).enumerate() {
                self.prefetch_entries(planes.as_ptr(), first + count, share);
                self.prefetch_line(potential.address(), starts[share]);
                (spectrum[0].im, spectrum[if padded % 2 == 0 { padded / 2 } else { 0 }].im) =
                    (0.0, 0.0);
                let outcome =
                    self.real_backward.process_with_scratch(spectrum, &mut line[..padded], scratch);
                debug_assert!(outcome.is_ok());
            }
        }
        let (dim, unit) = (self.shape.dim, self.shape.unit);
        // Contiguous lines go one after another, and others side by side.
        let run = if stride == 1 { len } else { 1 };
        for k in (0..len).step_by(run) {
            for (line, start) in starts[..count].iter().enumerate() {
                let (from, to) = (line * pitch + k, start + k * stride);
                // SAFETY: these entries are on this batch's lines.
                let values = unsafe { potential.part(to, run) };
                for (value, real) in values.iter_mut().zip(&reals[from..]) {
                    *value = scaling.restore(unit * unit * real);
                }
                if self.spectra.len() > 1 {
                    // SAFETY: as above.
                    let vectors = unsafe { gradient.part(dim * to, dim * run) };
                    for (vector, from) in vectors.chunks_exact_mut(dim).zip(from..) {
                        let own =
                            [1, 2, dim].map(|output| unit * reals[output * per_output + from]);
                        for (value, slope) in
                            vector.iter_mut().zip(combination(own, &self.for_caller))
                        {
                            *value = scaling.restore(slope);
                        }
                    }
                }
            }
        }
    }
}
