//! The kernel of one slot, first by offset and then by frequency.
//!
//! It is a sum of parts that are even or odd along each axis, so each part needs one octant, and
//! its transform is real or imaginary. Right-angled cells have one part, and sheared ones up to four.

use crate::base::memory::try_filled;
use crate::basis::mirror::bit;
use crate::lattice::kernel::Part;
use crate::lattice::padding::Padding;
use crate::lattice::problem::Problem;
use crate::numeric::prefetch;
use crate::{Error, cancel};
use rustfft::Fft;
use rustfft::num_complex::Complex64;
use std::sync::Arc;

impl Part {
    /// The cosine or sine transform along one axis. A complex transform takes two lines.
    fn transform(
        &mut self,
        padding: &Padding,
        axis: usize,
        fft: &dyn Fft<f64>,
    ) -> Result<(), Error> {
        let (octant, padded, odd) = (padding.octant(), fft.len(), bit(self.parity, axis) == 1);
        let stride: usize = octant[axis + 1..].iter().product();
        let lines = self.values.len() / octant[axis];
        // Neighbouring lines share their cache lines.
        let batch = (lines / 16).clamp(1, 4);
        let mut buffer = try_filled(Complex64::ZERO, batch * padded)?;
        let mut scratch = try_filled(Complex64::ZERO, fft.get_inplace_scratch_len())?;
        let start = |line: usize| line / stride * octant[axis] * stride + line % stride;
        for first in (0..lines).step_by(2 * batch) {
            cancel::check()?;
            let pair = |i: usize| [0, 1].map(|part| start((first + 2 * i + part).min(lines - 1)));
            for (i, line) in buffer.chunks_exact_mut(padded).enumerate() {
                let [re, im] = pair(i);
                line[padding.reach[axis]..padded + 1 - padding.reach[axis]].fill(Complex64::ZERO);
                for k in 0..padding.reach[axis] {
                    let value =
                        Complex64::new(self.values[re + k * stride], self.values[im + k * stride]);
                    line[k] = if odd && k == 0 { Complex64::ZERO } else { value };
                    if k > 0 {
                        line[padded - k] = if odd { -value } else { value };
                    }
                }
            }
            fft.process_with_scratch(&mut buffer, &mut scratch);
            for (i, line) in buffer.chunks_exact(padded).enumerate() {
                let [re, im] = pair(i);
                for (k, value) in line[..octant[axis]].iter().enumerate() {
                    (self.values[re + k * stride], self.values[im + k * stride]) =
                        if odd { (-value.im, value.re) } else { (value.re, value.im) };
                }
            }
        }
        Ok(())
    }
}

/// For the gradient it lacks a factor i.
pub(super) struct Spectrum {
    pub parts: Vec<Part>,
    /// The root of the sum of the kernel's squares over all offsets.
    pub norm: f64,
}

impl Spectrum {
    /// Includes the factor that a transform there and back needs.
    pub fn new(
        problem: &Problem,
        padding: &Padding,
        mut parts: Vec<Part>,
        ffts: [&Arc<dyn Fft<f64>>; 3],
    ) -> Result<Self, Error> {
        let ([_, rows, len], mut squares) = (padding.octant(), 0.0);
        for part in &mut parts {
            for axis in
                (0..3).rev().filter(|&axis| !padding.is_closed(axis) && !problem.is_crystal())
            {
                part.transform(padding, axis, &**ffts[axis])?;
            }
            let factor = part.sign() / padding.padded_entries();
            for (i, column) in part.values.chunks_exact_mut(len).enumerate() {
                let images = padding.images(0, i / rows) * padding.images(1, i % rows);
                squares += images * padding.squares_along(2, column);
                column.iter_mut().for_each(|value| *value *= factor);
            }
        }
        Ok(Self { parts, norm: (squares / padding.padded_entries()).sqrt() })
    }

    /// Asks for a column's values. One beyond the last is in the next plane.
    #[inline(always)]
    pub fn prefetch(&self, padding: &Padding, [plane, column]: [usize; 2]) {
        let ([_, rows, len], width) = (padding.octant(), padding.padded[1]);
        let (plane, column) =
            if column < width { (plane, column) } else { (plane + 1, column - width) };
        let first = (plane * rows + padding.fold(1, column).0) * len;
        for Part { values, .. } in &self.parts {
            prefetch(values.get(first..first + len).unwrap_or_default());
        }
    }

    /// Sets `factors` to the values along one column of a plane, times a sign.
    #[inline(always)]
    pub fn column(
        &self,
        padding: &Padding,
        [plane, column]: [usize; 2],
        sign: f64,
        factors: &mut [f64],
    ) {
        let ([_, rows, len], (place, negative)) = (padding.octant(), padding.fold(1, column));
        let (positives, negatives) = factors.split_at_mut(len);
        let negatives_len = negatives.len();
        for (number, Part { parity, values }) in self.parts.iter().enumerate() {
            let values = &values[(plane * rows + place) * len..][..len];
            let add =
                |factor: &mut f64, term| *factor = if number > 0 { *factor + term } else { term };
            let sign = if negative && bit(*parity, 1) == 1 { -sign } else { sign };
            positives.iter_mut().zip(values).for_each(|(factor, value)| add(factor, sign * value));
            let sign = if bit(*parity, 2) == 1 { -sign } else { sign };
            for (factor, value) in
                negatives.iter_mut().zip(values[1..][..negatives_len].iter().rev())
            {
                add(factor, sign * value);
            }
        }
    }
}
