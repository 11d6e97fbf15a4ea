//! Slices through a solved grid, where its source is greatest.

use std::borrow::Cow;

use anyhow::Result;
use newtonbox::Field;

use super::routes::{cubes, degree_with};
use crate::{
    grid::{Anchor, Density, Kind},
    memory,
    plot::{self, Canvas, Reading, Region},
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
    let tree = &cubes::<DIM>(&density.grid)?;
    let counts = [density.components(), density.quantity.output().components(&density.grid).len()];
    let [source, result] = [(&density.values[..], counts[0]), (result, counts[1])].map(apart);
    let (source, result) = (source?, result?);
    let [source, result] = [&source, &result].map(|components| {
        let degree = degree_with::<DIM>(components[0].len() / tree.len())?;
        components.iter().map(|own| Ok(Field::new(tree, degree, own)?)).collect::<Result<Vec<_>>>()
    });
    plot::draw_fields(region, density.quantity, [&source?, &result?])
}

/// The components of an array that has so many on its last axis.
fn apart((values, count): (&[f64], usize)) -> Result<Vec<Cow<'_, [f64]>>> {
    if count == 1 {
        return Ok(vec![values.into()]);
    }
    memory::require_numbers(values.len() as u64, "the picture")?;
    Ok((0..count).map(|own| values.iter().skip(own).step_by(count).copied().collect()).collect())
}
