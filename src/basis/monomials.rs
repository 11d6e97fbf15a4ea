//! The monomials up to a degree, in mode order, with the dimension as a value.
//!
//! The kernels are not generic in the dimension, so that they compile once, in this crate. In 2D
//! the third exponent is zero.

use crate::modes;

/// The highest total degree of a closed form: two weights and an overlap length on each axis.
pub(crate) const HIGHEST: usize = 2 * crate::Degree::LIMIT + 3;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Monomials {
    pub dim: usize,
    pub degree: usize,
}

impl Monomials {
    #[inline(always)]
    pub fn len(self) -> usize {
        if self.dim == 2 { modes::count::<2>(self.degree) } else { modes::count::<3>(self.degree) }
    }

    /// The positions of the monomials of total degree `n`.
    #[inline(always)]
    pub fn layer(self, n: usize) -> std::ops::Range<usize> {
        self.index([n, 0, 0])..self.index([n + 1, 0, 0])
    }

    /// Exponents that fit in a byte let the compiler drop the guards against overflow.
    #[inline(always)]
    pub fn index(self, exponents: [usize; 3]) -> usize {
        let [a, b, c] = [exponents[0] & 0xff, exponents[1] & 0xff, exponents[2] & 0xff];
        if self.dim == 2 { modes::index([a, b]) } else { modes::index([a, b, c]) }
    }

    /// The exponents, in order.
    pub fn exponents(self) -> impl Iterator<Item = [usize; 3]> {
        modes::up_to::<3>(self.degree).filter(move |exponents| self.dim == 3 || exponents[2] == 0)
    }

    /// The highest exponent on an axis.
    #[inline(always)]
    pub fn degree_on(self, axis: usize) -> usize {
        if axis < self.dim { self.degree } else { 0 }
    }

    /// Calls `body` with the positions of each run of monomials that differ only on `axis`, by
    /// rising exponent. Runs of one are left out.
    #[inline(always)]
    pub fn for_each_line(self, axis: usize, mut body: impl FnMut(&[usize])) {
        let (u, v) = ((axis + 1) % 3, (axis + 2) % 3);
        let mut line = [0; HIGHEST + 1];
        let mut powers = [0; 3];
        for i in 0..self.degree.min(self.degree_on(u) + 1) {
            for j in 0..(self.degree - i).min(self.degree_on(v) + 1) {
                (powers[u], powers[v]) = (i, j);
                let line = &mut line[..=self.degree - i - j];
                for (k, position) in line.iter_mut().enumerate() {
                    powers[axis] = k;
                    *position = self.index(powers);
                }
                body(line);
            }
        }
    }
}

/// Fills the missing axis of a 2D array.
#[inline(always)]
pub(crate) fn padded<T: Copy + Default>(values: &[T]) -> [T; 3] {
    [values[0], values[1], values.get(2).copied().unwrap_or_default()]
}
