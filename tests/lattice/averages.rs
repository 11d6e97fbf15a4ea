//! Constant cells in, cell means out.

use newtonbox::lattice::Data;

use crate::reference::{CellMeans, Grid, relative_error};

fn assert_exact<const DIM: usize>(grid: Grid<DIM>) {
    let values = grid.random(1);
    let (potential, gradient) = CellMeans::new(grid).solve(&values);
    let solution = grid.plan(Data::Averages, 0, 1e-8).solve(&values).unwrap();
    assert_eq!(solution.approximation, None, "{grid:?}");
    assert!(relative_error(&solution.potential, &potential) < 1e-8, "{grid:?}");
    assert!(relative_error(&solution.gradient.unwrap(), &gradient) < 1e-7, "{grid:?}");
    let volume = grid.cell_volume();
    let energy: f64 = values.iter().zip(&potential).map(|(f, u)| volume * f * u / 2.0).sum();
    assert!((solution.energy / energy - 1.0).abs() < 1e-8, "{grid:?}");
    assert!((solution.charge / (volume * values.iter().sum::<f64>()) - 1.0).abs() < 1e-13);
}

#[test]
fn cells_that_split_into_cubes_are_exact() {
    assert_exact(Grid::aligned([0.3; 3], [5, 3, 4]));
    assert_exact(Grid::aligned([0.2, 0.3, 0.1], [3, 2, 5]));
    assert_exact(Grid::aligned([1.0, 1.3], [7, 5]));
}

#[test]
fn turned_and_mirrored_cubes_are_exact() {
    let axes = [[2.0, -1.0, 2.0], [-1.0, 2.0, 2.0], [2.0, 2.0, -1.0]].map(|a| a.map(|x| x / 7.0));
    assert_exact(Grid { axes, shape: [3, 4, 2] });
    assert_exact(Grid { axes: [[0.0, -2.0], [-1.0, 0.0]], shape: [4, 6] });
}

/// The error is below `bound`, and its estimate holds without being idle.
fn assert_honest<const DIM: usize>(grid: Grid<DIM>, degree: usize, bound: f64) {
    let tolerance = (bound / 1e3).min(1e-7);
    let (plan, mut exact) = (grid.plan(Data::Averages, degree, tolerance), CellMeans::new(grid));
    let rough = grid.random(2);
    let single = (0..rough.len()).map(|i| f64::from(i == rough.len() / 2)).collect();
    for values in [vec![1.0; rough.len()], single, rough] {
        let (potential, gradient) = exact.solve(&values);
        let solution = plan.solve(&values).unwrap();
        let error = relative_error(&solution.potential, &potential);
        let estimate = solution.approximation.unwrap();
        let gradient_error = relative_error(&solution.gradient.unwrap(), &gradient);
        println!("{grid:?} {degree}: {error:.1e}, estimate {estimate:.1e}, ∇ {gradient_error:.1e}");
        assert!(error < bound && error < estimate);
        // At degree 0 the estimate allows for dipole layers, which rough data lacks.
        assert!(estimate - tolerance < if degree == 0 { 100.0 } else { 50.0 } * error);
        assert!(gradient_error < 3.0 * bound);
    }
}

const SHEARED: [[f64; 3]; 3] = [[1.0, 0.2, -0.1], [0.5, -0.9, 0.3], [0.1, 0.4, 1.2]];

#[test]
fn other_cells_report_their_error() {
    for (degree, bound) in [(0, 5e-2), (3, 1e-4), (7, 1e-5)] {
        if newtonbox::Degree::new(degree).is_ok() {
            assert_honest(Grid::aligned([1.0, 1.2345678, 0.7654321], [4, 3, 5]), degree, bound);
            assert_honest(Grid { axes: SHEARED, shape: [3, 4, 3] }, degree, bound);
            assert_honest(Grid::aligned([1.0, 7.3890561], [19, 4]), degree, bound);
            assert_honest(Grid { axes: [[1.0, 0.0], [2.5, 0.9]], shape: [7, 9] }, degree, bound);
        }
    }
}
