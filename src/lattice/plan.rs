//! The plan for arrays on one lattice.

use std::borrow::Cow;
use std::sync::{Mutex, OnceLock};

use super::builder::{Engine, LatticePlanBuilder};
use super::cells::{Covering, Cubes};
use super::fft::Convolution;
use super::geometry::{Data, Lattice};
use super::multipole::Multipole;
use super::problem::Problem;
use super::report::Report;
use crate::base::dimension::precompiled;
use crate::base::error::check_length;
use crate::base::memory;
use crate::numeric::dot;
use crate::solver::Arrays;
use crate::{Degree, Error, Quantity, Tree};

/// Solves -Δu = f, with the kernel 1/(4πr) or ln(1/r)/(2π), for any number of arrays on one lattice.
///
/// It can be shared between threads. [`apply`](Self::apply) works on the caller's arrays and
/// allocates nothing; [`solve`](Self::solve) makes its own.
///
/// ```
/// use newtonbox::Degree;
/// use newtonbox::lattice::{Data, Lattice, LatticePlan};
///
/// // exp(-r²) has the potential 1/2 at its centre.
/// let lattice = Lattice::aligned([-4.0; 3], [0.25; 3], [33; 3])?;
/// let square = |i: usize| (0.25 * (i % 33) as f64 - 4.0).powi(2);
/// let f: Vec<f64> =
///     (0..lattice.len()).map(|i| (-square(i) - square(i / 33) - square(i / 1089)).exp()).collect();
/// let plan = LatticePlan::builder(&lattice, Data::Samples, Degree::of::<0>()).build()?;
/// let (mut u, mut workspace) = (vec![0.0; f.len()], vec![0.0; plan.workspace_len(1)]);
/// let report = plan.apply(&f, &mut u, &mut [], &mut workspace)?;
/// assert!((u[u.len() / 2] - 0.5).abs() < 1e-7);
/// assert_eq!(report.approximation, None); // the grid resolves f
/// # Ok::<(), newtonbox::Error>(())
/// ```
pub struct LatticePlan<const DIM: usize> {
    pub(super) options: LatticePlanBuilder<DIM>,
    pub(super) problem: Problem,
    pub(super) solver: Solver<DIM>,
    /// The last solve's workspace. Fresh memory would cost the next one a third of its time.
    pub(super) spare: Mutex<Vec<f64>>,
    pub(super) cells: OnceLock<Covering<DIM>>,
}

#[allow(clippy::large_enum_variant)] // A plan has only one.
pub(super) enum Solver<const DIM: usize> {
    Empty,
    Fft(Convolution),
    Fmm(Multipole<DIM>),
}

/// The result of a [`LatticePlan`]: of the same kind as the input, on the same grid.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// u, in C order. It is empty if the plan was built without it, or for a vector.
    pub potential: Vec<f64>,
    /// ∇u with the components last, if the plan was built for it.
    pub gradient: Option<Vec<f64>>,
    /// The Hessian likewise.
    pub hessian: Option<Vec<f64>>,
    /// The velocity or the magnetic field likewise.
    pub field: Option<Vec<f64>>,
    /// See [`Report::charge`].
    pub charge: f64,
    /// See [`Report::energy`].
    pub energy: f64,
    /// See [`Report::background`].
    pub background: f64,
    /// See [`Report::totals`].
    pub totals: [f64; 3],
    /// See [`Report::backgrounds`].
    pub backgrounds: [f64; 3],
    /// See [`Report::approximation`].
    pub approximation: Option<f64>,
    /// See [`Report::gradient_approximation`].
    pub gradient_approximation: Option<f64>,
    /// See [`Report::hessian_approximation`].
    pub hessian_approximation: Option<f64>,
}

impl<const DIM: usize> LatticePlanBuilder<DIM> {
    /// Does the set-up: the kernel, or the operators and interaction lists.
    ///
    /// # Errors
    /// Those of [`memory`](Self::memory), or [`Error::OutOfMemory`], at once if the plan and a solve
    /// need more than [is available](crate::available_memory).
    pub fn build(self) -> Result<LatticePlan<DIM>, Error> {
        let set_up = precompiled!(
            LatticePlanBuilder::set_up => fn(LatticePlanBuilder<DIM>) -> Result<LatticePlan<DIM>, Error>
        );
        set_up(self)
    }

    fn set_up(self) -> Result<LatticePlan<DIM>, Error> {
        memory::require(self.memory()?)?;
        let problem = self.problem()?;
        let solver = match self.multipole_cubes(&problem)? {
            _ if self.lattice.is_empty() => Solver::Empty,
            Some(cubes) => {
                Solver::Fmm(Multipole::new(&problem, cubes, self.support.as_deref(), self.simd)?)
            }
            None => Solver::Fft(Convolution::new(&problem)?),
        };
        let (spare, cells) = Default::default();
        Ok(LatticePlan { options: self, problem, solver, spare, cells })
    }
}

