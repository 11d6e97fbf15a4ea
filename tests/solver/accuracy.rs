//! Sweeps of the tolerance against direct sums.

use crate::direct::Direct;
use crate::support::*;
use fastrand::Rng;
use newtonbox::boxes::{Cuboid, Term, interaction_gradient};
use newtonbox::{Degree, Operators, Output, Plan, Simd, Tree, modes};
use std::array::from_fn;
use std::f64::consts::PI;

const TOLERANCES: [f64; 10] = [1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12];

/// A tree with one density of each kind and their exact potentials.
struct Case<const DIM: usize> {
    tree: Tree<DIM>,
    sources: Vec<Vec<f64>>,
    exact: Vec<Vec<f64>>,
}

fn cases<const DIM: usize>(
    degree: usize,
    trees: impl IntoIterator<Item = Tree<DIM>>,
) -> Vec<Case<DIM>> {
    let (mut rng, mut direct) = (Rng::with_seed(degree as u64), Direct::new(degree));
    let case = |tree| {
        let sources = densities(&mut rng, &tree, degree);
        Case { exact: direct.solve(&tree, &sources), tree, sources }
    };
    trees.into_iter().map(case).collect()
}

fn assert_within_tolerance<const DIM: usize>(operators: &Operators<DIM>, cases: &[Case<DIM>]) {
    for Case { tree, sources, exact } in cases {
        let plan = Plan::new(operators, tree).unwrap();
        let (all, kept) = (exact[0].len() / tree.len(), plan.potential_len() / tree.len());
        for ((source, exact), kind) in sources.iter().zip(exact).zip(KINDS) {
            let exact: Vec<f64> =
                exact.chunks(all).flat_map(|cell| &cell[..kept]).copied().collect();
            // Fitting a plan computes more matrices, which takes too long for still more digits in 3D.
            let fitted = (DIM == 2 || operators.tolerance() >= 1e-9)
                .then(|| Plan::for_source(operators, tree, source).unwrap());
            for plan in fitted.iter().chain([&plan]) {
                let error = relative_error(tree, &plan.solve(source).unwrap(), &exact);
                assert!(error <= operators.tolerance(), "{error:e} for {kind} data, {plan:?}");
            }
        }
    }
}

fn sweep<const DIM: usize>(
    degree: usize,
    tolerances: &[f64],
    trees: impl IntoIterator<Item = Tree<DIM>>,
) {
    let cases = cases(degree, trees);
    tolerances.iter().for_each(|&t| assert_within_tolerance(&operators(degree, t), &cases));
}

/// Dense with every h, sparse, and adaptive.
fn mixed_trees<const DIM: usize>(shape: [usize; DIM], splits: usize, depth: u8) -> Vec<Tree<DIM>> {
    let mut rng = Rng::with_seed(7);
    let mut trees = [1e-9, 0.3, 1e9].map(|h| Tree::dense([-h; DIM], h, shape).unwrap()).to_vec();
    let mut sparse: Vec<_> =
        trees[0].cells().map(|cell| cell.index).filter(|_| rng.f64() < 0.3).collect();
    rng.shuffle(&mut sparse);
    trees.push(Tree::uniform([0.0; DIM], 1.0, &sparse).unwrap());
    trees.extend([1e-7, 1e5].map(|h| random_tree(&mut rng, splits, depth, h)));
    trees
}

#[test]
fn every_tolerance_is_met_in_3d() {
    sweep(3, &TOLERANCES, mixed_trees([13, 6, 5], 12, 4));
}

#[test]
fn every_tolerance_is_met_in_2d() {
    for degree in 0..=3 {
        sweep(degree, &TOLERANCES, mixed_trees([29, 14], 60, 9));
    }
}

#[test]
fn blocks_of_low_degree_meet_the_tolerance() {
    for degree in 0..=2 {
        sweep(degree, &[1e-3, 1e-6, 1e-9], mixed_trees([19, 6, 5], 8, 4));
    }
}

#[test]
#[cfg(feature = "degree-11")]
fn high_degrees_meet_the_tolerance() {
    for degree in 4..=11 {
        sweep(degree, &[1e-3, 1e-7, 1e-12], mixed_trees([9, 6], 10, 5));
    }
    let mut rng = Rng::with_seed(3);
    let trees = [Tree::dense([0.0; 3], 0.1, [7, 3, 2]).unwrap(), random_tree(&mut rng, 2, 2, 1.0)];
    sweep(6, &[1e-6], trees.clone());
    sweep(7, &[1e-4, 1e-8], trees.clone());
    sweep(8, &[1e-9], trees);
    sweep(11, &[1e-6], [Tree::dense([0.0; 3], 0.1, [4, 2, 2]).unwrap()]);
}

