//! The uniform density that makes a source neutral in a box that no flux leaves.
//!
//! The potential of a source and that of its background may be far larger than their sum. So where
//! the cells fill the box the mean is taken off first, and elsewhere the far field gets more digits.
//! When those run out, the holes become cells.

use super::brick::Walls;
use super::topology::{Node, Place};
use crate::base::fitted;
use crate::base::memory::try_reserve;
use crate::base::strided::Strided;
use crate::base::team::Team;
use crate::basis::domain::Domain;
use crate::basis::jet::{self, Slots};
use crate::basis::space::Space;
use crate::numeric::{Scaling, compensated_sum};
use crate::{Cell, Error, Tree, cancel, modes};
use std::array::from_fn;
use std::ops::Range;

/// The cells are summed in this many parts whatever the threads, so that the sums do not depend on them.
const PARTS: usize = 64;

impl<const DIM: usize> Tree<DIM> {
    /// What a solve takes off a source with this `charge`, so that -Δu = f - background. It is the mean
    /// over the box if every axis is periodic or has two Neumann walls, and else 0.
    pub fn background(&self, charge: f64) -> f64 {
        let domain = &self.brick().domain;
        let volume = domain.volume() * self.spacing().powi(DIM as i32);
        if domain.has_background() { charge / volume } else { 0.0 }
    }

    /// The root mean square over a closed box of the square of its holes' sides: about the potential that
    /// a unit background makes in them. It is 0 if the cells fill the box, and `None` without a background.
    pub(crate) fn hole_area(&self) -> Option<f64> {
        let (brick, topology) = (self.brick(), self.topology());
        brick.domain.has_background().then(|| {
            let roots: i64 = brick.roots.iter().product();
            let mut holes = vec![0; brick.depths.1 + 1];
            holes[brick.root_depth] = if brick.root_depth > 0 { roots } else { 0 };
            for (group, place) in topology.places.iter().enumerate() {
                let empty =
                    (0..1 << DIM).filter(|&slot| topology.child(group, slot) == Node::Empty);
                let (empty, depth) = (empty.count() as i64, place.depth + 1);
                if depth >= brick.root_depth {
                    holes[depth] +=
                        if depth > brick.root_depth { empty } else { empty - (1 << DIM) };
                }
            }
            let squares = holes[brick.root_depth..]
                .iter()
                .zip(0..)
                .map(|(&count, below)| count as f64 * 0.5f64.powi(below * (DIM as i32 + 4)));
            (squares.sum::<f64>() / roots as f64).sqrt() * self.side_at(brick.root_depth).powi(2)
        })
    }

    /// These cells and then the holes as cells, if a background makes `tolerance` need that and the holes
    /// are few enough. Between many more, a cell's own potential outweighs what cancels.
    pub(crate) fn filled_for(&self, tolerance: f64) -> Result<Self, Error> {
        let (brick, corner) = (self.brick(), self.brick().corner);
        let least = 1e-14 * self.side_at(brick.top_depth).powi(2) / fitted::hole_share();
        if self.is_empty()
            || !self.hole_area().is_some_and(|area| area > 0.0 && tolerance * area < least)
        {
            return Ok(self.clone());
        }
        // The largest cells there can be on a grid with the same origin.
        let alignment = corner.index.into_iter().map(|index| index.trailing_zeros() as usize);
        let coarser = alignment.fold(brick.depths.0 - brick.root_depth, usize::min);
        let coarsest = brick.depths.0 - coarser;
        let Some(holes) = self.holes(coarsest, 8 * self.len() + (1 << 12))? else {
            return Ok(self.clone());
        };
        let low = corner.index.map(|index| index >> coarser);
        let cell = |number: usize| {
            let place = self
                .cell(number)
                .map_or_else(|| holes[number - self.len()], |own| brick.place(own));
            let level = place.depth - coarsest;
            let index = from_fn(|a| (low[a] << level).wrapping_add_unsigned(place.index[a]));
            Cell { level: level as u8, index }
        };
        let (spacing, boundaries) = (self.side_at(coarsest), self.boundaries());
        let sides = from_fn(|a| {
            [0, brick.roots[a] << (coarsest - brick.root_depth)].map(|i| (low[a] + i) as f64)
        });
        let walls = Walls { boundaries, sides, spacing, ..Walls::NONE };
        match Self::listed(self.origin(), spacing, (0..self.len() + holes.len()).map(cell), &walls)
        {
            Err(
                Error::IndexOverflow { .. } | Error::OutOfRange { .. } | Error::TooLarge { .. },
            ) => Ok(self.clone()),
            filled => filled,
        }
    }

