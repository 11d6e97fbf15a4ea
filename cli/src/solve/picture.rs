//! Slices through a solved grid, where its source is greatest.

use anyhow::Result;
use newtonbox::Field;

use super::cubes::{self, degree_with, modes_last};
use crate::{
    grid::{Anchor, Density, Kind},
    plot::{self, Canvas, Reading, Region},
    quantity::Output,
};

/// `has_poles` says that the potential includes that of point charges.
pub fn draw(density: &Density, result: &[f64], has_poles: bool) -> Result<Canvas> {
    let Density { grid, kind, quantity, values, .. } = density;
    let region = Region {
        corner: grid.first(Anchor::Corner),
        edges: [0, 1, 2].map(|axis| grid.axes[axis].map(|step| step * grid.shape[axis] as f64)),
        flat: grid.flat,
        cuts: densest_place(density),
    };
    match (kind, grid.dim()) {
        (Kind::Coefficients, 2) => draw_polynomials::<2>(&region, density, result),
        (Kind::Coefficients, _) => draw_polynomials::<3>(&region, density, result),
        _ => plot::draw(&region, *quantity, has_poles, |place| {
            Ok([values, result].map(|array| {
                let (count, mut components) = (array.len() / grid.cells(), [0.0; 3]);
                for (own, value) in components[..count].iter_mut().enumerate() {
                    let in_cell = |cell: usize| array[cell * count + own];
                    *value = interpolate(in_cell, grid.shape, place, *kind == Kind::Samples);
                }
                Reading::of(&region, &components[..count])
            }))
        }),
    }
}

/// The centre of the cell with the largest |f|, and among equals the most central.
fn densest_place(density: &Density) -> [f64; 3] {
    let grid = &density.grid;
    let size =
        |cell: &[f64]| cell[..density.components()].iter().fold(0.0, |size: f64, &x| size.hypot(x));
    let magnitudes = density.values.chunks(density.per_cell()).map(size);
    let largest = magnitudes.clone().fold(0.0, f64::max);
    let place = |cell| [0, 1, 2].map(|a| (grid.index(cell)[a] as f64 + 0.5) / grid.shape[a] as f64);
    let offset = |place: &[f64; 3]| place.iter().map(|p| (p - 0.5).powi(2)).sum::<f64>();
    // The vectors in a magnet have one length, but for their rounding.
    let least = largest * if density.components() > 1 { 1.0 - 1e-5 } else { 1.0 };
    let densest = magnitudes.enumerate().filter(|&(_, magnitude)| magnitude >= least);
    let places = densest.map(|(cell, _)| place(cell));
    places.min_by(|a, b| offset(a).total_cmp(&offset(b))).unwrap_or([0.5; 3])
}

/// The value of the cell around a place, or a linear blend of the nearest samples.
fn interpolate(
    in_cell: impl Fn(usize) -> f64,
    shape: [usize; 3],
    place: [f64; 3],
    smooth: bool,
) -> f64 {
    let corner = |bits: usize| {
        let (cell, weight) = (0..3).fold((0, 1.0), |(cell, weight), axis| {
            let last = shape[axis] - 1;
            let position = (place[axis] * shape[axis] as f64 - 0.5).clamp(0.0, last as f64);
            let position = if smooth { position } else { position.round() };
            let above = bits >> axis & 1;
            let share = if above == 1 { position.fract() } else { 1.0 - position.fract() };
            (cell * shape[axis] + (position as usize + above).min(last), weight * share)
        });
        weight * in_cell(cell)
    };
    (0..8).map(corner).sum()
}

fn draw_polynomials<const DIM: usize>(
    region: &Region,
    density: &Density,
    result: &[f64],
) -> Result<Canvas> {
    let Density { grid, quantity, values, .. } = density;
    let (tree, output) = (&cubes::tree::<DIM>(grid)?, Output::of(*quantity));
    let (degree, counts) = (
        degree_with::<DIM>(density.modes())?,
        [density.components(), output.components(&grid.coordinates()).len()],
    );
    let fields = |values, degree, count| -> Result<Vec<_>, _> {
        (0..count).map(|own| Field::interleaved(tree, degree, values, own)).collect()
    };
    let (source, result) = (
        &*modes_last(values, tree.len(), counts[0])?,
        &*modes_last(result, tree.len(), counts[1])?,
    );
    let (source, result) = (
        fields(source, degree, counts[0])?,
        fields(result, degree + 2 - output.order(), counts[1])?,
    );
    plot::draw_fields(region, *quantity, [&source, &result])
}
