//! Integrals over two boxes, as integrals over their difference.
//!
//! With X = y − x, each axis contributes the integral of xᵃyᵇ over the segment where that
//! difference is X. As X grows the segment lengthens, slides and shortens. On each of the three
//! pieces the integral is the segment's length times a polynomial, the mean of xᵃyᵇ, whose
//! coefficients in a variable t ∈ [−1, 1] are no larger than xᵃyᵇ itself gets.

use super::generated::GAUSS;
use super::moments::Moments;
use super::span::{STEP, Span, magnification};
use crate::basis::monomials::{HIGHEST, Monomials};
use crate::numeric::Kernel;
use crate::numeric::lanes::exact_difference;
use crate::numeric::scratch::with_scratch;

/// A coefficient, and the exponents of x and y on each axis.
pub(crate) type Weight = (f64, [[usize; 2]; 3]);

#[derive(Clone, Copy, Default)]
struct Overlap {
    span: Span,
    /// At both ends of the span, both ends of the segment, as [x, y].
    segments: [[[f64; 2]; 2]; 2],
}

fn pieces([a, b]: [f64; 2], [c, d]: [f64; 2]) -> [Overlap; 3] {
    let overlap = (b - a).min(d - c);
    let (lows, highs) = (exact_difference(c, a), exact_difference(d, b));
    let slide = (highs[0] - lows[0]) + (highs[1] - lows[1]);
    let breaks = [c - b, lows[0].min(highs[0]), lows[0].max(highs[0]), d - a];
    let (widths, lengths) = ([overlap, slide.abs(), overlap], [0.0, overlap, overlap, 0.0]);
    let segments = [
        [[b, c], [b, c]],
        [[b - overlap, c], [b, c + overlap]],
        [[a, d - overlap], [a + overlap, d]],
        [[a, d], [a, d]],
    ];
    std::array::from_fn(|i| {
        let (low, high, ramp) = (breaks[i], breaks[i + 1], [lengths[i], lengths[i + 1]]);
        let span =
            Span { low, high, width: widths[i], t_low: -1.0, t_width: 2.0, t_scale: 1.0, ramp };
        Overlap { span, segments: [segments[i], segments[i + 1]] }
    })
}

/// The pieces' Hessians are infinite on their edges, though their sum is continuous. So all move a little.
fn step_aside(pieces: &mut [Overlap]) {
    let factor =
        magnification(pieces.iter().fold(0.0, |far, piece| piece.span.farthest().max(far)));
    let overlaps = pieces.iter().step_by(3).map(|piece| piece.span.width);
    let step = STEP * (factor * overlaps.fold(f64::MAX, f64::min));
    for Overlap { span, .. } in pieces {
        *span = span.stretched(factor);
        (span.low, span.high) = (span.low - step, span.high - step);
    }
}

impl Overlap {
    /// The mean of xᵃyᵇ over the segment, by powers of t.
    fn mean(&self, exponents: [usize; 2], mean: &mut [f64]) {
        mean.fill(0.0);
        for &[fraction, weight] in GAUSS[mean.len().div_ceil(2)] {
            let mut product = [0.0; HIGHEST];
            product[0] = weight;
            let mut len = 1;
            for (variable, exponent) in exponents.into_iter().enumerate() {
                let [first, last] = self
                    .segments
                    .map(|[from, to]| from[variable] + fraction * (to[variable] - from[variable]));
                let (centre, slope) = (0.5 * (first + last), 0.5 * (last - first));
                for _ in 0..exponent {
                    for k in (1..=len).rev() {
                        product[k] = centre * product[k] + slope * product[k - 1];
                    }
                    product[0] *= centre;
                    len += 1;
                }
            }
            mean.iter_mut().zip(product).for_each(|(sum, term)| *sum += term);
        }
    }
}

/// The means on one piece, each made when a term first needs it.
struct Means<'a> {
    piece: Overlap,
    table: &'a mut [f64],
    known: [u16; crate::Degree::LIMIT + 1],
}

impl Means<'_> {
    fn get(&mut self, [a, b]: [usize; 2], [_, source]: [usize; 2], degree: usize) -> &[f64] {
        let mean = &mut self.table[(a * (source + 1) + b) * (degree + 1)..][..=a + b];
        if self.known[a] >> b & 1 == 0 {
            self.known[a] |= 1 << b;
            self.piece.mean([a, b], mean);
        }
        mean
    }
}

/// Two boxes that are not empty, and a weight.
pub(crate) struct Pair<'a> {
    pub target: [[f64; 2]; 3],
    pub source: [[f64; 2]; 3],
    /// Up to the total degree of the weight in x and y together.
    pub monomials: Monomials,
    /// The degrees of the weight in x and in y.
    pub degrees: [usize; 2],
    pub terms: usize,
    pub term: &'a dyn Fn(usize) -> Weight,
}

impl Pair<'_> {
    /// Adds the integrals of the kernel's derivatives of one order to `sums`.
    pub fn integrate(&self, kernel: Kernel, order: usize, sums: &mut [f64]) {
        let Monomials { dim, degree } = self.monomials;
        let mut pieces = [0, 1, 2].map(|axis| pieces(self.target[axis], self.source[axis]));
        if order == 2 {
            step_aside(pieces[..dim].as_flattened_mut());
        }
        let table_len = (self.degrees[0] + 1) * (self.degrees[1] + 1) * (degree + 1);
        with_scratch(f64::default, sums.len() * self.monomials.len(), &mut |integrals| {
            for choice in 0..3usize.pow(dim as u32) {
                let chosen =
                    [pieces[0][choice % 3], pieces[1][choice / 3 % 3], pieces[2][choice / 9]];
                if chosen[..dim].iter().any(|piece| piece.span.width == 0.0) {
                    continue;
                }
                integrals.fill(0.0);
                let mut moments = Moments::of_order(kernel, self.monomials, order, integrals);
                moments.add(chosen.map(|piece| piece.span));
                with_scratch(f64::default, 3 * table_len, &mut |tables| {
                    self.contract(chosen, tables, integrals, sums);
                });
            }
        });
    }

    fn contract(
        &self,
        pieces: [Overlap; 3],
        tables: &mut [f64],
        integrals: &[f64],
        sums: &mut [f64],
    ) {
        let mut tables = tables.chunks_exact_mut(tables.len() / 3);
        let mut means = pieces.map(|piece| Means {
            piece,
            table: tables.next().unwrap_or_default(),
            known: Default::default(),
        });
        let components = sums.len();
        for (coefficient, exponents) in (0..self.terms).map(self.term) {
            let mut exponents = exponents.into_iter();
            let [x, y, z] = means.each_mut().map(|means| {
                means.get(exponents.next().unwrap_or_default(), self.degrees, self.monomials.degree)
            });
            for (component, sum) in sums.iter_mut().enumerate() {
                let integral = |m| integrals[self.monomials.index(m) * components + component];
                *sum += coefficient * weigh(x, |a| weigh(y, |b| weigh(z, |c| integral([a, b, c]))));
            }
        }
    }
}

fn weigh(weights: &[f64], value: impl Fn(usize) -> f64) -> f64 {
    weights.iter().enumerate().map(|(k, weight)| weight * value(k)).sum()
}
