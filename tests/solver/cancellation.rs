//! A call can be cancelled wherever it asks, and leaves nothing half done.

use crate::support::{mollifier_source, random, random_tree};
use fastrand::Rng;
use newtonbox::{Degree, Error, Operators, Plan, Refinement, Simd, Tree, cancel};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Runs `work`, and says stop just once, when it asks for time number `turn`. Returns its result,
/// which must be `Cancelled` if and only if it asked that often.
fn stopped_at<T>(turn: usize, work: impl FnOnce() -> Result<T, Error>) -> Option<T> {
    let asked = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&asked);
    let result = cancel::when(move || counter.fetch_add(1, Relaxed) == turn, work);
    assert_eq!(result.as_ref().err(), (asked.load(Relaxed) > turn).then_some(&Error::Cancelled));
    result.ok()
}

/// Stops `work` ever later, until it gets to its end.
fn after_many_stops<T>(mut work: impl FnMut() -> Result<T, Error>) -> T {
    let mut turn = 0;
    loop {
        if let Some(result) = stopped_at(turn, &mut work) {
            assert!(turn > 10, "the call asked only {turn} times");
            return result;
        }
        turn += 1 + turn / 8;
    }
}

fn check_set_up<const DIM: usize>() {
    let mut rng = Rng::with_seed(1);
    let tree = random_tree::<DIM>(&mut rng, 20, 5, 1.0);
    // Other tests seldom hold matrices of this instruction set, which these would share.
    let options = Operators::builder(Degree::of::<1>()).tolerance(1e-3).simd(Simd::Portable);
    let source = random(&mut rng, tree.len() * (1 + DIM));
    let expected = Plan::new(&options.build().unwrap(), &tree).unwrap().solve(&source).unwrap();
    let operators = options.build().unwrap();
    let plan = after_many_stops(|| Plan::new(&operators, &tree));
    assert_eq!(after_many_stops(|| plan.solve(&source)), expected);
}

#[test]
fn operators_and_plans_give_the_same_bits_after_being_cancelled() {
    check_set_up::<2>();
    check_set_up::<3>();
}

#[test]
fn trees_projection_and_refinement_can_be_cancelled() {
    assert_eq!(after_many_stops(|| Tree::dense([0.0; 2], 1.0, [512; 2])).len(), 1 << 18);
    let tree = Tree::dense([-1.0; 2], 1.0 / 64.0, [128; 2]).unwrap();
    let projected = after_many_stops(|| tree.project(0, mollifier_source));
    assert_eq!(projected, tree.project(0, mollifier_source).unwrap());

    let refinement = Refinement::new([-1.0; 2], 2.0, Degree::of::<3>()).tolerance(1e-4);
    let refined = after_many_stops(|| refinement.build(mollifier_source));
    assert_eq!(refined.source, refinement.build(mollifier_source).unwrap().source);
}

#[test]
fn a_condition_ends_with_its_scope_even_in_a_panic() {
    let nested = || (cancel::when(|| false, cancel::check), cancel::check());
    assert_eq!(cancel::when(|| true, nested), (Ok(()), Err(Error::Cancelled)));
    assert!(std::panic::catch_unwind(|| cancel::when(|| true, || panic!())).is_err());
    assert_eq!(cancel::check(), Ok(()));
}

#[cfg(feature = "rayon")]
#[test]
fn a_parallel_solve_is_cancelled_without_its_neighbours_in_the_pool() {
    use rayon::prelude::*;

    let tree = Tree::dense([0.0; 2], 0.1, [40; 2]).unwrap();
    let plan = Plan::new(&crate::support::operators(3, 1e-3), &tree).unwrap();
    let source = random(&mut Rng::with_seed(2), plan.source_len());
    let expected = plan.solve(&source).unwrap();
    let solve = || {
        let mut potential = vec![0.0; plan.potential_len()];
        let mut workspace = vec![0.0; plan.workspace_len(4)];
        plan.apply_parallel(&source, &mut potential, &mut workspace).map(|()| potential)
    };
    // From outside a pool, all of the work is on other threads.
    assert_eq!(after_many_stops(solve), expected);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(4).build().unwrap();
    pool.install(|| {
        (0..200).into_par_iter().for_each(|turn| match turn % 2 {
            0 => assert!(stopped_at(turn, solve).is_none_or(|found| found == expected)),
            _ => assert_eq!(solve().unwrap(), expected),
        });
    });
}
