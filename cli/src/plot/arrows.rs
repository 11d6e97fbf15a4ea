//! The direction of a vector, on a lattice over its panel.

use super::canvas::{Canvas, Colour, INK};

/// In pixels: between arrows, and of one that lies in the slice's plane.
const PITCH: usize = 25;
const LENGTH: f64 = 19.0;
/// Shorter arrows show nothing but rounding.
const SHORTEST: f64 = 2.0;

/// `at` gives for a pixel of the panel its colour, and the rightward and upward parts of the unit
/// vector. An arrow is the shorter, the more the vector points out of the plane.
pub fn draw(
    canvas: &mut Canvas,
    corner: [usize; 2],
    size: [usize; 2],
    at: impl Fn([usize; 2]) -> (Colour, [f64; 2]),
) {
    let counts = size.map(|pixels| pixels / PITCH);
    for index in (0..counts[0]).flat_map(|i| (0..counts[1]).map(move |j| [i, j])) {
        let pixel = [0, 1].map(|d| (2 * index[d] + 1) * size[d] / (2 * counts[d]));
        let ([red, green, blue], [right, up]) = at(pixel);
        let (x, y) = (0.5 * LENGTH * right, -0.5 * LENGTH * up);
        if 2.0 * x.hypot(y) >= SHORTEST {
            let lightness = 0.3 * f64::from(red) + 0.6 * f64::from(green) + 0.1 * f64::from(blue);
            let colour = if lightness > 140.0 { INK } else { [255; 3] };
            let centre = [0, 1].map(|d| (corner[d] + pixel[d]) as f64);
            let point = |[along, across]: [f64; 2]| {
                [centre[0] + along * x - across * y, centre[1] + along * y + across * x]
            };
            for end in [[-1.0, 0.0], [0.35, 0.35], [0.35, -0.35]] {
                canvas.line(point([1.0, 0.0]), point(end), colour);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The centre of an arrow's ink, from the middle of its panel.
    fn centre(direction: [f64; 2]) -> Option<[f64; 2]> {
        let mut canvas = Canvas::new(PITCH, PITCH);
        draw(&mut canvas, [0; 2], [PITCH; 2], |_| ([255; 3], direction));
        let ink = canvas.pixels.iter().map(|pixel| f64::from(255 - pixel[0]));
        let total: f64 = ink.clone().sum();
        let moment = |place: fn(usize) -> usize| {
            ink.clone().enumerate().map(|(i, ink)| ink * place(i) as f64).sum::<f64>() / total
                - 12.0
        };
        (total > 0.0).then(|| [moment(|i| i % PITCH), -moment(|i| i / PITCH)])
    }

    #[test]
    fn the_head_points_along_the_vector() {
        for direction in [[1.0, 0.0], [0.0, 1.0], [-0.6, 0.8], [0.6, -0.8]] {
            let [x, y] = centre(direction).unwrap();
            let [right, up] = direction;
            assert!(x * right + y * up > 1.0 && (x * up - y * right).abs() < 0.2, "{x}, {y}");
        }
        assert_eq!(centre([0.0, 0.01]), None);
    }
}
