//! u and ∇u at points: in the cells, on their faces, edges and corners, and outside.

use newtonbox::boxes::Term;
use newtonbox::lattice::Data;

use crate::reference::{Grid, SHEARED, component_error, norm, relative_error, solver_factor};
use crate::samples::Sampled;

/// Positions in entries, up to `margin` beyond the array. Half of the coordinates are whole.
pub fn scattered<const DIM: usize>(
    grid: Grid<DIM>,
    margin: [f64; DIM],
    rng: &mut fastrand::Rng,
) -> Vec<[f64; DIM]> {
    let mut coordinate = |d: usize| {
        let position = (grid.shape[d] as f64 + 2.0 * margin[d]) * rng.f64() - margin[d];
        if rng.bool() { position.round() } else { position }
    };
    (0..24).map(|_| grid.position(std::array::from_fn(&mut coordinate))).collect()
}

/// The margin that is this many of the longest spacings wide.
pub fn longest<const DIM: usize>(grid: Grid<DIM>, count: f64) -> [f64; DIM] {
    let lengths = grid.axes.map(|axis| norm(&axis));
    lengths.map(|length| count * lengths.into_iter().fold(0.0, f64::max) / length)
}

fn sweep<const DIM: usize>(most: usize) {
    let mut rng = fastrand::Rng::with_seed(10 + DIM as u64);
    for round in 0..30 {
        let grid = Grid::<DIM>::random_aligned(&mut rng, most);
        // Spacings of few bits put the points exactly on the faces.
        let short = |x: f64| f64::from_bits(x.to_bits() >> 40 << 40);
        let grid = Grid { axes: grid.axes.map(|axis| axis.map(short)), ..grid };
        let tolerance = (1e-3 / 10f64.powi(round % 10)).max(1e-12);
        let plan = grid.options(Data::Averages, tolerance).build().unwrap();
        let margin =
            [[0.0; DIM], [2.0; DIM], longest(grid, 3.0), longest(grid, 100.0)][rng.usize(0..4)];
        let points = scattered(grid, margin, &mut rng);
        let cells: Vec<_> =
            grid.indices().iter().map(|index| grid.cell(index.map(|i| i as i64))).collect();
        let fields = |&x: &[f64; DIM]| -> Vec<_> {
            cells
                .iter()
                .map(|cell| {
                    (
                        cell.potential(x, &[Term::ONE]).unwrap(),
                        cell.gradient(x, &[Term::ONE]).unwrap(),
                    )
                })
                .collect()
        };
        let fields: Vec<_> = points.iter().map(fields).collect();
        for (kind, values) in grid.sources(round as u64).into_iter().enumerate() {
            let sum = |term: &dyn Fn(usize) -> f64| {
                solver_factor(DIM)
                    * values.iter().enumerate().map(|(i, f)| f * term(i)).sum::<f64>()
            };
            let potential: Vec<_> = fields.iter().map(|field| sum(&|i| field[i].0)).collect();
            let gradient: Vec<_> =
                fields.iter().flat_map(|field| (0..DIM).map(|d| sum(&|i| field[i].1[d]))).collect();
            let found = plan.potential_at(&values, &points).unwrap();
            let slope_error = match kind {
                0..=2 => component_error(&found.gradient, &gradient, [false; DIM]),
                _ => relative_error(&found.gradient, &gradient),
            };
            let errors = [
                (relative_error(&found.potential, &potential), found.approximation),
                (slope_error, found.gradient_approximation),
            ];
            for (error, estimate) in errors {
                let allowed = estimate.filter(|_| kind > 2).unwrap_or(tolerance);
                let case = format!("{grid:?}, source {kind} at {tolerance:e}: {errors:?}");
                assert!(error <= allowed && (kind > 2 || estimate.is_none()), "{case}");
            }
        }
    }
}

#[test]
fn cuboids_match_sums_of_box_integrals() {
    sweep::<3>(9);
}

#[test]
fn rectangles_match_sums_of_box_integrals() {
    sweep::<2>(30);
}

