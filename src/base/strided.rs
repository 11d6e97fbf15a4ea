//! One component of the caller's arrays, which may hold several, interleaved cell by cell.

use super::error::check_finite;
use crate::Error;
use std::ops::Range;

/// `len` numbers for each cell, `stride` apart.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Strided<'a> {
    pub values: &'a [f64],
    pub len: usize,
    pub stride: usize,
}

impl<'a> Strided<'a> {
    #[inline]
    pub fn whole(values: &'a [f64], len: usize) -> Self {
        Self { values, len, stride: len }
    }

    #[inline]
    pub fn count(self) -> usize {
        self.values.len().div_ceil(self.stride)
    }

    #[inline(always)]
    pub fn cell(self, number: usize) -> &'a [f64] {
        &self.values[number * self.stride..][..self.len]
    }

    #[inline(always)]
    pub fn cells(self) -> impl Iterator<Item = &'a [f64]> + Clone {
        self.values.chunks(self.stride).map(move |cell| &cell[..self.len])
    }

    /// All the numbers, in as few slices as there can be.
    #[inline(always)]
    pub fn runs(self) -> impl Iterator<Item = &'a [f64]> {
        let whole = Self::whole(self.values, self.values.len().max(1));
        if self.len == self.stride { whole } else { self }.cells()
    }

    /// The one number of each of N cells from `first` on, with zeros beyond the last.
    #[inline(always)]
    pub fn block<'b, const N: usize>(self, first: usize, buffer: &'b mut [f64; N]) -> &'b [f64; N]
    where
        'a: 'b,
    {
        let rest = &self.values[first * self.stride..];
        match rest.first_chunk() {
            Some(block) if self.stride == 1 => block,
            // Vectors in 3D are the usual case, and a fixed stride lets the loop be vectorised.
            _ if self.stride == 3 && rest.len() >= 3 * N => {
                buffer.iter_mut().zip(rest.as_chunks::<3>().0).for_each(|(to, from)| *to = from[0]);
                buffer
            }
            _ => {
                let (own, beyond) = buffer.split_at_mut(rest.len().div_ceil(self.stride).min(N));
                own.iter_mut().enumerate().for_each(|(i, to)| *to = rest[i * self.stride]);
                beyond.fill(0.0);
                buffer
            }
        }
    }

    /// So many cells at a time.
    pub fn chunks(self, cells: usize) -> impl Iterator<Item = Self> + Send {
        self.values.chunks(cells * self.stride).map(move |values| Self { values, ..self })
    }

    /// The cells from this one on.
    #[inline]
    pub fn from(self, first: usize) -> Self {
        Self { values: &self.values[first * self.stride..], ..self }
    }

    /// Sets each number of the first `count` cells of `others` from itself and its like among these.
    #[inline]
    pub fn merge(
        self,
        count: usize,
        (others, stride): (&mut [f64], usize),
        merged: impl Fn(f64, f64) -> f64,
    ) {
        if self.len == 1 {
            return (0..count).for_each(|i| {
                others[i * stride] = merged(others[i * stride], self.values[i * self.stride])
            });
        }
        for i in 0..count {
            let pairs = others[i * stride..].iter_mut().zip(self.cell(i));
            pairs.for_each(|(other, &own)| *other = merged(*other, own));
        }
    }

    /// Some of each cell's numbers.
    pub fn within(self, numbers: Range<usize>) -> Self {
        let values = self.values.get(numbers.start..).unwrap_or_default();
        Self { values, len: numbers.len(), ..self }
    }
}

/// What a component of some arrays takes: `len` numbers for each of `cells`.
#[derive(Clone, Copy)]
pub(crate) struct Components {
    pub cells: usize,
    pub len: usize,
}

impl Components {
    /// How many the arrays hold together, which must be `expected` if that is given. Without cells
    /// there is no telling, and nothing to do.
    pub fn count<T>(
        self,
        what: &'static str,
        arrays: &[impl AsRef<[T]>],
        expected: Option<usize>,
    ) -> Result<usize, Error> {
        let (unit, lens) = (self.cells * self.len, arrays.iter().map(|array| array.as_ref().len()));
        let found: usize = lens.clone().sum();
        let count = expected.unwrap_or_else(|| found.checked_div(unit).unwrap_or(0).max(1));
        if found != count * unit {
            return Err(Error::Length { what, expected: count * unit, found });
        }
        match lens.into_iter().find(|len| !len.is_multiple_of(unit)) {
            Some(found) => {
                Err(Error::Length { what, expected: found.next_multiple_of(unit), found })
            }
            None => Ok(count),
        }
    }

    /// The array that holds a component, where it starts there, and its stride.
    pub fn locate<T>(self, arrays: &[impl AsRef<[T]>], component: usize) -> [usize; 3] {
        let mut start = component * self.len;
        for (number, array) in arrays.iter().enumerate() {
            let stride = array.as_ref().len() / self.cells;
            if start < stride {
                return [number, start, stride];
            }
            start -= stride;
        }
        unreachable!("the components have been counted")
    }

    pub fn get<'a>(self, arrays: &[&'a [f64]], component: usize) -> Strided<'a> {
        if self.cells == 0 {
            return Strided::whole(&[], self.len);
        }
        let [array, start, stride] = self.locate(arrays, component);
        Strided { values: &arrays[array][start..], len: self.len, stride }
    }

    /// A component's numbers from its first on, and its stride.
    pub fn get_mut<'a, T>(
        self,
        arrays: &'a mut [&mut [T]],
        component: usize,
    ) -> (&'a mut [T], usize) {
        let [array, start, stride] = self.locate(arrays, component);
        (&mut arrays[array][start..], stride)
    }
}

/// Names the first number that is not finite, by its index in the arrays one after another.
pub(crate) fn check_all_finite(what: &'static str, arrays: &[&[f64]]) -> Result<(), Error> {
    let mut before = 0;
    for array in arrays {
        if let Err(Error::NotFinite { index, .. }) = check_finite(what, array) {
            return Err(Error::NotFinite { what, index: before + index });
        }
        before += array.len();
    }
    Ok(())
}
