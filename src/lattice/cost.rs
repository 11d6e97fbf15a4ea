//! What the engines take on one thread, in nanoseconds of a Zen 3 core: for the set-up, and for a
//! solve. Only their ratio matters. `bench/run --only engines` fits the constants.

use super::kernel::Problem;

/// In 2D and 3D, for each entry of the padded array.
const FFT: [[f64; 2]; 2] = [[12.0, 11.0], [4.0, 6.5]];
/// The multipole method at six digits: for its operators, each cube, and each cube with a source.
const MULTIPOLE: [[[f64; 3]; 2]; 2] =
    [[[1e7, 110.0, 60.0], [0.0, 20.0, 25.0]], [[5e8, 120.0, 60.0], [0.0, 28.0, 110.0]]];

pub(super) fn fft(problem: &Problem) -> [f64; 2] {
    let (outputs, entries) = (problem.outputs() as f64, problem.padding().padded_entries());
    let [setup, solve] = FFT[problem.shape.dim - 2].map(|cost| cost * entries);
    // The outputs share the first half of a solve.
    [setup * outputs, solve * 0.5 * (1.0 + outputs)]
}

/// `share` is that of the cubes with a source.
pub(super) fn multipole(problem: &Problem, cubes: usize, share: f64) -> [f64; 2] {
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
