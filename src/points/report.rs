//! What is known of the results at some points.

use crate::base::error::excess;

/// What an evaluation finds beside its results.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The points on an edge or corner where a component has no limit, and is NaN.
    pub undefined: usize,
    /// An estimate of the error relative to the root mean square over the points, if that exceeds the
    /// tolerance because the result all but cancels.
    pub approximation: Option<f64>,
    /// The norms of the error and of the field.
    norms: [f64; 2],
    tolerance: f64,
}

impl Report {
    pub(super) fn new(undefined: usize, norms @ [error, field]: [f64; 2], tolerance: f64) -> Self {
        Self { undefined, approximation: excess(error, field, tolerance), norms, tolerance }
    }

    /// The report for the points of two calls together, in which a few with a weak field count for little.
    #[must_use]
    pub fn merged(self, other: Self) -> Self {
        let norms = [0, 1].map(|i| self.norms[i].hypot(other.norms[i]));
        Self::new(self.undefined + other.undefined, norms, self.tolerance.max(other.tolerance))
    }
}
