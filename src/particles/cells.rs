//! Particles on a tree: the exact projection of their shapes, and its transpose.

use super::axis::{Axis, Coordinate, Image, Images, Position, coordinate};
use super::components::{Column, Component};
use super::profile::{Factors, Profile};
use super::search::{Leaf, Search};
use super::shape::Shape;
use super::slabs::Slab;
use crate::modes::{self, MAX_DEGREE};
use crate::numeric::lanes::once;
use crate::numeric::{Kernel, dot, prefetch};
use crate::{Error, Tree};
use std::array::from_fn;
use std::ops::Range;
use std::ptr::slice_from_raw_parts;

/// Lengths are in sides of the smallest cells.
#[derive(Clone, Debug)]
pub(super) struct Cells<const DIM: usize> {
    pub tree: Tree<DIM>,
    pub degree: usize,
    pub axes: [Axis; DIM],
    /// Where the box begins in the root.
    offsets: [i64; DIM],
    /// The smallest cells to the caller's unit of length.
    density: f64,
    reach: f64,
    profile: Profile,
    modes: Vec<[u8; DIM]>,
}

/// The factors that are kept along each axis, for the other cells of a row.
const KEPT: usize = 32;

struct Scratch<const DIM: usize> {
    search: Search<DIM>,
    /// With the number of the image and the interval that they belong to.
    factors: [[([u64; 2], Factors); KEPT]; DIM],
    images: u64,
    integrals: [f64; modes::count::<3>(MAX_DEGREE)],
}

impl<const DIM: usize> Scratch<DIM> {
    fn new() -> Self {
        let factors = [[Default::default(); KEPT]; DIM];
        Self { search: Search::new(), factors, images: 0, integrals: [0.0; _] }
    }
}

impl<const DIM: usize> Cells<DIM> {
    pub fn new(tree: &Tree<DIM>, degree: usize, shape: Shape) -> Result<Self, Error> {
        modes::checked_count::<DIM>(degree)?;
        let (brick, (coarsest, finest)) = (tree.brick(), tree.depths());
        let side = tree.side_at(finest);
        let (density, in_spacing) = (side.recip(), tree.spacing() / side);
        let axes: [Axis; DIM] = from_fn(|axis| {
            let extent = brick.domain.axes[axis];
            let [low, len] = [extent.low, extent.len].map(|x| (x * in_spacing) as i64);
            Axis { boundary: extent.boundary, low, len }
        });
        axes.iter().try_for_each(|axis| axis.check_width(shape.width * density))?;
        Ok(Self {
            tree: tree.clone(),
            degree,
            axes,
            offsets: from_fn(|a| axes[a].low - (brick.corner.index[a] << (finest - coarsest))),
            density,
            reach: shape.reach() * density,
            profile: Profile::new(shape.order, shape.width * density, degree),
            modes: modes::up_to(degree).map(|mode| mode.map(|k| k as u8)).collect(),
        })
    }

    #[inline(always)]
    pub fn coordinate(&self, position: &[f64; DIM], axis: usize) -> Coordinate {
        coordinate(position[axis], self.tree.origin()[axis], self.density)
    }

    #[allow(unsafe_code)]
    pub fn spread(
        &self,
        (positions, weights): (&[[f64; DIM]], &[f64]),
        components: &[Component],
        mut slab: Slab,
    ) -> Result<(), Error> {
        let (len, count) = (self.modes.len(), components.len());
        let (scratch, within) = (&mut Scratch::new(), (slab.axis, slab.range.clone()));
        let (stride, address) = (count * len, slab.address());
        let ahead = |cell: usize| {
            prefetch(slice_from_raw_parts(address.wrapping_add(cell * stride), stride))
        };
        Kernel::best().vectorise(once(
            #[inline(always)]
            || {
                for (particle, weights) in positions.iter().enumerate().zip(weights.chunks(count)) {
                    self.visit(
                        particle,
                        &within,
                        (scratch, &ahead),
                        #[inline(always)]
                        |image, &Leaf { number, low, height }, integrals| {
                            // SAFETY: the numbers are those of one cell, which has one corner.
                            let cell = unsafe { slab.cell(low[within.0], number * stride, stride) };
                            let Some(cell) = cell else { return };
                            let density = self.density / (1i64 << height) as f64;
                            let inverse_volume = [density; DIM].iter().product::<f64>();
                            for c in 0..count {
                                let scale = weights[c] * image.sign(components[c].flips);
                                for (sum, term) in cell[c * len..].iter_mut().zip(integrals) {
                                    *sum += scale * inverse_volume * term;
                                }
                            }
                        },
                    )?;
                }
                Ok(())
            },
        ))
    }

