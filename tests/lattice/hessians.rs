//! Second derivatives, on the array and at points.

use std::array::from_fn;
use std::collections::HashMap;

use newtonbox::boxes::{Term, interaction_hessian};
use newtonbox::lattice::{Data, Engine, LatticePlan};

use crate::points::{longest, scattered};
use crate::reference::{
    Grid, SHEARED, TURNED, gauss, norm, packed, relative_error, solver_factor, unpacked,
};
use crate::samples::Sampled;

fn plan<const DIM: usize>(grid: Grid<DIM>, data: Data, tolerance: f64) -> LatticePlan<DIM> {
    grid.options(data, tolerance).potential(false).hessian(true).build().unwrap()
}

/// The sum over the cells of their values times a matrix.
fn sum_over<const DIM: usize>(
    (grid, values): (Grid<DIM>, &[f64]),
    mut of_cell: impl FnMut([i64; DIM]) -> [[f64; DIM]; DIM],
) -> Vec<f64> {
    let mut sum = [[0.0; DIM]; DIM];
    for (index, value) in grid.indices().into_iter().zip(values) {
        let term = of_cell(index.map(|i| i as i64));
        sum = from_fn(|i| from_fn(|j| sum[i][j] + solver_factor(DIM) * value * term[i][j]));
    }
    packed(sum)
}

fn sweep<const DIM: usize>(most: usize) {
    let mut rng = fastrand::Rng::with_seed(DIM as u64);
    for round in 0..20 {
        let tolerance = (1e-3 / 10f64.powi(round % 10)).max(1e-12);
        let (grid, mut known) = (Grid::<DIM>::random_aligned(&mut rng, most), HashMap::new());
        let mut pair = |offset: [i64; DIM]| {
            let exact =
                || interaction_hessian(&grid.cell(offset), &grid.cell([0; DIM]), &[Term::ONE]);
            known
                .entry(offset)
                .or_insert_with(|| exact().unwrap())
                .map(|row| row.map(|x| x / grid.cell_volume()))
        };
        let plan = plan(grid, Data::Averages, tolerance);
        for values in grid.sources(round as u64) {
            let mean = |to: [usize; DIM]| {
                sum_over((grid, &values), |from| pair(from_fn(|d| to[d] as i64 - from[d])))
            };
            let (found, exact) = (
                plan.solve(&values).unwrap(),
                Vec::from_iter(grid.indices().into_iter().flat_map(mean)),
            );
            assert!(
                found.potential.is_empty()
                    && found.energy.is_nan()
                    && found.hessian_approximation.is_none()
            );
            let error = relative_error(&found.hessian.unwrap(), &exact);
            assert!(error < 1e-12, "{grid:?}: {error:e}");
        }
        // No point is on an edge, and each is near enough to a cell's centre for its position to be exact.
        let mut points = scattered(grid, [2.0; DIM], &mut rng);
        points.iter_mut().for_each(|x| *x = from_fn(|d| x[d] + 0.37 * grid.axes[d][d]));
        let values = grid.random(3);
        let at = |&x: &[f64; DIM]| {
            sum_over((grid, &values), |from| grid.cell(from).hessian(x, &[Term::ONE]).unwrap())
        };
        let (found, exact) = (
            plan.derivatives_at(&values, &points).unwrap(),
            Vec::from_iter(points.iter().flat_map(at)),
        );
        let error = relative_error(&found.hessian, &exact);
        assert!(error < tolerance, "{grid:?} at {tolerance:e}: {error:e}");
        assert_eq!((found.undefined, found.hessian_approximation), (0, None), "{grid:?}");
    }
}

#[test]
fn random_cells_match_sums_of_box_integrals() {
    sweep::<3>(4);
    sweep::<2>(12);
}