impl<const DIM: usize> LatticePlan<DIM> {
    /// Starts a plan for arrays of one kind on one lattice.
    ///
    /// No result depends on `degree`. It is only that of [`source`](Self::source).
    pub fn builder(lattice: &Lattice<DIM>, data: Data, degree: Degree) -> LatticePlanBuilder<DIM> {
        LatticePlanBuilder::new(lattice, data, degree)
    }

    /// The engine in use: never [`Engine::Auto`].
    pub fn engine(&self) -> Engine {
        if matches!(self.solver, Solver::Fmm(_)) { Engine::Fmm } else { Engine::Fft }
    }

    /// What a solve takes off an array with this `charge`: see [`Report::background`].
    pub fn background(&self, charge: f64) -> f64 {
        self.problem.background(charge)
    }

    /// What the source is.
    pub fn quantity(&self) -> Quantity {
        self.problem.quantity
    }

    /// The length of a source: the array's entries times a vector's components.
    pub fn source_len(&self) -> usize {
        self.problem.inputs() * self.options.lattice.len()
    }

    /// The length of u: that of the array, or 0 if the plan is not for it.
    pub fn potential_len(&self) -> usize {
        self.result_lens()[0]
    }

    /// The length of a gradient: `DIM` times that of the array, or 0 if the plan is not for one.
    pub fn gradient_len(&self) -> usize {
        self.result_lens()[1]
    }

    /// The same for a Hessian, which has 3 components in 2D and 6 in 3D.
    pub fn hessian_len(&self) -> usize {
        self.result_lens()[2]
    }

    /// The same for a velocity or a magnetic field.
    pub fn field_len(&self) -> usize {
        self.result_lens()[3]
    }

    /// Those of u, ∇u, the Hessian and a vector field.
    pub(super) fn result_lens(&self) -> [usize; 4] {
        let [u, gradient, hessian] =
            self.problem.widths().map(|width| width * self.options.lattice.len());
        if self.problem.is_vector() {
            [0, 0, 0, gradient + hessian]
        } else {
            [u, gradient, hessian, 0]
        }
    }

    /// The length of a workspace for this many threads. What it holds never matters.
    pub fn workspace_len(&self, threads: usize) -> usize {
        match &self.solver {
            Solver::Empty => 0,
            Solver::Fft(convolution) => convolution.workspace_len(threads),
            Solver::Fmm(multipole) => multipole.workspace_len(threads),
        }
    }

    /// Overwrites `potential` and `gradient` with the results for `values`, on this thread and
    /// without allocating. All are in C order, and `gradient` has its components last.
    ///
    /// # Errors
    /// A wrong length, NaN or an infinity in `values`, or [`Error::OutsideSupport`]: the results are
    /// then left as they were. After [`Error::Overflow`] they hold nothing of use. A Hessian or a
    /// vector needs [`apply_many`](Self::apply_many).
    pub fn apply(
        &self,
        values: &[f64],
        potential: &mut [f64],
        gradient: &mut [f64],
        workspace: &mut [f64],
    ) -> Result<Report, Error> {
        self.apply_on(1, values, [potential, gradient], workspace)
    }

    /// [`apply`](Self::apply) on the current rayon pool, with as many threads as the workspace is
    /// long enough for. The result is the same to the last bit, and nothing is allocated when it is
    /// called from within the pool.
    ///
    /// # Errors
    /// Those of [`apply`](Self::apply).
    #[cfg(feature = "rayon")]
    pub fn apply_parallel(
        &self,
        values: &[f64],
        potential: &mut [f64],
        gradient: &mut [f64],
        workspace: &mut [f64],
    ) -> Result<Report, Error> {
        crate::base::team::in_pool(|threads| {
            self.apply_on(threads, values, [potential, gradient], workspace)
        })
    }

    /// [`apply`](Self::apply) for any outputs and any number of densities or vectors. Nothing is
    /// allocated. `reports` has one element for each of those.
    ///
    /// Each array holds one component, or several that are *interleaved*, with the components last. Its
    /// length tells which. A density's result has u, the components of ∇u and those of the Hessian, as
    /// far as they are wanted, and the next density's follows.
    ///
    /// ```
    /// use newtonbox::lattice::{Data, Lattice, LatticePlan, Report};
    /// use newtonbox::{Degree, Quantity};
    ///
    /// // A cube that is magnetised along z has the mean field -M/3.
    /// let lattice = Lattice::aligned([0.0; 3], [0.5, 0.5, 0.25], [2, 2, 4])?;
    /// let builder = LatticePlan::builder(&lattice, Data::Averages, Degree::of::<0>());
    /// let plan = builder.quantity(Quantity::Magnetisation).build()?;
    /// let (zero, one, mut field, mut reports) = ([0.0; 16], [1.0; 16], [0.0; 48], [Report::default()]);
    /// let workspace = &mut vec![0.0; plan.workspace_len(1)];
    /// plan.apply_many(&[&zero, &zero, &one], &mut [&mut field], &mut reports, workspace)?;
    /// assert!((reports[0].energy - 1.0 / 6.0).abs() < 1e-14);
    /// # Ok::<(), newtonbox::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of [`apply`](Self::apply).
    pub fn apply_many(
        &self,
        sources: &[&[f64]],
        results: &mut [&mut [f64]],
        reports: &mut [Report],
        workspace: &mut [f64],
    ) -> Result<(), Error> {
        self.apply_many_on(1, Arrays { sources, results, workspace }, reports)
    }

