//! Polynomials in the six coordinates, with rational coefficients.

use std::collections::{BTreeMap, btree_map::Entry};
use std::fmt;
use std::ops::{Add, AddAssign, Mul, Neg, Sub, SubAssign};

use num_traits::{One, Pow, Signed, Zero};

use crate::{Rational, Variable};

/// A polynomial in x1, x2, x3, y1, y2, y3 with rational coefficients. The default is zero.
///
/// `+`, `-` and `*` take polynomials, references to them, variables, rationals and integers.
///
/// ```
/// use newtonbox_codegen::{Polynomial, Rational, Variable};
///
/// let [x1, x2, _, _, y2, _] = &Variable::ALL.map(Polynomial::from);
/// let p = 16 * x1 * y2.pow(3) + Rational::new(2.into(), 3.into()) * x1 * x2 * x2;
/// assert_eq!(p.to_string(), "2/3*x1*x2^2 + 16*x1*y2^3");
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Polynomial(BTreeMap<[u32; 6], Rational>);

impl Polynomial {
    /// One monomial, with its exponents in the order of [`Variable::ALL`].
    pub fn monomial(exponents: [u32; 6], coefficient: Rational) -> Self {
        Self::from_iter([(exponents, coefficient)])
    }

    /// The exponents and non-zero coefficients, in ascending order of the exponents.
    pub fn monomials(&self) -> impl ExactSizeIterator<Item = ([u32; 6], &Rational)> + Clone {
        self.0.iter().map(|(&exponents, coefficient)| (exponents, coefficient))
    }

    /// Whether this is the zero polynomial.
    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    /// The total degree; 0 for the zero polynomial.
    pub fn degree(&self) -> u32 {
        self.degree_in(&Variable::ALL)
    }

    /// The total degree in some of the variables.
    pub fn degree_in(&self, variables: &[Variable]) -> u32 {
        let degree = |exponents: &[u32; 6]| variables.iter().map(|&v| exponents[v as usize]).sum();
        self.0.keys().map(degree).max().unwrap_or(0)
    }

    /// A power.
    #[must_use]
    pub fn pow(&self, exponent: u32) -> Self {
        (0..exponent).fold(Self::from(1), |power, _| power * self)
    }

    /// The partial derivative.
    #[must_use]
    pub fn differentiate(&self, variable: Variable) -> Self {
        let lower = |(mut exponents, coefficient): ([u32; 6], &Rational)| {
            let n = exponents[variable as usize];
            exponents[variable as usize] = n.checked_sub(1)?;
            Some((exponents, coefficient * Rational::from_integer(n.into())))
        };
        self.monomials().filter_map(lower).collect()
    }

    /// The antiderivative that vanishes where `variable` does.
    #[must_use]
    pub fn integrate(&self, variable: Variable) -> Self {
        let raise = |(mut exponents, coefficient): ([u32; 6], &Rational)| {
            exponents[variable as usize] += 1;
            (exponents, coefficient / Rational::from_integer(exponents[variable as usize].into()))
        };
        self.monomials().map(raise).collect()
    }

    /// Replaces a variable by a polynomial, which may contain that variable.
    #[must_use]
    pub fn substitute(&self, variable: Variable, replacement: &Self) -> Self {
        let coefficients = self.by_powers(variable).into_iter();
        coefficients.rfold(Self::default(), |sum, coefficient| sum * replacement + coefficient)
    }

    /// The value at a point, given in the order of [`Variable::ALL`].
    pub fn evaluate(&self, point: &[Rational; 6]) -> Rational {
        let value = |(exponents, coefficient): ([u32; 6], &Rational)| {
            let powers = point.iter().zip(exponents).filter(|&(_, n)| n > 0);
            powers.fold(coefficient.clone(), |product, (x, n)| product * Pow::pow(x, n))
        };
        self.monomials().map(value).sum()
    }

    /// The coefficients of the powers of one variable, from the zeroth up.
    pub(crate) fn by_powers(&self, variable: Variable) -> Vec<Self> {
        let mut coefficients = vec![Self::default(); self.degree_in(&[variable]) as usize + 1];
        for (mut exponents, coefficient) in self.monomials() {
            let n = std::mem::take(&mut exponents[variable as usize]);
            coefficients[n as usize].0.insert(exponents, coefficient.clone());
        }
        coefficients
    }

    /// The product with `variable` to a power, which may be negative if it divides every monomial.
    pub(crate) fn times_power(mut self, variable: Variable, power: i32) -> Self {
        let shift = |(mut exponents, coefficient): ([u32; 6], Rational)| {
            let n = &mut exponents[variable as usize];
            *n = n.checked_add_signed(power).expect("the power divides the polynomial");
            (exponents, coefficient)
        };
        self.0 = self.0.into_iter().map(shift).collect();
        self
    }

    /// Divides by `variable² + rest`, where `rest` is free of `variable`. Returns the quotient and
    /// the remainder's coefficients of 1 and of `variable`.
    pub(crate) fn divide(&self, variable: Variable, rest: &Self) -> (Self, [Self; 2]) {
        let mut coefficients = self.by_powers(variable);
        coefficients.resize(coefficients.len().max(2), Self::default());
        let mut quotient = Self::default();
        for n in (2..coefficients.len()).rev() {
            let leading = std::mem::take(&mut coefficients[n]);
            coefficients[n - 2] -= &leading * rest;
            quotient += leading.times_power(variable, n as i32 - 2);
        }
        (quotient, [0, 1].map(|n| std::mem::take(&mut coefficients[n])))
    }

