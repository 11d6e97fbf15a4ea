use newtonbox_codegen::{Antiderivative, Error, Polynomial, Rational, Real, Term, Term2, Term3};
use newtonbox_codegen::{Variable, Variable::*};

use crate::{number, ratio};

fn at<T: Term>(term: T, [x, y, z]: [i64; 3]) -> Real {
    Antiderivative::new(term, 1).evaluate(&[x, y, z, 0, 0, 0].map(number)).unwrap()
}

fn digits(real: &Real, digits: usize) -> String {
    real.to_decimal(digits).unwrap().to_string()
}

fn sixfold(polynomial: Polynomial) -> Antiderivative<Term3> {
    Variable::ALL.into_iter().fold(Antiderivative::kernel_times(polynomial), |f, v| f.integrate(v))
}

#[test]
fn the_papers_antiderivative() {
    let [x1, x2, _, _, y2, _] = &Variable::ALL.map(Polynomial::from);
    let f = sixfold(16 * x1 * y2.pow(3) + ratio(2, 3) * x1 * x2.pow(2));
    let value = f.evaluate(&[1234, 1000, 2000, 3000, 4000, 5000].map(|x| ratio(x, 1000))).unwrap();
    assert_eq!(digits(&value, 50), "32801.793402730158138263112227926388836137928920324");
}

#[test]
fn the_papers_ill_conditioned_sum() {
    let lengths = Variable::ALL.into_iter().zip([1, 1, 100, 1, 100, 1]);
    let bounds: Vec<_> = lengths.map(|(v, length)| (v, [0, length].map(number))).collect();
    let summands = sixfold(1.into()).corner_summands(&bounds, &[0; 6].map(number)).unwrap();
    assert_eq!(summands.len(), 64 * 8);
    assert_eq!(format!("{:.2e}", Real::condition_number(&summands)), "1.12e8");
    let sum = summands.into_iter().sum();
    assert_eq!(digits(&sum, 50), "181.43931117544219248665837073310890818752885155281");
}

#[test]
fn condition_numbers_of_simple_sums() {
    let condition =
        |a, b| Real::condition_number(&[a, b].map(|x| at(Term3::R, [1; 3]) * number(x)));
    assert_eq!([condition(3, -1), condition(-1, -2), condition(0, 0)], [2.0, 1.0, 1.0]);
    assert_eq!(condition(1, -1), f64::INFINITY);
}

#[test]
fn terms_agree_with_f64() {
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..40 {
        let point = [(); 3].map(|()| rng.i64(1..30) * [-1, 1][rng.usize(..2)]);
        let [x, y, z] = point.map(|c| c as f64);
        let r = (x * x + y * y + z * z).sqrt();
        let [artanh_x, artanh_y, artanh_z] = [x, y, z].map(|c| (c / r).atanh());
        let [over_z, over_y, over_x] = [z, y, x].map(|c| (x * y * z / (c * c * r)).atan());
        let expected = [1.0 / r, r, artanh_x, artanh_y, artanh_z, over_z, over_y, over_x];
        let plane = [(x * x + y * y).ln(), (x / y).atan(), (y / x).atan(), 1.0];
        let values = Term3::ALL.iter().map(|&term| at(term, point));
        let values = values.chain(Term2::ALL.iter().map(|&term| at(term, point)));
        for (value, expected) in values.zip(expected.into_iter().chain(plane)) {
            assert!((value.to_f64() / expected - 1.0).abs() < 1e-13, "{point:?}");
        }
    }
}

#[test]
fn pi_has_its_six_nines() {
    // Decimals 762 to 767 of π are nines, and 8 follows.
    let pi = at(Term2::ArctanOverY, [1, 1, 0]) * number(4);
    assert!(digits(&pi, 770).ends_with("113499999984"), "{}", digits(&pi, 770));
    assert!(digits(&pi, 768).ends_with("1135000000"));
    assert_eq!(pi.to_f64(), std::f64::consts::PI);
}

