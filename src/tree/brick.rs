//! Where a tree's root lies, and how its box is made of root cubes.
//!
//! The *top cube* is the least node that holds the box. Along an open axis the box counts as being
//! as long as that cube, which starts or ends at the wall if there is one.

use super::cell::Cell;
use super::topology::{Periods, Place};
use crate::basis::domain::{Domain, Extent};
use crate::{Boundary, Error, cancel};
use std::array::from_fn;

/// The deepest that a cell may lie below the root.
const MAX_DEPTH: usize = 60;
/// The most root cubes along an axis, and in all. The images of a box cost in proportion to them.
const MOST_ROOTS: [i64; 2] = [1 << 10, 1 << 16];

/// The least tolerance up to each ratio of the top cube's side to the shortest closed axis.
const SLENDER_TOLERANCES: [(f64, f64); 3] = [(16.0, 1e-12), (64.0, 1e-11), (256.0, 1e-10)];

/// The caller's box, in cells of level 0 from the origin, and how far rounding may have moved it.
#[derive(Clone, Copy)]
pub(crate) struct Walls<const DIM: usize> {
    pub boundaries: [Boundary; DIM],
    pub sides: [[f64; 2]; DIM],
    pub slack: [f64; DIM],
    pub spacing: f64,
}

impl<const DIM: usize> Walls<DIM> {
    pub const NONE: Self = Self {
        boundaries: [Boundary::FREE; DIM],
        sides: [[0.0; 2]; DIM],
        slack: [0.0; DIM],
        spacing: 1.0,
    };
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Brick<const DIM: usize> {
    /// In cells of level 0.
    pub domain: Domain,
    /// The root's low corner is that of this cell, which is of the coarsest level in use.
    pub corner: Cell<DIM>,
    /// Those of the largest and the smallest cells.
    pub depths: (usize, usize),
    /// It is 1 if images beyond the top cube's neighbours are too near for its expansion, else 0.
    pub top_depth: usize,
    pub root_depth: usize,
    /// The box's length along each axis, in root cubes.
    pub roots: [i64; DIM],
}

impl<const DIM: usize> Brick<DIM> {
    /// `cells` have their numbers, and may be only those at the corners. It allocates nothing.
    pub fn around(
        cells: impl Iterator<Item = (usize, Cell<DIM>)> + Clone,
        walls: &Walls<DIM>,
    ) -> Result<Self, Error> {
        let beyond = |(_, cell): &(usize, Cell<DIM>)| {
            cell.level > Cell::<DIM>::MAX_LEVEL
                || cell.index.iter().any(|i| i.unsigned_abs() > Cell::<DIM>::MAX_INDEX)
        };
        if let Some((cell, _)) = cells.clone().find(beyond) {
            return Err(Error::IndexOverflow { cell });
        }
        let level = cells.clone().map(|(_, cell)| cell.level).min();
        // Without cells, any grid that the box lies on will do.
        let on_a_grid = || (0..=Cell::<DIM>::MAX_LEVEL).find(|&level| walls.on_grid(level).is_ok());
        let level = level.or_else(on_a_grid).unwrap_or(0);
        let given = walls.on_grid(level)?;
        let (mut sides, mut finest) = ([[i64::MAX, i64::MIN]; DIM], (0, 0));
        for (number, cell) in cells {
            cancel::check_at(number)?;
            for (axis, [low, high]) in sides.iter_mut().enumerate() {
                let (index, [first, end]) = (cell.index[axis] >> (cell.level - level), given[axis]);
                if first.is_some_and(|first| index < first) || end.is_some_and(|end| index >= end) {
                    return Err(Error::OutsideBox { cell: number });
                }
                (*low, *high) = (index.min(*low), (index + 1).max(*high));
            }
            finest = finest.max((usize::from(cell.level - level), number));
        }
        for ([low, high], [first, end]) in sides.iter_mut().zip(given) {
            if low > high {
                *low = first.or(end.map(|end| end - 1)).unwrap_or(0);
                *high = *low + 1;
            }
            (*low, *high) = (first.unwrap_or(*low), end.unwrap_or(*high));
        }
        let brick = Self::of_box(walls, level, sides)?;
        let depths = (brick.depths.0, brick.depths.0 + finest.0);
        if depths.1 > MAX_DEPTH {
            return Err(Error::IndexOverflow { cell: finest.1 });
        }
        Ok(Self { depths, ..brick })
    }

    /// From the box's sides in cells of `level`.
    fn of_box(walls: &Walls<DIM>, level: u8, sides: [[i64; 2]; DIM]) -> Result<Self, Error> {
        let (lens, boundaries) = (sides.map(|[low, high]| high - low), walls.boundaries);
        let top = (lens.into_iter().fold(2, i64::max) - 1).ilog2() + 1;
        let closed = || (0..DIM).filter(|&axis| boundaries[axis].is_closed());
        let root = closed().map(|axis| lens[axis].trailing_zeros()).fold(top, u32::min);
        if let Some(axis) = closed().find(|&a| lens[a].trailing_zeros() < least_root(lens)) {
            return Err(walls.refusal(axis, level, lens));
        }
        let top_depth = usize::from(closed().any(|axis| lens[axis] < 1 << top));
        let corner = |axis: usize| match boundaries[axis].free_sides() {
            [true, false] => sides[axis][1] - (1 << top),
            _ => sides[axis][0],
        };
        let (side, depth) = (0.5f64.powi(level.into()), top_depth + top as usize);
        Ok(Self {
            domain: Domain::new(DIM, |axis| Extent {
                boundary: boundaries[axis],
                low: sides[axis][0] as f64 * side,
                len: lens[axis] as f64 * side,
            }),
            corner: Cell { level, index: from_fn(corner) },
            depths: (depth, depth),
            top_depth,
            root_depth: depth - root as usize,
            roots: from_fn(|a| if boundaries[a].is_closed() { lens[a] } else { 1 << top } >> root),
        })
    }

