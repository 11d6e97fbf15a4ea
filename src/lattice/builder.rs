//! The options of a lattice plan, its choice of engine, and its memory need.

use super::cells::Cubes;
use super::cost;
use super::fft::Convolution;
use super::geometry::{Data, Lattice};
use super::kernel::WINDOW;
use super::multipole::Multipole;
use super::problem::Problem;
use super::support::Support;
use crate::base::dimension::precompiled;
use crate::base::error::{check_length, check_tolerance};
use crate::basis::monomials::padded;
use crate::numeric::Kernel;
use crate::{Boundary, Degree, Error, Quantity, Simd};
use std::sync::Arc;

/// How an array is solved. Both ways meet the tolerance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// Whichever is estimated to take less time for the set-up and
    /// [the solves](LatticePlanBuilder::solves).
    #[default]
    Auto,
    /// A convolution with the exact kernel of the cells. It takes any array.
    Fft,
    /// The fast multipole method. It takes averages on right-angled cells that are cubes, or split
    /// into at most 2²³ equal ones. With boundaries, those must form a
    /// [brick](crate::Tree::with_boundaries).
    Fmm,
}

/// The options of a [`LatticePlan`](super::LatticePlan).
#[derive(Clone, Debug)]
#[must_use]
pub struct LatticePlanBuilder<const DIM: usize> {
    pub(super) lattice: Lattice<DIM>,
    pub(super) data: Data,
    pub(super) degree: Degree,
    pub(super) simd: Simd,
    tolerance: f64,
    /// Whether u, ∇u and the Hessian are wanted.
    orders: [bool; 3],
    quantity: Quantity,
    engine: Engine,
    solves: usize,
    boundaries: [Boundary; DIM],
    pub(super) support: Option<Arc<Support>>,
}

impl<const DIM: usize> LatticePlanBuilder<DIM> {
    pub(super) fn new(lattice: &Lattice<DIM>, data: Data, degree: Degree) -> Self {
        Self {
            lattice: lattice.clone(),
            data,
            degree,
            simd: Simd::best(),
            tolerance: 1e-6,
            orders: [true, false, false],
            quantity: Quantity::Density,
            engine: Engine::Auto,
            solves: 1,
            boundaries: [Boundary::FREE; DIM],
            support: None,
        }
    }

