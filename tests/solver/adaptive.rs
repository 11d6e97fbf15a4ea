//! Trees built from a function and a tolerance.

use crate::support::*;
use fastrand::Rng;
use newtonbox::boxes::{Cuboid, Term};
use newtonbox::{Degree, Error, Field, Operators, Refined, Refinement, Tree};
use std::array::from_fn;
use std::f64::consts::PI;

fn unit_cube<const DIM: usize>(operators: &Operators<DIM>) -> Refinement<DIM> {
    Refinement::new([0.0; DIM], 1.0, operators.degree())
        .tolerance(operators.tolerance())
        .operators(operators)
}

/// The relative error in u, in units of the tolerance.
fn share_of_tolerance<const DIM: usize>(
    refined: &Refined<DIM>,
    exact: impl Fn([f64; DIM]) -> f64,
) -> f64 {
    let (potential, operators) =
        (refined.plan.solve(&refined.source).unwrap(), refined.plan.operators());
    let potential = Field::new(&refined.tree, operators.potential_degree(), &potential).unwrap();
    potential.distance(exact).unwrap() / potential.norm() / operators.tolerance()
}

fn assert_balanced<const DIM: usize>(tree: &Tree<DIM>) {
    for cell in tree.cells() {
        let (low, side) = tree.bounds(cell);
        for corner in 0..1 << DIM {
            for outward in 1..1 << DIM {
                let along = |a: usize| {
                    [0.1, 0.9, -0.1, 1.1][((corner >> a) & 1) + 2 * ((outward >> a) & 1)]
                };
                let neighbour = tree.locate(from_fn(|a| low[a] + side * along(a)));
                assert!(neighbour.is_none_or(|n| tree.cell(n).unwrap().level + 1 >= cell.level));
            }
        }
    }
}

/// Returns the share of the tolerance that the error takes. Also checks the cells at each peak,
/// since the norm hardly notices the narrow ones.
fn assert_finds<const DIM: usize>(
    operators: &Operators<DIM>,
    options: Refinement<DIM>,
    peaks: &[Peak<DIM>],
) -> f64 {
    let refined = options.build(|x| peaks.iter().map(|peak| peak.source(x)).sum()).unwrap();
    let share = share_of_tolerance(&refined, |x| peaks.iter().map(|peak| peak.potential(x)).sum());
    assert!(refined.tolerance_met && share < 1.0, "{share} for {peaks:?}, {operators:?}");
    assert_balanced(&refined.tree);
    for peak in peaks {
        let cell = refined.tree.cell(refined.tree.locate(peak.centre).unwrap()).unwrap();
        assert!(refined.tree.bounds(cell).1 < 8.0 * peak.width, "{peak:?}");
    }
    share
}

fn finds_moved_peaks<const DIM: usize>(degree: usize, tolerance: f64, rounds: usize) {
    let (mut rng, operators) = (Rng::with_seed(degree as u64), operators::<DIM>(degree, tolerance));
    let share = |round: usize| {
        let wide: [f64; DIM] = from_fn(|_| 0.3 + 0.4 * rng.f64());
        let peaks = [0.04, 0.01, 0.0025].map(|width| {
            // Every other time, the narrow ones hide on the flank of the wide one.
            let spread = [0.4, 0.1][round % 2] * f64::from(width < 0.04);
            Peak { centre: wide.map(|x| x + spread * (rng.f64() - 0.5)), width }
        });
        assert_finds(&operators, unit_cube(&operators), &peaks)
    };
    // On a small tree one split can cut the error thirtyfold, so waste is judged on average.
    let typical = (0..rounds).map(share).product::<f64>().powf(1.0 / rounds as f64);
    assert!(typical > 0.05, "{typical} for {operators:?}");
}

#[test]
fn narrow_peaks_are_found_wherever_they_lie() {
    for (degree, tolerance) in [(1, 1e-3), (2, 1e-5), (3, 1e-3), (3, 1e-8)] {
        finds_moved_peaks::<2>(degree, tolerance, 20);
    }
    finds_moved_peaks::<3>(3, 1e-3, 2);
    #[cfg(feature = "degree-11")]
    for (degree, tolerance) in [(7, 1e-3), (7, 1e-10), (11, 1e-4)] {
        finds_moved_peaks::<2>(degree, tolerance, 20);
    }
    #[cfg(feature = "degree-7")]
    for (degree, tolerance) in [(6, 1e-3), (7, 1e-4)] {
        finds_moved_peaks::<3>(degree, tolerance, 6);
    }
}

