//! Published values, to ten digits.

use crate::support::{at_points, indices, kept, lattice, options, parse};
use newtonbox::lattice::Data;
use newtonbox::points::PointPlan;
use newtonbox::{Degree, Output, Plan, Tree};
use std::f64::consts::PI;

/// So small that its own moments beyond the second do not show.
const SIDE: f64 = 1.0 / 512.0;

/// What the images add to 4πG or 2πG at the first of some point charges: by a solve, and at a point.
fn from_images<const DIM: usize>(
    text: &str,
    period: f64,
    charges: &[([i64; DIM], f64)],
) -> [f64; 2] {
    let (cells, source): (Vec<_>, Vec<_>) =
        charges.iter().map(|&(i, q)| (i, q / SIDE.powi(DIM as i32))).unzip();
    let alone = Tree::uniform([0.0; DIM], SIDE, &cells[..1]).unwrap();
    let tree = Tree::uniform([0.0; DIM], SIDE, &cells).unwrap();
    let tree = tree.with_boundaries(parse(text), [0.0; DIM], [period; DIM]).unwrap();
    let [with, without] = [&tree, &alone].map(|tree| {
        let plan = Plan::new(&kept(options(0, 1e-12).output(Output::Means)), tree).unwrap();
        let (points, source) =
            (PointPlan::new(tree, Degree::of::<0>(), 1e-12).unwrap(), &source[..tree.len()]);
        let centre = cells[0].map(|i| (i as f64 + 0.5) * SIDE);
        [plan.solve(source).unwrap()[0], at_points(&points, source, &[centre])[0][0]]
    });
    // A mean over the cell adds its side squared over 24 times the Laplacian, which is the background.
    let curvature =
        tree.background(charges.iter().map(|charge| charge.1).sum()) * SIDE * SIDE / 24.0;
    [0, 1]
        .map(|i| 2.0 * PI * (DIM - 1) as f64 * (with[i] - without[i] - (2 - i) as f64 * curvature))
}

#[track_caller]
fn assert_ten_digits<const N: usize>(found: [f64; N], exact: f64) {
    println!("{:?}", found.map(|value| value / exact - 1.0));
    assert!(found.iter().all(|value| (value / exact - 1.0).abs() < 5e-11), "{found:?} for {exact}");
}

#[test]
fn the_lattice_constants() {
    let charge = [([300, 100, 411], 1.0)];
    assert_ten_digits(from_images("periodic", 1.0, &charge), -2.837297479480619);
    assert_ten_digits(from_images("periodic,free,periodic", 1.0, &charge), -3.900264920001956);
    assert_ten_digits(from_images("free,periodic,free", 1.0, &charge), -0.231863031316825);
    assert_ten_digits(from_images("periodic", 1.0, &[([7, 500], 1.0)]), -1.31053292591151);
}

#[test]
fn the_madelung_constant_of_rock_salt() {
    let ion = |i: [usize; 3]| {
        (i.map(|i| 512 * i as i64 + 77), if i.iter().sum::<usize>() % 2 == 0 { 1.0 } else { -1.0 })
    };
    assert_ten_digits(
        from_images("periodic", 2.0, &Vec::from_iter(indices([2; 3]).map(ion))),
        -1.747564594633182,
    );
}

/// By a tree of one cell, and by an array.
fn centre_between_walls<const DIM: usize>(shape: [usize; DIM]) -> [f64; 2] {
    let walls = parse("dirichlet");
    let tree = Tree::dense([0.0; DIM], 1.0, [1; DIM])
        .unwrap()
        .with_boundaries(walls, [0.0; DIM], [1.0; DIM]);
    let plan = PointPlan::new(&tree.unwrap(), Degree::of::<0>(), 1e-12).unwrap();
    let array =
        lattice(shape.map(|len| 1.0 / len as f64), shape, Data::Averages, walls).tolerance(1e-12);
    let found =
        array.build().unwrap().potential_at(&vec![1.0; shape.iter().product()], &[[0.5; DIM]]);
    [at_points(&plan, &[1.0], &[[0.5; DIM]])[0][0], found.unwrap().potential[0]]
}

#[test]
fn the_dirichlet_square_and_cube() {
    assert_ten_digits(centre_between_walls([5, 8]), 0.073671353281514);
    assert_ten_digits(centre_between_walls([3, 4, 7]), 0.0562128298294);
}
