//! Which engine takes less time.

use super::problem::Problem;
use crate::base::fitted;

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
    let (outputs, entries) = (problem.outputs() as f64, problem.padding().padded_entries());
    let [setup, solve] = fitted::FFT_COSTS[problem.shape.dim - 2].map(|cost| cost * entries);
    // The outputs share the first half of a solve.
    [setup * outputs, solve * 0.5 * (1.0 + outputs)]
}

fn multipole(problem: &Problem, cubes: usize, share: f64) -> [f64; 2] {
    let (dim, digits) = (problem.shape.dim, -problem.tolerance.log10());
    fitted::MULTIPOLE_COSTS[dim - 2].map(|[operators, any, filled]| {
        let plan = |digits: f64, outputs: usize| {
            // The length of an expansion, relative to that at six digits.
            let len = (digits / 6.0).powi(dim as i32 - 1);
            operators * len.powi(3) + (cubes * outputs) as f64 * (any + share * filled * len)
        };
        // The gradient's plan is about two digits tighter.
        plan(digits, 1) + if problem.gradient { plan(digits + 2.0, dim) } else { 0.0 }
    })
}
