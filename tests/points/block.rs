//! Blocks of constant cells against the closed form of the whole block.

use crate::{Fields, evaluate, field_error, hessians, kernel_factor, relative_error};
use newtonbox::boxes::{Cuboid, Term};
use newtonbox::points::PointPlan;
use newtonbox::{Degree, Tree};
use std::array::from_fn;

/// The summed field of boxes, each with its density.
fn closed_form<const DIM: usize>(boxes: &[(Cuboid<DIM>, f64)], point: [f64; DIM]) -> Fields<DIM> {
    let (mut value, mut gradient) = (0.0, [0.0; DIM]);
    for (cuboid, density) in boxes {
        let terms = [Term { coefficient: density * kernel_factor(DIM), ..Term::ONE }];
        value += cuboid.potential(point, &terms).unwrap();
        let part = cuboid.gradient(point, &terms).unwrap();
        gradient = from_fn(|a| gradient[a] + part[a]);
    }
    (vec![value], vec![gradient])
}

/// The same for the Hessian, which is NaN on their edges.
fn closed_hessian<const DIM: usize>(boxes: &[(Cuboid<DIM>, f64)], point: [f64; DIM]) -> Vec<f64> {
    let part = |(cuboid, density): &(Cuboid<DIM>, f64), i: usize, j: usize| {
        density * kernel_factor(DIM) * cuboid.hessian(point, &[Term::ONE]).unwrap()[i][j]
    };
    let pairs = (0..DIM).flat_map(|i| (i..DIM).map(move |j| (i, j)));
    pairs.map(|(i, j)| boxes.iter().map(|own| part(own, i, j)).sum()).collect()
}

fn check<const DIM: usize>(
    tree: &Tree<DIM>,
    source: &[f64],
    boxes: &[(Cuboid<DIM>, f64)],
    points: &[[f64; DIM]],
) {
    for tolerance in [1e-3, 1e-6, 1e-9, 1e-12] {
        let plan = PointPlan::new(tree, Degree::of::<0>(), tolerance).unwrap();
        let (values, gradients) = evaluate(&plan, source, points);
        let (bends, len) = (hessians(&plan, source, points).0, DIM * (DIM + 1) / 2);
        for (i, &point) in points.iter().enumerate() {
            let exact = closed_hessian(boxes, point);
            // The last place in space is so far that nothing is left.
            if exact.iter().all(|x| x.is_finite()) && exact.iter().any(|&x| x != 0.0) {
                let error = relative_error(&bends[i * len..][..len], &exact);
                assert!(
                    error <= tolerance,
                    "{error:e} in the Hessian at {point:?} for {tolerance:e}"
                );
            }
            let error =
                field_error(&(vec![values[i]], vec![gradients[i]]), &closed_form(boxes, point));
            assert!(error <= tolerance, "{error:e} at {point:?} for {tolerance:e}");
        }
    }
}

fn block<const DIM: usize>(shape: [usize; DIM], spacing: f64) {
    let low = from_fn(|a| spacing * (a as f64 - 7.3));
    let size: [f64; DIM] = shape.map(|cells| cells as f64 * spacing);
    let tree = Tree::dense(low, spacing, shape).unwrap();
    let whole = Cuboid::new(low, from_fn(|a| low[a] + size[a])).unwrap();
    // Every corner and the middle of every edge and face, then inside, outside and far away.
    let lattice = (0..3usize.pow(DIM as u32))
        .map(|i| from_fn(|a| (i / 3usize.pow(a as u32) % 3) as f64 / 2.0));
    let others =
        [0.3, 1.01, -2.0, 1e3, -1e6, 1e12, 1e120].map(|x| from_fn(|a| x / (1.0 + a as f64)));
    let fractions = lattice.filter(|f: &[f64; DIM]| *f != [0.5; DIM]).chain(others);
    let points: Vec<_> = fractions.map(|f| from_fn(|a| low[a] + f[a] * size[a])).collect();
    check(&tree, &vec![2.5; tree.len()], &[(whole, 2.5)], &points);
}

#[test]
fn a_block_gives_its_closed_form_at_corners_on_faces_and_far_away() {
    for spacing in [1e-9, 0.37, 1e9] {
        block([37, 20, 29], spacing);
        block([150, 77], spacing);
    }
    block([1; 3], 1.0);
    block([1, 1, 500], 1.0);
}

#[test]
fn clusters_far_from_each_other_and_from_the_origin() {
    let starts = [1i64 << 45, (1 << 45) + 1_000_000];
    let indices = starts.map(|x| (0..216).map(move |i| [x + i % 6, i / 6 % 6, -(i / 36) - 1]));
    let tree =
        Tree::uniform([0.0; 3], 0.75, &indices.into_iter().flatten().collect::<Vec<_>>()).unwrap();
    let corners = starts.map(|x| [0.75 * x as f64, 0.0, -4.5]);
    let [first, second] = corners.map(|low| Cuboid::new(low, low.map(|x| x + 4.5)).unwrap());
    let source = [[1.0; 216], [-3.0; 216]].concat();
    let points = [corners[0], corners[1].map(|x| x + 1.3), corners[0].map(|x| x + 4e5), [0.0; 3]];
    check(&tree, &source, &[(first, 1.0), (second, -3.0)], &points);
}

#[test]
fn a_neutral_block_gives_its_dipole_field_far_away() {
    let tree = Tree::dense([-8.0; 3], 1.0, [16; 3]).unwrap();
    let source: Vec<f64> =
        tree.cells().map(|cell| if cell.index[0] < 8 { -1.0 } else { 1.0 }).collect();
    let (moment, distance) = (16.0 * 16.0 * 64.0 * kernel_factor(3), 1.6e7f64);
    let exact =
        (vec![moment / distance.powi(2)], vec![[-2.0 * moment / distance.powi(3), 0.0, 0.0]]);
    let plan = PointPlan::new(&tree, Degree::of::<0>(), 1e-9).unwrap();
    assert!(field_error(&evaluate(&plan, &source, &[[distance, 0.0, 0.0]]), &exact) < 1e-9);
}
