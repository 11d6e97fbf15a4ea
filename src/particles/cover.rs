//! The cells of a grid that particles reach.

use super::axis::{Axis, Fault, Images, coordinate, successor};
use super::shape::Shape;
use crate::base::dimension::precompiled;
use crate::base::error::{check_finite, check_points, check_spacing};
use crate::base::memory::{require, try_reserve};
use crate::{Boundary, Cell, Error, Tree, cancel};
use std::array::from_fn;
use std::collections::HashMap;

/// A little more than the bytes that a cell takes in the lists and in the tree.
const CELL_BYTES: u64 = 96;

type Walls<const DIM: usize> = ([Boundary; DIM], [[f64; DIM]; 2]);

impl Shape {
    /// The cells of side `spacing` that particles of this shape reach, in free space. Their grid has a
    /// corner at 0.
    ///
    /// # Errors
    /// A spacing outside 1e-60 to 1e60, a position that is not finite or is beyond 2⁵² cells, too many
    /// cells, or too little memory.
    pub fn tree<const DIM: usize>(
        self,
        positions: &[[f64; DIM]],
        spacing: f64,
    ) -> Result<Tree<DIM>, Error> {
        self.tree_in(positions, spacing, [Boundary::FREE; DIM], [0.0; DIM], [0.0; DIM])
    }

    /// The same in a box, as for [`Tree::with_boundaries`]. The grid begins at its sides.
    ///
    /// # Errors
    /// Those of [`Shape::tree`] and [`Tree::with_boundaries`], [`Error::BehindWall`], or a shape more than
    /// four times as wide as an axis that is periodic or has two walls.
    pub fn tree_in<const DIM: usize>(
        self,
        positions: &[[f64; DIM]],
        spacing: f64,
        boundaries: [Boundary; DIM],
        low: [f64; DIM],
        high: [f64; DIM],
    ) -> Result<Tree<DIM>, Error> {
        let cover = precompiled!(
            cover => fn(Shape, &[[f64; DIM]], f64, Walls<DIM>) -> Result<Tree<DIM>, Error>
        );
        cover(self, positions, spacing, (boundaries, [low, high]))
    }
}

fn cover<const DIM: usize>(
    shape: Shape,
    positions: &[[f64; DIM]],
    spacing: f64,
    (boundaries, [low, high]): Walls<DIM>,
) -> Result<Tree<DIM>, Error> {
    check_spacing(spacing)?;
    check_points(positions)?;
    let (far, density) = (Cell::<DIM>::MAX_INDEX as i64, spacing.recip());
    let (mut origin, mut inside) = ([0.0; DIM], [0; DIM]);
    let axes: [Axis; DIM] = from_fn(|a| {
        let (start, len);
        (origin[a], inside[a], start, len) = match boundaries[a].free_sides() {
            [true, true] => (0.0, 0, -far, 2 * far),
            [true, false] => (high[a], -1, -far, far),
            [false, true] => (low[a], 0, 0, far),
            [false, false] => (low[a], 0, 0, ((high[a] - low[a]) * density).round() as i64),
        };
        Axis { boundary: boundaries[a], low: start, len }
    });
    check_finite("the box", &origin)?;
    let in_box = |cells: &[[i64; DIM]]| {
        let tree = Tree::uniform(origin, spacing, cells)?;
        let is_free = boundaries == [Boundary::FREE; DIM];
        if is_free { Ok(tree) } else { tree.with_boundaries(boundaries, low, high) }
    };
    in_box(&[inside])?;
    axes.iter().try_for_each(|axis| axis.check_width(shape.width * density))?;
    let across = |axis: &Axis| (shape.width * density).min(axis.len as f64);
    check_cells::<DIM>(axes.iter().map(across).product::<f64>() as usize)?;

    let mut tiles = Tiles::new();
    for (particle, position) in positions.iter().enumerate() {
        let at = from_fn(|a| coordinate(position[a], origin[a], density));
        let refusal = |fault: Fault| match fault {
            Fault::Uncovered => Error::OutOfRange {
                what: "a particle's position, in cells",
                value: at.iter().fold(0.0, |most, [x, _]| x.abs().max(most)),
                allowed: "within ±2^52",
            },
            Fault::BehindWall => fault.of(particle),
        };
        for image in Images::new(&axes, at, shape.reach() * density).map_err(refusal)? {
            tiles.insert(from_fn(|a| image.span[a].map(|cell| cell + axes[a].low)))?;
        }
    }
    in_box(&tiles.cells()?)
}

