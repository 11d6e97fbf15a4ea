//! Slices through a solved grid, where its density is greatest.

use anyhow::Result;
use newtonbox::Field;

use super::routes::{cubes, degree_with};
use crate::{
    grid::{Anchor, Density, Kind},
    plot::{self, Canvas, Region},
};

/// `has_poles` says that the potential includes that of point charges.
pub fn draw(density: &Density, potential: &[f64], has_poles: bool) -> Result<Canvas> {
    let Density { grid, kind, values, .. } = density;
    let region = Region {
        corner: grid.first(Anchor::Corner),
        edges: [0, 1, 2].map(|axis| grid.axes[axis].map(|step| step * grid.shape[axis] as f64)),
        flat: grid.flat,
        cuts: densest_place(density),
    };
    match (kind, grid.dim()) {
        (Kind::Coefficients, 2) => draw_polynomials::<2>(&region, density, potential),
        (Kind::Coefficients, _) => draw_polynomials::<3>(&region, density, potential),
        _ => plot::draw(&region, has_poles, |place| {
            let smooth = *kind == Kind::Samples;
            Ok([values, potential].map(|array| interpolate(array, grid.shape, place, smooth)))
        }),
    }
}

/// The centre of the cell with the largest |f|, and among equals the most central.
fn densest_place(density: &Density) -> [f64; 3] {
    let grid = &density.grid;
    let magnitudes = density.values.iter().step_by(density.per_cell()).map(|value| value.abs());
    let largest = magnitudes.clone().fold(0.0, f64::max);
    let place = |cell| [0, 1, 2].map(|a| (grid.index(cell)[a] as f64 + 0.5) / grid.shape[a] as f64);
    let offset = |place: &[f64; 3]| place.iter().map(|p| (p - 0.5).powi(2)).sum::<f64>();
    let densest = magnitudes.enumerate().filter(|&(_, magnitude)| magnitude == largest);
    let places = densest.map(|(cell, _)| place(cell));
    places.min_by(|a, b| offset(a).total_cmp(&offset(b))).unwrap_or([0.5; 3])
}

/// The value of the cell around a place, or a linear blend of the nearest samples.
fn interpolate(array: &[f64], shape: [usize; 3], place: [f64; 3], smooth: bool) -> f64 {
    let corner = |bits: usize| {
        let (cell, weight) = (0..3).fold((0, 1.0), |(cell, weight), axis| {
            let last = shape[axis] - 1;
            let position = (place[axis] * shape[axis] as f64 - 0.5).clamp(0.0, last as f64);
            let position = if smooth { position } else { position.round() };
            let above = bits >> axis & 1;
            let share = if above == 1 { position.fract() } else { 1.0 - position.fract() };
            (cell * shape[axis] + (position as usize + above).min(last), weight * share)
        });
        weight * array[cell]
    };
    (0..8).map(corner).sum()
}

fn draw_polynomials<const DIM: usize>(
    region: &Region,
    density: &Density,
    potential: &[f64],
) -> Result<Canvas> {
    let (tree, degree) = (cubes::<DIM>(&density.grid)?, degree_with::<DIM>(density.per_cell())?);
    let f = Field::new(&tree, degree, &density.values)?;
    plot::draw_fields(region, [&f, &Field::new(&tree, degree + 2, potential)?])
}
