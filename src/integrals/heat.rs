//! G is the integral over all times of the heat kernel, which is a product over the axes, whatever
//! their boundaries. A trapezoid rule in the logarithm of the time makes it a sum of such products.

use std::f64::consts::PI;

/// A Gaussian is negligible from this many standard deviations on.
pub(crate) const TAIL: f64 = 8.6;
/// The same for exp(-x).
pub(crate) const FADED: f64 = 0.5 * TAIL * TAIL;
/// The rule's error is about exp(-π²/step), so this one is exact to rounding.
pub(crate) const FINEST_STEP: f64 = 0.25;

/// Times, with their weights. Between the squares of the `finest` and the `largest` length they have
/// equal ratios; beyond, where the integrand is a power series, they run out double-exponentially.
/// The earliest are for a second derivative of a cell's mean, whose terms fall only as √t.
pub(crate) fn times(
    finest: f64,
    largest: f64,
    step: f64,
) -> impl Iterator<Item = (f64, f64)> + Clone {
    let (early, late) = (2.0 * finest.ln() - 6.0, 2.0 * largest.ln());
    (0..((late - early + 8.8) / step) as usize).map(move |j| {
        let x = early - 4.3 + step * j as f64;
        let (before, after) = ((early - x).exp(), (x - late).exp());
        let time = (x - before + after).exp();
        (time, step * time * (1.0 + before + after))
    })
}

/// exp(-x), but never a number so small that a product of three could be subnormal.
#[inline]
pub(crate) fn decay(x: f64) -> f64 {
    if x < 2.0 * FADED { (-x).exp() } else { 0.0 }
}

/// With fewer than three free axes the integral diverges, but that of its difference to the heat
/// kernel at a fixed `distance` does not. This is what turns the sum over `times` into G in `dim`
/// dimensions, where the unit of length is `unit` of the logarithm's.
pub(crate) fn constant(
    dim: usize,
    times: impl Iterator<Item = (f64, f64)>,
    distance: f64,
    unit: f64,
) -> f64 {
    let term = |(time, weight): (f64, f64)| match dim {
        0 => weight,
        _ => {
            weight * decay(distance * distance / (4.0 * time))
                / (4.0 * PI * time).sqrt().powi(dim as i32)
        }
    };
    let exact = match dim {
        0 => 0.0,
        1 => -0.5 * distance,
        2 => -(distance.ln() + unit.ln()) / (2.0 * PI),
        _ => return 0.0,
    };
    exact - times.map(term).sum::<f64>()
}
