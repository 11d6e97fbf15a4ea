//! The exact algebra and integrals, against the paper and independent values.

mod algebra;
mod definite;
mod numbers;

use newtonbox_codegen::{Polynomial, Rational};

fn ratio(numerator: i64, denominator: i64) -> Rational {
    Rational::new(numerator.into(), denominator.into())
}

fn number(value: i64) -> Rational {
    ratio(value, 1)
}

/// A few monomials in the variables of `dim` dimensions.
fn random_polynomial(rng: &mut fastrand::Rng, dim: usize, degree: usize) -> Polynomial {
    let monomial = |_| {
        let mut exponents = [0; 6];
        for _ in 0..rng.usize(..=degree) {
            exponents[rng.usize(..dim) + 3 * rng.usize(..2)] += 1;
        }
        (exponents, ratio(rng.i64(-9..10), rng.i64(1..8)))
    };
    (0..3).map(monomial).collect()
}
