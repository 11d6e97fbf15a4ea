//! Solves on an array: onto cubic cells, through the solver, and back.

use std::borrow::Cow;
use std::sync::{Mutex, PoisonError};

use super::cubes::Cubes;
use super::geometry::{Lattice, dot};
use super::layout::Layout;
use super::transfer::Transfer;
use crate::error::{check_finite, check_length, try_filled};
use crate::field::compensated_sum;
use crate::projection::norm;
use crate::{Degree, Error, Plan, Tree};

/// Solves -Δu = f, with the kernel 1/(4πr) or ln(1/r)/(2π), for any number of arrays on one lattice.
///
/// It can be shared between threads. Unlike [`Plan::apply`], a solve allocates, and the plan keeps
/// the workspace for the next one.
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
/// let plan = LatticePlan::builder(&lattice, Data::Samples, Degree::of::<3>()).build()?;
/// let u = plan.solve(&f)?.potential;
/// assert!((u[u.len() / 2] - 0.5).abs() < 1e-3);
/// # Ok::<(), newtonbox::Error>(())
/// ```
#[derive(Debug)]
pub struct LatticePlan<const DIM: usize> {
    pub(super) lattice: Lattice<DIM>,
    pub(super) degree: Degree,
    pub(super) tolerance: f64,
    pub(super) plan: Plan<DIM>,
    pub(super) route: Route<DIM>,
    pub(super) spare: Spare,
}

/// The last solve's workspace. Fresh memory would cost the next one a third of its time.
#[derive(Default)]
pub(super) struct Spare(Mutex<Vec<f64>>);

impl Spare {
    fn swap(&self, workspace: Vec<f64>) -> Vec<f64> {
        std::mem::replace(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner), workspace)
    }
}

impl std::fmt::Debug for Spare {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Spare").finish_non_exhaustive()
    }
}

#[derive(Debug)]
pub(super) enum Route<const DIM: usize> {
    Cubes { cubes: Cubes<DIM>, gradient: Option<Plan<DIM>> },
    Resampled { transfer: Transfer<DIM>, gradient: bool },
}

/// The result of a [`LatticePlan`]: of the same kind as the input, on the same grid.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// u, in C order.
    pub potential: Vec<f64>,
    /// ∇u with the components last, if the plan was built for it.
    pub gradient: Option<Vec<f64>>,
    /// ∫f: the sum of the array times the volume of a lattice cell.
    pub charge: f64,
    /// ½∫fu, summed over the array in the same way.
    pub energy: f64,
    /// Where the cubic cells cannot hold the data, an upper estimate of the relative L² error of
    /// `potential`.
    ///
    /// That is so for averages on sheared cells or on cells that do not split into few enough
    /// cubes, and for samples whose spacings are too unequal to resolve the finest one. The error
    /// of interpolating samples depends on the function between them, and is never included.
    pub approximation: Option<f64>,
}

/// How a solve runs: the number of threads, and the call that applies a plan with them.
struct Runner<const DIM: usize> {
    threads: usize,
    apply: Apply<DIM>,
}

type Apply<const DIM: usize> = fn(&Plan<DIM>, &[f64], &mut [f64], &mut [f64]) -> Result<(), Error>;

impl<const DIM: usize> Runner<DIM> {
    fn solve(&self, plan: &Plan<DIM>, source: &[f64], spare: &Spare) -> Result<Vec<f64>, Error> {
        let mut result = try_filled(0.0, plan.potential_len())?;
        let (mut workspace, len) = (spare.swap(Vec::new()), plan.workspace_len(self.threads));
        if workspace.len() < len {
            drop(workspace);
            workspace = try_filled(0.0, len)?;
        }
        (self.apply)(plan, source, &mut result, &mut workspace[..len])?;
        spare.swap(workspace);
        Ok(result)
    }
}

impl<const DIM: usize> LatticePlan<DIM> {
    /// Solves for one array in C order, on the calling thread.
    ///
    /// # Errors
    /// A wrong length, NaN or an infinity in `values`, [`Error::Overflow`] or [`Error::OutOfMemory`].
    pub fn solve(&self, values: &[f64]) -> Result<Solution, Error> {
        self.run(values, &Runner { threads: 1, apply: Plan::apply })
    }

    /// Gives the same result as [`solve`](Self::solve), on the current rayon pool.
    ///
    /// # Errors
    /// Those of [`solve`](Self::solve).
    #[cfg(feature = "rayon")]
    pub fn solve_parallel(&self, values: &[f64]) -> Result<Solution, Error> {
        let threads = rayon::current_num_threads();
        self.run(values, &Runner { threads, apply: Plan::apply_parallel })
    }

