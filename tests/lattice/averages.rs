//! Constant cells in, cell means out.

use newtonbox::lattice::{Data, Engine, Solution};

use crate::reference::{CellMeans, Grid, SHEARED, TURNED, component_error, relative_error};

/// u and each component of ∇u meet the tolerance or, if they `may_cancel`, what the result says.
fn assert_meets<const DIM: usize>(
    (grid, tolerance): (Grid<DIM>, f64),
    found: &Solution,
    (potential, gradient): (Vec<f64>, Vec<f64>),
    may_cancel: bool,
) {
    let vanishes = grid.shape.map(|n| n == 1);
    let errors = [
        (relative_error(&found.potential, &potential), found.approximation),
        (
            component_error(found.gradient.as_ref().unwrap(), &gradient, vanishes),
            found.gradient_approximation,
        ),
    ];
    for (error, estimate) in errors {
        assert!(may_cancel || estimate.is_none(), "{grid:?} at {tolerance:e}: {errors:?}");
        assert!(error <= estimate.unwrap_or(tolerance), "{grid:?} at {tolerance:e}: {errors:?}");
    }
}

fn assert_exact<const DIM: usize>(grid: Grid<DIM>, engine: Engine, tolerance: f64) {
    let values = grid.random(1);
    let (potential, gradient) = CellMeans::new(grid).solve(&values);
    let plan =
        grid.options(Data::Averages, tolerance).gradient(true).engine(engine).build().unwrap();
    assert_eq!(plan.engine(), engine);
    let (solution, volume) = (plan.solve(&values).unwrap(), grid.cell_volume());
    let energy: f64 = values.iter().zip(&potential).map(|(f, u)| volume * f * u / 2.0).sum();
    assert!((solution.energy / energy - 1.0).abs() < tolerance, "{grid:?}");
    assert!((solution.charge / (volume * values.iter().sum::<f64>()) - 1.0).abs() < 1e-13);
    assert_meets((grid, tolerance), &solution, (potential, gradient), false);
}

#[test]
fn both_engines_take_cells_that_split_into_cubes() {
    let turned = TURNED.map(|a| a.map(|x| x / 7.0));
    for engine in [Engine::Fft, Engine::Fmm] {
        assert_exact(Grid::aligned([0.3; 3], [5, 3, 4]), engine, 1e-8);
        assert_exact(Grid::aligned([0.2, 0.3, 0.1], [3, 2, 5]), engine, 1e-8);
        assert_exact(Grid::aligned([1.0; 3], [40, 2, 1]), engine, 1e-4);
        assert_exact(Grid::aligned([1.0, 1.3], [7, 5]), engine, 1e-8);
        assert_exact(Grid { axes: turned, shape: [3, 4, 2] }, engine, 1e-7);
        assert_exact(Grid { axes: [[0.0, -2.0], [-1.0, 0.0]], shape: [4, 6] }, engine, 1e-7);
    }
}

fn sweep<const DIM: usize>(most: usize) {
    let mut rng = fastrand::Rng::with_seed(DIM as u64);
    for round in 0..40 {
        let (grid, tolerance) =
            (Grid::<DIM>::random_aligned(&mut rng, most), 1e-3 / 10f64.powi(round % 10));
        let (plan, mut exact) =
            (grid.plan(Data::Averages, tolerance.max(1e-12)), CellMeans::new(grid));
        for (kind, values) in grid.sources(round as u64).into_iter().enumerate() {
            let may_cancel = kind > 2 && tolerance < 1e-8;
            assert_meets(
                (grid, tolerance),
                &plan.solve(&values).unwrap(),
                exact.solve(&values),
                may_cancel,
            );
        }
    }
}

#[test]
fn random_cuboids_match_sums_of_box_integrals() {
    sweep::<3>(5);
}

#[test]
fn random_rectangles_match_sums_of_box_integrals() {
    sweep::<2>(14);
}

#[test]
fn extreme_cells_and_long_arrays_are_exact() {
    assert_exact(Grid::aligned([1.0, 1.0, 1e6], [2, 2, 2]), Engine::Fft, 1e-12);
    assert_exact(Grid::aligned([1e6, 1e6, 1.0], [2, 3, 2]), Engine::Fft, 1e-12);
    assert_exact(Grid::aligned([1e-60, 3e-60], [3, 2]), Engine::Fft, 1e-12);
    for shape in [[300, 1, 1], [1, 300, 2], [1, 1, 300], [1, 1, 1]] {
        assert_exact(Grid::aligned([0.5, 0.25, 2.0], shape), Engine::Fft, 1e-12);
    }
}

