//! Allocation, threads, memory and refusals.

use crate::counting::allocations;
use crate::evaluate;
use newtonbox::points::PointPlan;
use newtonbox::{Boundary, Degree, Error, Simd, Tree};

const CONSTANT: Degree = Degree::of::<0>();

#[test]
fn preparing_and_evaluating_allocate_nothing() {
    let degree = (0..=11).rev().find_map(|degree| Degree::new(degree).ok()).unwrap();
    let tree = Tree::dense([0.0; 3], 0.125, [8; 3]).unwrap();
    let periodic = |high| tree.with_boundaries([Boundary::Periodic; 3], [0.0; 3], high).unwrap();
    for tree in [periodic([1.0; 3]), periodic([1.0, 1.0, 2.0]), tree.clone()] {
        let mut plan = PointPlan::new(&tree, degree, 1e-10).unwrap();
        let source: Vec<_> = (0..plan.source_len()).map(|i| (i as f64).sin()).collect();
        let mut workspace = vec![f64::NAN; plan.workspace_len()];
        for simd in Simd::available() {
            plan = plan.simd(simd).unwrap();
            let (points, mut values, mut alone) =
                ([[0.1; 3], [2.0; 3], [1e6; 3]], [0.0; 3], [0.0; 3]);
            let requests = allocations(|| {
                let evaluator = plan.prepare(&source, &mut workspace).unwrap();
                evaluator.potential_and_gradient(&points, &mut values, &mut [[0.0; 3]; 3]).unwrap();
                evaluator.potential(&points, &mut alone).unwrap();
            });
            assert_eq!((requests, alone), (0, values));
        }
    }
}

#[test]
fn threads_share_an_evaluator_and_get_the_same_numbers() {
    let tree = Tree::dense([0.0; 2], 0.1, [40, 30]).unwrap();
    let plan = PointPlan::new(&tree, CONSTANT, 1e-6).unwrap();
    let source: Vec<_> = (0..tree.len()).map(|i| (i as f64).cos()).collect();
    let points: Vec<_> = (0..50).map(|i| [0.1 * f64::from(i), 1.0]).collect();
    let (mut workspace, mut values) = (vec![0.0; plan.workspace_len() + 3], vec![0.0; 50]);
    let evaluator = &plan.prepare(&source, &mut workspace[3..]).unwrap();
    std::thread::scope(|scope| {
        for (points, values) in points.chunks(21).zip(values.chunks_mut(21)) {
            scope.spawn(move || evaluator.potential(points, values).unwrap());
        }
    });
    assert_eq!(values, evaluate(&plan, &source, &points).0);
}

#[test]
fn the_workspace_stays_below_400_bytes_per_constant_cell() {
    let tree = Tree::dense([0.0; 3], 1.0, [64; 3]).unwrap();
    for digits in 3..=12 {
        let plan =
            PointPlan::new(&tree, CONSTANT, format!("1e-{digits}").parse().unwrap()).unwrap();
        assert!(plan.workspace_len() * 8 < 400 * tree.len());
    }
}

#[test]
fn an_empty_tree_gives_zero() {
    let plan = PointPlan::new(&Tree::uniform([0.0; 2], 1.0, &[]).unwrap(), CONSTANT, 1e-6).unwrap();
    let fields = evaluate(&plan, &[], &[[0.5; 2], [1e3; 2], [1e300; 2]]);
    assert_eq!(fields, (vec![0.0; 3], vec![[0.0; 2]; 3]));
}

#[test]
fn bad_input_is_a_typed_error() {
    let tree = Tree::dense([0.0; 3], 1e9, [2, 1, 1]).unwrap();
    assert_eq!(PointPlan::new(&tree, CONSTANT, 1e-13).err(), Some(Error::Tolerance(1e-13)));
    let plan = PointPlan::new(&tree, CONSTANT, 1e-6).unwrap();
    let workspace = &mut vec![0.0; plan.workspace_len()];
    let outcome = plan.prepare(&[1.0], workspace).err();
    assert_eq!(outcome, Some(Error::Length { what: "source", expected: 2, found: 1 }));
    let outcome = plan.prepare(&[1.0; 2], &mut workspace[1..]);
    assert!(matches!(outcome, Err(Error::Length { what: "workspace", .. })));
    let outcome = plan.prepare(&[1.0, f64::NAN], workspace).err();
    assert_eq!(outcome, Some(Error::NotFinite { what: "source", index: 1 }));

    let evaluator = plan.prepare(&[1e300; 2], workspace).unwrap();
    assert!(matches!(evaluator.potential(&[[0.0; 3]], &mut []), Err(Error::Length { .. })));
    let outcome = evaluator.potential(&[[0.0, f64::INFINITY, 0.0]], &mut [0.0]);
    assert_eq!(outcome, Err(Error::NotFinite { what: "points", index: 0 }));
    assert_eq!(evaluator.potential(&[[0.0; 3]], &mut [0.0]), Err(Error::Overflow));
}
