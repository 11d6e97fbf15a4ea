//! The memory estimate against a counting allocator.

use crate::counting::{peak, take_turn};
use crate::reference::{Grid, SHEARED};
use newtonbox::Quantity;
use newtonbox::lattice::{Data, Engine, LatticePlanBuilder};

/// Returns the bytes per entry at the peak, with the input.
fn assert_covered<const DIM: usize>(
    grid: Grid<DIM>,
    data: Data,
    (engine, tolerance): (Engine, f64),
    gradient: bool,
) -> u64 {
    assert_covered_within(grid, ["free"; DIM], data, (engine, tolerance), gradient)
}

fn assert_covered_within<const DIM: usize>(
    grid: Grid<DIM>,
    boundaries: [&str; DIM],
    data: Data,
    (engine, tolerance): (Engine, f64),
    gradient: bool,
) -> u64 {
    let builder = grid.options(data, tolerance).engine(engine).gradient(gradient);
    assert_estimated(
        builder.boundaries(boundaries.map(|name| name.parse().unwrap())),
        grid.shape.iter().product(),
    )
}

fn assert_estimated<const DIM: usize>(builder: LatticePlanBuilder<DIM>, source_len: usize) -> u64 {
    let values = vec![1.0; source_len];
    let (allocated, estimate) = peak(|| builder.memory().unwrap());
    // A build for `bench/fit` reads its constants from the environment.
    assert!(allocated == 0 || cfg!(fitting));
    let (used, _) = peak(|| builder.clone().build().unwrap().solve(&values).unwrap());
    let case = format!("{builder:?}: {:.2} times {used}", estimate as f64 / used as f64);
    println!("{case}");
    assert!((used..=2 * used).contains(&estimate), "{case}");
    8 + used / values.len() as u64
}

#[test]
fn the_estimate_is_within_twice_the_peak_of_the_fft_for_every_shape() {
    const FFT: (Engine, f64) = (Engine::Auto, 1e-6);
    for (data, gradient) in [(Data::Averages, false), (Data::Samples, false), (Data::Samples, true)]
    {
        for shape in [[1; 3], [2; 3], [33, 20, 47], [1, 1, 30_000], [9000, 2, 3], [200, 1, 200]] {
            assert_covered(Grid::aligned([1.0, 0.5, 1e-4], shape), data, FFT, gradient);
        }
        for shape in [[2; 3], [20, 9, 30], [3000, 1, 2]] {
            assert_covered(Grid { axes: SHEARED, shape }, data, FFT, gradient);
        }
        for shape in [[1, 2], [300, 400], [20_000, 1]] {
            assert_covered(Grid::aligned([1.0; 2], shape), data, FFT, gradient);
            assert_covered(Grid { axes: [[1.0, 0.0], [0.4, 0.3]], shape }, data, FFT, gradient);
        }
    }
    assert_covered(
        Grid::aligned([1.0; 3], [1, 1, 1_000_000]),
        Data::Averages,
        (Engine::Auto, 1e-3),
        false,
    );
}

#[test]
fn the_estimate_is_within_twice_the_peak_of_the_multipole_engine() {
    let _turn = take_turn();
    for tolerance in [1e-3, 1e-6] {
        let engine = (Engine::Fmm, tolerance);
        for shape in [[2; 3], [8; 3], [70; 3], [1, 1, 3000], [1, 150, 150]] {
            assert_covered(Grid::aligned([1.0; 3], shape), Data::Averages, engine, false);
        }
        assert_covered(Grid::aligned([1.0, 2.0, 1.5], [10; 3]), Data::Averages, engine, true);
        for shape in [[8; 2], [500; 2], [1, 20_000]] {
            assert_covered(
                Grid::aligned([1.0; 2], shape),
                Data::Averages,
                engine,
                tolerance < 1e-4,
            );
        }
    }
}

#[test]
fn the_estimate_is_within_twice_the_peak_under_boundaries() {
    let _turn = take_turn();
    for names in [
        ["periodic"; 3],
        ["dirichlet", "neumann:free", "periodic"],
        ["free", "dirichlet:neumann", "neumann"],
    ] {
        let flat = [names[0], names[1]];
        for (data, gradient) in [(Data::Averages, false), (Data::Samples, true)] {
            let engine = (Engine::Auto, 1e-6);
            for shape in [[2; 3], [33, 20, 47], [1, 1, 30_000], [200, 1, 200]] {
                assert_covered_within(
                    Grid::aligned([1.0, 0.5, 0.7], shape),
                    names,
                    data,
                    engine,
                    gradient,
                );
            }
            assert_covered_within(
                Grid::aligned([1.0; 2], [300, 400]),
                flat,
                data,
                engine,
                gradient,
            );
        }
        let engine = (Engine::Fmm, 1e-3);
        for shape in [[8; 3], [48, 64, 80]] {
            assert_covered_within(
                Grid::aligned([1.0; 3], shape),
                names,
                Data::Averages,
                engine,
                false,
            );
        }
        assert_covered_within(
            Grid::aligned([1.0; 2], [500; 2]),
            flat,
            Data::Averages,
            engine,
            true,
        );
    }
    for names in [["periodic"; 3], ["periodic", "periodic", "free"]] {
        let grid = Grid { axes: SHEARED, shape: [20, 9, 30] };
        assert_covered_within(grid, names, Data::Samples, (Engine::Auto, 1e-6), true);
    }
}

#[test]
fn the_estimate_is_within_twice_the_peak_for_hessians_and_vectors() {
    let _turn = take_turn();
    let (cubes, sheared) =
        (Grid::aligned([1.0; 3], [40, 30, 20]), Grid { axes: SHEARED, shape: [20, 9, 30] });
    for (grid, data, engine) in [
        (cubes, Data::Samples, Engine::Fft),
        (cubes, Data::Averages, Engine::Fmm),
        (sheared, Data::Averages, Engine::Fft),
        (sheared, Data::Samples, Engine::Fft),
    ] {
        let (builder, len) = (grid.options(data, 1e-3).engine(engine), grid.shape.iter().product());
        assert_estimated(builder.clone().hessian(true), len);
        for quantity in [Quantity::Vorticity, Quantity::Magnetisation] {
            assert_estimated(builder.clone().quantity(quantity), 3 * len);
        }
    }
}

#[test]
fn a_cube_takes_less_than_80_bytes_an_entry_at_any_tolerance() {
    for tolerance in [1e-3, 1e-12] {
        for (axes, data) in [
            (Grid::aligned([5.0, 5.0, 3.0], [1; 3]).axes, Data::Averages),
            (SHEARED, Data::Samples),
        ] {
            let large = Grid { axes, shape: [256; 3] }.options(data, tolerance).memory().unwrap();
            assert!(8 + large / (1 << 24) <= 80);
        }
        let grid = Grid::aligned([1.0; 3], [64; 3]);
        assert!(assert_covered(grid, Data::Samples, (Engine::Auto, tolerance), false) < 45);
    }
}
