//! ∇u and the Hessian of the sources that are hardest for the far field. These trees are too large
//! for a direct sum, so the reference is the solver with more digits.

use crate::support::*;
use fastrand::Rng;
use newtonbox::{
    Boundary, Cell, Degree, Error, Operators, OperatorsBuilder, Output, Plan, Refinement, Tree,
    modes,
};
use std::f64::consts::PI;

/// For ∇u (1) or the Hessian (2) alone, which then gets no digits from the others.
fn options<const DIM: usize>(degree: usize, order: usize) -> OperatorsBuilder<DIM> {
    let builder = Operators::builder(Degree::new(degree).unwrap()).potential(false);
    builder.gradient(order == 1).hessian(order == 2)
}

/// `NEWTONBOX_ROUNDS` asks for that many from 1e-3 to 1e-8, since the error goes in steps.
fn tolerances(tightest: f64) -> Vec<f64> {
    let Ok(rounds) = std::env::var("NEWTONBOX_ROUNDS") else { return vec![1e-3, tightest] };
    let count: f64 = rounds.parse().unwrap();
    (0..count as u32).map(|i| 1e-3 * 1e-5f64.powf(f64::from(i) / count)).collect()
}

fn check<const DIM: usize>(tree: &Tree<DIM>, degree: usize, output: Output, sources: &[Vec<f64>]) {
    for order in [1, 2] {
        let tolerances = tolerances(if order == 2 && DIM == 3 { 1e-4 } else { 1e-6 });
        let plan =
            |t| Plan::new(&kept(options(degree, order).output(output).tolerance(t)), tree).unwrap();
        let reference = plan(tolerances[tolerances.len() - 1] / 15.0);
        let exact = Vec::from_iter(sources.iter().map(|f| reference.solve(f).unwrap()));
        for &tolerance in &tolerances {
            let plan = plan(tolerance);
            let share = |(f, exact): (&Vec<f64>, &Vec<f64>)| {
                relative_error(tree, &plan.solve(f).unwrap(), exact) / tolerance
            };
            let shares = Vec::from_iter(sources.iter().zip(&exact).map(share));
            println!(
                "{DIM}D, order {order}, degree {degree}, {} cells, {tolerance:.1e}: {shares:.3?}",
                tree.len()
            );
            assert!(shares.iter().all(|&share| share < 1.0), "{shares:?}");
        }
    }
}

/// Noise, single modes, checkerboards, stripes and wave packets.
fn patterns<const DIM: usize>(tree: &Tree<DIM>, degree: usize, side: usize) -> Vec<Vec<f64>> {
    let count = modes::count::<DIM>(degree);
    let pattern = |mode: usize, value: &dyn Fn([f64; DIM]) -> f64| -> Vec<f64> {
        let values = tree.cells().map(|cell| value(cell.index.map(|i| i as f64 + 0.5)));
        values.flat_map(|value| (0..count).map(move |own| value * f64::from(own == mode))).collect()
    };
    let waves = |k: f64, i: &[f64]| i.iter().map(|i| (k * i).sin()).product::<f64>();
    let window = |i: [f64; DIM]| waves(PI / side as f64, &i).powi(6);
    let mut all = vec![random(&mut Rng::with_seed(1), count * tree.len()), pattern(0, &|_| 1.0)];
    for axes in 1..=DIM {
        all.extend([PI, 0.5 * PI].map(|k| pattern(0, &|i| waves(k, &i[..axes]))));
    }
    all.push(pattern(0, &|i| window(i) * (3.0 * i[0] + 0.3).cos()));
    for mode in [1, count / 2, count.max(2) - 2, count - 1].into_iter().filter(|_| degree > 0) {
        all.extend([pattern(mode, &|_| 1.0), pattern(mode, &|i| waves(PI, &i))]);
    }
    all
}

fn on_grid<const DIM: usize>(degree: usize, side: usize, output: Output) {
    let tree = Tree::dense([0.0; DIM], 0.3, [side; DIM]).unwrap();
    check(&tree, degree, output, &patterns(&tree, degree, side));
}

