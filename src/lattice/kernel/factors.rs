//! One entry along one axis, blurred by the heat kernel exp(-x²/4t)/√(4πt), as the other entries
//! see it. Lengths are in spacings. Only this file knows averages from samples, and u from its
//! derivatives.

use crate::basis::legendre::Gauss;
use crate::integrals::heat::{TAIL, decay};
use crate::lattice::Data;
use crate::lattice::problem::SAMPLE_REACH;
use rustfft::num_complex::Complex64;
use std::f64::consts::{PI, SQRT_2};

/// A sample stands for sinc(x) exp(-x²/2w²) with this w. The plain sinc would be a little more
/// accurate on smooth data, but would ring from a cusp or an edge across the whole array.
pub(in crate::lattice) const WINDOW: f64 = 4.0;
/// From this time on, a blurred sample is the heat kernel itself: the largest difference of their
/// transforms is exp(-π²/(1/t + 2/w²)).
pub(super) const SMOOTH_TIME: f64 = 7.5;
/// The highest frequency in a sample.
pub(super) const BAND: f64 = PI + TAIL / WINDOW;

/// The Fourier transform of a sample.
pub(super) fn window(frequency: f64) -> f64 {
    0.5 * libm::erfc(WINDOW * (frequency.abs() - PI) / SQRT_2)
}

/// A sample's interpolant.
fn sample(x: f64) -> f64 {
    (PI * x).sin() / (PI * x) * (-0.5 * (x / WINDOW).powi(2)).exp()
}

/// The potential of an entry if nothing varies along the other axes, so that G = -|x|/2.
pub(super) fn on_a_line(data: Data, offset: usize) -> f64 {
    // Only what lies beyond the offset makes it differ from that of a point.
    let beyond = match data {
        Data::Averages => f64::from(offset == 0) / 6.0,
        Data::Samples if offset >= SAMPLE_REACH => 0.0,
        Data::Samples => {
            let rule = Gauss::new(12);
            let nodes = (0..SAMPLE_REACH - offset).flat_map(|cell| {
                rule.iter().map(move |(t, weight)| (cell as f64 + 0.5 + 0.5 * t, weight))
            });
            nodes.map(|(x, weight)| weight * x * sample(offset as f64 + x)).sum()
        }
    };
    -0.5 * offset as f64 - beyond
}

/// The offset beyond which a sample is negligible at a time.
pub(super) fn reach(time: f64) -> f64 {
    TAIL * (WINDOW * WINDOW + 2.0 * time).sqrt()
}

/// The value and two derivatives, as a mean over the cell or at the sample.
pub(super) type Factor = [f64; 3];

pub(super) enum Factors {
    Averages,
    /// A trapezoid rule in the frequency: the nodes, and by offset and node the weights that give
    /// the factor.
    Samples(Vec<f64>, Vec<Vec<Factor>>),
}

impl Factors {
    /// About the `f64`s that [`new`](Self::new) takes.
    pub fn len(data: Data, len: usize) -> usize {
        let reach = reach(SMOOTH_TIME) as usize;
        if data == Data::Averages { 0 } else { 3 * (len.min(reach) + 2) * (len.min(reach) + reach) }
    }

    /// For offsets below `len`.
    pub fn new(data: Data, len: usize) -> Self {
        if data == Data::Averages {
            return Self::Averages;
        }
        let reach = reach(SMOOTH_TIME).ceil() as usize;
        let period = (len.min(reach) + reach) as f64;
        let node = |j: usize| (2 * j + 1) as f64 * PI / period;
        let nodes: Vec<f64> = (0..).map(node).take_while(|&k| k < BAND).collect();
        let weights: Vec<f64> = nodes.iter().map(|&k| 2.0 * window(k) / period).collect();
        let row = |offset: usize| {
            let term = |j: usize| {
                // Reducing the angle in whole numbers keeps its digits.
                let angle = ((2 * j + 1) * offset) as f64 % (2.0 * period) - period;
                let (sine, cosine) = (angle * PI / period).sin_cos();
                [-cosine, nodes[j] * sine, nodes[j] * nodes[j] * cosine].map(|x| weights[j] * x)
            };
            (0..nodes.len()).map(term).collect()
        };
        let rows = (0..len.min(reach)).map(row).collect();
        Self::Samples(nodes, rows)
    }

