//! The calls into the library for each kind of data.

use anyhow::{Context, Result, ensure};
use newtonbox::{
    Boundary, Degree, Error, Field, Operators, Plan, Tree,
    lattice::{self, Data, Lattice, LatticePlan},
    modes,
    points::PointPlan,
};
use rayon::prelude::*;

use crate::{
    UsageError,
    grid::{Anchor, Density, Grid, Kind},
    memory,
    options::{Options, timed},
    progress::{Progress, Stage},
    summary::joined,
};

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum Engine {
    /// Whichever costs less
    #[default]
    Auto,
    /// A convolution with the exact kernel of the cells
    Fft,
    /// The fast multipole method, for cells that are cubes or split into cubes
    Fmm,
}

#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub density: &'a Density,
    /// By array axis.
    pub boundaries: [Boundary; 3],
    /// The coordinates of the points for `--at`.
    pub points: &'a [f64],
    pub engine: Engine,
    pub gradient: bool,
    /// That of the options, or a tighter one.
    pub tolerance: f64,
    pub options: &'a Options,
    pub progress: &'a Progress,
}

#[derive(Default)]
pub struct Solved {
    pub potential: Vec<f64>,
    /// With the components last; empty unless asked for.
    pub gradient: Vec<f64>,
    pub at_points: AtPoints,
    pub charge: f64,
    pub energy: f64,
    pub background: f64,
    /// The relative errors of u and ∇u, where they exceed the tolerance.
    pub approximations: [Option<f64>; 2],
    pub engine: Engine,
    /// The number and the degree of the cells that the solver worked on.
    pub cells: usize,
    pub degree: usize,
    pub setup_seconds: f64,
    pub solve_seconds: f64,
}

#[derive(Default)]
pub struct AtPoints {
    pub values: Vec<f64>,
    pub gradients: Vec<f64>,
    pub approximations: [Option<f64>; 2],
    pub seconds: f64,
}

impl Solved {
    /// Of u and ∇u on the grid, and then at the points.
    pub fn norms(&self) -> [f64; 4] {
        let AtPoints { values, gradients, .. } = &self.at_points;
        [&self.potential, &self.gradient, values, gradients]
            .map(|array| array.iter().map(|value| value * value).sum::<f64>().sqrt())
    }

    pub fn scale(&mut self, factor: f64) -> Result<(), Error> {
        let AtPoints { values, gradients, .. } = &mut self.at_points;
        let arrays = [&mut self.potential, &mut self.gradient, values, gradients];
        let mut finite = self.charge.is_finite();
        for value in arrays.into_iter().flatten().chain([&mut self.energy]) {
            *value *= factor;
            finite &= value.is_finite();
        }
        if finite { Ok(()) } else { Err(Error::Overflow) }
    }
}

