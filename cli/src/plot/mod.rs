//! Pictures of slices through a source and its result.

mod arrows;
mod canvas;
pub mod map;
mod scale;

use anyhow::Result;
use newtonbox::{Field, Quantity};

use crate::{
    grid::{AXES, diagonal, dot, length},
    quantity::{self, Output},
    summary::significant,
};
pub use canvas::Canvas;
use canvas::{Align, CHARACTER_WIDTH, INK, TEXT_HEIGHT};
use scale::{Scale, round_ticks};

/// The longest and the shortest side of a panel, in pixels.
const LONGEST: f64 = 400.0;
const SHORTEST: f64 = 80.0;
const LEFT_MARGIN: usize = 110;
const TOP_MARGIN: usize = 44;
const BOTTOM_MARGIN: usize = 66;
const BAR_MARGIN: usize = 180;
const TICK: usize = 5;

/// The parallelepiped that a picture shows. Places in it are fractions of its edges.
pub struct Region {
    pub corner: [f64; 3],
    pub edges: [[f64; 3]; 3],
    /// The edge that a 2D region lacks.
    pub flat: Option<usize>,
    /// Where the slice across each edge lies.
    pub cuts: [f64; 3],
}

/// A scalar, or a vector's size and its unit vector.
#[derive(Clone, Copy)]
pub struct Reading {
    value: f64,
    direction: [f64; 3],
}

impl Reading {
    const NO_CELL: Self = Self { value: f64::NAN, direction: [0.0; 3] };

    /// Of a scalar, or of a vector with a component for each of the region's coordinates.
    pub fn of(region: &Region, components: &[f64]) -> Self {
        if let &[value] = components {
            return Self { value, direction: [0.0; 3] };
        }
        let mut vector = [0.0; 3];
        region.live_axes().zip(components).for_each(|(axis, &own)| vector[axis] = own);
        let value = length(vector);
        Self { value, direction: vector.map(|own| if value > 0.0 { own / value } else { 0.0 }) }
    }
}

impl Region {
    fn live_axes(&self) -> impl Iterator<Item = usize> {
        (0..3).filter(|&axis| Some(axis) != self.flat)
    }
}

/// A slice of the region, in Cartesian coordinates of its own plane.
struct Slice {
    /// The edges that run rightwards and upwards, and the one that is cut.
    edges: [usize; 3],
    /// The slice's corner, and the two edges from there. The first has no upward part.
    corner: [f64; 2],
    spans: [[f64; 2]; 2],
    /// The unit vectors that point rightwards and upwards.
    frame: [[f64; 3]; 2],
    labels: [String; 2],
    caption: String,
}

impl Slice {
    fn new(region: &Region, cut: usize) -> Self {
        let [right, up] = [[1, 2], [0, 2], [0, 1]][cut];
        let along = |edge: usize| (0..3).all(|i| i == edge || region.edges[edge][i] == 0.0);
        let (a, b) = (region.edges[right], region.edges[up]);
        let (corner, spans, frame, labels, place);
        if along(right) && along(up) {
            let start = |i: usize| region.corner[i] + region.cuts[cut] * region.edges[cut][i];
            corner = [start(right), start(up)];
            spans = [[a[right], 0.0], [0.0, b[up]]];
            frame = [right, up].map(|axis| diagonal([1.0; 3])[axis]);
            labels = [right, up].map(|axis| AXES[axis].to_owned());
            let resolution = 10f64.powf(length(region.edges[cut]).log10().floor() - 3.0);
            let height = (start(cut) / resolution).round() * resolution;
            place = format!("{} = {}", AXES[cut], significant(height, 13));
        } else {
            let shear = dot(a, b) / length(a);
            corner = [0.0; 2];
            spans = [[length(a), 0.0], [shear, (dot(b, b) - shear * shear).sqrt()]];
            let first = a.map(|x| x / length(a));
            frame = [first, [0, 1, 2].map(|i| (b[i] - shear * first[i]) / spans[1][1])];
            labels = [format!("along axis {}", right + 1), format!("towards axis {}", up + 1)];
            place = format!("{:.0}% of axis {}", 100.0 * region.cuts[cut], cut + 1);
        }
        let caption = if region.flat.is_some() { String::new() } else { format!(" at {place}") };
        Self { edges: [right, up, cut], corner, spans, frame, labels, caption }
    }

    /// The least and the greatest coordinate, rightwards (0) or upwards (1).
    fn range(&self, direction: usize) -> [f64; 2] {
        let [a, b] = self.spans.map(|span| span[direction]);
        [a.min(0.0) + b.min(0.0), a.max(0.0) + b.max(0.0)].map(|end| self.corner[direction] + end)
    }

