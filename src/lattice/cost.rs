//! Which engine takes less time.

use super::problem::Problem;
use crate::base::fitted;
use crate::solver::lost_digits;

/// The estimates are rough and the FFT is exact, so the multipole method must be clearly cheaper.
const MARGIN: f64 = 1.3;

/// For the set-up and so many `solves`. `share` is that of the cubes with a source.
pub(super) fn favours_multipole(
    problem: &Problem,
    solves: usize,
    cubes: usize,
    share: f64,
) -> bool {
    let total = |[setup, solve]: [f64; 2]| setup + solves as f64 * solve;
    MARGIN * total(multipole(problem, cubes, share)) < total(fft(problem))
}

fn fft(problem: &Problem) -> [f64; 2] {
    let entries = problem.padding().padded_entries();
    let [setup, solve] = fitted::FFT_COSTS[problem.shape.dim - 2].map(|cost| cost * entries);
    let transforms = (problem.inputs() + problem.outputs()) as f64;
    [setup * problem.slots().len() as f64, solve * 0.5 * transforms]
}

fn multipole(problem: &Problem, cubes: usize, share: f64) -> [f64; 2] {
    let (dim, inputs) = (problem.shape.dim, problem.inputs() as f64);
    // A gradient's plan is tighter, since each of its components counts.
    let spare = lost_digits(problem.highest_order()) + f64::from(problem.highest_order() > 0);
    // The length of an expansion, relative to that at six digits.
    let len = ((spare - problem.tolerance.log10()) / 6.0).powi(dim as i32 - 1);
    let cubes = cubes as f64 * inputs * (problem.outputs() as f64).sqrt();
    fitted::MULTIPOLE_COSTS[dim - 2].map(|[operators, any, filled]| {
        operators * len.powi(3) + cubes * (any + share * filled * len)
    })
}