#[test]
fn hints_and_depth_reveal_narrower_peaks() {
    let operators = operators::<2>(3, 1e-5);
    let wide = Peak { centre: [0.5, 0.5], width: 0.05 };
    let needle = Peak { centre: [0.250_01, 0.7], width: 2e-5 };
    assert_finds(&operators, unit_cube(&operators).hints(&[needle.centre]), &[needle]);
    let thin = Peak { centre: [0.31, 0.83], width: 3e-4 };
    assert_finds(&operators, unit_cube(&operators).search_depth(8), &[wide, thin]);
    let refined = unit_cube(&operators).min_depth(6).build(|x| wide.source(x)).unwrap();
    assert!(refined.tree.cells().all(|cell| cell.level >= 6));
}

/// f is a polynomial here, so only the error in u can drive the refinement.
#[test]
fn a_constant_is_refined_for_its_potential() {
    fn check<const DIM: usize>(tolerance: f64, side: f64) {
        let operators = operators::<DIM>(3, tolerance);
        let options = Refinement::new([0.0; DIM], side, Degree::of::<3>()).tolerance(tolerance);
        let refined = options.search_depth(1).operators(&operators).build(|_| 1.0).unwrap();
        let block = Cuboid::new([0.0; DIM], [side; DIM]).unwrap();
        let term =
            Term { coefficient: 1.0 / [2.0 * PI, 4.0 * PI][DIM - 2], x: [0; DIM], y: [0; DIM] };
        let share = share_of_tolerance(&refined, |x| block.potential(x, &[term]).unwrap());
        assert!(refined.tolerance_met && (1.0 / 30.0..1.0).contains(&share), "{share}");
    }
    check::<2>(1e-9, 1e-3);
    check::<2>(1e-6, 40.0);
    check::<3>(1e-5, 3.0);
}

#[test]
fn a_jump_ends_at_a_limit_and_says_so() {
    let operators = operators::<2>(3, 1e-10);
    let disc = |x: [f64; 2]| f64::from(squared_distance(x, [0.5; 2]) < 0.1);
    let refined = unit_cube(&operators).max_cells(3000).build(disc).unwrap();
    assert!(
        !refined.tolerance_met && refined.estimated_error > 1e-10 && refined.tree.len() <= 3000
    );
    assert_balanced(&refined.tree);
    let charge = Field::new(&refined.tree, 3, &refined.source).unwrap().integral();
    assert!((charge / (0.1 * PI) - 1.0).abs() < refined.estimated_error.min(1e-3));

    let pole = |x: [f64; 2]| squared_distance(x, [0.3; 2]).powf(-0.9);
    let refined = unit_cube(&operators).max_depth(12).build(pole).unwrap();
    assert!(!refined.tolerance_met && refined.tree.cells().all(|cell| cell.level <= 12));
}

#[test]
fn a_jump_that_is_said_to_be_resolved_is() {
    let operators = operators::<2>(3, 1e-3);
    let block = Cuboid::new([0.2, 0.31], [0.7, 0.9]).unwrap();
    let inside =
        |x: [f64; 2]| f64::from((0..2).all(|a| (block.low()[a]..block.high()[a]).contains(&x[a])));
    let refined = unit_cube(&operators).build(inside).unwrap();
    let term = Term { coefficient: 0.5 / PI, x: [0; 2], y: [0; 2] };
    let share = share_of_tolerance(&refined, |x| block.potential(x, &[term]).unwrap());
    assert!(refined.tolerance_met && share < 1.0, "{share}");
}

#[test]
fn empty_space_can_be_left_out() {
    let operators = operators::<2>(3, 1e-6);
    let options = Refinement::new([-3.0; 2], 16.0, Degree::of::<3>()).operators(&operators);
    let refined = options.clone().skip_empty(true).build(mollifier_source).unwrap();
    assert!(refined.tree.locate([5.0; 2]).is_none() && refined.tree.locate([0.0; 2]).is_some());
    assert!(share_of_tolerance(&refined, mollifier) < 1.0);

    // The edge of this support is so smooth that large cells resolve it.
    let bump = |x: [f64; 2]| (1.0 - squared_distance(x, [0.1; 2])).max(0.0).powi(12);
    let tree = options.clone().search_depth(2).skip_empty(true).build(bump).unwrap().tree;
    for (low, side) in tree.cells().map(|cell| tree.bounds(cell)) {
        assert!(squared_distance(low.map(|x| 0.1f64.clamp(x, x + side)), [0.1; 2]) < 1.0);
    }

    let nothing = options.build(|_| 0.0).unwrap();
    assert!(nothing.tolerance_met && nothing.tree.len() == 1);
    assert!(options.skip_empty(true).build(|_| 0.0).unwrap().tree.is_empty());
}

