//! A solve on one tree, prepared once and applied many times.

use super::accuracy;
use super::machine::{Entry, Memory, Mover, Pass, Program};
use super::schedule::{self, Charged};
use crate::base::dimension::precompiled;
use crate::base::error::{check_finite, check_length};
use crate::base::memory::try_filled;
use crate::base::team::Team;
use crate::numeric::{ALIGNMENT, LANES, Row, Scaling, aligned};
use crate::{Error, Operators, Output, Tree};
use std::mem::MaybeUninit;
use std::sync::Arc;

/// Computes u = G * f on a [`Tree`], with G = 1/(4πr) in 3D and ln(1/r)/(2π) in 2D, so that -Δu = f.
/// The tree's [boundaries](Tree::with_boundaries) add its images, and may take off a [background](Tree::background).
///
/// A plan never changes. Any number of threads can apply it at once, each to its own density and
/// with its own workspace. Cloning is cheap.
///
/// ```
/// use newtonbox::{Degree, Operators, Output, Plan, Tree};
///
/// let operators = Operators::builder(Degree::of::<0>()).output(Output::Means).build()?;
/// let plan = Plan::new(&operators, &Tree::dense([0.0; 3], 0.25, [4, 4, 4])?)?;
/// let mut potential = vec![0.0; plan.potential_len()];
/// let mut workspace = vec![0.0; plan.workspace_len(1)];
/// for density in [1.0, 2.0] {
///     plan.apply(&[density; 64], &mut potential, &mut workspace)?; // allocates nothing
///     let mean = potential.iter().sum::<f64>() / 64.0;
///     assert!((mean / density - 1.8823126444 / (4.0 * std::f64::consts::PI)).abs() < 1e-7);
/// }
/// # Ok::<(), newtonbox::Error>(())
/// ```
#[derive(Clone)]
pub struct Plan<const DIM: usize> {
    operators: Operators<DIM>,
    tree: Tree<DIM>,
    pub(super) program: Arc<Program>,
    /// The least ‖u‖ / ‖f‖ for which the tolerance holds; 0 if it always does.
    smoothness: f64,
    /// What the program runs on: `tree`, perhaps followed by its holes.
    solved: Tree<DIM>,
    /// Whether the workspace takes a copy of the source without its background.
    neutralises: bool,
}

impl<const DIM: usize> Plan<DIM> {
    /// Plans the solve for any source. The first plan on new operators also computes their matrices.
    ///
    /// # Errors
    /// Too little memory, a tree too large to address, or a box too slender for the tolerance.
    pub fn new(operators: &Operators<DIM>, tree: &Tree<DIM>) -> Result<Self, Error> {
        Self::build(operators, tree, operators.tolerance(), 0.0, None)
    }

    /// For sources that are zero in the cells that are not `charged`, on cells of one size. The other
    /// cells only receive, so that their cost is little more than that of writing the result.
    pub(crate) fn sparse(
        operators: &Operators<DIM>,
        tree: &Tree<DIM>,
        charged: Charged,
    ) -> Result<Self, Error> {
        Self::build(operators, tree, operators.tolerance(), 0.0, charged)
    }

    /// Plans the solve for sources about as smooth as `typical`, at the price of one rough solve.
    ///
    /// [`Plan::new`] is ready for a source whose potential all but cancels. This plan leaves out
    /// the digits that only such a source needs, and on a smooth one saves up to half the time.
    /// Every solve checks that ‖u‖ / ‖f‖ is at least half that of `typical`, and returns
    /// [`Error::TooRough`] if not. Down to that ratio it is as accurate as [`Plan::new`] has to be.
    ///
    /// # Errors
    /// As [`Plan::new`] and [`Plan::solve`].
    pub fn for_source(
        operators: &Operators<DIM>,
        tree: &Tree<DIM>,
        typical: &[f64],
    ) -> Result<Self, Error> {
        if operators.output() == Output::GradientMeans {
            // The gradient does not tell the size of u.
            check_length("the source", tree.len(), typical.len())?;
            return check_finite("the source", typical).and_then(|()| Self::new(operators, tree));
        }
        let potential = Self::rough(operators, tree)?.solve(typical)?;
        let serial = &mut Team { scratch: &mut [], threads: 1 };
        let scaling = serial.magnitudes(operators.0.kernel, typical)?.scaling();
        let smoothness = accuracy::smoothness(serial, tree, scaling, typical, &potential)?;
        Self::for_smoothness(operators, tree, smoothness)
    }

    /// For any source, with just enough digits to tell the size of u.
    pub(crate) fn rough(operators: &Operators<DIM>, tree: &Tree<DIM>) -> Result<Self, Error> {
        Self::build(operators, tree, 1e-2, 0.0, None)
    }

    /// For sources whose ‖u‖ / ‖f‖ is about `smoothness`, or more.
    pub(crate) fn for_smoothness(
        operators: &Operators<DIM>,
        tree: &Tree<DIM>,
        smoothness: f64,
    ) -> Result<Self, Error> {
        Self::build(
            operators,
            tree,
            operators.tolerance(),
            if smoothness.is_finite() { 0.5 * smoothness } else { 0.0 },
            None,
        )
    }