    /// Hands `take` the factor at each of `offsets`, up to where they become negligible.
    pub fn at(
        &self,
        time: f64,
        offsets: std::ops::Range<usize>,
        mut take: impl FnMut(usize, Factor),
    ) {
        let (sharpness, spread) = (0.5 / time.sqrt(), TAIL * (2.0 * time).sqrt());
        let within = |reach: f64| offsets.clone().take_while(move |&n| n as f64 <= reach);
        match self {
            Self::Averages if sharpness > 0.5 => {
                within(spread + 1.0).for_each(|n| take(n, between_cells(sharpness, n as f64)));
            }
            Self::Averages => {
                within(spread + 1.0).for_each(|n| take(n, by_series(sharpness, n as f64)));
            }
            Self::Samples(..) if time >= SMOOTH_TIME => {
                for n in within(spread) {
                    let x = sharpness * n as f64;
                    let value = sharpness / PI.sqrt() * (-x * x).exp();
                    let bend = sharpness * sharpness * (4.0 * x * x - 2.0);
                    take(n, [value, -2.0 * sharpness * x * value, bend * value]);
                }
            }
            Self::Samples(_, rows) if offsets.start >= rows.len() => {}
            Self::Samples(nodes, rows) => {
                let decay = |k: &f64| (-(time * k * k).min(100.0)).exp();
                let decays: Vec<f64> = nodes.iter().map(decay).collect();
                for (n, row) in offsets.clone().zip(&rows[offsets.start..]) {
                    let sum = |i: usize| {
                        row.iter().zip(&decays).map(|(term, decay)| term[i] * decay).sum()
                    };
                    take(n, [sum(0), if n == 0 { 0.0 } else { sum(1) }, sum(2)]);
                }
            }
        }
    }

    /// The same for the cosine and sine transforms of the factor, at the `frequencies` of a closed axis with
    /// this period. There a sample stands for its trigonometric interpolant.
    pub fn by_frequency(
        &self,
        time: f64,
        (frequencies, period): (std::ops::Range<usize>, usize),
        mut take: impl FnMut(usize, Factor),
    ) {
        // While the factor is short its own sum converges quickly, and later that of its aliases does.
        let (is_short, mut short) = (matches!(self, Self::Averages) && time < 0.25, [[0.0; 3]; 8]);
        if is_short {
            self.at(time, 0..short.len(), |offset, [value, slope, _]| {
                // The second difference of this is taken by frequency, where it does not cancel.
                let heat =
                    decay((offset * offset) as f64 / (4.0 * time)) / (4.0 * PI * time).sqrt();
                short[offset] = [value, slope, heat];
            });
        }
        for j in frequencies {
            let k = 2.0 * PI * j as f64 / period as f64;
            let width = 2.0 * (0.5 * k).sin();
            let [value, slope, bend] = match self {
                Self::Averages if is_short => {
                    let (turn, mut phase, mut sums) =
                        (Complex64::cis(k), Complex64::from(2.0), short[0]);
                    for [value, slope, heat] in &short[1..] {
                        phase *= turn;
                        let terms = [value * phase.re, slope * phase.im, heat * phase.re];
                        sums = std::array::from_fn(|i| sums[i] + terms[i]);
                    }
                    [sums[0], sums[1], -width * width * sums[2]]
                }
                _ if decay(time * k * k) == 0.0 => return,
                Self::Averages if j > 0 => (-2..=2)
                    .map(|alias| k + 2.0 * PI * f64::from(alias))
                    .fold([0.0; 3], |sums, k| {
                        let term = (width / k).powi(2) * decay(time * k * k);
                        [sums[0] + term, sums[1] - k * term, sums[2] - k * k * term]
                    }),
                _ => [1.0, -k, -k * k].map(|factor| factor * decay(time * k * k)),
            };
            take(j, [value, if 2 * j == period { 0.0 } else { slope }, bend]);
        }
    }
}

/// The mean over two cells of g(x) = a exp(-a²x²)/√π is a second difference of its second
/// antiderivative. That is |x|/2 + ierfc(a|x|)/2a, and its first term gives 1 at offset 0 alone.
fn between_cells(a: f64, n: f64) -> Factor {
    let antiderivatives = |x: f64| {
        let y = (a * x.abs()).min(10.0);
        let (peak, tail) = ((-y * y).exp() / PI.sqrt(), libm::erfc(y));
        [(peak - y * tail) / (2.0 * a), -0.5 * tail, a * peak]
    };
    let [below, at, above] = [n - 1.0, n, n + 1.0].map(antiderivatives);
    let difference = |i: usize| below[i] - 2.0 * at[i] + above[i];
    if n == 0.0 { [1.0 + difference(0), 0.0, difference(2)] } else { [0, 1, 2].map(difference) }
}

/// For a wide Gaussian that difference cancels. Its Taylor series is Σ 2 g⁽²ᵐ⁾(n)/(2m + 2)!, and
/// the derivatives follow g⁽ᵏ⁺¹⁾ = -2a² (n g⁽ᵏ⁾ + k g⁽ᵏ⁻¹⁾).
fn by_series(a: f64, n: f64) -> Factor {
    let (step, mut even) = (-2.0 * a * a, a / PI.sqrt() * (-(a * n).powi(2)).exp());
    let (mut odd, mut sums) = (step * n * even, [0.0; 3]);
    // Derivative k is below (2a²k)^(k/2) of g(0), which bounds the terms.
    let (mut k, mut bound) = (0.0, 1.0);
    while bound > 1e-18 {
        k += 2.0;
        let next = step * (n * odd + (k - 1.0) * even);
        sums = [sums[0] + even, sums[1] + odd, sums[2] + next];
        let shrink = ((k + 1.0) * (k + 2.0)).recip();
        (even, odd) = (shrink * next, shrink * step * (n * next + k * odd));
        bound *= -step * (k + 1.0) * shrink;
    }
    sums
}
