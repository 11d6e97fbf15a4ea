//! Each pass, planning and the whole solve, across degrees, tolerances and sizes.
//!
//! The passes and `fma_peak` count floating-point operations as their elements, so their
//! throughputs compare directly. The others count cells.

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use newtonbox::profile::{self, Pass};
use newtonbox::{
    Degree, Operators, OperatorsBuilder, Output, Plan, Quantity, Refinement, Simd, Tree,
};
use std::cell::LazyCell;
use std::hint::black_box;
use std::time::Duration;

/// Degree, tolerance, and cells per axis or 0 for an adaptive tree.
const CASES: [(usize, f64, usize); 10] = [
    (0, 1e-6, 64),
    (0, 1e-6, 128),
    (3, 1e-3, 32),
    (3, 1e-6, 16),
    (3, 1e-6, 32),
    (3, 1e-6, 64),
    (3, 1e-9, 32),
    (7, 1e-6, 16),
    (7, 1e-9, 16),
    (7, 1e-6, 0),
];

/// A plan with its arrays, solved once.
struct Problem {
    plan: Plan<3>,
    source: Vec<f64>,
    potential: Vec<f64>,
    workspace: Vec<f64>,
}

fn options(degree: usize, tolerance: f64) -> OperatorsBuilder<3> {
    let output = if degree == 0 { Output::Means } else { Output::Polynomials };
    Operators::builder(Degree::new(degree).unwrap()).tolerance(tolerance).output(output)
}

/// A cube of cells, or for the side 0 those that resolve a thin shell at this degree.
fn tree(side: usize, degree: usize, tolerance: f64) -> Tree<3> {
    if side > 0 {
        return Tree::dense([0.0; 3], 1.0, [side; 3]).unwrap();
    }
    let shell = |[x, y, z]: [f64; 3]| (-2e3 * (x.hypot(y).hypot(z) - 0.6).powi(2)).exp();
    let options = Refinement::new([-1.0; 3], 2.0, Degree::new(degree).unwrap());
    options.tolerance(tolerance).build(shell).unwrap().tree
}

impl Problem {
    fn new(options: OperatorsBuilder<3>, tree: &Tree<3>) -> Self {
        let plan = Plan::new(&options.build().unwrap(), tree).unwrap();
        let mut rng = fastrand::Rng::with_seed(1);
        let source: Vec<f64> = (0..plan.source_len()).map(|_| rng.f64() - 0.5).collect();
        let mut potential = vec![0.0; plan.potential_len()];
        let mut workspace = vec![0.0; plan.workspace_len(rayon::current_num_threads())];
        plan.apply_many(&[&source], &mut [&mut potential], &mut workspace).unwrap();
        Self { plan, source, potential, workspace }
    }

    fn bench_pass(&mut self, criterion: &mut Criterion, group: &str, name: &str, pass: Pass) {
        let Self { plan, source, potential, workspace } = self;
        let mut group = criterion.benchmark_group(group);
        group.throughput(Throughput::Elements(2 * profile::multiply_adds(plan, pass) as u64));
        group.bench_function(name, |bencher| {
            // A pass that adds to its last result, run again and again, must not drift to infinity.
            plan.apply(source, potential, workspace).unwrap();
            bencher.iter(|| profile::apply_pass(plan, pass, source, potential, workspace).unwrap());
        });
    }
}

