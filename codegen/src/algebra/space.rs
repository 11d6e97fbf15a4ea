//! The eight terms of 3D and their recurrences.
//!
//! Everything follows from integration by parts and these derivatives, written for the X axis:
//!
//! ```text
//! ∂ artanh(X/R) = 1/R                     ∂ arctan(XY/RZ) = YZ / ((X² + Z²) R)
//! ∂ artanh(Y/R) = -XY / ((X² + Z²) R)     the three arctangents have a constant sum
//! ```

use super::antiderivative::Rules;
use super::{Antiderivative, Polynomial, Term};
use crate::number::{Int, Real};
use crate::{Rational, Variable};

/// The functions in a 3D antiderivative, with X = x1 - y1, Y = x2 - y2, Z = x3 - y3 and
/// R = √(X² + Y² + Z²).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Term3 {
    /// 1/R.
    InverseR,
    /// R.
    R,
    /// artanh(X/R).
    ArtanhX,
    /// artanh(Y/R).
    ArtanhY,
    /// artanh(Z/R).
    ArtanhZ,
    /// arctan(XY/(RZ)).
    ArctanOverZ,
    /// arctan(XZ/(RY)).
    ArctanOverY,
    /// arctan(YZ/(RX)).
    ArctanOverX,
}

use Term3::*;

impl Term3 {
    /// By the axis in the numerator.
    pub(crate) const ARTANH: [Self; 3] = [ArtanhX, ArtanhY, ArtanhZ];
    /// By the axis in the denominator.
    pub(crate) const ARCTAN: [Self; 3] = [ArctanOverX, ArctanOverY, ArctanOverZ];
}

impl Term for Term3 {
    const ALL: &'static [Self] =
        &[InverseR, R, ArtanhX, ArtanhY, ArtanhZ, ArctanOverZ, ArctanOverY, ArctanOverX];
}

impl Rules for Term3 {
    const DIM: usize = 3;

    fn position(self) -> usize {
        self as usize
    }

    fn kernel() -> (Polynomial, Self) {
        (1.into(), InverseR)
    }

    fn integrate_centred(f: &Antiderivative<Self>, axis: usize) -> Antiderivative<Self> {
        let x = Variable::X[axis];
        // By parts: ∫ p T = P T - ∫ P ∂T. What is left to integrate ends up over R.
        let mut integral = f.map(|p| p.integrate(x));
        integral[InverseR] = Polynomial::default();
        let mut over_r =
            &f[InverseR] - &integral[Self::ARTANH[axis]] - integral[R].clone().times_power(x, 1);
        let numerators = others(axis).map(|(j, k)| (j, k, numerator(&integral, axis, j, k)));
        for (j, k, numerator) in numerators {
            let (y, z) = (Variable::X[j], Variable::X[k]);
            let (quotient, [constant, linear]) = numerator.divide(x, &square(k));
            over_r -= quotient.times_power(y, 1);
            integral[Self::ARTANH[j]] += linear;
            integral[Self::ARCTAN[k]] -= constant.times_power(z, -1);
        }
        // n ∫ Xⁿ/R = Xⁿ⁻¹ R - (n - 1) (Y² + Z²) ∫ Xⁿ⁻²/R.
        let across = across(axis);
        let mut coefficients = over_r.by_powers(x);
        for n in (1..coefficients.len()).rev() {
            let share = &coefficients[n] * Rational::new(1.into(), n.into());
            if n > 1 {
                coefficients[n - 2] -= &share * (n as i64 - 1) * &across;
            }
            integral[R] += share.times_power(x, n as i32 - 1);
        }
        integral[Self::ARTANH[axis]] += coefficients.swap_remove(0);
        integral
    }

    fn differentiate_terms(f: &Antiderivative<Self>, axis: usize) -> Option<Antiderivative<Self>> {
        let x = Variable::X[axis];
        let rest = across(axis);
        // Over R, the sum has the denominators X² + Z², X² + Y² and R². They are coprime, so each
        // must cancel by itself.
        let mut over_r = &f[Self::ARTANH[axis]] + &f[R] * x;
        over_r -= f[InverseR].divide_exactly(x, &rest)? * x;
        for (j, k) in others(axis) {
            over_r += numerator(f, axis, j, k).divide_exactly(x, &square(k))? * Variable::X[j];
        }
        let (quotient, [constant, linear]) = over_r.divide(x, &rest);
        Some(
            Antiderivative::new(R, quotient) + Antiderivative::new(InverseR, linear * x + constant),
        )
    }

    fn is_zero(f: &Antiderivative<Self>) -> bool {
        let algebraic = &f[InverseR] + &f[R] * (square(0) + across(0));
        algebraic.is_zero() && f.terms().skip(2).all(|(_, p)| p.is_zero())
    }

    fn value(self, [x, y, z]: &[Int; 3], unit: &Int) -> Option<Real> {
        let square = x.square() + y.square() + z.square();
        match self {
            InverseR => (!square.is_zero()).then(|| Real::sqrt(&square).times(unit).over(&square)),
            R => Some(Real::sqrt(&square).over(unit)),
            ArtanhX => Real::artanh(x, &square),
            ArtanhY => Real::artanh(y, &square),
            ArtanhZ => Real::artanh(z, &square),
            ArctanOverZ => Real::arctan(&(x * y), z, &square),
            ArctanOverY => Real::arctan(&(x * z), y, &square),
            ArctanOverX => Real::arctan(&(y * z), x, &square),
        }
    }

    fn is_pole(&self) -> bool {
        *self == InverseR
    }
}

/// The other two axes, in both orders.
fn others(axis: usize) -> [(usize, usize); 2] {
    let (j, k) = ((axis + 1) % 3, (axis + 2) % 3);
    [(j, k), (k, j)]
}

/// What multiplies Y / ((X² + Z²) R) when the terms of `f` are differentiated, with X, Y and Z
/// along the axes `i`, `j` and `k`.
fn numerator(f: &Antiderivative<Term3>, i: usize, j: usize, k: usize) -> Polynomial {
    (&f[Term3::ARCTAN[k]] - &f[Term3::ARCTAN[i]]).times_power(Variable::X[k], 1)
        - f[Term3::ARTANH[j]].clone().times_power(Variable::X[i], 1)
}

fn square(axis: usize) -> Polynomial {
    Polynomial::from(Variable::X[axis]).pow(2)
}

/// The squared distance from an axis.
fn across(axis: usize) -> Polynomial {
    square((axis + 1) % 3) + square((axis + 2) % 3)
}
