//! Applying a plan allocates nothing, on any thread. This file has one test, so that nothing else
//! runs while it counts.
#![cfg(feature = "degree-3")]

use newtonbox::lattice::{Data, Engine, Lattice, LatticePlan};
use newtonbox::particles::{ParticlePlan, Shape};
use newtonbox::{Boundary, Cell, Degree, Field, Operators, Output, Plan, Quantity, Tree};
use std::alloc::{GlobalAlloc, Layout, System};
use std::array::from_fn;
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

/// In many calls, since a pool's queues grow only now and then.
#[cfg(feature = "rayon")]
fn allocations_in_a_pool(mut work: impl FnMut() + Send) -> usize {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    // A new worker allocates when it first looks for work, whatever the work is.
    pool.broadcast(|_| (rayon::yield_now(), WATCHED.set(true)));
    let count = || allocations(|| (0..70).for_each(|_| work()));
    let count = pool.install(|| newtonbox::cancel::when(|| false, count));
    pool.broadcast(|_| WATCHED.set(false));
    count
}

/// A channel with an open side, and a box with a background.
fn boundaries<const DIM: usize>() -> [[Boundary; DIM]; 2] {
    let channel = ["periodic", "dirichlet:free", "dirichlet:neumann"];
    [channel, ["neumann", "periodic", "periodic"]]
        .map(|names| from_fn(|a| names[a].parse().unwrap()))
}