#[test]
fn odd_shapes_meet_the_tolerance() {
    let cluster = |at: i64| (0..12).map(move |i| [at + i % 3, i / 3 % 2 - at, i / 6]);
    let clusters: Vec<_> = cluster(0).chain(cluster(1_000_000)).collect();
    let trees = [
        Tree::dense([0.0; 3], 2.0, [2, 1, 1]),
        Tree::dense([0.0; 3], 2.0, [1, 70, 1]),
        Tree::dense([0.0; 3], 2.0, [9, 1, 9]),
        Tree::uniform([0.0; 3], 0.5, &clusters),
    ];
    let trees = trees.map(Result::unwrap);
    for degree in [0, 3] {
        sweep(degree, &[1e-4], trees.clone());
        let flat: Vec<_> = clusters.iter().map(|&[x, y, z]| [x, y + 2 * z]).collect();
        sweep(degree, &[1e-4, 1e-12], [Tree::uniform([0.0; 2], 0.5, &flat).unwrap()]);
    }
}

#[test]
fn every_instruction_set_meets_the_tolerance() {
    let (flat, solid) =
        (cases(3, mixed_trees([11, 9], 20, 5)), cases(2, mixed_trees([9, 4, 3], 5, 3)));
    for simd in Simd::available() {
        let operators = Operators::builder(Degree::of::<3>()).tolerance(1e-12).simd(simd);
        assert_within_tolerance(&operators.build().unwrap(), &flat);
        let operators = Operators::builder(Degree::of::<2>()).simd(simd);
        assert_within_tolerance(&operators.build().unwrap(), &solid);
    }
}

#[test]
fn means_meet_the_tolerance() {
    fn check<const DIM: usize>(degree: usize, trees: Vec<Tree<DIM>>) {
        let mut cases = cases(degree, trees);
        // The means of a mode that has none can be as small as one likes.
        cases.iter_mut().for_each(|case| case.sources.truncate(4));
        for tolerance in [1e-3, 1e-8] {
            let builder = Operators::builder(Degree::new(degree).unwrap()).tolerance(tolerance);
            assert_within_tolerance(&builder.output(Output::Means).build().unwrap(), &cases);
        }
    }
    check(0, mixed_trees([21, 9, 6], 8, 4));
    check(0, mixed_trees([45, 30], 40, 7));
    check(2, mixed_trees([20, 9], 40, 7));
}

#[test]
fn gradient_means_match_the_forces_between_boxes() {
    fn check<const DIM: usize>(trees: Vec<Tree<DIM>>) {
        let builder = Operators::builder(Degree::of::<0>()).tolerance(1e-7);
        let operators = builder.output(Output::GradientMeans).build().unwrap();
        let mut rng = Rng::with_seed(5);
        for tree in trees {
            let mut source = vec![0.0; tree.len()];
            let charged = [(); 3].map(|()| rng.usize(..tree.len()));
            charged.iter().for_each(|&cell| source[cell] = rng.f64() - 0.4);
            let cuboid = |cell: usize| {
                let (low, side) = tree.bounds(tree.cell(cell).unwrap());
                (Cuboid::new(low, low.map(|x| x + side)).unwrap(), side.powi(DIM as i32))
            };
            let mut exact = vec![[0.0; DIM]; tree.len()];
            for (cell, &density) in source.iter().enumerate().filter(|(_, f)| **f != 0.0) {
                let term = Term { coefficient: density, x: [0; DIM], y: [0; DIM] };
                for (target, sum) in exact.iter_mut().enumerate() {
                    let (target, volume) = cuboid(target);
                    let force = interaction_gradient(&target, &cuboid(cell).0, &[term]).unwrap();
                    *sum =
                        from_fn(|a| sum[a] + force[a] / (volume * [2.0 * PI, 4.0 * PI][DIM - 2]));
                }
            }
            let found = Plan::new(&operators, &tree).unwrap().solve(&source).unwrap();
            assert!(relative_error(&tree, &found, exact.as_flattened()) < 1e-7, "{tree:?}");
        }
    }
    check(mixed_trees([18, 7, 5], 10, 4));
    check(mixed_trees([40, 19], 30, 7));
}