    pub fn boundaries(&self) -> [Boundary; DIM] {
        from_fn(|axis| self.domain.axes[axis].boundary)
    }

    #[inline]
    pub fn place(&self, cell: Cell<DIM>) -> Place<DIM> {
        let finer = usize::from(cell.level - self.corner.level);
        // The difference fits, whether or not the shifted corner does.
        let index = from_fn(|a| cell.index[a].wrapping_sub(self.corner.index[a] << finer) as u64);
        Place { depth: self.depths.0 + finer, index }
    }

    pub fn periods(&self) -> Periods<DIM> {
        Periods::new(self.boundaries(), self.root_depth, self.roots.map(|roots| roots as u64))
    }

    /// The potential of a slender box's images, and so its rounding error, far exceeds what a source
    /// that is neutral across the box leaves of it.
    pub fn least_tolerance(&self) -> f64 {
        self.least_tolerance_if_longer(1.0)
    }

    fn least_tolerance_if_longer(&self, times: f64) -> f64 {
        let closed = (0..DIM).filter(|&axis| self.domain.axes[axis].boundary.is_closed());
        let top = self.roots_at(self.top_depth);
        let ratio = top as f64 / closed.map(|axis| self.roots[axis]).fold(top, i64::min) as f64;
        let step = SLENDER_TOLERANCES.iter().find(|&&(longest, _)| times * ratio <= longest);
        step.map_or(1e-9, |&(_, tolerance)| tolerance)
    }

    pub fn check_tolerance(&self, value: f64) -> Result<(), Error> {
        let allowed = "at least 1e-11 in a box over 16 times as long as a periodic or walled axis, \
                       1e-10 from 64 times and 1e-9 from 256 times";
        let refusal = Error::OutOfRange { what: "the tolerance", value, allowed };
        if value < self.least_tolerance() { Err(refusal) } else { Ok(()) }
    }

    /// A few points may all lie where u is far below its mean size, so they get a digit less.
    pub fn check_tolerance_at_points(&self, value: f64) -> Result<(), Error> {
        let allowed = "at least 1e-11 at points in a box over 4 times as long as a periodic or walled \
                       axis, 1e-10 from 16 times and 1e-9 from 64 times";
        let refusal = Error::OutOfRange { what: "the tolerance", value, allowed };
        if value < self.least_tolerance_if_longer(4.0) { Err(refusal) } else { Ok(()) }
    }

    /// The side of the nodes at a depth, in root cubes.
    pub fn roots_at(&self, depth: usize) -> i64 {
        1 << (self.root_depth - depth)
    }

    /// The first and the last of the *near* images along an axis. The top cube of any other is at
    /// least its own side away from the box's.
    pub fn near_copies(&self, axis: usize) -> [i64; 2] {
        let (boundary, len) = (self.domain.axes[axis].boundary, self.roots[axis]);
        let top = self.roots_at(self.top_depth);
        let is_near = |&copy: &i64| {
            let offset = if boundary.mirrors(copy) { (copy + 1) * len - top } else { copy * len };
            offset.abs() < 2 * top
        };
        let near = || (-2 * top / len..=3 * top / len).filter(is_near);
        boundary.existing([near().next(), near().next_back()].map(|copy| copy.unwrap_or(0)))
    }
}

/// The least height of root cubes above the cells at which a box of these lengths has few enough.
fn least_root<const DIM: usize>(lens: [i64; DIM]) -> u32 {
    let are_few = |&height: &u32| {
        let counts = lens.map(|len| ((len - 1) >> height) + 1);
        counts.iter().all(|&count| count <= MOST_ROOTS[0])
            && counts.iter().product::<i64>() <= MOST_ROOTS[1]
    };
    (0..62).find(are_few).unwrap_or(62)
}

impl<const DIM: usize> Walls<DIM> {
    /// The sides that are not free, in cells of `level`.
    fn on_grid(&self, level: u8) -> Result<[[Option<i64>; 2]; DIM], Error> {
        let (cells, mut found) = (2f64.powi(level.into()), [[None; 2]; DIM]);
        let lens = from_fn(|axis| match self.boundaries[axis].is_closed() {
            true => (((self.sides[axis][1] - self.sides[axis][0]) * cells) as i64).max(1),
            false => 1,
        });
        for (axis, side) in (0..2 * DIM).map(|i| (i / 2, i % 2)) {
            let position = self.sides[axis][side] * cells;
            if self.boundaries[axis].free_sides()[side] {
                continue;
            } else if position.abs() > Cell::<DIM>::MAX_INDEX as f64 {
                let (what, allowed) = ("a side of the box, in cells", "within ±2^52");
                return Err(Error::OutOfRange { what, value: position, allowed });
            }
            found[axis][side] = Some(position.round() as i64);
            let is_off = (position - position.round()).abs() > self.slack[axis] * cells;
            if is_off || found[axis][0] == found[axis][1] {
                return Err(self.refusal(axis, level, lens));
            }
        }
        Ok(found)
    }

    fn refusal(&self, axis: usize, level: u8, lens: [i64; DIM]) -> Error {
        let cell = self.spacing * 0.5f64.powi(level.into());
        let height = least_root(lens);
        let (root, count) = (cell * 2f64.powi(height as i32), (lens[axis] >> height).max(1) as f64);
        Error::NoBrick { axis, cell, root, nearest: [count * root, (count + 1.0) * root] }
    }
}