fn passes_and_solves(criterion: &mut Criterion) {
    for (degree, tolerance, side) in CASES {
        let size = if side > 0 { format!("{side}^3") } else { "adaptive".to_owned() };
        let name = format!("degree {degree}, {tolerance:e}, {size}");
        let mut problem = Problem::new(options(degree, tolerance), &tree(side, degree, tolerance));
        problem.bench_pass(criterion, "near_field", &name, Pass::Near);
        problem.bench_pass(criterion, "far_field_up", &name, Pass::Upward);
        problem.bench_pass(criterion, "far_field_down", &name, Pass::Downward);

        let Problem { plan, source, potential, workspace } = &mut problem;
        let cells: Vec<_> = plan.tree().cells().collect();
        let mut group = criterion.benchmark_group("whole");
        group.throughput(Throughput::Elements(cells.len() as u64));
        group.bench_function(BenchmarkId::new("tree_and_plan", &name), |bencher| {
            let tree = || Tree::from_leaves([0.0; 3], 1.0, &cells).unwrap();
            bencher.iter(|| Plan::new(plan.operators(), &tree()).unwrap());
        });
        group.bench_function(BenchmarkId::new("solve", &name), |bencher| {
            bencher.iter(|| plan.apply(source, potential, workspace).unwrap());
        });
        group.bench_function(BenchmarkId::new("solve_on_all_threads", &name), |bencher| {
            bencher.iter(|| plan.apply_parallel(source, potential, workspace).unwrap());
        });
    }
}

/// Derivatives and vector fields, beside the plain solve on the same tree.
fn fields(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("fields");
    for (size, side) in [("32^3", 32), ("64^3", 64), ("adaptive", 0)] {
        // Nothing is built for the cases that a filter leaves out.
        let tree = LazyCell::new(|| tree(side, 3, 1e-5));
        for degree in [0, 3].into_iter().filter(|&degree| (degree, side) != (0, 32)) {
            let plain = options(degree, 1e-6);
            for (name, options) in [
                ("u", plain),
                ("u and gradient", plain.gradient(true)),
                ("velocity", plain.quantity(Quantity::Vorticity)),
                ("hessian", plain.potential(false).hessian(true)),
                ("magnetic field", plain.quantity(Quantity::Magnetisation)),
            ] {
                let mut problem = None;
                group.bench_function(format!("degree {degree}, {size}, {name}"), |bencher| {
                    let Problem { plan, source, potential, workspace } =
                        problem.get_or_insert_with(|| Problem::new(options, &tree));
                    bencher
                        .iter(|| plan.apply_many(&[source], &mut [potential], workspace).unwrap());
                });
            }
        }
    }
}

fn first_plans(criterion: &mut Criterion) {
    let tree = Tree::dense([0.0; 3], 1.0, [16; 3]).unwrap();
    for (degree, tolerance) in [(3, 1e-3), (3, 1e-6), (7, 1e-6), (7, 1e-9)] {
        criterion.bench_function(&format!("operators/degree {degree}, {tolerance:e}"), |bencher| {
            bencher
                .iter(|| Plan::new(&options(degree, tolerance).build().unwrap(), &tree).unwrap());
        });
    }
}

/// Independent chains of multiply-adds that never leave the registers.
struct Chains;

impl Chains {
    const COUNT: usize = 12;
    const STEPS: usize = 100_000;
}

impl pulp::WithSimd for Chains {
    /// The floating-point operations done.
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) -> usize {
        let [factor, term] = black_box([simd.splat_f64s(0.5), simd.splat_f64s(1.0)]);
        let mut chains = black_box([term; Self::COUNT]);
        for _ in 0..Self::STEPS {
            for chain in &mut chains {
                *chain = simd.mul_add_e_f64s(*chain, factor, term);
            }
        }
        black_box(chains);
        2 * Self::COUNT * Self::STEPS * S::F64_LANES
    }
}

fn instruction_sets(criterion: &mut Criterion) {
    let (mut peak, arch) = (criterion.benchmark_group("instruction_set"), pulp::Arch::new());
    peak.throughput(Throughput::Elements(arch.dispatch(Chains) as u64));
    peak.bench_function("fma_peak", |bencher| bencher.iter(|| arch.dispatch(Chains)));
    peak.finish();
    for simd in Simd::available() {
        let name = format!("near field at degree 7, {simd:?}");
        Problem::new(options(7, 1e-6).simd(simd), &tree(16, 7, 1e-6)).bench_pass(
            criterion,
            "instruction_set",
            &name,
            Pass::Near,
        );
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1));
    targets = instruction_sets, passes_and_solves, fields, first_plans
}
criterion_main!(benches);