#[test]
fn stations_on_flat_cells_see_the_whole_block() {
    let gravity = -8.38717e-5 * 2670.0;
    for (spacing, shape, station, factor, expected, digits) in [
        ([1000.0, 1000.0, 25.0], [100, 100, 4], [50300.0, 50700.0, 100.0], gravity, 11.18679, 5e-6),
        ([50.0, 50.0, 10.0], [100, 100, 40], [2515.0, 2535.0, 400.0], gravity, 41.57823, 5e-6),
        ([1.0, 1.0, 0.01], [32, 32, 1], [16.2, 15.7, 0.01], 1.0, -0.004999, 5e-7),
    ] {
        let grid = Grid::aligned(spacing, shape);
        let plan = grid.options(Data::Averages, 1e-6).build().unwrap();
        let found = plan.potential_at(&vec![1.0; shape.iter().product()], &[station]).unwrap();
        assert!(
            (factor * found.gradient[2] - expected).abs() < digits + 1e-6 * f64::abs(expected),
            "{found:?}"
        );
        let block = Grid::aligned(grid.position(shape.map(|n| n as f64)), [1; 3]).cell([0; 3]);
        let exact = block.gradient(station, &[Term::ONE]).unwrap().map(|x| x * solver_factor(3));
        assert!(relative_error(&found.gradient, &exact) < 1e-6);
        assert_eq!((found.approximation, found.gradient_approximation), (None, None));
    }
}

/// The potential of a constant parallelogram, as an integral over its boundary in closed form.
fn parallelogram(grid: Grid<2>, x: [f64; 2]) -> [f64; 3] {
    let [m, n] = grid.shape.map(|n| n as f64);
    let corners = [[0.0, 0.0], [m, 0.0], [m, n], [0.0, n]].map(|i| grid.position(i));
    let mut field = [0.0; 3];
    for (from, to) in (0..4).map(|i| (corners[i], corners[(i + 1) % 4])) {
        let length = (to[0] - from[0]).hypot(to[1] - from[1]);
        let [tx, ty] = [0, 1].map(|d| (to[d] - from[d]) / length);
        let height = (from[0] - x[0]) * ty - (from[1] - x[1]) * tx;
        let start = (from[0] - x[0]) * tx + (from[1] - x[1]) * ty;
        let antiderivative = |s: f64| {
            s * (s.hypot(height).max(1e-300).ln() - 1.0) + height.abs() * s.atan2(height.abs())
        };
        let logarithm = antiderivative(start + length) - antiderivative(start);
        let terms = [0.25 * height * (length - 2.0 * logarithm), ty * logarithm, -tx * logarithm];
        field.iter_mut().zip(terms).for_each(|(sum, term)| *sum += solver_factor(2) * term);
    }
    field
}

#[test]
fn sheared_cells_are_summed_as_they_are() {
    let mut rng = fastrand::Rng::with_seed(3);
    for tolerance in [1e-3, 1e-6, 1e-9, 1e-12] {
        let grid = Grid { axes: [[0.5, 0.125], [1.0, 0.75]], shape: [23, 18] };
        let points = scattered(grid, [9.0; 2], &mut rng);
        let found =
            grid.plan(Data::Averages, tolerance).potential_at(&[1.0; 23 * 18], &points).unwrap();
        let exact = points.iter().map(|&x| parallelogram(grid, x)).map(|[u, x, y]| (u, [x, y]));
        let exact: (Vec<_>, Vec<_>) = exact.unzip();
        assert!(relative_error(&found.potential, &exact.0) < tolerance);
        assert!(component_error(&found.gradient, exact.1.as_flattened(), [false; 2]) < tolerance);

        // Many cells, most of them in expansions, against one that takes a quadrature.
        let grid = Grid { axes: SHEARED, shape: [16; 3] };
        let whole = Grid { axes: SHEARED.map(|axis| axis.map(|x| 16.0 * x)), shape: [1; 3] };
        let points = scattered(grid, [4.0; 3], &mut rng);
        let [found, exact] = [(grid, tolerance), (whole, 1e-12)].map(|(grid, tolerance)| {
            let plan = grid.options(Data::Averages, tolerance).build().unwrap();
            plan.potential_at(&grid.sources(0)[0], &points).unwrap()
        });
        assert!(relative_error(&found.potential, &exact.potential) < tolerance);
        assert!(component_error(&found.gradient, &exact.gradient, [false; 3]) < tolerance);
    }
}

