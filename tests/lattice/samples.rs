//! Point values in, point values out.

use std::ops::Range;

use newtonbox::lattice::Data;

use crate::reference::{CellMeans, Gaussian, Grid, SHEARED, component_error, norm, relative_error};

/// A Gaussian, off the grid's points, on a lattice that is stretched as the Gaussian is.
pub struct Sampled<const DIM: usize> {
    pub grid: Grid<DIM>,
    pub gaussian: Gaussian<DIM>,
    pub centre: [f64; DIM],
    pub values: Vec<f64>,
}

impl<const DIM: usize> Sampled<DIM> {
    /// `steps` are in units of σ.
    pub fn new(sigma: [f64; DIM], steps: Grid<DIM>) -> Self {
        let grid = Grid {
            axes: steps.axes.map(|axis| std::array::from_fn(|e| axis[e] * sigma[e])),
            ..steps
        };
        let centre = grid.position(grid.shape.map(|n| 0.497 * (n - 1) as f64));
        let mut sampled = Self { grid, gaussian: Gaussian(sigma), centre, values: Vec::new() };
        sampled.values = sampled
            .positions()
            .iter()
            .map(|&x| sampled.gaussian.source(sampled.offset(x)))
            .collect();
        sampled
    }

    pub fn positions(&self) -> Vec<[f64; DIM]> {
        self.grid
            .indices()
            .iter()
            .map(|index| self.grid.position(index.map(|i| i as f64)))
            .collect()
    }

    pub fn offset(&self, point: [f64; DIM]) -> [f64; DIM] {
        std::array::from_fn(|d| point[d] - self.centre[d])
    }

    /// The relative errors of u and of the worst component of ∇u at some points.
    pub fn errors(&self, points: &[[f64; DIM]], potential: &[f64], gradient: &[f64]) -> [f64; 2] {
        let exact: (Vec<_>, Vec<_>) =
            points.iter().map(|&x| self.gaussian.field(self.offset(x))).unzip();
        [
            relative_error(potential, &exact.0),
            component_error(gradient, exact.1.as_flattened(), [false; DIM]),
        ]
    }

    /// The same on about a thousand of the grid's points, and what the solution says of them.
    fn solve(&self, tolerance: f64) -> ([f64; 2], [Option<f64>; 2]) {
        let found = self.grid.plan(Data::Samples, tolerance).solve(&self.values).unwrap();
        let step =
            [101, 13, 1].into_iter().find(|step| self.values.len() >= 400 * step).unwrap_or(1);
        let points: Vec<_> = self.positions().into_iter().step_by(step).collect();
        let potential: Vec<_> = found.potential.into_iter().step_by(step).collect();
        let gradient =
            found.gradient.unwrap().chunks(DIM).step_by(step).collect::<Vec<_>>().concat();
        let outcome = (
            self.errors(&points, &potential, &gradient),
            [found.approximation, found.gradient_approximation],
        );
        println!("{:?}: {outcome:?}", self.grid);
        outcome
    }

    fn assert_meets(&self, tolerance: f64) {
        let (errors, estimates) = self.solve(tolerance);
        assert!(errors.iter().all(|&error| error < tolerance) && estimates == [None; 2]);
    }
}

#[test]
fn three_points_per_sigma_give_every_component_on_any_spacing() {
    for sigma in
        [[1.0; 3], [1.0, 1.0, 1e-3], [1e-4, 1.0, 1.0], [1.0, 1e4, 1.0], [3e-7, 2e-9, 3e-11]]
    {
        Sampled::new(sigma, Grid::aligned([1.0 / 3.0; 3], [47, 48, 49])).assert_meets(1e-11);
        let (errors, _) = Sampled::new(sigma, Grid::aligned([10.0 / 31.0; 3], [32; 3])).solve(1e-6);
        assert!(errors.iter().all(|&error| error < 2e-6));
    }
    for sigma in [[1.0; 2], [1e4, 1.0], [1e-8, 1e-2]] {
        Sampled::new(sigma, Grid::aligned([1.0 / 3.0; 2], [50, 47])).assert_meets(1e-11);
    }
}

#[test]
fn sheared_and_left_handed_lattices_are_as_accurate() {
    let axes = SHEARED.map(|axis| axis.map(|x| x / 4.0));
    for sigma in [[1.0; 3], [2.0, 3.0, 1.0]] {
        Sampled::new(sigma, Grid { axes, shape: [72, 77, 57] }).assert_meets(1e-11);
    }
    let hexagonal = [[0.3, 0.0, 0.0], [0.15, 0.26, 0.0], [0.05, 0.0, 0.3]];
    Sampled::new([1.0, 1.0, 1e-4], Grid { axes: hexagonal, shape: [60, 60, 50] })
        .assert_meets(1e-11);
    Sampled::new(
        [1e-3, 1e-3, 1.0],
        Grid { axes: [hexagonal[0], hexagonal[1], [0.0, 0.0, 0.3]], shape: [60, 60, 50] },
    )
    .assert_meets(1e-11);
    Sampled::new([1e5, 1e5], Grid { axes: [[0.1, 0.17], [0.2, 0.0]], shape: [90, 92] })
        .assert_meets(1e-12);
    Sampled::new([1.0, 0.01], Grid { axes: [[0.25, 0.0], [0.1, 0.25]], shape: [70, 64] })
        .assert_meets(1e-11);
}