    /// The empty nodes in a closed box, split down to `coarsest` at least. `None` if there are more than `most`.
    fn holes(&self, coarsest: usize, most: usize) -> Result<Option<Vec<Place<DIM>>>, Error> {
        let (brick, topology) = (self.brick(), self.topology());
        let (mut holes, mut waiting) = (Vec::new(), vec![(Node::Group(0), Place::ROOT)]);
        while let Some((node, place)) = waiting.pop() {
            cancel::check_at(holes.len() + 1)?;
            let size = brick.roots_at(place.depth.min(brick.root_depth));
            let finer = place.depth.saturating_sub(brick.root_depth);
            let is_inside =
                (0..DIM).all(|a| (place.index[a] >> finer) as i64 * size < brick.roots[a]);
            let children = (0..1 << DIM).map(|slot| (slot, place.child(slot)));
            match node {
                Node::Group(group) => {
                    waiting.extend(children.map(|(slot, own)| (topology.child(group, slot), own)))
                }
                Node::Empty if is_inside && holes.len() == most => return Ok(None),
                Node::Empty if is_inside && place.depth >= coarsest => {
                    try_reserve(&mut holes, 1)?;
                    holes.push(place);
                }
                Node::Empty if is_inside => {
                    waiting.extend(children.map(|(_, own)| (Node::Empty, own)))
                }
                _ => {}
            }
        }
        Ok(Some(holes))
    }

    pub(crate) fn part_len(&self) -> usize {
        self.len().div_ceil(PARTS).max(1 << 10)
    }

    /// Adds up what `work` gives for each part of the first `count` cells, with that part's item.
    pub(crate) fn sum_parts<T: Send, I: Send, const N: usize>(
        &self,
        team: &mut Team<'_, T>,
        count: usize,
        items: impl Iterator<Item = I> + Send,
        work: impl Fn(Range<usize>, I) -> [f64; N] + Sync,
    ) -> Result<[f64; N], Error> {
        let (len, mut sums) = (self.part_len(), [[0.0; N]; PARTS]);
        team.for_each(
            (0..count).step_by(len).zip(&mut sums).zip(items),
            |((first, sums), item), _| {
                *sums = work(first..count.min(first + len), item);
                Ok(())
            },
        )?;
        Ok(from_fn(|i| compensated_sum(sums.iter().map(|sums| sums[i]))))
    }

    /// The mean over `domain` of what `term` gives for each cell and its coefficients.
    fn mean<T: Send>(
        &self,
        team: &mut Team<'_, T>,
        domain: &Domain,
        source: Strided,
        term: impl Fn(Cell<DIM>, &[f64]) -> f64 + Sync,
    ) -> Result<f64, Error> {
        let [sum] = self.sum_parts(team, source.count(), std::iter::repeat(()), |part, ()| {
            let cells = part.map_while(|number| Some((self.cell(number)?, source.cell(number))));
            [compensated_sum(cells.map(|(cell, f)| term(cell, f) * cell.volume()))]
        })?;
        Ok(sum / domain.volume())
    }