/// Along an edge, the mean derivative of ∇u is the difference of its means over two faces.
fn assert_integrates_to_the_gradient<const DIM: usize>(grid: Grid<DIM>, engine: Engine) {
    let (values, options) = (grid.random(5), grid.options(Data::Averages, 1e-8));
    let plan = options.gradient(true).hessian(true).engine(engine).build().unwrap();
    let (solution, width) = (plan.solve(&values).unwrap(), DIM * (DIM + 1) / 2);
    let hessians = Vec::from_iter(solution.hessian.unwrap().chunks(width).map(unpacked::<DIM>));
    let traces = Vec::from_iter(hessians.iter().map(|h| -(0..DIM).map(|d| h[d][d]).sum::<f64>()));
    assert!(relative_error(&traces, &values) < 1e-8, "{grid:?}");
    // The nodes crowd towards the edges, where ∇u is not smooth.
    let rule = Vec::from_iter(
        gauss(9).into_iter().map(|(t, w)| (t * t * (3.0 - 2.0 * t), 6.0 * w * t * (1.0 - t))),
    );
    let (cell, corner) = (values.len() / 2, grid.indices()[values.len() / 2]);
    for axis in 0..DIM {
        let nodes =
            Grid { shape: from_fn(|d| if d == axis { 2 } else { rule.len() }), ..grid }.indices();
        let along = |node: &[usize; DIM], d: usize| {
            if d == axis { [(0.0, -1.0), (1.0, 1.0)][node[d]] } else { rule[node[d]] }
        };
        let points = Vec::from_iter(
            nodes
                .iter()
                .map(|node| grid.position(from_fn(|d| corner[d] as f64 + along(node, d).0))),
        );
        let slopes =
            grid.plan(Data::Averages, 1e-7).potential_at(&values, &points).unwrap().gradient;
        let weight = |node: &[usize; DIM]| (0..DIM).map(|d| along(node, d).1).product::<f64>();
        let exact: [f64; DIM] = from_fn(|i| {
            nodes.iter().zip(slopes.chunks(DIM)).map(|(node, g)| weight(node) * g[i]).sum()
        });
        let found = hessians[cell].map(|row| (0..DIM).map(|j| row[j] * grid.axes[axis][j]).sum());
        assert!(relative_error(&found, &exact) < 1e-4, "{grid:?}: {found:?} {exact:?}");
    }
    let centres = Vec::from_iter(
        grid.indices().iter().map(|index| grid.position(index.map(|i| i as f64 + 0.4))),
    );
    let at_centres = plan.derivatives_at(&values, &centres).unwrap().hessian;
    let traces = at_centres
        .chunks(width)
        .map(unpacked::<DIM>)
        .map(|h| -(0..DIM).map(|d| h[d][d]).sum::<f64>());
    assert!(relative_error(&Vec::from_iter(traces), &values) < 1e-8, "{grid:?}");
}

#[test]
fn turned_and_sheared_cells_have_the_hessian_of_their_gradient() {
    for engine in [Engine::Fft, Engine::Fmm] {
        assert_integrates_to_the_gradient(Grid { axes: TURNED, shape: [3, 4, 2] }, engine);
        assert_integrates_to_the_gradient(
            Grid { axes: [[1.2, 1.6], [0.8, -0.6]], shape: [4, 6] },
            engine,
        );
    }
    assert_integrates_to_the_gradient(Grid { axes: SHEARED, shape: [3, 2, 3] }, Engine::Fft);
    assert_integrates_to_the_gradient(
        Grid { axes: [[1.0, 0.3], [0.9, -2.0]], shape: [5, 4] },
        Engine::Fft,
    );
}

