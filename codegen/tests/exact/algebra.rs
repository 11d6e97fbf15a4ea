use newtonbox_codegen::{Antiderivative, Polynomial, Term, Term2, Term3, Variable, Variable::*};

use crate::{random_polynomial, ratio};

fn offsets() -> [Polynomial; 3] {
    [0, 1, 2].map(|axis| Polynomial::from(Variable::X[axis]) - Variable::Y[axis])
}

fn sum<T: Term, const N: usize>(terms: [(T, Polynomial); N]) -> Antiderivative<T> {
    terms.into_iter().fold(Antiderivative::default(), |f, (t, p)| f + Antiderivative::new(t, p))
}

#[test]
fn polynomial_operators_agree_with_evaluation() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..50 {
        let [p, q] = [(); 2].map(|()| random_polynomial(&mut rng, 3, 4));
        let mut point = [(); 6].map(|()| ratio(rng.i64(-9..10), rng.i64(1..5)));
        let (a, b) = (p.evaluate(&point), q.evaluate(&point));
        let combined = (2 * &p - &q) * (&p + ratio(1, 3)) + (-&q).pow(3);
        let expected = (ratio(2, 1) * &a - &b) * (a + ratio(1, 3)) - b.pow(3);
        assert_eq!(combined.evaluate(&point), expected);
        let composed = p.substitute(Y2, &q).evaluate(&point);
        point[Y2 as usize] = b;
        assert_eq!(composed, p.evaluate(&point));
        assert!((&p - &p).is_zero());
    }
}

fn differentiation_undoes_integration<T: Term>(dim: usize) {
    let mut rng = fastrand::Rng::with_seed(2);
    for &term in T::ALL {
        for first in Variable::ALL {
            let mut f = Antiderivative::new(term, random_polynomial(&mut rng, dim, 4));
            for variable in [first, Variable::ALL[rng.usize(..6)]] {
                let integral = f.integrate(variable);
                assert_eq!(integral.differentiate(variable), Some(f), "{term:?} in {variable}");
                f = integral;
            }
        }
    }
}

#[test]
fn differentiation_undoes_integration_in_3d() {
    differentiation_undoes_integration::<Term3>(3);
}

#[test]
fn differentiation_undoes_integration_in_2d() {
    differentiation_undoes_integration::<Term2>(2);
}

#[test]
fn derivatives_of_another_shape_are_refused() {
    assert_eq!(Antiderivative::<Term3>::kernel_times(1).differentiate(X1), None);
    assert_eq!(Antiderivative::new(Term3::ArtanhY, 1).differentiate(Y1), None);
    assert_eq!(Antiderivative::<Term2>::kernel_times(1).differentiate(X2), None);
}

#[test]
fn basic_integrals_in_3d_are_the_papers() {
    use Term3::*;
    let [x, y, z] = &offsets();
    let half = || ratio(1, 2);
    let table = [
        (InverseR, sum([(ArtanhX, 1.into())])),
        (R, sum([(R, x * half()), (ArtanhX, (y * y + z * z) * half())])),
        (ArtanhX, sum([(ArtanhX, x.into()), (R, (-1).into())])),
        (ArtanhY, sum([(ArtanhY, x.into()), (ArtanhX, y.into()), (ArctanOverZ, -z)])),
        (ArtanhZ, sum([(ArtanhZ, x.into()), (ArtanhX, z.into()), (ArctanOverY, -y)])),
        (ArctanOverZ, sum([(ArctanOverZ, x.into()), (ArtanhY, z.into())])),
        (ArctanOverY, sum([(ArctanOverY, x.into()), (ArtanhZ, y.into())])),
        (ArctanOverX, sum([(ArctanOverX, x.into()), (ArtanhZ, -y), (ArtanhY, -z)])),
    ];
    for (term, integral) in table {
        assert_eq!(Antiderivative::new(term, 1).integrate(X1), integral, "{term:?}");
        assert_eq!(Antiderivative::new(term, 1).integrate(Y1), -integral, "{term:?}");
    }
}

#[test]
fn the_papers_2d_formulas_have_the_right_derivatives() {
    use Term2::*;
    let [x, y, _] = &offsets();
    let table = [
        (Log, sum([(Log, x.into()), (One, -2 * x), (ArctanOverX, -2 * y)])),
        (ArctanOverY, sum([(ArctanOverY, x.into()), (Log, y * ratio(-1, 2))])),
        (ArctanOverX, sum([(ArctanOverX, x.into()), (Log, y * ratio(1, 2))])),
    ];
    for (term, integral) in table {
        assert_eq!(integral.differentiate(X1), Some(Antiderivative::new(term, 1)));
        // Ours differs by a step at X = 0 where the paper's jumps.
        let step = if term == Log { 2 * y } else { 0.into() };
        let step = sum([(ArctanOverX, step.clone()), (ArctanOverY, step)]);
        assert_eq!(Antiderivative::new(term, 1).integrate(X1), integral + step);
    }
}

#[test]
fn the_order_of_integration_does_not_matter() {
    let f = Antiderivative::<Term3>::kernel_times(Polynomial::from(X1) * Y2 + Y3);
    let integrate = |order: [Variable; 6]| order.iter().fold(f.clone(), |f, &v| f.integrate(v));
    assert_eq!(integrate(Variable::ALL), integrate([Y3, X2, Y1, X3, Y2, X1]));
}