    /// The relative L² error that the solver may add, from 1e-12 to 1e-3. The default is 1e-6.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The instruction set. The default is the fastest one, which the transforms always take.
    pub fn simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }

    /// Whether solutions hold u. The default is yes.
    pub fn potential(self, potential: bool) -> Self {
        Self { orders: [potential, self.orders[1], self.orders[2]], ..self }
    }

    /// Whether solutions hold ∇u. The default is no.
    pub fn gradient(self, gradient: bool) -> Self {
        Self { orders: [self.orders[0], gradient, self.orders[2]], ..self }
    }

    /// Whether solutions hold the Hessian: xx, xy, xz, yy, yz, zz, or in 2D
    /// xx, xy, yy. The default is no.
    pub fn hessian(self, hessian: bool) -> Self {
        Self { orders: [self.orders[0], self.orders[1], hessian], ..self }
    }

    /// What the source is; a density by default. The others have one vector field as their result.
    /// All components are along the caller's axes, however the lattice is turned.
    pub fn quantity(self, quantity: Quantity) -> Self {
        Self { quantity, ..self }
    }

    /// The boundary along each of the array's axes; free space by default. The box is the union of the
    /// cells. Samples stand at their cells' centres, so n of them have the period n·h, and a wall lies
    /// half a spacing beyond the last.
    ///
    /// A wall needs an axis at right angles to the others. On a sheared lattice, an axis can be periodic
    /// or have two walls only for samples with at least two periodic axes.
    pub fn boundaries(self, boundaries: [Boundary; DIM]) -> Self {
        Self { boundaries, ..self }
    }

    /// The default is [`Engine::Auto`].
    pub fn engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// About how many solves the plan is for, which [`Engine::Auto`] weighs against the set-up. The
    /// default is 1.
    pub fn solves(self, solves: usize) -> Self {
        Self { solves, ..self }
    }

    /// Promises that every array will be zero wherever `mask` is; a density itself will do. The
    /// results still cover all entries, but a mostly empty array then costs less: the FFT needs less
    /// padding, and the multipole method sends nothing from empty cells. A solve checks the promise.
    ///
    /// # Errors
    /// `mask` has not one number for each entry, or [`Error::OutOfMemory`].
    pub fn support(self, mask: &[f64]) -> Result<Self, Error> {
        check_length("the support", self.lattice.len(), mask.len())?;
        Ok(Self { support: Support::new(self.lattice.shape, mask)?.map(Arc::new), ..self })
    }

    /// The bytes that the plan and one [`solve`](super::LatticePlan::solve) take at their peak, without the
    /// input array: at least that, and at most twice. It allocates nothing.
    ///
    /// # Errors
    /// A tolerance out of range, an instruction set that the processor lacks, an engine that does
    /// not take the array, boundaries that do not go with the lattice or the quantity, cells that are
    /// sheared too far, nothing to compute, or derivatives of a vector field.
    pub fn memory(&self) -> Result<u64, Error> {
        precompiled!(LatticePlanBuilder::peak => fn(&LatticePlanBuilder<DIM>) -> Result<u64, Error>)(
            self,
        )
    }

    fn peak(&self) -> Result<u64, Error> {
        let problem = self.problem()?;
        let results = problem.outputs() * self.lattice.len();
        let numbers = match self.multipole_cubes(&problem)? {
            _ if self.lattice.is_empty() => 0,
            Some(cubes) => Multipole::memory(&problem, &cubes, self.share())? + results,
            None => Convolution::memory(&problem, results)?,
        };
        Ok(8 * (numbers + self.support.as_ref().map_or(0, |_| self.lattice.len() / 64)) as u64)
    }

    /// Deforming the cells by a small fraction changes the potential by about that fraction.
    pub(super) fn slack(&self) -> f64 {
        self.tolerance / 100.0
    }

    pub(super) fn problem(&self) -> Result<Problem, Error> {
        check_tolerance(self.tolerance)?;
        let len = std::array::from_fn(|axis| self.lattice.shape.get(axis).copied().unwrap_or(1));
        let boundaries = padded(&self.boundaries);
        let problem = Problem {
            kernel: Kernel::new(self.simd)?,
            shape: self.lattice.cell(self.slack()),
            len,
            filled: self.support.as_ref().map_or(len.map(|len| [0, len]), |support| support.bounds),
            data: self.data,
            quantity: self.quantity,
            orders: self.quantity.orders(self.orders)?,
            tolerance: self.tolerance,
            // Along a closed axis, samples stand for their trigonometric interpolant.
            blur: boundaries.map(|boundary| (!boundary.is_closed()).then_some(WINDOW)),
            boundaries,
        };
        problem.check_boundaries(self.slack()).map(|()| problem)
    }

    /// The share of the array that is in or near the support.
    fn share(&self) -> f64 {
        self.support.as_ref().map_or(1.0, |support| support.share)
    }

    /// The cubes that hold the array exactly, if there are such.
    pub(super) fn cubes(&self) -> Option<Cubes<DIM>> {
        let constant = self.data == Data::Averages || self.lattice.is_empty();
        constant.then(|| Cubes::tiling(&self.lattice.straightened(self.slack()), self.slack()))?
    }

    /// The same, if the multipole engine is the one to use.
    pub(super) fn multipole_cubes(&self, problem: &Problem) -> Result<Option<Cubes<DIM>>, Error> {
        let cubes = || self.cubes().filter(|_| !problem.shape.sheared || self.lattice.is_empty());
        match self.engine {
            Engine::Fft => Ok(None),
            // Along a closed axis the FFT needs no padding, and the multipole method has more to do.
            Engine::Auto if self.lattice.is_empty() || !problem.domain().is_free() => Ok(None),
            Engine::Auto => Ok(cubes().filter(|cubes| {
                cost::favours_multipole(problem, self.solves, cubes.len(), self.share())
            })),
            Engine::Fmm => cubes().map(Some).ok_or(Error::Unsupported(
                "the multipole engine takes only averages on right-angled cells that split into few \
                 enough equal cubes; the FFT engine takes any array",
            )),
        }
    }
}