fn at_depth<const DIM: usize>(degree: usize, depth: u8, output: Output) {
    let (tree, count) = (graded([0.5; DIM], 0.0, depth), modes::count::<DIM>(degree));
    let pole = |odd_axes: usize, sharpness: usize| {
        let charge = move |cell: Cell<DIM>| {
            let offsets = cell.index.map(|i| (2 * i + 1 - (1 << depth)) as f64);
            let touches = cell.level == depth && offsets.iter().all(|x| x.abs() == 1.0);
            let mean = f64::from(touches) * offsets[..odd_axes].iter().product::<f64>();
            // The polynomial of this degree that is most concentrated in the corner.
            let factor = move |k: usize, x: f64| (-x).powi(k as i32) * ((2 * k + 1) as f64).sqrt();
            let own = move |mode: [usize; DIM]| {
                (0..DIM).map(|a| factor(mode[a], offsets[a])).product::<f64>()
            };
            let modes = modes::up_to(sharpness).map(move |mode| mean * own(mode));
            modes.chain(std::iter::repeat(0.0)).take(count)
        };
        Vec::from_iter(tree.cells().flat_map(charge))
    };
    check(
        &tree,
        degree,
        output,
        &Vec::from_iter((0..=DIM).flat_map(|odd| [0, degree].map(|s| pole(odd, s)))),
    );
}

#[test]
fn oscillating_sources_meet_the_tolerance() {
    on_grid::<3>(0, 32, Output::Means);
    on_grid::<3>(0, 12, Output::Polynomials);
    on_grid::<3>(3, 8, Output::Polynomials);
    on_grid::<2>(0, 256, Output::Means);
    on_grid::<2>(3, 64, Output::Polynomials);
}

#[test]
#[cfg(feature = "degree-11")]
fn high_degrees_meet_the_tolerance() {
    for degree in [7, 11] {
        on_grid::<2>(degree, 16, Output::Polynomials);
        at_depth::<2>(degree, 3, Output::Polynomials);
    }
    on_grid::<3>(7, 6, Output::Polynomials);
}

/// An expansion converges most slowly for a charge in its cube's corner.
#[test]
fn poles_in_a_corner_meet_the_tolerance() {
    for (degree, depth, output) in
        [(0, 5, Output::Means), (3, 4, Output::Polynomials), (1, 16, Output::Polynomials)]
    {
        at_depth::<2>(degree, depth, output);
        at_depth::<3>(degree, depth, output);
    }
}

/// A large cell's far field varies most where small ones begin.
#[test]
fn sources_on_random_trees_meet_the_tolerance() {
    fn on_tree<const DIM: usize>(degree: usize, splits: usize) {
        let mut rng = Rng::with_seed(degree as u64);
        let tree = random_tree::<DIM>(&mut rng, splits, 7, 1e3);
        check(&tree, degree, Output::Polynomials, &densities(&mut rng, &tree, degree));
    }
    on_tree::<3>(3, 60);
    for degree in [0, 3, 7, 11].into_iter().filter(|&degree| Degree::new(degree).is_ok()) {
        on_tree::<2>(degree, 200);
    }
}

