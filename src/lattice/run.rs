//! One call of a plan: the checks, the engine, and a report for each source.

use super::arrays::{Results, Source, layout};
use super::plan::{LatticePlan, Solution, Solver};
use super::report::Report;
use crate::Error;
use crate::base::dimension::precompiled;
use crate::base::error::check_length;
use crate::base::memory::try_filled;
use crate::base::strided::{Strided, check_all_finite};
use crate::base::team::{Team, lock};
use crate::numeric::Scaling;
use crate::solver::Arrays;

impl<const DIM: usize> LatticePlan<DIM> {
    /// Checks that arrays are finite, and finds what brings them to the size of 1.
    pub(super) fn scaling(&self, threads: usize, arrays: &[&[f64]]) -> Result<Scaling, Error> {
        let whole = arrays.iter().map(|array| Strided::whole(array, 1));
        let all = Team::without_scratch(threads).magnitudes(self.problem.kernel, whole)?;
        if !all.largest.is_finite() {
            check_all_finite("the array", arrays)?;
        }
        Ok(all.scaling())
    }

    /// The same for one source among several, which have been checked.
    fn own_scaling(&self, threads: usize, source: &Source) -> Result<Scaling, Error> {
        let all = source.components().iter().copied();
        Ok(Team::without_scratch(threads).magnitudes(self.problem.kernel, all)?.scaling())
    }

    pub(super) fn apply_on(
        &self,
        threads: usize,
        values: &[f64],
        mut results: [&mut [f64]; 2],
        workspace: &mut [f64],
    ) -> Result<Report, Error> {
        if self.problem.is_vector() || self.problem.orders[2] {
            return Err(Error::Unsupported(
                "a Hessian or a vector field comes from apply_many or solve",
            ));
        }
        check_length("the array", self.source_len(), values.len())?;
        check_length("the potential", self.potential_len(), results[0].len())?;
        check_length("the gradient", self.gradient_len(), results[1].len())?;
        let (arrays, mut reports) =
            (Arrays { sources: &[values], results: &mut results, workspace }, [Report::default()]);
        self.apply_many_on(threads, arrays, &mut reports).map(|()| reports[0])
    }

    pub(super) fn apply_many_on(
        &self,
        threads: usize,
        arrays: Arrays<f64>,
        reports: &mut [Report],
    ) -> Result<(), Error> {
        let run = precompiled!(
            LatticePlan::run => fn(&LatticePlan<DIM>, usize, Arrays<f64>, &mut [Report]) -> Result<(), Error>
        );
        run(self, threads, arrays, reports)
    }

    fn run(
        &self,
        threads: usize,
        Arrays { sources, results, workspace }: Arrays<f64>,
        reports: &mut [Report],
    ) -> Result<(), Error> {
        let (problem, count, least) = (&self.problem, reports.len(), self.workspace_len(1));
        layout(problem).count("the array", sources, Some(count * problem.inputs()))?;
        layout(problem).count("the result", results, Some(count * problem.outputs()))?;
        check_length("the workspace", least, workspace.len().min(least))?;
        let common = self.scaling(threads, sources)?;
        if let Some(support) = &self.options.support {
            for component in 0..count * problem.inputs() {
                support.check(problem.kernel, threads, layout(problem).get(sources, component))?;
            }
        }
        for (number, report) in reports.iter_mut().enumerate() {
            let source = &Source::new(problem, sources, number);
            let scaling = if count == 1 { common } else { self.own_scaling(threads, source)? };
            let results = &mut Results::new(problem, results, number);
            let doubt = match &self.solver {
                Solver::Empty => {
                    *report = Report::default();
                    continue;
                }
                Solver::Fft(convolution) => {
                    convolution.apply((source, scaling), results, workspace, threads)?
                }
                Solver::Fmm(multipole) => {
                    multipole.apply(problem, source, results, workspace, threads)?
                }
            };
            *report = Report::new(problem, (source, scaling), results, &doubt, threads)?;
        }
        Ok(())
    }

    pub(super) fn solve_on(&self, threads: usize, values: &[f64]) -> Result<Solution, Error> {
        check_length("the array", self.source_len(), values.len())?;
        let swap = |workspace| std::mem::replace(&mut *lock(&self.spare), workspace);
        let (mut workspace, len) = (swap(Vec::new()), self.workspace_len(threads));
        if workspace.len() < len {
            drop(workspace);
            workspace = try_filled(0.0, len)?;
        }
        let [potential, gradient, hessian, field] =
            self.result_lens().map(|len| try_filled(0.0, len));
        let (mut found, mut reports) =
            ([potential?, gradient?, hessian?, field?], [Report::default()]);
        let results = &mut found.each_mut().map(|array| &mut array[..]);
        self.apply_many_on(
            threads,
            Arrays { sources: &[values], results, workspace: &mut workspace },
            &mut reports,
        )?;
        swap(workspace);
        let ([potential, gradient, hessian, field], [report]) = (found, reports);
        let has = |order: usize| self.problem.orders[order] && !self.problem.is_vector();
        Ok(Solution {
            potential,
            gradient: has(1).then_some(gradient),
            hessian: has(2).then_some(hessian),
            field: self.problem.is_vector().then_some(field),
            charge: report.charge,
            energy: report.energy,
            background: report.background,
            totals: report.totals,
            backgrounds: report.backgrounds,
            approximation: report.approximation,
            gradient_approximation: report.gradient_approximation,
            hessian_approximation: report.hessian_approximation,
        })
    }
}
