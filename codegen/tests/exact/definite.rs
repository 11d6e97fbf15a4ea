use newtonbox_codegen::{Antiderivative, Error, Integral, Polynomial, Rational, Real};
use newtonbox_codegen::{Term, Term2, Term3, Variable, Variable::*};

use crate::{number, random_polynomial, ratio};

fn cuboid<const DIM: usize>(bounds: [[i64; 2]; DIM]) -> [[Rational; 2]; DIM] {
    bounds.map(|bounds| bounds.map(number))
}

fn digits(real: &Real, digits: usize) -> String {
    real.to_decimal(digits).unwrap().to_string()
}

#[test]
fn published_values() {
    let between = |a, b| Integral::between(&cuboid(a), &cuboid(b)).unwrap();
    let (one, cube) = (&Polynomial::from(1), [[0, 1]; 3]);
    let needles =
        between([[0, 1], [0, 1], [0, 100]], [[0, 1], [0, 100], [0, 1]]).value(one).unwrap();
    assert_eq!(digits(&needles, 50), "181.43931117544219248665837073310890818752885155281");
    let energy = between(cube, cube).value(one).unwrap();
    assert!(digits(&energy, 55).starts_with("1.88231264438966016010560083886836758785246288"));
    let force = between([[1, 2], [0, 1], [0, 1]], cube).force(one).unwrap();
    assert!(
        digits(&force[0], 60).starts_with("0.92598126055729142809343668703833155990642541428277")
    );
    let face = Integral::at_point(&cuboid([[-1, 1]; 3]), &[0, 0, -1].map(number)).unwrap();
    let field = face.gradient(&ratio(1, 8).into()).unwrap();
    assert!(
        digits(&field[2], 60).starts_with("0.64922414456459126471247474244668203153595016469104")
    );
}

/// Coordinates are few, so that boxes often touch, coincide or are empty.
fn agrees_with_the_antiderivatives<T: Term>(dim: usize) {
    let mut rng = fastrand::Rng::with_seed(5);
    for _ in 0..8 {
        let polynomial = random_polynomial(&mut rng, dim, 3);
        let bounds = Variable::ALL.map(|_| {
            let low = rng.i64(-3..2);
            [low, low + rng.i64(1..4)].map(|x| ratio(x, 3))
        });
        let point = bounds.clone().map(|[low, _]| low);
        let (target, source) = (&bounds[..dim], &bounds[3..3 + dim]);
        let mut f = Antiderivative::<T>::kernel_times(&polynomial);
        let mut done = Vec::new();
        for (variables, integral) in [
            (Variable::Y, Integral::at_point(source, &point[..dim]).unwrap()),
            (Variable::X, Integral::between(source, target).unwrap()),
        ] {
            for &variable in &variables[..dim] {
                f = f.integrate(variable);
                done.push((variable, bounds[variable as usize].clone()));
            }
            let definite = |f: &Antiderivative<T>| -> Real {
                f.corner_summands(&done, &point).unwrap().into_iter().sum()
            };
            assert!(
                (definite(&f) - integral.value(&polynomial).unwrap()).is_zero(),
                "{polynomial}"
            );
            for (component, x) in
                integral.gradient(&polynomial).unwrap().into_iter().zip(Variable::X)
            {
                assert!(
                    (definite(&f.differentiate(x).unwrap()) - component).is_zero(),
                    "{polynomial}"
                );
            }
        }
    }
}

#[test]
fn integrals_are_corner_sums_of_the_antiderivatives() {
    agrees_with_the_antiderivatives::<Term2>(2);
    agrees_with_the_antiderivatives::<Term3>(3);
}

