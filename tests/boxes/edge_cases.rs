//! Empty and extreme boxes, batches, and refusals.

use crate::built_degrees;
use newtonbox::boxes::{Cuboid, Density, Term, force, interaction};
use newtonbox::{Degree, Error, Simd, modes};
use std::f64::consts::PI;

const ONE: &[Term<3>] = &[Term::ONE];
const CONSTANT: Degree = Degree::of::<0>();

fn cube() -> Cuboid<3> {
    Cuboid::new([0.0; 3], [1.0; 3]).unwrap()
}

#[test]
fn an_empty_box_or_polynomial_gives_zero() {
    let flat = Cuboid::new([0.0; 3], [1.0, 0.0, 1.0]).unwrap();
    assert_eq!(flat.potential([0.0; 3], ONE), Ok(0.0));
    assert_eq!(flat.gradient([0.5, 0.0, 0.5], ONE), Ok([0.0; 3]));
    assert_eq!(interaction(&flat, &cube(), ONE), Ok(0.0));
    assert_eq!(force(&cube(), &flat, ONE), Ok([0.0; 3]));
    assert_eq!(interaction(&cube(), &cube(), &[]), Ok(0.0));
    let (mut values, mut gradients) = ([7.0], [[7.0; 3]]);
    let density = Density::new(flat, CONSTANT, &[1.0]).unwrap();
    density.potential_and_gradient(&[[0.0; 3]], &mut values, &mut gradients).unwrap();
    assert_eq!((values, gradients), ([0.0], [[0.0; 3]]));
}

#[test]
fn bad_input_is_a_typed_error() {
    assert_eq!(Cuboid::new([0.0, 1.0], [1.0, 0.5]), Err(Error::ReversedBounds { axis: 1 }));
    for bad in [f64::NAN, f64::INFINITY] {
        assert!(matches!(
            Cuboid::new([0.0; 2], [1.0, bad]),
            Err(Error::NotFinite { index: 1, .. })
        ));
        assert!(matches!(cube().potential([bad; 3], ONE), Err(Error::NotFinite { .. })));
        let term = Term { coefficient: bad, ..Term::ONE };
        assert!(matches!(force(&cube(), &cube(), &[term]), Err(Error::NotFinite { .. })));
        assert!(matches!(Density::new(cube(), CONSTANT, &[bad]), Err(Error::NotFinite { .. })));
        let density = Density::new(cube(), CONSTANT, &[1.0]).unwrap();
        let outcome = density.potential(&[[0.0; 3], [0.0, bad, 0.0]], &mut [0.0; 2]);
        assert_eq!(outcome, Err(Error::NotFinite { what: "points", index: 1 }));
    }
    for x in [[4, 4, 4], [usize::MAX; 3]] {
        let outcome = interaction(&cube(), &cube(), &[Term { x, ..Term::ONE }]);
        assert!(matches!(outcome, Err(Error::DegreeTooHigh { limit: 11, .. })));
    }
    let degree = built_degrees().count();
    let outcome = cube().potential([0.0; 3], &[Term { y: [degree, 0, 0], ..Term::ONE }]);
    assert_eq!(outcome.err(), Degree::new(degree).err());
    let outcome = cube().monomial_potentials(CONSTANT, [0.0; 3], &mut []);
    assert_eq!(outcome, Err(Error::Length { what: "values", expected: 1, found: 0 }));
}

#[test]
fn overflow_is_an_error() {
    for size in [1e200, f64::MAX] {
        let huge = Cuboid::new([-size; 3], [size; 3]).unwrap();
        assert_eq!(huge.potential([size; 3], ONE), Err(Error::Overflow));
        assert_eq!(interaction(&huge, &huge, ONE), Err(Error::Overflow));
        let density = Density::new(huge, CONSTANT, &[1.0]).unwrap();
        assert_eq!(density.potential(&[[0.0; 3]], &mut [0.0]), Err(Error::Overflow));
    }
}

#[test]
fn extreme_sizes_keep_their_digits() {
    let close = |found: f64, expected: f64| (found / expected - 1.0).abs() < 1e-13;
    let at_corner = cube().potential([0.0; 3], ONE).unwrap();
    let sheet = Cuboid::new([-1.0, -1.0, -1e-280], [1.0, 1.0, 0.0]).unwrap();
    assert!(close(sheet.gradient([0.0; 3], ONE).unwrap()[2], -2.0 * PI * 1e-280));
    let mut cases =
        vec![(cube(), [1e300, 0.0, 0.0], 1e-300), (sheet, [0.0; 3], 8.0 * 1f64.asinh() * 1e-280)];
    for size in [1e-140, 1e140] {
        cases.push((Cuboid::new([0.0; 3], [size; 3]).unwrap(), [0.0; 3], at_corner * size * size));
    }
    for (cuboid, point, expected) in cases {
        assert!(close(cuboid.potential(point, ONE).unwrap(), expected), "{cuboid:?}");
        for simd in Simd::available() {
            let (density, mut value) = (Density::new(cuboid, CONSTANT, &[1.0]).unwrap(), [0.0]);
            density.simd(simd).potential(&[point], &mut value).unwrap();
            assert!(close(value[0], expected), "{cuboid:?} with {simd:?}");
        }
    }
}

/// Points at every distance, so that all methods have partly filled packs.
fn batch_matches_single_points<const DIM: usize>() {
    let mut rng = fastrand::Rng::with_seed(2);
    let cuboid = Cuboid::new([-0.5; DIM], std::array::from_fn(|i| 0.5 + i as f64 / 4.0)).unwrap();
    let points: Vec<[f64; DIM]> = (0..101)
        .map(|i| std::array::from_fn(|_| (rng.f64() - 0.5) * 1.07f64.powi(i * 37 % 101)))
        .collect();
    for degree in built_degrees().step_by(3) {
        let monomials = modes::up_to::<DIM>(degree.get());
        let terms: Vec<_> =
            monomials.map(|y| Term { coefficient: rng.f64(), y, ..Term::ONE }).collect();
        let coefficients: Vec<_> = terms.iter().map(|term| term.coefficient).collect();
        for simd in Simd::available() {
            let density = Density::new(cuboid, degree, &coefficients).unwrap().simd(simd);
            let (mut values, mut gradients) =
                (vec![0.0; points.len()], vec![[0.0; DIM]; points.len()]);
            density.potential_and_gradient(&points, &mut values, &mut gradients).unwrap();
            for (&point, value) in points.iter().zip(values) {
                let mut alone = [0.0];
                density.potential(&[point], &mut alone).unwrap();
                assert_eq!(alone, [value]);
                let expected = cuboid.potential(point, &terms).unwrap();
                assert!((value - expected).abs() < 1e-12 * expected.abs().max(0.01), "{point:?}");
            }
        }
    }
}

#[test]
fn a_point_does_not_depend_on_its_batch() {
    batch_matches_single_points::<2>();
    batch_matches_single_points::<3>();
}
