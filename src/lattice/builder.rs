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

    /// A generous estimate of the bytes that the plan and one solve take, without the input array.
    /// It allocates nothing, so that a caller can refuse early.
    ///
    /// # Errors
    /// A tolerance out of range, or more cells than the limit.
    pub fn memory(&self) -> Result<u64, Error> {
        // The constants are fitted to measurements: the far field grows with the digits asked for.
        let (choice, digits) = (self.choose()?, -self.tolerance.log10());
        let (per_cube, per_cell, tables) = match DIM {
            2 => (8.0 + digits, 18.0 * digits, 2e6),
            _ => (3.0 * digits, 110.0 * digits, 4e6 + 5e3 * digits.powi(4)),
        };
        let outputs = if self.gradient { 1.0 + DIM as f64 } else { 1.0 };
        let solver = match choice {
            Choice::Cubes(cubes) => {
                let plans = if self.gradient { 2.0 } else { 1.0 };
                let copies = if cubes.is_split() { 1.0 + outputs } else { 0.0 };
                cubes.len() as f64 * (plans * per_cube + copies) + plans * tables
            }
            Choice::Resampled(layout) => {
                let modes = [0, 2].map(|more| modes::count::<DIM>(layout.degree + more) as f64);
                layout.count() as f64 * (per_cell + 2.4 * (modes[0] + modes[1])) + tables
            }
        };
        Ok(8 * (solver + outputs * self.lattice.len() as f64) as u64)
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
        Ok(LatticePlan {
            lattice: self.lattice,
            degree,
            tolerance: self.tolerance,
            plan,
            route,
            spare: Default::default(),
        })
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