/// A difference of exact gradients over a step of 1e-30 towards the high side has 25 digits.
#[test]
fn hessians_are_the_slopes_of_the_gradients_from_the_high_side() {
    let (mut rng, step) = (fastrand::Rng::with_seed(6), number(10).pow(-30));
    let mut undefined = 0;
    for round in 0..60 {
        let (dim, is_pair) = (2 + round % 2, round % 3 == 0);
        let mut polynomial = random_polynomial(&mut rng, dim, 3);
        let [source, target] = [(); 2].map(|()| {
            let lows = Vec::from_iter((0..dim).map(|_| rng.i64(-1..1)));
            Vec::from_iter(lows.iter().map(|&low| [low, low + rng.i64(1..3)].map(|x| ratio(x, 3))))
        });
        if round % 5 == 0 {
            polynomial =
                polynomial * (Polynomial::from(Y1) - Polynomial::from(target[0][0].clone()));
        }
        let moved = |steps: &dyn Fn(usize) -> i64| {
            let shift = |axis: usize| target[axis].clone().map(|x| x + &step * number(steps(axis)));
            let bounds = Vec::from_iter((0..dim).map(shift));
            let point = Vec::from_iter(bounds.iter().map(|[low, _]| low.clone()));
            if is_pair {
                Integral::between(&source, &bounds)
            } else {
                Integral::at_point(&source, &point)
            }
            .unwrap()
        };
        // From two directions, which agree only if there is a limit.
        let slope = |start: [i64; 3], [i, j]: [usize; 2]| {
            let [low, high] = [0, 1].map(|by| {
                moved(&|axis| start[axis] + by * i64::from(axis == i))
                    .gradient(&polynomial)
                    .unwrap()
            });
            ((high[j].clone() - low[j].clone()) * step.recip()).to_f64()
        };
        let pairs = (0..dim).flat_map(|i| (i..dim).map(move |j| [i, j]));
        for (pair, found) in pairs.zip(moved(&|_| 0).hessian(&polynomial).unwrap()) {
            let [first, second] = [[1, 1, 1], [9, 2, 30]].map(|start| slope(start, pair));
            let is_close = |x: f64| (x - first).abs() <= 1e-14 * first.abs() + 1e-22;
            undefined += usize::from(found.is_none());
            assert_eq!(found.is_some(), is_close(second), "{round}: {pair:?}");
            assert!(found.is_none_or(|found| is_close(found.to_f64())), "{round}: {pair:?}");
        }
    }
    assert!(undefined > 10, "{undefined}");
}

#[test]
fn demagnetising_factors_are_aharonis() {
    let prism = cuboid([[0, 500], [0, 125], [0, 3]]);
    let hessian = Integral::between(&prism, &prism).unwrap().hessian(&ratio(-1, 187_500).into());
    let found = Vec::from_iter(hessian.unwrap().into_iter().flatten().map(|x| x.to_f64()));
    let expected = [0.009179670364539, 0.0, 0.0, 0.038176123052828, 0.0, 0.952644206582633];
    assert_eq!(found.len(), 6);
    for (found, expected) in found.into_iter().zip(expected) {
        assert!((found / (4.0 * std::f64::consts::PI) - expected).abs() < 1e-15);
    }
}

#[test]
fn forces_are_opposite() {
    let (a, b) = (cuboid([[0, 2], [-1, 1], [0, 3]]), cuboid([[1, 4], [1, 2], [-1, 1]]));
    let weight = |x: [Variable; 3], y: [Variable; 3]| Polynomial::from(x[0]).pow(2) * x[2] * y[1];
    let action = Integral::between(&a, &b).unwrap().force(&weight(Variable::X, Variable::Y));
    let reaction = Integral::between(&b, &a).unwrap().force(&weight(Variable::Y, Variable::X));
    for (action, reaction) in action.unwrap().into_iter().zip(reaction.unwrap()) {
        assert!(!action.is_zero() && (action + reaction).is_zero());
    }
}

