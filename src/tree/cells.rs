//! Sets of cells: uniform, sparse and adaptive grids are all trees.

use super::brick::{Brick, Walls};
use super::cell::Cell;
use super::topology::{Node, Place, Topology};
use crate::base::dimension::precompiled;
use crate::base::error::{check_finite, check_spacing};
use crate::base::memory::try_reserve;
use crate::basis::domain::Extent;
use crate::basis::mirror;
use crate::{Boundary, Error, cancel};
use std::array::from_fn;
use std::sync::Arc;

/// Disjoint cubic cells in `DIM` = 2 or 3 dimensions. Cloning is cheap.
///
/// Data on a tree is a flat slice: cell after cell in the order in which the cells were given,
/// each with its [modes](crate::modes). Cost follows the number of cells, not their bounding box.
///
/// ```
/// use newtonbox::Tree;
///
/// let tree = Tree::uniform([0.0; 3], 0.5, &[[0, 0, 0], [1_000_000, 0, -3]])?;
/// assert_eq!(tree.locate([500_000.25, 0.1, -1.2]), Some(1));
/// assert_eq!(tree.locate([7.0, 0.0, 0.0]), None);
/// # Ok::<(), newtonbox::Error>(())
/// ```
#[derive(Clone)]
pub struct Tree<const DIM: usize>(Arc<TreeData<DIM>>);

struct TreeData<const DIM: usize> {
    origin: [f64; DIM],
    spacing: f64,
    cells: Arc<CellList<DIM>>,
    brick: Brick<DIM>,
    topology: Arc<Topology<DIM>>,
    groups_by_depth: Vec<usize>,
}

enum CellList<const DIM: usize> {
    Dense { shape: [usize; DIM], len: usize },
    Listed(Vec<Cell<DIM>>),
}

impl<const DIM: usize> CellList<DIM> {
    fn len(&self) -> usize {
        match self {
            Self::Dense { len, .. } => *len,
            Self::Listed(cells) => cells.len(),
        }
    }

    #[inline]
    fn get(&self, mut number: usize) -> Cell<DIM> {
        match self {
            Self::Dense { shape, .. } => {
                let mut index = [0; DIM];
                for axis in (0..DIM).rev() {
                    (number, index[axis]) = (number / shape[axis], (number % shape[axis]) as i64);
                }
                Cell { level: 0, index }
            }
            Self::Listed(cells) => cells[number],
        }
    }

    /// With their numbers: cells that reach as far as any, and are as large and as small.
    fn extremes(&self) -> impl Iterator<Item = (usize, Cell<DIM>)> + Clone {
        let step = if let Self::Dense { len, .. } = self { len.max(&2) - 1 } else { 1 };
        (0..self.len()).step_by(step).map(|number| (number, self.get(number)))
    }
}

impl<const DIM: usize> Tree<DIM> {
    /// The most cells that a tree can have.
    pub const MAX_CELLS: usize = 1 << 30;

    /// A full block of cells of side `spacing`, in C order: the last axis runs fastest.
    /// `origin` is the first cell's low corner.
    ///
    /// # Errors
    /// As [`Tree::from_leaves`].
    pub fn dense(origin: [f64; DIM], spacing: f64, shape: [usize; DIM]) -> Result<Self, Error> {
        Self::dense_in(origin, spacing, shape, &Walls::NONE)
    }

    pub(crate) fn dense_in(
        origin: [f64; DIM],
        spacing: f64,
        shape: [usize; DIM],
        walls: &Walls<DIM>,
    ) -> Result<Self, Error> {
        let len = Self::check_len(shape.iter().fold(1, |len, &side| side.saturating_mul(len)))?;
        Self::build(origin, spacing, CellList::Dense { shape, len }, walls)
    }

    /// Any cells of the grid with this origin and spacing, in the order given.
    ///
    /// # Errors
    /// As [`Tree::from_leaves`].
    pub fn uniform(
        origin: [f64; DIM],
        spacing: f64,
        indices: &[[i64; DIM]],
    ) -> Result<Self, Error> {
        Self::listed(
            origin,
            spacing,
            indices.iter().map(|&index| Cell { level: 0, index }),
            &Walls::NONE,
        )
    }

    /// Any disjoint cells, in the order given; `spacing` is the side at level 0.
    ///
    /// They need not be 2:1 balanced. A [`Plan`](crate::Plan) splits cells where they are not, and
    /// returns its results on the cells given here.
    ///
    /// # Errors
    /// An origin that is not finite, a spacing outside 1e-60 to 1e60, cells that overlap or are
    /// beyond the limits of [`Cell`], more than [`Tree::MAX_CELLS`], or too little memory.
    pub fn from_leaves(
        origin: [f64; DIM],
        spacing: f64,
        leaves: &[Cell<DIM>],
    ) -> Result<Self, Error> {
        Self::listed(origin, spacing, leaves.iter().copied(), &Walls::NONE)
    }