#[test]
fn decimals_show_every_digit() {
    for (numerator, denominator, count, text) in [
        (0, 1, 5, "0"),
        (1, 1, 3, "1.00"),
        (-1, 8, 2, "-0.13"),
        (9995, 10, 3, "1.00e3"),
        (9995, 10, 4, "999.5"),
        (12, 10_000, 3, "0.00120"),
        (-12, 10_000_000_000, 3, "-1.20e-9"),
        (123, 1, 3, "123"),
        (123, 1, 1, "1e2"),
    ] {
        assert_eq!(digits(&ratio(numerator, denominator).into(), count), text);
    }
    assert_eq!(Real::default().to_decimal(0), Err(Error::Digits { digits: 0 }));
}

#[test]
fn identities_between_constants_are_exact_zeros() {
    let log = |x, y| at(Term2::Log, [x, y, 0]);
    let arctan = |x, y| at(Term2::ArctanOverY, [x, y, 0]);
    let tiny = Rational::from_float(1e-300).unwrap();
    for zero in [
        log(6, 0) - log(2, 0) - log(3, 0),
        log(3, 4) - log(1, 2) * number(2),
        arctan(1, 5) * number(4) - arctan(1, 239) - arctan(1, 1),
        at(Term3::R, [2, 2, 0]) - at(Term3::R, [1, 1, 0]) * number(2),
        at(Term3::ArctanOverX, [1; 3]) * number(3) - arctan(1, 1) * number(2),
        Term3::ALL[5..].iter().map(|&t| at(t, [2, 7, 5])).sum::<Real>() - arctan(1, 1) * number(2),
        // Doubling the angle takes 1/√2 to 4/√18.
        at(Term3::ArtanhX, [1, 1, 0]) * number(2) - at(Term3::ArtanhX, [4, 1, 1]),
    ] {
        assert!(zero.is_zero());
        assert_eq!(digits(&zero, 30), "0");
        assert_eq!(zero.to_f64().to_bits(), 0);
        assert_eq!(digits(&(zero.clone() + ratio(1, 8).into()), 2), "0.13");
        // Each of these fails a different part of the test for zero.
        let small = [log(2, 1), arctan(1, 1), at(Term3::R, [1; 3]), at(Term3::ArtanhX, [1, 1, 0])];
        for term in small.map(|term| term * tiny.clone()) {
            assert_eq!(digits(&(zero.clone() + term.clone()), 30), digits(&term, 30));
        }
    }
}

#[test]
fn random_products_of_gaussian_integers_cancel() {
    let mut rng = fastrand::Rng::with_seed(4);
    for _ in 0..100 {
        let [a, b, c, d] = [(); 4].map(|()| rng.i64(1..40));
        let (small, other) = ([b, a + b, 0], [d, c + d, 0]);
        let product = [b * other[1] + d * small[1], small[1] * other[1] - b * d, 0];
        for term in [Term2::Log, Term2::ArctanOverY] {
            assert!((at(term, small) + at(term, other) - at(term, product)).is_zero());
        }
    }
}

#[test]
fn singular_terms_need_a_vanishing_polynomial() {
    let value = |term, polynomial: Polynomial, x| {
        let point = [x, 0, 0, 0, 0, 0].map(number);
        Antiderivative::new(term, polynomial).evaluate(&point).map(|value| value.to_f64())
    };
    assert_eq!(value(Term3::ArtanhX, X2.into(), 1), Ok(0.0));
    assert_eq!(value(Term3::ArtanhX, X1.into(), 1), Err(Error::Singular { term: 2 }));
    assert_eq!(value(Term3::ArctanOverZ, 1.into(), 1), Err(Error::Singular { term: 5 }));
    assert_eq!(value(Term3::InverseR, Polynomial::from(X1) * X2, 0), Ok(0.0));
    assert_eq!(value(Term3::InverseR, X1.into(), 0), Err(Error::Singular { term: 0 }));
}