impl Job<'_> {
    pub fn solve(&self) -> Result<Solved> {
        self.progress.enter(Stage::Planning);
        if self.density.grid.dim() == 2 { self.solve_in::<2>() } else { self.solve_in::<3>() }
    }

    fn solve_in<const DIM: usize>(&self) -> Result<Solved> {
        match self.density.kind {
            Kind::Averages => self.on_lattice::<DIM>(Data::Averages, Anchor::Corner),
            Kind::Samples => self.on_lattice::<DIM>(Data::Samples, Anchor::Centre),
            Kind::Coefficients => self.on_cubes::<DIM>(),
        }
    }

    fn on_lattice<const DIM: usize>(&self, data: Data, anchor: Anchor) -> Result<Solved> {
        let Density { grid, values, .. } = self.density;
        let axes = grid.live(grid.axes).map(|axis| grid.live(axis));
        let lattice =
            Lattice::<DIM>::new(grid.live(grid.first(anchor)), axes, grid.live(grid.shape))?;
        let engine = match self.engine {
            Engine::Auto => lattice::Engine::Auto,
            Engine::Fft => lattice::Engine::Fft,
            Engine::Fmm => lattice::Engine::Fmm,
        };
        let (plan, setup_seconds) = timed(|| -> Result<_> {
            let builder = LatticePlan::builder(&lattice, data, Degree::of::<0>())
                .tolerance(self.tolerance)
                .simd(self.options.simd())
                .gradient(self.gradient)
                .engine(engine)
                .boundaries(grid.live(self.boundaries))
                .solves(self.options.repeat as usize)
                .support(values)?;
            memory::require(builder.memory()?, "the solve")?;
            Ok(builder.build()?)
        })?;
        let array = |len| memory::filled(0.0, len, "the solve");
        let (mut potential, mut gradient) = (array(values.len())?, array(plan.gradient_len())?);
        let mut workspace = array(plan.workspace_len(rayon::current_num_threads()))?;
        let (report, solve_seconds) = self.options.repeated(self.progress, || {
            Ok(plan.apply_parallel(values, &mut potential, &mut gradient, &mut workspace)?)
        })?;
        drop(workspace);
        let multipole = plan.engine() == lattice::Engine::Fmm;
        Ok(Solved {
            potential,
            gradient,
            at_points: self.evaluate_array(&plan)?,
            charge: report.charge,
            energy: report.energy,
            background: report.background,
            approximations: [report.approximation, report.gradient_approximation],
            engine: if multipole { Engine::Fmm } else { Engine::Fft },
            cells: if multipole { plan.tree().len() } else { values.len() },
            degree: 0,
            setup_seconds,
            solve_seconds,
        })
    }

    fn evaluate_array<const DIM: usize>(&self, plan: &LatticePlan<DIM>) -> Result<AtPoints> {
        let points = self.points.as_chunks().0;
        if points.is_empty() {
            return Ok(AtPoints::default());
        }
        self.progress.enter(Stage::Evaluating);
        let progress = |count| self.progress.advance(points.len() / count);
        let (found, seconds) =
            timed(|| plan.potential_at_parallel(&self.density.values, points, &progress))?;
        let approximations = [found.approximation, found.gradient_approximation];
        Ok(AtPoints { values: found.potential, gradients: found.gradient, approximations, seconds })
    }

    fn on_cubes<const DIM: usize>(&self) -> Result<Solved> {
        let Density { grid, values, .. } = self.density;
        ensure!(
            self.engine != Engine::Fft,
            UsageError("--engine fft takes averages and samples, but not coefficients".into())
        );
        let degree = degree_with::<DIM>(self.density.modes())?;
        let outputs = modes::count::<DIM>(degree + 2) * if self.gradient { 1 + 2 * DIM } else { 1 };
        memory::require_numbers(grid.cells() as u64 * outputs as u64, "the solve")?;
        let source_degree = Degree::new(degree)?;
        let (plan, setup_seconds) = timed(|| -> Result<_> {
            let mut tree = cubes::<DIM>(grid)?;
            if self.boundaries != [Boundary::FREE; 3] {
                let (low, shape): ([f64; DIM], [usize; DIM]) =
                    (tree.origin(), grid.live(grid.shape));
                let high =
                    std::array::from_fn(|axis| low[axis] + shape[axis] as f64 * tree.spacing());
                tree = tree.with_boundaries(grid.live(self.boundaries), low, high)?;
            }
            let builder = Operators::<DIM>::builder(source_degree).simd(self.options.simd());
            Ok(Plan::new(&builder.tolerance(self.tolerance).build()?.parallel(), &tree)?)
        })?;
        let tree = plan.tree();
        let (potential, solve_seconds) = self.options.apply(&plan, values, self.progress)?;
        let f = Field::new(tree, degree, values)?;
        let u = Field::new(tree, degree + 2, &potential)?;
        Ok(Solved {
            gradient: if self.gradient { gradient(&u)? } else { Vec::new() },
            at_points: self.evaluate(tree, source_degree, values, self.points.as_chunks().0)?,
            charge: f.integral(),
            energy: f.energy(&u)?,
            background: f.background(),
            approximations: [None; 2],
            engine: Engine::Fmm,
            potential,
            cells: tree.len(),
            degree,
            setup_seconds,
            solve_seconds,
        })
    }

    /// The potential and gradient of a source at any points.
    fn evaluate<const DIM: usize>(
        &self,
        tree: &Tree<DIM>,
        degree: Degree,
        source: &[f64],
        points: &[[f64; DIM]],
    ) -> Result<AtPoints> {
        const CHUNK: usize = 256;
        const WHAT: &str = "the evaluation at points";
        if points.is_empty() {
            return Ok(AtPoints::default());
        }
        self.progress.enter(Stage::Evaluating);
        let mut values = memory::filled(0.0, points.len(), WHAT)?;
        let mut gradients = memory::filled(0.0, DIM * points.len(), WHAT)?;
        let ((), seconds) = timed(|| -> Result<()> {
            let plan = PointPlan::new(tree, degree, self.tolerance)?.simd(self.options.simd())?;
            plan.check_points(points)?;
            let mut workspace = memory::filled(0.0, plan.workspace_len(), WHAT)?;
            let evaluator = plan.prepare(source, &mut workspace)?;
            let results =
                values.chunks_mut(CHUNK).zip(gradients.as_chunks_mut().0.chunks_mut(CHUNK));
            let chunks = points.chunks(CHUNK).zip(results).par_bridge();
            Ok(chunks.try_for_each(|(chunk, (values, gradients))| {
                self.progress.advance(points.len().div_ceil(CHUNK));
                evaluator.potential_and_gradient(chunk, values, gradients)
            })?)
        })?;
        Ok(AtPoints { values, gradients, approximations: [None; 2], seconds })
    }
}

/// The total degree that has this many modes.
pub fn degree_with<const DIM: usize>(count: usize) -> Result<usize> {
    let counts = (0..=Degree::LIMIT).map(modes::count::<DIM>);
    counts.clone().position(|modes| modes == count).with_context(|| {
        let counts = joined(counts, ", ");
        format!("a cell has {count} coefficients, but in {DIM}D the degrees have {counts} modes")
    })
}

/// The tree of a grid whose cells are cubes.
pub fn cubes<const DIM: usize>(grid: &Grid) -> Result<Tree<DIM>> {
    let spacing: [f64; DIM] = grid.live(grid.spacing());
    ensure!(
        grid.is_aligned() && spacing.iter().all(|h| (h / spacing[0] - 1.0).abs() < 1e-14),
        "coefficients need equal spacings along the coordinate axes"
    );
    Ok(Tree::dense(grid.live(grid.first(Anchor::Corner)), spacing[0], grid.live(grid.shape))?)
}

/// The coefficients of the gradient, indexed by cell, mode and component.
fn gradient<const DIM: usize>(potential: &Field<'_, DIM>) -> Result<Vec<f64>> {
    let len = potential.tree().len() * modes::count::<DIM>(potential.degree() - 1);
    let mut components = memory::filled(0.0, DIM * len, "the gradient")?;
    potential.gradient(&mut components)?;
    let mut vectors = memory::filled(0.0, DIM * len, "the gradient")?;
    for (i, value) in vectors.iter_mut().enumerate() {
        *value = components[i % DIM * len + i / DIM];
    }
    Ok(vectors)
}
