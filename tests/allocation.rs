//! Applying a plan allocates nothing, on any thread. This file has one test, so that nothing else
//! runs while it counts.
#![cfg(feature = "degree-3")]

use newtonbox::{Cell, Degree, Field, Operators, Output, Plan, Tree, cancel};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell as Flag;
use std::sync::atomic::{AtomicUsize, Ordering};

struct Counting;

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// Off on the test harness's own thread, which may print at any time.
    static WATCHED: Flag<bool> = const { Flag::new(false) };
}

// SAFETY: every call goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(WATCHED.get().into(), Ordering::SeqCst);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocations(work: impl FnOnce()) -> usize {
    let before = ALLOCATIONS.load(Ordering::SeqCst);
    work();
    ALLOCATIONS.load(Ordering::SeqCst) - before
}

/// A dense grid, and a staircase of cells that needs balancing.
fn trees<const DIM: usize>() -> [Tree<DIM>; 2] {
    let step = |level: u8| Cell { level, index: [if level == 0 { -1 } else { 1 }; DIM] };
    let steps: Vec<_> = (0..6).map(step).collect();
    [Tree::dense([0.0; DIM], 0.1, [13; DIM]), Tree::from_leaves([0.0; DIM], 1.0, &steps)]
        .map(Result::unwrap)
}

fn check<const DIM: usize>(degree: Degree, output: Output) {
    let operators = Operators::builder(degree).tolerance(1e-3).output(output).build().unwrap();
    for tree in trees::<DIM>() {
        let plan = Plan::new(&operators, &tree).unwrap();
        let source: Vec<f64> = (0..plan.source_len()).map(|i| (i as f64).sin()).collect();
        let mut potential = vec![f64::NAN; plan.potential_len()];
        let mut workspace = vec![f64::NAN; plan.workspace_len(3) + 1];
        assert_eq!(
            allocations(|| plan.apply(&source, &mut potential, &mut workspace[1..]).unwrap()),
            0
        );
        let clean = plan.solve(&source).unwrap();
        assert_eq!(potential, clean);

        let fitted = Plan::for_source(&operators, &tree, &source).unwrap();
        let mut own = vec![f64::NAN; fitted.workspace_len(1)];
        assert_eq!(allocations(|| fitted.apply(&source, &mut potential, &mut own).unwrap()), 0);

        #[cfg(feature = "rayon")]
        {
            let plan = Plan::new(&operators, &tree).unwrap();
            let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
            // A new worker allocates when it first looks for work, whatever the work is.
            pool.broadcast(|_| (rayon::yield_now(), WATCHED.set(true)));
            potential.fill(f64::NAN);
            workspace.fill(f64::NAN);
            pool.install(|| {
                let apply =
                    |_| plan.apply_parallel(&source, &mut potential, &mut workspace).unwrap();
                let count = || allocations(|| (0..70).for_each(apply));
                assert_eq!(cancel::when(|| false, count), 0);
            });
            pool.broadcast(|_| WATCHED.set(false));
            assert_eq!(potential, clean);
        }

        if output == Output::Polynomials {
            let mut gradient =
                vec![0.0; DIM * tree.len() * newtonbox::modes::count::<DIM>(degree.get() + 1)];
            let evaluate = || {
                let field = Field::new(&tree, degree.get() + 2, &potential).unwrap();
                field.gradient(&mut gradient).unwrap();
                field.evaluate(&[[0.7; DIM]], &mut [0.0]).unwrap();
                field.evaluate_gradient(&[[0.7; DIM]], &mut [[0.0; DIM]]).unwrap();
            };
            assert_eq!(allocations(evaluate), 0);
        }
    }
}

#[test]
fn apply_allocates_nothing_from_the_first_call_with_a_dirty_workspace() {
    WATCHED.set(true);
    assert_eq!(allocations(|| drop(std::hint::black_box(vec![1]))), 1);
    for (degree, output) in [
        (Degree::of::<3>(), Output::Polynomials),
        (Degree::of::<0>(), Output::Means),
        (Degree::of::<0>(), Output::GradientMeans),
    ] {
        check::<2>(degree, output);
        check::<3>(degree, output);
    }
}
