//! Second derivatives on faces, edges and corners.

use crate::{hessians, kernel_factor, relative_error};
use newtonbox::boxes::{Cuboid, Term};
use newtonbox::points::{PointPlan, VectorPlan};
use newtonbox::{Cell, Degree, Quantity, Tree};
use std::array::from_fn;

const CONSTANT: Degree = Degree::of::<0>();

#[test]
fn the_trace_is_minus_the_density_on_either_side_of_a_face() {
    let tree = Tree::dense([-0.7; 3], 0.1, [9; 3]).unwrap();
    let source = Vec::from_iter(tree.cells().map(|cell| 1.0 + cell.index[2] as f64));
    let plan = PointPlan::new(&tree, CONSTANT, 1e-12).unwrap();
    // The faces are not exact in f64, and -0.7 + 0.4 is not -0.3.
    let faces =
        [(-0.7, [0.0, 1.0]), (-0.7 + 0.4, [4.0, 5.0]), (-0.3, [4.0, 5.0]), (0.2, [9.0, 0.0])];
    for (z, [below, above]) in faces {
        let points = [-1e-14, 0.0, 1e-14].map(|step| [-0.33, -0.2, z + step]);
        let (found, undefined) = hessians(&plan, &source, &points);
        let traces = found.chunks(6).map(|h| h[0] + h[3] + h[5]);
        assert!(
            traces.zip([below, above, above]).all(|(trace, f)| (trace + f).abs() < 1e-11),
            "{z}: {found:?}"
        );
        assert!(undefined == 0 && relative_error(&found[6..12], &found[12..]) < 1e-11);
    }
}

/// Cells of several sizes that hold one polynomial have the Hessian of one box, NaN included.
fn check_block<const DIM: usize>(degree: Degree) {
    let children = |level: u8| {
        (0..1 << DIM).map(move |bits| Cell { level, index: from_fn(|a| bits >> a & 1) })
    };
    let cells = Vec::from_iter(children(1).skip(1).chain(children(2).skip(1)).chain(children(3)));
    let tree = Tree::from_leaves([0.0; DIM], 1.0, &cells).unwrap();
    let term = |coefficient: f64, y| Term {
        coefficient: coefficient * kernel_factor(DIM),
        x: [0; DIM],
        y,
    };
    let terms = [term(2.0, [0; DIM]), term(1.0, from_fn(|a| degree.get() * usize::from(a == 1)))];
    let source =
        tree.project(degree.get(), |x: [f64; DIM]| 2.0 + x[1].powi(degree.get() as i32)).unwrap();
    let places = [0.0, 0.125, 0.25, 0.5, 1.0, 1.5];
    let points = Vec::from_iter(
        (0..6usize.pow(DIM as u32)).map(|i| from_fn(|a| places[i / 6usize.pow(a as u32) % 6])),
    );
    let whole = Cuboid::new([0.0; DIM], [1.0; DIM]).unwrap();
    for tolerance in [1e-3, 1e-7, 1e-12] {
        let (found, undefined) =
            hessians(&PointPlan::new(&tree, degree, tolerance).unwrap(), &source, &points);
        assert_eq!(undefined, [4, 8 + 12 * 3][DIM - 2]);
        for (point, found) in points.iter().zip(found.chunks(DIM * (DIM + 1) / 2)) {
            let exact = whole.hessian(*point, &terms).unwrap();
            let exact = (0..DIM).flat_map(|i| exact[i].into_iter().skip(i));
            // The Hessian's root mean square is about 1.
            let agrees =
                |(a, b): (f64, &f64)| (a - b).abs() < tolerance || (a.is_nan() && b.is_nan());
            assert!(
                exact.clone().zip(found).all(agrees),
                "{point:?}: {found:?}, {:?}",
                Vec::from_iter(exact)
            );
        }
    }
}

#[test]
fn an_edge_between_equal_densities_is_no_singularity() {
    for degree in [0, 3, 7].into_iter().flat_map(Degree::new) {
        check_block::<2>(degree);
        check_block::<3>(degree);
    }
}

#[test]
fn only_the_components_across_a_real_edge_have_no_limit() {
    let tree = Tree::dense([0.0; 3], 1.0, [2, 2, 1]).unwrap();
    let plan = PointPlan::new(&tree, CONSTANT, 1e-6).unwrap();
    let are_nan = |source: [f64; 4]| {
        let (found, undefined) = hessians(&plan, &source, &[[1.0, 1.0, 0.4], [1.0, 1.0, 1.5]]);
        (Vec::from_iter((0..12).filter(|&i| found[i].is_nan())), undefined)
    };
    assert_eq!(are_nan([1.0, 1.0, 1.0, 1.001]), (vec![0, 1, 3], 1));
    // Two faces that cross.
    assert_eq!(are_nan([1.0, 2.0, 4.0, 5.0]), (vec![], 0));

    let plan = VectorPlan::new(&tree, CONSTANT, 1e-6, Quantity::Magnetisation).unwrap();
    let (workspace, mut field) = (&mut vec![0.0; plan.workspace_len()], [[0.0; 3]]);
    for (magnetisation, expected) in
        [([0.0, 0.0, 1.0], [false; 3]), ([1.0, 0.0, 1.0], [true, true, false])]
    {
        let source = magnetisation.repeat(4);
        let report =
            plan.prepare(&[&source], workspace).unwrap().field(&[[0.0, 0.0, 0.4]], &mut field);
        assert_eq!(
            (field[0].map(f64::is_nan), report.unwrap().undefined),
            (expected, usize::from(expected[0]))
        );
    }
}
