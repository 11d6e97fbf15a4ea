//! Point values in, point values out, at degree 7.

use newtonbox::lattice::Data;

use crate::reference::{CellMeans, Grid, gauss, norm, relative_error};

/// The potential of exp(-r²/s²), and its derivative by r over r.
fn gaussian_potential(dim: usize, r: f64, s: f64, rule: &[(f64, f64)]) -> (f64, f64) {
    let x = (r / s).powi(2);
    let mean = |f: &dyn Fn(f64) -> f64| rule.iter().map(|&(t, w)| w * f(t)).sum::<f64>();
    if dim == 3 {
        (s * s / 2.0 * mean(&|t| (-x * t * t).exp()), -mean(&|t| t * t * (-x * t * t).exp()))
    } else {
        let euler = 0.577_215_664_901_532_9;
        let entire = mean(&|t| -(-x * t).exp_m1() / t);
        (-s * s / 4.0 * (2.0 * s.ln() - euler + entire), -mean(&|t| (-x * t).exp()) / 2.0)
    }
}

/// Five points per s along the coarsest axis, with the centre off the grid.
fn assert_gaussian<const DIM: usize>(grid: Grid<DIM>) {
    let s = 5.0 * grid.axes.iter().map(|axis| norm(axis)).fold(0.0, f64::max);
    let from_centre = |index: [usize; DIM]| {
        grid.position(std::array::from_fn(|d| index[d] as f64 - 0.497 * (grid.shape[d] - 1) as f64))
    };
    let points: Vec<_> = grid.indices().into_iter().map(from_centre).collect();
    let values: Vec<_> = points.iter().map(|x| (-(norm(x) / s).powi(2)).exp()).collect();
    let solution = grid.plan(Data::Samples, 7, 1e-8).solve(&values).unwrap();
    assert_eq!(solution.approximation, None);

    let (rule, gradient) = (gauss(48), solution.gradient.unwrap());
    let (mut error, mut largest, mut slope_error, mut steepest) = (0f64, 0f64, 0f64, 0f64);
    for (i, x) in points.iter().enumerate().filter(|&(i, _)| i % 11 == 0 || values[i] > 0.5) {
        let (u, slope) = gaussian_potential(DIM, norm(x), s, &rule);
        (error, largest) = (error.max((solution.potential[i] - u).abs()), largest.max(u.abs()));
        for (found, x) in gradient[DIM * i..].iter().zip(x) {
            slope_error = slope_error.max((found - slope * x).abs());
            steepest = steepest.max((slope * x).abs());
        }
    }
    println!("{grid:?}: {:.1e}, gradient {:.1e}", error / largest, slope_error / steepest);
    assert!(error < 1e-6 * largest, "{grid:?}: {:e}", error / largest);
    assert!(slope_error < 1e-5 * steepest, "{grid:?}: {:e}", slope_error / steepest);
    let charge = (std::f64::consts::PI.sqrt() * s).powi(DIM as i32);
    assert!((solution.charge / charge - 1.0).abs() < 1e-6);
}

#[test]
fn gaussian_on_equal_spacing() {
    assert_gaussian(Grid::aligned([0.2; 3], [41, 43, 46]));
    assert_gaussian(Grid::aligned([0.2; 2], [47, 44]));
}

#[test]
fn gaussian_on_unequal_spacing() {
    assert_gaussian(Grid::aligned([0.1, 0.13, 0.08], [53, 41, 67]));
    assert_gaussian(Grid::aligned([1e-9, 2e-8], [853, 43]));
}

#[test]
fn gaussian_on_sheared_and_left_handed_axes() {
    let axes = [[0.2, 0.03, -0.02], [0.08, -0.18, 0.03], [0.02, 0.05, 0.19]];
    assert_gaussian(Grid { axes, shape: [47, 47, 44] });
    assert_gaussian(Grid { axes: [[0.1, 0.17], [0.2, 0.0]], shape: [53, 50] });
}

fn assert_keeps_the_charge<const DIM: usize>(grid: Grid<DIM>) {
    let (plan, values) = (grid.plan(Data::Samples, 7, 1e-6), grid.random(3));
    let source = plan.source(&values).unwrap();
    let charge = newtonbox::Field::new(plan.tree(), 7, &source).unwrap().integral();
    let plain = grid.cell_volume() * values.iter().sum::<f64>();
    assert!((charge / plain - 1.0).abs() < 1e-10, "{grid:?}: {charge} for {plain}");
}

#[test]
fn rough_data_on_tiny_grids_keeps_its_charge() {
    let sheared = [[1.0, 0.7, -0.4], [0.5, -0.9, 0.3], [-0.6, 0.4, 1.2]];
    for shape in [[1, 1, 1], [2, 1, 7], [7, 2, 2]] {
        assert_keeps_the_charge(Grid::aligned([1.0, 1.3, 0.8], shape));
        assert_keeps_the_charge(Grid { axes: sheared, shape });
    }
    assert_keeps_the_charge(Grid { axes: [[1.0, 0.0], [-9.0, 1.0]], shape: [1, 30] });
}

#[test]
fn constant_samples_act_as_the_block_around_them() {
    let grid = Grid::aligned([1.0; 3], [7, 6, 8]);
    let ones = vec![1.0; 7 * 6 * 8];
    let found = grid.plan(Data::Samples, 7, 1e-6).solve(&ones).unwrap().potential;
    // Taking cell means, and spreading each sample over its cell, each lower u by h²f/24.
    let means: Vec<_> = found.iter().map(|u| u - 1.0 / 12.0).collect();
    assert!(relative_error(&means, &CellMeans::new(grid).solve(&ones).0) < 2e-3);
    let mirrored: Vec<_> = found.iter().rev().copied().collect();
    assert!(relative_error(&found, &mirrored) < 1e-6);
}

#[test]
fn spacing_too_unequal_to_resolve_is_reported() {
    let grid = Grid::aligned([1.0, 1e-4], [64, 64]);
    let lattice = newtonbox::lattice::Lattice::new([0.0; 2], grid.axes, grid.shape).unwrap();
    let degree = newtonbox::Degree::new(7).unwrap();
    let plan = newtonbox::lattice::LatticePlan::builder(&lattice, Data::Samples, degree);
    let solution = plan.build().unwrap().solve(&grid.random(4)).unwrap();
    assert!(solution.approximation.is_some_and(|estimate| estimate < 1e-2));
}
