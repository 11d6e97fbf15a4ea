//! Single passes of a plan, for this project's benchmarks. Not part of the stable interface.

pub use super::machine::program::Pass;
use super::machine::program::Step;
use super::run::Arrays;
use crate::numeric::LANES;
use crate::{Error, Plan};

/// Runs one pass. Its input is whatever the last whole solve left in the arrays.
///
/// # Errors
/// As [`Plan::apply`].
pub fn apply_pass<const DIM: usize>(
    plan: &Plan<DIM>,
    pass: Pass,
    source: &[f64],
    potential: &mut [f64],
    workspace: &mut [f64],
) -> Result<(), Error> {
    let arrays = Arrays { sources: &[source], results: &mut [potential], workspace };
    plan.run(arrays, 1, Some(pass)).map(drop)
}

/// The multiply-adds that a pass executes, without the additions of the folds.
pub fn multiply_adds<const DIM: usize>(plan: &Plan<DIM>, pass: Pass) -> usize {
    let steps = plan.scalars.iter().map(|scalar| &scalar.program).flat_map(|program| {
        let stages = program.stages.iter().filter(|(other, _)| *other == pass);
        stages.flat_map(|(_, jobs)| jobs.clone()).flat_map(|job| program.steps_of(job))
    });
    let cost = |step: &Step| match step {
        Step::Multiply { matrix, .. } => matrix.operations() * LANES,
        _ => 0,
    };
    steps.map(cost).sum()
}
