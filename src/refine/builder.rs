//! The refinement loop: search for features, keep the cells that pay, check with a solve.

use super::estimate::{Doubt, Estimator, tail};
use super::forest::{Forest, Layer, Patch};
use super::survey::Survey;
use super::{Refined, Refinement};
use crate::base::memory::try_filled;
use crate::basis::mirror::unflatten;
use crate::numeric::norm;
use crate::tree::brick::Walls;
use crate::tree::projection::NOISE;
use crate::tree::root_volume;
use crate::tree::source::Sampler;
use crate::{Cell, Error, Field, Operators, Plan, Tree, modes};
use std::array::from_fn;

/// The widest gap between the first samples, in sides of the root.
const SEARCH_GAP: f64 = 1.0 / 105.0;
/// Shares of the tolerance: for what sampling may miss; for both projections, as aimed at and as
/// accepted. The estimates run high, which leaves room for the solver's own error.
const DOUBT: f64 = 0.25;
const AIM: f64 = 0.6;
const ACCEPT: f64 = 0.75;
/// The share of an aim for what inherited polynomials miss. In quadrature it adds one percent.
const INHERITED: f64 = 0.15;
/// The relative error of the first tree, which only serves to find the norm of u.
const SKETCH: f64 = 0.02;
/// Errors relative to a smaller norm would underflow.
const LEAST_NORM: f64 = 1e-290;

#[derive(Default)]
struct Norms {
    solved: f64,
    /// That of the means alone.
    means: f64,
    /// The rough norm at the time of the solve.
    rough: f64,
}

pub(super) struct Builder<'a, 'f, const DIM: usize> {
    options: &'a Refinement<DIM>,
    operators: Operators<DIM>,
    forest: Forest<DIM>,
    survey: Survey<'f, DIM>,
    /// The norm of u without a solve. All errors and norms have the root's side as unit of length.
    rough_norm: f64,
    last_solve: Norms,
    /// By node: what the last solve's polynomial there misses of u.
    tails: Vec<f64>,
    hints_reached: bool,
}

impl<'a, 'f, const DIM: usize> Builder<'a, 'f, DIM> {
    pub fn new(
        options: &'a Refinement<DIM>,
        operators: Operators<DIM>,
        f: Sampler<'f, DIM>,
    ) -> Result<Self, Error> {
        let estimator = Estimator::new(options.degree.get(), options.boundaries);
        let Refinement { min_depth, max_depth, .. } = *options;
        let usual = (estimator.gap / SEARCH_GAP).log2().ceil();
        let search = options.search_depth.unwrap_or(usual as u8).clamp(min_depth, max_depth);
        let most_sampled = (1 << (DIM * usize::from(search))) + 2 * options.max_cells;
        let mut forest =
            Forest::new(options.boundaries, max_depth, [most_sampled, options.max_cells]);
        for (layer, level) in [(Layer::Sampled, search), (Layer::Kept, min_depth)] {
            for flat in 0..1usize << (DIM * usize::from(level)) {
                let index = unflatten(flat, 1 << level).map(|i| i as i64);
                forest.reach(layer, Cell { level, index })?;
            }
        }
        let mut hints_reached = true;
        for hint in &options.hints {
            let cells = (1u64 << max_depth) as f64;
            let along = |a: usize| (hint[a] - options.low[a]) / options.side * cells;
            let index = from_fn(|a| along(a).clamp(0.0, cells - 1.0) as i64);
            hints_reached &= forest.reach(Layer::Sampled, Cell { level: max_depth, index })?;
        }
        let mut survey =
            Survey::new(operators.0.kernel, f, (options.low, options.side), search, estimator);
        let mut leaves = forest.leaves(Layer::Sampled);
        leaves.retain(|&leaf| forest.nodes[leaf].cell.level < max_depth.min(search + 1));
        survey.skim(&forest, leaves, (0.5f64.powf(usual) / SEARCH_GAP).ceil() as usize)?;
        Ok(Self {
            options,
            operators,
            forest,
            survey,
            rough_norm: 0.0,
            last_solve: Norms::default(),
            tails: Vec::new(),
            hints_reached,
        })
    }

