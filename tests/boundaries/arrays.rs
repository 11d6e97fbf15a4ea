//! Arrays of averages: the reference table, and the two engines on each other.

use crate::reference::Reference;
use crate::support::{
    combinations, indices, kept, lattice, options, parse, random, relative_error,
};
use fastrand::Rng;
use newtonbox::lattice::{Data, Engine, Lattice, LatticePlan};
use newtonbox::{Boundary, Degree, Error, Output, Plan, Quantity, Tree, modes};
use std::array::from_fn;
use std::str::FromStr;

fn numbers<T: FromStr, const DIM: usize>(text: &str) -> Option<[T; DIM]> {
    text.split(',').map(|x| x.parse().ok()).collect::<Option<Vec<T>>>()?.try_into().ok()
}

/// Returns the number of rows, and of those on cubes.
fn check_table<const DIM: usize>() -> [usize; 2] {
    let rows =
        include_str!("../data/boundaries.tsv").lines().map(|line| Vec::from_iter(line.split('\t')));
    let rows = Vec::from_iter(rows.filter(|row| numbers::<usize, DIM>(row[0]).is_some()));
    let outputs = [Output::Means, Output::GradientMeans]
        .map(|output| kept(options::<DIM>(0, 1e-11).output(output)));
    let (mut counts, mut reference) = ([0; 2], Reference::new(0));
    for rows in rows.chunk_by(|a, b| a[..3] == b[..3]) {
        let (shape, spacing) =
            (numbers::<usize, DIM>(rows[0][0]).unwrap(), numbers::<f64, DIM>(rows[0][1]).unwrap());
        let (boundaries, lengths) = (parse(rows[0][2]), from_fn(|a| spacing[a] * shape[a] as f64));
        let density = |index: [usize; DIM]| {
            let [i, j, k] = from_fn(|a| index.get(a).copied().unwrap_or(0));
            ((7 * i + 3 * j * j + 5 * k + i * k) % 11) as f64 - 3.0
        };
        let f = Vec::from_iter(indices(shape).map(density));
        let plan =
            lattice(spacing, shape, Data::Averages, boundaries).hessian(true).build().unwrap();
        let solution = plan.solve(&f).unwrap();
        let mut results =
            vec![vec![solution.potential, solution.gradient.unwrap(), solution.hessian.unwrap()]];
        let cells = rows.iter().map(|row| numbers::<usize, DIM>(row[3]).unwrap());
        if spacing == [0.25; DIM] {
            let tree = Tree::dense([0.0; DIM], 0.25, shape).unwrap();
            let tree = tree.with_boundaries(boundaries, [0.0; DIM], lengths).unwrap();
            results.push(
                outputs
                    .iter()
                    .map(|operators| Plan::new(operators, &tree).unwrap().solve(&f).unwrap())
                    .collect(),
            );
            // The other tests' direct sums answer to the table too.
            let span = |index: [usize; DIM]| index.map(|i| [i, i + 1].map(|i| 0.25 * i as f64));
            let (axes, sources) = (
                from_fn(|a| (boundaries[a], lengths[a])),
                Vec::from_iter(indices(shape).map(span)),
            );
            let sums =
                reference.solve(axes, &Vec::from_iter(cells.clone().map(span)), (&sources, &[f]));
            let exact = Vec::from_iter(rows.iter().map(|row| row[4].parse::<f64>().unwrap()));
            let means = Vec::from_iter(sums[0].iter().copied().step_by(modes::count::<DIM>(2)));
            assert!(relative_error(&means, &exact) < 3e-12, "{:?}", rows[0]);
        }
        for (row, cell) in rows.iter().zip(cells) {
            let flat = (0..DIM).fold(0, |flat, a| flat * shape[a] + cell[a]);
            let exact = [4, 5, 6]
                .map(|i| Vec::from_iter(row[i].split(',').map(|x| x.parse::<f64>().unwrap())));
            for (route, found) in results.iter().enumerate() {
                for (found, exact) in found.iter().zip(&exact) {
                    let largest = found.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
                    let error =
                        found[flat * exact.len()..].iter().zip(exact).map(|(a, b)| (a - b).abs());
                    let error = error.fold(0.0, f64::max) / largest;
                    assert!(error < [2e-12, 1e-11][route], "route {route}, {row:?}: {error:e}");
                }
                counts[route] += 1;
            }
        }
    }
    counts
}

