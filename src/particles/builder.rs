//! The options of a particle plan.

use super::cells::Cells;
use super::components;
use super::entries::Entries;
use super::plan::{Grid, ParticlePlan};
use super::shape::Shape;
use crate::lattice::{Data, Lattice};
use crate::{Boundary, Error, Quantity, Tree};

/// What the particles of a [`ParticlePlan`] carry, and what they read. Choose as for the solver.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct ParticlePlanBuilder<const DIM: usize> {
    quantity: Quantity,
    /// Whether u, ∇u and the Hessian are wanted.
    orders: [bool; 3],
}

impl<const DIM: usize> ParticlePlan<DIM> {
    /// Starts a plan for particles that carry a charge and read u.
    pub fn builder() -> ParticlePlanBuilder<DIM> {
        ParticlePlanBuilder { quantity: Quantity::Density, orders: [true, false, false] }
    }
}

impl<const DIM: usize> ParticlePlanBuilder<DIM> {
    /// Whether the results that are read hold u; they do by default.
    pub fn potential(self, wanted: bool) -> Self {
        self.with_order(0, wanted)
    }

    /// Whether they hold ∇u; not by default.
    pub fn gradient(self, wanted: bool) -> Self {
        self.with_order(1, wanted)
    }

    /// Whether they hold the Hessian; not by default.
    pub fn hessian(self, wanted: bool) -> Self {
        self.with_order(2, wanted)
    }

    fn with_order(mut self, order: usize, wanted: bool) -> Self {
        self.orders[order] = wanted;
        self
    }

    /// What the weights are the integrals of; a density by default. The others have a weight for each
    /// of their [components](Quantity::components), and read their vector field.
    pub fn quantity(self, quantity: Quantity) -> Self {
        Self { quantity, ..self }
    }

    /// For a source of this `degree` on a tree, with the tree's boundaries. A particle becomes the exact
    /// L² projection of its shape. This takes no time to speak of, whatever the size of the tree.
    ///
    /// # Errors
    /// A degree above 13, a shape more than four times as wide as an axis that is periodic or has two
    /// walls, nothing to read, derivatives of a vector field, or a wall that the [`Quantity`] has no use for.
    pub fn on_tree(
        self,
        tree: &Tree<DIM>,
        degree: usize,
        shape: Shape,
    ) -> Result<ParticlePlan<DIM>, Error> {
        self.on(Grid::Cells(Cells::new(tree, degree, shape)?), tree.boundaries())
    }

    /// For an array on this lattice. A particle is shared among `order` entries along each axis, by the
    /// values of a B-spline at the samples or at the cells' centres: 1 is the nearest grid point, 2 the
    /// cloud in cell, and 3 the triangular shaped cloud.
    ///
    /// # Errors
    /// An order outside 1 to 8, nothing to read, derivatives of a vector field, or a wall that the
    /// [`Quantity`] has no use for. A wall needs an axis at right angles to the others, and for a vector
    /// or a derivative one that lies along a coordinate axis.
    pub fn on_array(
        self,
        lattice: &Lattice<DIM>,
        data: Data,
        boundaries: [Boundary; DIM],
        order: usize,
    ) -> Result<ParticlePlan<DIM>, Error> {
        self.on(Grid::Entries(Entries::new(lattice, data, boundaries, order)?), boundaries)
    }

    fn on(self, grid: Grid<DIM>, boundaries: [Boundary; DIM]) -> Result<ParticlePlan<DIM>, Error> {
        self.quantity.check_boundaries(&boundaries)?;
        let orders = self.quantity.orders(self.orders)?;
        let [mut sources, mut results] = components::of::<DIM>(self.quantity, orders);
        if let Grid::Entries(entries) = &grid {
            sources.iter_mut().chain(&mut results).try_for_each(|own| entries.turn(own))?;
        }
        Ok(ParticlePlan { grid, sources, results })
    }
}
