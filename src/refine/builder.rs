//! The refinement loop: search for features, keep the cells that pay, check with a solve.

use super::estimate::{Estimator, tail};
use super::forest::{Forest, Layer};
use super::survey::{Survey, cell, side};
use super::{Refined, Refinement};
use crate::error::{Error, try_reserve};
use crate::field::root_volume;
use crate::mirror::unflatten;
use crate::projection::norm;
use crate::tree::topology::Place;
use crate::{Operators, Plan, Source, Tree, modes};
use std::array::from_fn;

/// The widest gap between the first samples, in sides of the root.
const SEARCH_GAP: f64 = 1.0 / 105.0;
/// Shares of the tolerance: for what sampling may miss; for both projections, as aimed at and as
/// accepted. The estimates run high, which leaves room for the solver's own error.
const DOUBT: f64 = 0.25;
const AIM: f64 = 0.6;
const ACCEPT: f64 = 0.75;
/// The relative error of the first tree, which only serves to find the norm of u.
const SKETCH: f64 = 0.02;
/// Errors relative to a smaller norm would underflow.
const LEAST_NORM: f64 = 1e-290;

pub(super) struct Builder<'a, const DIM: usize> {
    options: &'a Refinement<DIM>,
    operators: Operators<DIM>,
    forest: Forest<DIM>,
    survey: Survey<'a, DIM>,
    /// The norm of u without a solve. All errors and norms have the root's side as unit of length.
    rough_norm: f64,
    /// The norm of u from the last solve, and the rough norm at that time.
    known: (f64, f64),
    /// By node: what the last solve's polynomial there misses of u.
    tails: Vec<f64>,
    hints_reached: bool,
}

