//! What the summary says about a solved file.

use super::routes::Solved;
use crate::{
    grid::{Density, Kind},
    summary::{Summary, joined, significant},
};

pub fn summarise(density: &Density, solved: &Solved) -> Summary {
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
    summary.quantity("charge", solved.charge);
    summary.quantity("energy", solved.energy);
    let points = solved.at_points.values.len();
    if points > 0 {
        let seconds = solved.at_points.seconds;
        summary.line("points", format!("{points} in {} s", significant(seconds, 3)));
        summary.entry("points", points);
        summary.entry("points_seconds", seconds);
    }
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
    summary.entry("approximation", solved.approximation);

    labels.notes.iter().for_each(|note| summary.note(note.clone()));
    if let Some(error) = solved.approximation {
        summary.note(format!(
            "this is an approximation: resampling these {what} onto cubes adds a relative L2 error \
             of at most about {error:.1e}"
        ));
    }
    if *kind == Kind::Samples
        && let share = boundary_share(density)
        && share > 1e-3
    {
        let percent = significant(100.0 * share, 2);
        summary.note(format!("|f| reaches {percent}% of its peak at the edge, and is 0 beyond it"));
    }
    summary
}

/// The largest |f| on the grid's boundary, as a share of the largest anywhere.
fn boundary_share(Density { grid, values, .. }: &Density) -> f64 {
    let largest = |values: &[f64]| values.iter().fold(0.0, |most: f64, f| most.max(f.abs()));
    let length = grid.shape[2];
    let on_boundary = |(row, values): (usize, &[f64])| {
        let index = grid.index(row * length);
        if grid.live_axes().any(|a| a < 2 && (index[a] == 0 || index[a] + 1 == grid.shape[a])) {
            largest(values)
        } else if grid.flat == Some(2) {
            0.0
        } else {
            largest(&[values[0], values[length - 1]])
        }
    };
    values.chunks(length).enumerate().map(on_boundary).fold(0.0, f64::max) / largest(values)
}
