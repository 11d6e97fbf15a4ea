//! All that an engine needs to know of an array and its plan.

use super::geometry::Data;
use super::padding::Padding;
use crate::basis::domain::{Domain, Extent};
use crate::basis::jet::Slots;
use crate::integrals::shape::Shape;
use crate::numeric::Kernel;
use crate::{Boundary, Error, Quantity};

/// The entries from which a sample's interpolant is negligible.
pub(super) const SAMPLE_REACH: usize = 35;

#[derive(Clone, Copy, Debug)]
pub(super) struct Problem {
    pub kernel: Kernel,
    pub shape: Shape,
    /// The entries along each axis; the third is 1 in 2D.
    pub len: [usize; 3],
    /// Along each axis, the range outside which the source is zero. It is not empty.
    pub filled: [[usize; 2]; 3],
    pub data: Data,
    pub quantity: Quantity,
    /// Whether u, ∇u and the Hessian are wanted. A vector field has the order that it is made of.
    pub orders: [bool; 3],
    pub tolerance: f64,
    /// Along each axis, the narrowest window that samples or their results are interpolated with.
    pub blur: [Option<f64>; 3],
    /// The third is free in 2D.
    pub boundaries: [Boundary; 3],
}

impl Problem {
    pub fn padding(&self) -> Padding {
        let margin = if self.is_crystal() && self.shape.dim == 3 { SAMPLE_REACH } else { 0 };
        Padding::new(self.len, self.filled, self.boundaries, margin)
    }

    /// In entries, from the low corner of the first cell.
    pub fn domain(&self) -> Domain {
        let extent = |axis: usize| Extent {
            boundary: self.boundaries[axis],
            low: 0.0,
            len: self.len[axis] as f64,
        };
        Domain::new(self.shape.dim, extent)
    }

    /// The volume of a cell, in the caller's units.
    pub fn cell_volume(&self) -> f64 {
        self.shape.volume * self.shape.unit.powi(self.shape.dim as i32)
    }

    pub fn background(&self, charge: f64) -> f64 {
        let (domain, volume) = (self.domain(), self.domain().volume() * self.cell_volume());
        if domain.has_background() && volume > 0.0 { charge / volume } else { 0.0 }
    }

    /// The same for each of a source's components, in the caller's axes.
    pub fn backgrounds(&self, totals: [f64; 3]) -> [f64; 3] {
        if self.inputs() == 1 {
            return [self.background(totals[0]), 0.0, 0.0];
        }
        let own = self.shape.for_self(totals);
        self.shape.for_caller(std::array::from_fn(|d| self.component(d).background(own[d])))
    }

    /// Along an open axis, no entry is this far from another or from its mirror image.
    pub fn farthest(&self, axis: usize) -> usize {
        self.len[axis] << usize::from(self.boundaries[axis].has_wall())
    }

    /// Across a single layer between like sides, the slope is zero by symmetry.
    pub fn has_slope(&self, axis: usize) -> bool {
        self.len[axis] > 1 || self.boundaries[axis].sign(-1) != self.boundaries[axis].sign(1)
    }

    pub fn periodic_axes(&self) -> usize {
        self.boundaries.iter().filter(|&&boundary| boundary == Boundary::Periodic).count()
    }

    /// Whether sheared samples repeat, so that their kernel is known by frequency along every axis.
    pub fn is_crystal(&self) -> bool {
        self.shape.sheared && self.periodic_axes() >= 2
    }

    /// Refuses what has no kernel here. Cosines below `slack` count as right angles.
    pub fn check_boundaries(&self, slack: f64) -> Result<(), Error> {
        self.quantity.check_boundaries(&self.boundaries)?;
        let is_slanted =
            |axis: usize| self.boundaries[axis].has_wall() && !self.shape.is_upright(axis, slack);
        if (0..3).any(is_slanted) {
            Err(Error::Unsupported("a wall needs an axis that is at right angles to the others"))
        } else if self.shape.sheared
            && self.domain().closed_axes() > 0
            && !(self.is_crystal() && self.data == Data::Samples)
        {
            Err(Error::Unsupported(
                "on a sheared lattice, an axis can be periodic or have two walls only for samples with \
                 at least two periodic axes",
            ))
        } else {
            Ok(())
        }
    }

    pub fn is_vector(&self) -> bool {
        self.quantity != Quantity::Density
    }

    /// The derivatives of G that the results are made of, in the shape's own axes.
    pub fn slots(&self) -> Slots {
        Slots::of_orders(self.shape.dim, self.orders)
    }

    /// The number of a source's components.
    pub fn inputs(&self) -> usize {
        self.quantity.components(self.shape.dim)
    }

    /// The number of a result's components of each order.
    pub fn widths(&self) -> [usize; 3] {
        self.quantity.widths(self.shape.dim, self.orders)
    }

    /// Which of a result's components have an order.
    pub fn outputs_of(&self, order: usize) -> std::ops::Range<usize> {
        let widths = self.widths();
        widths[..order].iter().sum()..widths[..=order].iter().sum()
    }

    pub fn outputs(&self) -> usize {
        self.widths().iter().sum()
    }

    /// The order of each of a result's components.
    pub fn output_orders(&self) -> impl Iterator<Item = usize> + use<> {
        self.widths()
            .into_iter()
            .zip(0..)
            .flat_map(|(width, order)| std::iter::repeat_n(order, width))
    }

    pub fn highest_order(&self) -> usize {
        self.slots().highest_order()
    }

    /// That of the potential of a source's component along one of the shape's own axes.
    pub fn component(&self, component: usize) -> Self {
        let boundaries = self.quantity.boundaries((self.shape.dim, component), self.boundaries);
        Self { quantity: Quantity::Density, boundaries, ..*self }
    }

    /// The number of parts of a slot's kernel.
    pub fn parts(&self) -> usize {
        if self.shape.sheared { 1 << (self.shape.dim - 1) } else { 1 }
    }
}