/// Too large for a direct sum, so the reference is the solver with three more digits.
#[test]
fn large_grids_meet_the_tolerance_when_the_potential_cancels() {
    fn check<const DIM: usize>(degree: usize, side: usize) {
        let tree = Tree::dense([0.0; DIM], 1.0 / side as f64, [side; DIM]).unwrap();
        let [rough, fine] = [1e-4, 1e-7].map(|t| Plan::new(&operators(degree, t), &tree).unwrap());
        let count = modes::count::<DIM>(degree);
        let pattern = |value: &dyn Fn([f64; DIM]) -> f64| -> Vec<f64> {
            let means = tree.cells().map(|cell| value(cell.index.map(|i| i as f64 + 0.5)));
            means.flat_map(|mean| (0..count).map(move |mode| mean * f64::from(mode == 0))).collect()
        };
        let window =
            |i: [f64; DIM]| i.iter().map(|i| (PI * i / side as f64).sin().powi(6)).product::<f64>();
        let checkerboard = pattern(&|i| i.iter().map(|i| (PI * i).sin()).product());
        let packets = [1.0, 2.0, 3.0].map(|k| pattern(&|i| window(i) * (k * i[0] + 0.3).cos()));
        for source in packets.iter().chain([&checkerboard]) {
            let [rough, fine] = [&rough, &fine].map(|plan| plan.solve(source).unwrap());
            let error = relative_error(&tree, &rough, &fine);
            assert!(error < 1e-4, "{error:e} on {tree:?}");
        }
    }
    check::<3>(0, 64);
    check::<3>(3, 24);
    check::<2>(0, 512);
    check::<2>(3, 128);
}

/// Its halves have far larger potentials than their sum, which is why large cubes get more digits.
/// The reference is the solver with three more.
#[test]
fn a_narrow_neutral_peak_that_a_face_cuts_meets_the_tolerance() {
    fn check<const DIM: usize>(depth: u8) {
        let centre = from_fn(|axis| if axis == 0 { 0.5 } else { 0.3 + 0.11 * axis as f64 });
        let peak = Peak::<DIM> { centre, width: 2.0 * 0.5f64.powi(depth.into()) };
        let tree = graded(centre, 3.0 * peak.width, depth);
        let source = tree.project(3, |x| peak.source(x)).unwrap();
        let solve = |t| Plan::new(&operators(3, t), &tree).unwrap().solve(&source).unwrap();
        let error = relative_error(&tree, &solve(1e-3), &solve(1e-6));
        println!("{DIM}D, depth {depth}: {:.3} of the tolerance", error / 1e-3);
        assert!(error < 1e-3, "{error:e} at depth {depth} in {DIM}D");
    }
    for depth in [7, 11, 16, 22] {
        check::<2>(depth);
        check::<3>(depth);
    }
}

/// An expansion converges most slowly for a charge in its cube's corner, and there the errors of
/// opposite charges in different cubes do not cancel as their potentials do.
#[test]
fn a_corner_dipole_and_higher_poles_meet_the_tolerance() {
    // Most of these are the tightest that an order of expansion serves.
    const TOLERANCES: [f64; 5] = [1e-3, 2.8e-5, 9.2e-6, 2.65e-6, 9e-7];
    fn check<const DIM: usize>(depth: u8) {
        let tree = graded([0.5; DIM], 0.0, depth);
        let plan = |tolerance| Plan::new(&operators(1, tolerance), &tree).unwrap();
        let (plans, reference) = (TOLERANCES.map(plan), plan(1e-9));
        for odd_axes in 1..=DIM {
            // The charge leans towards the corner.
            let charge = |cell: newtonbox::Cell<DIM>| {
                let offsets = cell.index.map(|i| (2 * i + 1 - (1 << depth)) as f64);
                let touches = cell.level == depth && offsets.iter().all(|x| x.abs() == 1.0);
                let mean = f64::from(touches) * offsets[..odd_axes].iter().product::<f64>();
                (0..=DIM).map(move |i| if i == 0 { mean } else { -0.3 * mean * offsets[i - 1] })
            };
            let source: Vec<f64> = tree.cells().flat_map(charge).collect();
            let exact = reference.solve(&source).unwrap();
            let shares = plans.each_ref().map(|plan| {
                relative_error(&tree, &plan.solve(&source).unwrap(), &exact)
                    / plan.operators().tolerance()
            });
            println!("{DIM}D, depth {depth}, {odd_axes} odd: {shares:.2?} of the tolerance");
            assert!(
                shares.iter().all(|&share| share < 1.0),
                "{shares:?} at depth {depth} in {DIM}D"
            );
        }
    }
    for depth in [5, 6, 7, 10, 16, 22] {
        check::<2>(depth);
        check::<3>(depth);
    }
}

