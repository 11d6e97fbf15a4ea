//! Keeps subnormal numbers out of the arithmetic. Intel processors take a hundred times as long
//! for them, and Rust does not allow turning them off.

use super::Kernel;
use crate::Error;
use crate::base::strided::Strided;
use crate::base::team::{Team, lock};
use std::sync::Mutex;

/// Numbers this many powers of two below the largest are dropped. The deepest tree can raise the effect of
/// one by 2²¹⁰, and the square of what is kept is still far from subnormal.
const NEGLIGIBLE: i64 = 300;
/// Data whose largest number is above this can be used as it is.
const ORDINARY: f64 = power_of_two(-100);

const fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

/// Without the sign, the order of the bit patterns is that of the numbers, NaN last. So they can be
/// compared without any arithmetic on them.
#[inline(always)]
fn size(value: f64) -> i64 {
    value.to_bits() as i64 & i64::MAX
}

/// The range of some numbers' magnitudes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Magnitudes {
    /// As [`size`], without the zeros.
    smallest: i64,
    /// NaN if there is one.
    pub largest: f64,
}

impl Kernel {
    /// The largest magnitude, or NaN if there is one.
    pub fn largest(self, values: &[f64]) -> f64 {
        self.magnitudes(values).largest
    }

    pub fn magnitudes(self, values: &[f64]) -> Magnitudes {
        self.magnitudes_of(Strided::whole(values, 1))
    }

    pub fn magnitudes_of(self, values: Strided) -> Magnitudes {
        // Taking 1 off sends zero to the far end.
        let (below, largest) = self.vectorise(
            #[inline(always)]
            || {
                let (mut below, mut largest) = (size(f64::MAX), 0);
                for run in values.runs() {
                    for &value in run {
                        let bits = size(value);
                        (below, largest) = (below.min((bits - 1) & i64::MAX), largest.max(bits));
                    }
                }
                (below, largest)
            },
        );
        Magnitudes { smallest: below + 1, largest: f64::from_bits(largest as u64) }
    }
}

impl<T: Send> Team<'_, T> {
    /// Those of all the `arrays` together.
    pub fn magnitudes<'a>(
        &mut self,
        kernel: Kernel,
        arrays: impl IntoIterator<Item = Strided<'a>>,
    ) -> Result<Magnitudes, Error> {
        let all = Mutex::new(Magnitudes::NONE);
        for values in arrays {
            self.for_each(values.chunks((1usize << 15).div_ceil(values.len)), |chunk, _| {
                let part = kernel.magnitudes_of(chunk);
                lock(&all).include(part);
                Ok(())
            })?;
        }
        Ok(*lock(&all))
    }
}

impl Magnitudes {
    pub const NONE: Self = Self { smallest: i64::MAX, largest: 0.0 };

    pub fn include(&mut self, other: Self) {
        self.smallest = self.smallest.min(other.smallest);
        self.largest = f64::from_bits(self.largest.to_bits().max(other.largest.to_bits()));
    }

    /// Takes the largest magnitude, which is finite, to about 1.
    pub fn scaling(self) -> Scaling {
        let exponent = ((self.largest.to_bits() >> 52) as i64 - 1023).clamp(-1022, 1022);
        let exponent = if self.largest == 0.0 { 0 } else { exponent };
        Scaling {
            floor: (size(self.largest) - (NEGLIGIBLE << 52)).max(0),
            factor: power_of_two(-exponent),
            inverse: power_of_two(exponent),
        }
    }

    /// The least that keeps products of these numbers normal; nothing for most data.
    pub fn scaling_if_needed(self) -> Option<Scaling> {
        let scaling = self.scaling();
        if self.largest < ORDINARY && self.largest > 0.0 {
            return Some(scaling);
        }
        (self.smallest < scaling.floor).then_some(Scaling { floor: scaling.floor, ..Scaling::NONE })
    }
}

/// Drops negligible numbers, and multiplies the others by a power of two.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scaling {
    /// The least [`size`] that is kept.
    floor: i64,
    factor: f64,
    inverse: f64,
}

impl Scaling {
    pub const NONE: Self = Self { floor: 0, factor: 1.0, inverse: 1.0 };

    #[inline(always)]
    pub fn apply(self, value: f64) -> f64 {
        let kept = u64::from(size(value) >= self.floor).wrapping_neg();
        f64::from_bits(value.to_bits() & kept) * self.factor
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub(super) fn apply_to_lanes<S: pulp::Simd>(self, simd: S, values: S::f64s) -> S::f64s {
        let sizes = simd.transmute_u64s_f64s(simd.abs_f64s(values));
        let kept = simd.greater_than_or_equal_u64s(sizes, simd.splat_u64s(self.floor as u64));
        let values = simd.select_f64s(kept, values, simd.splat_f64s(0.0));
        simd.mul_f64s(values, simd.splat_f64s(self.factor))
    }

    /// Drops only what is nearly subnormal too, for a result whose small numbers are read as they are.
    pub fn sparing(self) -> Self {
        Self { floor: self.floor.min(size(power_of_two(-900))), ..self }
    }

    /// For results, which may be far smaller than their source.
    pub fn keeping_all(self) -> Self {
        Self { floor: 0, ..self }
    }

    /// For numbers that have been through this one. It only restores.
    pub fn applied(self) -> Self {
        Self { inverse: self.inverse, ..Self::NONE }
    }

    pub fn factor(self) -> f64 {
        self.factor
    }

    /// Undoes the factor in a result.
    #[inline(always)]
    pub fn restore(self, result: f64) -> f64 {
        result * self.inverse
    }

    pub fn restore_all(self, results: &mut [f64]) {
        if self.factor != 1.0 {
            results.iter_mut().for_each(|result| *result = self.restore(*result));
        }
    }

    /// The sum of the scaled values' squares, in an order that vectorises.
    #[inline(always)]
    pub fn squares(self, values: &[f64]) -> f64 {
        let (mut sums, (packs, rest)) = ([0.0; 8], values.as_chunks::<8>());
        for pack in packs {
            for (sum, &value) in sums.iter_mut().zip(pack) {
                *sum += self.apply(value).powi(2);
            }
        }
        sums.into_iter().chain(rest.iter().map(|&value| self.apply(value).powi(2))).sum()
    }
}