fn check_cells<const DIM: usize>(count: usize) -> Result<(), Error> {
    if count > Tree::<DIM>::MAX_CELLS {
        return Err(Error::TooLarge { what: "cells", limit: Tree::<DIM>::MAX_CELLS });
    }
    require(CELL_BYTES * count as u64)
}

/// A set of cells, as one bit for each in tiles of 4³ or 8².
struct Tiles<const DIM: usize> {
    bits: HashMap<[i64; DIM], u64>,
    /// Along each axis, the cells of a tile that come before each place.
    before: [[u64; 9]; DIM],
    visits: usize,
}

impl<const DIM: usize> Tiles<DIM> {
    /// The logarithm of a tile's side.
    const HEIGHT: usize = 6 / DIM;

    fn new() -> Self {
        let before = |axis: usize, place: usize| {
            (0..64).filter(|&bit| Self::place(bit, axis) < place as i64).map(|bit| 1 << bit).sum()
        };
        let before = from_fn(|axis| from_fn(|place| before(axis, place)));
        Self { bits: HashMap::new(), before, visits: 0 }
    }

    fn place(bit: usize, axis: usize) -> i64 {
        (bit as i64 >> (Self::HEIGHT * (DIM - 1 - axis))) % (1 << Self::HEIGHT)
    }

    /// Adds a block with these first and last cells.
    fn insert(&mut self, span: [[i64; 2]; DIM]) -> Result<(), Error> {
        let block = span.map(|ends| ends.map(|cell| cell >> Self::HEIGHT));
        let mut next = Some(block.map(|[first, _]| first));
        while let Some(tile) = next {
            cancel::check_at(self.visits)?;
            if self.bits.len() == self.bits.capacity() {
                check_cells::<DIM>(self.len())?;
                let bytes = 2 * self.bits.len() * size_of::<([i64; DIM], u64)>();
                self.bits.try_reserve(1).map_err(|_| Error::OutOfMemory { bytes })?;
            }
            let along = |axis: usize| {
                let before = |cell: i64| {
                    let place = cell - (tile[axis] << Self::HEIGHT);
                    self.before[axis][place.clamp(0, 1 << Self::HEIGHT) as usize]
                };
                before(span[axis][1] + 1) & !before(span[axis][0])
            };
            let bits = (0..DIM).fold(!0, |bits, axis| bits & along(axis));
            *self.bits.entry(tile).or_default() |= bits;
            (self.visits, next) = (self.visits + 1, successor(tile, &block));
        }
        Ok(())
    }

    fn len(&self) -> usize {
        self.bits.values().map(|bits| bits.count_ones() as usize).sum()
    }

    /// Tile by tile, in an order that depends on the set alone.
    fn cells(self) -> Result<Vec<[i64; DIM]>, Error> {
        let (len, mut tiles, mut cells) = (self.len(), Vec::new(), Vec::new());
        check_cells::<DIM>(len)?;
        try_reserve(&mut tiles, self.bits.len()).and(try_reserve(&mut cells, len))?;
        tiles.extend(self.bits);
        tiles.sort_unstable();
        for (number, (tile, bits)) in tiles.into_iter().enumerate() {
            cancel::check_at(number)?;
            let cell = |bit| from_fn(|a| (tile[a] << Self::HEIGHT) + Self::place(bit, a));
            cells.extend((0..64).filter(|bit| bits >> bit & 1 == 1).map(cell));
        }
        Ok(cells)
    }
}
