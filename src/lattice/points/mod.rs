//! The potential of an array at any points.
//!
//! Averages go through the [tree code](crate::points) with their own cells. Samples take one of
//! three ways, by how far a point is from the array.

mod among;
mod beside;
mod zone;

use super::kernel::Problem;
use super::report::excess;
use super::{Data, LatticePlan};
use crate::boxes::monomials::padded;
use crate::boxes::shape::length;
use crate::boxes::{check_overflow, check_points};
use crate::error::{try_filled, try_reserve};
use crate::kernel::Scaling;
use crate::points::{Content, PointPlan};
use crate::projection::norm;
use crate::team::Team;
use crate::{Error, Tree, cancel, memory};
use among::Among;
use beside::Beside;
use std::array::from_fn;
use std::f64::consts::PI;
use zone::{Zone, beyond};

const POINTS_PER_JOB: usize = 32;
/// The rounding error of a sum over the cells, relative to the root of the sum of its terms' squares.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

/// The result of [`LatticePlan::potential_at`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PointSolution {
    /// u at each point.
    pub potential: Vec<f64>,
    /// ∇u, with the components last.
    pub gradient: Vec<f64>,
    /// An estimate of the error of u relative to its root mean square, if it exceeds the tolerance.
    pub approximation: Option<f64>,
    /// The same for ∇u.
    pub gradient_approximation: Option<f64>,
}

/// The tree code for one array.
struct CellSum<const DIM: usize> {
    plan: PointPlan<DIM>,
    /// The values of the tree's cells, unless those are all.
    source: Option<Vec<f64>>,
    workspace: Vec<f64>,
}

impl<const DIM: usize> LatticePlan<DIM> {
    /// u and ∇u at any points: in the cells, on their faces or outside. They are those of the array's
    /// own cells or samples, to the tolerance relative to their root mean squares over the points.
    ///
    /// Each call passes over the array, and for samples also solves, so give it all points at once.
    ///
    /// # Errors
    /// A wrong length, NaN or an infinity in `values` or `points`, [`Error::Overflow`] or
    /// [`Error::OutOfMemory`].
    pub fn potential_at(
        &self,
        values: &[f64],
        points: &[[f64; DIM]],
    ) -> Result<PointSolution, Error> {
        self.at_points(1, values, points, &|_| {})
    }

    /// [`potential_at`](Self::potential_at) on the current rayon pool, with the same result. The
    /// threads tell `progress` each number of points that they finish.
    ///
    /// # Errors
    /// Those of [`potential_at`](Self::potential_at).
    #[cfg(feature = "rayon")]
    pub fn potential_at_parallel(
        &self,
        values: &[f64],
        points: &[[f64; DIM]],
        progress: &(dyn Fn(usize) + Sync),
    ) -> Result<PointSolution, Error> {
        crate::team::in_pool(|threads| self.at_points(threads, values, points, progress))
    }

    fn at_points(
        &self,
        threads: usize,
        values: &[f64],
        points: &[[f64; DIM]],
        progress: &(dyn Fn(usize) + Sync),
    ) -> Result<PointSolution, Error> {
        let scaling = self.scaling(threads, values)?;
        check_points(points)?;
        let (potential, gradient) =
            (try_filled(0.0, points.len())?, try_filled(0.0, DIM * points.len())?);
        let mut found = PointSolution { potential, gradient, ..PointSolution::default() };
        if values.is_empty() || points.is_empty() {
            return Ok(found);
        }
        let (problem, samples) = (&self.problem, self.problem.data == Data::Samples);
        let zone = |point: &[f64; DIM]| {
            if samples { Zone::of(problem, self.position(point)) } else { Zone::Far }
        };
        let near = points
            .iter()
            .filter(|point| zone(point) == Zone::Among)
            .map(|point| self.position(point));
        let among =
            samples.then(|| Among::new(problem, (values, scaling), near, threads)).transpose()?;
        let beside = Beside::new(problem, values, scaling);
        let sum = points
            .iter()
            .any(|point| zone(point) == Zone::Far)
            .then(|| self.cell_sum(values, scaling));
        let mut sum = sum.transpose()?;
        let far = sum.as_mut().map(|CellSum { plan, source, workspace }| {
            plan.prepare(source.as_deref().unwrap_or(values), workspace)
        });
        let far = far.transpose()?;

        let gradients = found.gradient.as_chunks_mut::<DIM>().0.chunks_mut(POINTS_PER_JOB);
        let jobs = points
            .chunks(POINTS_PER_JOB)
            .zip(found.potential.chunks_mut(POINTS_PER_JOB))
            .zip(gradients);
        Team::without_scratch(threads).for_each(jobs, |((points, potential), gradient), _| {
            for (i, point) in points.iter().enumerate() {
                cancel::check()?;
                let [value, slopes @ ..] = match (zone(point), &among, &far) {
                    (Zone::Far, _, Some(far)) => {
                        far.potential_and_gradient(
                            &[*point],
                            &mut potential[i..=i],
                            &mut gradient[i..=i],
                        )?;
                        continue;
                    }
                    (Zone::Among, Some(among), _) => among.field(self.position(point)),
                    _ => beside.field(self.position(point))?,
                };
                potential[i] = scaling.restore(value);
                gradient[i] = from_fn(|d| scaling.restore(slopes[d]));
            }
            progress(points.len());
            Ok(())
        })?;
        check_overflow(&found.potential).and(check_overflow(&found.gradient))?;
        let rounding = self.rounding(values, scaling, points, &found);
        let unresolved = among.map_or([None; 2], |among| among.approximations);
        [found.approximation, found.gradient_approximation] =
            [0, 1].map(|i| rounding[i].into_iter().chain(unresolved[i]).reduce(f64::max));
        Ok(found)
    }

