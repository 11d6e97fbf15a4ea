//! The potential of an array at any points.
//!
//! Averages go through the [multipole method or the tree code](crate::points) with their own cells.
//! Samples take one of four ways, by how far a point is from the array.

mod among;
mod beside;
mod beyond;
mod cell_sum;
mod components;
mod rounding;
mod stations;
mod zone;

use super::problem::Problem;
use super::{Data, LatticePlan};
use crate::base::dimension::precompiled;
use crate::base::error::{check_length, check_overflow, excess};
use crate::base::memory::try_filled;
use crate::base::team::Team;
use crate::basis::jet::Jet;
use crate::basis::monomials::padded;
use crate::numeric::Scaling;
use crate::points::Sorted;
use crate::{Error, cancel};
use among::Among;
use beside::Beside;
use beyond::Beyond;
use cell_sum::CellSum;
use std::array::from_fn;
use zone::Zone;

const POINTS_PER_JOB: usize = 32;

type Progress<'a> = &'a (dyn Fn(usize) + Sync);

/// The result of [`LatticePlan::potential_at`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PointSolution {
    /// u at each point. It is empty for a vector, and so is the gradient.
    pub potential: Vec<f64>,
    /// ∇u, with the components last.
    pub gradient: Vec<f64>,
    /// The Hessian likewise, from [`LatticePlan::derivatives_at`].
    pub hessian: Vec<f64>,
    /// The velocity or the magnetic field likewise.
    pub field: Vec<f64>,
    /// The points on an edge or corner where a component of those two has no limit, and is NaN.
    pub undefined: usize,
    /// An estimate of the error of u or of a vector field, relative to its root mean square, if it exceeds
    /// the tolerance.
    pub approximation: Option<f64>,
    /// The same for ∇u.
    pub gradient_approximation: Option<f64>,
    /// The same for the Hessian.
    pub hessian_approximation: Option<f64>,
}

