//! Sets of cells: uniform, sparse and adaptive grids are all trees.

use super::cell::Cell;
use super::topology::{Node, Place, Topology};
use crate::base::dimension::precompiled;
use crate::base::error::{check_finite, check_spacing};
use crate::base::memory::try_reserve;
use crate::basis::mirror;
use crate::{Error, cancel};
use std::array::from_fn;
use std::sync::Arc;

/// The deepest that a cell may lie below the root.
const MAX_DEPTH: usize = 60;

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
    cells: CellList<DIM>,
    frame: Frame<DIM>,
    topology: Topology<DIM>,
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
}

/// Where the root lies: its low corner is that of the cell `corner`, of the coarsest level in use.
struct Frame<const DIM: usize> {
    corner: Cell<DIM>,
    /// The depths of the largest and the smallest cells.
    depths: (usize, usize),
}

impl<const DIM: usize> Frame<DIM> {
    fn around(cells: impl Iterator<Item = Cell<DIM>> + Clone) -> Result<Self, Error> {
        let beyond = |cell: Cell<DIM>| {
            cell.level > Cell::<DIM>::MAX_LEVEL
                || cell.index.iter().any(|i| i.unsigned_abs() > Cell::<DIM>::MAX_INDEX)
        };
        if let Some(cell) = cells.clone().position(beyond) {
            return Err(Error::IndexOverflow { cell });
        }
        let level = cells.clone().map(|cell| cell.level).min().unwrap_or(0);
        let (mut low, mut high, mut finest) = ([i64::MAX; DIM], [i64::MIN; DIM], (0, 0));
        for (number, cell) in cells.enumerate() {
            cancel::check_at(number)?;
            let index = cell.index.map(|i| i >> (cell.level - level));
            (low, high) = (from_fn(|a| low[a].min(index[a])), from_fn(|a| high[a].max(index[a])));
            finest = finest.max((usize::from(cell.level - level), number));
        }
        let index = from_fn(|a| if low[a] <= high[a] { low[a] } else { 0 });
        let span = (0..DIM).map(|a| high[a].max(index[a]) - index[a]).fold(1, i64::max);
        let top = span.ilog2() as usize + 1;
        if top + finest.0 > MAX_DEPTH {
            return Err(Error::IndexOverflow { cell: finest.1 });
        }
        Ok(Self { corner: Cell { level, index }, depths: (top, top + finest.0) })
    }

    #[inline]
    fn place(&self, cell: Cell<DIM>) -> Place<DIM> {
        let finer = usize::from(cell.level - self.corner.level);
        // The difference fits, whether or not the shifted corner does.
        let index = from_fn(|a| cell.index[a].wrapping_sub(self.corner.index[a] << finer) as u64);
        Place { depth: self.depths.0 + finer, index }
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
        let len = Self::check_len(shape.iter().fold(1, |len, &side| side.saturating_mul(len)))?;
        let cells = CellList::Dense { shape, len };
        let corners = [0, len.saturating_sub(1)].into_iter().take(len).map(|i| cells.get(i));
        let frame = Frame::around(corners)?;
        Self::build(origin, spacing, cells, frame)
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
        Self::listed(origin, spacing, indices.iter().map(|&index| Cell { level: 0, index }))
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
        Self::listed(origin, spacing, leaves.iter().copied())
    }

    pub(crate) fn empty() -> Self {
        let frame = Frame { corner: Cell { level: 0, index: [0; DIM] }, depths: (1, 1) };
        let (cells, topology) = (CellList::Listed(Vec::new()), Topology::root());
        let groups_by_depth = vec![1, 0];
        Self(Arc::new(TreeData {
            origin: [0.0; DIM],
            spacing: 1.0,
            cells,
            frame,
            topology,
            groups_by_depth,
        }))
    }

    fn check_len(len: usize) -> Result<usize, Error> {
        const { assert!(DIM == 2 || DIM == 3, "newtonbox works in 2D and 3D") };
        if len > Self::MAX_CELLS {
            return Err(Error::TooLarge { what: "cells", limit: Self::MAX_CELLS });
        }
        Ok(len)
    }

    fn listed(
        origin: [f64; DIM],
        spacing: f64,
        cells: impl ExactSizeIterator<Item = Cell<DIM>> + Clone,
    ) -> Result<Self, Error> {
        let len = Self::check_len(cells.len())?;
        let frame = Frame::around(cells.clone())?;
        let mut list = Vec::new();
        try_reserve(&mut list, len)?;
        for cell in cells {
            cancel::check_at(list.len())?;
            list.push(cell);
        }
        Self::build(origin, spacing, CellList::Listed(list), frame)
    }

    fn build(
        origin: [f64; DIM],
        spacing: f64,
        cells: CellList<DIM>,
        frame: Frame<DIM>,
    ) -> Result<Self, Error> {
        let link = precompiled!(
            Tree::link => fn([f64; DIM], f64, CellList<DIM>, Frame<DIM>) -> Result<Tree<DIM>, Error>
        );
        link(origin, spacing, cells, frame)
    }

    fn link(
        origin: [f64; DIM],
        spacing: f64,
        cells: CellList<DIM>,
        frame: Frame<DIM>,
    ) -> Result<Self, Error> {
        check_finite("the origin", &origin)?;
        check_spacing(spacing)?;
        let topology = match &cells {
            CellList::Dense { len: 0, .. } => Topology::root(),
            CellList::Dense { shape, .. } => Topology::dense(*shape, frame.depths.1)?,
            CellList::Listed(list) => {
                let mut topology = Topology::root();
                topology.reserve(list.len() / ((1 << DIM) - 1))?;
                for (number, &cell) in list.iter().enumerate() {
                    cancel::check_at(number)?;
                    topology.insert(number, frame.place(cell))?;
                }
                topology
            }
        };
        let mut groups_by_depth = vec![0; frame.depths.1 + 1];
        topology.places.iter().for_each(|place| groups_by_depth[place.depth] += 1);
        Ok(Self(Arc::new(TreeData { origin, spacing, cells, frame, topology, groups_by_depth })))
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
    /// belongs to one of the cells that meet there.
    pub fn locate(&self, point: [f64; DIM]) -> Option<usize> {
        let TreeData { origin, frame, topology, .. } = &*self.0;
        let (depth, side) = (frame.depths.1, self.side_at(frame.depths.1));
        let find = |nudge: [f64; DIM]| {
            let mut index = [0; DIM];
            for a in 0..DIM {
                let rounding = 4.0 * f64::EPSILON * (point[a].abs() + origin[a].abs() + side);
                let position = ((point[a] - origin[a] + nudge[a] * rounding) / side).floor();
                // In integers, since the root's corner may be more than 2^53 cells away.
                let corner = i128::from(frame.corner.index[a]) << (depth - frame.depths.0);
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
        self.0.frame.depths
    }

    /// The side of the places at a depth.
    pub(crate) fn side_at(&self, depth: usize) -> f64 {
        let frame = &self.0.frame;
        let level = i32::from(frame.corner.level) + depth as i32 - frame.depths.0 as i32;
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
            .finish()
    }
}
