//! Adaptive trees, against known potentials.

use crate::support::parse;
use newtonbox::{Degree, Field, Refinement};
use std::f64::consts::PI;

fn error<const DIM: usize>(
    text: &str,
    tolerance: f64,
    exact: impl Fn([f64; DIM]) -> (f64, f64),
) -> (f64, f64) {
    let options = Refinement::new([-1.0; DIM], 2.0, Degree::of::<3>()).boundaries(parse(text));
    let refined = options.tolerance(tolerance).search_depth(3).build(|x| exact(x).0).unwrap();
    assert!(refined.tolerance_met && refined.tree.boundaries() == parse(text), "{text}");
    let u = refined.plan.solve(&refined.source).unwrap();
    let u = Field::new(&refined.tree, 5, &u).unwrap();
    (u.distance(|x| exact(x).1).unwrap() / u.norm(), refined.background)
}

/// f and u of a peak on the corner, in a box of side 2 that repeats or mirrors it.
fn corner_peak<const DIM: usize>(x: [f64; DIM], centre: f64) -> (f64, f64) {
    let rate = 60.0;
    let square: f64 = x.iter().map(|x| ((x - centre + 1.0).rem_euclid(2.0) - 1.0).powi(2)).sum();
    let peak = (-rate * square).exp();
    (
        rate * (2.0 * DIM as f64 - 4.0 * rate * square) * peak,
        peak - (PI / rate / 4.0).powf(0.5 * DIM as f64),
    )
}

#[test]
fn a_peak_across_the_periodic_sides_on_a_large_mean() {
    for (text, centre, tolerance) in [("periodic", 0.93, 1e-8), ("periodic,neumann", 1.0, 1e-5)] {
        let (error, background) = error::<2>(text, tolerance, |x| {
            (corner_peak(x, centre).0 + 1e3, corner_peak(x, centre).1)
        });
        assert!(
            error < tolerance && (background - 1e3).abs() < 1e-4,
            "{text}: {error:e}, {background}"
        );
    }
    assert!(error::<3>("periodic", 1e-3, |x| corner_peak(x, 0.9)).0 < 1e-3);
}

#[test]
fn walls_and_an_open_side() {
    let channel = |[x, y]: [f64; 2]| {
        let (wave, rate) = ((PI * (x + 1.0) / 4.0).sin(), 50.0);
        let u = wave * (-rate * y * y).exp();
        ((PI * PI / 16.0 + rate * (2.0 - 4.0 * rate * y * y)) * u, u)
    };
    let (error, background) = error("dirichlet:neumann,free", 1e-7, channel);
    assert!(error < 1e-7 && background == 0.0, "{error:e}");
}

#[test]
fn a_constant_is_all_background() {
    let options = Refinement::new([0.0; 2], 1.0, Degree::of::<3>()).boundaries(parse("periodic"));
    let refined = options.build(|_: [f64; 2]| 2.5).unwrap();
    assert!(refined.tree.len() < 100 && (refined.background - 2.5).abs() < 1e-14);
    assert!(refined.plan.solve(&refined.source).unwrap().iter().all(|u| u.abs() < 1e-15));
}
