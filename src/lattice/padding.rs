//! The lengths and the order of the transforms.

use std::array::from_fn;

/// The array's axes in the order of the forward transforms. The first is real, and leaves *planes*
/// that are independent of each other. Within a plane, *rows* run along the second axis and
/// *columns* along the third. A 2D array has one more axis of length 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Padding {
    pub axes: [usize; 3],
    pub len: [usize; 3],
    /// The source is zero outside these ranges.
    filled: [[usize; 2]; 3],
    /// No entry is this far from a source.
    pub reach: [usize; 3],
    /// In the array.
    pub strides: [usize; 3],
    /// Long enough that no cell sees another's periodic image.
    pub padded: [usize; 3],
}

impl Padding {
    pub fn new(shape: [usize; 3], filled: [[usize; 2]; 3]) -> Self {
        let strides = [shape[1] * shape[2], shape[2], 1];
        // A long first axis makes many small planes, and a contiguous one is quick to read.
        let merit = |axis: usize| shape[axis] * if strides[axis] == 1 { 2 } else { 1 };
        let first = (1..3).fold(0, |best, d| if merit(d) > merit(best) { d } else { best });
        let [outer, inner] = [usize::from(first == 0), 2 - usize::from(first == 2)];
        // The columns meet the kernel, so they should not be the ones of length 1.
        let axes = if shape[outer] == 1 { [first, outer, inner] } else { [first, inner, outer] };
        let len = axes.map(|axis| shape[axis]);
        let reach = axes.map(|axis| filled[axis][1].max(shape[axis] - filled[axis][0]));
        let padded =
            from_fn(|d| if d == 0 { 2 * fast_len(reach[d]) } else { fast_len(2 * reach[d] - 1) });
        let (filled, strides) = (axes.map(|axis| filled[axis]), axes.map(|axis| strides[axis]));
        Self { axes, len, filled, reach, strides, padded }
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

    /// How many frequencies a place in the octant stands for.
    pub fn images(&self, axis: usize, place: usize) -> f64 {
        if place == 0 || 2 * place == self.padded[axis] { 1.0 } else { 2.0 }
    }
}

/// The least length from `least` on that the transforms are quick for: a power of two times a small
/// odd factor, and a multiple of 4 to fill the vectors.
fn fast_len(least: usize) -> usize {
    if least <= 4 {
        return least;
    }
    let rounded = |odd: usize| odd * least.div_ceil(odd).next_power_of_two().max(4);
    [1, 3, 5, 7, 9, 15, 25, 27].into_iter().map(rounded).fold(usize::MAX, usize::min)
}
