//! What the engines take on one thread, in nanoseconds of a Zen 3 core: for the set-up, and for a
//! solve. Only their ratio matters. `bench/run --only engines` fits the constants.

use super::kernel::Problem;

/// In 2D and 3D, for each entry of the padded array.
const FFT: [[f64; 2]; 2] = [[17.0, 13.0], [5.8, 8.6]];
/// The multipole method at six digits: for its operators, each cube, and each cube with a source.
const MULTIPOLE: [[[f64; 3]; 2]; 2] =
    [[[1.4e7, 94.0, 21.0], [0.0, 14.0, 35.0]], [[2.5e8, 76.0, 14.0], [3.9e6, 23.0, 160.0]]];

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
    let [setup, solve] = FFT[problem.shape.dim - 2].map(|cost| cost * entries);
    // The outputs share the first half of a solve.
    [setup * outputs, solve * 0.5 * (1.0 + outputs)]
}

fn multipole(problem: &Problem, cubes: usize, share: f64) -> [f64; 2] {
    let (dim, digits) = (problem.shape.dim, -problem.tolerance.log10());
    MULTIPOLE[dim - 2].map(|[operators, any, filled]| {
        let plan = |digits: f64, outputs: usize| {
            // The length of an expansion, relative to that at six digits.
            let len = (digits / 6.0).powi(dim as i32 - 1);
            operators * len.powi(3) + (cubes * outputs) as f64 * (any + share * filled * len)
        };
        // The gradient's plan is about two digits tighter.
        plan(digits, 1) + if problem.gradient { plan(digits + 2.0, dim) } else { 0.0 }
    })
}