    /// Sets `neutral` to the scaled source less its mean. The cells fill `domain`, and the source is zero in
    /// those that it does not reach.
    pub(crate) fn neutralise<T: Send>(
        &self,
        team: &mut Team<'_, T>,
        domain: &Domain,
        (source, scaling): (Strided, Scaling),
        neutral: &mut [f64],
    ) -> Result<(), Error> {
        let (modes, mean) =
            (source.len, self.mean(team, domain, source, |_, f| scaling.apply(f[0]))?);
        let sources =
            source.chunks(self.part_len()).chain(std::iter::repeat(Strided::whole(&[], modes)));
        team.for_each(
            neutral.chunks_mut(modes * self.part_len()).zip(sources),
            |(neutral, source), _| {
                let (mut own, holes) = neutral.split_at_mut(modes * source.count());
                for run in source.runs() {
                    let to = own.split_off_mut(..run.len()).unwrap_or_default();
                    to.iter_mut().zip(run).for_each(|(to, &from)| *to = scaling.apply(from));
                }
                holes.fill(0.0);
                neutral.iter_mut().step_by(modes).for_each(|first| *first -= mean);
                Ok(())
            },
        )
    }

    /// Adds what the images' expansion cannot hold, since it is not harmonic. With x and y from the centre
    /// of the box, that part of the kernel is (|x|² + |y|²) / (2 DIM volume).
    pub(crate) fn add_paraboloid<T: Send>(
        &self,
        team: &mut Team<'_, T>,
        (source, scaling): (Strided, Scaling),
        (potential, stride): (&mut [f64], usize),
        target: &Space<DIM>,
    ) -> Result<(), Error> {
        let domain = &self.brick().domain;
        let paraboloid = |cell| Paraboloid::in_cell(domain, cell);
        let charge = self.mean(team, domain, source, |_, f| scaling.apply(f[0]))?;
        let spread = self.mean(team, domain, source, |cell, f| {
            let own = paraboloid(cell).coefficients().filter(|&(mode, _)| mode < f.len());
            own.map(|(mode, value)| value * scaling.apply(f[mode])).sum()
        })?;
        let (unit, len) = (self.spacing(), self.part_len());
        let ranges: [_; jet::SLOTS] = from_fn(|slot| target.range(slot..slot + 1));
        team.for_each(potential.chunks_mut(stride * len).enumerate(), |(part, potential), _| {
            let cells = (part * len..).map_while(|number| self.cell(number));
            for (u, own) in potential.chunks_mut(stride).zip(cells.map(paraboloid)) {
                let mut add = |slot: usize, mode: usize, value: f64| {
                    u[ranges[slot].clone()].get_mut(mode).into_iter().for_each(|u| *u += value);
                };
                let curvature = charge / DIM as f64;
                for axis in (0..DIM).filter(|_| target.slots != Slots::VALUE) {
                    add(1 + axis, 0, unit * curvature * own.centre[axis]);
                    add(1 + axis, 1 + axis, unit * curvature * own.side / 12f64.sqrt());
                    add(jet::second(axis, axis), 0, curvature);
                }
                add(0, 0, unit * unit * spread);
                own.coefficients()
                    .for_each(|(mode, value)| add(0, mode, unit * unit * charge * value));
            }
            Ok(())
        })
    }
}

/// |x|² / (2 DIM) in one cell, in cells of level 0.
struct Paraboloid<const DIM: usize> {
    centre: [f64; DIM],
    side: f64,
}

impl<const DIM: usize> Paraboloid<DIM> {
    fn in_cell(domain: &Domain, cell: Cell<DIM>) -> Self {
        let side = 1.0 / (1u64 << cell.level) as f64;
        let centre = |axis: usize| {
            let extent = &domain.axes[axis];
            (cell.index[axis] as f64 * side - extent.low) + 0.5 * (side - extent.len)
        };
        Self { centre: from_fn(centre), side }
    }

    /// The modes that it has, with their coefficients.
    fn coefficients(self) -> impl Iterator<Item = (usize, f64)> {
        let Self { centre, side } = self;
        let mean: f64 = centre.iter().map(|x| x * x + side * side / 12.0).sum();
        let along = move |axis: usize| {
            let mode =
                |power: usize| modes::index::<DIM>(from_fn(|a| power * usize::from(a == axis)));
            [(mode(1), centre[axis] * side / 3f64.sqrt()), (mode(2), side * side / 180f64.sqrt())]
        };
        let all = std::iter::once((0, mean)).chain((0..DIM).flat_map(along));
        all.map(|(mode, value)| (mode, value / (2 * DIM) as f64))
    }
}
