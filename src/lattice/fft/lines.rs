//! The real transforms along the first axis: from the array to the planes, and back.

#![allow(unsafe_code)]

use super::planes::transpose;
use super::{Convolution, Sizes, complex};
use crate::base::team::Divided;
use crate::basis::jet::SLOTS;
use crate::lattice::arrays::{Place, Source, Turn};
use crate::numeric::{Scaling, prefetch};
use rustfft::num_complex::Complex64;
use std::array::from_fn;
use std::ptr::slice_from_raw_parts;

/// The most lines that go together, so that whole cache lines move to and from the planes.
pub(super) const MOST_LINES: usize = 16;

/// One thread's buffers for a batch of lines.
struct Buffers<'a> {
    /// By component and line.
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
        let starts = from_fn(|i| if i < count { self.padding.start(first + i) } else { 0 });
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

    /// Asks for a line of an array with so many components, if it is contiguous.
    #[inline(always)]
    fn prefetch_line(&self, array: *const f64, components: usize, start: usize) {
        if self.padding.strides[0] == 1 && self.sizes.lines == MOST_LINES {
            let line = array.wrapping_add(components * start);
            prefetch(slice_from_raw_parts(line, components * self.padding.len[0]));
        }
    }

    /// Splits the lines with these `starts` into runs: contiguous lines go one after another, and
    /// others side by side.
    #[inline(always)]
    fn for_each_run(&self, starts: &[usize], mut visit: impl FnMut(Run)) {
        let (len, stride, pitch) =
            (self.padding.len[0], self.padding.strides[0], self.sizes.real_pitch);
        let mut line = 0;
        for group in starts.chunk_by(|a, b| stride > 1 && a + 1 == *b) {
            let (entry, real) = (group[0], line * pitch);
            let (runs, len, step) =
                if stride == 1 { (1, len, 1) } else { (len, group.len(), pitch) };
            for k in 0..runs {
                visit(Run { entry: entry + k * stride, len, real: real + k, step });
            }
            line += group.len();
        }
    }

    #[inline(always)]
    fn turn(&self, turn: &Turn, reals: &mut [f64], count: usize) {
        let (pitch, per_component) =
            (self.sizes.real_pitch, self.sizes.lines * self.sizes.real_pitch);
        for i in (0..count).flat_map(|line| line * pitch..line * pitch + self.padding.len[0]) {
            let own: [f64; SLOTS] =
                from_fn(|c| if c < turn.len { reals[c * per_component + i] } else { 0.0 });
            let turned = turn.apply(&own);
            (0..turn.len).for_each(|c| reals[c * per_component + i] = turned[c]);
        }
    }

    /// Fills this batch's entries of every plane.
    pub(super) fn forward(
        &self,
        batch: usize,
        (source, scaling): (&Source, Scaling),
        planes: &Divided<'_, Complex64>,
        scratch: &mut [f64],
    ) {
        let Buffers { reals, spectra, scratch, first, count, starts } =
            self.buffers(batch, scratch);
        let (len, padded) = (self.padding.len[0], self.padding.padded[0]);
        let (pitch, frequencies) = (self.sizes.real_pitch, self.padding.octant()[0]);
        let per_input = self.sizes.lines * pitch;
        self.kernel.vectorise(
            #[inline(always)]
            || {
                self.for_each_run(
                    &starts[..count],
                    #[inline(always)]
                    |Run { entry, len, real, step }| {
                        for (input, from) in source.components().iter().enumerate() {
                            let values = (&from.values[entry * from.stride..], from.stride);
                            let reals = (&mut reals[input * per_input + real..], step);
                            copy(values, reals, len, |value| scaling.apply(value));
                            if input == 0 || from.stride == 1 {
                                prefetch_next(values, len, step);
                            }
                        }
                    },
                );
                if let Some(turn) = &self.turns[0] {
                    self.turn(turn, reals, count);
                }
            },
        );
        for (input, (padding, from)) in self.inputs.iter().zip(source.components()).enumerate() {
            let (before, reals) =
                (input * frequencies * self.sizes.plane + first, &mut reals[input * per_input..]);
            let lines = reals.chunks_exact_mut(pitch).zip(spectra.chunks_exact_mut(frequencies));
            for (number, (line, spectrum)) in (first..first + count).zip(lines) {
                self.prefetch_entries(planes.address(), before, number - first);
                self.prefetch_line(from.values.as_ptr(), from.stride, (number + count) * len);
                let (row, place) = (number / padding.len[1], number % padding.len[1]);
                if !(padding.is_filled(1, place, 1) && padding.is_filled(2, row, 1)) {
                    spectrum.fill(Complex64::ZERO);
                    continue;
                }
                padding.extend(0, &mut line[..padded]);
                let outcome =
                    self.real_forward.process_with_scratch(&mut line[..padded], spectrum, scratch);
                debug_assert!(outcome.is_ok());
            }
            for plane in 0..frequencies {
                // SAFETY: these entries belong to this batch's lines.
                let entries = unsafe { planes.part(before + plane * self.sizes.plane, count) };
                for (entry, spectrum) in entries.iter_mut().zip(spectra.chunks_exact(frequencies)) {
                    *entry = spectrum[plane];
                }
            }
        }
    }

    /// Fills this batch's lines of the result.
    pub(super) fn backward(
        &self,
        batch: usize,
        (planes, scaling): (&[Complex64], Scaling),
        (arrays, places): (&[Divided<'_, f64>; SLOTS], &[Place; SLOTS]),
        scratch: &mut [f64],
    ) {
        let Buffers { reals, spectra, scratch, first, count, starts } =
            self.buffers(batch, scratch);
        let (pitch, frequencies) = (self.sizes.real_pitch, self.padding.octant()[0]);
        let (per_output, padded) = (self.sizes.lines * pitch, self.padding.padded[0]);
        let outputs = planes.chunks_exact(frequencies * self.sizes.plane).zip(places);
        for ((planes, place), reals) in outputs.zip(reals.chunks_exact_mut(per_output)) {
            let entries = (&planes[first..], self.sizes.plane);
            self.kernel.vectorise(
                #[inline(always)]
                || transpose(entries, (spectra, frequencies), [frequencies, count]),
            );
            let lines = reals.chunks_exact_mut(pitch).zip(spectra.chunks_exact_mut(frequencies));
            for (share, (line, spectrum)) in lines.take(count).enumerate() {
                self.prefetch_entries(planes.as_ptr(), first + count, share);
                if place.start == 0 {
                    self.prefetch_line(arrays[place.array].address(), place.stride, starts[share]);
                }
                (spectrum[0].im, spectrum[if padded % 2 == 0 { padded / 2 } else { 0 }].im) =
                    (0.0, 0.0);
                let outcome =
                    self.real_backward.process_with_scratch(spectrum, &mut line[..padded], scratch);
                debug_assert!(outcome.is_ok());
            }
        }
        let units = [self.shape.unit * self.shape.unit, self.shape.unit, 1.0];
        self.kernel.vectorise(
            #[inline(always)]
            || {
                if let Some(turn) = &self.turns[1] {
                    self.turn(turn, reals, count);
                }
                self.for_each_run(
                    &starts[..count],
                    #[inline(always)]
                    |Run { entry, len, real, step }| {
                        for (number, (output, place)) in self.outputs.iter().zip(places).enumerate()
                        {
                            // SAFETY: these entries are on this batch's lines.
                            let values = unsafe {
                                arrays[place.array].part(entry * place.stride, len * place.stride)
                            };
                            let (unit, reals) =
                                (units[output.order], &reals[number * per_output + real..]);
                            if place.start == 0 {
                                prefetch_next((values, place.stride), len, step);
                            }
                            let values = (&mut values[place.start..], place.stride);
                            copy((reals, step), values, len, |real| scaling.restore(unit * real));
                        }
                    },
                );
            },
        );
    }
}

/// Entries that follow each other in the array, and where they are in the lines.
struct Run {
    entry: usize,
    len: usize,
    real: usize,
    step: usize,
}

/// Where lines go side by side, asks for the entries after a run: they are the next batch's.
#[inline(always)]
fn prefetch_next((run, components): (&[f64], usize), len: usize, step: usize) {
    if step > 1 {
        prefetch(slice_from_raw_parts(
            run.as_ptr().wrapping_add(len * components),
            len * components,
        ));
    }
}

/// Each side comes with the distance between its numbers.
#[inline(always)]
fn copy(
    (from, from_step): (&[f64], usize),
    (to, to_step): (&mut [f64], usize),
    len: usize,
    map: impl Fn(f64) -> f64,
) {
    if (from_step, to_step) == (1, 1) {
        to[..len].iter_mut().zip(from).for_each(|(to, &from)| *to = map(from));
    } else {
        // All but the last have a whole step behind them, which spares the checks of the bounds.
        let (last, others) = (len - 1, to[..(len - 1) * to_step].chunks_exact_mut(to_step));
        others.zip(from.chunks_exact(from_step)).for_each(|(to, from)| to[0] = map(from[0]));
        to[last * to_step] = map(from[last * from_step]);
    }
}
