//! One axis of a region of integration.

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
        let half = Self { width, t_width, ..*self };
        let lower = Self { high: middle, ramp: [self.ramp[0], ramp], ..half };
        let t_low = self.t_low + t_width;
        let upper = Self { low: middle, t_low, ramp: [ramp, self.ramp[1]], ..half };
        if middle > 0.0 { [lower, upper] } else { [upper, lower] }
    }
}
