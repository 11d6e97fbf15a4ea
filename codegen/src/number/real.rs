//! Exact sums of irrational constants, and their correct rounding.

use std::collections::BTreeMap;
use std::ops::{Add, Mul, Neg, Sub};

use num_traits::{Signed, ToPrimitive};

use super::{Decimal, Int, constant::Constant, relations};
use crate::{Error, Rational};

/// An exact real number: a rational combination of square roots, logarithms and arctangents.
///
/// Sums and rational multiples stay exact. Rounding raises its working precision until the result
/// is certain, whatever cancels, and a number that is zero is found to be so by algebra.
///
/// ```
/// use newtonbox_codegen::{Antiderivative, Rational, Term2};
///
/// let arctan = |x: i32, y: i32| {
///     let point = [x, y, 0, 0, 0, 0].map(|c| Rational::from_integer(c.into()));
///     Antiderivative::new(Term2::ArctanOverY, 1).evaluate(&point)
/// };
/// assert_eq!(arctan(1, 1)?.to_decimal(20)?.to_string(), "0.78539816339744830962");
/// assert!((arctan(1, 2)? + arctan(1, 3)? - arctan(1, 1)?).is_zero());
/// # Ok::<(), newtonbox_codegen::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Real {
    /// None of them is zero.
    numerators: BTreeMap<Constant, Int>,
    /// Positive.
    denominator: Int,
}

impl Real {
    /// The most digits that [`Self::to_decimal`] gives.
    pub const MAX_DIGITS: usize = crate::error::MAX_DIGITS;

    /// The nearest number with this many significant digits. Ties go away from zero.
    ///
    /// # Errors
    /// [`Error::Digits`] unless `digits` is from 1 to [`Self::MAX_DIGITS`].
    pub fn to_decimal(&self, digits: usize) -> Result<Decimal, Error> {
        if !(1..=Self::MAX_DIGITS).contains(&digits) {
            return Err(Error::Digits { digits });
        }
        Ok(self.round(digits * 10 / 3, |above, below| Decimal::nearest(above, below, digits)))
    }

    /// The nearest `f64`. It is infinite beyond that type's range.
    pub fn to_f64(&self) -> f64 {
        f64::from_bits(self.round(53, |above, below| above.nearest_f64(below).to_bits()))
    }

    /// Whether the number is exactly zero.
    pub fn is_zero(&self) -> bool {
        self.round(0, |numerator, _| numerator.signum()).is_zero()
    }

    /// The absolute value.
    #[must_use]
    pub fn abs(&self) -> Self {
        self.clone().times(&self.round(0, |numerator, _| numerator.signum()))
    }

    /// The condition number Σ|aₖ| / |Σaₖ| of a sum: the factor by which cancellation magnifies
    /// rounding errors. It is infinite if the summands cancel exactly, and 1 if all are zero.
    pub fn condition_number(summands: &[Self]) -> f64 {
        let approximate = |sum: Self| {
            sum.round(64, |above, below| Decimal::nearest(above, below, 19)).to_rational().abs()
        };
        let magnitude = approximate(summands.iter().map(Self::abs).sum());
        let sum = approximate(summands.iter().cloned().sum());
        match (magnitude.is_positive(), sum.is_positive()) {
            (false, _) => 1.0,
            (true, false) => f64::INFINITY,
            (true, true) => (magnitude / sum).to_f64().unwrap_or(f64::INFINITY),
        }
    }

    /// Applies a monotone step function of a fraction, about `bits` fine, to the exact value.
    ///
    /// The steps are at rational numbers, so this ends for every irrational value.
    pub(super) fn round<T: PartialEq>(&self, bits: usize, step: impl Fn(&Int, &Int) -> T) -> T {
        let mut guard = 128;
        let mut may_be_rational = true;
        loop {
            let (centre, radius) = self.enclose(bits + guard);
            let denominator = &self.denominator << (bits + guard);
            let low = step(&(&centre - &radius), &denominator);
            if low == step(&(&centre + &radius), &denominator) {
                return low;
            }
            if std::mem::take(&mut may_be_rational) && relations::is_rational(&self.numerators) {
                let numerator = self.numerators.get(&Constant::One).cloned().unwrap_or_default();
                return step(&numerator, &self.denominator);
            }
            guard *= 3;
        }
    }

