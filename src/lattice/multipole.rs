//! The multipole engine, for averages whose cells split into cubes.

use super::arrays::{Results, Source, Turn};
use super::cells::Cubes;
use super::problem::Problem;
use super::report::Doubt;
use super::support::Support;
use crate::base::fitted;
use crate::basis::jet::{Jet, SLOTS};
use crate::solver::{Arrays, Footprint};
use crate::tree::brick::{Brick, Walls};
use crate::{Cell, Degree, Error, Operators, Output, Plan, Simd, Tree, cancel};
use std::array::from_fn;

pub(super) struct Multipole<const DIM: usize> {
    cubes: Cubes<DIM>,
    plan: Plan<DIM>,
    /// Of the source and of the result.
    turns: [Option<Turn>; 2],
}

/// A plan's tolerance is for the whole gradient, and on a slender array one component can be
/// smaller than that by the ratio of its sides.
fn tolerance<const DIM: usize>(problem: &Problem, cubes: &Cubes<DIM>, brick: &Brick<DIM>) -> f64 {
    if problem.is_vector() || !problem.orders[1] {
        return problem.tolerance;
    }
    let sides =
        (0..DIM).filter(|&axis| problem.has_slope(axis)).map(|axis| cubes.shape[axis] as f64);
    let slenderness = sides.clone().fold(f64::INFINITY, f64::min) / sides.fold(1.0, f64::max);
    (fitted::gradient_share() * problem.tolerance * slenderness.min(1.0))
        .max(brick.least_tolerance())
}

fn walls<const DIM: usize>(problem: &Problem, cubes: &Cubes<DIM>) -> Walls<DIM> {
    let (boundaries, sides) =
        (from_fn(|axis| problem.boundaries[axis]), cubes.shape.map(|len| [0.0, len as f64]));
    Walls { boundaries, sides, spacing: cubes.side, ..Walls::NONE }
}

impl<const DIM: usize> Multipole<DIM> {
    /// The most `f64`s that the plan and a workspace take.
    pub fn memory(problem: &Problem, cubes: &Cubes<DIM>, share: f64) -> Result<usize, Error> {
        let corners = [[0; DIM], cubes.shape.map(|len| len as i64 - 1)]
            .map(|index| (0, Cell { level: 0, index }));
        let brick = &Brick::around(corners.into_iter(), &walls(problem, cubes))?;
        let share = if brick.domain.has_background() { 1.0 } else { share };
        let (inputs, outputs) = (problem.inputs(), problem.outputs());
        let (slots, tolerance) = (problem.slots(), tolerance(problem, cubes, brick));
        let Footprint { tree, kept, workspace } = Footprint::of_constants(
            (cubes.shape, brick),
            (problem.quantity, slots),
            tolerance,
            share,
        );
        Ok(tree + kept + workspace + cubes.len() * (inputs + outputs))
    }

    pub fn new(
        problem: &Problem,
        cubes: Cubes<DIM>,
        support: Option<&Support>,
        simd: Simd,
    ) -> Result<Self, Error> {
        let tree = Tree::dense_in([0.0; DIM], cubes.side, cubes.shape, &walls(problem, &cubes))?;
        let charged = |cube: usize| support.is_none_or(|support| support.has(cubes.cell_of(cube)));
        let [potential, gradient, hessian] =
            problem.orders.map(|wanted| wanted && !problem.is_vector());
        let operators = Operators::<DIM>::builder(Degree::of::<0>())
            .tolerance(tolerance(problem, &cubes, tree.brick()))
            .simd(simd)
            .output(Output::Means)
            .quantity(problem.quantity)
            .potential(potential)
            .gradient(gradient)
            .hessian(hessian);
        let plan = Plan::sparse(&operators.build()?, &tree, support.and(Some(&charged)))?;
        Ok(Self { cubes, plan, turns: [Turn::of_source(problem), Turn::of_result(problem)] })
    }

    pub fn tree(&self) -> &Tree<DIM> {
        self.plan.tree()
    }

    /// It has room for the source and the result on the cubes, in case the caller's arrays will not do.
    pub fn workspace_len(&self, threads: usize) -> usize {
        let staged = self.plan.source_len() + self.plan.potential_len();
        self.plan.workspace_len(threads).saturating_add(staged)
    }

    pub fn apply(
        &self,
        problem: &Problem,
        source: &Source,
        results: &mut Results,
        workspace: &mut [f64],
        threads: usize,
    ) -> Result<Doubt, Error> {
        let (spread, rest) = workspace.split_at_mut(self.plan.source_len());
        let (found, workspace) = rest.split_at_mut(self.plan.potential_len());
        let (inputs, outputs, cubes) = (problem.inputs(), problem.outputs(), &self.cubes);
        let first = source.components()[0];
        let sources = &[if inputs == 1 && first.stride == 1 && !cubes.is_split() {
            first.values
        } else {
            cubes.spread(inputs, |cell| source.at(cell, self.turns[0].as_ref()), spread);
            spread
        }];
        let is_direct = outputs == 1 && results.places[0].stride == 1 && !cubes.is_split();
        let room = if is_direct { &mut *results.arrays[0] } else { &mut *found };
        let report = self
            .plan
            .apply_many_on(threads, Arrays { sources, results: &mut [room], workspace })?;
        let slopes = if problem.is_vector() { 0..0 } else { problem.outputs_of(1) };
        let kept: Jet =
            from_fn(|i| f64::from(!slopes.contains(&i) || problem.has_slope(i - slopes.start)));
        for cell in (0..first.count()).take_while(|_| !is_direct) {
            cancel::check_at(cell)?;
            let mut mean: [f64; SLOTS] = cubes.mean(found, outputs, cell);
            mean.iter_mut().zip(kept).for_each(|(mean, kept)| *mean *= kept);
            let mean = self.turns[1].as_ref().map_or(mean, |turn| turn.apply(&mean));
            (0..outputs).for_each(|output| *results.entry(output, cell) = mean[output]);
        }
        let (tolerance, reported) =
            (self.plan.operators().tolerance(), report.approximation.unwrap_or(0.0));
        let per_field = if problem.is_vector() { reported } else { 0.0 };
        Ok(Doubt { per_gradient: reported.max(0.25 * tolerance), per_field, ..Doubt::default() })
    }
}
