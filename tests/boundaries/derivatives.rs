//! ∇u and the Hessian on trees and at points, against the reference table and direct sums.

use crate::reference::{Reference, gauss};
use crate::support::{
    ALL_TOLERANCES, by_order, densities, error_on, indices, kept, options, parse, points_in,
    random_tree, relative_error, rounds, spans, tightest_at_points,
};
use fastrand::Rng;
use newtonbox::points::PointPlan;
use newtonbox::{Boundary, Degree, Operators, Output, Plan, Tree, modes};
use std::array::from_fn;
use std::f64::consts::FRAC_PI_2;

/// The numbers of a component of u, of ∇u and of the Hessian in a cell's result.
fn lens<const DIM: usize>(operators: &Operators<DIM>) -> [usize; 3] {
    operators.result_degrees().map(|degree| degree.map_or(0, modes::count::<DIM>))
}

/// u, ∇u and the Hessian, which has a limit at each point.
fn at_points<const DIM: usize>(
    plan: &PointPlan<DIM>,
    f: &[f64],
    points: &[[f64; DIM]],
) -> [Vec<f64>; 3] {
    let mut results = [1, DIM, DIM * (DIM + 1) / 2].map(|len| vec![f64::NAN; len * points.len()]);
    let ([u, gradients, hessians], workspace) =
        (&mut results, &mut vec![f64::NAN; plan.workspace_len()]);
    let evaluator = plan.prepare(f, workspace).unwrap();
    assert_eq!(evaluator.derivatives(points, u, gradients.as_chunks_mut().0, hessians), Ok(0));
    results
}

fn sweep<const DIM: usize>(
    reference: &mut Reference,
    cases: &[(&str, [usize; DIM])],
    tolerances: &[f64],
) {
    let ((rounds, tolerances), degree) = (rounds(tolerances), reference.degree);
    let (all, mut worst) = ([2, 1, 0].map(|more| modes::count::<DIM>(degree + more)), Vec::new());
    for (round, (number, &(text, roots))) in
        (0..rounds).flat_map(|r| cases.iter().enumerate().map(move |c| (r, c)))
    {
        let (mut rng, boundaries) =
            (Rng::with_seed(100 * round + number as u64), parse::<DIM>(text));
        let tree = random_tree(&mut rng, (boundaries, roots), (number as u64 + round) % 2 == 1);
        let (sources, points) = (densities(&mut rng, &tree, degree), points_in(&mut rng, &tree));
        let (axes, cells) = (from_fn(|a| (boundaries[a], roots[a] as f64)), spans(&tree));
        let targets = Vec::from_iter(points.iter().map(|point| point.map(|x| [x; 2])));
        let [in_cells, at] =
            [&cells, &targets].map(|targets| reference.solve(axes, targets, (&cells, &sources)));
        for &tolerance in &tolerances {
            let options = options(degree, tolerance).gradient(true);
            let [gradient, hessian] = [options, options.hessian(true)].map(kept);
            let plans = [&gradient, &hessian].map(|operators| Plan::new(operators, &tree).unwrap());
            let at_most = tolerance.max(tightest_at_points(roots));
            let pointwise = PointPlan::new(&tree, Degree::new(degree).unwrap(), at_most).unwrap();
            let mut shares = [Vec::new(), Vec::new()];
            for (kind, f) in sources.iter().enumerate() {
                let exact = by_order::<DIM>(&in_cells[kind], all);
                let fitted = (kind == 1).then(|| Plan::for_source(&gradient, &tree, f).unwrap());
                for plan in plans.iter().chain(&fitted) {
                    let found = by_order::<DIM>(&plan.solve(f).unwrap(), lens(plan.operators()));
                    let pairs = found.iter().zip(&exact).filter(|(found, _)| !found.is_empty());
                    shares[0].extend(
                        pairs
                            .map(|(found, exact)| error_on(&tree, found, exact) / tolerance)
                            .enumerate(),
                    );
                }
                let (found, exact) =
                    (at_points(&pointwise, f, &points), by_order::<DIM>(&at[kind], [1; 3]));
                shares[1]
                    .extend((0..3).map(|i| (i, relative_error(&found[i], &exact[i]) / at_most)));
            }
            let of = |route: usize, order| {
                shares[route]
                    .iter()
                    .filter(|s| s.0 == order)
                    .map(|s| s.1.abs())
                    .max_by(f64::total_cmp)
                    .unwrap()
            };
            let shares = [0, 1].map(|route| [0, 1, 2].map(|order| of(route, order)));
            println!("degree {degree}, {text} {roots:?} {tolerance:e}: {shares:.3?}");
            worst.extend(shares.concat());
        }
    }
    assert!(worst.iter().all(|&share| share < 1.0));
}

