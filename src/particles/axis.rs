//! Where a particle and its images lie in a box of whole cells.

use crate::basis::mirror;
use crate::{Boundary, Error};
use std::array::from_fn;

/// The most times that a shape may go around a closed axis.
const MOST_TURNS: f64 = 4.0;
/// In cells from the origin: beyond every box, but within `i64`.
const FAR: f64 = 4e18;

/// Why a particle has no place.
#[derive(Clone, Copy, Debug)]
pub(super) enum Fault {
    BehindWall,
    Uncovered,
}

impl Fault {
    pub fn of(self, particle: usize) -> Error {
        match self {
            Self::BehindWall => Error::BehindWall { point: particle },
            Self::Uncovered => Error::Uncovered { particle },
        }
    }
}

/// The box along one axis, in the smallest cells. On a free side it ends with the cells.
#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    pub boundary: Boundary,
    pub low: i64,
    pub len: i64,
}

/// In cells from the box's low side. Only `whole` changes from image to image, so that the parts of a
/// shape fit together however far from the origin it is.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Position {
    pub whole: i64,
    pub part: f64,
}

/// A coordinate in cells from the origin, and how far rounding may have moved it.
pub(super) type Coordinate = [f64; 2];

/// That of `x` on a grid with `density` cells to the unit of length.
#[inline(always)]
pub(super) fn coordinate(x: f64, origin: f64, density: f64) -> Coordinate {
    [(x - origin) * density, 16.0 * f64::EPSILON * (x.abs() + origin.abs()) * density.abs()]
}

impl Position {
    /// The first and the last cell within `reach`.
    #[inline(always)]
    fn span(self, reach: f64) -> [i64; 2] {
        let ends = [(self.part - reach).floor(), (self.part + reach).ceil() - 1.0];
        ends.map(|end| self.whole.saturating_add(end as i64))
    }
}

impl Axis {
    /// Wraps a coordinate into a periodic box, and refuses one outside any other.
    #[inline(always)]
    pub fn place(&self, [x, slack]: Coordinate) -> Result<Position, Fault> {
        let is_periodic = self.boundary == Boundary::Periodic;
        let x = if is_periodic && x.abs() > FAR { x % self.len as f64 } else { x };
        let nearest = x.round_ties_even();
        let (whole, part) = ((nearest as i64).saturating_sub(self.low), x - nearest);
        if part.is_nan() || self.len == 0 {
            return Err(Fault::Uncovered);
        } else if 0 < whole && whole < self.len {
            return Ok(Position { whole, part });
        } else if is_periodic {
            return Ok(Position { whole: whole.rem_euclid(self.len), part });
        }
        let (side, end, outward) = if whole <= 0 { (0, 0, -1.0) } else { (1, self.len, 1.0) };
        match outward * ((whole - end) as f64 + part) {
            ..=0.0 => Ok(Position { whole, part }),
            beyond if beyond <= slack && x.abs() <= FAR => Ok(Position { whole: end, part: 0.0 }),
            _ if self.boundary.free_sides()[side] => Err(Fault::Uncovered),
            _ => Err(Fault::BehindWall),
        }
    }

    /// Refuses a `width`, in cells, that has too many images.
    pub fn check_width(&self, width: f64) -> Result<(), Error> {
        let value = width / self.len as f64;
        if self.boundary.is_closed() && value > MOST_TURNS {
            let what = "a particle's width over the length of a periodic or walled axis";
            return Err(Error::OutOfRange { what, value, allowed: "at most 4" });
        }
        Ok(())
    }

    /// The first and the last copy of the box that a shape reaches.
    #[inline(always)]
    fn copies(&self, centre: Position, reach: f64) -> Result<[i64; 2], Fault> {
        let span = centre.span(reach);
        if span[0] >= 0 && span[1] < self.len {
            return Ok([0; 2]);
        }
        let copies = span.map(|cell| cell.div_euclid(self.len));
        (self.boundary.existing(copies) == copies).then_some(copies).ok_or(Fault::Uncovered)
    }

    /// The position that lies to the box as this one does to a copy.
    #[inline(always)]
    fn seen_from(&self, copy: i64, Position { whole, part }: Position) -> Position {
        match self.boundary.mirrors(copy) {
            true => Position { whole: (copy + 1) * self.len - whole, part: -part },
            false => Position { whole: whole - copy * self.len, part },
        }
    }
}

/// A particle, or one of its images that reaches into the box.
pub(super) struct Image<const DIM: usize> {
    pub centre: [Position; DIM],
    /// The first and the last cell of the box that it reaches.
    pub span: [[i64; 2]; DIM],
    /// That of a density.
    sign: f64,
    mirrored: usize,
}

impl<const DIM: usize> Image<DIM> {
    /// For a component that takes the other mirror along the axes in `flips`.
    #[inline(always)]
    pub fn sign(&self, flips: usize) -> f64 {
        self.sign * mirror::sign(self.mirrored & flips)
    }
}

/// The [`Image`]s of a particle.
pub(super) struct Images<'a, const DIM: usize> {
    axes: &'a [Axis; DIM],
    centre: [Position; DIM],
    reach: f64,
    copies: [[i64; 2]; DIM],
    next: Option<[i64; DIM]>,
}

impl<'a, const DIM: usize> Images<'a, DIM> {
    #[inline(always)]
    pub fn new(axes: &'a [Axis; DIM], at: [Coordinate; DIM], reach: f64) -> Result<Self, Fault> {
        let (mut centre, mut copies) = ([Position::default(); DIM], [[0; 2]; DIM]);
        for (a, axis) in axes.iter().enumerate() {
            centre[a] = axis.place(at[a])?;
            copies[a] = axis.copies(centre[a], reach)?;
        }
        Ok(Self { axes, centre, reach, copies, next: Some(from_fn(|a| copies[a][0])) })
    }
}

impl<const DIM: usize> Iterator for Images<'_, DIM> {
    type Item = Image<DIM>;

    #[inline(always)]
    fn next(&mut self) -> Option<Image<DIM>> {
        let copy = self.next?;
        self.next = successor(copy, &self.copies);
        let mut image = Image { centre: self.centre, span: [[0; 2]; DIM], sign: 1.0, mirrored: 0 };
        for (a, axis) in self.axes.iter().enumerate() {
            if copy[a] != 0 {
                image.centre[a] = axis.seen_from(copy[a], self.centre[a]);
                image.sign *= axis.boundary.sign(copy[a]);
                image.mirrored |= usize::from(axis.boundary.mirrors(copy[a])) << a;
            }
            let [first, last] = image.centre[a].span(self.reach);
            image.span[a] = [first.max(0), last.min(axis.len - 1)];
        }
        Some(image)
    }
}

/// The next index of a block, in C order.
#[inline(always)]
pub(super) fn successor<const DIM: usize>(
    mut index: [i64; DIM],
    block: &[[i64; 2]; DIM],
) -> Option<[i64; DIM]> {
    for axis in (0..DIM).rev() {
        if index[axis] < block[axis][1] {
            index[axis] += 1;
            return Some(index);
        }
        index[axis] = block[axis][0];
    }
    None
}
