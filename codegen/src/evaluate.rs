//! Antiderivatives at rational points.

use num_traits::Zero;

use crate::number::Int;
use crate::{Antiderivative, Error, Polynomial, Rational, Real, Term, Variable};

impl<T: Term> Antiderivative<T> {
    /// The exact value at a point, given in the order of [`Variable::ALL`].
    ///
    /// # Errors
    /// As for [`Self::summands`].
    pub fn evaluate(&self, point: &[Rational; 6]) -> Result<Real, Error> {
        Ok(self.summands(point)?.into_iter().sum())
    }

    /// The exact value of each polynomial times its term, in the order of [`Term::ALL`].
    ///
    /// A singular term counts as 0 where its polynomial vanishes; for 1/R, with its gradient.
    ///
    /// # Errors
    /// [`Error::Singular`] at any other pole or jump.
    pub fn summands(&self, point: &[Rational; 6]) -> Result<Vec<Real>, Error> {
        let offset = [0, 1, 2].map(|axis| &point[axis] - &point[3 + axis]);
        let unit = Int::common_denominator(&offset);
        let offset = offset.map(|x| unit.numerator_of(&x));
        let summand = |(term, polynomial): (T, &Polynomial)| {
            let factor = polynomial.evaluate(point);
            let is_flat = |&v: &Variable| polynomial.differentiate(v).evaluate(point).is_zero();
            match term.value(&offset, &unit) {
                Some(value) => Ok(value * factor),
                None if factor.is_zero()
                    && (!term.is_pole() || Variable::ALL.iter().all(is_flat)) =>
                {
                    Ok(Real::default())
                }
                None => Err(Error::Singular { term: term.position() }),
            }
        };
        self.terms().map(summand).collect()
    }

    /// The signed summands at all corners of a box, which add up to the definite integral.
    ///
    /// `bounds` holds the lower and upper bound of each variable that was integrated in. The other
    /// variables have their value from `point`. [`Integral`](crate::Integral) is much quicker, but
    /// these summands tell how the paper's formulas cancel: see [`Real::condition_number`].
    ///
    /// # Errors
    /// As for [`Self::summands`].
    pub fn corner_summands(
        &self,
        bounds: &[(Variable, [Rational; 2])],
        point: &[Rational; 6],
    ) -> Result<Vec<Real>, Error> {
        let Some(((variable, [low, high]), others)) = bounds.split_first() else {
            return self.summands(point);
        };
        let at = |bound: &Rational| {
            let mut point = point.clone();
            point[*variable as usize] = bound.clone();
            self.corner_summands(others, &point)
        };
        Ok(at(high)?.into_iter().chain(at(low)?.into_iter().map(|summand| -summand)).collect())
    }
}