#[test]
fn derivatives_meet_the_tolerance_in_3d() {
    let reference = &mut Reference::with_hessians(1);
    sweep(reference, &[("free", [3, 2, 1])], &[1e-3, 1e-6, 1e-12]);
    let cases = [
        ("neumann,periodic,neumann", [2, 1, 3]),
        ("free:dirichlet,periodic,neumann:dirichlet", [2, 1, 1]),
    ];
    sweep(reference, &cases, &[1e-3, 1e-6]);
    sweep(&mut Reference::with_hessians(3), &[("free", [2, 1, 1])], &[1e-3, 1e-6]);
}

#[test]
fn derivatives_meet_the_tolerance_in_2d() {
    let cases = [
        ("free", [7, 5]),
        ("periodic", [5, 3]),
        ("dirichlet,neumann", [3, 4]),
        ("free:neumann,periodic", [9, 1]),
    ];
    sweep(&mut Reference::with_hessians(2), &cases, &ALL_TOLERANCES);
}

#[test]
#[cfg(feature = "degree-11")]
fn derivatives_of_a_high_degree_meet_the_tolerance() {
    sweep(&mut Reference::with_hessians(7), &[("free", [4, 1])], &[1e-3, 1e-8, 1e-12]);
}

/// Checkerboards of single modes have the largest errors, and at 1e-12 the far field has the fewest digits
/// to spare. The sum is only for some cells: a block within the grid.
fn check_checkerboards<const DIM: usize>(degree: usize, side: usize) {
    let (tree, count) =
        (Tree::dense([0.0; DIM], 1.0, [side; DIM]).unwrap(), modes::count::<DIM>(degree));
    let board = |(mode, axes): (usize, usize)| {
        let signs =
            tree.cells().map(|cell| (1 - 2 * (cell.index[..axes].iter().sum::<i64>() % 2)) as f64);
        Vec::from_iter(
            signs.flat_map(|sign| (0..count).map(move |own| sign * f64::from(own == mode))),
        )
    };
    let sources = Vec::from_iter(
        (0..count.min(DIM + 2)).flat_map(|mode| (0..=DIM).map(move |axes| (mode, axes))).map(board),
    );
    let numbers = Vec::from_iter(
        indices([1 + usize::from(degree < 4); DIM])
            .map(|i| i.iter().fold(0, |flat, i| flat * side + side / 4 * 2 + i)),
    );
    let (cells, axes) = (spans(&tree), [(Boundary::FREE, 1.0); DIM]);
    let targets = Vec::from_iter(numbers.iter().map(|&number| cells[number]));
    let exact = Reference::with_hessians(degree).solve(axes, &targets, (&cells, &sources));
    let operators = kept(options(degree, 1e-12).gradient(true).hessian(true));
    let (plan, mut worst) = (Plan::new(&operators, &tree).unwrap(), [0f64; 3]);
    for (f, exact) in sources.iter().zip(&exact) {
        let (result, len) = (plan.solve(f).unwrap(), plan.potential_len() / tree.len());
        let found =
            Vec::from_iter(numbers.iter().flat_map(|&i| &result[i * len..][..len]).copied());
        let [found, exact] = [&found, exact].map(|rows| by_order::<DIM>(rows, lens(&operators)));
        worst = from_fn(|i| worst[i].max(relative_error(&found[i], &exact[i]) / 1e-12));
    }
    println!("checkerboards of degree {degree} in {DIM}D: {worst:.2?}");
    assert!(worst[1] < 1.0 && worst[2] < 1.0);
}

#[test]
fn checkerboards_have_twelve_digits() {
    check_checkerboards::<2>(3, 16);
    check_checkerboards::<3>(0, 12);
    if std::env::var("NEWTONBOX_ROUNDS").is_ok() && Degree::new(11).is_ok() {
        [(4, 8), (7, 8), (11, 6)]
            .into_iter()
            .for_each(|(degree, side)| check_checkerboards::<3>(degree, side));
    }
}

/// For the mean over a square of what is singular in its corners: points and weights in eight triangles.
fn corner_rule() -> Vec<([f64; 2], f64)> {
    let outwards = (-10..=10).map(|k| {
        let t = 0.27 * f64::from(k);
        let s = FRAC_PI_2 * t.sinh();
        (0.5 + 0.5 * s.tanh(), 0.135 * FRAC_PI_2 * t.cosh() / s.cosh().powi(2))
    });
    let triangle =
        outwards.flat_map(|(r, v)| gauss(8).into_iter().map(move |(t, w)| ([r, r * t], r * v * w)));
    let images = |(point, weight): ([f64; 2], f64)| {
        let along = move |[swap, x, y]: [usize; 3], a: usize| {
            ([x, y][a] as f64 - 0.5 * point[a ^ swap]).abs()
        };
        indices([2; 3]).map(move |image| (from_fn(|a| along(image, a)), 0.25 * weight))
    };
    triangle.flat_map(images).collect()
}

