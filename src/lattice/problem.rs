//! All that an engine needs to know of an array and its plan.

use super::geometry::Data;
use super::padding::Padding;
use crate::integrals::shape::Shape;
use crate::numeric::Kernel;

#[derive(Clone, Copy, Debug)]
pub(super) struct Problem {
    pub kernel: Kernel,
    pub shape: Shape,
    /// The entries along each axis; the third is 1 in 2D.
    pub len: [usize; 3],
    /// Along each axis, the range outside which the source is zero. It is not empty.
    pub filled: [[usize; 2]; 3],
    pub data: Data,
    pub gradient: bool,
    pub tolerance: f64,
    /// The narrowest window that samples or their results are interpolated with.
    pub blur: f64,
}

impl Problem {
    pub fn padding(&self) -> Padding {
        Padding::new(self.len, self.filled)
    }

    pub fn outputs(&self) -> usize {
        if self.gradient { 1 + self.shape.dim } else { 1 }
    }

    /// The number of parts of an output's kernel.
    pub fn parts(&self) -> usize {
        if self.shape.sheared { 1 << (self.shape.dim - 1) } else { 1 }
    }
}
