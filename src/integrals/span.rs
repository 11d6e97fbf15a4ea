//! One axis of a region of integration.

use crate::numeric::lanes::power_of_two_below;

/// A Hessian's point keeps off a face by this share of the shortest length. It is no simple number, so
/// that the step ends on no other face.
pub(crate) const STEP: f64 = 1.234_567_891e-18;

/// A power of two that takes lengths up to `farthest` away from the subnormal numbers. No Hessian
/// depends on the unit of length.
pub(crate) fn magnification(farthest: f64) -> f64 {
    power_of_two_below((1e90 / farthest).clamp(1.0, 1e300))
}

/// An interval of X = y − x, with two linear functions on it. Every field is accurate relative
/// to itself, so a thin box keeps its width far away and a long one its ends nearby.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Span {
    pub low: f64,
    pub high: f64,
    pub width: f64,
    /// The variable t of the monomials, at the low end.
    pub t_low: f64,
    /// How much t grows along the span.
    pub t_width: f64,
    /// The largest |t| before any splitting. Errors are judged against its powers.
    pub t_scale: f64,
    /// A factor of the integrand, at both ends: for a pair of boxes, the length of the overlap.
    pub ramp: [f64; 2],
}

impl Span {
    /// A box in y seen from a point, with t = y.
    pub fn seen_from(point: [f64; 3], bounds: [[f64; 2]; 3]) -> [Self; 3] {
        std::array::from_fn(|axis| {
            let (x, [low, high]) = (point[axis], bounds[axis]);
            let (width, t_scale, ramp) = (high - low, high.max(-low), [1.0; 2]);
            Self { low: low - x, high: high - x, width, t_low: low, t_width: width, t_scale, ramp }
        })
    }

    /// The same for a Hessian: a point on a face steps to the high side of that axis.
    pub fn seen_from_above(dim: usize, point: [f64; 3], bounds: [[f64; 2]; 3]) -> [Self; 3] {
        let spans = Self::seen_from(point, bounds);
        let factor = magnification(spans.iter().fold(0.0, |far, span| span.farthest().max(far)));
        let spans = spans.map(|span| span.stretched(factor));
        let lengths =
            spans[..dim].iter().flat_map(|span| [span.low.abs(), span.high.abs(), span.width]);
        let step = STEP * lengths.filter(|&len| len > 0.0).fold(f64::MAX, f64::min);
        let moved = |bound: f64| if bound == 0.0 { -step } else { bound };
        spans.map(|span| Self { low: moved(span.low), high: moved(span.high), ..span })
    }

    pub fn stretched(self, factor: f64) -> Self {
        Self {
            low: factor * self.low,
            high: factor * self.high,
            width: factor * self.width,
            ..self
        }
    }

    #[inline(always)]
    pub fn nearest(&self) -> f64 {
        self.low.max(-self.high).max(0.0)
    }

    #[inline(always)]
    pub fn farthest(&self) -> f64 {
        self.high.max(-self.low)
    }

    #[inline(always)]
    pub fn is_sloped(&self) -> bool {
        self.ramp[0] != self.ramp[1]
    }

    /// The ramp at a fraction of the way from the low end.
    #[inline(always)]
    pub fn ramp_at(&self, fraction: f64) -> f64 {
        self.ramp[0] * (1.0 - fraction) + self.ramp[1] * fraction
    }

    /// The halves, the one nearer to X = 0 first.
    pub fn halves(&self) -> [Self; 2] {
        let (width, t_width) = (0.5 * self.width, 0.5 * self.t_width);
        let (middle, ramp) = (0.5 * self.low + 0.5 * self.high, self.ramp_at(0.5));
        // The halves' Hessians fit together only if both see the point on the same side.
        let middle = if middle.abs() < STEP * width { -STEP * width } else { middle };
        let half = Self { width, t_width, ..*self };
        let lower = Self { high: middle, ramp: [self.ramp[0], ramp], ..half };
        let t_low = self.t_low + t_width;
        let upper = Self { low: middle, t_low, ramp: [ramp, self.ramp[1]], ..half };
        if middle > 0.0 { [lower, upper] } else { [upper, lower] }
    }
}