    /// In entries along each axis.
    fn position(&self, point: &[f64; DIM]) -> [f64; 3] {
        let parts =
            self.problem.shape.position(padded(&self.options.lattice.origin), padded(point));
        parts.map(|[high, low]| high + low)
    }

    /// Plans the tree code, on the cells that are not empty if those are few.
    fn cell_sum(&self, values: &[f64], scaling: Scaling) -> Result<CellSum<DIM>, Error> {
        let (lattice, Problem { shape, data, tolerance, .. }) =
            (&self.options.lattice, self.problem);
        let filled =
            || values.iter().enumerate().filter(|&(_, &value)| scaling.apply(value) != 0.0);
        let count = filled().count();
        let (tree, source) = if count > values.len() / 2 {
            (Tree::dense([0.0; DIM], 1.0, lattice.shape)?, None)
        } else {
            let (mut indices, mut source) = (Vec::new(), Vec::new());
            try_reserve(&mut indices, count).and(try_reserve(&mut source, count))?;
            for (entry, &value) in filled() {
                let stride = |d: usize| lattice.shape[d + 1..].iter().product::<usize>();
                indices.push(from_fn(|d| (entry / stride(d) % lattice.shape[d]) as i64));
                source.push(value);
            }
            (Tree::uniform([0.0; DIM], 1.0, &indices)?, Some(source))
        };
        let content = if data == Data::Samples { Content::Charges } else { Content::Constants };
        let plan = PointPlan::with_shape(&tree, lattice.origin, shape, content, tolerance)?;
        memory::require(8 * plan.workspace_len() as u64)?;
        let workspace = try_filled(0.0, plan.workspace_len())?;
        Ok(CellSum { plan: plan.simd(self.options.simd)?, source, workspace })
    }

    /// What rounding leaves of u and ∇u where the cells' contributions cancel almost entirely.
    fn rounding(
        &self,
        values: &[f64],
        scaling: Scaling,
        points: &[[f64; DIM]],
        found: &PointSolution,
    ) -> [Option<f64>; 2] {
        let Problem { shape, len, tolerance, .. } = self.problem;
        let radius =
            0.5 * length(&shape.vector(from_fn(|d| if d < DIM { len[d] as f64 } else { 0.0 })));
        let charge = ROUNDING * shape.volume * scaling.squares(values).sqrt()
            / (2.0 * PI * (DIM - 1) as f64);
        let (mut errors, mut gentlest) = ([0f64; 2], 0f64);
        for (point, u) in points.iter().zip(&found.potential) {
            let outside = length(&shape.vector(beyond(&self.problem, self.position(point))));
            let distance = (radius + outside).min(f64::MAX);
            let kernel = if DIM == 2 {
                1.0 + (distance.ln() + shape.unit.ln()).abs()
            } else {
                distance.recip()
            };
            errors[0] = errors[0].hypot(charge * kernel * shape.unit * shape.unit);
            errors[1] = errors[1].hypot(charge * shape.unit / distance.powi(DIM as i32 - 1));
            gentlest = gentlest.hypot(u / distance / shape.unit);
        }
        // At a centre of symmetry ∇u is zero, and its error is judged by what u suggests.
        let norms = [norm(&found.potential), norm(&found.gradient).max(gentlest)];
        [0, 1].map(|i| excess(scaling.restore(errors[i]), norms[i], tolerance))
    }
}