    /// The quotient by `variable² + rest`, if there is no remainder.
    pub(crate) fn divide_exactly(&self, variable: Variable, rest: &Self) -> Option<Self> {
        let (quotient, remainder) = self.divide(variable, rest);
        remainder.iter().all(Self::is_zero).then_some(quotient)
    }

    fn add_monomial(&mut self, exponents: [u32; 6], coefficient: Rational) {
        match self.0.entry(exponents) {
            _ if coefficient.is_zero() => {}
            Entry::Vacant(entry) => drop(entry.insert(coefficient)),
            Entry::Occupied(mut entry) => {
                *entry.get_mut() += coefficient;
                if entry.get().is_zero() {
                    entry.remove();
                }
            }
        }
    }

    fn product(&self, other: &Self) -> Self {
        let mut product = Self::default();
        for (left, a) in self.monomials() {
            for (right, b) in other.monomials() {
                // Most factors in the recurrences are 1, and a product of rationals costs a gcd.
                let coefficient = if b.is_one() { a.clone() } else { a * b };
                product.add_monomial(std::array::from_fn(|i| left[i] + right[i]), coefficient);
            }
        }
        product
    }
}

/// Sums monomials, given as exponents and coefficients.
impl FromIterator<([u32; 6], Rational)> for Polynomial {
    fn from_iter<I: IntoIterator<Item = ([u32; 6], Rational)>>(monomials: I) -> Self {
        let mut sum = Self::default();
        for (exponents, coefficient) in monomials {
            sum.add_monomial(exponents, coefficient);
        }
        sum
    }
}

impl From<Rational> for Polynomial {
    fn from(constant: Rational) -> Self {
        Self::monomial([0; 6], constant)
    }
}

impl From<i64> for Polynomial {
    fn from(constant: i64) -> Self {
        Rational::from_integer(constant.into()).into()
    }
}

impl From<Variable> for Polynomial {
    fn from(variable: Variable) -> Self {
        Self::monomial(Variable::ALL.map(|v| u32::from(v == variable)), Rational::one())
    }
}

impl From<&Polynomial> for Polynomial {
    fn from(polynomial: &Polynomial) -> Self {
        polynomial.clone()
    }
}

impl<T: Into<Polynomial>> AddAssign<T> for Polynomial {
    fn add_assign(&mut self, other: T) {
        for (exponents, coefficient) in other.into().0 {
            self.add_monomial(exponents, coefficient);
        }
    }
}

impl<T: Into<Polynomial>> SubAssign<T> for Polynomial {
    fn sub_assign(&mut self, other: T) {
        self.add_assign(other.into().neg());
    }
}

macro_rules! operators {
    ($($left:ty),*) => {$(
        impl<T: Into<Polynomial>> Add<T> for $left {
            type Output = Polynomial;
            fn add(self, other: T) -> Polynomial {
                let mut sum = Polynomial::from(self);
                sum += other;
                sum
            }
        }

        impl<T: Into<Polynomial>> Sub<T> for $left {
            type Output = Polynomial;
            fn sub(self, other: T) -> Polynomial {
                self.add(other.into().neg())
            }
        }

        impl<T: Into<Polynomial>> Mul<T> for $left {
            type Output = Polynomial;
            fn mul(self, other: T) -> Polynomial {
                self.product(&other.into())
            }
        }

        impl Neg for $left {
            type Output = Polynomial;
            fn neg(self) -> Polynomial {
                Polynomial(Polynomial::from(self).0.into_iter().map(|(e, c)| (e, -c)).collect())
            }
        }
    )*};
}

operators!(Polynomial, &Polynomial);

macro_rules! number_on_the_left {
    ($($trait:ident $method:ident),*) => {$(
        number_on_the_left!($trait $method: i64 Polynomial, i64 &Polynomial);
        number_on_the_left!($trait $method: Rational Polynomial, Rational &Polynomial);
    )*};
    ($trait:ident $method:ident: $($left:ident $right:ty),*) => {$(
        impl $trait<$right> for $left {
            type Output = Polynomial;
            fn $method(self, other: $right) -> Polynomial {
                Polynomial::from(self).$method(other)
            }
        }
    )*};
}

number_on_the_left!(Add add, Sub sub, Mul mul);

impl fmt::Display for Polynomial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_zero() {
            return f.write_str("0");
        }
        for (position, (exponents, coefficient)) in self.0.iter().rev().enumerate() {
            let signs = if position == 0 { ["", "-"] } else { [" + ", " - "] };
            let powers = Variable::ALL.iter().zip(exponents).filter(|&(_, &n)| n > 0);
            let power = |(v, &n)| if n == 1 { format!("{v}") } else { format!("{v}^{n}") };
            let mut factors: Vec<_> = powers.map(power).collect();
            if factors.is_empty() || !coefficient.abs().is_one() {
                factors.insert(0, coefficient.abs().to_string());
            }
            write!(f, "{}{}", signs[usize::from(coefficient.is_negative())], factors.join("*"))?;
        }
        Ok(())
    }
}