    /// The cubic cells that the solver works on, for use with [`points`](crate::points).
    ///
    /// **The tree has coordinates of its own**, moved and turned with the lattice: pass points
    /// through [`point_to_tree`](Self::point_to_tree), and gradients back through
    /// [`vector_from_tree`](Self::vector_from_tree).
    pub fn tree(&self) -> &Tree<DIM> {
        self.plan.tree()
    }

    /// The degree of [`source`](Self::source).
    pub fn degree(&self) -> Degree {
        self.degree
    }

    /// The coefficients on [`tree`](Self::tree) that stand for an array.
    ///
    /// # Errors
    /// A wrong length, NaN or an infinity in `values`, or [`Error::OutOfMemory`].
    pub fn source<'a>(&self, values: &'a [f64]) -> Result<Cow<'a, [f64]>, Error> {
        self.spread(values, 1)
    }

    /// A point in the coordinates of [`tree`](Self::tree).
    pub fn point_to_tree(&self, point: [f64; DIM]) -> [f64; DIM] {
        let relative: [f64; DIM] = std::array::from_fn(|i| point[i] - self.lattice.origin[i]);
        self.lattice.frame.map(|direction| dot(&direction, &relative))
    }

    /// A vector, such as a gradient, taken from the coordinates of [`tree`](Self::tree) to the
    /// caller's.
    pub fn vector_from_tree(&self, vector: [f64; DIM]) -> [f64; DIM] {
        std::array::from_fn(|i| dot(&self.lattice.frame.map(|direction| direction[i]), &vector))
    }

    fn spread<'a>(&self, values: &'a [f64], threads: usize) -> Result<Cow<'a, [f64]>, Error> {
        check_length("the array", self.lattice.len(), values.len())?;
        check_finite("the array", values)?;
        match &self.route {
            Route::Cubes { cubes, .. } => cubes.spread(values),
            Route::Resampled { transfer, .. } => {
                let source = transfer.spread(values, threads)?;
                check_finite("the source", &source).map_err(|_| Error::Overflow)?;
                Ok(Cow::Owned(source))
            }
        }
    }

    fn run(&self, values: &[f64], runner: &Runner<DIM>) -> Result<Solution, Error> {
        let source = self.spread(values, runner.threads)?;
        let result = runner.solve(&self.plan, &source, &self.spare)?;
        let (potential, mut gradient, approximation) = match &self.route {
            Route::Cubes { cubes, gradient } => {
                let potential = cubes.average(result, 1)?;
                let means = |plan| cubes.average(runner.solve(plan, &source, &self.spare)?, DIM);
                (potential, gradient.as_ref().map(means).transpose()?, None)
            }
            Route::Resampled { transfer, gradient } => {
                let mut array = try_filled(0.0, values.len())?;
                let mut vectors =
                    gradient.then(|| try_filled(0.0, DIM * values.len())).transpose()?;
                if let Some(vectors) = &mut vectors {
                    for axis in 0..DIM {
                        transfer.gather(&result, Some(axis), &mut array, runner.threads)?;
                        let components = vectors[axis..].iter_mut().step_by(DIM);
                        components.zip(&array).for_each(|(component, value)| *component = *value);
                    }
                }
                transfer.gather(&result, None, &mut array, runner.threads)?;
                let layout = transfer.layout();
                let error = (!layout.resolved).then(|| self.error(layout, values, &source, &array));
                (array, vectors, error)
            }
        };
        for vector in gradient.iter_mut().flat_map(|vectors| vectors.as_chunks_mut().0) {
            *vector = self.vector_from_tree(*vector);
        }
        let volume = self.lattice.cell_volume();
        let charge = compensated_sum(values.iter().map(|f| volume * f));
        let energy =
            compensated_sum(values.iter().zip(&potential).map(|(f, u)| 0.5 * volume * f * u));
        // A potential that is not finite makes the energy so.
        if ![charge, energy].iter().chain(gradient.iter().flatten()).all(|x| x.is_finite()) {
            return Err(Error::Overflow);
        }
        Ok(Solution { potential, gradient, charge, energy, approximation })
    }

    /// The norm of the part of the source that the projection drops follows from Pythagoras.
    fn error(
        &self,
        layout: &Layout<DIM>,
        values: &[f64],
        source: &[f64],
        potential: &[f64],
    ) -> f64 {
        let (whole, potential) = (norm(values), norm(potential));
        if potential == 0.0 {
            return if whole == 0.0 { self.tolerance } else { 1.0 };
        }
        let cube_ratio = layout.side.powi(DIM as i32) / self.lattice.cell_volume();
        let kept = (norm(source) / whole).powi(2) * cube_ratio;
        self.tolerance
            + (1.0 - kept).abs().sqrt() * (whole / potential) * layout.error_per_residual()
    }
}