/// A dense grid and a staircase of cells that needs balancing, in free space and in boxes.
fn trees<const DIM: usize>() -> [Tree<DIM>; 6] {
    let step = |level: u8| Cell { level, index: [if level == 0 { -1 } else { 1 }; DIM] };
    let steps = Tree::from_leaves([0.0; DIM], 1.0, &Vec::from_iter((0..6).map(step))).unwrap();
    let (dense, [channel, closed]) =
        (Tree::dense([0.0; DIM], 0.125, [13; DIM]).unwrap(), boundaries());
    let brick = from_fn(|axis| 1.0 + axis as f64);
    [
        dense.with_boundaries(closed, [0.0; DIM], [1.625; DIM]).unwrap(),
        dense.with_boundaries(channel, [0.0; DIM], [2.0; DIM]).unwrap(),
        steps.with_boundaries(closed, [-1.0; DIM], brick).unwrap(),
        steps.with_boundaries(channel, [-1.0; DIM], brick).unwrap(),
        dense,
        steps,
    ]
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
            potential.fill(f64::NAN);
            workspace.fill(f64::NAN);
            let apply = || plan.apply_parallel(&source, &mut potential, &mut workspace).unwrap();
            assert_eq!(allocations_in_a_pool(apply), 0);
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

/// Each call has several sources.
fn check_many<const DIM: usize>(quantity: Quantity) {
    let is_density = quantity == Quantity::Density;
    let builder = Operators::builder(Degree::of::<1>()).tolerance(1e-3).quantity(quantity);
    let operators = builder.gradient(is_density).hessian(is_density).build().unwrap();
    let is_allowed = |tree: &Tree<DIM>| {
        quantity != Quantity::Vorticity || tree.boundaries() == [Boundary::FREE; DIM]
    };
    for tree in trees::<DIM>().into_iter().filter(is_allowed).skip(DIM - 2).step_by(DIM - 1) {
        let (plan, count) = (Plan::new(&operators, &tree).unwrap(), 1 + usize::from(is_density));
        let source = Vec::from_iter((0..count * plan.source_len()).map(|i| (i as f64).sin()));
        let [mut result, mut workspace] =
            [count * plan.potential_len(), plan.workspace_len(3)].map(|len| vec![f64::NAN; len]);
        let serial =
            || _ = plan.apply_many(&[&source], &mut [&mut result], &mut workspace).unwrap();
        assert_eq!(allocations(serial), 0);
        #[cfg(feature = "rayon")]
        if DIM == 2 {
            let apply = || {
                _ = plan
                    .apply_many_parallel(&[&source], &mut [&mut result], &mut workspace)
                    .unwrap()
            };
            assert_eq!(allocations_in_a_pool(apply), 0);
        }
    }
}

fn check_array<const DIM: usize>(
    axes: [[f64; DIM]; DIM],
    boundaries: [Boundary; DIM],
    data: Data,
    engine: Engine,
) {
    let lattice = Lattice::new([0.0; DIM], axes, from_fn(|d| 25 - 8 * d)).unwrap();
    let values: Vec<f64> = (0..lattice.len()).map(|i| (i as f64).sin()).collect();
    let options = LatticePlan::builder(&lattice, data, Degree::of::<0>()).tolerance(1e-3);
    let options = options.boundaries(boundaries).engine(engine).support(&values).unwrap();
    let plan = options.clone().gradient(true).build().unwrap();
    let lens = [values.len(), plan.gradient_len(), plan.workspace_len(3) + 1];
    let [mut u, mut gradient, mut workspace] = lens.map(|len| vec![f64::NAN; len]);
    let serial = || _ = plan.apply(&values, &mut u, &mut gradient, &mut workspace[1..]).unwrap();
    assert_eq!(allocations(serial), 0);
    let clean = plan.solve(&values).unwrap();
    assert_eq!((&u, Some(&gradient)), (&clean.potential, clean.gradient.as_ref()));

    let magnet = options.quantity(newtonbox::Quantity::Magnetisation).build().unwrap();
    let [mut field, mut room] =
        [magnet.field_len(), magnet.workspace_len(1)].map(|len| vec![f64::NAN; len]);
    let (sources, mut reports) = ([&values[..]; DIM], [Default::default()]);
    let many = || magnet.apply_many(&sources, &mut [&mut field], &mut reports, &mut room).unwrap();
    assert_eq!(allocations(many), 0);

    #[cfg(feature = "rayon")]
    {
        [&mut u, &mut gradient, &mut workspace].into_iter().for_each(|array| array.fill(f64::NAN));
        let apply =
            || _ = plan.apply_parallel(&values, &mut u, &mut gradient, &mut workspace).unwrap();
        assert_eq!(allocations_in_a_pool(apply), 0);
        assert_eq!((u, Some(gradient)), (clean.potential, clean.gradient));
    }
}

fn check_particles() {
    let ([_, closed], builder) = (boundaries(), ParticlePlan::builder());
    let (tree, array) = (&trees()[0], Lattice::aligned([0.0; 2], [0.125; 2], [13; 2]).unwrap());
    let positions = Vec::from_iter((0..600).map(|i| [f64::from(i % 13) / 8.0, f64::from(i).sin()]));
    for (plan, len) in [
        (builder.on_tree(tree, 3, Shape::spline(4, 0.3).unwrap()).unwrap(), 21 * tree.len()),
        (builder.on_array(&array, Data::Samples, closed, 3).unwrap(), array.len()),
    ] {
        let u = &vec![1.0; len];
        let (source, values) = (&mut vec![f64::NAN; plan.source_len()], &mut [f64::NAN; 600]);
        assert_eq!(allocations(|| plan.spread(&positions, &[1.0; 600], source).unwrap()), 0);
        assert_eq!(allocations(|| plan.read(&positions, &[u], values).unwrap()), 0);
        #[cfg(feature = "rayon")]
        {
            let both = || {
                plan.spread_parallel(&positions, &[1.0; 600], source).unwrap();
                plan.read_parallel(&positions, &[u], values).unwrap();
            };
            assert_eq!(allocations_in_a_pool(both), 0);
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
    for quantity in [Quantity::Density, Quantity::Vorticity, Quantity::Magnetisation] {
        check_many::<2>(quantity);
        check_many::<3>(quantity);
    }
    check_particles();
    let (upright, sheared) = ([[1.0, 0.0], [0.0, 2.0]], [[1.0, 0.3], [0.0, 2.0]]);
    let turned = [[0.0, 0.0, 1.0], [0.0, 2.0, 0.0], [0.7, 0.0, 0.0]];
    check_array(upright, [Boundary::FREE; 2], Data::Averages, Engine::Fmm);
    check_array(sheared, [Boundary::FREE; 2], Data::Averages, Engine::Fft);
    check_array(sheared, [Boundary::Periodic; 2], Data::Samples, Engine::Fft);
    check_array(turned, [Boundary::FREE; 3], Data::Samples, Engine::Fft);
    for (flat, solid) in boundaries().into_iter().zip(boundaries()) {
        check_array(upright, flat, Data::Averages, Engine::Fmm);
        check_array(upright, flat, Data::Averages, Engine::Fft);
        check_array(turned, solid, Data::Samples, Engine::Fft);
    }
}