    /// The same cells in the box from `low` to `high`, with a boundary along each axis. Plans on the
    /// result, and evaluation at points, follow those boundaries. The cells need not fill the box, and
    /// where a side is free its coordinate does not matter.
    ///
    /// The box must be a brick of equal *root cubes*, at most 1024 along an axis and 65,536 in all, whose
    /// side is that of the largest cell times a power of two. Its sides must lie on that cell's grid.
    ///
    /// ```
    /// use newtonbox::{Boundary, Tree};
    ///
    /// // A channel of 4 × 1 root cubes, with a single cell in it.
    /// let boundaries = [Boundary::Periodic, Boundary::DIRICHLET];
    /// let cell = Tree::uniform([0.0; 2], 0.125, &[[1, 2]])?;
    /// let tree = cell.with_boundaries(boundaries, [0.0; 2], [4.0, 1.0])?;
    /// assert_eq!(tree.locate([8.2, 0.3]), Some(0)); // points wrap
    /// # Ok::<(), newtonbox::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::NoBrick`] says which boxes would do. Also sides that are not finite or reversed,
    /// [`Error::OutsideBox`], or too little memory.
    pub fn with_boundaries(
        &self,
        boundaries: [Boundary; DIM],
        low: [f64; DIM],
        high: [f64; DIM],
    ) -> Result<Self, Error> {
        let (origin, spacing) = (self.origin(), self.spacing());
        let mut walls = Walls { boundaries, spacing, ..Walls::NONE };
        for axis in 0..DIM {
            let [free_below, free_above] = boundaries[axis].free_sides();
            let given = [(low, free_below), (high, free_above)];
            let sides = given.map(|(corner, is_free)| if is_free { origin } else { corner }[axis]);
            check_finite("the box", &sides)
                .or(Err(Error::NotFinite { what: "the box", index: axis }))?;
            if boundaries[axis].is_closed() && sides[0] > sides[1] {
                return Err(Error::ReversedBounds { axis });
            }
            let size = origin[axis].abs() + sides[0].abs() + sides[1].abs();
            walls.sides[axis] = sides.map(|side| (side - origin[axis]) / spacing);
            walls.slack[axis] = 16.0 * f64::EPSILON * size / spacing;
        }
        match &*self.0.cells {
            CellList::Listed(cells) => Self::listed(origin, spacing, cells.iter().copied(), &walls),
            &CellList::Dense { shape, .. } => Self::dense_in(origin, spacing, shape, &walls),
        }
    }

    /// The same box, with walls of other kinds.
    pub(crate) fn with_walls(&self, boundaries: [Boundary; DIM]) -> Self {
        let mut brick = self.0.brick;
        brick.domain.axes.iter_mut().zip(boundaries).for_each(|(axis, own)| axis.boundary = own);
        Self(Arc::new(TreeData {
            brick,
            cells: Arc::clone(&self.0.cells),
            topology: Arc::clone(&self.0.topology),
            groups_by_depth: self.0.groups_by_depth.clone(),
            ..*self.0
        }))
    }

    pub(crate) fn empty() -> Self {
        Self::dense([0.0; DIM], 1.0, [0; DIM]).expect("it has no cell that could be at fault")
    }

    fn check_len(len: usize) -> Result<usize, Error> {
        const { assert!(DIM == 2 || DIM == 3, "newtonbox works in 2D and 3D") };
        if len > Self::MAX_CELLS {
            return Err(Error::TooLarge { what: "cells", limit: Self::MAX_CELLS });
        }
        Ok(len)
    }

    pub(crate) fn listed(
        origin: [f64; DIM],
        spacing: f64,
        cells: impl ExactSizeIterator<Item = Cell<DIM>>,
        walls: &Walls<DIM>,
    ) -> Result<Self, Error> {
        let mut list = Vec::new();
        try_reserve(&mut list, Self::check_len(cells.len())?)?;
        for cell in cells {
            cancel::check_at(list.len())?;
            list.push(cell);
        }
        Self::build(origin, spacing, CellList::Listed(list), walls)
    }

    fn build(
        origin: [f64; DIM],
        spacing: f64,
        cells: CellList<DIM>,
        walls: &Walls<DIM>,
    ) -> Result<Self, Error> {
        let link = precompiled!(
            Tree::link => fn([f64; DIM], f64, CellList<DIM>, &Walls<DIM>) -> Result<Tree<DIM>, Error>
        );
        link(origin, spacing, cells, walls)
    }

    fn link(
        origin: [f64; DIM],
        spacing: f64,
        cells: CellList<DIM>,
        walls: &Walls<DIM>,
    ) -> Result<Self, Error> {
        let brick = Brick::around(cells.extremes(), walls)?;
        check_finite("the origin", &origin)?;
        check_spacing(spacing)?;
        let mut topology = Topology::root();
        match cells {
            CellList::Dense { shape, len: 1.. } if brick.corner.index == [0; DIM] => {
                topology = Topology::dense(shape, brick.depths.1)?;
            }
            _ => {
                topology.reserve(cells.len() / ((1 << DIM) - 1))?;
                for number in 0..cells.len() {
                    cancel::check_at(number)?;
                    topology.insert(number, brick.place(cells.get(number)))?;
                }
            }
        }
        topology.periods = brick.periods();
        let mut groups_by_depth = vec![0; brick.depths.1 + 1];
        topology.places.iter().for_each(|place| groups_by_depth[place.depth] += 1);
        let (cells, topology) = (Arc::new(cells), Arc::new(topology));
        Ok(Self(Arc::new(TreeData { origin, spacing, cells, brick, topology, groups_by_depth })))
    }