    /// [`apply_many`](Self::apply_many) on the current rayon pool, like
    /// [`apply_parallel`](Self::apply_parallel).
    ///
    /// # Errors
    /// Those of [`apply`](Self::apply).
    #[cfg(feature = "rayon")]
    pub fn apply_many_parallel(
        &self,
        sources: &[&[f64]],
        results: &mut [&mut [f64]],
        reports: &mut [Report],
        workspace: &mut [f64],
    ) -> Result<(), Error> {
        let arrays = Arrays { sources, results, workspace };
        crate::base::team::in_pool(|threads| self.apply_many_on(threads, arrays, reports))
    }

    /// All results for one source, in new arrays. A vector has its components last. The plan keeps the
    /// workspace for the next call.
    ///
    /// # Errors
    /// Those of [`apply`](Self::apply), or [`Error::OutOfMemory`].
    pub fn solve(&self, values: &[f64]) -> Result<Solution, Error> {
        self.solve_on(1, values)
    }

    /// Gives the same result as [`solve`](Self::solve), on the current rayon pool.
    ///
    /// # Errors
    /// Those of [`solve`](Self::solve).
    #[cfg(feature = "rayon")]
    pub fn solve_parallel(&self, values: &[f64]) -> Result<Solution, Error> {
        crate::base::team::in_pool(|threads| self.solve_on(threads, values))
    }

    /// Cubic cells that cover the array, for callers who go on with a [`Field`](crate::Field) or a
    /// [`Plan`](crate::Plan). They lie in free space, whatever the boundaries. No solve needs
    /// them, so they are made at the first call. If that fails the tree is empty, and
    /// [`source`](Self::source) gives the error.
    ///
    /// **The tree has coordinates of its own**, moved and turned with the lattice: pass points
    /// through [`point_to_tree`](Self::point_to_tree), and gradients back through
    /// [`vector_from_tree`](Self::vector_from_tree).
    pub fn tree(&self) -> &Tree<DIM> {
        match &self.solver {
            Solver::Fmm(multipole) if self.problem.domain().is_free() => multipole.tree(),
            _ => &self.cells().tree,
        }
    }

    /// The degree of [`source`](Self::source): 0 if the cells split into cubes, else the builder's.
    pub fn degree(&self) -> Degree {
        if self.options.cubes().is_some() { Degree::of::<0>() } else { self.options.degree }
    }

    /// The coefficients on [`tree`](Self::tree) that stand for an array with one number for each entry.
    ///
    /// Unless the array holds averages whose cells split into few enough cubes, this is an L²
    /// projection, which the tolerance does not bound. For the potential at points, use
    /// [`potential_at`](Self::potential_at).
    ///
    /// # Errors
    /// A wrong length, NaN or an infinity in `values`, too many cells, or [`Error::OutOfMemory`].
    pub fn source<'a>(&self, values: &'a [f64]) -> Result<Cow<'a, [f64]>, Error> {
        check_length("the array", self.options.lattice.len(), values.len())?;
        self.scaling(1, &[values])?;
        self.cells().source(values)
    }

    /// A point in the coordinates of [`tree`](Self::tree).
    pub fn point_to_tree(&self, point: [f64; DIM]) -> [f64; DIM] {
        let lattice = &self.options.lattice;
        let relative: [f64; DIM] = std::array::from_fn(|i| point[i] - lattice.origin[i]);
        lattice.frame.map(|direction| dot(&direction, &relative))
    }

    /// A vector, such as a gradient, taken from the coordinates of [`tree`](Self::tree) to the
    /// caller's.
    pub fn vector_from_tree(&self, vector: [f64; DIM]) -> [f64; DIM] {
        let frame = self.options.lattice.frame;
        std::array::from_fn(|i| dot(&frame.map(|direction| direction[i]), &vector))
    }

    fn cells(&self) -> &Covering<DIM> {
        let options = &self.options;
        self.cells.get_or_init(|| {
            let lattice = options.lattice.straightened(options.slack());
            let new = precompiled!(
                Covering::new => fn(&Lattice<DIM>, Data, Degree, Option<Cubes<DIM>>) -> Covering<DIM>
            );
            new(&lattice, options.data, options.degree, options.cubes())
        })
    }
}

impl<const DIM: usize> std::fmt::Debug for LatticePlan<DIM> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("LatticePlan").field(&self.options).finish()
    }
}
