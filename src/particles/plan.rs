//! Spreading and reading: their checks and their threads.

use super::cells::Cells;
use super::components::{self, Column, Component};
use super::entries::Entries;
use super::slabs;
use crate::base::dimension::precompiled;
use crate::base::error::{check_finite, check_length, check_overflow, check_points};
use crate::base::team::Team;
use crate::basis::jet::SLOTS;
use crate::{Error, modes};

/// The numbers of a source that are cleared or checked in one go.
const STRETCH: usize = 1 << 16;
/// The particles that a thread reads in one go.
const BATCH: usize = 512;

/// Carries weights from particles to one tree or array, and results back. It holds no particles, so it
/// serves every time step, and any number of threads at once.
///
/// Particles wrap around a periodic axis. What reaches through a wall is mirrored back with the sign of
/// its image, so a Dirichlet wall takes charge off a particle that overlaps it. No other charge is lost.
#[derive(Clone, Debug)]
pub struct ParticlePlan<const DIM: usize> {
    pub(super) grid: Grid<DIM>,
    pub(super) sources: Vec<Component>,
    pub(super) results: Vec<Component>,
}

#[derive(Clone, Debug)]
pub(super) enum Grid<const DIM: usize> {
    Cells(Cells<DIM>),
    Entries(Entries<DIM>),
}

/// A call with so many threads, the positions, its input and its output.
type Call<const DIM: usize, Input> =
    fn(&ParticlePlan<DIM>, usize, &[[f64; DIM]], Input, &mut [f64]) -> Result<(), Error>;

impl<const DIM: usize> ParticlePlan<DIM> {
    /// The length of a source: that of the solver's plan, with a vector's components interleaved.
    pub fn source_len(&self) -> usize {
        let modes = match &self.grid {
            Grid::Cells(cells) => modes::count::<DIM>(cells.degree),
            Grid::Entries(_) => 1,
        };
        self.cells() * self.sources.len() * modes
    }

    /// The weights that each particle has.
    pub fn components(&self) -> usize {
        self.sources.len()
    }

    /// The numbers that each particle reads: the wanted ones of u, ∇u and the Hessian in turn, or the
    /// components of a vector field.
    pub fn stride(&self) -> usize {
        self.results.len()
    }

    /// Overwrites `source` with the density of the particles, on this thread and without allocating.
    /// `weights` has the [components](Self::components) of each particle in turn.
    ///
    /// # Errors
    /// A wrong length, numbers that are not finite or that overflow, and [`Error::BehindWall`] or
    /// [`Error::Uncovered`] for the first such particle. `source` then holds nothing of use.
    pub fn spread(
        &self,
        positions: &[[f64; DIM]],
        weights: &[f64],
        source: &mut [f64],
    ) -> Result<(), Error> {
        self.run(1, (Self::spreading(), positions, weights), source)
    }

    /// [`spread`](Self::spread) on the current rayon pool. The result is the same to the last bit.
    ///
    /// # Errors
    /// As [`spread`](Self::spread).
    #[cfg(feature = "rayon")]
    pub fn spread_parallel(
        &self,
        positions: &[[f64; DIM]],
        weights: &[f64],
        source: &mut [f64],
    ) -> Result<(), Error> {
        let call = (Self::spreading(), positions, weights);
        crate::base::team::in_pool(|threads| self.run(threads, call, source))
    }

    /// Overwrites `values` with the mean of a result over each particle, as it was spread:
    /// [`stride`](Self::stride) numbers for each. It runs on this thread and allocates nothing.
    ///
    /// `results` are the arrays that the solver has filled: each holds one component, or several one
    /// after another in each cell. On a tree they hold what a solver of the plan's degree gives, in
    /// any [`Output`](crate::Output), and only the modes up to that degree count.
    ///
    /// # Errors
    /// As [`spread`](Self::spread). Only the numbers that a particle reaches need be finite.
    pub fn read(
        &self,
        positions: &[[f64; DIM]],
        results: &[&[f64]],
        values: &mut [f64],
    ) -> Result<(), Error> {
        self.run(1, (Self::reading(), positions, results), values)
    }

    /// [`read`](Self::read) on the current rayon pool. The result is the same to the last bit.
    ///
    /// # Errors
    /// As [`read`](Self::read).
    #[cfg(feature = "rayon")]
    pub fn read_parallel(
        &self,
        positions: &[[f64; DIM]],
        results: &[&[f64]],
        values: &mut [f64],
    ) -> Result<(), Error> {
        let call = (Self::reading(), positions, results);
        crate::base::team::in_pool(|threads| self.run(threads, call, values))
    }