/// An error beyond the tolerance has an estimate, whose ratio to it is in this range.
fn assert_honest(
    errors: [f64; 2],
    estimates: [Option<f64>; 2],
    tolerance: f64,
    ratios: Range<f64>,
) {
    for (error, estimate) in errors.into_iter().zip(estimates) {
        // An estimate of 1 says that no digit is right.
        let error = error.min(1.0);
        println!("  {error:.1e}: {:.2} times", estimate.unwrap_or(tolerance) / error);
        assert!(
            estimate.map_or(error < tolerance, |estimate| ratios.contains(&(estimate / error))),
            "{errors:?} {estimates:?}"
        );
    }
}

#[test]
fn coarse_gaussians_get_an_honest_estimate() {
    // The samples cannot tell that the spectrum falls ever faster, so for u it errs far on the safe side.
    for step in [0.5, 0.7, 1.0, 1.4, 2.0, 3.0] {
        let len = (16.0 / step) as usize + 8;
        for sigma in [[1.0; 3], [1.0, 1.0, 1e-3]] {
            let (errors, estimates) =
                Sampled::new(sigma, Grid::aligned([step; 3], [len; 3])).solve(1e-12);
            assert_honest(errors, estimates, 1e-12, 0.5..5000.0);
        }
        let sheared = Grid { axes: [[step, 0.0], [0.4 * step, 0.8 * step]], shape: [2 * len; 2] };
        let (errors, estimates) = Sampled::new([1.0; 2], sheared).solve(1e-12);
        assert_honest(errors, estimates, 1e-12, 0.5..5000.0);
    }
}

#[test]
fn a_cusp_gets_an_honest_estimate_on_the_grid_and_at_points() {
    // The potential of exp(-r), and its derivative.
    let field = |r: f64| {
        let enclosed = 2.0 - (r * r + 2.0 * r + 2.0) * (-r).exp();
        (enclosed / r + (r + 1.0) * (-r).exp(), -enclosed / (r * r))
    };
    for (step, len, shift) in [
        (0.6, 64, 1e-4),
        (0.6, 64, 0.4),
        (0.6, 64, 0.5),
        (0.6, 64, 0.25),
        (1.5, 30, 0.5),
        (1.5, 30, 0.1),
        (3.0, 24, 0.5),
        (3.0, 24, 0.4),
        (4.0, 20, 1e-4),
        (4.0, 20, 0.3),
    ] {
        // So narrow a cusp, midway between samples, leaves much the same ones as a Gaussian that
        // has a far smaller error.
        let least = if step == 3.0 { 0.2 } else { 0.5 };
        let grid = Grid::aligned([step; 3], [len; 3]);
        let centre = step * ((len / 2) as f64 + shift);
        let errors = |points: &[[f64; 3]], potential: &[f64], gradient: &[f64]| {
            let offsets = points.iter().map(|x| x.map(|x| x - centre));
            let exact =
                offsets.map(|x| (field(norm(&x)).0, x.map(|y| y / norm(&x) * field(norm(&x)).1)));
            let exact: (Vec<_>, Vec<_>) = exact.unzip();
            [relative_error(potential, &exact.0), relative_error(gradient, exact.1.as_flattened())]
        };
        let points: Vec<_> =
            grid.indices().iter().map(|i| grid.position(i.map(|i| i as f64))).collect();
        let values: Vec<_> = points.iter().map(|x| (-norm(&x.map(|x| x - centre))).exp()).collect();
        let plan = grid.plan(Data::Samples, 1e-6);
        let found = plan.solve(&values).unwrap();
        let on_grid = errors(&points, &found.potential, &found.gradient.unwrap());
        assert_honest(
            on_grid,
            [found.approximation, found.gradient_approximation],
            1e-6,
            least..30.0,
        );
        for radius in [0.3 * step, 2.0 * step, 100.0 * step] {
            let on_sphere = |i: i32| {
                [0.0, 2.1, 4.2].map(|phase| centre + radius * (f64::from(i) + phase).sin())
            };
            let points: Vec<_> = (0..20).map(on_sphere).collect();
            let found = plan.potential_at(&values, &points).unwrap();
            let at_points = errors(&points, &found.potential, &found.gradient);
            assert_honest(
                at_points,
                [found.approximation, found.gradient_approximation],
                1e-6,
                least..300.0,
            );
        }
    }
}

#[test]
fn constant_samples_act_as_the_block_around_them() {
    let grid = Grid::aligned([1.0; 3], [7, 6, 8]);
    let ones = vec![1.0; 7 * 6 * 8];
    let found = grid.plan(Data::Samples, 1e-6).solve(&ones).unwrap();
    assert!(found.approximation.is_some());
    // Taking cell means, and spreading each sample over its cell, each lower u by h²f/24.
    let means: Vec<_> = found.potential.iter().map(|u| u - 1.0 / 12.0).collect();
    assert!(relative_error(&means, &CellMeans::new(grid).solve(&ones).0) < 2e-3);
    let mirrored: Vec<_> = found.potential.iter().rev().copied().collect();
    assert!(relative_error(&found.potential, &mirrored) < 1e-14);
}

#[test]
fn a_trace_of_shear_changes_nothing_even_for_noise() {
    for (spacing, shape) in [([1.0, 1.3, 0.8], [60, 3, 7]), ([1.0, 1e-3, 2.0], [4, 70, 1])] {
        let (upright, mut sheared) = (Grid::aligned(spacing, shape), Grid::aligned(spacing, shape));
        sheared.axes[2][0] = 5e-14;
        let [a, b] = [upright, sheared]
            .map(|grid| grid.plan(Data::Samples, 1e-12).solve(&grid.random(1)).unwrap());
        assert_ne!(a.potential, b.potential);
        assert!(relative_error(&a.potential, &b.potential) < 1e-12);
        assert!(
            component_error(&b.gradient.unwrap(), &a.gradient.unwrap(), shape.map(|n| n == 1))
                < 1e-12
        );
    }
}
