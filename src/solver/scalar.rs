//! The solve for one scalar: a density, or one component of a vector.

use super::accuracy::{self, Demand};
use super::machine::{Entry, Memory, Mover, Pass, Program};
use super::schedule::{self, Charged};
use crate::base::strided::Strided;
use crate::base::team::Team;
use crate::numeric::{Row, Scaling};
use crate::operators::Matrices;
use crate::{Error, Tree};

pub(super) struct Scalar<const DIM: usize> {
    pub operators: Matrices<DIM>,
    /// What the program runs on: the plan's tree, perhaps followed by its holes.
    pub tree: Tree<DIM>,
    pub program: Program,
    /// Whether the tolerance depends on the demand's smoothness.
    pub saves_digits: bool,
    /// Whether the workspace takes a copy of the source without its background.
    neutralises: bool,
}

impl<const DIM: usize> Scalar<DIM> {
    pub fn new(
        operators: Matrices<DIM>,
        tree: &Tree<DIM>,
        demand: Demand,
        charged: Charged,
    ) -> Result<Self, Error> {
        let (tree, target) = (tree.filled_for(demand.tolerance)?, &operators.target);
        let tiers = accuracy::tiers(target, &tree, demand);
        let saves_digits = tiers != accuracy::tiers(target, &tree, Demand::any(demand.tolerance));
        let neutralises = tree.hole_area() == Some(0.0);
        let program = schedule::write(&operators, &tree, tiers, charged.filter(|_| !neutralises))?;
        Ok(Self { operators, tree, program, saves_digits, neutralises })
    }

    pub fn result_len(&self) -> usize {
        self.tree.len() * self.operators.target.len()
    }

    pub fn workspace_len(&self) -> usize {
        self.program.workspace + self.neutral_len()
    }

    fn neutral_len(&self) -> usize {
        usize::from(self.neutralises) * self.tree.len() * self.operators.source.len()
    }

    /// Runs all passes or `only` one, and returns `result` as the numbers that it then holds. What lies
    /// between its cells must be initialised.
    pub fn solve<'a, T: Entry>(
        &self,
        team: &mut Team<'_, Row>,
        (source, scaling): (Strided<'a>, Option<Scaling>),
        (result, stride): (&'a mut [T], usize),
        workspace: &'a mut [T],
        only: Option<Pass>,
    ) -> Result<&'a mut [f64], Error> {
        let (domain, operators, len) = (&self.tree.brick().domain, &self.operators, result.len());
        let (shared, rest) = workspace.split_at_mut(self.program.workspace);
        let (source, on_load) = if self.neutralises {
            let (neutral, scaling) =
                (T::numbers(&mut rest[..self.neutral_len()]), scaling.unwrap_or(Scaling::NONE));
            self.tree.neutralise(team, domain, (source, scaling), neutral)?;
            (Strided::whole(neutral, source.len), None)
        } else {
            (source, scaling)
        };
        let (program, memory) = (&self.program, &Memory::new(source, (result, stride), shared));
        Mover { kernel: operators.kernel, program, memory, scaling: on_load }.run(team, only)?;
        // SAFETY: the jobs have ended. They write every cell of the result, and passes are left out
        // only for one that was initialised before.
        #[allow(unsafe_code)]
        let result = unsafe { memory.written(len) };
        if domain.has_background() {
            let source = (source, on_load.unwrap_or(Scaling::NONE));
            self.tree.add_paraboloid(team, source, (result, stride), &operators.target)?;
        }
        if let Some(scaling) = scaling {
            let cells = result.chunks_mut(stride);
            cells.for_each(|cell| scaling.restore_all(&mut cell[..operators.target.len()]));
        }
        Ok(result)
    }
}
