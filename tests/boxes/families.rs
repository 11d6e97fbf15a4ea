//! Seeded geometries of every awkward kind, against the exact path.

use crate::built_degrees;
use fastrand::Rng;
use newtonbox::boxes::{
    Cuboid, Density, Term, force, interaction, interaction_gradient, interaction_hessian,
};
use newtonbox::{Degree, Simd, modes};
use newtonbox_codegen::{Integral, Polynomial, Rational};
use std::array::from_fn;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Family {
    Same,
    Touching,
    Overlapping,
    Close,
    Middle,
    Far,
    Needle,
    EndToEnd,
    Plate,
    SmallAndLarge,
    OffOrigin,
    EdgeLine,
    Rescaled,
}

use Family::*;

const FAMILIES: [Family; 13] = [
    Same,
    Touching,
    Overlapping,
    Close,
    Middle,
    Far,
    Needle,
    EndToEnd,
    Plate,
    SmallAndLarge,
    OffOrigin,
    EdgeLine,
    Rescaled,
];

/// `NEWTONBOX_ROUNDS` repeats every case with more seeds.
fn rounds() -> u64 {
    std::env::var("NEWTONBOX_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap())
}

fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

/// A source and a target box.
fn geometry<const DIM: usize>(rng: &mut Rng, family: Family) -> [Cuboid<DIM>; 2] {
    let mut boxes: [[[f64; 2]; DIM]; 2] = from_fn(|_| {
        from_fn(|_| {
            // Monomials cancel worst on a box that is centred on the origin.
            let width = between(rng, 0.5, 2.0);
            let low = if rng.bool() { -0.5 * width } else { between(rng, -1.5, 0.5) };
            [low, low + width]
        })
    });
    let [source, target] = &mut boxes;
    let (axis, other, ratio) =
        (rng.usize(..DIM), rng.usize(..DIM), 10f64.powf(between(rng, 0.5, 6.0)));
    let start_at = |bounds: &mut [f64; 2], low: f64| *bounds = [low, low + (bounds[1] - bounds[0])];
    let stretch =
        |bounds: &mut [f64; 2], by: f64| bounds[1] = bounds[0] + (bounds[1] - bounds[0]) * by;
    match family {
        Same => *target = *source,
        Touching => (0..=axis).for_each(|i| start_at(&mut target[i], source[i][1])),
        Overlapping => {}
        Close => start_at(&mut target[axis], source[axis][1] + ratio.powi(-2)),
        Middle | Far => {
            let distance = 10f64.powf(if family == Far {
                between(rng, 1.5, 8.0)
            } else {
                between(rng, 0.0, 1.5)
            });
            target.iter_mut().for_each(|t| start_at(t, distance * between(rng, -1.0, 1.0)));
        }
        Needle | Plate => {
            let by = if family == Needle { ratio } else { ratio.recip() };
            stretch(&mut source[axis], by);
            stretch(&mut target[other], by);
        }
        EndToEnd => {
            stretch(&mut source[axis], ratio);
            stretch(&mut target[axis], ratio);
            start_at(&mut target[axis], source[axis][1]);
        }
        SmallAndLarge => {
            [source, target][rng.usize(..2)].iter_mut().for_each(|b| stretch(b, ratio.recip()))
        }
        OffOrigin => {
            boxes.as_flattened_mut().as_flattened_mut().iter_mut().for_each(|x| *x += ratio)
        }
        EdgeLine => {
            for i in (0..DIM).filter(|&i| i != axis) {
                let edge = source[i][1];
                start_at(&mut target[i], [edge, edge.next_up(), edge.next_down()][rng.usize(..3)]);
            }
            start_at(&mut target[axis], between(rng, -6.0, 6.0));
        }
        Rescaled => {
            let by = ratio.powf(between(rng, -1.5, 1.5));
            boxes.as_flattened_mut().as_flattened_mut().iter_mut().for_each(|x| *x *= by);
        }
    }
    boxes.map(|b| Cuboid::new(b.map(|b| b[0]), b.map(|b| b[1])).unwrap())
}

fn exponents<const DIM: usize>(rng: &mut Rng, degree: usize) -> [usize; DIM] {
    let (mut exponents, axes) = ([0; DIM], rng.usize(1..=DIM));
    let first = rng.usize(..DIM);
    (0..degree).for_each(|_| exponents[(first + rng.usize(..axes)) % DIM] += 1);
    exponents
}

fn rational(x: f64) -> Rational {
    Rational::from_float(x).unwrap()
}

fn bounds<const DIM: usize>(cuboid: &Cuboid<DIM>) -> [[Rational; 2]; DIM] {
    from_fn(|axis| [cuboid.low()[axis], cuboid.high()[axis]].map(rational))
}

fn polynomial<const DIM: usize>(terms: &[Term<DIM>]) -> Polynomial {
    let exponents =
        |term: &Term<DIM>| from_fn(|i| *[term.x, term.y][i / 3].get(i % 3).unwrap_or(&0) as u32);
    terms.iter().map(|term| (exponents(term), rational(term.coefficient))).collect()
}

/// The value, then the gradient.
fn exact_field(integral: &Integral, polynomial: &Polynomial) -> Vec<f64> {
    let value = integral.value(polynomial).unwrap();
    [value].iter().chain(&integral.force(polynomial).unwrap()).map(|x| x.to_f64()).collect()
}

/// The sum of the terms' largest magnitudes.
fn weight<const DIM: usize>([source, target]: [Cuboid<DIM>; 2], terms: &[Term<DIM>]) -> f64 {
    let largest = |b: Cuboid<DIM>, powers: [usize; DIM]| -> f64 {
        (0..DIM).map(|i| b.high()[i].max(-b.low()[i]).powi(powers[i] as i32)).product()
    };
    terms.iter().map(|t| t.coefficient.abs() * largest(target, t.x) * largest(source, t.y)).sum()
}

/// The largest error of a Hessian, over the weight's largest terms times the size of the Hessian for a
/// constant weight. It is infinite unless exactly the components without a limit are NaN.
fn hessian_error<const DIM: usize>(
    integral: &Integral,
    boxes: [Cuboid<DIM>; 2],
    terms: &[Term<DIM>],
    found: &[f64],
) -> f64 {
    let exact = |weight: &Polynomial| {
        Vec::from_iter(integral.hessian(weight).unwrap().into_iter().map(|x| x.map(|x| x.to_f64())))
    };
    let size = exact(&Polynomial::from(1)).into_iter().flatten().fold(0.0, f64::hypot);
    // On a corner no component is finite, but each is of the order of 1.
    let scale = weight(boxes, terms) * if size > 0.0 { size } else { 1.0 };
    let error = |(found, exact): (&f64, Option<f64>)| match (found.is_nan(), exact) {
        (false, Some(exact)) => (found - exact).abs() / scale,
        (true, None) => 0.0,
        _ => f64::INFINITY,
    };
    found.iter().zip(exact(&polynomial(terms))).map(error).fold(0.0, f64::max)
}

fn upper_half<const DIM: usize>(matrix: [[f64; DIM]; DIM]) -> Vec<f64> {
    assert!((0..DIM).all(|i| (0..i).all(|j| matrix[i][j].total_cmp(&matrix[j][i]).is_eq())));
    (0..DIM).flat_map(|i| matrix[i].into_iter().skip(i)).collect()
}

/// The sizes against which errors of the value and of the gradient are judged: the weight's largest
/// terms times the integral for a constant weight. Where that integral cancels, a lower bound for
/// the integral of the kernel's magnitude stands in.
struct Scale([f64; 2]);

impl Scale {
    fn new<const DIM: usize>(
        integral: &Integral,
        [source, target]: [Cuboid<DIM>; 2],
        terms: &[Term<DIM>],
    ) -> Self {
        let constant = exact_field(integral, &Polynomial::from(1));
        let sides =
            |b: Cuboid<DIM>| (0..DIM).map(move |i| b.high()[i] - b.low()[i]).filter(|&w| w > 0.0);
        let volume: f64 = sides(source).chain(sides(target)).product();
        let reach = (0..DIM)
            .map(|i| (source.high()[i] - target.low()[i]).max(target.high()[i] - source.low()[i]))
            .fold(0.0, f64::hypot);
        let length = constant[1..].iter().fold(0.0, |length, x| x.hypot(length));
        let sizes = match DIM {
            2 => [constant[0].abs().max(volume), length.max(volume / reach)],
            _ => [constant[0], length.max(constant[0] * constant[0] / volume)],
        };
        Self(sizes.map(|size| size * weight([source, target], terms)))
    }

    fn error(&self, value: f64, gradient: &[f64], exact: &[f64]) -> f64 {
        let gradient = gradient.iter().zip(&exact[1..]).map(|(a, b)| (a - b).abs() / self.0[1]);
        gradient.fold((value - exact[0]).abs() / self.0[0], f64::max)
    }
}

/// Runs `case` for every family at each `stride`-th built degree, and demands an error of at most
/// 1e-13. The degrees rotate with the family and the round.
fn sweep(name: &str, stride: u64, case: impl Fn(&mut Rng, Family, Degree) -> f64) {
    let mut worst = 0.0f64;
    for (number, family) in FAMILIES.into_iter().enumerate() {
        for (degree, round) in built_degrees().flat_map(|d| (0..rounds()).map(move |r| (d, r))) {
            if !(round + (number + degree.get()) as u64).is_multiple_of(stride) {
                continue;
            }
            let seed = (round * 100 + number as u64) * 100 + degree.get() as u64;
            let error = case(&mut Rng::with_seed(seed), family, degree);
            assert!(error <= 1e-13, "{name}, {family:?}, seed {seed}: {error:e}");
            worst = worst.max(error);
        }
    }
    println!("{name}: worst error {worst:.1e} of the scale");
}

fn point_case<const DIM: usize>(rng: &mut Rng, family: Family, degree: Degree) -> f64 {
    let [source, target] = geometry::<DIM>(rng, family);
    let mut point = target.low();
    if family == Same {
        point = from_fn(|i| {
            [point[i], target.high()[i], between(rng, point[i], target.high()[i])][rng.usize(..3)]
        });
    }
    let term = Term { y: exponents(rng, degree.get()), ..Term::ONE };
    let integral = Integral::at_point(&bounds(&source), &point.map(rational)).unwrap();
    let exact = exact_field(&integral, &polynomial(&[term]));
    let boxes = [source, Cuboid::new(point, point).unwrap()];
    let scale = Scale::new(&integral, boxes, &[term]);

    let (value, gradient) = (source.potential(point, &[term]), source.gradient(point, &[term]));
    let mut error = scale.error(value.unwrap(), &gradient.unwrap(), &exact);

    let (highest, mode) = (built_degrees().last().unwrap(), modes::index(term.y));
    let count = modes::count::<DIM>(highest.get());
    let (mut values, mut gradients) = (vec![f64::NAN; count], vec![[f64::NAN; DIM]; count]);
    source.monomial_potentials_and_gradients(highest, point, &mut values, &mut gradients).unwrap();
    error = error.max(scale.error(values[mode], &gradients[mode], &exact));

    let mut coefficients = vec![0.0; modes::count::<DIM>(degree.get())];
    coefficients[mode] = 1.0;
    for simd in Simd::available() {
        let density = Density::new(source, degree, &coefficients).unwrap().simd(simd);
        density.potential_and_gradient(&[point], &mut values[..1], &mut gradients[..1]).unwrap();
        error = error.max(scale.error(values[0], &gradients[0], &exact));
    }

    let hessian = upper_half(source.hessian(point, &[term]).unwrap());
    let (density, mut batch) =
        (Density::new(source, degree, &coefficients).unwrap(), hessian.clone());
    let undefined = density.hessian(&[point], &mut batch).unwrap();
    assert_eq!(undefined == 1, hessian.iter().any(|x| x.is_nan()));
    assert!(batch.iter().zip(&hessian).all(|(a, b)| a == b || (a.is_nan() && b.is_nan())));
    error.max(hessian_error(&integral, boxes, &[term], &hessian))
}

fn pair_case<const DIM: usize>(rng: &mut Rng, family: Family, degree: Degree) -> f64 {
    let [source, target] = geometry::<DIM>(rng, family);
    let mut degrees = [degree.get(), rng.usize(..=degree.get())];
    rng.shuffle(&mut degrees);
    let terms =
        [Term { coefficient: 1.0, x: exponents(rng, degrees[0]), y: exponents(rng, degrees[1]) }];
    let integral = Integral::between(&bounds(&source), &bounds(&target)).unwrap();
    let (value, gradient) =
        (interaction(&target, &source, &terms), force(&target, &source, &terms));
    let exact = exact_field(&integral, &polynomial(&terms));
    Scale::new(&integral, [source, target], &terms).error(
        value.unwrap(),
        &gradient.unwrap(),
        &exact,
    )
}

/// The weight is in y alone, since that is what the scale is for.
fn pair_hessian_case<const DIM: usize>(rng: &mut Rng, family: Family, degree: Degree) -> f64 {
    let [source, target] = geometry::<DIM>(rng, family);
    let terms = [Term { y: exponents(rng, degree.get()), ..Term::ONE }];
    let integral = Integral::between(&bounds(&source), &bounds(&target)).unwrap();
    let found = upper_half(interaction_hessian(&target, &source, &terms).unwrap());
    hessian_error(&integral, [source, target], &terms, &found)
}

#[test]
fn hessians_of_pairs() {
    sweep("Hessians of pairs in 2D", 2, pair_hessian_case::<2>);
    sweep("Hessians of pairs in 3D", 4, pair_hessian_case::<3>);
}

#[test]
fn the_tensor_of_two_cubes_keeps_13_digits_from_touching_to_a_million_sides_apart() {
    let cube = |low: [f64; 3]| Cuboid::new(low, low.map(|x| x + 1.0)).unwrap();
    let (source, mut worst) = (cube([0.0; 3]), 0.0f64);
    for distance in [0.0, 1.0, 2.0, 3.0, 4.0, 6.0, 9.0, 15.0, 40.0, 100.0, 1e3, 1e4, 1e5, 1e6f64] {
        for direction in [[1.0, 0.0, 0.0], [1.0, -1.0, 0.0], [1.0; 3], [0.3, -1.0, 0.6]] {
            let target = cube(direction.map(|x| (x * distance).round()));
            let integral = Integral::between(&bounds(&source), &bounds(&target)).unwrap();
            let found = upper_half(interaction_hessian(&target, &source, &[Term::ONE]).unwrap());
            worst = worst.max(hessian_error(&integral, [source, target], &[Term::ONE], &found));
        }
    }
    println!("two cubes: worst error {worst:.1e} of the tensor's size");
    assert!(worst < 1e-13);
}

#[test]
fn points_in_space() {
    sweep("points in 3D", 1, point_case::<3>);
}

#[test]
fn points_in_the_plane() {
    sweep("points in 2D", 1, point_case::<2>);
}

#[test]
fn pairs_in_space() {
    sweep("pairs in 3D", 4, pair_case::<3>);
}

#[test]
fn pairs_in_the_plane() {
    sweep("pairs in 2D", 1, pair_case::<2>);
}

#[test]
fn the_highest_degrees_on_both_boxes() {
    let degree = built_degrees().last().unwrap().get();
    let cube = Cuboid::new([-1.0; 3], [1.0; 3]).unwrap();
    let terms = [Term { coefficient: 1.0, x: [degree, 0, 0], y: [degree, 0, 0] }];
    let target = Cuboid::new([-0.9, -1.0, -0.5], [1.0, 0.7, 1.25]).unwrap();
    let integral = Integral::between(&bounds(&cube), &bounds(&target)).unwrap();
    let (value, gradient) = (interaction(&target, &cube, &terms), force(&target, &cube, &terms));
    let exact = exact_field(&integral, &polynomial(&terms));
    let scale = Scale::new(&integral, [cube, target], &terms);
    assert!(scale.error(value.unwrap(), &gradient.unwrap(), &exact) < 1e-13);
}

#[test]
fn derivatives_of_sums_of_terms_differentiate_the_weight_too() {
    let (mut rng, degree) = (Rng::with_seed(1), built_degrees().take(4).last().unwrap().get());
    let [source, target] = geometry::<3>(&mut rng, Overlapping);
    let terms: [Term<3>; 12] = from_fn(|_| {
        let [x, y] = from_fn(|_| rng.usize(..=degree)).map(|degree| exponents(&mut rng, degree));
        Term { coefficient: rng.f64() - 0.5, x, y }
    });
    let point = target.low();
    let at_point = Integral::at_point(&bounds(&source), &point.map(rational));
    let between = Integral::between(&bounds(&source), &bounds(&target));
    for (integral, value, gradient, hessian) in [
        (
            at_point,
            source.potential(point, &terms),
            source.gradient(point, &terms),
            source.hessian(point, &terms),
        ),
        (
            between,
            interaction(&target, &source, &terms),
            interaction_gradient(&target, &source, &terms),
            interaction_hessian(&target, &source, &terms),
        ),
    ] {
        let (integral, weight) = (integral.unwrap(), polynomial(&terms));
        let exact = [integral.value(&weight).unwrap()]
            .into_iter()
            .chain(integral.gradient(&weight).unwrap());
        let exact: Vec<_> = exact.map(|x| x.to_f64()).collect();
        let scale = Scale::new(&integral, [source, target], &terms);
        assert!(scale.error(value.unwrap(), &gradient.unwrap(), &exact) < 1e-13);
        assert!(
            hessian_error(&integral, [source, target], &terms, &upper_half(hessian.unwrap()))
                < 1e-13
        );
    }
}

#[test]
fn within_1e_300_of_the_line_through_an_edge() {
    let source = Cuboid::new([0.0; 3], [1.0, 1.5, 0.75]).unwrap();
    let terms = [Term { y: [built_degrees().take(3).last().unwrap().get(), 0, 0], ..Term::ONE }];
    for along in [-2.0, 0.0, 0.3, 1.0, 4.0] {
        // The field is continuous, so the exact one on the line is right to 297 digits.
        let on_line = [along, 0.0, 0.0];
        let integral = Integral::at_point(&bounds(&source), &on_line.map(rational)).unwrap();
        let exact = exact_field(&integral, &polynomial(&terms));
        let scale = Scale::new(&integral, [source, Cuboid::new(on_line, on_line).unwrap()], &terms);
        for [y, z] in [[1e-300, 0.0], [-1e-300, 1e-300], [5e-324, -5e-324], [-0.0, -1e-160]] {
            let point = [along, y, z];
            let (value, gradient) =
                (source.potential(point, &terms), source.gradient(point, &terms));
            assert!(scale.error(value.unwrap(), &gradient.unwrap(), &exact) < 1e-13, "{point:?}");
        }
    }
}

/// Cheap enough to find the worst rounding just before a method gives way to the next.
#[test]
fn halves_add_up_at_every_distance() {
    fn check<const DIM: usize>() {
        let mut rng = Rng::with_seed(DIM as u64);
        for _ in 0..20_000 {
            let high: [f64; DIM] = from_fn(|_| between(&mut rng, 0.3, 1.0));
            let reach = 10f64.powf(between(&mut rng, 0.0, 2.0));
            let point: [f64; DIM] = from_fn(|_| between(&mut rng, -reach, reach));
            let [whole, lower, upper] = [[0.0, 1.0], [0.0, 0.5], [0.5, 1.0]].map(|[from, to]| {
                let low = from_fn(|axis| if axis == 0 { from * high[0] } else { 0.0 });
                let high = from_fn(|axis| if axis == 0 { to * high[0] } else { high[axis] });
                Cuboid::new(low, high).unwrap().potential(point, &[Term::ONE]).unwrap()
            });
            // The logarithm passes through zero.
            let size = whole.abs().max(if DIM == 2 { high[0] * high[1] } else { 0.0 });
            assert!((lower + upper - whole).abs() < 1e-13 * size, "{high:?} from {point:?}");
        }
    }
    check::<2>();
    check::<3>();
}
