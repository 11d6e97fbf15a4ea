//! A box with its boundaries, and where its images lie.

use crate::Boundary;
use crate::numeric::lanes::exact_difference;

/// A coordinate in two parts: a small cell may lie far from the origin.
pub(crate) type Coordinate = [f64; 2];

/// The box along one axis. On a free side it ends with the cells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Extent {
    pub boundary: Boundary,
    pub low: f64,
    pub len: f64,
}

fn plus([high, low]: Coordinate, shift: f64) -> Coordinate {
    let [sum, lost] = exact_difference(high, -shift);
    [sum, low + lost]
}

impl Extent {
    pub const PLAIN: Self = Self { boundary: Boundary::FREE, low: 0.0, len: 1.0 };

    /// How far a position is from the low side.
    pub fn within(&self, [high, low]: Coordinate) -> f64 {
        (high - self.low) + low
    }

    /// Wraps a position into a periodic box. `None` if it is more than `slack` behind a wall.
    pub fn place(&self, position: Coordinate, slack: f64) -> Option<Coordinate> {
        let (x, [free_below, free_above]) = (self.within(position), self.boundary.free_sides());
        if self.boundary == Boundary::Periodic && !(0.0..=self.len).contains(&x) {
            // Remainders are exact, however many periods away the point is.
            let near = exact_difference(position[0] % self.len, -(position[1] % self.len));
            Some(plus(near, -(self.within(near) / self.len).floor() * self.len))
        } else if x < 0.0 && !free_below {
            (x >= -slack).then_some([self.low, 0.0])
        } else if x > self.len && !free_above {
            (x <= self.len + slack).then_some([self.low + self.len, 0.0])
        } else {
            Some(position)
        }
    }

    /// The first and the last image that come within `gap` of a position.
    pub fn copies_near(&self, position: Coordinate, gap: f64) -> [i64; 2] {
        let copy = |shift: f64| ((self.within(position) + shift) / self.len).floor() as i64;
        self.boundary.existing([copy(-gap), copy(gap)])
    }

    /// The position that lies to the box as this one does to an image.
    pub fn seen_from(&self, copy: i64, position: Coordinate) -> Coordinate {
        if self.boundary.mirrors(copy) {
            plus(position.map(|part| -part), 2.0 * self.low + (copy + 1) as f64 * self.len)
        } else {
            plus(position, -(copy as f64) * self.len)
        }
    }
}

/// In 2D the third axis is [`Extent::PLAIN`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Domain {
    pub dim: usize,
    pub axes: [Extent; 3],
}

impl Domain {
    pub fn new(dim: usize, extent: impl Fn(usize) -> Extent) -> Self {
        let axes =
            std::array::from_fn(|axis| if axis < dim { extent(axis) } else { Extent::PLAIN });
        Self { dim, axes }
    }

    pub fn live(&self) -> &[Extent] {
        &self.axes[..self.dim]
    }

    pub fn is_free(&self) -> bool {
        self.live().iter().all(|axis| axis.boundary == Boundary::FREE)
    }

    /// The number of axes whose images do not end.
    pub fn closed_axes(&self) -> usize {
        self.live().iter().filter(|axis| axis.boundary.is_closed()).count()
    }

    pub fn has_background(&self) -> bool {
        self.live().iter().all(|axis| axis.boundary.keeps_charge())
    }

    pub fn volume(&self) -> f64 {
        self.live().iter().map(|axis| axis.len).product()
    }

    /// [`Extent::copies_near`] along every axis.
    pub fn copies_near(
        &self,
        position: [Coordinate; 3],
        gap: impl Fn(usize) -> f64,
    ) -> [[i64; 2]; 3] {
        std::array::from_fn(|axis| self.axes[axis].copies_near(position[axis], gap(axis)))
    }

    /// [`Extent::place`] along every axis.
    pub fn place(
        &self,
        mut position: [Coordinate; 3],
        slack: impl Fn(usize) -> f64,
    ) -> Option<[Coordinate; 3]> {
        for (axis, extent) in self.live().iter().enumerate() {
            if extent.boundary != Boundary::FREE {
                position[axis] = extent.place(position[axis], slack(axis))?;
            }
        }
        Some(position)
    }
}
