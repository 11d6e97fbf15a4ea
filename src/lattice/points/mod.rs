//! The potential of an array at any points.
//!
//! Averages go through the [tree code](crate::points) with their own cells. Samples take one of
//! four ways, by how far a point is from the array.

mod among;
mod beside;
mod beyond;
mod cell_sum;
mod zone;

use super::problem::Problem;
use super::report::excess;
use super::{Data, LatticePlan};
use crate::base::dimension::precompiled;
use crate::base::error::check_overflow;
use crate::base::fitted;
use crate::base::memory::try_filled;
use crate::base::team::Team;
use crate::basis::monomials::padded;
use crate::numeric::{Scaling, norm};
use crate::{Error, cancel};
use among::Among;
use beside::Beside;
use beyond::Beyond;
use cell_sum::CellSum;
use std::array::from_fn;
use std::f64::consts::PI;
use zone::{Zone, beyond};

const POINTS_PER_JOB: usize = 32;

type Progress<'a> = &'a (dyn Fn(usize) + Sync);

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

impl<const DIM: usize> LatticePlan<DIM> {
    /// u and ∇u at any points: in the cells, on their faces or outside. They are those of the array's
    /// own cells or samples, to the tolerance relative to their root mean squares over the points.
    /// Points wrap around a periodic axis.
    ///
    /// Each call passes over the array, and for samples also solves, so give it all points at once.
    ///
    /// # Errors
    /// A wrong length, NaN or an infinity in `values` or `points`, [`Error::BehindWall`], [`Error::Overflow`]
    /// or [`Error::OutOfMemory`].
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
        crate::base::team::in_pool(|threads| self.at_points(threads, values, points, progress))
    }

    fn at_points(
        &self,
        threads: usize,
        values: &[f64],
        points: &[[f64; DIM]],
        progress: Progress<'_>,
    ) -> Result<PointSolution, Error> {
        let evaluate = precompiled!(
            LatticePlan::evaluate =>
            fn(&LatticePlan<DIM>, usize, &[f64], &[[f64; DIM]], Progress<'_>) -> Result<PointSolution, Error>
        );
        evaluate(self, threads, values, points, progress)
    }

    fn evaluate(
        &self,
        threads: usize,
        values: &[f64],
        points: &[[f64; DIM]],
        progress: Progress<'_>,
    ) -> Result<PointSolution, Error> {
        let scaling = self.scaling(threads, values)?;
        let Problem { shape, data, .. } = self.problem;
        shape.check_points(
            &self.problem.domain(),
            padded(&self.options.lattice.origin),
            self.shift(),
            points,
        )?;
        let mut found = PointSolution {
            potential: try_filled(0.0, points.len())?,
            gradient: try_filled(0.0, DIM * points.len())?,
            ..PointSolution::default()
        };
        if values.is_empty() || points.is_empty() {
            return Ok(found);
        }
        let (problem, samples) = (&self.problem, data == Data::Samples);
        let zone = |point: &[f64; DIM]| {
            if samples { Zone::of(problem, self.position(point)) } else { Zone::Far }
        };
        let within = |wanted: Zone| points.iter().filter(move |point| zone(point) == wanted);
        let positions = || within(Zone::Among).map(|point| self.position(point));
        let feet = within(Zone::Beyond).map(|point| Beyond::foot(problem, self.position(point)));
        let among = samples
            .then(|| Among::new(problem, (values, scaling), positions().chain(feet), threads))
            .transpose()?;
        let beside = Beside::new(problem, values, scaling);
        let sum = || CellSum::new(self, (values, scaling), within(Zone::Far).copied());
        let mut sum = within(Zone::Far).next().map(|_| sum()).transpose()?;
        let far = sum.as_mut().map(CellSum::evaluator);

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
                    (Zone::Beyond, Some(Among { beyond: Some(beyond), .. }), _) => {
                        beyond.field(self.position(point))
                    }
                    _ => beside.field(self.position(point))?,
                };
                potential[i] = scaling.restore(value);
                gradient[i] = from_fn(|d| scaling.restore(slopes[d]));
            }
            progress(points.len());
            Ok(())
        })?;
        check_overflow(&found.potential).and(check_overflow(&found.gradient))?;

        let (rounding, norms) = self.rounding((values, scaling), points, &found)?;
        let unresolved = among.map_or(Ok([0.0; 2]), |among| among.errors(positions(), norms))?;
        [found.approximation, found.gradient_approximation] =
            [0, 1].map(|i| excess(rounding[i].hypot(unresolved[i]), norms[i], problem.tolerance));
        Ok(found)
    }

    /// From the low corner of the first cell to the origin, in entries.
    fn shift(&self) -> f64 {
        if self.problem.data == Data::Samples { 0.5 } else { 0.0 }
    }

    /// Of a point that has been checked, in entries from the origin along each axis.
    fn position(&self, point: &[f64; DIM]) -> [f64; 3] {
        let (Problem { shape, .. }, origin) = (&self.problem, padded(&self.options.lattice.origin));
        let parts = shape.position_in(&self.problem.domain(), origin, self.shift(), padded(point));
        parts.unwrap_or_default().map(|[high, low]| (high - self.shift()) + low)
    }

    /// The norms of the rounding errors in u and ∇u, which show where the cells' contributions cancel
    /// almost entirely, and the norms to judge errors by. All are scaled like the source.
    fn rounding(
        &self,
        (values, scaling): (&[f64], Scaling),
        points: &[[f64; DIM]],
        found: &PointSolution,
    ) -> Result<([f64; 2], [f64; 2]), Error> {
        let Problem { shape, len, .. } = self.problem;
        let radius =
            0.5 * norm(&shape.vector(from_fn(|d| if d < DIM { len[d] as f64 } else { 0.0 })));
        let charge =
            fitted::rounding() * f64::EPSILON * shape.volume * scaling.squares(values).sqrt()
                / (2.0 * PI * (DIM - 1) as f64);
        let (mut errors, mut norms) = ([0f64; 2], [0f64; 2]);
        for (i, (point, slopes)) in
            points.iter().zip(found.gradient.as_chunks::<DIM>().0).enumerate()
        {
            cancel::check_at(i)?;
            let position = self.position(point);
            if !position.iter().all(|x| x.abs() < 1e100) {
                continue;
            }
            let distance = radius + norm(&shape.vector(beyond(&self.problem, position)));
            let kernel =
                if DIM == 2 { 1.0 + (distance * shape.unit).ln().abs() } else { distance.recip() };
            // The images within that distance add their terms.
            let images = |axis: usize| match self.problem.boundaries[axis] {
                closed if closed.is_closed() => {
                    1.0 + distance / (len[axis] as f64 * shape.height(axis))
                }
                open => 1.0 + f64::from(open.has_wall()),
            };
            let charge = charge * (0..DIM).map(images).product::<f64>();
            errors[0] = errors[0].hypot(charge * kernel * shape.unit * shape.unit);
            errors[1] = errors[1].hypot(charge * shape.unit / distance.powi(DIM as i32 - 1));
            let (u, slope) = (
                scaling.factor() * found.potential[i],
                norm(&slopes.map(|x| scaling.factor() * x)),
            );
            // At a centre of symmetry ∇u is zero, and its error is judged by the slope that u suggests.
            let gentle = u.abs() / (distance * shape.unit * if DIM == 2 { kernel } else { 1.0 });
            norms = [norms[0].hypot(u), norms[1].hypot(slope.max(gentle))];
        }
        Ok((errors, norms))
    }
}
