//! A trapezoid rule whose nodes crowd about 0, for integrands that are almost singular there.

/// The map x(s) = (wide/rate) asinh((narrow/wide) sinh(rate s)), with nodes at s = j + ½.
///
/// The spacing grows from `narrow` to `wide` by the factor exp(`rate`) per node. An integrand that
/// is analytic within the angle θ of the real axis, as seen from 0, has the error exp(-2πθ/rate).
#[derive(Clone, Copy)]
pub(super) struct Crowded {
    pub narrow: f64,
    pub wide: f64,
    pub rate: f64,
}

/// asinh(factor · sinh x) for x ≥ 0, and its derivative, without overflow.
fn stretch(x: f64, factor: f64) -> (f64, f64) {
    if x > 100.0 {
        return (x + factor.ln(), 1.0);
    }
    let inner = factor * x.sinh();
    (inner.asinh(), factor * x.cosh() / inner.hypot(1.0))
}

impl Crowded {
    /// The number of nodes from 0 to `x`, with its sign.
    pub fn count(&self, x: f64) -> f64 {
        let scaled = stretch(self.rate * x.abs() / self.wide, self.wide / self.narrow).0;
        (scaled / self.rate).copysign(x)
    }

    /// The nodes from `low` to `high`, with their weights.
    pub fn nodes(self, low: f64, high: f64) -> impl Iterator<Item = (f64, f64)> {
        (self.count(low).round() as i64..self.count(high).round() as i64).map(move |j| {
            let s = j as f64 + 0.5;
            let (scaled, slope) = stretch(self.rate * s.abs(), self.narrow / self.wide);
            ((self.wide * scaled / self.rate).copysign(s), self.wide * slope)
        })
    }
}
