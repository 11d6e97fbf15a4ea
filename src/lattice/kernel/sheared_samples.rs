//! The kernel of samples on a sheared lattice, split at a time t₀ of the heat kernel.
//!
//! The later part is smooth on the lattice, so a sample acts in it as a point charge. The earlier
//! part has a short range, and the smooth transform (1 - exp(-t₀k²))/k² times that of a sample.

use super::Problem;
use super::factors::{BAND, SMOOTH_TIME, TAIL, reach, window};
use super::sheared::{Field, by_edge, set_plane, share, zeros};
use crate::boxes::shape::{Shape, combination, dot};
use crate::error::try_filled;
use crate::lattice::fft::{Padding, Part};
use crate::lattice::graded::Graded;
use crate::mirror::{bit, sign};
use crate::{Error, cancel};
use std::array::from_fn;
use std::f64::consts::{FRAC_PI_4, PI};

/// The frequencies that the earlier part may take: some seconds of work.
const MOST_NODES: usize = 1 << 27;
/// exp(-x) is negligible from here on.
const FADED: f64 = 0.5 * TAIL * TAIL;

/// A rule over the positive frequencies along one axis, and the offsets that it is for.
struct Rule {
    map: Option<Graded>,
    offsets: usize,
}

impl Rule {
    fn new(shape: &Shape, padding: &Padding, axis: usize) -> Self {
        let edge = padding.axes[axis];
        if edge == shape.dim {
            return Self { map: None, offsets: 1 };
        }
        let range = reach(SMOOTH_TIME / shape.height(edge).powi(2));
        let offsets = padding.len[axis].min(range as usize + 1);
        // Even nodes make the result periodic, so the period has to clear the range. Along a fine
        // axis that is very long, but then only the lowest frequencies need such close nodes.
        let narrow = 2.0 * PI / (offsets as f64 + range);
        let wide = narrow.max(PI / (offsets as f64 + reach(0.0)));
        let angle = (shape.height(edge) / shape.length(edge)).min(1.0).asin().min(FRAC_PI_4);
        Self { map: Some(Graded { narrow, wide, rate: PI * angle / FADED }), offsets }
    }

    fn len(&self) -> usize {
        self.map.map_or(1, |map| map.count(BAND).round() as usize)
    }

    /// The frequencies, and by offset and frequency the weights for even and for odd parts.
    fn tables(&self) -> Result<(Vec<f64>, [Vec<f64>; 2]), Error> {
        let nodes: Vec<_> = self.map.map_or(vec![(0.0, PI)], |map| map.nodes(0.0, BAND).collect());
        let zeros = || try_filled(0.0, self.offsets * nodes.len());
        let [mut even, mut odd] = [zeros()?, zeros()?];
        for (j, &(frequency, weight)) in nodes.iter().enumerate() {
            cancel::check()?;
            let weight = weight * window(frequency) / PI;
            for offset in 0..self.offsets {
                let (sine, cosine) = (frequency * offset as f64).sin_cos();
                (even[offset * nodes.len() + j], odd[offset * nodes.len() + j]) =
                    (weight * cosine, weight * sine);
            }
        }
        Ok((nodes.into_iter().map(|node| node.0).collect(), [even, odd]))
    }
}

pub(super) fn memory(problem: &Problem, padding: &Padding) -> Result<usize, Error> {
    let rules: [Rule; 3] = from_fn(|axis| Rule::new(&problem.shape, padding, axis));
    if rules.iter().map(|rule| rule.len() as f64).product::<f64>() > MOST_NODES as f64 {
        let what = "frequencies in the kernel of so strongly sheared a lattice";
        return Err(Error::TooLarge { what, limit: MOST_NODES });
    }
    let tables: usize = rules.iter().map(|rule| (2 * rule.offsets + 3) * rule.len()).sum();
    let parts = problem.outputs() * problem.parts();
    Ok(tables + (parts * (rules[1].len() + 1) + 1) * (rules[2].len() + rules[2].offsets))
}

pub(super) fn kernels(problem: &Problem, padding: &Padding) -> Result<Vec<Vec<Part>>, Error> {
    let mut kernels = zeros(problem, padding)?;
    for plane in 0..padding.len[0] {
        set_plane(&mut kernels, padding, plane, |[i, j]| {
            let offset = by_edge(padding, [plane as f64, i as f64, j as f64]);
            later_part(&problem.shape, problem.shape.vector(offset))
        })?;
    }
    add_earlier_part(problem, padding, &mut kernels)?;
    Ok(kernels)
}

