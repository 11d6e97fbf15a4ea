//! Maps of scattered points, coloured by their results.

use super::{
    BAR_MARGIN, BOTTOM_MARGIN, LEFT_MARGIN, LONGEST, Region, SHORTEST, Slice, TOP_MARGIN,
    canvas::{Align, Canvas, Colour, INK, TEXT_HEIGHT},
    draw_colour_bar,
    scale::Scale,
};
use crate::grid::diagonal;

/// In pixels: the radius of a lone point's dot, and the room around the outer points.
const RADIUS: f64 = 6.0;
const BORDER: f64 = 10.0;
const OUTLINE: Colour = [130; 3];

/// The plane in which the points spread most, and the part of it that a panel shows.
struct View {
    /// Which of a point's coordinates run rightwards and upwards.
    plane: [usize; 2],
    low: [f64; 2],
    extent: [f64; 2],
    size: [usize; 2],
}

/// What a pixel shows.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Mark {
    Nothing,
    Outline,
    Point(usize),
}

impl View {
    fn of(coordinates: &[f64], dim: usize) -> Self {
        // The middle and the length of each coordinate's range, which is 0 if it is only rounding.
        let ranges = Vec::from_iter((0..dim).map(|axis| {
            let values = coordinates.iter().copied().skip(axis).step_by(dim);
            let [low, high] =
                [f64::min, f64::max].map(|end| values.clone().reduce(end).unwrap_or(0.0));
            let is_spread = high - low > 1e-11 * high.abs();
            (low.midpoint(high), if is_spread { high - low } else { 0.0 })
        }));
        // Of equals, z goes first and x last.
        let thinnest = (0..dim).rev().min_by(|&a, &b| ranges[a].1.total_cmp(&ranges[b].1));
        let plane = [[1, 2], [0, 2], [0, 1]][thinnest.filter(|_| dim == 3).unwrap_or(2)];
        let ranges = plane.map(|axis| ranges[axis]);
        let longest = ranges[0].1.max(ranges[1].1);
        let size = ranges.map(|(_, length)| match longest > 0.0 {
            true => (LONGEST * length / longest).max(SHORTEST),
            false => 2.0 * SHORTEST,
        });
        let extent = [0, 1].map(|d| match ranges[d] {
            (middle, 0.0) if longest > 0.0 => {
                (longest * size[d] / LONGEST).max(1e-9 * middle.abs())
            }
            (0.0, 0.0) => 2.0,
            (middle, 0.0) => 1e-2 * middle.abs(),
            (_, length) => length * size[d] / (size[d] - 2.0 * BORDER),
        });
        let low = [0, 1].map(|d| ranges[d].0 - extent[d] / 2.0);
        Self { plane, low, extent, size: size.map(|pixels| pixels as usize) }
    }

    /// Row by row from the top. Points are dots that shrink as they crowd, and a pixel shows the
    /// nearest. Of those in one pixel, that on the high side of the third axis hides the others.
    fn marks(&self, coordinates: &[f64], dim: usize) -> Vec<Mark> {
        let [width, height] = self.size;
        let hidden = (0..dim).find(|axis| !self.plane.contains(axis));
        let level = |point: usize| hidden.map(|axis| coordinates[point * dim + axis]);
        let mut seen = vec![None; width * height];
        for (index, point) in coordinates.chunks(dim).enumerate() {
            let [x, y] = [0, 1].map(|d| {
                let share = (point[self.plane[d]] - self.low[d]) / self.extent[d];
                ((share * self.size[d] as f64) as usize).min(self.size[d] - 1)
            });
            let pixel = &mut seen[(height - 1 - y) * width + x];
            if pixel.is_none_or(|other| level(index) > level(other)) {
                *pixel = Some(index);
            }
        }
        let spacing = (seen.len() as f64 / seen.iter().flatten().count() as f64).sqrt();
        // A pale dot would be lost without an outline. Dots that crowd merge into a surface.
        let [radius, reach] = match spacing < 2.0 * RADIUS {
            true => [spacing.min(1.5 * RADIUS); 2],
            false => [RADIUS, RADIUS + 1.0],
        };
        let around = |at: usize, len: usize| {
            at.saturating_sub(reach as usize)..(at + reach as usize + 1).min(len)
        };
        let mut nearest = vec![(reach, Mark::Nothing); seen.len()];
        for (pixel, point) in seen.iter().enumerate().filter_map(|(i, own)| Some((i, (*own)?))) {
            let (x, y) = (pixel % width, pixel / width);
            for (i, j) in around(y, height).flat_map(|j| around(x, width).map(move |i| (i, j))) {
                let distance = ((i.abs_diff(x).pow(2) + j.abs_diff(y).pow(2)) as f64).sqrt();
                if distance < nearest[j * width + i].0 {
                    let mark = if distance < radius { Mark::Point(point) } else { Mark::Outline };
                    nearest[j * width + i] = (distance, mark);
                }
            }
        }
        nearest.into_iter().map(|(_, mark)| mark).collect()
    }

