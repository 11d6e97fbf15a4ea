//! The moments of every node, from those of its children.
//!
//! The children are mirror images of one another, and every moment is even or odd in each axis.
//! Sums and differences over the children therefore let one matrix product serve all of them.
//! Sheared children are only images through the centre, and take four such products in 3D.

use super::harmonics::Harmonics;
use super::hierarchy::Family;
use super::{Plan, Scaled};
use crate::boxes::monomials::Monomials;
use crate::boxes::real::{Pack, Real};
use crate::boxes::shape::Shape;
use crate::mirror::{bit, parity, sign};
use crate::tree::topology::Node;
use crate::{Error, cancel};
use pulp::{Simd, WithSimd};

/// One number for each child, or for each parity.
type Row = [f64; 8];

/// What one coefficient or moment of the children adds to the parent.
struct Column {
    input: usize,
    /// A sum of parity p takes part p ^ `parity` of the input's fold.
    parity: usize,
    /// The rows from the first that is not zero.
    first: usize,
    rows: Vec<Row>,
}

/// By moment of a child, its share in each moment of the parent.
type Shift = Vec<Vec<f64>>;

pub(super) enum Shifts {
    /// That of the child that is upper along every axis. The others are its mirror images.
    Mirrored(Shift),
    BySlot(Vec<Shift>),
}

impl Shifts {
    pub fn new(harmonics: &Harmonics, shape: &Shape) -> Self {
        let shift = |slot: usize| {
            let corner =
                [0, 1, 2].map(|axis| if axis < shape.dim { sign(bit(slot, axis)) } else { 0.0 });
            harmonics.child_to_parent(shape.vector(corner))
        };
        if shape.sheared {
            Self::BySlot((0..1 << shape.dim).map(shift).collect())
        } else {
            Self::Mirrored(shift(0))
        }
    }

    /// What the part `part` of the children's fold of one moment adds to a moment of the parent.
    fn share(&self, harmonics: &Harmonics, part: usize, child: usize, parent: usize) -> f64 {
        let [from, to] = [child, parent].map(|i| harmonics.components[i].parity);
        match self {
            Self::Mirrored(shift) if part == from ^ to => shift[child][parent],
            Self::BySlot(shifts) if part < shifts.len() && sign(part) == sign(from ^ to) => {
                let signed =
                    |(slot, shift): (usize, &Shift)| sign(slot & part) * shift[child][parent];
                shifts.iter().enumerate().map(signed).sum::<f64>() / shifts.len() as f64
            }
            _ => 0.0,
        }
    }

    /// The moments of a cell of density 1. They are those of its children too, which gives each
    /// from the ones of lower degree.
    pub fn constant_cell(&self, harmonics: &Harmonics, shape: &Shape) -> Vec<Vec<(usize, f64)>> {
        let mut moments = harmonics.point_moments(shape);
        for parent in harmonics.by_degree().into_iter().filter(|&i| harmonics.components[i].n > 0) {
            let known = moments.iter().enumerate().filter_map(|(i, m)| Some((i, m.first()?.1)));
            let sum: f64 =
                known.map(|(i, moment)| moment * self.share(harmonics, 0, i, parent)).sum();
            let own_share = 0.5f64.powi(harmonics.components[parent].n as i32);
            if sum != 0.0 {
                moments[parent].push((0, f64::from(1 << shape.dim) * sum / (1.0 - own_share)));
            }
        }
        moments
    }
}

pub(super) struct Upward {
    /// Where each moment is among the sums: a row, and its parity as the lane.
    places: Vec<(usize, usize)>,
    rows: usize,
    from_cells: Vec<Column>,
    from_nodes: Vec<Column>,
}

impl Upward {
    pub fn new(
        harmonics: &Harmonics,
        modes: Monomials,
        shifts: &Shifts,
        cell_moments: &[Vec<(usize, f64)>],
    ) -> Self {
        let components = &harmonics.components;
        let (mut places, mut counts) = (vec![(0, 0); components.len()], [0; 8]);
        for i in harmonics.by_degree() {
            let lane = components[i].parity;
            places[i] = (counts[lane], lane);
            counts[lane] += 1;
        }
        let rows = counts.into_iter().fold(0, usize::max);
        // An input is a combination of the child's moments.
        let column = |input: usize, parity: usize, moments: &[(usize, f64)]| {
            let mut rows = vec![[0.0; 8]; rows];
            for (parent, &(row, lane)) in places.iter().enumerate() {
                let share =
                    |&(i, moment)| moment * shifts.share(harmonics, lane ^ parity, i, parent);
                rows[row][lane] = moments.iter().map::<f64, _>(share).sum();
            }
            let first = rows.iter().position(|row| *row != [0.0; 8])?;
            Some(Column { input, parity, first, rows: rows[first..].to_vec() })
        };
        let parities = |own: usize| match shifts {
            Shifts::Mirrored(_) => own..own + 1,
            Shifts::BySlot(_) => 0..1 << modes.dim,
        };
        let (mut from_cells, mut from_nodes) = (Vec::new(), Vec::new());
        for (mode, exponents) in modes.exponents().enumerate() {
            let of_mode = |(i, moments): (usize, &Vec<(usize, f64)>)| {
                moments.iter().find(|moment| moment.0 == mode).map(|moment| (i, moment.1))
            };
            let moments: Vec<_> = cell_moments.iter().enumerate().filter_map(of_mode).collect();
            from_cells
                .extend(parities(parity(exponents)).filter_map(|p| column(mode, p, &moments)));
        }
        for (i, component) in components.iter().enumerate() {
            from_nodes.extend(parities(component.parity).filter_map(|p| column(i, p, &[(i, 1.0)])));
        }
        Self { places, rows, from_cells, from_nodes }
    }
}