    fn spreading<'a>() -> Call<DIM, &'a [f64]> {
        precompiled!(ParticlePlan::spread_on =>
            fn(&ParticlePlan<DIM>, usize, &[[f64; DIM]], &[f64], &mut [f64]) -> Result<(), Error>)
    }

    fn reading<'a>() -> Call<DIM, &'a [&'a [f64]]> {
        precompiled!(ParticlePlan::read_on =>
            fn(&ParticlePlan<DIM>, usize, &[[f64; DIM]], &[&[f64]], &mut [f64]) -> Result<(), Error>)
    }

    fn run<Input: Copy>(
        &self,
        threads: usize,
        (call, positions, input): (Call<DIM, Input>, &[[f64; DIM]], Input),
        output: &mut [f64],
    ) -> Result<(), Error> {
        match call(self, threads, positions, input, output) {
            // Threads may meet a later particle first.
            Err(Error::Uncovered { .. } | Error::BehindWall { .. }) if threads > 1 => {
                call(self, 1, positions, input, output)
            }
            outcome => outcome,
        }
    }

    fn cells(&self) -> usize {
        match &self.grid {
            Grid::Cells(cells) => cells.tree.len(),
            Grid::Entries(entries) => entries.len(),
        }
    }

    fn spread_on(
        &self,
        threads: usize,
        positions: &[[f64; DIM]],
        weights: &[f64],
        source: &mut [f64],
    ) -> Result<(), Error> {
        check_length("the weight array", positions.len() * self.components(), weights.len())?;
        check_length("the source", self.source_len(), source.len())?;
        check_points(positions)?;
        check_finite("the weight array", weights)?;
        let team = &mut Team::without_scratch(threads);
        team.for_each(source.chunks_mut(STRETCH), |stretch, _| {
            stretch.fill(0.0);
            Ok(())
        })?;
        let locate = |particle: usize, axis: usize| {
            let position = &positions[particle];
            let place = match &self.grid {
                Grid::Cells(own) => own.axes[axis].place(own.coordinate(position, axis)),
                Grid::Entries(own) => own.axes[axis].place(own.coordinate(position, axis)),
            };
            place.map_or(0, |place| place.whole)
        };
        slabs::for_each::<DIM>(
            threads,
            (positions.len(), &locate),
            source,
            &|slab| match &self.grid {
                Grid::Cells(cells) => cells.spread((positions, weights), &self.sources, slab),
                Grid::Entries(entries) => entries.spread((positions, weights), &self.sources, slab),
            },
        )?;
        team.for_each(source.chunks(STRETCH), |stretch, _| check_overflow(stretch))
    }

    fn read_on(
        &self,
        threads: usize,
        positions: &[[f64; DIM]],
        results: &[&[f64]],
        values: &mut [f64],
    ) -> Result<(), Error> {
        check_length("the value array", positions.len() * self.stride(), values.len())?;
        let columns = &self.columns(results)?[..self.stride()];
        check_points(positions)?;
        let batches = positions.chunks(BATCH).zip(values.chunks_mut(BATCH * self.stride()));
        Team::without_scratch(threads).for_each(
            batches.enumerate(),
            |(batch, (own, values)), _| match &self.grid {
                Grid::Cells(cells) => cells.read((batch * BATCH, own), columns, values),
                Grid::Entries(entries) => entries.read((batch * BATCH, own), columns, values),
            },
        )?;
        check_overflow(values).or_else(|overflow| {
            results.iter().try_for_each(|array| check_finite("a result", array)).and(Err(overflow))
        })
    }

    fn columns<'a>(&self, results: &[&'a [f64]]) -> Result<[Column<'a>; SLOTS], Error> {
        // A solver gives u this degree, or only its means. To accept any other would take the means of
        // several components for the modes of one.
        let usual = match &self.grid {
            Grid::Cells(cells) => cells.degree + 2,
            Grid::Entries(_) => 0,
        };
        let len = |degree: usize| {
            move |own: &Component| modes::count::<DIM>(degree.saturating_sub(own.order))
        };
        let expected = self.cells() * self.results.iter().map(len(usual)).sum::<usize>();
        [usual, 0]
            .into_iter()
            .find_map(|degree| {
                components::columns(&self.results, results, self.cells(), len(degree))
            })
            .ok_or_else(|| components::misfit(results, expected))
    }
}