#[test]
fn a_point_on_a_face_is_above_it_and_one_on_a_real_edge_is_counted() {
    let grid = Grid::aligned([0.1, 0.3, 0.7], [2, 2, 1]);
    let points = [[1.0, 1.0, 0.5], [1.0, 1.0, 1.0], [1.0, 1.0, 0.0], [2.0, 2.0, 0.5]]
        .map(|x| grid.position(x));
    let found = plan(grid, Data::Averages, 1e-10).derivatives_at(&[1.0; 4], &points).unwrap();
    let hessians = Vec::from_iter(found.hessian.chunks(6).map(unpacked::<3>));
    for (h, f) in hessians.iter().zip([1.0, 0.0, 1.0]) {
        assert!(
            (h[0][0] + h[1][1] + h[2][2] + f).abs() < 1e-10 && norm(h.as_flattened()).is_finite()
        );
    }
    assert_eq!(found.undefined, 1);
    assert!(hessians[3][0][1].is_nan() && hessians[3][2][2].is_finite());
}

/// The errors on the grid and in each of five sets of points, with their estimates.
fn gaussian_errors<const DIM: usize>(
    sigma: [f64; DIM],
    steps: Grid<DIM>,
    tolerance: f64,
) -> Vec<(f64, Option<f64>)> {
    let (sampled, mut rng) = (Sampled::new(sigma, steps), fastrand::Rng::with_seed(5));
    let (grid, width) = (sampled.grid, DIM * (DIM + 1) / 2);
    let exact = |points: &[[f64; DIM]]| {
        Vec::from_iter(
            points.iter().flat_map(|&x| packed(sampled.gaussian.jet(sampled.offset(x)).2)),
        )
    };
    let (plan, step) = (plan(grid, Data::Samples, tolerance), (sampled.values.len() / 700) | 1);
    let found = plan.solve(&sampled.values).unwrap();
    let some = found.hessian.unwrap().chunks(width).step_by(step).collect::<Vec<_>>().concat();
    let on_grid = relative_error(
        &some,
        &exact(&Vec::from_iter(sampled.positions().into_iter().step_by(step))),
    );
    let margins =
        [[-8.0; DIM], [6.0; DIM], longest(grid, 0.1), longest(grid, 5.0), longest(grid, 300.0)];
    let points = margins.map(|margin| scattered(grid, margin, &mut rng)[..8].to_vec());
    let at = plan.derivatives_at(&sampled.values, &points.concat()).unwrap();
    let sets = at
        .hessian
        .chunks(8 * width)
        .zip(&points)
        .map(|(found, points)| relative_error(found, &exact(points)));
    [(on_grid, found.hessian_approximation)]
        .into_iter()
        .chain(sets.map(|error| (error, at.hessian_approximation)))
        .collect()
}

#[test]
fn samples_of_a_gaussian_have_its_hessian_everywhere() {
    let (steps, hexagonal) = (
        Grid::aligned([0.3; 3], [50, 51, 52]),
        [[0.3, 0.0, 0.0], [0.15, 0.26, 0.0], [0.05, 0.0, 0.3]],
    );
    for (tolerance, errors) in [
        (1e-6, gaussian_errors([1.0, 2.0, 1e-2], steps, 1e-6)),
        (1e-6, gaussian_errors([1.0; 3], Grid { axes: hexagonal, shape: [54, 54, 48] }, 1e-6)),
        (1e-10, gaussian_errors([1e3, 1e1], Grid::aligned([0.25; 2], [66, 64]), 1e-10)),
        (
            1e-9,
            gaussian_errors(
                [1.0, 5.0],
                Grid { axes: [[0.25, 0.1], [0.0, -0.25]], shape: [70, 76] },
                1e-9,
            ),
        ),
    ] {
        assert!(
            errors.iter().all(|&(error, estimate)| error < tolerance && estimate.is_none()),
            "{errors:?}"
        );
    }
}

#[test]
fn coarse_samples_get_an_honest_estimate() {
    for step in [0.5, 0.7, 1.0, 1.4, 2.0] {
        let len = (16.0 / step) as usize + 17;
        let errors = gaussian_errors([1.0; 2], Grid::aligned([step; 2], [len; 2]), 1e-12);
        println!("{step}: {errors:?}");
        for (error, estimate) in &errors[..2] {
            assert!((0.5..5000.0).contains(&(estimate.unwrap() / error)), "{step}: {errors:?}");
        }
    }
}