    fn build(
        operators: &Operators<DIM>,
        tree: &Tree<DIM>,
        tolerance: f64,
        smoothness: f64,
        charged: Charged,
    ) -> Result<Self, Error> {
        let write = precompiled!(
            Plan::write => fn(&Operators<DIM>, &Tree<DIM>, f64, f64, Charged) -> Result<Plan<DIM>, Error>
        );
        write(operators, tree, tolerance, smoothness, charged)
    }

    fn write(
        operators: &Operators<DIM>,
        tree: &Tree<DIM>,
        tolerance: f64,
        smoothness: f64,
        charged: Charged,
    ) -> Result<Self, Error> {
        tree.brick().check_tolerance(tolerance)?;
        let solved = tree.filled_for(tolerance)?;
        let tiers = accuracy::tiers(operators, &solved, tolerance, smoothness);
        let saves_digits = tiers != accuracy::tiers(operators, &solved, tolerance, 0.0);
        let neutralises = solved.hole_area() == Some(0.0);
        let program =
            schedule::write(&operators.0, &solved, tiers, charged.filter(|_| !neutralises))?;
        Ok(Self {
            operators: operators.clone(),
            tree: tree.clone(),
            program: Arc::new(program),
            smoothness: if saves_digits { smoothness } else { 0.0 },
            solved,
            neutralises,
        })
    }

    /// The cells.
    pub fn tree(&self) -> &Tree<DIM> {
        &self.tree
    }

    /// The operators, for plans on other trees.
    pub fn operators(&self) -> &Operators<DIM> {
        &self.operators
    }

    /// The length of a source: cells times modes.
    pub fn source_len(&self) -> usize {
        self.tree.len() * self.operators.0.source.len()
    }

    /// The length of a result: cells times the numbers of the [`Output`](crate::Output).
    pub fn potential_len(&self) -> usize {
        self.tree.len() * self.operators.0.target.len()
    }

    /// The length of a workspace for this many threads. What it holds never matters.
    pub fn workspace_len(&self, threads: usize) -> usize {
        let panels = (self.panel_rows() * LANES).saturating_mul(threads.max(1));
        panels.saturating_add(
            self.copy_lens().iter().sum::<usize>() + self.program.workspace + ALIGNMENT,
        )
    }

    /// Those of the neutral source, and of a result that includes the holes.
    fn copy_lens(&self) -> [usize; 2] {
        let (cells, operators) = (self.solved.len(), &self.operators.0);
        [
            usize::from(self.neutralises) * cells * operators.source.len(),
            usize::from(cells > self.tree.len()) * cells * operators.target.len(),
        ]
    }

    fn panel_rows(&self) -> usize {
        self.program.rows.iter().sum::<usize>().max(1)
    }

    /// Overwrites `potential` with the potential of `source`, on this thread and without allocating.
    ///
    /// # Errors
    /// A wrong length, a source that is not finite, or one so large that the result could overflow.
    /// `potential` is then left as it was. After [`Error::TooRough`] it holds the less accurate result.
    pub fn apply(
        &self,
        source: &[f64],
        potential: &mut [f64],
        workspace: &mut [f64],
    ) -> Result<(), Error> {
        self.apply_on(1, source, potential, workspace)
    }

    /// [`Plan::apply`] on the current rayon pool, with as many threads as the workspace is long
    /// enough for. The result is the same to the last bit.
    ///
    /// It allocates nothing when called from within a pool. From outside, rayon itself allocates
    /// now and then to hand the work over.
    ///
    /// # Errors
    /// As [`Plan::apply`].
    #[cfg(feature = "rayon")]
    pub fn apply_parallel(
        &self,
        source: &[f64],
        potential: &mut [f64],
        workspace: &mut [f64],
    ) -> Result<(), Error> {
        crate::base::team::in_pool(|threads| self.apply_on(threads, source, potential, workspace))
    }

    /// [`Plan::apply`] on arrays that may be uninitialised, for this project's C interface. Not part
    /// of the stable interface.
    #[doc(hidden)]
    pub fn apply_uninit(
        &self,
        source: &[f64],
        potential: &mut [MaybeUninit<f64>],
        workspace: &mut [MaybeUninit<f64>],
    ) -> Result<(), Error> {
        self.run(source, potential, workspace, 1, None)
    }

    /// The same for [`Plan::apply_parallel`].
    #[cfg(feature = "rayon")]
    #[doc(hidden)]
    pub fn apply_uninit_parallel(
        &self,
        source: &[f64],
        potential: &mut [MaybeUninit<f64>],
        workspace: &mut [MaybeUninit<f64>],
    ) -> Result<(), Error> {
        crate::base::team::in_pool(|threads| self.run(source, potential, workspace, threads, None))
    }