    /// Centre and radius of an interval that holds 2^`bits` times the numerator.
    pub(crate) fn enclose(&self, bits: usize) -> (Int, Int) {
        let terms = || self.numerators.iter();
        let centre = terms().map(|(constant, factor)| constant.approximate(bits) * factor).sum();
        (centre, terms().map(|(constant, factor)| factor.abs() * constant.error()).sum())
    }

    fn multiple(factor: Int, constant: impl FnOnce() -> Constant) -> Self {
        let term = (!factor.is_zero()).then(|| (constant(), factor));
        Self { numerators: term.into_iter().collect(), denominator: 1.into() }
    }

    pub(crate) fn one() -> Self {
        Self::multiple(1.into(), || Constant::One)
    }

    pub(crate) fn sqrt(square: &Int) -> Self {
        match square.exact_sqrt() {
            Some(root) => Self::multiple(root, || Constant::One),
            None => Self::multiple(1.into(), || Constant::Root(square.clone())),
        }
    }

    /// artanh(x / √square), unless that is infinite or undefined.
    pub(crate) fn artanh(x: &Int, square: &Int) -> Option<Self> {
        let angle = || Constant::angle(x.square(), square.clone());
        (x.square() < *square).then(|| Self::multiple(x.signum(), angle))
    }

    /// arctan(x / (y √square)), unless that divides by zero.
    pub(crate) fn arctan(x: &Int, y: &Int, square: &Int) -> Option<Self> {
        let d = y.square() * square;
        let sign = x.signum() * y.signum();
        (!d.is_zero()).then(|| Self::multiple(sign, || Constant::angle(-x.square(), d)))
    }

    /// ln √(n/d), unless that is infinite.
    pub(crate) fn ln_sqrt(n: &Int, d: &Int) -> Option<Self> {
        Self::artanh(&(n - d), &(n + d).square())
    }

    pub(crate) fn times(mut self, factor: &Int) -> Self {
        if factor.is_zero() {
            return Self::default();
        }
        self.numerators.values_mut().for_each(|numerator| *numerator = &*numerator * factor);
        self
    }

    pub(crate) fn over(mut self, positive: &Int) -> Self {
        self.denominator = self.denominator * positive;
        self
    }
}

impl Int {
    /// The nearest `f64` to `self / denominator`.
    pub(crate) fn nearest_f64(&self, denominator: &Self) -> f64 {
        self.over(denominator).to_f64().expect("the denominator is not zero")
    }
}

/// Zero.
impl Default for Real {
    fn default() -> Self {
        Self { numerators: BTreeMap::new(), denominator: 1.into() }
    }
}

impl From<Rational> for Real {
    fn from(number: Rational) -> Self {
        Self::one() * number
    }
}

impl Add for Real {
    type Output = Self;
    fn add(mut self, mut other: Self) -> Self {
        if self.denominator != other.denominator {
            let common = self.denominator.gcd(&other.denominator);
            let (left, right) = (&self.denominator / &common, &other.denominator / &common);
            self = self.times(&right);
            self.denominator = &left * &other.denominator;
            other = other.times(&left);
        }
        for (constant, numerator) in other.numerators {
            let sum = self.numerators.remove(&constant).unwrap_or_default() + numerator;
            if !sum.is_zero() {
                self.numerators.insert(constant, sum);
            }
        }
        self
    }
}

impl Sub for Real {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self.add(other.neg())
    }
}

impl Neg for Real {
    type Output = Self;
    fn neg(self) -> Self {
        self.times(&Int::from(-1))
    }
}

impl Mul<Rational> for Real {
    type Output = Self;
    fn mul(self, factor: Rational) -> Self {
        let denominator = Int::from(factor.denom());
        self.times(&(Int::from(factor.numer()) * denominator.signum())).over(&denominator.abs())
    }
}

impl std::iter::Sum for Real {
    fn sum<I: Iterator<Item = Self>>(summands: I) -> Self {
        summands.fold(Self::default(), Add::add)
    }
}