    /// The number of cells.
    pub fn len(&self) -> usize {
        self.0.cells.len()
    }

    /// Whether there is no cell.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The low corner of the cells with index 0.
    pub fn origin(&self) -> [f64; DIM] {
        self.0.origin
    }

    /// The side of a cell of level 0.
    pub fn spacing(&self) -> f64 {
        self.0.spacing
    }

    /// The boundary along each axis.
    pub fn boundaries(&self) -> [Boundary; DIM] {
        self.0.brick.boundaries()
    }

    /// The cell with this number, if there are that many.
    pub fn cell(&self, number: usize) -> Option<Cell<DIM>> {
        (number < self.len()).then(|| self.0.cells.get(number))
    }

    /// The cells, in the order of the data.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = Cell<DIM>> + Clone {
        (0..self.len()).map(|number| self.0.cells.get(number))
    }

    /// The low corner and the side of a cell.
    pub fn bounds(&self, cell: Cell<DIM>) -> ([f64; DIM], f64) {
        cell.bounds(self.0.origin, self.0.spacing)
    }

    /// The number of the cell that holds `point`. A point on a face, give or take rounding,
    /// belongs to one of the cells that meet there. Points wrap around a periodic axis.
    pub fn locate(&self, point: [f64; DIM]) -> Option<usize> {
        let TreeData { origin, brick, topology, .. } = &*self.0;
        let (point, depth) = (self.wrapped(point), brick.depths.1);
        let side = self.side_at(depth);
        let find = |nudge: [f64; DIM]| {
            let mut index = [0; DIM];
            for a in 0..DIM {
                let rounding = 4.0 * f64::EPSILON * (point[a].abs() + origin[a].abs() + side);
                let position = ((point[a] - origin[a] + nudge[a] * rounding) / side).floor();
                // In integers, since the root's corner may be more than 2^53 cells away.
                let corner = i128::from(brick.corner.index[a]) << (depth - brick.depths.0);
                let within = (position as i128).saturating_sub(corner);
                (position.is_finite() && within >> depth == 0).then(|| index[a] = within as u64)?;
            }
            let (group, slot) = topology.descend(0, Place { depth, index });
            match topology.child(group, slot) {
                Node::Leaf(number) => Some(number),
                _ => None,
            }
        };
        let nudges = (0..1 << DIM).map(|image| from_fn(|a| mirror::sign(image & (1 << a))));
        find([0.0; DIM]).or_else(|| nudges.into_iter().find_map(find))
    }

    /// The same point within the box along every periodic axis.
    pub(crate) fn wrapped(&self, point: [f64; DIM]) -> [f64; DIM] {
        let TreeData { origin, spacing, brick, .. } = &*self.0;
        from_fn(|axis| {
            let Extent { boundary, low, len } = brick.domain.axes[axis];
            let (low, len, x) = (origin[axis] + low * spacing, len * spacing, point[axis]);
            let wraps = boundary == Boundary::Periodic && !(low..=low + len).contains(&x);
            if wraps { low + (x % len - low % len).rem_euclid(len) } else { x }
        })
    }

    pub(crate) fn brick(&self) -> &Brick<DIM> {
        &self.0.brick
    }

    pub(crate) fn bounds_of(&self, number: usize) -> ([f64; DIM], f64) {
        self.bounds(self.0.cells.get(number))
    }

    pub(crate) fn topology(&self) -> &Topology<DIM> {
        &self.0.topology
    }

    /// How many nodes with children there are at each depth, down to that of the smallest cells.
    pub(crate) fn groups_by_depth(&self) -> &[usize] {
        &self.0.groups_by_depth
    }

    /// The depths below the root of the largest and the smallest cells.
    pub(crate) fn depths(&self) -> (usize, usize) {
        self.0.brick.depths
    }

    /// The side of the places at a depth.
    pub(crate) fn side_at(&self, depth: usize) -> f64 {
        let brick = &self.0.brick;
        let level = i32::from(brick.corner.level) + depth as i32 - brick.depths.0 as i32;
        self.0.spacing * 0.5f64.powi(level)
    }

    /// Whether both have the same cells in the same order and place.
    pub(crate) fn same_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
            || ((self.origin(), self.spacing()) == (other.origin(), other.spacing())
                && self.cells().eq(other.cells()))
    }
}

impl<const DIM: usize> std::fmt::Debug for Tree<DIM> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Tree")
            .field("origin", &self.origin())
            .field("spacing", &self.spacing())
            .field("cells", &self.len())
            .field("boundaries", &self.boundaries())
            .finish()
    }
}
