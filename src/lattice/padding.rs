//! The lengths and the order of the transforms.

use crate::Boundary;
use std::ops::Mul;

/// The array's axes in the order of the forward transforms. The first is real, and leaves *planes*
/// that are independent of each other. Within a plane, *rows* run along the second axis and
/// *columns* along the third. A 2D array has one more axis of length 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Padding {
    pub axes: [usize; 3],
    pub len: [usize; 3],
    /// The source is zero outside these ranges.
    filled: [[usize; 2]; 3],
    pub boundaries: [Boundary; 3],
    /// Along a closed axis, the kernel is known by frequency, and this is their number. Along another
    /// it is known by offset, and no entry is this far from a source or its mirror image.
    pub reach: [usize; 3],
    /// In the array.
    pub strides: [usize; 3],
    /// A closed axis's period. Another is so long that no cell sees an image that the transform makes.
    pub padded: [usize; 3],
}

impl Padding {
    /// Offsets along open axes go `margin` further than the entries need.
    pub fn new(
        shape: [usize; 3],
        filled: [[usize; 2]; 3],
        boundaries: [Boundary; 3],
        margin: usize,
    ) -> Self {
        let strides = [shape[1] * shape[2], shape[2], 1];
        // A long first axis makes many small planes, and a contiguous one is quick to read. A real
        // transform of odd length takes as long as a complex one.
        let is_odd = |axis: usize| boundaries[axis] == Boundary::Periodic && shape[axis] % 2 == 1;
        let merit = |axis: usize| {
            shape[axis] << (usize::from(strides[axis] == 1) + usize::from(!is_odd(axis)))
        };
        let first = (1..3).fold(0, |best, d| if merit(d) > merit(best) { d } else { best });
        let [outer, inner] = [usize::from(first == 0), 2 - usize::from(first == 2)];
        // The columns meet the kernel, so they should not be the ones of length 1.
        let axes = if shape[outer] == 1 { [first, outer, inner] } else { [first, inner, outer] };
        let lengths = axes.map(|axis| {
            let (boundary, len, [low, high]) = (boundaries[axis], shape[axis], filled[axis]);
            let reach = match boundary.free_sides() {
                [false, false] => {
                    return [len * boundary.period() / 2 + 1, len * boundary.period()];
                }
                [false, true] => len + high,
                [true, false] => 2 * len - low,
                [true, true] => high.max(len - low),
            } + margin;
            [
                reach,
                if axis == first || margin > 0 {
                    2 * fast_len(reach)
                } else {
                    fast_len(2 * reach - 1)
                },
            ]
        });
        Self {
            axes,
            len: axes.map(|axis| shape[axis]),
            filled: axes.map(|axis| filled[axis]),
            boundaries: axes.map(|axis| boundaries[axis]),
            reach: lengths.map(|lengths| lengths[0]),
            strides: axes.map(|axis| strides[axis]),
            padded: lengths.map(|lengths| lengths[1]),
        }
    }

    pub fn is_closed(&self, axis: usize) -> bool {
        self.boundaries[axis].is_closed()
    }

    /// Continues the entries at the start of a padded line by their mirror images, or else by zeros.
    #[inline(always)]
    pub fn extend<T: Copy + Default + Mul<f64, Output = T>>(&self, axis: usize, line: &mut [T]) {
        let (boundary, (own, rest)) = (self.boundaries[axis], line.split_at_mut(self.len[axis]));
        let mirror = |image: &mut [T], sign: f64| {
            image.iter_mut().zip(own.iter().rev()).for_each(|(to, &from)| *to = from * sign);
        };
        if boundary.is_closed() {
            for (image, copy) in rest.chunks_mut(own.len()).zip(1..) {
                match boundary.mirrors(copy) {
                    true => mirror(image, boundary.sign(copy)),
                    false => image
                        .iter_mut()
                        .zip(&*own)
                        .for_each(|(to, &from)| *to = from * boundary.sign(copy)),
                }
            }
            return;
        }
        rest.fill(T::default());
        let last = rest.len().saturating_sub(own.len());
        match boundary.free_sides() {
            [false, _] => mirror(&mut rest[last..], boundary.sign(-1)),
            [_, false] => mirror(rest, boundary.sign(1)),
            _ => {}
        }
    }

    /// How many times the array and its mirror images fill the padded one.
    pub fn copies(&self) -> f64 {
        let along = |boundary: Boundary| match boundary.is_closed() {
            true => boundary.period() as f64,
            false => 1.0 + f64::from(boundary.has_wall()),
        };
        self.boundaries.map(along).iter().product()
    }

    /// Whether some of `count` entries along an axis, from `first` on, can hold source.
    #[inline]
    pub fn is_filled(&self, axis: usize, first: usize, count: usize) -> bool {
        first < self.filled[axis][1] && self.filled[axis][0] < first + count
    }

    /// The number of frequencies that are not negative, along each axis.
    pub fn octant(&self) -> [usize; 3] {
        self.padded.map(|len| len / 2 + 1)
    }

    /// The number of lines along the first axis, which is that of a plane's entries.
    pub fn lines(&self) -> usize {
        self.len[1] * self.len[2]
    }

    /// Where a line starts in the array.
    #[inline]
    pub fn start(&self, line: usize) -> usize {
        line % self.len[1] * self.strides[1] + line / self.len[1] * self.strides[2]
    }

    pub fn padded_entries(&self) -> f64 {
        self.padded.iter().map(|&len| len as f64).product()
    }

    /// A frequency's place in the octant, and whether it is negative.
    #[inline(always)]
    pub fn fold(&self, axis: usize, frequency: usize) -> (usize, bool) {
        let mirrored = self.padded[axis] - frequency;
        (frequency.min(mirrored), mirrored < frequency)
    }

    /// The sum of the squares at all frequencies along an axis, from those in the octant.
    pub fn squares_along(&self, axis: usize, values: &[f64]) -> f64 {
        let highest =
            if self.padded[axis].is_multiple_of(2) { values[values.len() - 1] } else { 0.0 };
        2.0 * crate::numeric::dot(values, values) - values[0] * values[0] - highest * highest
    }

    /// How many frequencies a place in the octant stands for.
    pub fn images(&self, axis: usize, place: usize) -> f64 {
        if place == 0 || 2 * place == self.padded[axis] { 1.0 } else { 2.0 }
    }
}

/// The least length from `least` on that the transforms are quick for: a power of two times a small
/// odd factor, and a multiple of 4 to fill the vectors. The shortest have transforms of their own.
fn fast_len(least: usize) -> usize {
    if least <= 7 {
        return least;
    }
    let rounded = |odd: usize| odd * least.div_ceil(odd).next_power_of_two().max(4);
    [1, 3, 5, 7, 9, 15, 25, 27].into_iter().map(rounded).fold(usize::MAX, usize::min)
}
