//! The options of a lattice plan, its choice of route, and its memory need.

use super::cubes::Cubes;
use super::geometry::{Data, Lattice};
use super::layout::Layout;
use super::plan::{LatticePlan, Route};
use super::transfer::Transfer;
use crate::error::check_tolerance;
use crate::{Degree, Error, Operators, Output, Plan, Simd, Tree, modes};

/// The options of a [`LatticePlan`].
#[derive(Clone, Debug)]
#[must_use]
pub struct LatticePlanBuilder<const DIM: usize> {
    lattice: Lattice<DIM>,
    data: Data,
    degree: Degree,
    tolerance: f64,
    simd: Simd,
    gradient: bool,
}

impl<const DIM: usize> LatticePlan<DIM> {
    /// Starts a plan for arrays of one kind on one lattice.
    ///
    /// `degree` is that of the cubic cells onto which the data is resampled; 7 suits most uses.
    /// Averages whose cells are blocks of whole cubes need no resampling, and use degree 0.
    pub fn builder(lattice: &Lattice<DIM>, data: Data, degree: Degree) -> LatticePlanBuilder<DIM> {
        let (lattice, simd) = (lattice.clone(), Simd::best());
        LatticePlanBuilder { lattice, data, degree, tolerance: 1e-6, simd, gradient: false }
    }
}

enum Choice<const DIM: usize> {
    Cubes(Cubes<DIM>),
    Resampled(Layout<DIM>),
}

impl<const DIM: usize> LatticePlanBuilder<DIM> {
    /// The relative L² error that the solver may add, from 1e-12 to 1e-3. The default is 1e-6.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The instruction set. The default is the fastest one.
    pub fn simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }

    /// Whether solutions also hold ∇u. The default is no.
    pub fn gradient(self, gradient: bool) -> Self {
        Self { gradient, ..self }
    }

    /// An upper estimate of the bytes that the plan and one solve take, without the input array.
    /// It allocates nothing, so that a caller can refuse early.
    ///
    /// # Errors
    /// A tolerance out of range, or more cells than the limit.
    pub fn memory(&self) -> Result<u64, Error> {
        let outputs = if self.gradient { 1 + DIM } else { 1 };
        let (cells, numbers_per_cell) = match self.choose()? {
            Choice::Cubes(cubes) => {
                let copies = if cubes.is_split() { 1 + outputs } else { 0 };
                (cubes.len(), 30 + copies)
            }
            Choice::Resampled(layout) => {
                let degree = layout.degree;
                (
                    layout.count(),
                    600 + modes::count::<DIM>(degree) + modes::count::<DIM>(degree + 2),
                )
            }
        };
        let arrays = self.lattice.len() as u64 * outputs as u64;
        Ok(8 * (cells as u64 * numbers_per_cell as u64 + arrays) + (64 << 20))
    }

    /// Does the set-up: cells, operators and interaction lists.
    ///
    /// # Errors
    /// Those of [`memory`](Self::memory), an instruction set that the processor lacks, or
    /// [`Error::OutOfMemory`].
    pub fn build(self) -> Result<LatticePlan<DIM>, Error> {
        let plan = |degree, output, tree: &Tree<DIM>| {
            let options = Operators::<DIM>::builder(degree).tolerance(self.tolerance);
            Plan::new(&options.simd(self.simd).output(output).build()?, tree)
        };
        let (degree, plan, route) = match self.choose()? {
            Choice::Cubes(cubes) => {
                let degree = Degree::of::<0>();
                let tree = Tree::dense([0.0; DIM], cubes.side, cubes.shape)?;
                let gradient = self.gradient.then(|| plan(degree, Output::GradientMeans, &tree));
                let route = Route::Cubes { cubes, gradient: gradient.transpose()? };
                (degree, plan(degree, Output::Means, &tree)?, route)
            }
            Choice::Resampled(layout) => {
                let (transfer, tree) = Transfer::new(layout)?;
                let route = Route::Resampled { transfer, gradient: self.gradient };
                (self.degree, plan(self.degree, Output::Polynomials, &tree)?, route)
            }
        };
        Ok(LatticePlan { lattice: self.lattice, degree, tolerance: self.tolerance, plan, route })
    }

    fn choose(&self) -> Result<Choice<DIM>, Error> {
        check_tolerance(self.tolerance)?;
        // Deforming the lattice by a small fraction changes the potential by about that fraction.
        let slack = self.tolerance / 100.0;
        let lattice = self.lattice.straightened(slack);
        let constant = self.data == Data::Averages || lattice.is_empty();
        let (cells, choice) = match Cubes::tiling(&lattice, slack).filter(|_| constant) {
            Some(cubes) => (cubes.len(), Choice::Cubes(cubes)),
            None => {
                let layout = Layout::new(&lattice, self.data, self.degree)?;
                (layout.count(), Choice::Resampled(layout))
            }
        };
        if cells > Tree::<DIM>::MAX_CELLS {
            return Err(Error::TooLarge { what: "cells", limit: Tree::<DIM>::MAX_CELLS });
        }
        Ok(choice)
    }
}
