//! The Hessian of the bare potential of a constant in a sheared cell.
//!
//! It is a sum over the faces of their normal times the gradient of their own potential, and that is
//! made of the potentials of their edges and of their solid angle.

use super::shape::{Shape, combination, normalised};
use crate::basis::jet::PAIRS;
use crate::numeric::{dot, norm};
use std::array::from_fn;

/// What is left of a vector at right angles to a direction.
fn across(vector: [f64; 3], direction: &[f64; 3]) -> [f64; 3] {
    from_fn(|i| vector[i] - dot(&vector, direction) * direction[i])
}

impl Shape {
    /// `ends` has the cell's sides along each edge, in edges from the point. None of them is zero. The
    /// result is in the shape's own axes.
    pub fn hessian(&self, ends: [[f64; 2]; 3]) -> [f64; 6] {
        let mut sums = [0.0; 6];
        for (axis, side) in (0..self.dim).flat_map(|axis| [(axis, 0), (axis, 1)]) {
            let (normal, slope) =
                (normalised(self.dual(axis)), self.face_gradient(axis, ends[axis][side], ends));
            let inward = 1.0 - 2.0 * side as f64;
            sums.iter_mut()
                .zip(PAIRS)
                .for_each(|(sum, [i, j])| *sum += inward * normal[i] * slope[j]);
        }
        sums
    }

    fn face_gradient(&self, axis: usize, level: f64, ends: [[f64; 2]; 3]) -> [f64; 3] {
        let (normal, height) = (normalised(self.dual(axis)), level * self.height(axis));
        // The ends of an edge along it, from the point.
        let reach = |along: usize, start: [f64; 3]| {
            let (start, direction) = (self.vector(start), normalised(self.edges[along]));
            ends[along].map(|end| dot(&start, &direction) + end * self.length(along))
        };
        let mut start: [f64; 3] = from_fn(|d| if d == axis { level } else { 0.0 });
        if self.dim == 2 {
            let [low, high] = reach(1 - axis, start);
            let logarithm = (high.hypot(height) / low.hypot(height)).ln();
            let angle = (high / height).atan() - (low / height).atan();
            return combination(
                [logarithm, angle, 0.0],
                &[normalised(self.edges[1 - axis]), normal, normal],
            );
        }
        let mut gradient = [0.0; 3];
        for (step, side) in [(1, 0), (1, 1), (2, 0), (2, 1)] {
            let (along, other) = ((axis + step) % 3, (axis + 3 - step) % 3);
            (start[along], start[other]) = (0.0, ends[other][side]);
            let edges = self.edges.map(|edge| across(edge, &normalised(self.edges[along])));
            let outward = normalised(edges[other]).map(|x| x * (2.0 * side as f64 - 1.0));
            let (within, [low, high]) =
                (dot(&combination(start, &edges), &outward), reach(along, start));
            let distance = within.hypot(height);
            // |s| + R never cancels.
            let [lower, upper] = [low, high].map(|s| s.abs() + norm(&[s, distance]));
            let logarithm = match (low < 0.0, high < 0.0) {
                (_, true) => (lower / upper).ln(),
                (true, _) => (lower / distance * (upper / distance)).ln(),
                _ => (upper / lower).ln(),
            };
            let angle =
                |s: f64| (within * s).atan2(distance * distance + height.abs() * s.hypot(distance));
            let angle = height.signum() * (angle(high) - angle(low));
            gradient = from_fn(|i| gradient[i] + angle * normal[i] - logarithm * outward[i]);
        }
        gradient
    }
}