/// The sums, the cells of one family, and the nodes of one family at each depth.
pub(super) fn scratch_len(plan: &Plan) -> usize {
    8 * (plan.upward.rows + plan.modes.len() + (plan.hierarchy.depth + 1) * plan.harmonics.len())
}

/// Fills every block of `moments`.
pub(super) fn run(
    plan: &Plan,
    source: Scaled,
    moments: &mut [f64],
    scratch: &mut [f64],
) -> Result<(), Error> {
    let (sums, rest) = scratch.as_chunks_mut().0.split_at_mut(plan.upward.rows);
    let (cells, levels) = rest.split_at_mut(plan.modes.len());
    Pass { plan, source, moments, sums, cells }.gather(&plan.hierarchy.top, levels)
}

struct Pass<'a> {
    plan: &'a Plan,
    source: Scaled<'a>,
    moments: &'a mut [f64],
    sums: &'a mut [Row],
    cells: &'a mut [Row],
}

impl Pass<'_> {
    /// Leaves the moments of the family's parent in `self.sums`.
    fn gather(&mut self, family: &Family, levels: &mut [Row]) -> Result<(), Error> {
        let Plan { upward, harmonics, hierarchy, kernel, .. } = self.plan;
        let (nodes, deeper) = levels.split_at_mut(harmonics.len());
        let (mut has_nodes, mut has_cells) = (false, false);
        for (slot, child) in family.children.iter().enumerate() {
            if let Node::Group(group) = child.node() {
                if !std::mem::replace(&mut has_nodes, true) {
                    cancel::check()?;
                    nodes.fill([0.0; 8]);
                }
                self.gather(&hierarchy.families[group], deeper)?;
                for (moment, &(row, lane)) in nodes.iter_mut().zip(&upward.places) {
                    moment[slot] = self.sums[row][lane];
                }
            }
        }
        for (slot, child) in family.children.iter().enumerate() {
            if let Node::Leaf(cell) = child.node() {
                if !std::mem::replace(&mut has_cells, true) {
                    self.cells.fill([0.0; 8]);
                }
                let indices = cell * self.cells.len()..;
                self.cells
                    .iter_mut()
                    .zip(indices)
                    .for_each(|(row, i)| row[slot] = self.source.get(i));
            }
        }
        if family.kept != 0 {
            self.keep(family, nodes);
        }
        self.sums.fill([0.0; 8]);
        for (present, columns, children) in [
            (has_nodes, &upward.from_nodes, &*nodes),
            (has_cells, &upward.from_cells, &*self.cells),
        ] {
            if present {
                kernel.dispatch(Translation { columns, children, sums: self.sums });
            }
        }
        Ok(())
    }

    fn keep(&mut self, family: &Family, nodes: &[Row]) {
        let (plan, stride) = (self.plan, family.stride());
        let block = &mut self.moments[family.block..][..family.block_len(nodes.len())];
        let radii = plan.truncation.radii_squared(&plan.harmonics, nodes);
        let (rows, padding) = block.split_at_mut((nodes.len() + 1) * stride);
        padding.fill(0.0);
        let mut slots = (0..8).filter(|slot| family.kept >> slot & 1 == 1);
        let slots = [(); 8].map(|()| slots.next().unwrap_or(0));
        for (kept, row) in rows.chunks_exact_mut(stride).zip([&radii].into_iter().chain(nodes)) {
            kept.iter_mut().zip(slots).for_each(|(kept, slot)| *kept = row[slot % 8]);
        }
    }
}

/// Adds what the children's coefficients or moments give to the parent's sums.
struct Translation<'a> {
    columns: &'a [Column],
    children: &'a [Row],
    sums: &'a mut [Row],
}

impl WithSimd for Translation<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for column in self.columns {
            let folded = fold(fold(fold(self.children[column.input])));
            let mut factors = [0.0; 8];
            for (lane, factor) in factors.iter_mut().enumerate() {
                *factor = folded[(lane ^ column.parity) % 8];
            }
            for first in (0..8 / Pack::<S>::LANES).map(|pack| pack * Pack::<S>::LANES) {
                let factors = Pack::load(simd, &factors[first..]);
                for (sums, shares) in self.sums[column.first..].iter_mut().zip(&column.rows) {
                    let sums = &mut sums[first..][..Pack::<S>::LANES];
                    let sum =
                        Pack::load(simd, &shares[first..]).mul_add(factors, Pack::load(simd, sums));
                    sums.copy_from_slice(sum.lanes());
                }
            }
        }
    }
}

/// Sums and differences along the first axis, which then becomes the last.
#[inline(always)]
fn fold([a, b, c, d, e, f, g, h]: Row) -> Row {
    [a + b, c + d, e + f, g + h, a - b, c - d, e - f, g - h]
}