/// The Laplacian of a bump that is flat on the boundary has no potential outside. No symmetry is
/// at work: the zero rests on the sum of the solid angles.
#[test]
fn a_screened_density_has_exactly_no_potential() {
    for dim in [2, 3] {
        let factor = |bump, &y| bump * (1 - Polynomial::from(y).pow(2)).pow(2);
        let bump: Polynomial = Variable::Y[..dim].iter().fold(1.into(), factor);
        let second = |sum, &y| sum + bump.differentiate(y).differentiate(y);
        let density = Variable::Y.iter().fold(Polynomial::default(), second);
        let source = &cuboid([[-1, 1]; 3])[..dim];
        let point = Integral::at_point(source, &[ratio(7, 3), ratio(1, 5), ratio(-4, 7)][..dim]);
        let pair = Integral::between(source, &cuboid([[1, 3], [0, 5], [-2, 7]])[..dim]);
        for integral in [point.unwrap(), pair.unwrap()] {
            assert_eq!(digits(&integral.value(&density).unwrap(), 40), "0");
            assert!(integral.gradient(&density).unwrap().iter().all(Real::is_zero));
        }
    }
}

#[test]
fn precision_rises_to_cover_cancellation() {
    // From 1e40 away, y1¹⁰ on [-1, 1]³ is a point charge of 8/11 to 80 digits.
    let distance = number(10).pow(40);
    let far = Integral::at_point(&cuboid([[-1, 1]; 3]), &[number(0), distance, number(0)]).unwrap();
    let value = far.value(&Polynomial::from(Y1).pow(10)).unwrap();
    assert_eq!(digits(&value, 60), digits(&(ratio(8, 11) / number(10).pow(40)).into(), 60));

    // The potential is homogeneous, here of degree 5.
    let tiny = number(10).pow(-300);
    let density = Polynomial::from(Y1) * Y2 * X3;
    let [unit, small] = [number(1), tiny.clone()].map(|side| {
        let source = [(); 3].map(|()| [number(0), side.clone()]);
        let point = [2, -1, 3].map(|x| &side * number(x));
        Integral::at_point(&source, &point).unwrap().value(&density).unwrap()
    });
    assert_eq!(digits(&small, 30), digits(&(unit * tiny.pow(5)), 30));
}

#[test]
fn five_hundred_digits_agree_with_the_antiderivative() {
    let linear = |v, constant| 2 * Polynomial::from(v) + constant;
    let factors = Variable::ALL.into_iter().zip([-1, -1, -1, 1, 1, 1]);
    let weight = factors.fold(Polynomial::from(1), |p, (v, constant)| p * linear(v, constant));
    let integral = Integral::between(&cuboid([[-1, 0]; 3]), &cuboid([[0, 1]; 3])).unwrap();
    let bounds = Variable::ALL.map(|v| (v, if v < Y1 { [0, 1] } else { [-1, 0] }.map(number)));
    let integrand = Antiderivative::<Term3>::kernel_times(&weight);
    let f = Variable::ALL.into_iter().fold(integrand, |f, v| f.integrate(v));
    let sum = f.corner_summands(&bounds, &[0; 6].map(number)).unwrap().into_iter().sum();
    assert_eq!(digits(&integral.value(&weight).unwrap(), 500), digits(&sum, 500));
}

#[test]
fn empty_boxes_give_zero_and_bad_input_an_error() {
    let (square, flat) = (cuboid([[0, 1]; 2]), cuboid([[0, 1], [2, 2]]));
    for integral in [Integral::between(&square, &flat), Integral::at_point(&flat, &flat[0])] {
        let integral = integral.unwrap();
        assert!(integral.value(&Y1.into()).unwrap().is_zero());
        assert!(integral.gradient(&X2.into()).unwrap().iter().all(Real::is_zero));
        assert_eq!(integral.value(&Y3.into()).err(), Some(Error::ThirdAxis));
        let high = Polynomial::from(Y1).pow(65);
        assert_eq!(integral.force(&high).err(), Some(Error::DegreeTooHigh { degree: 65 }));
    }
    let reversed = Integral::between(&square, &cuboid([[0, 1], [1, 0]]));
    assert_eq!(reversed.err(), Some(Error::ReversedBounds { variable: X2 }));
    let mixed = Integral::between(&square, &cuboid([[0, 1]; 3]));
    assert_eq!(mixed.err(), Some(Error::Dimensions { source: 2, target: 3 }));
}
