//! Samples, against potentials that are known in closed form.

use crate::support::{combinations, indices, lattice, parse, random, relative_error};
use fastrand::Rng;
use newtonbox::lattice::{Data, Lattice, LatticePlan};
use newtonbox::{Boundary, Degree, Side};
use std::array::from_fn;
use std::f64::consts::PI;

fn dot<const DIM: usize>(a: [f64; DIM], b: [f64; DIM]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// By central differences of the eighth order, with a twentieth of a cell as the step.
fn hessian<const DIM: usize>(
    axes: [[f64; DIM]; DIM],
    x: [f64; DIM],
    gradient: impl Fn([f64; DIM]) -> [f64; DIM],
) -> Vec<f64> {
    let rows: [[f64; DIM]; DIM] = from_fn(|i| {
        let step =
            2f64.powi(
                (0.05 * axes.iter().map(|axis| axis[i].abs()).sum::<f64>()).log2().floor() as i32
            );
        let terms = [4.0 / 5.0, -1.0 / 5.0, 4.0 / 105.0, -1.0 / 280.0].into_iter().zip(1..);
        terms.fold([0.0; DIM], |sums, (weight, k)| {
            let [ahead, behind] = [k, -k]
                .map(|k| gradient(from_fn(|d| x[d] + f64::from(k * i32::from(d == i)) * step)));
            from_fn(|j| sums[j] + weight * (ahead[j] - behind[j]) / step)
        })
    });
    (0..DIM).flat_map(|i| rows[i][i..].to_vec()).collect()
}

/// Compares the grid and the points with `exact`, which gives f, u and ∇u.
fn check<const DIM: usize>(
    (axes, shape, boundaries): ([[f64; DIM]; DIM], [usize; DIM], [Boundary; DIM]),
    entries: &[[f64; DIM]],
    exact: impl Fn([f64; DIM]) -> (f64, f64, [f64; DIM]),
) {
    let position = |index: [f64; DIM]| from_fn(|e| dot(index, axes.map(|axis| axis[e])));
    let fields = |points: &[[f64; DIM]]| -> [Vec<f64>; 3] {
        let all = || points.iter().map(|&point| exact(point));
        [
            all().map(|x| x.0).collect(),
            all().map(|x| x.1).collect(),
            all().flat_map(|x| x.2).collect(),
        ]
    };
    let samples = Vec::from_iter(indices(shape).map(|index| position(index.map(|i| i as f64))));
    let ([f, u, gradient], step) = (fields(&samples), (samples.len() / 200) | 1);
    let hessians = |points: &[[f64; DIM]], step: usize| {
        Vec::from_iter(points.iter().step_by(step).flat_map(|&x| hessian(axes, x, |x| exact(x).2)))
    };
    let lattice = Lattice::new([0.0; DIM], axes, shape).unwrap();
    let options =
        LatticePlan::builder(&lattice, Data::Samples, Degree::of::<0>()).boundaries(boundaries);
    let plan = options.tolerance(1e-9).gradient(true).hessian(true).build().unwrap();
    let (found, points) =
        (plan.solve(&f).unwrap(), Vec::from_iter(entries.iter().map(|&index| position(index))));
    let ([_, values, slopes], at) = (fields(&points), plan.derivatives_at(&f, &points).unwrap());
    let some = found
        .hessian
        .unwrap()
        .chunks(DIM * (DIM + 1) / 2)
        .step_by(step)
        .collect::<Vec<_>>()
        .concat();
    let errors = [
        relative_error(&some, &hessians(&samples, step)),
        relative_error(&at.hessian, &hessians(&points, 1)),
        relative_error(&found.potential, &u),
        relative_error(&found.gradient.unwrap(), &gradient),
        relative_error(&at.potential, &values),
        relative_error(&at.gradient, &slopes),
    ];
    let bounds = [1e-10, 1e-9, 1e-11, 1e-11, 1e-9, 1e-9];
    assert!(
        errors.iter().zip(bounds).all(|(&error, bound)| error < bound),
        "{axes:?} {boundaries:?}: {errors:?}"
    );
    let doubts = [
        found.approximation,
        found.gradient_approximation,
        at.approximation,
        at.gradient_approximation,
    ];
    assert!(
        doubts.iter().flatten().all(|&doubt| doubt < 1e-7),
        "{axes:?} {boundaries:?}: {doubts:?}"
    );
}

/// A function that meets the boundary on [-½, len - ½] and is smooth across it, with two derivatives.
fn profile(boundary: Boundary, len: f64, x: f64) -> [f64; 3] {
    let wave = |half_turns: f64, phase: f64| {
        let (k, angle) = (half_turns * PI / len, half_turns * PI * (x + 0.5) / len - phase);
        [angle.cos(), -k * angle.sin(), -k * k * angle.cos()]
    };
    let bump = |centre: f64, side: Side| {
        let (y, rate) = (x - centre, 1.0 / 25.0);
        let [g, slope, curve] = [1.0, -2.0 * rate * y, 4.0 * rate * rate * y * y - 2.0 * rate]
            .map(|p| p * (-rate * y * y).exp());
        if side == Side::Dirichlet {
            [y * g, g + y * slope, 2.0 * slope + y * curve]
        } else {
            [g, slope, curve]
        }
    };
    match boundary {
        Boundary::Sides(Side::Free, Side::Free) => bump(0.5 * len - 0.4, Side::Free),
        Boundary::Sides(low, Side::Free) => bump(-0.5, low),
        Boundary::Sides(Side::Free, high) => bump(len - 0.5, high),
        Boundary::Sides(low, high) => {
            wave(if low == high { 1.0 } else { 0.5 }, f64::from(low == Side::Dirichlet) * 0.5 * PI)
        }
        _ => wave(2.0, 0.7),
    }
}

fn check_products<const DIM: usize>(boundaries: [Boundary; DIM], spacing: [f64; DIM]) {
    let len = |a: usize| match boundaries[a].free_sides() {
        [true, true] => 60,
        [false, false] => 7 + a,
        _ => 31,
    };
    let exact = |x: [f64; DIM]| {
        let along: [[f64; 3]; DIM] =
            from_fn(|a| profile(boundaries[a], len(a) as f64, x[a] / spacing[a]));
        let derivative = |axis: usize, order: usize| -> f64 {
            (0..DIM).map(|a| along[a][if a == axis { order } else { 0 }]).product::<f64>()
                / spacing[axis].powi(order as i32)
        };
        (
            -(0..DIM).map(|a| derivative(a, 2)).sum::<f64>(),
            derivative(0, 0),
            from_fn(|a| derivative(a, 1)),
        )
    };
    let near_the_peak = |a: usize, step: f64| match boundaries[a].free_sides() {
        [true, true] => 28.0 + step,
        [true, false] => 30.5 - step,
        _ => step - 0.5,
    };
    let entries =
        [0.0, 1.3, 4.9].map(|step| from_fn(|a| near_the_peak(a, (step + 2.1 * a as f64) % 6.0)));
    check(
        (from_fn(|d| from_fn(|e| f64::from(d == e) * spacing[d])), from_fn(len), boundaries),
        &entries,
        exact,
    );
}

#[test]
fn smooth_samples_are_solved_to_rounding_under_every_boundary() {
    combinations().for_each(|boundaries| check_products(boundaries, [0.3, 0.11]));
    for text in [
        "periodic",
        "dirichlet:neumann,periodic,neumann",
        "periodic,free:dirichlet,periodic",
        "neumann:free,dirichlet,free:neumann",
    ] {
        check_products(parse(text), [0.5, 0.2, 1.1]);
    }
}

const SKEWED: [[f64; 3]; 3] = [[1.0, 0.2, -0.1], [0.5, -0.9, 0.3], [0.4, 0.4, 1.2]];

/// The wave vector with so many turns along each axis.
fn reciprocal(axes: [[f64; 3]; 3], shape: [usize; 3], turns: [f64; 3]) -> [f64; 3] {
    let cross = |a: [f64; 3], b: [f64; 3]| {
        from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
    };
    let normals: [[f64; 3]; 3] = from_fn(|d| cross(axes[(d + 1) % 3], axes[(d + 2) % 3]));
    from_fn(|i| {
        (0..3)
            .map(|d| {
                2.0 * PI * turns[d] / shape[d] as f64 * normals[d][i] / dot(normals[d], axes[d])
            })
            .sum()
    })
}

#[test]
fn a_skewed_crystal_has_the_potentials_of_its_plane_waves() {
    let shape = [12, 15, 16];
    let waves = [[1.0, 0.0, 0.0], [1.0, -2.0, 1.0], [0.0, 1.0, 2.0]]
        .map(|turns| reciprocal(SKEWED, shape, turns));
    let exact = |x: [f64; 3]| {
        let sum = |term: &dyn Fn([f64; 3], f64) -> f64| {
            waves.iter().map(|&k| term(k, dot(k, x) + 0.3)).sum::<f64>()
        };
        (
            5.0 + sum(&|k, angle| dot(k, k) * angle.cos()),
            sum(&|_, angle| angle.cos()),
            from_fn(|i| sum(&|k, angle| -k[i] * angle.sin())),
        )
    };
    check((SKEWED, shape, parse("periodic")), &[[0.3, -20.2, 7.7], [11.6, 14.5, 100.0]], exact);
    let k = [2.0 * PI / 9.0, 2.0 * PI * (0.125 - 0.5 / 9.0) / 0.8];
    let wave = |x: [f64; 2]| {
        (dot(k, k) * dot(k, x).sin(), dot(k, x).sin(), k.map(|own| own * dot(k, x).cos()))
    };
    check(([[1.0, 0.0], [0.5, 0.8]], [9, 8], parse("periodic")), &[[-3.3, 0.4]], wave);
}

/// A Gaussian layer of unit width, plain and times a wave: its potential and slope at a height.
fn layer(kappa: f64, z: f64) -> [f64; 2] {
    let (erf, gaussian) = (libm::erf(z), (-z * z).exp());
    if kappa == 0.0 {
        return [-0.5 * (PI.sqrt() * z * erf + gaussian), -0.5 * PI.sqrt() * erf];
    }
    let side = |z: f64| {
        (0.25 * kappa * kappa + (kappa * z).min(700.0)).exp() * libm::erfc(0.5 * kappa + z)
    };
    [(side(z) + side(-z)) / kappa, side(z) - side(-z)].map(|x| 0.25 * PI.sqrt() * x)
}

#[test]
fn a_slab_has_the_convention_of_its_mean_at_any_distance() {
    let flat = [[1.0, 0.0, 0.0], [0.0, 2.0, 0.0], [0.0, 0.0, 0.2]];
    let hexagonal = [[1.0, 0.0, 0.0], [0.5, 0.87, 0.0], [0.0, 0.0, 0.2]];
    let tilted = [[1.0, 0.0, 0.0], [0.3, 1.1, 0.0], [0.25, -0.1, 0.2]];
    for (axes, odd) in [(flat, 2), (hexagonal, 2), (tilted, 2), (tilted, 0), (hexagonal, 1)] {
        let k = reciprocal([axes[0], axes[1], [0.0, 0.0, 1.0]], [16, 15, 1], [1.0, -1.0, 0.0]);
        let exact = |x: [f64; 3]| {
            let (z, angle) = (x[2] - 6.1, dot(k, x));
            let ([mean, rise], [wave, slope]) = (layer(0.0, z), layer(dot(k, k).sqrt(), z));
            let gradient = [
                -k[0] * wave * angle.sin(),
                -k[1] * wave * angle.sin(),
                rise + slope * angle.cos(),
            ];
            ((-z * z).exp() * (1.0 + angle.cos()), mean + wave * angle.cos(), gradient)
        };
        let order: [usize; 3] = from_fn(|a| (a + 5 - odd) % 3);
        let boundaries = order.map(|a| parse::<3>("periodic,periodic,free")[a]);
        let entries = [
            [0.5, 3.0, 30.2],
            [-4.0, 20.0, -12.0],
            [3.3, 1.0, -40.0],
            [7.0, 2.5, 110.0],
            [1.0, 1.0, 900.0],
        ];
        let entries = entries.map(|entry| order.map(|a| entry[a]));
        check(
            (order.map(|a| axes[a]), order.map(|a| [16, 15, 62][a]), boundaries),
            &entries,
            exact,
        );
    }
}

#[test]
fn a_line_and_a_sheet_have_the_convention_of_their_means() {
    let sheet = |[_, y]: [f64; 2]| {
        ((-(y - 6.1).powi(2)).exp(), layer(0.0, y - 6.1)[0], [0.0, layer(0.0, y - 6.1)[1]])
    };
    let entries = [[0.2, 3.0], [2.5, 28.3], [1.0, -30.0], [5.0, 200.0], [0.0, 1e6]];
    check(
        ([[3.0, 0.0], [0.0, 0.2]], [4, 62], parse("neumann,free")),
        &entries.map(|[x, y]| [x % 3.0, y]),
        sheet,
    );
    // A Gaussian line of charge π has the potential -(ln r² + E₁(r²)) / 4.
    let line = |[x, _, z]: [f64; 3]| {
        let (x, z) = (x - 6.05, z - 6.05);
        let square = x * x + z * z;
        let terms = (1..200).scan((1.0, 0.0), |(term, harmonic), k| {
            (*term, *harmonic) = (*term * square / f64::from(k), *harmonic + 1.0 / f64::from(k));
            Some(*term * *harmonic)
        });
        let sum = if square < 36.0 {
            terms.sum::<f64>() * (-square).exp() - 0.577_215_664_901_532_9
        } else {
            square.ln()
        };
        let slope = 0.5 * (-square).exp_m1() / square;
        ((-square).exp(), -0.25 * sum, [slope * x, 0.0, slope * z])
    };
    let axes = [[0.2, 0.0, 0.0], [0.0, 0.5, 0.0], [0.0, 0.0, 0.2]];
    check(
        (axes, [62, 3, 62], parse("free,periodic,free")),
        &[[20.3, 7.0, 31.0], [-9.0, 0.1, 5.0], [400.0, 0.0, -90.0]],
        line,
    );
}

#[test]
fn points_beside_flat_samples_see_the_wall() {
    let (shape, spacing) = ([40, 6], [1.0, 0.01]);
    let f = Vec::from_iter(
        indices(shape).map(|[i, j]| (-(i as f64 - 19.5).powi(2) / 12.0).exp() * (1 + j) as f64),
    );
    let doubled = Vec::from_iter(
        f.chunks(6).flat_map(|row| row.iter().copied().chain(row.iter().rev().map(|f| -f))),
    );
    let points = [[17.2, -0.9], [22.0, -2.0]];
    let at = |len, text, f| {
        lattice(spacing, [40, len], Data::Samples, parse(text))
            .build()
            .unwrap()
            .potential_at(f, &points)
            .unwrap()
    };
    let (found, exact) = (at(6, "free,free:dirichlet", &f), at(12, "free", &doubled));
    assert!(
        relative_error(&found.potential, &exact.potential)
            .max(relative_error(&found.gradient, &exact.gradient))
            < 1e-6
    );
}

#[test]
fn rough_samples_get_a_warning_that_covers_their_error() {
    // A constant between Dirichlet walls jumps at them. The samples cannot show that it does so
    // midway between two of them, where it costs least, so the manual's range for coarse samples holds.
    for text in ["dirichlet,periodic", "dirichlet:neumann,neumann"] {
        let (len, is_half) = (32, text.contains(':'));
        let found = lattice([1.0; 2], [len, 1], Data::Samples, parse(text))
            .build()
            .unwrap()
            .solve(&[1.0; 32])
            .unwrap();
        let width = (len << usize::from(is_half)) as f64;
        let exact =
            Vec::from_iter((0..len).map(|i| 0.5 * (i as f64 + 0.5) * (width - i as f64 - 0.5)));
        let ratio = found.approximation.unwrap() / relative_error(&found.potential, &exact);
        println!("{text}: {ratio:.2}");
        assert!((1.0..3000.0).contains(&ratio), "{text}: {ratio}");
    }
    let plan = lattice([1.0; 3], [12; 3], Data::Samples, parse("periodic")).build().unwrap();
    assert!(
        plan.solve(&random(&mut Rng::with_seed(1), 1728)).unwrap().approximation.unwrap() > 0.01
    );
}