#[test]
fn every_row_of_the_table_is_met_by_arrays_and_on_cubes_by_trees() {
    assert_eq!([check_table::<3>(), check_table::<2>()], [[117, 39], [60, 30]]);
}

fn check_engines<const DIM: usize>(shape: [usize; DIM], tolerance: f64) {
    let f = Vec::from_iter(
        random(&mut Rng::with_seed(1), shape.iter().product()).iter().map(|f| f + 0.3),
    );
    // Each plan lives until the next is made, which then finds its matrices.
    let mut plans = Vec::new();
    for boundaries in combinations::<DIM>() {
        let options = lattice([0.7; DIM], shape, Data::Averages, boundaries).tolerance(tolerance);
        plans = [Engine::Fft, Engine::Fmm]
            .map(|engine| options.clone().engine(engine).build().unwrap())
            .into();
        let [exact, found] = [0, 1].map(|i| plans[i].solve(&f).unwrap());
        assert!(relative_error(&found.potential, &exact.potential) < tolerance, "{boundaries:?}");
        assert!(
            relative_error(&found.gradient.unwrap(), &exact.gradient.unwrap()) < tolerance,
            "{boundaries:?}"
        );
        assert_eq!(
            (exact.approximation, exact.gradient_approximation),
            (None, None),
            "{boundaries:?}"
        );
        let is_closed =
            boundaries.iter().all(|b| [Boundary::Periodic, Boundary::NEUMANN].contains(b));
        let mean = f.iter().sum::<f64>() / f.len() as f64 * f64::from(is_closed);
        assert!(
            [exact.background, found.background]
                .iter()
                .all(|background| (background - mean).abs() < 1e-15)
        );
    }
    assert_eq!(plans[1].engine(), Engine::Fmm);
}

#[test]
fn the_engines_agree_on_all_1000_combinations() {
    check_engines([3, 2, 4], 1e-4);
}

#[test]
fn the_engines_agree_on_all_100_combinations_in_2d() {
    for shape in [[3, 4], [8, 8], [1, 3]] {
        check_engines(shape, 1e-10);
    }
}

#[test]
fn both_engines_say_that_an_endless_checkerboard_has_no_mean_slopes() {
    let f = Vec::from_iter(indices([32; 2]).map(|[i, j]| 1.0 - 2.0 * ((i + j) % 2) as f64));
    for (engine, boundary) in
        [Engine::Fft, Engine::Fmm].into_iter().flat_map(|e| [(e, "periodic"), (e, "free")])
    {
        let plan = lattice([0.7; 2], [32; 2], Data::Averages, parse(boundary))
            .engine(engine)
            .build()
            .unwrap();
        let estimate = plan.solve(&f).unwrap().gradient_approximation;
        assert_eq!(
            estimate.is_some_and(|error| error > 0.5),
            boundary == "periodic",
            "{engine:?} {estimate:?}"
        );
        assert_eq!(estimate.is_some(), boundary == "periodic");
        let flow = lattice([0.7; 2], [32; 2], Data::Averages, parse(boundary)).engine(engine);
        let flow = flow.gradient(false).quantity(Quantity::Vorticity).build().unwrap();
        assert_eq!(flow.solve(&f).unwrap().approximation.is_some(), boundary == "periodic");
    }
}