#[test]
fn a_trace_of_shear_changes_nothing() {
    let (upright, mut rng) =
        (Grid::aligned([1.0, 0.5, 0.125], [5, 6, 7]), fastrand::Rng::with_seed(4));
    let sheared = Grid { axes: [[1.0, 2e-14, 0.0], upright.axes[1], upright.axes[2]], ..upright };
    let points = scattered(upright, [3.0; 3], &mut rng);
    let [a, b] = [upright, sheared].map(|grid| {
        grid.plan(Data::Averages, 1e-12).potential_at(&grid.random(1), &points).unwrap()
    });
    assert!(relative_error(&a.potential, &b.potential) < 1e-12);
    assert!(component_error(&a.gradient, &b.gradient, [false; 3]) < 1e-11);
}

/// Each set of points is judged by itself: among the samples, off the finest axis, and far away.
fn assert_gaussian<const DIM: usize>(sigma: [f64; DIM], steps: Grid<DIM>, tolerance: f64) {
    let (sampled, mut rng) = (Sampled::new(sigma, steps), fastrand::Rng::with_seed(5));
    let grid = sampled.grid;
    let margins =
        [[-8.0; DIM], [6.0; DIM], longest(grid, 0.1), longest(grid, 5.0), longest(grid, 300.0)];
    let points: Vec<_> = margins
        .into_iter()
        .flat_map(|margin| scattered(grid, margin, &mut rng)[..8].to_vec())
        .collect();
    let plan = grid.options(Data::Samples, tolerance).build().unwrap();
    let found = plan.potential_at(&sampled.values, &points).unwrap();
    assert_eq!((found.approximation, found.gradient_approximation), (None, None), "{grid:?}");
    for (set, points) in points.chunks(8).enumerate() {
        let errors = sampled.errors(
            points,
            &found.potential[8 * set..][..8],
            &found.gradient[8 * DIM * set..][..8 * DIM],
        );
        assert!(errors.iter().all(|&error| error < tolerance), "{grid:?}, set {set}: {errors:?}");
    }
}

#[test]
fn samples_are_as_accurate_at_any_point_as_on_the_grid() {
    let steps = Grid::aligned([1.0 / 3.0; 3], [46, 47, 48]);
    assert_gaussian([1.0; 3], steps, 1e-3);
    assert_gaussian([1.0, 1.0, 1e-4], steps, 1e-6);
    assert_gaussian([0.01, 20.0, 0.02], steps, 1e-10);
    let hexagonal = [[0.3, 0.0, 0.0], [0.15, 0.26, 0.0], [0.05, 0.0, 0.3]];
    assert_gaussian([1.0, 1.0, 1e-2], Grid { axes: hexagonal, shape: [50, 50, 44] }, 1e-7);
    for tolerance in [1e-3, 1e-6, 1e-9, 1e-11] {
        assert_gaussian([1e3, 1e-1], Grid::aligned([0.3; 2], [56, 54]), tolerance);
        assert_gaussian(
            [1.0, 50.0],
            Grid { axes: [[0.25, 0.1], [0.0, -0.25]], shape: [64, 70] },
            tolerance,
        );
    }
}

#[test]
fn points_at_any_distance_are_finite() {
    for data in [Data::Averages, Data::Samples] {
        let grid = Grid { axes: SHEARED.map(|axis| axis.map(|x| 1e-30 * x)), shape: [2, 3, 2] };
        let found = grid
            .plan(data, 1e-6)
            .potential_at(&[1e200; 12], &[[0.0, 1e300, 0.0], [1e10, 0.0, 0.0]])
            .unwrap();
        let charge = 12e200 * grid.cell_volume() * solver_factor(3);
        assert!((found.potential[0] * 1e300 / charge - 1.0).abs() < 1e-12, "{found:?}");
        assert!((found.potential[1] * 1e10 / charge - 1.0).abs() < 1e-12, "{found:?}");
    }
}