    /// `first` is the number of the first particle.
    pub fn read(
        &self,
        (first, positions): (usize, &[[f64; DIM]]),
        columns: &[Column],
        values: &mut [f64],
    ) -> Result<(), Error> {
        let (scratch, rows) = (&mut Scratch::new(), values.chunks_mut(columns.len()));
        let len = self.modes.len();
        let ahead =
            |cell: usize| columns.iter().for_each(|column| prefetch(column.cell(cell, len)));
        Kernel::best().vectorise(once(
            #[inline(always)]
            || {
                for (particle, row) in (first..).zip(positions).zip(rows) {
                    row.fill(0.0);
                    self.visit(
                        particle,
                        &(0, 0..i64::MAX),
                        (scratch, &ahead),
                        #[inline(always)]
                        |image, leaf, integrals| {
                            for (sum, column) in row.iter_mut().zip(columns) {
                                let cell = column.cell(leaf.number, len);
                                *sum +=
                                    image.sign(column.flips) * dot(cell, &integrals[..cell.len()]);
                            }
                        },
                    )?;
                }
                Ok(())
            },
        ))
    }

    /// Shows `take` the cells that a particle reaches, of those whose low corners lie `within` a range
    /// along an axis, with the integrals of its shape times their modes. `ahead` hears of each in time
    /// to fetch its numbers.
    #[inline(always)]
    fn visit(
        &self,
        (particle, position): (usize, &[f64; DIM]),
        within: &(usize, Range<i64>),
        (scratch, ahead): (&mut Scratch<DIM>, &impl Fn(usize)),
        mut take: impl FnMut(&Image<DIM>, &Leaf<DIM>, &[f64]),
    ) -> Result<(), Error> {
        let Scratch { search, factors, images, integrals } = scratch;
        let integrals = &mut integrals[..self.modes.len()];
        let at = from_fn(|axis| self.coordinate(position, axis));
        for image in Images::new(&self.axes, at, self.reach).map_err(|fault| fault.of(particle))? {
            *images += 1;
            search.begin();
            while let Some(leaves) =
                search.next((&self.tree, self.offsets), (particle, image.span), within)?
            {
                leaves.iter().for_each(|leaf| ahead(leaf.number));
                for leaf in leaves {
                    let mut own: [&Factors; DIM] = [&[0.0; _]; DIM];
                    for (axis, kept) in factors.iter_mut().enumerate() {
                        let (low, side) = (leaf.low[axis], 1 << leaf.height);
                        let (known, factors) =
                            &mut kept[((low >> leaf.height) as usize + 11 * leaf.height) % KEPT];
                        // Twice the middle of an interval of the root tells its place and its size.
                        let name = [*images, (2 * (low + self.offsets[axis]) + side) as u64];
                        if *known != name {
                            let Position { whole, part } = image.centre[axis];
                            let ends = [low, low + side].map(|end| (end - whole) as f64 - part);
                            self.profile.integrate(ends, side as f64, factors);
                            *known = name;
                        }
                        own[axis] = factors;
                    }
                    for (integral, mode) in integrals.iter_mut().zip(&self.modes) {
                        let factor = |a: usize| own[a][usize::from(mode[a]) % own[a].len()];
                        *integral = (1..DIM).fold(factor(0), |product, a| product * factor(a));
                    }
                    take(&image, leaf, integrals);
                }
            }
        }
        Ok(())
    }
}