    pub fn run(mut self) -> Result<Refined<DIM>, Error> {
        self.sketch()?;
        if self.rough_norm > 0.0 && self.norm() <= LEAST_NORM {
            let (what, allowed) = ("the size of the function", "zero or above 1e-280");
            return Err(Error::OutOfRange { what, value: self.rough_norm, allowed });
        }
        let tolerance = self.options.tolerance;
        self.keep(AIM * tolerance)?;
        let (plan, source) = loop {
            let solved = self.solve(false)?;
            if self.is_done() || !self.keep(AIM * tolerance)? {
                break solved;
            }
            drop(solved);
            // Then the last few splits need no solve of their own. A bounded f gives u two derivatives,
            // so halving a cell divides its tail by at least four.
            let fall = 0.25 / f64::from(1 << DIM).sqrt();
            self.tails.resize(self.forest.nodes.len(), 0.0);
            for (number, node) in self.forest.nodes.iter().enumerate() {
                self.tails[number] = self.tails[number].max(fall * self.tails[node.parent]);
            }
            if self.is_done() {
                // A plan checks its smoothness by the means.
                let norm = self.norm().min(1.5 * self.last_solve.means);
                let (leaves, tree, source) = self.kept()?;
                let smoothness = norm / self.size(&leaves, &source, usize::MAX);
                break (self.fitted_plan(&tree, smoothness)?, source);
            }
        };
        let shortfall = (self.norm() / self.true_norm()).max(1.0);
        let estimated_error = self.relative_errors().iter().sum::<f64>() * shortfall;
        let estimated_error =
            if shortfall > 1.0 { estimated_error.min(1.0) } else { estimated_error };
        let tolerance_met = self.hints_reached && estimated_error <= tolerance;
        let tree = plan.tree().clone();
        let background = Field::new(&tree, self.options.degree.get(), &source)?.background();
        Ok(Refined { tree, source, plan, tolerance_met, estimated_error, background })
    }

    /// That of both projections, and that of the sampling.
    fn relative_errors(&self) -> [f64; 2] {
        let errors = self.forest.leaves(Layer::Kept).into_iter().map(|leaf| self.error(leaf));
        [norm(&Vec::from_iter(errors)), self.doubt()].map(|error| error / self.norm())
    }

    fn is_done(&self) -> bool {
        let ([error, doubt], tolerance) = (self.relative_errors(), self.options.tolerance);
        error <= ACCEPT * tolerance && error + doubt <= tolerance
    }

    /// Finds the norm of u on coarse trees. The rough norm ignores cancellation between cells, so
    /// the first trees may be too coarse to tell.
    fn sketch(&mut self) -> Result<(), Error> {
        loop {
            self.keep(SKETCH)?;
            let assumed = self.norm();
            self.solve(true)?;
            if self.norm() >= assumed / 4.0 {
                return Ok(());
            }
            self.last_solve.solved = self.true_norm().max(assumed / 8.0);
        }
    }

    /// The norm that errors are judged by. A background can leave less of u than the rounding errors of f
    /// make, and no tree would help with those.
    fn norm(&self) -> f64 {
        let has_background = self.options.boundaries.iter().all(|boundary| boundary.keeps_charge());
        let noise = 0.1 * NOISE * self.rough_norm / self.options.tolerance;
        self.true_norm().max(if has_background { noise } else { 0.0 })
    }

    /// The norm of u from the last solve, grown by whatever sampling has found since.
    fn true_norm(&self) -> f64 {
        let growth =
            if self.last_solve.rough > 0.0 { self.rough_norm / self.last_solve.rough } else { 0.0 };
        let norm =
            if growth > 0.0 { self.last_solve.solved * growth.max(1.0) } else { self.rough_norm };
        norm.max(LEAST_NORM)
    }

    fn error(&self, node: usize) -> f64 {
        self.survey.errors[node].source.hypot(self.tails.get(node).copied().unwrap_or(0.0))
    }

    /// Missed charges may all have one sign, so they add up as they are.
    fn doubt(&self) -> f64 {
        let leaves = self.forest.leaves(Layer::Sampled).into_iter();
        leaves.filter_map(|leaf| self.survey.errors[leaf].doubt).map(Doubt::size).sum()
    }

    /// Samples more finely until little can have been missed, and the kept cells inherit no error
    /// that matters beside `aim`. Returns the doubt that is left, and whether anything changed.
    fn search(&mut self, aim: f64) -> Result<(f64, bool), Error> {
        let mut changed = false;
        loop {
            self.survey.catch_up(&self.forest)?;
            self.rough_norm = self.survey.rough_norm();
            let (total, norm, errors) = (self.doubt(), self.norm(), &self.survey.errors);
            let budget = DOUBT * self.options.tolerance * norm;
            let doubt = |leaf: usize, _: &_| errors[leaf].doubt.map_or(0.0, Doubt::size) / budget;
            let allowed = INHERITED * (aim * norm).max(0.5 * total);
            let inherited = |leaf: usize, node: &Patch<DIM>| match node.is_split(Layer::Kept) {
                // An inherited polynomial does not show where f is zero.
                true if self.options.skip_empty && !self.survey.is_empty(leaf) => 2.0,
                true => (errors[leaf].beyond / allowed).powi(2),
                false => 0.0,
            };
            if !self.forest.split_worst(Layer::Sampled, doubt)?
                && !self.forest.split_worst(Layer::Sampled, inherited)?
            {
                return Ok((total, changed));
            }
            changed = true;
        }
    }

