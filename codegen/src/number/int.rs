//! One big integer type over either back end.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Shl, Shr, Sub, SubAssign};

use super::backend::Raw;
use crate::Rational;

/// Division truncates, and `>>` rounds down. It is `pub` for the sealed trait, but not exported.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Int(pub(super) Raw);

impl Int {
    pub(crate) fn is_zero(&self) -> bool {
        self.bits() == 0
    }

    pub(crate) fn is_one(&self) -> bool {
        self.bits() == 1 && !self.is_negative()
    }

    pub(crate) fn is_negative(&self) -> bool {
        *self < Self::default()
    }

    pub(crate) fn signum(&self) -> Self {
        Self::from(self.cmp(&Self::default()) as i64)
    }

    pub(crate) fn abs(&self) -> Self {
        if self.is_negative() { -self } else { self.clone() }
    }

    pub(crate) fn square(&self) -> Self {
        self * self
    }

    pub(crate) fn exact_sqrt(&self) -> Option<Self> {
        (!self.is_negative()).then(|| self.sqrt()).filter(|root| root.square() == *self)
    }

    /// The powers from the zeroth to the `highest`.
    pub(crate) fn powers(&self, highest: usize) -> Vec<Self> {
        let mut powers = vec![Self::from(1)];
        (0..highest).for_each(|n| powers.push(&powers[n] * self));
        powers
    }

    pub(crate) fn factorial(n: usize) -> Self {
        (1..=n).fold(Self::from(1), |product, k| product * k)
    }

    pub(crate) fn binomial(n: usize, k: usize) -> Self {
        (0..k).fold(Self::from(1), |product, i| product * (n - i) / (i + 1))
    }

    /// `self` times (-1)ⁿ.
    pub(crate) fn alternate(self, n: usize) -> Self {
        if n.is_multiple_of(2) { self } else { -self }
    }

    /// The least common denominator.
    pub(crate) fn common_denominator<'a>(numbers: impl IntoIterator<Item = &'a Rational>) -> Self {
        numbers.into_iter().fold(Self::from(1), |multiple, number| {
            let denominator = Self::from(number.denom());
            &denominator / multiple.gcd(&denominator) * multiple
        })
    }

    /// The numerator of `number` over `self`, a multiple of its denominator.
    pub(crate) fn numerator_of(&self, number: &Rational) -> Self {
        self / Self::from(number.denom()) * Self::from(number.numer())
    }

    /// `self / denominator`, not reduced.
    pub(crate) fn over(&self, denominator: &Self) -> Rational {
        Rational::new_raw(self.to_big(), denominator.to_big())
    }
}

impl From<i64> for Int {
    fn from(value: i64) -> Self {
        Self(value.into())
    }
}

// rug's operators on references give a lazy value, which `into` completes.
macro_rules! operators {
    ($($trait:ident $method:ident),*) => {$(
        operators!($trait $method, Int, Int, |a, b| a.0.$method(b.0));
        operators!($trait $method, Int, &Int, |a, b| a.0.$method(&b.0));
        operators!($trait $method, &Int, Int, |a, b| (&a.0).$method(b.0));
        operators!($trait $method, &Int, &Int, |a, b| (&a.0).$method(&b.0));
    )*};
    (small $($trait:ident $method:ident $small:ty),*) => {$(
        operators!($trait $method, Int, usize, |a, b| a.0.$method(b as $small));
        operators!($trait $method, &Int, usize, |a, b| (&a.0).$method(b as $small));
    )*};
    ($trait:ident $method:ident, $left:ty, $right:ty, |$a:ident, $b:ident| $body:expr) => {
        impl $trait<$right> for $left {
            type Output = Int;
            fn $method(self, $b: $right) -> Int {
                let $a = self;
                Int($body.into())
            }
        }
    };
}

operators!(Add add, Sub sub, Mul mul, Div div);
operators!(small Mul mul u64, Div div u64, Shl shl usize, Shr shr usize);

impl AddAssign for Int {
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

impl SubAssign for Int {
    fn sub_assign(&mut self, other: Self) {
        self.0 -= other.0;
    }
}

impl Neg for Int {
    type Output = Int;
    fn neg(self) -> Int {
        Int(-self.0)
    }
}

impl Neg for &Int {
    type Output = Int;
    fn neg(self) -> Int {
        -self.clone()
    }
}

impl std::iter::Sum for Int {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::default(), Add::add)
    }
}