/// The integral of the heat kernel from t₀ on, times a cell's volume.
fn later_part(shape: &Shape, offset: [f64; 3]) -> Field {
    const EULER: f64 = 0.577_215_664_901_532_9;
    let squared = dot(&offset, &offset);
    let x = squared / (4.0 * SMOOTH_TIME);
    // Sums whose terms are all positive, and grow by x over a number that rises by 1.
    let series = |start: f64, weighted: bool| {
        let (mut term, mut sum, mut weight, mut k) = (1.0, 0.0, 0.0, start);
        while term > 1e-18 * sum {
            weight = if weighted { weight + k.recip() } else { 1.0 };
            term /= k;
            (sum, term, k) = (sum + weight * term, term * x, k + 1.0);
        }
        sum * (-x).exp()
    };
    let (value, slope) = match (shape.dim, x > FADED) {
        (2, true) => (-(squared * shape.unit * shape.unit).ln(), 2.0 / squared),
        (2, false) => {
            let logarithm = (4.0 * SMOOTH_TIME * shape.unit * shape.unit).ln();
            (EULER - logarithm - x * series(1.0, true), series(1.0, false) / (2.0 * SMOOTH_TIME))
        }
        (_, true) => (squared.sqrt().recip(), (squared * squared.sqrt()).recip()),
        (_, false) => {
            let (peak, sum) = ((PI * SMOOTH_TIME).sqrt().recip(), series(1.5, false));
            (peak * ((-x).exp() + x * sum), peak * sum / (4.0 * SMOOTH_TIME))
        }
    };
    let [x, y, z] = offset.map(|x| -slope * x);
    [value, x, y, z].map(|term| term * shape.volume / (4.0 * PI))
}

/// Transforms one axis at a time, and each plane of frequencies as it is made.
fn add_earlier_part(
    problem: &Problem,
    padding: &Padding,
    kernels: &mut [Vec<Part>],
) -> Result<(), Error> {
    let rules: [Rule; 3] = from_fn(|axis| Rule::new(&problem.shape, padding, axis));
    let [(firsts, first), (seconds, second), (thirds, third)] =
        [rules[0].tables()?, rules[1].tables()?, rules[2].tables()?];
    let duals = padding.axes.map(|axis| problem.shape.dual(axis));
    let ([planes, rows, len], octant) =
        (rules.each_ref().map(|rule| rule.offsets), padding.octant());
    let per_part = seconds.len() * thirds.len();
    let mut spectra = try_filled(0.0, problem.outputs() * problem.parts() * per_part)?;
    let (mut line, mut column) = (try_filled(0.0, thirds.len())?, try_filled(0.0, len)?);
    for (node, &frequency) in firsts.iter().enumerate() {
        for place in 0..per_part {
            cancel::check_at(place)?;
            let [second, third] = [seconds[place / thirds.len()], thirds[place % thirds.len()]];
            let images = [0, 1, 2, 3].map(|i| {
                let k = combination(
                    [frequency, sign(bit(i, 0)) * second, sign(bit(i, 1)) * third],
                    &duals,
                );
                let x = SMOOTH_TIME * dot(&k, &k);
                let value = SMOOTH_TIME * if x > FADED { 1.0 } else { -(-x).exp_m1() } / x;
                [value, k[0] * value, k[1] * value, k[2] * value]
            });
            for (i, part) in kernels.iter().flatten().enumerate() {
                let images = images.map(|field| field[i / problem.parts()]);
                spectra[i * per_part + place] = part.sign() * share(part.parity, images);
            }
        }
        for (part, spectrum) in kernels.iter_mut().flatten().zip(spectra.chunks_exact(per_part)) {
            let tables = [&first, &second, &third];
            let [first, second, third] =
                [0, 1, 2].map(|axis| &tables[axis][bit(part.parity, axis)]);
            for (row, weights) in second.chunks_exact(seconds.len()).enumerate().take(rows) {
                problem.kernel.combine(&mut line, weights, spectrum, thirds.len());
                for (sum, weights) in column.iter_mut().zip(third.chunks_exact(thirds.len())) {
                    *sum = crate::kernel::dot(weights, &line);
                }
                for plane in 0..planes {
                    let weight = first[plane * firsts.len() + node];
                    let values = &mut part.values[(plane * octant[1] + row) * octant[2]..];
                    values
                        .iter_mut()
                        .zip(&column)
                        .for_each(|(value, term)| *value += weight * term);
                }
            }
        }
    }
    Ok(())
}
