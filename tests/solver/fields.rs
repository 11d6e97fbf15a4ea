//! Projection, evaluation and norms, on polynomials whose values are known.

use crate::support::*;
use fastrand::Rng;
use newtonbox::{Field, Tree, modes};
use std::array::from_fn;

fn reproduces_a_polynomial<const DIM: usize>(degree: usize) {
    let mut rng = Rng::with_seed(degree as u64);
    let tree = random_tree::<DIM>(&mut rng, 6, 3, 0.25);
    let slope: [f64; DIM] = from_fn(|_| rng.f64() - 0.5);
    let linear = |x: [f64; DIM]| 1.0 + (0..DIM).map(|a| slope[a] * x[a]).sum::<f64>() / 2.0;
    let f = |x| linear(x).powi(degree as i32);
    let derivative =
        |x, a: usize| degree as f64 * linear(x).powi(degree as i32 - 1) * slope[a] / 2.0;
    let coefficients = tree.project(degree, f).unwrap();
    let field = Field::new(&tree, degree, &coefficients).unwrap();
    assert!(field.distance(f).unwrap() < 1e-14 * field.norm());
    assert!((field.distance(|_| 0.0).unwrap() / field.norm() - 1.0).abs() < 1e-14);

    // Corners and faces as well as interior points.
    let in_cell = |cell| {
        let (low, side) = tree.bounds(cell);
        low.map(|x| x + side * [0.0, 1.0, rng.f64()][rng.usize(..3)])
    };
    let points: Vec<[f64; DIM]> = tree.cells().map(in_cell).collect();
    let (mut values, mut gradients) = (vec![0.0; points.len()], vec![[0.0; DIM]; points.len()]);
    field.evaluate(&points, &mut values).unwrap();
    field.evaluate_gradient(&points, &mut gradients).unwrap();
    for ((&x, value), gradient) in points.iter().zip(values).zip(gradients) {
        assert!((value / f(x) - 1.0).abs() < 1e-11);
        assert!((0..DIM).all(|a| (gradient[a] - derivative(x, a)).abs() < 1e-8 * f(x)));
    }

    let lower = degree.saturating_sub(1);
    let mut gradient = vec![f64::NAN; DIM * tree.len() * modes::count::<DIM>(lower)];
    field.gradient(&mut gradient).unwrap();
    for (axis, component) in gradient.chunks(gradient.len() / DIM).enumerate() {
        let component = Field::new(&tree, lower, component).unwrap();
        assert!(component.distance(|x| derivative(x, axis)).unwrap() < 1e-10 * field.norm());
    }
}

#[test]
fn polynomials_and_their_gradients_are_reproduced() {
    for degree in [0, 1, 2, 5, 13] {
        reproduces_a_polynomial::<2>(degree);
        reproduces_a_polynomial::<3>(degree);
    }
}

#[test]
fn coefficients_follow_the_documented_basis_and_order() {
    let tree = Tree::dense([-1.0; 3], 2.0, [1; 3]).unwrap();
    let found = tree.project(2, |[x, y, z]: [f64; 3]| 7.0 + y + x * z).unwrap();
    let expected = [7.0, 0.0, 1.0 / 3f64.sqrt(), 0.0, 0.0, 0.0, 1.0 / 3.0, 0.0, 0.0, 0.0];
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-14), "{found:?}");
}

#[test]
fn dense_cells_are_in_c_order() {
    let tree = Tree::dense([1.0, 2.0, 3.0], 0.5, [2, 3, 4]).unwrap();
    assert_eq!(tree.cell(13).unwrap().index, [1, 0, 1]);
    assert_eq!(tree.locate([1.7, 2.2, 3.7]), Some(13));
    assert_eq!(tree.locate([2.0, 3.5, 5.0]), Some(23));
    assert_eq!(tree.locate([2.0, 3.5, 5.001]), None);
}

#[test]
fn points_are_located_in_the_deepest_trees() {
    let cells =
        [(0, -1000), (50, 0), (50, 1)].map(|(level, x)| newtonbox::Cell { level, index: [x, 0] });
    let tree = Tree::from_leaves([0.0; 2], 1.0, &cells).unwrap();
    assert_eq!(tree.locate([1.5, 0.5].map(|x| x / 2f64.powi(50))), Some(2));
    assert_eq!(tree.locate([-999.5, 0.5]), Some(0));
    let tree = Tree::uniform([0.0; 2], 1.0, &[[-1 << 52, 0], [0, 0], [1, 0]]).unwrap();
    assert_eq!(tree.locate([0.75, 0.5]), Some(1));
    assert!([f64::NAN, f64::INFINITY, -1e300].iter().all(|&x| tree.locate([x, 0.5]).is_none()));
}

#[test]
fn huge_charges_cancel_without_nan() {
    let tree = Tree::dense([0.0; 3], 1e60, [2, 1, 1]).unwrap();
    assert_eq!(Field::new(&tree, 0, &[1e200, -1e200]).unwrap().integral(), 0.0);
}

#[test]
fn projection_samples_a_cell_again_if_its_first_rule_is_too_coarse() {
    let cell = Tree::dense([0.0; 2], 1.0, [1, 1]).unwrap();
    for k in (1..=48).map(|quarters| f64::from(quarters) / 4.0) {
        let mean = cell.project(2, |[x, _]: [f64; 2]| (k * x).cos()).unwrap()[0];
        assert!((mean - k.sin() / k).abs() < 1e-8, "{mean} for {k}");
    }
}