    fn extent(&self, direction: usize) -> f64 {
        let [low, high] = self.range(direction);
        high - low
    }

    /// The place in the region of each pixel, row by row from the top.
    fn places(&self, region: &Region, [width, height]: [usize; 2]) -> Vec<[f64; 3]> {
        let ([left, _], [_, top]) = (self.range(0), self.range(1));
        let place = |pixel: usize| {
            let x = left + self.extent(0) * ((pixel % width) as f64 + 0.5) / width as f64;
            let y = top - self.extent(1) * ((pixel / width) as f64 + 0.5) / height as f64;
            let mut place = region.cuts;
            let up = (y - self.corner[1]) / self.spans[1][1];
            place[self.edges[0]] = (x - self.corner[0] - up * self.spans[1][0]) / self.spans[0][0];
            place[self.edges[1]] = up;
            place
        };
        (0..width * height).map(place).collect()
    }

    fn draw_axes(&self, canvas: &mut Canvas, [left, top]: [usize; 2], [width, height]: [usize; 2]) {
        canvas.frame([left, top], [width, height]);
        let ([x0, x1], [y0, y1]) = (self.range(0), self.range(1));
        let widest = |ticks: &[(f64, String)]| {
            CHARACTER_WIDTH * ticks.iter().map(|(_, label)| label.len()).max().unwrap_or(0)
        };
        let room = (widest(&round_ticks(x0, x1, 6)) + 2 * CHARACTER_WIDTH).max(50);
        let (bottom, mut free_from) = (top + height, 0);
        for (position, label) in round_ticks(x0, x1, (width / room).max(2)) {
            let x = left + (position * (width - 1) as f64).round() as usize;
            canvas.fill([x, bottom], [1, TICK], INK);
            let half = (label.len() + 1) * CHARACTER_WIDTH / 2;
            if x >= free_from + half {
                canvas.text([x, bottom + TICK + TEXT_HEIGHT / 2 + 2], Align::Centre, &label);
                free_from = x + half;
            }
        }
        canvas.text([left + width / 2, bottom + 2 * TEXT_HEIGHT], Align::Centre, &self.labels[0]);
        let ticks = round_ticks(y0, y1, (height / 45).max(2));
        for (position, label) in &ticks {
            let y = row_at(*position, top, height);
            canvas.fill([left - TICK, y], [TICK, 1], INK);
            canvas.text([left - TICK - 3, y], Align::Right, label);
        }
        let at = [left.saturating_sub(widest(&ticks) + TEXT_HEIGHT + TICK), top + height / 2];
        match &self.labels[1] {
            letter if letter.len() == 1 => canvas.text(at, Align::Centre, letter),
            words => canvas.upright_text(at, words),
        }
    }
}

/// The pixel row of a position from 0 at the bottom to 1 at the top.
fn row_at(position: f64, top: usize, height: usize) -> usize {
    top + ((1.0 - position) * (height - 1) as f64).round() as usize
}

fn draw_colour_bar(canvas: &mut Canvas, scale: &Scale, [left, top]: [usize; 2], height: usize) {
    const WIDTH: usize = 18;
    for row in 0..height {
        let colour = scale.colour_at(1.0 - row as f64 / (height - 1) as f64);
        canvas.fill([left, top + row], [WIDTH, 1], colour);
    }
    canvas.frame([left, top], [WIDTH, height]);
    for (position, label) in scale.ticks() {
        let y = row_at(position, top, height);
        canvas.fill([left + WIDTH, y], [TICK, 1], INK);
        canvas.text([left + WIDTH + TICK + 3, y], Align::Left, &label);
    }
}

