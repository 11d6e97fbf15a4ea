//! Numbers on SIMD lanes, in plain and in double-double precision.
//!
//! Everything is inlined, so that it takes the instruction set of its caller. For the same reason
//! the kernels loop with `for` instead of passing closures to the standard library.

use pulp::{Simd, bytemuck};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// The most lanes that an instruction set has.
pub(crate) const MOST_LANES: usize = 8;

/// Makes a closure `FnOnce` from the start, for `vectorize` and `dispatch`. They would call any
/// other through a shim that is not inlined, and so lacks the instruction set.
#[inline(always)]
pub(crate) fn once<T>(body: impl FnOnce() -> T) -> impl FnOnce() -> T {
    body
}

/// The arithmetic that the closed forms run in.
pub(crate) trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    type Simd: Simd;
    const DOUBLED: bool;

    fn exactly(value: Pack<Self::Simd>) -> Self;
    fn rounded(self) -> Pack<Self::Simd>;
    /// The sum of a number and a correction below its last place.
    fn constant(simd: Self::Simd, parts: [f64; 2]) -> Self;
    /// self × b + c
    fn mul_add(self, b: Self, c: Self) -> Self;
    /// c − self × b
    fn neg_mul_add(self, b: Self, c: Self) -> Self;
    fn sqrt(self) -> Self;
    /// The product with a factor that causes no rounding.
    fn scaled(self, power_of_two: Pack<Self::Simd>) -> Self;
    fn select(mask: Mask<Self::Simd>, yes: Self, no: Self) -> Self;

    #[inline(always)]
    fn splat(simd: Self::Simd, value: f64) -> Self {
        Self::constant(simd, [value, 0.0])
    }

    /// Unlike `splat`, this needs no instruction set.
    fn zero(simd: Self::Simd) -> Self;

    #[inline(always)]
    fn simd(self) -> Self::Simd {
        self.rounded().0
    }

    #[inline(always)]
    fn is_below(self, bound: f64) -> Mask<Self::Simd> {
        self.rounded().less(Pack::splat(self.simd(), bound))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self::select(self.is_below(0.0), -self, self)
    }
}

pub(crate) type Mask<S> = <S as Simd>::m64s;

/// One `f64` on each lane.
#[derive(Clone, Copy)]
pub(crate) struct Pack<S: Simd>(pub S, pub S::f64s);

impl<S: Simd> Pack<S> {
    pub const LANES: usize = size_of::<S::f64s>() / size_of::<f64>();

    /// The first `LANES` values.
    #[inline(always)]
    pub fn load(simd: S, values: &[f64]) -> Self {
        Self(simd, bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..Self::LANES])))
    }

    #[inline(always)]
    pub fn lanes(&self) -> &[f64] {
        bytemuck::cast_slice(std::slice::from_ref(&self.1))
    }

    #[inline(always)]
    pub fn lanes_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(std::slice::from_mut(&mut self.1))
    }

    #[inline(always)]
    pub fn less(self, other: Self) -> Mask<S> {
        self.0.less_than_f64s(self.1, other.1)
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.0.reduce_sum_f64s(self.1)
    }

    /// self × b + c with one rounding, even where that is slow.
    #[inline(always)]
    fn fused(self, b: Self, c: Self) -> Self {
        Self(self.0, self.0.mul_add_f64s(self.1, b.1, c.1))
    }
}

macro_rules! lanewise {
    ($($operator:ident $method:ident $instruction:ident;)*) => {$(
        impl<S: Simd> $operator for Pack<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }
    )*};
}

lanewise! { Add add add_f64s; Sub sub sub_f64s; Mul mul mul_f64s; Div div div_f64s; }

impl<S: Simd> Neg for Pack<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(self.0, self.0.neg_f64s(self.1))
    }
}

impl<S: Simd> Real for Pack<S> {
    type Simd = S;
    const DOUBLED: bool = false;

    #[inline(always)]
    fn zero(simd: S) -> Self {
        Self(simd, bytemuck::Zeroable::zeroed())
    }

    #[inline(always)]
    fn exactly(value: Self) -> Self {
        value
    }

    #[inline(always)]
    fn rounded(self) -> Self {
        self
    }

    #[inline(always)]
    fn constant(simd: S, parts: [f64; 2]) -> Self {
        Self(simd, simd.splat_f64s(parts[0]))
    }

