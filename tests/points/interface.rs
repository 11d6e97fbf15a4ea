//! Allocation, threads, memory and refusals.

use crate::counting::allocations;
use crate::evaluate;
use newtonbox::points::{PointPlan, VectorPlan};
use newtonbox::{Boundary, Degree, Error, Quantity, Simd, Tree};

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
                evaluator.derivatives(&points, &mut [], &mut [], &mut [0.0; 18]).unwrap();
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
    let outcome = evaluator.derivatives(&[[0.0; 3]], &mut [], &mut [], &mut [0.0; 9]);
    assert_eq!(outcome, Err(Error::Length { what: "hessians", expected: 6, found: 9 }));
    let outcome = evaluator.potential(&[[0.0, f64::INFINITY, 0.0]], &mut [0.0]);
    assert_eq!(outcome, Err(Error::NotFinite { what: "points", index: 0 }));
    assert_eq!(evaluator.potential(&[[0.0; 3]], &mut [0.0]), Err(Error::Overflow));
}

#[test]
fn vectors_allocate_nothing_and_may_be_interleaved_or_apart() {
    let tree = Tree::dense([0.0; 3], 0.2, [5; 3]).unwrap();
    let apart = [1.0, 2.0, 3.0].map(|k| Vec::from_iter((0..125).map(|i| (k * f64::from(i)).sin())));
    let together = Vec::from_iter((0..375).map(|i| apart[i % 3][i / 3]));
    let points = Vec::from_iter((0..40).map(|i| [0.03 * f64::from(i), 0.3, 0.5]));
    for tree in [tree.with_boundaries([Boundary::Periodic; 3], [0.0; 3], [1.0; 3]).unwrap(), tree] {
        for quantity in [Quantity::Vorticity, Quantity::Magnetisation] {
            let plan = VectorPlan::new(&tree, CONSTANT, 1e-3, quantity).unwrap();
            let workspace = &mut vec![f64::NAN; plan.workspace_len()];
            let layouts: [&[&[f64]]; 2] = [&[&together], &[&apart[0], &apart[1], &apart[2]]];
            let [first, second] = layouts.map(|sources| {
                let mut fields = [[f64::NAN; 3]; 40];
                let field = || {
                    _ = plan
                        .prepare(sources, workspace)
                        .unwrap()
                        .field(&points, &mut fields)
                        .unwrap()
                };
                assert_eq!(allocations(field), 0);
                fields
            });
            assert_eq!(first, second);
        }
    }
}

#[test]
fn a_velocity_that_cancels_at_all_points_comes_with_a_warning() {
    let tree = Tree::dense([0.0; 3], 1.0, [1; 3]).unwrap();
    let plan = VectorPlan::new(&tree, CONSTANT, 1e-6, Quantity::Vorticity).unwrap();
    let workspace = &mut vec![0.0; plan.workspace_len()];
    let evaluator = plan.prepare(&[&[1.0; 3]], workspace).unwrap();
    let [on_axis, aside] = [[3.0; 3], [3.0, 2.0, 1.0]]
        .map(|point| evaluator.field(&[point], &mut [[0.0; 3]]).unwrap());
    assert!(on_axis.approximation.is_some() && aside.approximation.is_none());
    assert_eq!(on_axis.merged(aside).approximation, None);
    assert_eq!(on_axis.merged(on_axis).approximation, on_axis.approximation);
}

#[test]
fn bad_vectors_are_typed_errors() {
    let tree = Tree::dense([0.0; 2], 1.0, [2, 1]).unwrap();
    let tree = tree.with_boundaries([Boundary::NEUMANN; 2], [0.0; 2], [2.0; 2]).unwrap();
    let plan = |quantity, tolerance| VectorPlan::new(&tree, CONSTANT, tolerance, quantity);
    assert!(matches!(plan(Quantity::Density, 1e-6), Err(Error::Unsupported(_))));
    assert!(matches!(plan(Quantity::Vorticity, 1e-6), Err(Error::Unsupported(_))));
    assert!(matches!(plan(Quantity::Magnetisation, 1e-2), Err(Error::Tolerance(_))));
    let plan = plan(Quantity::Magnetisation, 1e-6).unwrap();
    let workspace = &mut vec![0.0; plan.workspace_len()];
    assert!(matches!(plan.prepare(&[&[1.0; 2]], workspace), Err(Error::Length { .. })));
    assert!(matches!(plan.prepare(&[&[1.0; 4]], &mut workspace[1..]), Err(Error::Length { .. })));
    let outcome = plan.prepare(&[&[1.0; 2], &[f64::NAN; 2]], workspace).err();
    assert_eq!(outcome, Some(Error::NotFinite { what: "source", index: 2 }));
    let evaluator = plan.prepare(&[&[1.0; 4]], workspace).unwrap();
    assert!(matches!(evaluator.field(&[[0.5; 2]], &mut []), Err(Error::Length { .. })));
    assert_eq!(evaluator.field(&[[-0.5; 2]], &mut [[0.0; 2]]), Err(Error::BehindWall { point: 0 }));
}