impl<const DIM: usize> LatticePlan<DIM> {
    /// u and ∇u at any points: in the cells, on their faces or outside. They are those of the array's
    /// own cells or samples, to the tolerance relative to their root mean squares over the points.
    /// Points wrap around a periodic axis.
    ///
    /// A plan for a vector gives its field, from `values` with the components last. On a face where a
    /// magnetisation jumps, that is the limit from the high side.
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
        self.at_points((1, false), values, points, &|_| {})
    }

    /// The same with the Hessian, whatever outputs the plan was built for. On a face where f jumps, it is
    /// the limit from the high side.
    ///
    /// # Errors
    /// Those of [`potential_at`](Self::potential_at), or a plan for a vector.
    pub fn derivatives_at(
        &self,
        values: &[f64],
        points: &[[f64; DIM]],
    ) -> Result<PointSolution, Error> {
        self.at_points((1, true), values, points, &|_| {})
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
        crate::base::team::in_pool(|threads| {
            self.at_points((threads, false), values, points, progress)
        })
    }

    /// [`derivatives_at`](Self::derivatives_at) in the same way.
    ///
    /// # Errors
    /// Those of [`derivatives_at`](Self::derivatives_at).
    #[cfg(feature = "rayon")]
    pub fn derivatives_at_parallel(
        &self,
        values: &[f64],
        points: &[[f64; DIM]],
        progress: &(dyn Fn(usize) + Sync),
    ) -> Result<PointSolution, Error> {
        crate::base::team::in_pool(|threads| {
            self.at_points((threads, true), values, points, progress)
        })
    }

    fn at_points(
        &self,
        (threads, hessian): (usize, bool),
        values: &[f64],
        points: &[[f64; DIM]],
        progress: Progress<'_>,
    ) -> Result<PointSolution, Error> {
        let evaluate = precompiled!(
            LatticePlan::evaluate =>
            fn(&LatticePlan<DIM>, (usize, bool), &[f64], &[[f64; DIM]], Progress<'_>) -> Result<PointSolution, Error>
        );
        evaluate(self, (threads, hessian), values, points, progress)
    }

    fn evaluate(
        &self,
        (threads, hessian): (usize, bool),
        values: &[f64],
        points: &[[f64; DIM]],
        progress: Progress<'_>,
    ) -> Result<PointSolution, Error> {
        check_length("the array", self.source_len(), values.len())?;
        let (scaling, is_vector) = (self.scaling(threads, &[values])?, self.problem.is_vector());
        let orders = self.problem.quantity.orders([true, !is_vector, hessian])?;
        let problem = &Problem { orders, ..self.problem };
        let origin = padded(&self.options.lattice.origin);
        problem.shape.check_points(&problem.domain(), origin, self.shift(), points)?;
        let [values_at, slopes, bends] =
            problem.widths().map(|width| try_filled(0.0, width * points.len()));
        let mut found = [values_at?, slopes?, bends?];
        let (undefined, approximations) = match values.is_empty() || points.is_empty() {
            true => (0, [None; 3]),
            false if self.suits_stations(points) => self.fill_at_once(
                (problem, threads),
                (values, scaling),
                points,
                &mut found,
                progress,
            )?,
            false => {
                let sorted = Sorted::new(DIM, points.as_flattened())?;
                let points = sorted.coordinates.as_chunks().0;
                let outcome =
                    self.fill((problem, threads), (values, scaling), points, &mut found, progress)?;
                for results in &mut found {
                    *results = sorted.restore(results)?;
                }
                outcome
            }
        };
        if is_vector {
            let (order, solution) = (problem.highest_order(), PointSolution::default());
            let field = std::mem::take(&mut found[order]);
            return Ok(PointSolution {
                field,
                undefined,
                approximation: approximations[order],
                ..solution
            });
        }
        let (
            [potential, gradient, hessian],
            [approximation, gradient_approximation, hessian_approximation],
        ) = (found, approximations);
        Ok(PointSolution {
            potential,
            gradient,
            hessian,
            field: Vec::new(),
            undefined,
            approximation,
            gradient_approximation,
            hessian_approximation,
        })
    }

    /// Fills the results of each order, point by point. Returns the number of points with a NaN, and each order's
    /// approximation.
    fn fill(
        &self,
        (problem, threads): (&Problem, usize),
        (values, scaling): (&[f64], Scaling),
        points: &[[f64; DIM]],
        found: &mut [Vec<f64>; 3],
        progress: Progress<'_>,
    ) -> Result<(usize, [Option<f64>; 3]), Error> {
        let (samples, widths) = (problem.data == Data::Samples, problem.widths());
        let zone = |point: &[f64; DIM]| {
            if samples { Zone::of(problem, self.position(point)) } else { Zone::Far }
        };
        let within = |wanted: Zone| points.iter().filter(move |point| zone(point) == wanted);
        let positions = || within(Zone::Among).map(|point| self.position(point));
        let feet = within(Zone::Beyond).map(|point| Beyond::foot(problem, self.position(point)));
        let among = samples
            .then(|| Among::new(problem, (values, scaling), positions().chain(feet), threads))
            .transpose()?;
        let is_summed = within(Zone::Far).chain(within(Zone::Beside)).next().is_some();
        let scalars = if is_summed { components::split(problem, values)? } else { Vec::new() };
        let beside = |(input, values)| Beside::new(problem.component(input), values, scaling);
        let beside: Vec<_> =
            scalars.iter().map(|values| &**values).enumerate().map(beside).collect();
        let sum = || {
            CellSum::new((&self.options, problem), (&scalars, scaling), within(Zone::Far).copied())
        };
        let mut sum = within(Zone::Far).next().map(|_| sum()).transpose()?;
        let far = sum.as_mut().map(CellSum::evaluator);
        let restored = |result: Jet| {
            let result = result.map(|x| scaling.restore(x));
            check_overflow(&result).map(|()| result)
        };

        let mut rests = found.each_mut().map(|array| &mut array[..]);
        let jobs = points.chunks(POINTS_PER_JOB).map(|points| {
            let part = |order: usize| rests[order].split_off_mut(..widths[order] * points.len());
            (points, [0, 1, 2].map(part).map(Option::unwrap_or_default))
        });
        Team::without_scratch(threads).for_each(jobs, |(points, mut parts), _| {
            for (i, point) in points.iter().enumerate() {
                cancel::check()?;
                let result = match (zone(point), &among, &far) {
                    (Zone::Far, _, Some(far)) => far(*point),
                    (Zone::Among, Some(among), _) => restored(among.field(self.position(point))),
                    (Zone::Beyond, Some(Among { beyond: Some(beyond), .. }), _) => {
                        restored(beyond.field(self.position(point)))
                    }
                    _ => components::combine(problem, |input| {
                        beside[input].read(self.position(point))
                    }),
                }?;
                for (order, part) in parts.iter_mut().enumerate() {
                    part[i * widths[order]..][..widths[order]]
                        .copy_from_slice(&result[problem.outputs_of(order)]);
                }
            }
            progress(points.len());
            Ok(())
        })?;

        let (rounding, norms) = self.rounding((values, scaling), points, found)?;
        let unresolved = among.map_or(Ok([0.0; 3]), |among| among.errors(positions(), norms))?;
        let judge = |order: usize| {
            excess(rounding[order].hypot(unresolved[order]), norms[order], problem.tolerance)
                .filter(|_| problem.orders[order])
        };
        let undefined =
            found[2].chunks(widths[2].max(1)).filter(|at| at.iter().any(|x| x.is_nan()));
        Ok((undefined.count(), from_fn(judge)))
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
}