    #[inline(always)]
    fn mul_add(self, b: Self, c: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f64s(self.1, b.1, c.1))
    }

    #[inline(always)]
    fn neg_mul_add(self, b: Self, c: Self) -> Self {
        Self(self.0, self.0.negate_mul_add_e_f64s(self.1, b.1, c.1))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0, self.0.sqrt_f64s(self.1))
    }

    #[inline(always)]
    fn scaled(self, power_of_two: Self) -> Self {
        self * power_of_two
    }

    #[inline(always)]
    fn select(mask: Mask<S>, yes: Self, no: Self) -> Self {
        Self(yes.0, yes.0.select_f64s(mask, yes.1, no.1))
    }
}

/// An unevaluated sum of two packs. An operation errs by about 1e-32 of its operands.
#[derive(Clone, Copy)]
pub(crate) struct Doubled<S: Simd> {
    high: Pack<S>,
    low: Pack<S>,
}

impl<S: Simd> Doubled<S> {
    #[inline(always)]
    fn normalised(high: Pack<S>, low: Pack<S>) -> Self {
        let sum = high + low;
        Self { high: sum, low: low - (sum - high) }
    }

    #[inline(always)]
    fn raw_product(self, other: Self) -> Self {
        let high = self.high * other.high;
        let error = self.high.fused(other.high, -high);
        Self { high, low: self.high.mul_add(other.low, self.low.mul_add(other.high, error)) }
    }
}

impl<S: Simd> Add for Doubled<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let sum = self.high + other.high;
        let part = sum - self.high;
        let error = (self.high - (sum - part)) + (other.high - part);
        Self::normalised(sum, error + (self.low + other.low))
    }
}

impl<S: Simd> Sub for Doubled<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl<S: Simd> Mul for Doubled<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let product = self.raw_product(other);
        Self::normalised(product.high, product.low)
    }
}

impl<S: Simd> Div for Doubled<S> {
    type Output = Self;

    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let guess = self.high / other.high;
        let remainder = Self::exactly(guess).neg_mul_add(other, self);
        Self::normalised(guess, remainder.high / other.high)
    }
}

impl<S: Simd> Neg for Doubled<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl<S: Simd> Real for Doubled<S> {
    type Simd = S;
    const DOUBLED: bool = true;

    #[inline(always)]
    fn zero(simd: S) -> Self {
        Self { high: Pack::zero(simd), low: Pack::zero(simd) }
    }

    #[inline(always)]
    fn exactly(value: Pack<S>) -> Self {
        Self { high: value, low: Pack::splat(value.0, 0.0) }
    }

    #[inline(always)]
    fn rounded(self) -> Pack<S> {
        self.high
    }

    #[inline(always)]
    fn constant(simd: S, parts: [f64; 2]) -> Self {
        Self { high: Pack::splat(simd, parts[0]), low: Pack::splat(simd, parts[1]) }
    }

    #[inline(always)]
    fn mul_add(self, b: Self, c: Self) -> Self {
        self.raw_product(b) + c
    }

    #[inline(always)]
    fn neg_mul_add(self, b: Self, c: Self) -> Self {
        c - self.raw_product(b)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        let root = self.high.sqrt();
        let remainder = root.fused(-root, self.high) + self.low;
        Self::normalised(root, remainder / (root + root))
    }

    #[inline(always)]
    fn scaled(self, power_of_two: Pack<S>) -> Self {
        Self { high: self.high * power_of_two, low: self.low * power_of_two }
    }

    #[inline(always)]
    fn select(mask: Mask<S>, yes: Self, no: Self) -> Self {
        let (high, low) =
            (Pack::select(mask, yes.high, no.high), Pack::select(mask, yes.low, no.low));
        Self { high, low }
    }
}

/// a − b as a rounded difference and its exact error.
#[inline(always)]
pub(crate) fn exact_difference(a: f64, b: f64) -> [f64; 2] {
    let difference = a - b;
    let part = difference - a;
    [difference, (a - (difference - part)) - (b + part)]
}

/// The largest power of two that is at most `value`, which is positive and normal.
#[inline(always)]
pub(crate) fn power_of_two_below(value: f64) -> f64 {
    f64::from_bits(value.to_bits() & f64::INFINITY.to_bits())
}
