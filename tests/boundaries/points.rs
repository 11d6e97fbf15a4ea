//! Arbitrary points, for trees and for arrays of averages.

use crate::reference::Reference;
use crate::support::{
    apart, at_points, combinations, indices, lattice, parse, random, random_tree, relative_error,
    spans, tightest_at_points,
};
use fastrand::Rng;
use newtonbox::lattice::Data;
use newtonbox::points::PointPlan;
use newtonbox::{Boundary, Degree, Error, Tree, modes};
use std::array::from_fn;

/// In the box, on its sides and on faces, and beyond the sides that are free.
fn points<const DIM: usize>(
    rng: &mut Rng,
    axes: [(Boundary, f64); DIM],
    count: usize,
) -> Vec<[f64; DIM]> {
    let mut coordinate =
        |(boundary, length): (Boundary, f64)| match (rng.usize(..8), boundary.free_sides()) {
            (0, _) => 0.0,
            (1, _) => length,
            (2, _) => (4.0 * length * rng.f64()).floor() / 4.0,
            (3, [true, _]) => -6.0 * rng.f64().powi(2),
            (4, [_, true]) => length + 6.0 * rng.f64().powi(2),
            _ => length * rng.f64(),
        };
    (0..count).map(|_| axes.map(&mut coordinate)).collect()
}

/// The same points some periods away.
fn moved<const DIM: usize>(axes: [(Boundary, f64); DIM], points: &[[f64; DIM]]) -> Vec<[f64; DIM]> {
    let shift = |i: usize, a: usize| {
        f64::from(axes[a].0 == Boundary::Periodic) * axes[a].1 * ((i + a) % 5) as f64
    };
    points.iter().enumerate().map(|(i, point)| from_fn(|a| point[a] - shift(i, a))).collect()
}

fn sweep<const DIM: usize>(degree: usize, cases: &[(&str, [usize; DIM])]) {
    let (mut rng, mut reference) = (Rng::with_seed(DIM as u64), Reference::new(degree));
    for (number, &(text, roots)) in cases.iter().enumerate() {
        let (boundaries, count) = (parse::<DIM>(text), modes::count::<DIM>(degree));
        let tree = random_tree(&mut rng, (boundaries, roots), number % 2 == 1);
        let axes = from_fn(|a| (boundaries[a], roots[a] as f64));
        let mut densities = [(); 2].map(|()| random(&mut rng, tree.len() * count));
        densities[1].iter_mut().step_by(count).for_each(|mean| *mean += 30.0);
        let mut points = points(&mut rng, axes, 10);
        // Between Dirichlet walls u may be next to nothing at all of those.
        let (corner, side) = tree.bounds(tree.cells().min_by_key(|cell| cell.level).unwrap());
        points.push(corner.map(|x| x + 0.4 * side));
        let targets = Vec::from_iter(points.iter().map(|point| point.map(|x| [x; 2])));
        let exact = reference.solve(axes, &targets, (&spans(&tree), &densities));
        for tolerance in [1e-3, 1e-6, 1e-9, tightest_at_points(roots)] {
            let plan = PointPlan::new(&tree, Degree::new(degree).unwrap(), tolerance).unwrap();
            for (f, exact) in densities.iter().zip(&exact) {
                let (found, exact) =
                    (at_points(&plan, f, &moved(axes, &points)), apart::<DIM>(exact));
                let errors = [0, 1].map(|i| relative_error(&found[i], &exact[i]) / tolerance);
                println!("{text} {tolerance:e}: {errors:.3?}");
                assert!(
                    errors.iter().all(|&error| error < 1.0),
                    "{text} {tolerance:e}: {errors:?}"
                );
            }
        }
    }
}

#[test]
fn points_meet_the_tolerance_on_trees_in_3d() {
    let cases = [
        ("periodic", [1, 1, 1]),
        ("neumann,periodic,neumann", [2, 1, 3]),
        ("periodic,periodic,free", [2, 1, 1]),
        ("free:neumann,free,periodic", [1, 2, 1]),
        ("dirichlet:free,dirichlet:neumann,dirichlet", [2, 2, 1]),
        ("free:dirichlet,free,neumann:free", [1, 1, 2]),
        ("neumann,free:dirichlet,periodic", [12, 1, 1]),
    ];
    sweep(2, &cases);
}

#[test]
fn points_meet_the_tolerance_on_trees_in_2d() {
    let cases = [
        ("periodic", [1, 1]),
        ("periodic,neumann", [5, 2]),
        ("free,periodic", [3, 1]),
        ("dirichlet,neumann:free", [1, 16]),
        ("dirichlet:free,free", [2, 2]),
        ("neumann:free,free:neumann", [1, 3]),
    ];
    sweep(3, &cases);
}

