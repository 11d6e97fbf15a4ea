//! The form of a lattice's cells: a parallelepiped, which may be a cuboid or a cube.

use crate::basis::mirror::{bit, sign};
use crate::numeric::lanes::exact_difference;
use crate::numeric::{dot, norm};
use std::array::from_fn;

/// In 2D the third edge is a unit vector out of the plane.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub dim: usize,
    /// The length of the longest edge, in the caller's units.
    pub unit: f64,
    /// In `unit`s. A right-angled cell has axes of its own, in which this is diagonal.
    pub edges: [[f64; 3]; 3],
    /// In `unit`s.
    pub volume: f64,
    pub sheared: bool,
    /// The unit normals of the faces, in the caller's axes.
    normals: [[f64; 3]; 3],
    /// The distances between opposite faces, in the caller's units.
    heights: [f64; 3],
}

impl Shape {
    pub fn cube(dim: usize, side: f64) -> Self {
        Self::new(dim, from_fn(|d| from_fn(|e| if d == e { side } else { 0.0 })), 0.0)
    }

    /// Edges count as right-angled if their cosines are below `slack`, which changes no distance
    /// by more than that fraction. Positions and directions still follow the true edges.
    pub fn new(dim: usize, mut axes: [[f64; 3]; 3], slack: f64) -> Self {
        let unit = axes[..dim].iter().fold(0.0, |longest, axis| norm(axis).max(longest));
        if dim == 2 {
            axes[2] = [0.0, 0.0, unit];
        }
        let directions = axes.map(normalised);
        let others = |d: usize| [directions[(d + 1) % 3], directions[(d + 2) % 3]];
        let sheared = (0..3).map(others).any(|[a, b]| dot(&a, &b).abs() > slack);
        let normals = from_fn(|d| {
            let normal = normalised(cross(others(d)));
            normal.map(|x| x * dot(&normal, &axes[d]).signum())
        });
        let heights: [f64; 3] = from_fn(|d| dot(&normals[d], &axes[d]));
        let own_edge = |d: usize| from_fn(|e| if d == e { heights[d] } else { 0.0 });
        let edges = if sheared { axes } else { from_fn(own_edge) };
        let edges = edges.map(|edge| edge.map(|x| x / unit));
        let volume = dot(&edges[0], &cross([edges[1], edges[2]])).abs();
        Self { dim, unit, edges, volume, sheared, normals, heights }
    }

    /// The length of an edge, in `unit`s.
    pub fn length(&self, axis: usize) -> f64 {
        norm(&self.edges[axis])
    }

    /// The distance between the faces at its ends, in `unit`s.
    pub fn height(&self, axis: usize) -> f64 {
        self.heights[axis] / self.unit
    }

    /// The gradient of the position along an edge, in the axes of `edges`.
    pub fn dual(&self, axis: usize) -> [f64; 3] {
        let normal = if self.sheared { self.normals[axis] } else { normalised(self.edges[axis]) };
        normal.map(|x| x / self.height(axis))
    }

    /// The least height over the next edge in length: small for plates, and 1 for square needles.
    pub fn thinness(&self) -> f64 {
        let mut lengths: [f64; 3] = from_fn(|axis| self.length(axis));
        lengths.sort_by(f64::total_cmp);
        (0..self.dim).map(|axis| self.height(axis)).fold(1.0, f64::min) / lengths[1]
    }

    /// The longest diagonal, in `unit`s.
    pub fn radius(&self) -> f64 {
        let corner = |slot| from_fn(|d| if d < self.dim { sign(bit(slot, d)) } else { 0.0 });
        (0..4).map(|slot| norm(&self.vector(corner(slot)))).fold(0.0, f64::max)
    }

    /// A combination of the edges.
    #[inline(always)]
    pub fn vector(&self, along_edges: [f64; 3]) -> [f64; 3] {
        combination(along_edges, &self.edges)
    }

    /// Takes a gradient from the axes of `edges` to the caller's.
    #[inline(always)]
    pub fn for_caller(&self, gradient: [f64; 3]) -> [f64; 3] {
        if self.sheared { gradient } else { combination(gradient, &self.normals) }
    }

    /// How many edges lead from `origin` to `point`, in two parts: a small cell may lie far away.
    pub fn position(&self, origin: [f64; 3], point: [f64; 3]) -> [[f64; 2]; 3] {
        let offset: [[f64; 2]; 3] = from_fn(|i| exact_difference(point[i], origin[i]));
        from_fn(|d| {
            let [high, low] = [0, 1].map(|part| dot(&self.normals[d], &offset.map(|x| x[part])));
            let (quotient, height) = (high / self.heights[d], self.heights[d]);
            [quotient, (quotient.mul_add(-height, high) + low) / height]
        })
    }
}

#[inline(always)]
pub(crate) fn combination([a, b, c]: [f64; 3], [u, v, w]: &[[f64; 3]; 3]) -> [f64; 3] {
    [a * u[0] + b * v[0] + c * w[0], a * u[1] + b * v[1] + c * w[1], a * u[2] + b * v[2] + c * w[2]]
}

fn normalised(vector: [f64; 3]) -> [f64; 3] {
    let length = norm(&vector);
    vector.map(|x| x / length)
}

fn cross([a, b]: [[f64; 3]; 2]) -> [f64; 3] {
    from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
}