    /// [`Plan::apply`] with a new result and workspace.
    ///
    /// # Errors
    /// As [`Plan::apply`], or too little memory.
    pub fn solve(&self, source: &[f64]) -> Result<Vec<f64>, Error> {
        self.solve_on(1, source)
    }

    pub(crate) fn solve_on(&self, threads: usize, source: &[f64]) -> Result<Vec<f64>, Error> {
        check_length("the source", self.source_len(), source.len())?;
        let mut potential = try_filled(0.0, self.potential_len())?;
        let mut workspace = try_filled(0.0, self.workspace_len(threads))?;
        self.apply_on(threads, source, &mut potential, &mut workspace)?;
        Ok(potential)
    }

    /// [`Plan::apply`] on up to `threads` threads of the pool that this one belongs to.
    pub(crate) fn apply_on(
        &self,
        threads: usize,
        source: &[f64],
        potential: &mut [f64],
        workspace: &mut [f64],
    ) -> Result<(), Error> {
        let run = precompiled!(
            Plan::run => fn(&Plan<DIM>, &[f64], &mut [f64], &mut [f64], usize, Option<Pass>) -> Result<(), Error>
        );
        run(self, source, potential, workspace, threads, None)
    }

    pub(super) fn run<T: Entry>(
        &self,
        source: &[f64],
        potential: &mut [T],
        workspace: &mut [T],
        threads: usize,
        only: Option<Pass>,
    ) -> Result<(), Error> {
        check_length("the source", self.source_len(), source.len())?;
        check_length("the potential", self.potential_len(), potential.len())?;
        let least = self.workspace_len(1);
        check_length("the workspace", least, workspace.len().min(least))?;
        let (rows, spare) = (self.panel_rows(), workspace.len() - least);
        let threads = threads.min(1 + spare / (rows * LANES));
        let unaligned = ALIGNMENT - aligned(T::numbers(&mut workspace[..ALIGNMENT])).len();
        let (panels, shared) = workspace[unaligned..].split_at_mut(threads * rows * LANES);
        let mut team = Team { scratch: T::numbers(panels).as_chunks_mut().0, threads };
        let kernel = self.operators.0.kernel;
        let magnitudes = team.magnitudes(kernel, source)?;
        if !(magnitudes.largest * self.growth()).is_finite() {
            check_finite("the source", source)?;
            return Err(Error::Overflow);
        }
        let (shared, rest) = shared.split_at_mut(self.program.workspace);
        let (scaling, [neutral, with_holes]) = (magnitudes.scaling_if_needed(), self.copy_lens());
        let (neutral, rest) = rest.split_at_mut(neutral);
        let input = if self.neutralises {
            let (neutral, source) =
                (T::numbers(neutral), (source, scaling.unwrap_or(Scaling::NONE)));
            self.solved.neutralise(&mut team, &self.solved.brick().domain, source, neutral)?;
            (&*neutral, None)
        } else {
            (source, scaling)
        };
        let potential = if with_holes > 0 {
            let all = self.execute(&mut team, input, [&mut rest[..with_holes], shared], only)?;
            let own = T::numbers(potential);
            own.copy_from_slice(&all[..own.len()]);
            own
        } else {
            self.execute(&mut team, input, [potential, shared], only)?
        };
        scaling.inspect(|scaling| scaling.restore_all(potential));
        if self.smoothness > 0.0
            && accuracy::smoothness(&mut team, &self.tree, magnitudes.scaling(), source, potential)?
                < self.smoothness
        {
            return Err(Error::TooRough);
        }
        Ok(())
    }

    /// Runs the program, and returns `potential` as the numbers that it then holds.
    fn execute<'a, T: Entry>(
        &self,
        team: &mut Team<'_, Row>,
        (source, scaling): (&'a [f64], Option<Scaling>),
        [potential, shared]: [&'a mut [T]; 2],
        only: Option<Pass>,
    ) -> Result<&'a mut [f64], Error> {
        let (len, operators) = (potential.len(), &self.operators.0);
        let (program, memory) = (&*self.program, &Memory::new(source, potential, shared));
        Mover { kernel: operators.kernel, program, memory, scaling }.run(team, only)?;
        // SAFETY: the jobs have ended. They write all of the potential, and passes are left out
        // only for one that was initialised before.
        #[allow(unsafe_code)]
        let potential = unsafe { memory.written(len) };
        if self.solved.brick().domain.has_background() {
            let source = (source, scaling.unwrap_or(Scaling::NONE));
            self.solved.add_paraboloid(team, source, (potential, &operators.target))?;
        }
        Ok(potential)
    }

    /// A bound on every number in a solve, for sources up to 1.
    fn growth(&self) -> f64 {
        let (root, smallest) = (self.tree.side_at(0), self.tree.side_at(self.tree.depths().1));
        1e6 * (root / smallest.min(1.0)).powi(2)
    }
}

impl<const DIM: usize> std::fmt::Debug for Plan<DIM> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Plan")
            .field("operators", &self.operators)
            .field("tree", &self.tree)
            .finish()
    }
}
