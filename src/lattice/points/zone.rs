//! Where a point lies, as seen from an array of samples. Positions are in entries along each axis.

use crate::base::fitted;
use crate::lattice::problem::{Problem, SAMPLE_REACH};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Zone {
    /// In the array or near it. There u is as smooth as f, so it is interpolated.
    Among,
    /// Many of the finest spacings away, but not many of the coarsest. A rule is made for the point.
    Beside,
    /// Where the samples act as point charges.
    Far,
    /// Clear of a slab with two periodic axes, where each of its plane waves only fades.
    Beyond,
}

/// The samples act as point charges from this many spacings away.
pub(super) fn far_spacings(problem: &Problem) -> f64 {
    (10.0 / problem.tolerance).ln() / fitted::image_fading()
}

/// How far a position is beyond the array's entries, along the axes that are not closed.
pub(super) fn beyond(problem: &Problem, position: [f64; 3]) -> [f64; 3] {
    std::array::from_fn(|d| match problem.boundaries[d].is_closed() {
        true => 0.0,
        false => (-position[d]).max(position[d] - (problem.len[d] - 1) as f64).max(0.0),
    })
}

impl Zone {
    pub fn of(problem: &Problem, position: [f64; 3]) -> Self {
        let (shape, far, beyond) =
            (&problem.shape, far_spacings(problem), beyond(problem, position));
        let margin = |d: usize| {
            (4.0 * far * shape.length(d) / shape.height(d)).max(problem.len[d] as f64 / 2.0)
        };
        if shape.dim == 3 && problem.periodic_axes() == 2 {
            if beyond.iter().all(|&x| x <= SAMPLE_REACH as f64) {
                Self::Among
            } else {
                Self::Beyond
            }
        } else if (0..3).any(|d| !position[d].is_finite() || beyond[d] * shape.height(d) >= far) {
            Self::Far
        } else if (0..3).all(|d| beyond[d] <= margin(d)) || problem.domain().closed_axes() > 0 {
            Self::Among
        } else {
            Self::Beside
        }
    }
}