/// The worst case for a fitted plan: ‖f‖ is all in a rough part, and ‖u‖ all in a smooth one.
#[test]
fn fitted_plans_meet_the_tolerance_or_refuse() {
    fn check<const DIM: usize>(degree: usize, side: usize, tolerance: f64) {
        let tree = Tree::dense([0.0; DIM], 1.0 / side as f64, [side; DIM]).unwrap();
        let operators = operators(degree, tolerance);
        let (general, exact) = (
            Plan::new(&operators, &tree).unwrap(),
            super::support::operators(degree, tolerance / 30.0),
        );
        let exact = Plan::new(&exact, &tree).unwrap();
        let smooth = tree.project(degree, |_| 0.2).unwrap();
        let (mut rng, count) = (Rng::with_seed(1), modes::count::<DIM>(degree));
        let mut parts = densities(&mut rng, &tree, degree);
        for period in [1, 2, 4] {
            let sign = |cell: newtonbox::Cell<DIM>| {
                1 - 2 * (cell.index.iter().map(|i| i / period).sum::<i64>() % 2)
            };
            parts.push(
                tree.cells()
                    .flat_map(|c| (0..count).map(move |i| (sign(c) * i64::from(i == 0)) as f64))
                    .collect(),
            );
        }
        for part in &parts {
            let source: Vec<f64> = part.iter().zip(&smooth).map(|(a, b)| a + b).collect();
            let fitted = Plan::for_source(&operators, &tree, &source).unwrap();
            assert!(fitted.workspace_len(1) < general.workspace_len(1));
            // As rough as the plan will take.
            let rougher: Vec<f64> = part.iter().zip(&smooth).map(|(a, b)| a + 0.55 * b).collect();
            let error = relative_error(
                &tree,
                &fitted.solve(&rougher).unwrap(),
                &exact.solve(&rougher).unwrap(),
            );
            println!("{DIM}D, degree {degree}: {:.3} of the tolerance", error / tolerance);
            assert!(error < tolerance, "{error:e} on {tree:?}");
            assert_eq!(fitted.solve(&parts[5]), Err(newtonbox::Error::TooRough));
            assert!(fitted.solve(&vec![0.0; source.len()]).is_ok());
        }
    }
    check::<2>(0, 256, 1e-9);
    check::<2>(3, 64, 1e-10);
    check::<3>(0, 32, 1e-6);
    check::<3>(3, 16, 1e-6);
}

/// A high mode has almost no potential, but the halves that its smaller neighbours see have.
#[test]
#[cfg(feature = "degree-11")]
fn high_modes_beside_smaller_cells_meet_the_tolerance() {
    fn check<const DIM: usize>(degree: usize) {
        let coarse = Tree::dense([0.0; DIM], 1.0, [4; DIM]).unwrap();
        let (split, whole): (Vec<_>, Vec<_>) =
            coarse.cells().partition(|c| c.index.iter().sum::<i64>() % 2 == 0);
        let cells: Vec<_> =
            whole.iter().copied().chain(split.into_iter().flat_map(children)).collect();
        let tree = Tree::from_leaves([0.0; DIM], 1.0, &cells).unwrap();
        let [rough, fine] = [1e-4, 1e-6].map(|t| Plan::new(&operators(degree, t), &tree).unwrap());
        let count = modes::count::<DIM>(degree);
        for mode in [count - 1, count - 2, count - degree / 2 - 1, count * 7 / 8] {
            let on = |i: usize| f64::from(i % count == mode && i / count < whole.len());
            let source: Vec<f64> = (0..rough.source_len()).map(on).collect();
            let [rough, fine] = [&rough, &fine].map(|plan| plan.solve(&source).unwrap());
            let error = relative_error(&tree, &rough, &fine);
            println!("{DIM}D, degree {degree}, mode {mode}: {:.3} of the tolerance", error / 1e-4);
            assert!(error < 1e-4, "{error:e} for mode {mode} in {DIM}D");
        }
    }
    for degree in [3, 5, 7, 9, 11] {
        check::<2>(degree);
        check::<3>(degree);
    }
}
