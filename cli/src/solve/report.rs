//! What the summary says about a solved file.

use newtonbox::Boundary;

use super::routes::{Engine, Solved};
use crate::{
    grid::{Density, Kind},
    summary::{Summary, joined, significant},
};

pub fn summarise(density: &Density, boundaries: [Boundary; 3], solved: &Solved) -> Summary {
    let Density { grid, kind, labels, .. } = density;
    let mut summary = Summary::default();
    let shape: Vec<usize> = grid.live_axes().map(|axis| grid.shape[axis]).collect();
    let spacing: Vec<f64> = grid.live_axes().map(|axis| grid.spacing()[axis]).collect();
    let what = match kind {
        Kind::Coefficients => format!("cells of degree {}", solved.degree),
        _ => kind.name().to_owned(),
    };
    let steps = joined(spacing.iter().map(|&h| significant(h, 7)), ", ");
    let turned = if grid.is_aligned() { "" } else { ", not along the coordinate axes" };
    summary.line("grid", format!("{} {what}, spacing {steps}{turned}", joined(&shape, " x ")));
    let live = Vec::from_iter(grid.live_axes().map(|axis| boundaries[axis]));
    summary.boundaries(&live, solved.background);
    summary.quantity("charge", solved.charge);
    summary.quantity("energy", solved.energy);
    let points = solved.at_points.values.len();
    if points > 0 {
        let seconds = solved.at_points.seconds;
        summary.line("points", format!("{points} in {} s", significant(seconds, 3)));
        summary.entry("points", points);
        summary.entry("points_seconds", seconds);
    }
    let engine = if solved.engine == Engine::Fft { "fft" } else { "fmm" };
    summary.line("engine", engine.to_owned());
    summary.entry("engine", engine);
    summary.times(solved.setup_seconds, solved.solve_seconds);
    summary.entry("data", kind.name());
    summary.entry("dim", grid.dim());
    summary.entry("shape", shape);
    summary.entry("spacing", spacing);
    summary.entry("cells", grid.cells());
    summary.entry("solver_cells", solved.cells);
    summary.entry("degree", solved.degree);
    summary.entry("field", labels.field.as_deref());
    summary.entry("units", labels.unit);
    summary.entry("values_per", labels.values_per);

    labels.notes.iter().for_each(|note| summary.note(note.clone()));
    report_approximations(&mut summary, *kind, solved);
    if *kind == Kind::Samples
        && let share = edge_share(density, boundaries)
        && share > 1e-3
    {
        let percent = significant(100.0 * share, 2);
        summary.note(format!("|f| reaches {percent}% of its peak at the edge, and is 0 beyond it"));
    }
    summary
}

/// Every output that misses the tolerance gets its estimate, and a note names them all.
fn report_approximations(summary: &mut Summary, kind: Kind, solved: &Solved) {
    let outputs = [
        ("approximation", "u"),
        ("gradient_approximation", "its gradient"),
        ("points_approximation", "u at the points"),
        ("points_gradient_approximation", "its gradient there"),
    ];
    let estimates = solved.approximations.into_iter().chain(solved.at_points.approximations);
    let mut missed = Vec::new();
    for ((key, name), estimate) in outputs.into_iter().zip(estimates) {
        summary.entry(key, estimate);
        missed.extend(estimate.map(|error| format!("{error:.0e} in {name}")));
    }
    if !missed.is_empty() {
        let cause = match kind {
            Kind::Samples => "the grid does not resolve these samples (a cusp, an edge or noise)",
            _ => "the result is far smaller than its terms",
        };
        summary.note(format!(
            "warning: this is an approximation beyond the tolerance, since {cause}: the relative \
             L2 error is estimated at {}",
            missed.join(", ")
        ));
    }
}

/// The largest |f| on the grid's free sides, as a share of the largest anywhere.
fn edge_share(Density { grid, values, .. }: &Density, boundaries: [Boundary; 3]) -> f64 {
    let largest = |values: &[f64]| values.iter().fold(0.0, |most: f64, f| most.max(f.abs()));
    let length = grid.shape[2];
    let is_edge = |axis: usize, index: usize| {
        let [below, above] = boundaries[axis].free_sides();
        Some(axis) != grid.flat
            && ((below && index == 0) || (above && index + 1 == grid.shape[axis]))
    };
    let on_edge = |(row, values): (usize, &[f64])| {
        let index = grid.index(row * length);
        if is_edge(0, index[0]) || is_edge(1, index[1]) {
            largest(values)
        } else {
            largest(&[0, length - 1].map(|k| if is_edge(2, k) { values[k] } else { 0.0 }))
        }
    };
    values.chunks(length).enumerate().map(on_edge).fold(0.0, f64::max) / largest(values)
}