impl<'a, const DIM: usize> Builder<'a, DIM> {
    pub fn new(
        options: &'a Refinement<DIM>,
        operators: Operators<DIM>,
        f: &'a mut dyn Source<DIM>,
    ) -> Result<Self, Error> {
        let estimator = Estimator::new(options.degree.get());
        let (min_depth, max_depth) =
            (usize::from(options.min_depth), usize::from(options.max_depth));
        let search = options
            .search_depth
            .map_or((estimator.gap / SEARCH_GAP).log2().ceil() as usize, usize::from);
        let search = search.clamp(min_depth, max_depth);
        let most_sampled = (1 << (DIM * search)) + 2 * options.max_cells;
        let mut forest = Forest::new(max_depth, [most_sampled, options.max_cells]);
        for (layer, depth) in [(Layer::Sampled, search), (Layer::Kept, min_depth)] {
            for flat in 0..1usize << (DIM * depth) {
                let index = unflatten(flat, 1 << depth).map(|i| i as u64);
                forest.reach(layer, Place { depth, index })?;
            }
        }
        let mut hints_reached = true;
        for hint in &options.hints {
            let cells = (1u64 << max_depth) as f64;
            let along = |a: usize| (hint[a] - options.low[a]) / options.side * cells;
            let index = from_fn(|a| along(a).clamp(0.0, cells - 1.0) as u64);
            hints_reached &= forest.reach(Layer::Sampled, Place { depth: max_depth, index })?;
        }
        let survey = Survey::new(f, (options.low, options.side), estimator);
        Ok(Self {
            options,
            operators,
            forest,
            survey,
            rough_norm: 0.0,
            known: (0.0, 0.0),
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
        loop {
            let (plan, source) = self.solve(false)?;
            let error = self.relative(norm(&self.leaves(Layer::Kept, |leaf| self.error(leaf))));
            let estimated_error = error + self.relative(self.doubt());
            if (error <= ACCEPT * tolerance && estimated_error <= tolerance)
                || !self.keep(AIM * tolerance)?
            {
                let tolerance_met = self.hints_reached && estimated_error <= tolerance;
                return Ok(Refined {
                    tree: plan.tree().clone(),
                    source,
                    plan,
                    tolerance_met,
                    estimated_error,
                });
            }
        }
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
            self.known.0 = self.norm().max(assumed / 8.0);
        }
    }

    /// The norm of u from the last solve, grown by whatever sampling has found since.
    fn norm(&self) -> f64 {
        let growth = if self.known.1 > 0.0 { self.rough_norm / self.known.1 } else { 0.0 };
        let norm = if growth > 0.0 { self.known.0 * growth.max(1.0) } else { self.rough_norm };
        norm.max(LEAST_NORM)
    }

    fn leaves(&self, layer: Layer, value: impl Fn(usize) -> f64) -> Vec<f64> {
        self.forest.leaves(layer).into_iter().map(value).collect()
    }

    fn error(&self, node: usize) -> f64 {
        self.survey.errors[node].source.hypot(self.tails.get(node).copied().unwrap_or(0.0))
    }

    /// Missed charges may all have one sign, so they add up as they are.
    fn doubt(&self) -> f64 {
        self.leaves(Layer::Sampled, |leaf| self.survey.errors[leaf].doubt).iter().sum()
    }

    fn relative(&self, error: f64) -> f64 {
        error / self.norm()
    }

    /// Samples more finely until little can have been missed.
    fn search(&mut self) -> Result<(), Error> {
        loop {
            self.survey.catch_up(&self.forest)?;
            self.rough_norm = self.survey.rough_norm();
            let (budget, errors) =
                (DOUBT * self.options.tolerance * self.norm(), &self.survey.errors);
            if !self.forest.split_worst(Layer::Sampled, |leaf| errors[leaf].doubt / budget)? {
                return self.survey.catch_up(&self.forest);
            }
        }
    }

    /// Splits kept cells until their relative error is below `aim`. Returns whether anything changed.
    fn keep(&mut self, aim: f64) -> Result<bool, Error> {
        let (sampled, mut changed) = (self.forest.nodes.len(), false);
        loop {
            self.search()?;
            let budget = (aim * self.norm()).max(0.5 * self.doubt());
            let shares: Vec<f64> = (0..self.forest.nodes.len())
                .map(|node| (self.error(node) / budget).powi(2))
                .collect();
            if !self.forest.split_worst(Layer::Kept, |leaf| shares[leaf])? {
                self.survey.catch_up(&self.forest)?;
                return Ok(changed || self.forest.nodes.len() > sampled);
            }
            changed = true;
        }
    }

    /// Solves on the kept cells for the norm of u and, unless this is a `sketch`, for the tails.
    fn solve(&mut self, sketch: bool) -> Result<(Plan<DIM>, Vec<f64>), Error> {
        let options = self.options;
        let count = modes::count::<DIM>(options.degree.get());
        let mut leaves = self.forest.leaves(Layer::Kept);
        if options.skip_empty {
            leaves.retain(|&leaf| self.survey.coefficients(leaf).iter().any(|&c| c != 0.0));
        }
        let cells: Vec<_> = leaves.iter().map(|&leaf| cell(&self.forest, leaf)).collect();
        let tree = Tree::from_leaves(options.low, options.side, &cells)?;
        let mut source = Vec::new();
        try_reserve(&mut source, leaves.len() * count)?;
        leaves.iter().for_each(|&leaf| source.extend(&self.survey.coefficients(leaf)[..count]));

        if !sketch {
            // This solve is usually the last, and it is where memory peaks.
            self.survey.make_room();
        }
        let area = options.side * options.side;
        let size = |leaf: usize, numbers: &[f64]| {
            root_volume::<DIM>(side(&self.forest, leaf)) * norm(numbers)
        };
        let total = |numbers: &[f64]| {
            let cells =
                leaves.iter().zip(numbers.chunks((numbers.len() / leaves.len().max(1)).max(1)));
            cells.fold(0f64, |sum, (&leaf, numbers)| sum.hypot(size(leaf, numbers)))
        };
        let mut plan = match sketch {
            true => Plan::rough(&self.operators, &tree)?,
            false => {
                Plan::for_smoothness(&self.operators, &tree, self.norm() * area / total(&source))?
            }
        };
        let potential = match plan.solve(&source) {
            // The cells are so few that their means say little of u, or the sketch was off.
            Err(Error::TooRough) => {
                plan = Plan::for_source(&self.operators, &tree, &source)?;
                plan.solve(&source)
            }
            result => result,
        }?;
        let degree = self.operators.potential_degree();
        if !sketch {
            self.tails = vec![0.0; self.forest.nodes.len()];
            for (&leaf, u) in leaves.iter().zip(potential.chunks(modes::count::<DIM>(degree))) {
                self.tails[leaf] = tail::<DIM>(side(&self.forest, leaf), u, degree) / area;
            }
        }
        self.known = (total(&potential) / area, self.rough_norm);
        Ok((plan, source))
    }
}
