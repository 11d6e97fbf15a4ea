//! What must hold on any tree, whatever the right answer is.

use crate::direct::Direct;
use crate::support::*;
use fastrand::Rng;
use newtonbox::{Degree, Field, Operators, Output, Plan, Tree, modes};

fn on_random_trees<const DIM: usize>(splits: usize, check: impl Fn(&mut Rng, &Plan<DIM>)) {
    let (mut rng, operators) = (Rng::with_seed(11), operators(3, 1e-6));
    for spacing in [1e-4, 1.0, 1.0, 1e4] {
        let tree = random_tree(&mut rng, splits, 8, spacing);
        check(&mut rng, &Plan::new(&operators, &tree).unwrap());
    }
}

fn is_symmetric<const DIM: usize>(rng: &mut Rng, plan: &Plan<DIM>) {
    let [f, g] = [(); 2].map(|()| random(rng, plan.source_len()));
    let [u, v] = [&f, &g].map(|source| plan.solve(source).unwrap());
    let [f, g] = [&f, &g].map(|source| Field::new(plan.tree(), 3, source).unwrap());
    let [u, v] = [&u, &v].map(|potential| Field::new(plan.tree(), 5, potential).unwrap());
    // To rounding, not just to the tolerance: conjugate gradients can rely on it.
    assert!((f.energy(&v).unwrap() - g.energy(&u).unwrap()).abs() < 1e-13 * f.norm() * v.norm());
}

#[test]
fn the_operator_is_symmetric() {
    on_random_trees::<2>(200, is_symmetric);
    on_random_trees::<3>(60, is_symmetric);
}

fn ignores_refinement<const DIM: usize>(rng: &mut Rng, plan: &Plan<DIM>) {
    let (tree, direct) = (plan.tree(), Direct::<DIM>::new(3));
    let (inputs, outputs) = (modes::count::<DIM>(3), modes::count::<DIM>(5));
    let source = random(rng, plan.source_len());
    let (mut cells, mut finer_source, mut split) = (Vec::new(), Vec::new(), Vec::new());
    for (cell, f) in tree.cells().zip(source.chunks(inputs)) {
        split.push(rng.f64() < 0.2);
        if split[split.len() - 1] {
            for child in children(cell) {
                cells.push(child);
                finer_source.extend(direct.restrict(f, child.index.map(|i| (i & 1) as usize)));
            }
        } else {
            cells.push(cell);
            finer_source.extend(f);
        }
    }
    let finer = Tree::from_leaves(tree.origin(), tree.spacing(), &cells).unwrap();
    let potential = Plan::new(plan.operators(), &finer).unwrap().solve(&finer_source).unwrap();
    let mut pieces = cells.iter().zip(potential.chunks(outputs));
    let mut merged = vec![0.0; plan.potential_len()];
    for (sum, split) in merged.chunks_mut(outputs).zip(split) {
        for (cell, u) in pieces.by_ref().take(if split { 1 << DIM } else { 1 }) {
            match split {
                true => direct.add_to_parent(u, cell.index.map(|i| (i & 1) as usize), sum),
                false => sum.copy_from_slice(u),
            }
        }
    }
    assert!(relative_error(tree, &merged, &plan.solve(&source).unwrap()) < 1e-6);
}

#[test]
fn refining_leaves_changes_nothing() {
    on_random_trees::<2>(200, ignores_refinement);
    on_random_trees::<3>(60, ignores_refinement);
}

#[test]
fn an_empty_tree_solves_to_nothing() {
    for tree in [Tree::uniform([0.0; 3], 1.0, &[]), Tree::dense([0.0; 3], 1.0, [4, 0, 4])] {
        let tree = tree.unwrap();
        assert_eq!(Plan::new(&operators(3, 1e-6), &tree).unwrap().solve(&[]), Ok(vec![]));
        assert_eq!(tree.locate([0.5; 3]), None);
        assert_eq!(Field::new(&tree, 3, &[]).unwrap().integral(), 0.0);
    }
}

#[test]
fn work_follows_the_cells_and_not_their_bounding_box() {
    let operators = operators(3, 1e-3);
    let workspace = |distance: i64| {
        let cells: Vec<_> =
            (0..1024).map(|i| [i % 8 + i / 512 * distance, i / 8 % 8, i / 64 % 8]).collect();
        Plan::new(&operators, &Tree::uniform([0.0; 3], 1.0, &cells).unwrap())
            .unwrap()
            .workspace_len(1)
    };
    assert!(workspace(1_000_000) < 3 * workspace(8));
}

#[test]
fn threads_share_a_plan_and_get_the_same_bits() {
    on_random_trees::<3>(40, |rng, plan| {
        let sources = [(); 3].map(|()| random(rng, plan.source_len()));
        let together = std::thread::scope(|scope| {
            sources.each_ref().map(|f| scope.spawn(|| plan.solve(f))).map(|t| t.join().unwrap())
        });
        assert_eq!(together, sources.each_ref().map(|source| plan.solve(source)));
    });
}

#[test]
#[cfg(feature = "rayon")]
fn the_result_does_not_depend_on_the_number_of_threads() {
    on_random_trees::<3>(80, |rng, plan| {
        let source = random(rng, plan.source_len());
        let serial = plan.solve(&source).unwrap();
        for (threads, room) in [(1, 4), (2, 2), (3, 8), (7, 7), (7, 2)] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let mut potential = vec![f64::NAN; plan.potential_len()];
            let mut workspace = vec![f64::NAN; plan.workspace_len(room)];
            pool.install(|| plan.apply_parallel(&source, &mut potential, &mut workspace)).unwrap();
            assert!(potential == serial, "{threads} threads");
        }
    });
}

/// Making a plan in a debug build also checks that its jobs are independent.
#[test]
fn nothing_is_read_before_it_is_written() {
    fn check<const DIM: usize>() {
        let mut rng = Rng::with_seed(DIM as u64);
        let means = Operators::builder(Degree::of::<0>()).tolerance(1e-3).output(Output::Means);
        let kinds = [means.build().unwrap(), operators(3, 1e-3)];
        for round in 0..12 {
            let adaptive = random_tree(&mut rng, 10 * round, 20, 1.0);
            let dense = Tree::dense([0.0; DIM], 1.0, [(); DIM].map(|()| rng.usize(1..30))).unwrap();
            for (tree, operators) in
                [&adaptive, &dense].into_iter().flat_map(|t| kinds.each_ref().map(|o| (t, o)))
            {
                let plan = Plan::new(operators, tree).unwrap();
                let [mut u, mut workspace] =
                    [plan.potential_len(), plan.workspace_len(1)].map(|len| vec![f64::NAN; len]);
                plan.apply(&random(&mut rng, plan.source_len()), &mut u, &mut workspace).unwrap();
                assert!(u.iter().all(|value| value.is_finite()), "{plan:?}");
            }
        }
    }
    check::<2>();
    check::<3>();
}
