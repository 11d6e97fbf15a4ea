//! What the summary says about a solved file.

use newtonbox::{Boundary, Quantity};

use super::{job::Engine, solved::Solved};
use crate::{
    grid::{Density, Kind},
    quantity::{self, Output},
    results, stations,
    summary::{Summary, joined, listed, significant},
};

pub fn summarise(
    density: &Density,
    boundaries: [Boundary; 3],
    solved: &Solved,
    points: usize,
) -> Summary {
    let Density { grid, kind, quantity, labels, .. } = density;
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
    report_source(&mut summary, density, &live, solved);
    summary.quantity("energy", solved.energy);
    if points > 0 {
        stations::summarise(&mut summary, points, solved.points_seconds, solved.undefined);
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
    report_approximations(&mut summary, density, solved);
    stations::note_undefined(&mut summary, *quantity, solved.undefined);
    if *kind == Kind::Samples
        && let share = edge_share(density, boundaries)
        && share > 1e-3
    {
        let percent = significant(100.0 * share, 2);
        let f = quantity::symbol(*quantity);
        summary
            .note(format!("|{f}| reaches {percent}% of its peak at the edge, and is 0 beyond it"));
    }
    summary
}

fn report_source(
    summary: &mut Summary,
    density: &Density,
    boundaries: &[Boundary],
    solved: &Solved,
) {
    let count = density.components();
    let (totals, backgrounds) = (&solved.totals[..count], &solved.backgrounds[..count]);
    // A vector's backgrounds get a note.
    summary.boundaries(boundaries, if count == 1 { backgrounds[0] } else { 0.0 });
    summary.source(density.quantity, totals);
    if density.quantity != Quantity::Density {
        summary.entry("backgrounds", backgrounds);
    }
    if count > 1 && backgrounds.iter().any(|&mean| mean != 0.0) {
        summary.note(format!("the background {} was taken off the source", listed(backgrounds)));
    }
}

fn report_approximations(summary: &mut Summary, density: &Density, solved: &Solved) {
    let on_grid = [
        ("approximation", Output::of(density.quantity).symbol()),
        ("gradient_approximation", "its gradient"),
        ("hessian_approximation", "its Hessian"),
    ];
    let on_grid = on_grid.map(|(key, name)| (key, name.to_owned()));
    let outputs = on_grid.into_iter().chain(stations::approximation_names(density.quantity));
    let estimates =
        solved.on_grid.approximations.into_iter().chain(solved.at_points.approximations);
    let cause = match density.kind {
        Kind::Samples => "the grid does not resolve these samples (a cusp, an edge or noise)",
        _ => results::CANCELLATION,
    };
    results::report_approximations(summary, outputs.zip(estimates), cause);
}

/// The largest of the source's values on the grid's free sides, as a share of the largest anywhere.
fn edge_share(density: &Density, boundaries: [Boundary; 3]) -> f64 {
    let (Density { grid, values, .. }, width) = (density, density.components());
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
            let ends = [0, length - 1].into_iter().filter(|&k| is_edge(2, k));
            ends.map(|k| largest(&values[k * width..][..width])).fold(0.0, f64::max)
        }
    };
    values.chunks(length * width).enumerate().map(on_edge).fold(0.0, f64::max) / largest(values)
}
