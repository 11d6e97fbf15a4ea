//! The choice of a route into the library, and the one for averages and samples.

use anyhow::Result;
use newtonbox::{
    Degree, Quantity,
    lattice::{self, Data, Lattice, LatticePlan, LatticePlanBuilder, Report},
};

use super::{
    cubes,
    job::{Engine, Job},
    solved::Solved,
};
use crate::{
    grid::{Anchor, Density, Kind},
    memory,
    options::timed,
    progress::Stage,
    results::Results,
};

impl Job<'_> {
    pub fn solve(&self) -> Result<Solved> {
        self.progress.enter(Stage::Planning);
        if self.density.grid.dim() == 2 { self.solve_in::<2>() } else { self.solve_in::<3>() }
    }

    fn solve_in<const DIM: usize>(&self) -> Result<Solved> {
        match self.density.kind {
            Kind::Averages => self.on_lattice::<DIM>(Data::Averages, Anchor::Corner),
            Kind::Samples => self.on_lattice::<DIM>(Data::Samples, Anchor::Centre),
            Kind::Coefficients => cubes::solve::<DIM>(self),
        }
    }

    fn builder<const DIM: usize>(
        &self,
        data: Data,
        anchor: Anchor,
    ) -> Result<LatticePlanBuilder<DIM>> {
        let Density { grid, quantity, values, .. } = self.density;
        let axes = grid.live(grid.axes).map(|axis| grid.live(axis));
        let lattice =
            Lattice::<DIM>::new(grid.live(grid.first(anchor)), axes, grid.live(grid.shape))?;
        let engine = match self.engine {
            Engine::Auto => lattice::Engine::Auto,
            Engine::Fft => lattice::Engine::Fft,
            Engine::Fmm => lattice::Engine::Fmm,
        };
        let builder = LatticePlan::builder(&lattice, data, Degree::of::<0>())
            .tolerance(self.tolerance)
            .simd(self.options.simd())
            .quantity(*quantity)
            .gradient(self.gradient)
            .hessian(self.hessian)
            .engine(engine)
            .boundaries(grid.live(self.boundaries))
            .solves(self.options.repeat as usize);
        if self.density.components() == 1 {
            return Ok(builder.support(values)?);
        }
        let mut mask = memory::filled(0.0, grid.cells(), "the solve")?;
        for (entry, vector) in mask.iter_mut().zip(values.as_chunks::<DIM>().0) {
            *entry = f64::from(*vector != [0.0; DIM]);
        }
        Ok(builder.support(&mask)?)
    }

    fn on_lattice<const DIM: usize>(&self, data: Data, anchor: Anchor) -> Result<Solved> {
        let Density { grid, values, .. } = self.density;
        let (plan, setup_seconds) = timed(|| -> Result<_> {
            let builder = self.builder::<DIM>(data, anchor)?;
            memory::require(builder.memory()?, "the solve")?;
            Ok(builder.build()?)
        })?;
        let array = |len| memory::filled(0.0, len, "the solve");
        let main = array(plan.potential_len() + plan.field_len())?;
        let mut arrays = [main, array(plan.gradient_len())?, array(plan.hessian_len())?];
        let mut workspace = array(plan.workspace_len(rayon::current_num_threads()))?;
        let ([report], solve_seconds) = self.options.repeated(self.progress, || {
            let (mut results, mut reports) =
                (arrays.each_mut().map(|own| &mut own[..]), [Report::default()]);
            plan.apply_many_parallel(&[values], &mut results, &mut reports, &mut workspace)?;
            Ok(reports)
        })?;
        drop(workspace);
        let approximations =
            [report.approximation, report.gradient_approximation, report.hessian_approximation];
        let multipole = plan.engine() == lattice::Engine::Fmm;
        let ((at_points, undefined), points_seconds) = timed(|| self.evaluate(&plan))?;
        Ok(Solved {
            on_grid: Results { arrays, approximations },
            at_points,
            undefined,
            totals: report.totals,
            backgrounds: report.backgrounds,
            energy: report.energy,
            engine: if multipole { Engine::Fmm } else { Engine::Fft },
            cells: if multipole { plan.tree().len() } else { grid.cells() },
            degree: 0,
            setup_seconds,
            solve_seconds,
            points_seconds,
        })
    }

    /// The results at the points, and how many of those are undefined.
    fn evaluate<const DIM: usize>(&self, plan: &LatticePlan<DIM>) -> Result<(Results, usize)> {
        let points = self.points.as_chunks().0;
        if points.is_empty() {
            return Ok(Default::default());
        }
        let progress = self.progress.count(points.len(), "points");
        let found = match self.second_derivatives {
            true => plan.derivatives_at_parallel(&self.density.values, points, &progress)?,
            false => plan.potential_at_parallel(&self.density.values, points, &progress)?,
        };
        let is_density = plan.quantity() == Quantity::Density;
        let main = if is_density { found.potential } else { found.field };
        let arrays = [main, found.gradient, found.hessian];
        let approximations =
            [found.approximation, found.gradient_approximation, found.hessian_approximation];
        Ok((Results { arrays, approximations }, found.undefined))
    }
}
