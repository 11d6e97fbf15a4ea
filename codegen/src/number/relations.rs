//! Decides whether the irrational constants in a sum cancel, as in ln 6 - ln 2 - ln 3.
//!
//! With t = √(n/d), an angle is half the logarithm of α = (1 + t)/(1 - t), over i for an arctangent.
//! By Baker's theorem a sum of such logarithms is zero or transcendental, so roots and angles must
//! cancel separately. α has norm 1 in the field ℚ(t), and Galois conjugation then separates the
//! fields too. Within a field, Π αᶜ must first be a unit, which greatest common divisors decide.
//! Half the logarithm of a real quadratic unit is 0 or above 0.24, and half the argument of an
//! imaginary one is a multiple of π/12, so a rough approximation decides the rest.

use std::collections::BTreeMap;

use super::Int;
use super::constant::{Angle, Constant};

/// Whether everything but the multiple of [`Constant::One`] sums to zero.
pub(super) fn is_rational(sum: &BTreeMap<Constant, Int>) -> bool {
    let (mut roots, mut angles) = (Vec::new(), Vec::new());
    for (constant, factor) in sum {
        match constant {
            Constant::One => {}
            Constant::Root(square) => roots.push((square.clone(), factor)),
            Constant::Angle(angle) => angles.push((&angle.n * &angle.d, (angle, factor))),
        }
    }
    while let Some(field) = take_field(&mut roots) {
        if !field.iter().map(|(multiple, factor)| multiple * *factor).sum::<Int>().is_zero() {
            return false;
        }
    }
    let mut arctangents = Vec::new();
    while let Some(field) = take_field(&mut angles) {
        let field: Vec<_> = field.into_iter().map(|(_, term)| term).collect();
        if !is_unit(&field) {
            return false;
        } else if field[0].0.n.is_negative() {
            arctangents.extend(field);
        } else if !is_small(&field) {
            return false;
        }
    }
    is_small(&arctangents)
}

/// Removes the items whose number has its root in the same field as that of the first, D.
/// Each comes with that root as a multiple of 1/√D.
fn take_field<T>(items: &mut Vec<(Int, T)>) -> Option<Vec<(Int, T)>> {
    let first = items.first()?.0.clone();
    let mut field = Vec::new();
    for (number, item) in std::mem::take(items) {
        match (&number * &first).exact_sqrt() {
            Some(multiple) => field.push((multiple, item)),
            None => items.push((number, item)),
        }
    }
    Some(field)
}

/// True for a sum of 0, and false for one above 0.24 in magnitude.
fn is_small(terms: &[(&Angle, &Int)]) -> bool {
    let bits = terms.iter().map(|(_, factor)| factor.abs()).sum::<Int>().bits() + 8;
    let approximate = |angle: &Angle| Constant::Angle(angle.clone()).approximate(bits);
    terms.iter().map(|&(angle, factor)| approximate(angle) * factor).sum::<Int>().bits() <= bits - 3
}

/// Whether Π αᶜ has valuation zero at every prime, found without factorising.
fn is_unit(terms: &[(&Angle, &Int)]) -> bool {
    let heights: Vec<_> = terms.iter().map(|(angle, _)| height(angle)).collect();
    let mut moduli: Vec<_> = heights.iter().cloned().zip(0..).collect();
    while let Some((modulus, pivot)) = moduli.pop() {
        if modulus.is_one() {
            continue;
        }
        // The valuation of each α at the primes of `modulus`, taking the pivot's as positive.
        let valuation = |(&(angle, factor), own): (&(&Angle, &Int), &Int)| {
            let exponent = multiplicity(own, &modulus)?;
            if exponent == 0 {
                return Ok(Int::default());
            }
            let joint = multiplicity(&height(&add(angle, terms[pivot].0)), &modulus)?;
            let is_aligned = joint == exponent + multiplicity(&heights[pivot], &modulus)?;
            Ok((factor * exponent).alternate(usize::from(!is_aligned)))
        };
        match terms.iter().zip(&heights).map(valuation).sum::<Result<Int, Int>>() {
            Ok(sum) if sum.is_zero() => {}
            Ok(_) => return false,
            Err(divisor) => {
                // Dividing out the whole power keeps the number of splits small.
                let rest = strip(modulus, &divisor).0;
                moduli.extend([(rest, pivot), (divisor, pivot)]);
            }
        }
    }
    true
}

/// The denominator of α + 1/α. A prime's power in it is the magnitude of α's valuation there.
fn height(Angle { n, d }: &Angle) -> Int {
    let denominator = (d - n).abs();
    &denominator / denominator.gcd(&((d + n) * 2))
}

/// The angle whose α is the product of two in one field; not in lowest terms.
fn add(a: &Angle, b: &Angle) -> Angle {
    let d = &a.d * &b.d;
    let mixed = (&a.n * &b.n * &d).sqrt() * a.n.signum();
    Angle { n: (&a.n * &b.d + &b.n * &a.d + &mixed * 2) * &d, d: (d + mixed).square() }
}

/// The power of `modulus` in `number`, or a proper divisor of `modulus` if its primes differ in that.
fn multiplicity(number: &Int, modulus: &Int) -> Result<usize, Int> {
    let (rest, exponent) = strip(number.clone(), modulus);
    let common = rest.gcd(modulus);
    if common.is_one() { Ok(exponent) } else { Err(common) }
}

/// Divides by `divisor` as often as possible, and counts.
fn strip(mut number: Int, divisor: &Int) -> (Int, usize) {
    let mut count = 0;
    loop {
        let quotient = &number / divisor;
        if &quotient * divisor != number {
            return (number, count);
        }
        (number, count) = (quotient, count + 1);
    }
}