    /// Splits kept cells until their relative error is below `aim`. Returns whether anything changed.
    fn keep(&mut self, aim: f64) -> Result<bool, Error> {
        let mut changed = false;
        loop {
            let (doubt, sampled) = self.search(aim)?;
            let budget = (aim * self.norm()).max(0.5 * doubt);
            let errors = Vec::from_iter((0..self.forest.nodes.len()).map(|node| self.error(node)));
            if !self.forest.split_worst(Layer::Kept, |leaf, _| (errors[leaf] / budget).powi(2))? {
                return Ok(changed || sampled);
            }
            changed = true;
        }
    }

    /// The kept leaves, their tree and their coefficients.
    fn kept(&self) -> Result<(Vec<usize>, Tree<DIM>, Vec<f64>), Error> {
        let count = modes::count::<DIM>(self.options.degree.get());
        let mut leaves = self.forest.leaves(Layer::Kept);
        if self.options.skip_empty {
            leaves.retain(|&leaf| !self.survey.is_empty(leaf));
        }
        let cells = Vec::from_iter(leaves.iter().map(|&leaf| self.forest.nodes[leaf].cell));
        let mut source = try_filled(0.0, leaves.len() * count)?;
        for (own, &leaf) in source.chunks_mut(count).zip(&leaves) {
            own.copy_from_slice(&self.survey.coefficients(leaf)[..count]);
        }
        let Refinement { low, side, boundaries, .. } = *self.options;
        let walls = Walls { boundaries, sides: [[0.0, 1.0]; DIM], spacing: side, ..Walls::NONE };
        Ok((leaves, Tree::listed(low, side, cells.into_iter(), &walls)?, source))
    }

    /// The L² norm of the `first` modes of a field on `leaves`.
    fn size(&self, leaves: &[usize], field: &[f64], first: usize) -> f64 {
        let count = (field.len() / leaves.len().max(1)).max(1);
        let part = |(&leaf, own): (&usize, &[f64])| {
            root_volume::<DIM>(self.forest.nodes[leaf].side()) * norm(&own[..first.min(count)])
        };
        norm(&Vec::from_iter(leaves.iter().zip(field.chunks(count)).map(part)))
    }

    fn fitted_plan(&self, tree: &Tree<DIM>, smoothness: f64) -> Result<Plan<DIM>, Error> {
        Plan::for_smoothness(&self.operators, tree, [smoothness * self.options.side.powi(2), 0.0])
    }

    /// Solves on the kept cells for the norm of u and, unless this is a `sketch`, for the tails.
    fn solve(&mut self, sketch: bool) -> Result<(Plan<DIM>, Vec<f64>), Error> {
        let ((leaves, tree, source), threads) = (self.kept()?, self.survey.f.threads());
        let mut plan = match sketch {
            true => Plan::rough(&self.operators, &tree)?,
            false => {
                self.fitted_plan(&tree, self.norm() / self.size(&leaves, &source, usize::MAX))?
            }
        };
        let potential = match plan.solve_on(threads, &source) {
            // The cells are so few that their means say little of u, or the sketch was off.
            Err(Error::TooRough) => {
                plan = Plan::for_source(&self.operators, &tree, &source)?;
                plan.solve_on(threads, &source)
            }
            result => result,
        }?;
        let (degree, area) = (self.operators.potential_degree(), self.options.side.powi(2));
        if !sketch {
            self.tails = vec![0.0; self.forest.nodes.len()];
            for (&leaf, u) in leaves.iter().zip(potential.chunks(modes::count::<DIM>(degree))) {
                self.tails[leaf] = tail::<DIM>(self.forest.nodes[leaf].side(), u, degree) / area;
            }
        }
        let [solved, means] =
            [usize::MAX, 1].map(|first| self.size(&leaves, &potential, first) / area);
        self.last_solve = Norms { solved, means, rough: self.rough_norm };
        Ok((plan, source))
    }
}