#[test]
fn a_support_and_the_order_of_the_axes_change_nothing() {
    let (mut rng, shape, spacing) = (Rng::with_seed(2), [13, 22, 7], [0.3, 1.0, 0.02]);
    let is_filled = |[i, j, k]: [usize; 3]| (2..5).contains(&i) && j > 16 && k == 3;
    let f = Vec::from_iter(indices(shape).map(|index| f64::from(is_filled(index)) * rng.f64()));
    for boundaries in combinations::<3>().step_by(13) {
        let options = lattice(spacing, shape, Data::Averages, boundaries);
        let whole = options.clone().build().unwrap().solve(&f).unwrap();
        let sparse = options.support(&f).unwrap().build().unwrap().solve(&f).unwrap();
        assert!(relative_error(&sparse.potential, &whole.potential) < 1e-12, "{boundaries:?}");
        assert!(relative_error(&sparse.gradient.unwrap(), &whole.gradient.unwrap()) < 1e-12);

        let turned = |values: &[f64]| {
            Vec::from_iter(indices([22, 7, 13]).map(|[j, k, i]| values[(i * 22 + j) * 7 + k]))
        };
        let axes = [1, 2, 0];
        let options = lattice(
            axes.map(|a| spacing[a]),
            axes.map(|a| shape[a]),
            Data::Averages,
            axes.map(|a| boundaries[a]),
        );
        let found = options.build().unwrap().solve(&turned(&f)).unwrap().potential;
        assert!(relative_error(&found, &turned(&whole.potential)) < 1e-12, "{boundaries:?}");
    }
}

#[test]
fn what_cannot_work_is_refused() {
    let slanted = [[1.0, 0.0, 0.0], [0.5, 1.0, 0.0], [0.0, 0.0, 1.0]];
    let build = |data, text| {
        let lattice = Lattice::new([0.0; 3], slanted, [3; 3]).unwrap();
        LatticePlan::builder(&lattice, data, Degree::of::<0>())
            .boundaries(parse(text))
            .build()
            .map(drop)
    };
    for (data, text, cause) in [
        (Data::Samples, "periodic,dirichlet,periodic", "right angles"),
        (Data::Averages, "neumann:free,free,free", "right angles"),
        (Data::Averages, "periodic", "only for samples"),
        (Data::Samples, "periodic,free,free", "at least two"),
    ] {
        assert!(
            matches!(build(data, text), Err(Error::Unsupported(reason)) if reason.contains(cause)),
            "{text}"
        );
    }
    assert_eq!(build(Data::Samples, "periodic,periodic,dirichlet"), Ok(()));
    let odd = lattice([1.0; 3], [97; 3], Data::Averages, parse("periodic"));
    assert!(
        odd.memory().is_ok()
            && matches!(odd.engine(Engine::Fmm).memory(), Err(Error::NoBrick { .. }))
    );
    let empty = lattice([1.0; 2], [0, 3], Data::Samples, parse("periodic")).build().unwrap();
    assert_eq!(empty.solve(&[]).unwrap().background, 0.0);
}

#[test]
fn a_wall_beside_sheared_axes_is_a_mirror() {
    let (axes, mut rng) = ([[1.0, 0.0, 0.0], [0.4, 0.9, 0.0], [0.0, 0.0, 0.6]], Rng::with_seed(3));
    let f = random(&mut rng, 4 * 3 * 5);
    let doubled = Vec::from_iter(
        f.chunks(5).flat_map(|row| row.iter().copied().chain(row.iter().rev().map(|f| -f))),
    );
    for data in [Data::Averages, Data::Samples] {
        let plan = |len: usize, text| {
            let lattice = Lattice::new([0.0; 3], axes, [4, 3, len]).unwrap();
            LatticePlan::builder(&lattice, data, Degree::of::<0>())
                .boundaries(parse(text))
                .tolerance(1e-10)
                .build()
                .unwrap()
        };
        let (walled, free) = (plan(5, "free,free,free:dirichlet"), plan(10, "free"));
        let exact = Vec::from_iter(
            free.solve(&doubled).unwrap().potential.chunks(10).flat_map(|row| row[..5].to_vec()),
        );
        assert!(relative_error(&walled.solve(&f).unwrap().potential, &exact) < 1e-10);
        let points = [[0.3, 0.8, 2.6], [-20.0, 3.0, -9.0]];
        let [found, exact] = [(&walled, &f), (&free, &doubled)]
            .map(|(plan, f)| plan.potential_at(f, &points).unwrap());
        assert!(relative_error(&found.gradient, &exact.gradient) < 1e-9, "{data:?}");
    }
}