#[test]
fn large_random_cuboids_match_box_integrals() {
    let grid = Grid::aligned([5.0, 5.0, 3.0], [64; 3]);
    let (values, mut exact) = (grid.random(4), CellMeans::new(grid));
    let solution = grid.plan(Data::Averages, 1e-12).solve(&values).unwrap();
    assert_eq!((solution.approximation, solution.gradient_approximation), (None, None));
    for [i, j, k] in [[31, 32, 30], [28, 31, 33]] {
        let (entry, field) = ((i * 64 + j) * 64 + k, exact.at([i, j, k], &values));
        assert!(relative_error(&solution.potential[entry..=entry], &field[..1]) < 1e-12);
        assert!(
            relative_error(&solution.gradient.as_ref().unwrap()[3 * entry..][..3], &field[1..])
                < 1e-12
        );
    }
}

fn assert_tabulated<const DIM: usize>(row: &[Vec<f64>]) {
    let [shape, spacing, cell] = [0, 1, 3].map(|i| <[f64; DIM]>::try_from(&row[i][..]).unwrap());
    let grid = Grid::aligned(spacing, shape.map(|n| n as usize));
    let source = |index: &[usize; DIM]| {
        let [i, j, k] = [0, 1, 2].map(|d| index.get(d).copied().unwrap_or(0));
        ((7 * i + 3 * j * j + 5 * k + i * k) % 11) as f64 - 3.0
    };
    let values: Vec<_> = grid.indices().iter().map(source).collect();
    let solution = grid.plan(Data::Averages, 1e-12).solve(&values).unwrap();
    let entry = grid.indices().iter().position(|index| index.map(|i| i as f64) == cell).unwrap();
    assert!(relative_error(&solution.potential[entry..=entry], &row[4]) < 1e-12, "{row:?}");
    assert!(
        relative_error(&solution.gradient.unwrap()[DIM * entry..][..DIM], &row[5]) < 1e-12,
        "{row:?}"
    );
}

#[test]
fn the_tabulated_free_space_values_are_met() {
    let rows =
        include_str!("../data/boundaries.tsv").lines().map(|line| Vec::from_iter(line.split('\t')));
    let free: Vec<_> = rows.filter(|row| row[2].split(',').all(|side| side == "free")).collect();
    assert_eq!(free.len(), 15);
    for row in free {
        let row: Vec<Vec<f64>> =
            row.iter().map(|cell| cell.split(',').flat_map(str::parse).collect()).collect();
        if row[0].len() == 2 { assert_tabulated::<2>(&row) } else { assert_tabulated::<3>(&row) }
    }
}

#[test]
fn sheared_cells_match_quadrature() {
    assert_exact(Grid { axes: SHEARED, shape: [3, 4, 3] }, Engine::Fft, 1e-7);
    assert_exact(Grid { axes: [[1.0, 0.0], [2.5, 0.9]], shape: [7, 9] }, Engine::Fft, 1e-7);
    assert_exact(Grid { axes: [[3e-4, 1e-4], [0.0, -2e-3]], shape: [9, 2] }, Engine::Fft, 1e-7);
}

/// Halving every cell changes neither the source nor the means over the whole cells.
fn assert_halving_changes_nothing<const DIM: usize>(grid: Grid<DIM>, tolerance: f64) {
    let halves = Grid {
        axes: grid.axes.map(|axis| axis.map(|x| x / 2.0)),
        shape: grid.shape.map(|n| 2 * n),
    };
    let whole =
        |half: &[usize; DIM]| (0..DIM).fold(0, |flat, d| flat * grid.shape[d] + half[d] / 2);
    let wholes: Vec<_> = halves.indices().iter().map(whole).collect();
    let plans = [grid.plan(Data::Averages, tolerance), halves.plan(Data::Averages, 1e-12)];
    for (kind, values) in grid.sources(2).into_iter().enumerate() {
        let fine = plans[1].solve(&Vec::from_iter(wholes.iter().map(|&i| values[i]))).unwrap();
        let means = |fine: &[f64], width: usize| {
            let mut means = vec![0.0; width * values.len()];
            for (i, value) in fine.iter().enumerate() {
                means[wholes[i / width] * width + i % width] += value / f64::from(1 << DIM);
            }
            means
        };
        let exact = (means(&fine.potential, 1), means(&fine.gradient.unwrap(), DIM));
        assert_meets(
            (grid, tolerance),
            &plans[0].solve(&values).unwrap(),
            exact,
            kind > 2 && tolerance < 1e-8,
        );
    }
}

#[test]
fn sheared_cells_meet_every_tolerance() {
    for tolerance in [1e-3, 1e-6, 1e-9, 1e-12] {
        assert_halving_changes_nothing(Grid { axes: SHEARED, shape: [7, 4, 6] }, tolerance);
        let plates = [[1.0, 0.0, 0.0], [0.5, 0.9, 0.0], [0.0, 3e-4, 1e-3]];
        assert_halving_changes_nothing(Grid { axes: plates, shape: [3, 2, 4] }, tolerance);
        assert_halving_changes_nothing(
            Grid { axes: [[1.0, 0.0], [-9.0, 1.0]], shape: [20, 13] },
            tolerance,
        );
    }
}
