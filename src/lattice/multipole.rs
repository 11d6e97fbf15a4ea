//! The multipole engine, for averages whose cells split into cubes.

use super::cells::Cubes;
use super::problem::Problem;
use super::report::Doubt;
use super::support::Support;
use crate::base::fitted;
use crate::basis::monomials::padded;
use crate::integrals::shape::Shape;
use crate::solver::Footprint;
use crate::tree::brick::{Brick, Walls};
use crate::{Cell, Degree, Error, Operators, Output, Plan, Simd, Tree};
use std::array::from_fn;

pub(super) struct Multipole<const DIM: usize> {
    cubes: Cubes<DIM>,
    shape: Shape,
    potential: Plan<DIM>,
    gradient: Option<Plan<DIM>>,
}

/// A plan's tolerance is for the whole gradient, and on a slender array one component can be
/// smaller than that by the ratio of its sides.
fn gradient_tolerance<const DIM: usize>(
    problem: &Problem,
    cubes: &Cubes<DIM>,
    brick: &Brick<DIM>,
) -> f64 {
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
        let plan = |outputs, tolerance| {
            Footprint::of_constants((cubes.shape, brick), outputs, tolerance, share)
        };
        let potential = plan(1, problem.tolerance);
        let gradient =
            problem.gradient.then(|| plan(DIM, 0.1 * gradient_tolerance(problem, cubes, brick)));
        let Footprint { kept, workspace, .. } = gradient.unwrap_or_default();
        let split =
            if cubes.is_split() { cubes.len() * (1 + problem.outputs().min(DIM)) } else { 0 };
        Ok(potential.tree + potential.kept + kept + potential.workspace.max(workspace) + split)
    }

    pub fn new(
        problem: &Problem,
        cubes: Cubes<DIM>,
        support: Option<&Support>,
        simd: Simd,
    ) -> Result<Self, Error> {
        let tree = Tree::dense_in([0.0; DIM], cubes.side, cubes.shape, &walls(problem, &cubes))?;
        let charged = |cube: usize| support.is_none_or(|support| support.has(cubes.cell_of(cube)));
        let plan = |output, tolerance| {
            let options = Operators::<DIM>::builder(Degree::of::<0>()).tolerance(tolerance);
            Plan::sparse(
                &options.simd(simd).output(output).build()?,
                &tree,
                support.and(Some(&charged)),
            )
        };
        let gradient =
            || plan(Output::GradientMeans, gradient_tolerance(problem, &cubes, tree.brick()));
        Ok(Self {
            shape: problem.shape,
            potential: plan(Output::Means, problem.tolerance)?,
            gradient: problem.gradient.then(gradient).transpose()?,
            cubes,
        })
    }

    pub fn tree(&self) -> &Tree<DIM> {
        self.potential.tree()
    }

    fn plans(&self) -> impl Iterator<Item = &Plan<DIM>> {
        std::iter::once(&self.potential).chain(&self.gradient)
    }

    /// The room for the source and for a result on the cubes, if those are not the cells.
    fn split_lens(&self) -> [usize; 2] {
        let result = self.plans().map(Plan::potential_len).fold(0, usize::max);
        if self.cubes.is_split() { [self.cubes.len(), result] } else { [0; 2] }
    }

    pub fn workspace_len(&self, threads: usize) -> usize {
        let own = self.plans().map(|plan| plan.workspace_len(threads)).fold(0, usize::max);
        own.saturating_add(self.split_lens().iter().sum())
    }

    pub fn apply(
        &self,
        problem: &Problem,
        values: &[f64],
        [potential, gradient]: [&mut [f64]; 2],
        workspace: &mut [f64],
        threads: usize,
    ) -> Result<Doubt, Error> {
        let (source, rest) = workspace.split_at_mut(self.split_lens()[0]);
        let (fine, workspace) = rest.split_at_mut(self.split_lens()[1]);
        if self.cubes.is_split() {
            self.cubes.spread(values, source);
        }
        for (plan, result) in self.plans().zip([potential, gradient]) {
            if self.cubes.is_split() {
                let fine = &mut fine[..plan.potential_len()];
                plan.apply_on(threads, source, fine, workspace)?;
                self.cubes.average(fine, result.len() / values.len(), result);
            } else {
                plan.apply_on(threads, values, result, workspace)?;
            }
            if plan.operators().output() == Output::GradientMeans {
                for vector in result.as_chunks_mut::<DIM>().0 {
                    let own = from_fn(|d| padded(vector)[d] * f64::from(problem.has_slope(d)));
                    vector.copy_from_slice(&self.shape.for_caller(own)[..DIM]);
                }
            }
        }
        let tolerance = self.gradient.as_ref().map_or(0.0, |plan| plan.operators().tolerance());
        Ok(Doubt { per_gradient: 0.25 * tolerance, ..Doubt::default() })
    }
}
