//! The form of a lattice's cells: a parallelepiped, which may be a cuboid or a cube.

use crate::Error;
use crate::base::error::check_points;
use crate::basis::domain::{Coordinate, Domain};
use crate::basis::mirror::{bit, sign};
use crate::basis::monomials::padded;
use crate::numeric::lanes::exact_difference;
use crate::numeric::{dot, norm};
use std::array::from_fn;

/// From this many cells away, squares of distances could overflow.
pub(crate) const REMOTE: f64 = 1e100;

/// In cells: next to nothing beside the smallest, but no closed form takes it for zero.
pub(crate) const STEP_ASIDE: f64 = 1e-31;

/// In 2D the third edge is a unit vector out of the plane.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub dim: usize,
    /// The length of the longest edge, in the caller's units.
    pub unit: f64,
    /// In `unit`s, and in the shape's own axes. An edge at right angles to the others lies along one.
    pub edges: [[f64; 3]; 3],
    /// Those axes in the caller's. In 2D the third is the caller's too.
    pub frame: [[f64; 3]; 3],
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
        let second = normalised(cross([cross([directions[0], directions[1]]), directions[0]]));
        let frame = if sheared { [directions[0], second, normals[2]] } else { normals };
        let in_frame = |axis: [f64; 3]| frame.map(|direction| dot(&direction, &axis));
        let edges = if sheared { axes.map(in_frame) } else { from_fn(own_edge) };
        let edges = edges.map(|edge| edge.map(|x| x / unit));
        let volume = dot(&edges[0], &cross([edges[1], edges[2]])).abs();
        Self { dim, unit, edges, frame, volume, sheared, normals, heights }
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
        let normal = if self.sheared {
            self.for_self(self.normals[axis])
        } else {
            normalised(self.edges[axis])
        };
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

    /// Takes a vector from the shape's own axes to the caller's.
    #[inline(always)]
    pub fn for_caller(&self, vector: [f64; 3]) -> [f64; 3] {
        combination(vector, &self.frame)
    }

    /// The other way.
    #[inline(always)]
    pub fn for_self(&self, vector: [f64; 3]) -> [f64; 3] {
        [dot(&vector, &self.frame[0]), dot(&vector, &self.frame[1]), dot(&vector, &self.frame[2])]
    }

    /// 1 if its own axes are right-handed, else -1.
    pub fn handedness(&self) -> f64 {
        dot(&self.frame[0], &cross([self.frame[1], self.frame[2]])).signum()
    }

    /// A vector's mirror image in the faces at the ends of an edge. Both are in the caller's axes.
    pub fn mirrored(&self, axis: usize, vector: [f64; 3]) -> [f64; 3] {
        let normal = self.normals[axis];
        from_fn(|i| vector[i] - 2.0 * dot(&vector, &normal) * normal[i])
    }

    /// Whether an edge is at right angles to the others, but for cosines below `slack`.
    pub fn is_upright(&self, axis: usize, slack: f64) -> bool {
        let cosine =
            |other: usize| dot(&normalised(self.edges[axis]), &normalised(self.edges[other]));
        [1, 2].into_iter().all(|by| cosine((axis + by) % 3).abs() <= slack)
    }

    /// [`position`](Self::position) plus `shift`, wrapped into `domain`, or `None` behind a wall.
    pub fn position_in(
        &self,
        domain: &Domain,
        origin: [f64; 3],
        shift: f64,
        point: [f64; 3],
    ) -> Option<[Coordinate; 3]> {
        let position = self.position(origin, point).map(|[high, low]| [high + shift, low]);
        domain.place(position, |axis| 32.0 * self.rounding(axis, origin, shift, point))
    }

    /// By how much rounding a point's coordinates can change its position along an edge.
    fn rounding(&self, axis: usize, origin: [f64; 3], shift: f64, point: [f64; 3]) -> f64 {
        let size = (0..3).map(|i| self.normals[axis][i].abs() * (origin[i].abs() + point[i].abs()));
        f64::EPSILON * (size.sum::<f64>() / self.heights[axis] + shift)
    }

    /// Takes the `position` of a point that lies on a face of cells as `fine` as that, but for rounding,
    /// a [`STEP_ASIDE`] towards the caller's high coordinates, or away from a wall.
    pub fn beside_faces(
        &self,
        (domain, fine): (&Domain, f64),
        [origin, point]: [[f64; 3]; 2],
        mut position: [Coordinate; 3],
    ) -> [Coordinate; 3] {
        for (axis, extent) in domain.live().iter().enumerate() {
            let [high, low] = position[axis];
            let face = ((high + low) / fine).round() * fine;
            let slack = (4.0 * self.rounding(axis, origin, 0.0, point)).max(1024.0 * STEP_ASIDE);
            if ((high - face) + low).abs() <= slack.min(0.25 * fine) {
                let [free_below, free_above] = extent.boundary.free_sides();
                let has_wall = |is_free: bool| !is_free && extent.boundary.has_wall();
                let upwards =
                    self.normals[axis].into_iter().max_by(|a, b| a.abs().total_cmp(&b.abs()));
                let direction = match extent.within([face, 0.0]) {
                    0.0 if has_wall(free_below) => 1.0,
                    end if end == extent.len && has_wall(free_above) => -1.0,
                    _ => upwards.unwrap_or(1.0),
                };
                position[axis] = [face, STEP_ASIDE.copysign(direction)];
            }
        }
        position
    }

    /// Names the first point that is not finite, or has no position in `domain`.
    pub fn check_points<const DIM: usize>(
        &self,
        domain: &Domain,
        origin: [f64; 3],
        shift: f64,
        points: &[[f64; DIM]],
    ) -> Result<(), Error> {
        check_points(points)?;
        for (point, coordinates) in points.iter().enumerate().take_while(|_| !domain.is_free()) {
            let position = self.position_in(domain, origin, shift, padded(coordinates));
            let parts = position.ok_or(Error::BehindWall { point })?;
            if let Some([value, _]) =
                parts.into_iter().find(|[x, _]| x.is_nan() || x.abs() > REMOTE)
            {
                let what = "a point's distance from a box with boundaries, in cells";
                return Err(Error::OutOfRange { what, value, allowed: "at most 1e100" });
            }
        }
        Ok(())
    }

    /// How many edges lead from `origin` to `point`, in two parts: a small cell may lie far away.
    pub fn position(&self, origin: [f64; 3], point: [f64; 3]) -> [Coordinate; 3] {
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

pub(crate) fn normalised(vector: [f64; 3]) -> [f64; 3] {
    let length = norm(&vector);
    vector.map(|x| x / length)
}

pub(crate) fn cross([a, b]: [[f64; 3]; 2]) -> [f64; 3] {
    from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
}