#[test]
fn nan_from_the_function_names_the_point() {
    let broken = |[x, y]: [f64; 2]| if x > 0.75 && y < 0.1 { f64::NAN } else { 1.0 };
    let Err(Error::NotFiniteAt { point }) = unit_cube(&operators(3, 1e-3)).build(broken) else {
        panic!("NaN went unnoticed");
    };
    assert!(point[0] > 0.75 && point[1] < 0.1);
}

/// Along a face of the grid the errors of all cells agree, so none cancel.
#[test]
fn jumps_and_kinks_along_the_grid_meet_the_tolerance() {
    // f is (x - start)^power from `start` on, over a background of `slope` x y.
    let check = |degree: usize, (power, tolerance): (usize, f64), start: f64, slope: f64| {
        let f = |[x, y]: [f64; 2]| {
            f64::from(x > start) * (x - start).powi(power as i32) + slope * x * y
        };
        let refined = unit_cube(&operators(degree, tolerance)).build(f).unwrap();
        let potential = |width: f64, point: [f64; 2], factor: f64, y: [usize; 2]| {
            let term = Term { coefficient: factor / (2.0 * PI), x: [0; 2], y };
            Cuboid::new([0.0; 2], [width, 1.0]).unwrap().potential(point, &[term]).unwrap()
        };
        let share = share_of_tolerance(&refined, |[x, y]| {
            let background = if slope == 0.0 { 0.0 } else { potential(1.0, [x, y], slope, [1; 2]) };
            potential(1.0 - start, [x - start, y], 1.0, [power, 0]) + background
        });
        assert!(refined.tolerance_met && share < 1.0, "{share} for power {power} from {start}");
    };
    let mut rng = Rng::with_seed(2);
    for kind in [(0, 1e-3), (1, 1e-6), (2, 1e-8)] {
        // A hair's breadth inside cells that are otherwise empty.
        check(3, kind, 0.75 - 8e-4, 0.0);
        (0..12).for_each(|_| check(3, kind, 0.2 + 0.6 * rng.f64(), 0.0));
    }
    // The worst places found: by a cell's outermost samples, where a parent's samples happen to be
    // nearly right, and where the coefficients of u seem to fall quickly.
    check(3, (1, 1e-6), 0.525_185_603_866_863_5, 0.3);
    check(2, (1, 1e-6), 0.402_512_091_903_137_2, 0.3);
    check(2, (1, 1e-6), 0.231_006_641_068_530_7, 0.3);
}

/// The centre of a cell of the first search is as far from its Gauss points as one can get.
#[test]
#[cfg(feature = "degree-7")]
fn the_narrowest_of_the_promised_peaks_is_found_between_the_samples() {
    let operators = operators::<3>(6, 1e-3);
    let wide = Peak { centre: [0.5; 3], width: 0.1 };
    let narrow = Peak { centre: [8.5 / 16.0, 7.5 / 16.0, 9.5 / 16.0], width: 0.0025 };
    assert_finds(&operators, unit_cube(&operators), &[wide, narrow]);
}

#[test]
fn smooth_sources_are_sampled_in_fewer_cells_than_are_kept() {
    let (peak, mut calls) = (Peak { centre: [0.4, 0.55, 0.5], width: 0.05 }, 0);
    let refined = unit_cube(&operators(3, 1e-6)).search_depth(3).build(|x| {
        calls += 1;
        peak.source(x)
    });
    let refined = refined.unwrap();
    // The Gauss rule has 7³ points.
    assert!(calls < 170 * refined.tree.len(), "{calls} calls for {:?}", refined.tree);
    assert!(refined.tolerance_met && share_of_tolerance(&refined, |x| peak.potential(x)) < 1.0);
}

#[test]
#[cfg(feature = "rayon")]
fn sampling_on_threads_changes_no_bit() {
    let peak = Peak { centre: [0.3, 0.6], width: 0.01 };
    let (options, f) = (unit_cube(&operators(3, 1e-8)), |x: [f64; 2]| peak.source(x));
    let serial = options.build(f).unwrap();
    let projected = serial.tree.project(2, f).unwrap();
    for threads in [2, 5] {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let parallel = options.build_parallel(f).unwrap();
            assert!(
                parallel.tree.cells().eq(serial.tree.cells()) && parallel.source == serial.source
            );
            assert_eq!(parallel.estimated_error, serial.estimated_error);
            assert!(serial.tree.project_parallel(2, f).unwrap() == projected);
            let broken = options.build_parallel(|x: [f64; 2]| (x[0] - 0.5).sqrt());
            assert!(matches!(broken, Err(Error::NotFiniteAt { point }) if point[0] < 0.5));
        });
    }
}