    /// The same as a slice, which knows how to draw its axes.
    fn slice(&self, axes: &[usize]) -> Slice {
        let (mut corner, mut sides) = ([0.0; 3], [1.0; 3]);
        let [right, up] = self.plane.map(|own| axes[own]);
        ([corner[right], corner[up]], [sides[right], sides[up]]) = (self.low, self.extent);
        let cut = 3 - right - up;
        Slice::new(&Region { corner, edges: diagonal(sides), flat: Some(cut), cuts: [0.0; 3] }, cut)
    }
}

/// Draws a panel for each of the arrays' columns, which have these names. A point whose value is NaN
/// is black.
pub fn draw(axes: &[usize], coordinates: &[f64], names: &[String], arrays: &[Vec<f64>]) -> Canvas {
    let (dim, count) = (axes.len(), coordinates.len() / axes.len());
    let view = View::of(coordinates, dim);
    let (marks, slice, [width, height]) =
        (view.marks(coordinates, dim), view.slice(axes), view.size);
    let mut columns = arrays.iter().flat_map(|array| {
        let stride = array.len() / count.max(1);
        (0..stride).map(move |own| (&array[own..], stride))
    });
    let bar_height = height.max(160);
    let block = [LEFT_MARGIN + width + BAR_MARGIN, TOP_MARGIN + bar_height + BOTTOM_MARGIN];
    let across = if names.len() == 4 { 2 } else { names.len().min(3) };
    let mut canvas = Canvas::new(across * block[0], names.len().div_ceil(across) * block[1]);
    for (panel, name) in names.iter().enumerate() {
        let (values, stride) = columns.next().unwrap_or_default();
        let shown = marks.iter().filter_map(|mark| match mark {
            Mark::Point(point) => Some(values[point * stride]),
            _ => None,
        });
        let scale = Scale::fit(shown, true);
        let left = panel % across * block[0] + LEFT_MARGIN;
        let bar_top = panel / across * block[1] + TOP_MARGIN;
        let top = bar_top + (bar_height - height) / 2;
        for (pixel, mark) in marks.iter().enumerate() {
            let colour = match *mark {
                Mark::Nothing => scale.colour(f64::NAN),
                Mark::Outline => OUTLINE,
                Mark::Point(point) if values[point * stride].is_nan() => INK,
                Mark::Point(point) => scale.colour(values[point * stride]),
            };
            canvas.fill([left + pixel % width, top + pixel / width], [1, 1], colour);
        }
        slice.draw_axes(&mut canvas, [left, top], view.size);
        let caption = format!("{name}{}", if scale.logarithmic { ", log scale" } else { "" });
        canvas.text([left + width / 2, top - TEXT_HEIGHT], Align::Centre, &caption);
        draw_colour_bar(&mut canvas, &scale, [left + width + 36, bar_top], bar_height);
    }
    canvas
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_plane_is_that_of_the_widest_spread() {
        for (other, plane) in [
            ([5.0, 4.0, 1.0], [0, 1]),
            ([5.0, 1.0, 4.0], [0, 2]),
            ([0.0, 5.0, 4.0], [1, 2]),
            ([0.0, 0.0, 4.0], [0, 2]),
            ([0.0, 4.0, 0.0], [0, 1]),
            ([0.0; 3], [0, 1]),
        ] {
            let view = View::of(&[[0.0; 3], other].concat(), 3);
            assert_eq!(view.plane, plane, "{other:?}");
            assert!(view.extent.iter().all(|&extent| extent > 0.0));
        }
    }

    #[test]
    fn points_are_in_their_places_and_the_highest_is_seen() {
        let points = [[0.0, 0.0, 0.0], [9.0, 9.0, 0.0], [9.0, 9.0, 1.0], [9.0, 9.0, 0.5]].concat();
        let marks = View::of(&points, 3).marks(&points, 3);
        let at = |x: usize, y: usize| marks[y * LONGEST as usize + x];
        assert_eq!(
            [at(10, 390), at(390, 10), at(10, 10)],
            [Mark::Point(0), Mark::Point(2), Mark::Nothing]
        );
    }
}
