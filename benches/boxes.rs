//! Box integrals by degree and distance, and the tree code for arbitrary points.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use newtonbox::boxes::{Cuboid, Density, Term, interaction};
use newtonbox::points::PointPlan;
use newtonbox::{Degree, Tree, modes};
use std::array::from_fn;
use std::hint::black_box;
use std::time::Duration;

/// From the centre of a unit cube, along the largest coordinate.
const DISTANCES: [f64; 4] = [0.3, 1.0, 10.0, 1e4];
const POINTS: usize = 64;

fn degrees() -> impl Iterator<Item = Degree> {
    [0, 3, 7, 11].into_iter().filter_map(|degree| Degree::new(degree).ok())
}

fn cube_at(centre: [f64; 3]) -> Cuboid<3> {
    Cuboid::new(centre.map(|x| x - 0.5), centre.map(|x| x + 0.5)).unwrap()
}

fn points_at(distance: f64) -> [[f64; 3]; POINTS] {
    let mut rng = fastrand::Rng::with_seed(1);
    from_fn(|_| [distance, distance * rng.f64(), distance * rng.f64()])
}

fn one_box(criterion: &mut Criterion) {
    let cube = cube_at([0.0; 3]);
    let mut group = criterion.benchmark_group("box");
    group.throughput(Throughput::Elements(POINTS as u64));
    for (degree, distance) in degrees().flat_map(|d| DISTANCES.map(|distance| (d, distance))) {
        let (points, case) =
            (points_at(distance), format!("degree {}/at {distance}", degree.get()));
        let mut values = vec![1.0; modes::count::<3>(degree.get())];
        let coefficients = values.clone();
        group.bench_function(format!("monomials/{case}"), |bencher| {
            bencher.iter(|| {
                points.map(|p| cube.monomial_potentials(degree, p, black_box(&mut values)))
            });
        });
        let density = Density::new(cube, degree, &coefficients).unwrap();
        group.bench_function(format!("batch/{case}"), |bencher| {
            bencher.iter(|| density.potential(&points, black_box(&mut [0.0; POINTS])));
        });
    }
}

fn two_boxes(criterion: &mut Criterion) {
    for (degree, distance) in degrees().flat_map(|d| DISTANCES.map(|distance| (d.get(), distance)))
    {
        let powers = from_fn(|axis| (degree + axis) / 3);
        let terms = [Term { coefficient: 1.0, x: powers, y: powers }];
        let (target, source) = (cube_at(points_at(distance)[0]), cube_at([0.0; 3]));
        criterion.bench_function(&format!("pair/degree {degree}/at {distance}"), |bencher| {
            bencher.iter(|| interaction(black_box(&target), &source, &terms));
        });
    }
}

/// A smooth density on a dense grid, at points on a line through it, about a cell apart.
fn tree_code<const DIM: usize>(criterion: &mut Criterion, degree: usize, side: usize) {
    let Ok(built) = Degree::new(degree) else { return };
    let tree = Tree::dense([0.0; DIM], 1.0 / side as f64, [side; DIM]).unwrap();
    let along = |i: usize, axis: usize| 0.2 + i as f64 / (side.max(128) as f64 + 7.3 * axis as f64);
    let points: [[f64; DIM]; POINTS] = from_fn(|i| from_fn(|axis| along(i, axis)));
    // The k-th coefficient of a wave falls like (its phase across a cell/4)ᵏ/k!.
    let decay = |k: usize| (1..=k).map(|i| 10.0 / (side * i) as f64).product::<f64>();
    let sizes: Vec<f64> =
        modes::up_to::<DIM>(degree).map(|m| m.map(decay).iter().product()).collect();
    let source = std::cell::LazyCell::new(|| {
        let wave =
            |index: [i64; DIM]| (index.iter().sum::<i64>() as f64 * 40.0 / side as f64).sin();
        let cell = |value: f64| sizes.iter().map(move |size| size * value);
        tree.cells().flat_map(|c| cell(wave(c.index))).collect::<Vec<_>>()
    });
    let mut group = criterion.benchmark_group(format!("points/{DIM}D/degree {degree}"));
    for tolerance in [1e-3, 1e-6, 1e-12] {
        let plan = PointPlan::new(&tree, built, tolerance).unwrap();
        let mut workspace = vec![0.0; plan.workspace_len()];
        let case = format!("{tolerance:e}, {} B per cell", 8 * workspace.len() / tree.len());
        group.throughput(Throughput::Elements(tree.len() as u64));
        group.bench_function(format!("prepare/{case}"), |bencher| {
            let source = &*source;
            bencher.iter(|| plan.prepare(source, &mut workspace).is_ok());
        });
        let evaluator = std::cell::LazyCell::new(|| plan.prepare(&source, &mut workspace).unwrap());
        let (mut values, mut gradients) = ([0.0; POINTS], [[0.0; DIM]; POINTS]);
        group.throughput(Throughput::Elements(POINTS as u64));
        group.bench_function(format!("potential/{case}"), |bencher| {
            let evaluator = *evaluator;
            bencher.iter(|| evaluator.potential(&points, &mut values));
        });
        group.bench_function(format!("gradient/{case}"), |bencher| {
            let evaluator = *evaluator;
            bencher.iter(|| evaluator.potential_and_gradient(&points, &mut values, &mut gradients));
        });
    }
}

fn arbitrary_points(criterion: &mut Criterion) {
    tree_code::<3>(criterion, 0, 128);
    tree_code::<3>(criterion, 7, 64);
    tree_code::<2>(criterion, 3, 512);
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .nresamples(2000)
        .warm_up_time(Duration::from_millis(50))
        .measurement_time(Duration::from_millis(200));
    targets = one_box, two_boxes, arbitrary_points
}
criterion_main!(benches);
