//! One call of a plan: the checks, and a scalar solve for each density.

use super::accuracy::lost_digits;
use super::gauge::Gauge;
use super::machine::{Entry, Pass};
use super::plan::Plan;
use super::vector::Report;
use crate::base::error::{check_length, excess};
use crate::base::fitted;
use crate::base::strided::{Components, Strided, check_all_finite};
use crate::base::team::Team;
use crate::numeric::{ALIGNMENT, LANES, aligned};
use crate::{Error, Quantity};

/// The arrays of a call.
pub(crate) struct Arrays<'a, 'b, T> {
    pub sources: &'a [&'a [f64]],
    pub results: &'a mut [&'b mut [T]],
    pub workspace: &'a mut [T],
}

impl<const DIM: usize> Plan<DIM> {
    /// What a component of the source takes, and what one of the result does.
    pub(super) fn components(&self) -> [Components; 2] {
        let (operators, cells) = (&self.operators().0, self.tree().len());
        let shared_by = if self.is_vector() { operators.target.slots.len() } else { 1 };
        [operators.source.len(), operators.target.len() / shared_by]
            .map(|len| Components { cells, len })
    }

    pub(super) fn is_vector(&self) -> bool {
        self.operators().quantity() != Quantity::Density
    }

    /// The room for a scalar's result, if that cannot go straight to the caller.
    pub(super) fn staged_len(&self) -> usize {
        let staged =
            self.scalars.iter().filter(|s| self.is_vector() || s.tree.len() > self.tree().len());
        staged.map(|scalar| scalar.result_len()).fold(0, usize::max)
    }

    pub(super) fn panel_rows(&self) -> usize {
        self.scalars.iter().map(|scalar| scalar.program.rows.iter().sum()).fold(1, usize::max)
    }

    pub(super) fn run<T: Entry>(
        &self,
        Arrays { sources, results, workspace }: Arrays<T>,
        threads: usize,
        only: Option<Pass>,
    ) -> Result<Report, Error> {
        let ([inputs, outputs], is_vector) = (self.components(), self.is_vector());
        let count = inputs.count("the source", sources, is_vector.then_some(self.scalars.len()))?;
        outputs.count("the result", results, Some(if is_vector { DIM } else { count }))?;
        let least = self.workspace_len(1);
        check_length("the workspace", least, workspace.len().min(least))?;
        if self.tree().is_empty() {
            return Ok(Report { energy: is_vector.then_some(0.0), approximation: None });
        }
        let (rows, spare) = (self.panel_rows(), workspace.len() - least);
        let threads = threads.min(1 + spare / (rows * LANES));
        let unaligned = ALIGNMENT - aligned(T::numbers(&mut workspace[..ALIGNMENT])).len();
        let (panels, shared) = workspace[unaligned..].split_at_mut(threads * rows * LANES);
        let team = &mut Team { scratch: T::numbers(panels).as_chunks_mut().0, threads };
        let kernel = self.operators().0.kernel;
        let all =
            team.magnitudes(kernel, sources.iter().map(|source| Strided::whole(source, 1)))?;
        if !(all.largest * self.growth()).is_finite() {
            check_all_finite("the source", sources)?;
            return Err(Error::Overflow);
        }
        let own = self.scalars.iter().map(|scalar| scalar.workspace_len()).fold(0, usize::max);
        let (shared, staged) = shared.split_at_mut(own);
        if is_vector {
            return self.vector(team, (sources, all), results, [shared, staged], only);
        }
        // A solve returns its result as numbers, with all that lies between its cells.
        for result in results.iter_mut().filter(|result| result.len() > outputs.cells * outputs.len)
        {
            T::numbers(result);
        }
        let (scalar, mut report, mut is_too_rough) = (&self.scalars[0], Report::default(), false);
        for number in 0..count {
            let (source, (result, stride)) =
                (inputs.get(sources, number), outputs.get_mut(results, number));
            let magnitudes = if count == 1 { all } else { team.magnitudes(kernel, [source])? };
            let input = (source, magnitudes.scaling_if_needed());
            let values = if self.staged_len() > 0 {
                let room = (&mut staged[..scalar.result_len()], outputs.len);
                let found =
                    Strided::whole(scalar.solve(team, input, room, shared, only)?, outputs.len);
                let result = T::numbers(result);
                let cells = self.tree().part_len();
                team.for_each(
                    result.chunks_mut(cells * stride).zip(found.chunks(cells)),
                    |(to, from), _| {
                        from.merge(to.len().div_ceil(stride), (to, stride), |_, found| found);
                        Ok(())
                    },
                )?;
                result
            } else {
                scalar.solve(team, input, (result, stride), shared, only)?
            };
            let result = Strided { values, len: outputs.len, stride };
            let (operators, least_error) = (&self.operators().0, self.least_error());
            if self.demand.smoothness != [0.0; 2] || least_error > 0.0 {
                let gauge = Gauge { tree: self.tree(), kernel, scaling: magnitudes.scaling() };
                let found = gauge.smoothness(team, &operators.target, source, result)?;
                is_too_rough |= (0..2).any(|order| found[order] < self.demand.smoothness[order]);
                let own = excess(least_error, found[1], self.demand.tolerance);
                report.approximation = own.into_iter().chain(report.approximation).reduce(f64::max);
            }
        }
        if is_too_rough { Err(Error::TooRough) } else { Ok(report) }
    }

    /// The means of ∇u can cancel altogether, as in an endless checkerboard. Then the error of the
    /// translations between the smallest cubes is left, and this is its norm over the source's.
    pub(super) fn least_error(&self) -> f64 {
        let (target, tree) = (&self.operators().0.target, self.tree());
        let share = f64::from(target.degree == 0 && target.slots.has_order(1));
        let digits = fitted::spare_digits() + lost_digits(1);
        share * self.demand.tolerance * tree.side_at(tree.depths().1) / 10f64.powf(digits)
    }

    /// A bound on every number in a solve, for sources up to 1.
    fn growth(&self) -> f64 {
        let tree = self.tree();
        1e6 * (tree.side_at(0) / tree.side_at(tree.depths().1).min(1.0)).powi(2)
    }
}
