//! The four terms of 2D and their recurrences.
//!
//! Everything follows from integration by parts and these derivatives, written for the X axis:
//!
//! ```text
//! ∂ ln(X² + Y²) = 2X / (X² + Y²)          ∂ arctan(X/Y) = -∂ arctan(Y/X) = Y / (X² + Y²)
//! ```
//!
//! The paper's ∫ ln(X² + Y²) dx1 has the term -2Y arctan(Y/X), which jumps at X = 0 and so spoils
//! definite integrals across that line. Here it is 2Y arctan(X/Y), which has the same derivative.

use super::antiderivative::Rules;
use super::{Antiderivative, Polynomial, Term};
use crate::number::{Int, Real};
use crate::{Rational, Variable};

/// The functions in a 2D antiderivative, with X = x1 - y1 and Y = x2 - y2.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Term2 {
    /// ln(X² + Y²).
    Log,
    /// arctan(X/Y).
    ArctanOverY,
    /// arctan(Y/X).
    ArctanOverX,
    /// 1.
    One,
}

use Term2::*;

impl Term2 {
    /// By the axis in the denominator.
    pub(crate) const ARCTAN: [Self; 2] = [ArctanOverX, ArctanOverY];
}

impl Term for Term2 {
    const ALL: &'static [Self] = &[Log, ArctanOverY, ArctanOverX, One];
}

impl Rules for Term2 {
    const DIM: usize = 2;

    fn position(self) -> usize {
        self as usize
    }

    fn kernel() -> (Polynomial, Self) {
        ((-half()).into(), Log)
    }

    fn integrate_centred(f: &Antiderivative<Self>, axis: usize) -> Antiderivative<Self> {
        let (x, y) = (Variable::X[axis], Variable::X[1 - axis]);
        // By parts: ∫ p T = P T - ∫ P ∂T.
        let mut integral = f.map(|p| p.integrate(x));
        let (quotient, [constant, linear]) =
            numerator(&integral, axis).divide(x, &Polynomial::from(y).pow(2));
        integral[One] -= quotient.integrate(x);
        integral[Log] -= linear * half();
        integral[Self::ARCTAN[1 - axis]] -= constant.times_power(y, -1);
        integral
    }

    fn differentiate_terms(f: &Antiderivative<Self>, axis: usize) -> Option<Antiderivative<Self>> {
        let across = Polynomial::from(Variable::X[1 - axis]).pow(2);
        let quotient = numerator(f, axis).divide_exactly(Variable::X[axis], &across)?;
        Some(Antiderivative::new(One, quotient))
    }

    fn is_zero(f: &Antiderivative<Self>) -> bool {
        f.terms().all(|(_, p)| p.is_zero())
    }

    fn value(self, [x, y, _]: &[Int; 3], unit: &Int) -> Option<Real> {
        match self {
            Log => {
                Some(Real::ln_sqrt(&(x.square() + y.square()), &unit.square())?.times(&2.into()))
            }
            ArctanOverY => Real::arctan(x, y, &1.into()),
            ArctanOverX => Real::arctan(y, x, &1.into()),
            One => Some(Real::one()),
        }
    }
}

/// What multiplies 1 / (X² + Y²) when the terms of `f` are differentiated along `axis`.
fn numerator(f: &Antiderivative<Term2>, axis: usize) -> Polynomial {
    let other = 1 - axis;
    (&f[Term2::ARCTAN[other]] - &f[Term2::ARCTAN[axis]]).times_power(Variable::X[other], 1)
        + (&f[Log] * 2).times_power(Variable::X[axis], 1)
}

fn half() -> Rational {
    Rational::new(1.into(), 2.into())
}
