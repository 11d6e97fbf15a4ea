//! The tails of a Gaussian must not reach any arithmetic, on any path, and tiny data stays right.

use newtonbox::lattice::{Data, Engine};
use newtonbox::points::PointPlan;
use newtonbox::{Degree, Operators, Plan, Tree};

use crate::reference::{Grid, relative_error};

/// Whether an operation in `work` had a subnormal operand. Every x86 processor notes that, whether
/// or not it slows it down.
#[cfg(target_arch = "x86_64")]
fn meets_subnormals(work: impl FnOnce()) -> bool {
    const DENORMAL: u32 = 2;
    let mut status = 0u32;
    // SAFETY: this clears and reads a sticky flag, and leaves the floating-point mode as it is.
    unsafe {
        std::arch::asm!("stmxcsr [{0}]", "and dword ptr [{0}], -3", "ldmxcsr [{0}]", in(reg) &raw mut status);
        work();
        std::arch::asm!("stmxcsr [{0}]", in(reg) &raw mut status);
    }
    status & DENORMAL != 0
}

type Solver = Box<dyn Fn(&[f64]) -> Vec<f64>>;

const GRID: Grid<3> =
    Grid { axes: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]], shape: [20; 3] };
const POINTS: [[f64; 3]; 3] = [[3.3, 4.0, 5.5], [17.0, 18.5, 16.2], [-40.0, 2.0, 9.0]];

/// From 1 down through the subnormal numbers to 0.
fn gaussian() -> Vec<f64> {
    let square = |index: &[usize; 3]| index.iter().map(|&i| (i as f64 - 4.3).powi(2)).sum::<f64>();
    let values: Vec<_> = GRID.indices().iter().map(|index| (-2.0 * square(index)).exp()).collect();
    assert!(values.iter().any(|value| value.is_subnormal()));
    values
}

fn solvers() -> Vec<(&'static str, Solver)> {
    let on_grid = |data, engine| -> Solver {
        let plan = GRID.options(data, 1e-4).gradient(true).engine(engine).build().unwrap();
        Box::new(move |f| {
            plan.solve(f).map(|u| [u.potential, u.gradient.unwrap()].concat()).unwrap()
        })
    };
    let at_points = |data| -> Solver {
        let plan = GRID.options(data, 1e-4).build().unwrap();
        Box::new(move |f| plan.potential_at(f, &POINTS).unwrap().gradient)
    };
    let tree = Tree::dense([0.0; 3], 1.0, GRID.shape).unwrap();
    let operators = Operators::builder(Degree::of::<0>()).tolerance(1e-4).build().unwrap();
    let plan = Plan::for_source(&operators, &tree, &gaussian()).unwrap();
    let points = PointPlan::new(&tree, Degree::of::<0>(), 1e-4).unwrap();
    let from_tree = move |f: &[f64]| {
        let (mut workspace, mut values) = (vec![0.0; points.workspace_len()], vec![0.0; 3]);
        points.prepare(f, &mut workspace).unwrap().potential(&POINTS, &mut values).unwrap();
        values
    };
    vec![
        ("averages", on_grid(Data::Averages, Engine::Fft)),
        ("samples", on_grid(Data::Samples, Engine::Fft)),
        ("multipole engine", on_grid(Data::Averages, Engine::Fmm)),
        ("averages at points", at_points(Data::Averages)),
        ("samples at points", at_points(Data::Samples)),
        ("tree", Box::new(move |f| plan.solve(f).unwrap())),
        ("tree at points", Box::new(from_tree)),
    ]
}

#[cfg(target_arch = "x86_64")]
#[test]
fn no_subnormal_number_reaches_a_kernel() {
    use std::hint::black_box;
    assert!(meets_subnormals(|| _ = black_box(black_box(1e-310) * black_box(3.0))));
    for (name, solve) in solvers() {
        for size in [1.0, 1e-150] {
            let values: Vec<_> = gaussian().iter().map(|value| size * value).collect();
            assert!(
                !meets_subnormals(|| _ = black_box(solve(black_box(&values)))),
                "{name} at {size:e}"
            );
        }
    }
}

#[test]
fn projection_drops_subnormal_samples_unless_all_are_tiny() {
    let tree = Tree::dense([0.0; 2], 1.0, [40, 3]).unwrap();
    let step = |first: f64| move |[x, _]: [f64; 2]| if x < 1.0 { first } else { 1e-310 };
    let project = |first| tree.project(2, step(std::hint::black_box(first))).unwrap();
    #[cfg(target_arch = "x86_64")]
    assert!(!meets_subnormals(|| _ = std::hint::black_box(project(1.0))));
    assert!(project(1.0)[3 * 6..].iter().all(|&coefficient| coefficient == 0.0));
    assert!(project(1e-310).iter().step_by(6).all(|mean| (mean / 1e-310 - 1.0).abs() < 1e-12));
}

#[test]
fn tails_change_nothing_and_tiny_data_stays_right() {
    let values = gaussian();
    let above =
        |least: f64| Vec::from_iter(values.iter().map(|&f| if f < least { 0.0 } else { f }));
    for (name, solve) in solvers() {
        assert!(relative_error(&solve(&values), &solve(&above(1e-100))) < 1e-15, "{name}");
        let expected = solve(&above(1e-8));
        // At 1e-309 all numbers are subnormal, and the largest have 14 digits.
        for (size, allowed) in [(1e100, 1e-14), (1e-200, 1e-14), (1e-300, 1e-14), (1e-309, 1e-10)] {
            let found = solve(&Vec::from_iter(above(1e-8).iter().map(|value| size * value)));
            let error = relative_error(&Vec::from_iter(found.iter().map(|u| u / size)), &expected);
            assert!(error < allowed, "{name} at {size:e}: {error:e}");
        }
    }
}