/// Draws the source above its result, or in 2D beside it. `sample` gives both at a place inside the
/// region. Like the source, a potential with poles may get a logarithmic scale.
pub fn draw(
    region: &Region,
    source: Quantity,
    has_poles: bool,
    sample: impl Fn([f64; 3]) -> Result<[Reading; 2]>,
) -> Result<Canvas> {
    let cuts = region.flat.map_or(vec![2, 1, 0], |flat| vec![flat]);
    let slices: Vec<Slice> = cuts.into_iter().map(|cut| Slice::new(region, cut)).collect();
    let longest = slices.iter().map(|s| s.extent(0).max(s.extent(1))).fold(0.0, f64::max);
    let mut panels = Vec::new();
    for slice in &slices {
        let size = [0, 1].map(|d| (LONGEST * slice.extent(d) / longest).max(SHORTEST) as usize);
        let values = slice.places(region, size).into_iter().map(|place| {
            let inside = place.iter().all(|fraction| (0.0..=1.0).contains(fraction));
            if inside { sample(place) } else { Ok([Reading::NO_CELL; 2]) }
        });
        panels.push((slice, size, values.collect::<Result<Vec<_>>>()?));
    }
    // A narrow panel still needs room for its caption.
    let column = |width: usize| LEFT_MARGIN + width.max(200);
    let height = panels.iter().map(|(_, size, _)| size[1]).fold(200, usize::max);
    let width: usize = panels.iter().map(|(_, size, _)| column(size[0])).sum();
    let block = [width + BAR_MARGIN, TOP_MARGIN + height + BOTTOM_MARGIN];
    let step = if region.flat.is_some() { [block[0] - 40, 0] } else { [0, block[1]] };
    let mut canvas = Canvas::new(block[0] + step[0], block[1] + step[1]);
    let result = Output::of(source);
    let rows = [
        (
            source.to_string(),
            quantity::symbol(source),
            source.components(region.live_axes().count()) > 1,
        ),
        (result.name().to_owned(), result.symbol(), result.is_vector()),
    ];
    for (quantity, (name, symbol, is_vector)) in rows.into_iter().enumerate() {
        let all = panels.iter().flat_map(|(_, _, values)| values).map(|pair| pair[quantity].value);
        // From 0, or a magnet whose vectors have one length would show their rounding.
        let all = all.chain(is_vector.then_some(0.0));
        let scale = Scale::fit(all, quantity == 0 || has_poles);
        let (mut left, top) = (quantity * step[0], quantity * step[1] + TOP_MARGIN);
        for (slice, size, values) in &panels {
            let [x, y] = [
                left + (LEFT_MARGIN + column(size[0]) - size[0]) / 2,
                top + (height - size[1]) / 2,
            ];
            for (pixel, pair) in values.iter().enumerate() {
                let at = [x + pixel % size[0], y + pixel / size[0]];
                canvas.fill(at, [1, 1], scale.colour(pair[quantity].value));
            }
            arrows::draw(&mut canvas, [x, y], *size, |[column, row]| {
                let Reading { value, direction } = values[row * size[0] + column][quantity];
                (scale.colour(value), slice.frame.map(|axis| dot(axis, direction)))
            });
            slice.draw_axes(&mut canvas, [x, y], *size);
            // The longer names of vectors would run into the next caption.
            let is_short = source == Quantity::Density || slice.caption.is_empty();
            let name = if is_short { format!("{name} ") } else { String::new() };
            let caption = format!("{name}{symbol}{}", slice.caption);
            canvas.text([x + size[0] / 2, y - TEXT_HEIGHT], Align::Centre, &caption);
            left += column(size[0]);
        }
        draw_colour_bar(&mut canvas, &scale, [left + 36, top], height);
        let bar = if is_vector { "|" } else { "" };
        let heading =
            format!("{bar}{symbol}{bar}{}", if scale.logarithmic { ", log scale" } else { "" });
        canvas.text([left + 40, top - TEXT_HEIGHT], Align::Left, &heading);
    }
    Ok(canvas)
}

/// Draws the components of a source and of its result, as piecewise polynomials on one tree whose
/// coordinates are those of the live edges.
pub fn draw_fields<const DIM: usize>(
    region: &Region,
    source: Quantity,
    fields: [&[Field<'_, DIM>]; 2],
) -> Result<Canvas> {
    let live = Vec::from_iter(region.live_axes());
    draw(region, source, false, |place| {
        let coordinate = |a: usize| region.corner[a] + place[a] * region.edges[a][a];
        let point: [f64; DIM] = std::array::from_fn(|i| coordinate(live[i]));
        let mut pair = [Reading::NO_CELL; 2];
        if fields[0][0].tree().locate(point).is_some() {
            for (components, reading) in fields.iter().zip(&mut pair) {
                let mut values = [0.0; DIM];
                for (field, value) in components.iter().zip(&mut values) {
                    field.evaluate(&[point], std::slice::from_mut(value))?;
                }
                *reading = Reading::of(region, &values[..components.len()]);
            }
        }
        Ok(pair)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vector_is_seen_in_the_frame_of_its_slice() {
        let seen = |edges, flat, components: &[f64]| {
            let region = &Region { corner: [0.0; 3], edges, flat, cuts: [0.5; 3] };
            let Reading { value, direction } = Reading::of(region, components);
            (value, Slice::new(region, 1).frame.map(|axis| dot(axis, direction)))
        };
        assert_eq!(seen(diagonal([-1.0, 1.0, 2.0]), Some(1), &[3.0, -4.0]), (5.0, [0.6, -0.8]));
        let sheared = [[0.0, 2.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, -4.0]];
        assert_eq!(seen(sheared, None, &[0.0, 3.0, 4.0]), (5.0, [0.6, -0.8]));
        assert_eq!(seen(sheared, None, &[-2.0]), (-2.0, [0.0; 2]));
    }
}
