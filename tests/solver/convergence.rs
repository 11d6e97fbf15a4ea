//! Orders of convergence on a Gaussian.

use crate::support::*;
use newtonbox::{Field, Plan, Tree, modes};

/// The L² errors of u and of its gradient, on `side` cells per axis.
fn errors<const DIM: usize>(degree: usize, side: usize, tolerance: f64) -> [f64; 2] {
    let peak = Peak { centre: [0.02; DIM], width: 0.2 };
    let tree = Tree::dense([-1.0; DIM], 2.0 / side as f64, [side; DIM]).unwrap();
    let source = tree.project(degree, |x| peak.source(x)).unwrap();
    let potential =
        Plan::new(&operators(degree, tolerance), &tree).unwrap().solve(&source).unwrap();
    let potential = Field::new(&tree, degree + 2, &potential).unwrap();
    let len = tree.len() * modes::count::<DIM>(degree + 1);
    let mut gradient = vec![f64::NAN; DIM * len];
    potential.gradient(&mut gradient).unwrap();
    let slope_error = gradient.chunks(len).enumerate().fold(0f64, |sum, (axis, component)| {
        let slope = |x: [f64; DIM]| -2.0 * (x[axis] - 0.02) / (0.2 * 0.2) * peak.potential(x);
        sum.hypot(Field::new(&tree, degree + 1, component).unwrap().distance(slope).unwrap())
    });
    [potential.distance(|x| peak.potential(x)).unwrap(), slope_error]
}

fn assert_orders<const DIM: usize>(degree: usize, sides: [usize; 2], tolerance: f64) {
    let [coarse, fine] = sides.map(|side| errors::<DIM>(degree, side, tolerance));
    let order = |i: usize| (coarse[i] / fine[i]).ln() / (sides[1] as f64 / sides[0] as f64).ln();
    let excess = [order(0) - (degree + 3) as f64, order(1) - (degree + 2) as f64];
    println!("{DIM}D, degree {degree}: orders {:.2} and {:.2}", order(0), order(1));
    assert!(excess.iter().all(|excess| excess.abs() < 0.2), "{excess:?} at degree {degree}");
}

#[test]
fn orders_are_degree_plus_3_and_plus_2() {
    for degree in 1..=3 {
        assert_orders::<2>(degree, [48, 64], 1e-11);
    }
    assert_orders::<3>(1, [24, 32], 1e-5);
    assert_orders::<3>(3, [24, 32], 1e-7);
}

/// Constant cells lose their dipoles, so they fall one order short of the rule.
#[test]
fn degree_0_has_order_2() {
    let [coarse, fine] = [64, 128].map(|side| errors::<2>(0, side, 1e-8));
    assert!((0..2).all(|i| ((coarse[i] / fine[i]).log2() - 2.0).abs() < 0.1));
}