/// Returns the number of rows on cubes.
fn check_table<const DIM: usize>() -> usize {
    let numbers = |text: &str| Vec::from_iter(text.split(',').map(|x| x.parse::<f64>().unwrap()));
    let rows = include_str!("../data/boundaries.tsv")
        .lines()
        .skip(1)
        .map(|line| Vec::from_iter(line.split('\t')));
    let rows = Vec::from_iter(rows.filter(|row| numbers(row[1]) == [0.25; DIM]));
    let operators =
        kept(options::<DIM>(0, 1e-12).output(Output::Means).gradient(true).hessian(true));
    for (number, rows) in rows.chunk_by(|a, b| a[..3] == b[..3]).enumerate() {
        let shape: [usize; DIM] = from_fn(|a| numbers(rows[0][0])[a] as usize);
        let tree = Tree::dense([0.0; DIM], 0.25, shape).unwrap();
        let tree = tree
            .with_boundaries(parse(rows[0][2]), [0.0; DIM], shape.map(|len| 0.25 * len as f64))
            .unwrap();
        let f = Vec::from_iter(indices(shape).map(|index| {
            let [i, j, k] = from_fn(|a| index.get(a).copied().unwrap_or(0));
            ((7 * i + 3 * j * j + 5 * k + i * k) % 11) as f64 - 3.0
        }));
        let [.., hessians] =
            by_order::<DIM>(&Plan::new(&operators, &tree).unwrap().solve(&f).unwrap(), [1; 3]);
        let largest = hessians.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
        let pointwise = PointPlan::new(&tree, Degree::of::<0>(), 1e-11).unwrap();
        for row in rows {
            let (cell, exact) = (numbers(row[3]), numbers(row[6]));
            let flat = (0..DIM).fold(0, |flat, a| flat * shape[a] + cell[a] as usize);
            let errors =
                hessians[flat * exact.len()..].iter().zip(&exact).map(|(a, b)| (a - b).abs());
            assert!(errors.into_iter().all(|error| error < 2e-12 * largest), "{row:?}");
        }
        // At points, the mean takes a rule for the logarithms in the corners, which only 2D can afford.
        if DIM == 2 && (number < 2 || std::env::var("NEWTONBOX_ROUNDS").is_ok()) {
            let (rule, cell, exact) = (corner_rule(), numbers(rows[0][3]), numbers(rows[0][6]));
            let points =
                Vec::from_iter(rule.iter().map(|node| from_fn(|a| 0.25 * (cell[a] + node.0[a]))));
            let [.., found] = at_points(&pointwise, &f, &points);
            for (i, exact) in exact.iter().enumerate() {
                let terms = rule.iter().zip(found.chunks(3)).map(|(node, h)| node.1 * h[i]);
                let error = (terms.sum::<f64>() - exact).abs() / largest;
                assert!(error < 1e-9, "{:?}: {error:e}", rows[0]);
            }
        }
    }
    rows.len()
}

#[test]
fn the_hessians_of_the_table_are_met_on_cubes() {
    assert_eq!([check_table::<3>(), check_table::<2>()], [39, 30]);
}

/// Inside a wall, from the high side of a periodic end, and with an edge where the images leave one.
#[test]
fn hessians_on_the_sides_of_a_box_are_limits_from_within() {
    let tree = Tree::dense([0.0; 2], 0.1, [3, 1]).unwrap();
    for (text, inwards, is_edge) in
        [("dirichlet", -1.0, true), ("neumann", -1.0, false), ("periodic", 1.0, false)]
    {
        let tree = tree.with_boundaries(parse(text), [0.0; 2], [0.3, 0.1]).unwrap();
        let (plan, f) = (PointPlan::new(&tree, Degree::of::<0>(), 1e-10).unwrap(), [1.0, 2.0, 4.0]);
        let [.., on] = at_points(&plan, &f, &[[0.0, 0.03], [0.3, 0.03], [0.15, 0.1]]);
        let step = 1e-12 * inwards;
        let [.., near] =
            at_points(&plan, &f, &[[1e-12, 0.03], [0.3 + step, 0.03], [0.15, 0.1 + step]]);
        assert!(relative_error(&on, &near) < 1e-9, "{text}: {on:?}, {near:?}");
        let workspace = &mut vec![0.0; plan.workspace_len()];
        let (evaluator, corners) = (plan.prepare(&f, workspace).unwrap(), [[0.1, 0.0], [0.3, 0.1]]);
        let undefined = evaluator.derivatives(&corners, &mut [], &mut [], &mut [0.0; 6]);
        assert_eq!(undefined, Ok(2 * usize::from(is_edge)), "{text}");
    }
}