fn check_array<const DIM: usize>(
    reference: &mut Reference,
    boundaries: [Boundary; DIM],
    spacing: [f64; DIM],
    shape: [usize; DIM],
) {
    let (mut rng, axes) =
        (Rng::with_seed(9), from_fn(|a| (boundaries[a], spacing[a] * shape[a] as f64)));
    let f = Vec::from_iter(random(&mut rng, shape.iter().product()).iter().map(|f| f + 0.5));
    let mut points = points(&mut rng, axes, 5);
    points.push(axes.map(|axis| 0.3 * axis.1));
    let cells = Vec::from_iter(
        indices(shape).map(|i| from_fn(|a| [i[a], i[a] + 1].map(|i| i as f64 * spacing[a]))),
    );
    let targets = Vec::from_iter(points.iter().map(|point| point.map(|x| [x; 2])));
    let exact =
        apart::<DIM>(&reference.solve(axes, &targets, (&cells, std::slice::from_ref(&f)))[0]);
    for tolerance in [1e-4, 1e-10] {
        let plan = lattice(spacing, shape, Data::Averages, boundaries)
            .tolerance(tolerance)
            .build()
            .unwrap();
        let found = plan.potential_at(&f, &moved(axes, &points)).unwrap();
        let errors = [
            relative_error(&found.potential, &exact[0]),
            relative_error(&found.gradient, &exact[1]),
        ];
        assert!(
            errors.iter().all(|&error| error < tolerance),
            "{boundaries:?} {spacing:?}: {errors:?}"
        );
        assert_eq!(
            (found.approximation, found.gradient_approximation),
            (None, None),
            "{boundaries:?}"
        );
    }
}

#[test]
fn points_meet_the_tolerance_on_arrays() {
    let reference = &mut Reference::new(0);
    combinations().for_each(|boundaries| check_array(reference, boundaries, [0.375, 0.75], [5, 3]));
    combinations()
        .step_by(37)
        .for_each(|boundaries| check_array(reference, boundaries, [0.25, 0.75, 0.125], [5, 3, 4]));
    for text in ["periodic", "free,free,periodic", "periodic,free,neumann:dirichlet"] {
        check_array(reference, parse(text), [1.0, 1.0, 1.0 / 64.0], [3, 4, 2]);
    }
}

#[test]
fn far_from_a_slab_or_a_line_only_its_mean_is_left() {
    let at = |text, point| {
        let tree = Tree::dense([0.0; 3], 1.0, [1; 3]).unwrap().with_boundaries(
            parse(text),
            [0.0; 3],
            [2.0; 3],
        );
        at_points(
            &PointPlan::new(&tree.unwrap(), Degree::of::<0>(), 1e-10).unwrap(),
            &[1.0],
            &[point],
        )
        .concat()
    };
    for distance in [1e2, 1e9, 1e40] {
        let slab = at("periodic,neumann,free", [-1e30, 0.3, distance + 0.5]);
        assert!(
            relative_error(
                &[slab[0] / distance, slab[1], slab[2], slab[3]],
                &[-0.125, 0.0, 0.0, -0.125]
            ) < 1e-10
        );
        let line = at("free,periodic,free", [0.5, 0.3, distance + 0.5]);
        let exact = [-distance.ln(), -1.0].map(|x| x / (4.0 * std::f64::consts::PI));
        assert!(relative_error(&[line[0], line[3] * distance], &exact) < 1e-9, "{line:?}");
        assert!(at("dirichlet,periodic,free", [0.5, 0.5, distance])[0].abs() < 1e-20);
    }
}

#[test]
fn a_point_behind_a_wall_is_refused() {
    let boundaries = parse("free:dirichlet,periodic");
    let tree = Tree::dense([0.0; 2], 0.1, [3; 2])
        .unwrap()
        .with_boundaries(boundaries, [0.0; 2], [0.3; 2])
        .unwrap();
    let plan = PointPlan::new(&tree, Degree::of::<0>(), 1e-9).unwrap();
    let points = [[0.3, 7.0], [0.1 + 0.2, 0.0], [0.3001, 0.1]];
    let mut workspace = vec![0.0; plan.workspace_len()];
    let (evaluator, mut values) = (plan.prepare(&[1.0; 9], &mut workspace).unwrap(), [7.0; 3]);
    assert_eq!(
        (evaluator.potential(&points, &mut values), values),
        (Err(Error::BehindWall { point: 2 }), [7.0; 3])
    );
    evaluator.potential(&points[..2], &mut values[..2]).unwrap();
    assert!(values[0].abs().max(values[1].abs()) < 1e-11);
    assert!(matches!(plan.check_points(&[[-1e300, 0.0]]), Err(Error::OutOfRange { .. })));
    for (data, wall) in [(Data::Averages, 0.3), (Data::Samples, 0.25)] {
        let plan = lattice([0.1; 2], [3; 2], data, boundaries).build().unwrap();
        assert!(plan.potential_at(&[1.0; 9], &[[wall, -4.0]]).unwrap().potential[0].abs() < 1e-9);
        assert_eq!(
            plan.potential_at(&[1.0; 9], &[[wall, 0.0], [wall + 1e-9, 0.0]]),
            Err(Error::BehindWall { point: 1 })
        );
    }
}
