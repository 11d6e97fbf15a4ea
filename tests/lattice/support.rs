//! Mostly empty arrays, and the choice of engine.

use newtonbox::Error;
use newtonbox::lattice::{Data, Engine};

use crate::reference::{Grid, SHEARED, component_error, relative_error};

/// Up to three small random blocks.
fn blocks<const DIM: usize>(grid: Grid<DIM>, rng: &mut fastrand::Rng) -> Vec<f64> {
    let centres: Vec<_> =
        (0..rng.usize(1..4)).map(|_| grid.shape.map(|len| rng.usize(0..len))).collect();
    let near = |index: &[usize; DIM]| {
        centres.iter().any(|c| (0..DIM).all(|d| c[d].abs_diff(index[d]) < 2))
    };
    grid.indices().iter().map(|index| if near(index) { rng.f64() - 0.3 } else { 0.0 }).collect()
}

fn assert_a_support_changes_nothing<const DIM: usize>(
    grid: Grid<DIM>,
    data: Data,
    engine: Engine,
    tolerance: f64,
) {
    let (whole, mut rng) = (grid.plan(data, 1e-12), fastrand::Rng::with_seed(8));
    let options = grid.options(data, tolerance).gradient(true).engine(engine);
    for _ in 0..3 {
        let values = blocks(grid, &mut rng);
        let plan = options.clone().support(&values).unwrap().build().unwrap();
        let (found, exact) = (plan.solve(&values).unwrap(), whole.solve(&values).unwrap());
        assert!(relative_error(&found.potential, &exact.potential) < tolerance, "{grid:?}");
        let vanishes = grid.shape.map(|len| len == 1);
        assert!(
            component_error(&found.gradient.unwrap(), &exact.gradient.unwrap(), vanishes)
                < tolerance,
            "{grid:?}"
        );
        assert_eq!(found.approximation.is_some(), data == Data::Samples);

        let (mut stray, index) = (values.clone(), values.iter().rposition(|&f| f == 0.0).unwrap());
        stray[index] = 1e-320;
        assert_eq!(plan.solve(&stray), Err(Error::OutsideSupport { index }));
    }
    let zeros = vec![0.0; grid.shape.iter().product()];
    assert_eq!(
        options.support(&zeros).unwrap().build().unwrap().solve(&zeros).unwrap().potential,
        zeros
    );
}

#[test]
fn the_fft_pads_less_for_a_support() {
    for data in [Data::Averages, Data::Samples] {
        for shape in [[30, 17, 22], [70, 9, 1], [3, 40, 11]] {
            assert_a_support_changes_nothing(
                Grid::aligned([1.0, 0.7, 0.01], shape),
                data,
                Engine::Fft,
                1e-12,
            );
        }
        assert_a_support_changes_nothing(
            Grid { axes: SHEARED, shape: [9, 14, 8] },
            data,
            Engine::Fft,
            1e-12,
        );
        assert_a_support_changes_nothing(
            Grid { axes: [[1.0, 0.2], [0.0, 3.0]], shape: [90, 61] },
            data,
            Engine::Fft,
            1e-12,
        );
    }
    let options = Grid::aligned([1.0; 3], [64; 3]).options(Data::Averages, 1e-6);
    let middle = Vec::from_iter((0..1 << 18).map(|i| f64::from(i == 32 * (4096 + 64 + 1))));
    assert!(
        3 * options.clone().support(&middle).unwrap().memory().unwrap()
            < 2 * options.memory().unwrap()
    );
}

#[test]
fn the_multipole_engine_skips_empty_cells() {
    for (spacing, shape) in [([1.0; 3], [70, 45, 33]), ([1.0, 2.0, 1.0], [20, 9, 1])] {
        assert_a_support_changes_nothing(
            Grid::aligned(spacing, shape),
            Data::Averages,
            Engine::Fmm,
            1e-3,
        );
    }
    for tolerance in [1e-4, 1e-10] {
        assert_a_support_changes_nothing(
            Grid::aligned([0.3, 0.1], [110, 270]),
            Data::Averages,
            Engine::Fmm,
            tolerance,
        );
    }
}

#[test]
fn the_multipole_engine_is_chosen_for_many_solves_of_scattered_sources() {
    let options = Grid::aligned([1.0; 2], [1500; 2]).options(Data::Averages, 1e-6);
    let mut corners = vec![0.0; 1500 * 1500];
    (corners[0], corners[1500 * 1500 - 1]) = (1.0, -1.0);
    let options = options.support(&corners).unwrap();
    assert_eq!(options.clone().build().unwrap().engine(), Engine::Fft);
    assert_eq!(options.solves(1000).build().unwrap().engine(), Engine::Fmm);
}