/// The worst case for a fitted plan: ‖f‖ is all in a rough part, and ‖∇u‖ all in a smooth one.
fn check_fitted<const DIM: usize>(degree: usize, side: usize) {
    let tree = Tree::dense([0.0; DIM], 1.0 / side as f64, [side; DIM]).unwrap();
    let (smooth, parts) = (tree.project(degree, |_| 1.0).unwrap(), patterns(&tree, degree, side));
    let mixed = |part: &[f64], share: f64| {
        Vec::from_iter(part.iter().zip(&smooth).map(|(a, b)| a + share * b))
    };
    for tolerance in tolerances(1e-6) {
        let [operators, tight] =
            [1.0, 1.0 / 15.0].map(|by| kept(options(degree, 1).tolerance(by * tolerance)));
        let (exact, fitted) = (
            Plan::new(&tight, &tree).unwrap(),
            Plan::for_source(&operators, &tree, &mixed(&parts[0], 1.0)).unwrap(),
        );
        // No level has fewer than four digits.
        assert!(
            tolerance > 1e-5
                || fitted.workspace_len(1) < Plan::new(&operators, &tree).unwrap().workspace_len(1)
        );
        assert_eq!(fitted.solve(&parts[2 * DIM]), Err(Error::TooRough));
        let share = |part: &Vec<f64>| {
            // As rough as the plan will take.
            let sources = (0..30).map(|step| mixed(part, 0.1 * 1.2f64.powi(step)));
            let (f, found) = sources
                .into_iter()
                .find_map(|f| fitted.solve(&f).ok().map(|found| (f, found)))
                .unwrap();
            relative_error(&tree, &found, &exact.solve(&f).unwrap()) / tolerance
        };
        let shares = Vec::from_iter(parts.iter().map(share));
        println!(
            "{DIM}D, order fitted, degree {degree}, {} cells, {tolerance:.1e}: {shares:.3?}",
            tree.len()
        );
        assert!(shares.iter().all(|&share| share < 1.0), "{shares:?}");
    }
}

#[test]
fn fitted_gradients_meet_the_tolerance_or_refuse() {
    check_fitted::<2>(0, 128);
    check_fitted::<2>(3, 64);
    check_fitted::<3>(1, 16);
}

#[test]
fn the_trace_of_the_hessian_is_minus_the_source() {
    let mut rng = Rng::with_seed(2);
    let tree = random_tree::<3>(&mut rng, 30, 5, 1e-4);
    let plan = Plan::new(&kept(options(3, 2).potential(true).tolerance(1e-3)), &tree).unwrap();
    let source = random(&mut rng, plan.source_len());
    let result = plan.solve(&source).unwrap();
    let diagonal =
        [[2, 0, 0], [0, 2, 0], [0, 0, 2]].map(|twice| plan.field(&result, twice).unwrap());
    let trace = |i: usize| {
        diagonal.iter().map(|h| -h.coefficients()[i / 20 * h.stride() + i % 20]).sum::<f64>()
    };
    // The far field is harmonic, however few its digits.
    assert!(relative_error(&tree, &Vec::from_iter((0..source.len()).map(trace)), &source) < 1e-13);
}

/// Of a uniform source and its background, only the field of the hole is left.
#[test]
fn a_hole_in_a_periodic_box_keeps_its_digits() {
    for hole in [1, 16] {
        let cells = Tree::dense([0.0; 2], 1.0, [128; 2]).unwrap();
        let cells = Vec::from_iter(
            cells.cells().map(|c| c.index).filter(|i| i.map(|i| i / hole) != [3, 5]),
        );
        let tree = Tree::uniform([0.0; 2], 1.0, &cells).unwrap();
        let tree = tree.with_boundaries([Boundary::Periodic; 2], [0.0; 2], [128.0; 2]).unwrap();
        check(&tree, 0, Output::Polynomials, &[vec![1.0; tree.len()]]);
    }
}

#[test]
fn a_refined_plan_gives_the_derivatives_that_its_operators_do() {
    let (peak, operators) =
        (Peak { centre: [0.4, 0.55], width: 0.05 }, kept(options(3, 1).tolerance(1e-7)));
    let refinement = Refinement::new([0.0; 2], 1.0, operators.degree()).operators(&operators);
    let refined = refinement.build(|x| peak.source(x)).unwrap();
    let result = refined.plan.solve(&refined.source).unwrap();
    let slope = refined.plan.field(&result, [0, 1]).unwrap();
    let error = slope.distance(|x: [f64; 2]| -800.0 * (x[1] - 0.55) * peak.potential(x)).unwrap();
    // The tree is refined for u alone.
    assert!(error < 1e-4 * slope.norm(), "{error:e}");
}
