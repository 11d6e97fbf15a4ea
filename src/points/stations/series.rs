//! The field of constant boxes, one on each lane, from a few of their sides away.
//!
//! The mean of the kernel over a box is Π sinh(h ∂)/(h ∂) applied to it, with h the half sides. With
//! R = |x|², that is P(t)/√R in 3D and P(t) − ln √R in 2D, for a polynomial P in the three tᵢ = xᵢ²/R².

use super::block::Chosen;
use super::harmonics::factorials;
use super::scene::Station;
use crate::basis::jet::{PAIRS, SLOTS};
use crate::basis::monomials::Monomials;
use crate::modes;
use crate::numeric::elementary::ln_ratio;
use crate::numeric::lanes::{Pack, Real, once};
use pulp::Simd;

/// The degrees of P that are compiled.
pub(super) const DEGREES: [usize; 5] = [1, 2, 3, 4, HIGHEST];
const HIGHEST: usize = 6;
const TERMS: usize = modes::count::<3>(HIGHEST);
const SPACE: Monomials = Monomials { dim: 3, degree: HIGHEST };

/// By product of the squares of the half sides: its share in each term of P of the same degree.
pub(super) struct Series(Vec<Vec<f64>>);

/// The second derivative along an axis of P(q)/R^power, as such a P over two more powers, where qᵢ = xᵢ².
fn differentiated(terms: &[f64], dim: usize, axis: usize, power: f64) -> Vec<f64> {
    let mut result = vec![0.0; TERMS];
    for (exponents, &term) in SPACE.exponents().zip(terms).filter(|(_, term)| **term != 0.0) {
        let own = exponents[axis] as f64;
        let mut add = |raised: [usize; 2], factor: f64| {
            let mut exponents = exponents;
            raised.into_iter().for_each(|other| exponents[other] += 1);
            if factor != 0.0 {
                exponents[axis] -= 1;
                result[SPACE.index(exponents)] += factor * term;
            }
        };
        for first in 0..dim {
            (0..dim).for_each(|second| add([first, second], own * (4.0 * own - 2.0)));
            add([axis, first], -power * (2.0 + 8.0 * own));
        }
        add([axis, axis], 4.0 * power * (power + 1.0));
    }
    result
}

impl Series {
    pub fn new(dim: usize) -> Self {
        let (factorials, mut all) = (factorials(2 * HIGHEST + 1), vec![vec![0.0; TERMS]]);
        all[0][0] = f64::from(dim == 3);
        for exponents in SPACE.exponents().skip(1) {
            let (axis, mut lower) =
                (exponents.iter().rposition(|&e| e > 0).unwrap_or(0), exponents);
            lower[axis] -= 1;
            let mut terms = vec![0.0; TERMS];
            match lower.iter().sum::<usize>() {
                _ if axis == dim => {}
                0 if dim == 2 => (terms[1 + axis], terms[2 - axis]) = (1.0, -1.0),
                degree => {
                    let power = (4 * degree + dim - 2) as f64 / 2.0;
                    terms = differentiated(&all[SPACE.index(lower)], dim, axis, power);
                }
            }
            all.push(terms);
        }
        let shares = |(terms, own): (&Vec<f64>, [usize; 3])| {
            let divisor: f64 = own.iter().map(|exponent| factorials[2 * exponent + 1]).product();
            terms[SPACE.layer(own.iter().sum())].iter().map(|term| term / divisor).collect()
        };
        Self(all.iter().zip(SPACE.exponents()).map(shares).collect())
    }
}

/// The terms of P for the latest half sides, as far as they were needed. Cells share theirs.
pub(super) struct Terms<S: Simd> {
    halves: [Pack<S>; 3],
    degrees: usize,
    products: [Pack<S>; TERMS],
    terms: [Pack<S>; TERMS],
}

impl<S: Simd> Terms<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let zero = Pack::splat(simd, 0.0);
        Self { halves: [zero; 3], degrees: 0, products: [zero; TERMS], terms: [zero; TERMS] }
    }

    #[inline(always)]
    pub fn prepare(&mut self, series: &Series, halves: &[Pack<S>; 3], degree: usize) {
        let (simd, [x, y, z]) = (halves[0].0, self.halves);
        let change = (halves[0] - x).abs() + (halves[1] - y).abs() + (halves[2] - z).abs();
        if simd.reduce_max_f64s(change.1) > 0.0 {
            (self.halves, self.degrees) = (*halves, 0);
        }
        for n in self.degrees..degree + 1 {
            let layer = SPACE.layer(n);
            self.products[layer.start] = Pack::splat(simd, 1.0);
            // Each layer is the one before times x², then its end times y², then its last times z².
            let mut next = layer.start;
            for (half, count) in halves.iter().zip([n * (n + 1) / 2, n, n.min(1)]) {
                let squared = Pack::select(
                    (*half * *half).is_below(1e-20),
                    Pack::splat(simd, 0.0),
                    *half * *half,
                );
                for i in layer.start - count..layer.start {
                    self.products[next] = self.products[i] * squared;
                    next += 1;
                }
            }
            let terms = &mut self.terms[layer.clone()];
            terms.fill(Pack::splat(simd, 0.0));
            for (shares, product) in series.0[layer.clone()].iter().zip(&self.products[layer]) {
                for (term, &share) in terms.iter_mut().zip(shares) {
                    *term = product.mul_add(Pack::splat(simd, share), *term);
                }
            }
            self.degrees = n + 1;
        }
    }
}

/// Boxes, each in half its longest side.
#[derive(Clone, Copy)]
pub(super) struct Frame<S: Simd> {
    pub dim: usize,
    /// In the grid.
    pub lows: [Pack<S>; 3],
    /// From the grid's units to each box's.
    pub factors: [Pack<S>; 3],
    pub halves: [Pack<S>; 3],
    /// In 2D, what the unit adds to the kernel.
    pub logarithm: Pack<S>,
}

impl<S: Simd> Frame<S> {
    /// From the centres.
    #[inline(always)]
    pub fn offset(&self, station: &Station) -> [Pack<S>; 3] {
        let (simd, mut offset) = (self.logarithm.0, self.halves);
        for axis in 0..3 {
            let [high, low] = station[axis];
            let within = (Pack::splat(simd, high) - self.lows[axis]) + Pack::splat(simd, low);
            offset[axis] = within.mul_add(self.factors[axis], -self.halves[axis]);
        }
        offset
    }
}

/// Adds the series for some of the stations to their sums.
pub(super) struct Evaluation<'a, S: Simd> {
    pub frame: &'a Frame<S>,
    pub terms: &'a Terms<S>,
    /// By order of the derivative: the charge, and the powers of the unit.
    pub weights: &'a [Pack<S>; 3],
    pub stations: &'a [Station],
    pub chosen: Chosen,
    /// By station, the slots up to the gradient's or up to the Hessian's.
    pub sums: &'a mut [S::f64s],
}

/// Repeats `$body` for the steps up to `$last`. The others are never compiled, and every index is a constant.
macro_rules! steps {
    ($step:ident to $last:ident, $body:block) => {
        steps!(@ $step, $last, $body, 0 1 2 3 4 5 6)
    };
    (@ $step:ident, $last:ident, $body:block, $($each:literal)*) => {$(
        if const { $each < $last + 1 } {
            const $step: usize = $each;
            $body
        }
    )*};
}

impl<S: Simd> Evaluation<'_, S> {
    pub fn run(self, degree: usize, hessian: bool) {
        macro_rules! by_degree {
            ($($degree:literal)*) => {
                match (degree, hessian) {
                    $(($degree, false) => self.add::<$degree, false>(),
                    ($degree, true) => self.add::<$degree, true>(),)*
                    _ => unreachable!("the degree is one of those that are compiled"),
                }
            };
        }
        by_degree!(1 2 3 4 6);
    }

    #[inline(never)]
    fn add<const DEGREE: usize, const HESSIAN: bool>(self) {
        let (simd, width) = (self.frame.logarithm.0, if HESSIAN { SLOTS } else { 4 });
        simd.vectorize(once(
            #[inline(always)]
            || {
                let (frame, weights) = (*self.frame, *self.weights);
                // The next station's division and root overlap with this one's polynomial.
                let (mut chosen, mut seen) =
                    (self.chosen, Seen::new(&frame, &self.stations[self.chosen.first_or(0)]));
                while let Some(station) = chosen.next() {
                    let next = Seen::new(&frame, &self.stations[chosen.first_or(station)]);
                    let jet = jet::<S, DEGREE, HESSIAN>(
                        frame.dim,
                        &self.terms.terms,
                        std::mem::replace(&mut seen, next),
                    );
                    let sums = &mut self.sums[width * station..][..width];
                    for slot in 0..width {
                        let weight = weights[crate::basis::jet::order(slot)];
                        sums[slot] = jet[slot].mul_add(weight, Pack(simd, sums[slot])).1;
                    }
                }
            },
        ));
    }
}

/// Horner's scheme along an axis after `DONE` steps, for a jet whose second derivatives along one axis are
/// halved. The step's `own` jet has that degree in the later axes.
#[inline(always)]
fn horner<S: Simd, const AXIS: usize, const DONE: usize, const HESSIAN: bool>(
    sum: &mut [Pack<S>; SLOTS],
    t: Pack<S>,
    own: &[Pack<S>; SLOTS],
) {
    macro_rules! step {
        ($slot:literal, $first:literal, $term:expr) => {
            if const { DONE == $first } {
                sum[$slot] = $term;
            } else if const { DONE > $first } {
                sum[$slot] = sum[$slot].mul_add(t, $term);
            }
        };
    }
    if const { HESSIAN } {
        if const { AXIS == 0 } {
            step!(4, 2, sum[1]);
            step!(5, 2, sum[2]);
            step!(6, 2, sum[3]);
        }
        if const { AXIS <= 1 } {
            step!(7, 2, if AXIS == 1 { sum[2] } else { own[7] });
            step!(8, 2, if AXIS == 1 { sum[3] } else { own[8] });
        }
        step!(9, 2, if AXIS == 2 { sum[3] } else { own[9] });
    }
    if const { AXIS == 0 } {
        step!(1, 1, sum[0]);
    }
    if const { AXIS <= 1 } {
        step!(2, 1, if AXIS == 1 { sum[0] } else { own[2] });
    }
    step!(3, 1, if AXIS == 2 { sum[0] } else { own[3] });
    step!(0, 0, own[0]);
}

/// The terms with these exponents of t₁ and t₂, as a polynomial in t₃.
#[inline(always)]
fn line<S: Simd, const DEGREE: usize, const HESSIAN: bool>(
    sum: &mut [Pack<S>; SLOTS],
    terms: &[Pack<S>; TERMS],
    [a, b]: [usize; 2],
    t: Pack<S>,
) {
    let mut own = *sum;
    steps!(DONE to DEGREE, {
        let c = DEGREE - DONE;
        let (n, rest) = (a + b + c, b + c);
        own[0] = terms[n * (n + 1) * (n + 2) / 6 + rest * (rest + 1) / 2 + c];
        horner::<S, 2, DONE, HESSIAN>(sum, t, &own);
    });
}

#[inline(always)]
fn plane<S: Simd, const DEGREE: usize, const HESSIAN: bool>(
    sum: &mut [Pack<S>; SLOTS],
    terms: &[Pack<S>; TERMS],
    a: usize,
    t: &[Pack<S>; 3],
) {
    let mut own = *sum;
    steps!(DONE to DEGREE, {
        line::<S, DONE, HESSIAN>(&mut own, terms, [a, DEGREE - DONE], t[2]);
        horner::<S, 1, DONE, HESSIAN>(sum, t[1], &own);
    });
}

/// A station as the boxes' centres see it.
struct Seen<S: Simd> {
    /// 1/R, and x/R.
    inverse: Pack<S>,
    y: [Pack<S>; 3],
    kernel: Pack<S>,
}

impl<S: Simd> Seen<S> {
    #[inline(always)]
    fn new(frame: &Frame<S>, station: &Station) -> Self {
        let (x, simd) = (frame.offset(station), frame.logarithm.0);
        let (one, squared) =
            (Pack::splat(simd, 1.0), x[0].mul_add(x[0], x[1].mul_add(x[1], x[2] * x[2])));
        let inverse = one / squared;
        let kernel = match frame.dim {
            2 => ln_ratio(one, squared).mul_add(Pack::splat(simd, 0.5), frame.logarithm),
            _ => inverse.sqrt(),
        };
        Self { inverse, y: [x[0] * inverse, x[1] * inverse, x[2] * inverse], kernel }
    }
}

/// With α = ½ in 3D and 0 in 2D, and g = αP + 2 t·∇P (in 2D plus ½), R^α ∂u/∂qᵢ is Pᵢ/R² − g/R.
#[inline(always)]
fn jet<S: Simd, const DEGREE: usize, const HESSIAN: bool>(
    dim: usize,
    terms: &[Pack<S>; TERMS],
    Seen { inverse, y, kernel }: Seen<S>,
) -> [Pack<S>; SLOTS] {
    let simd = kernel.0;
    let (one, two, half) = (Pack::splat(simd, 1.0), Pack::splat(simd, 2.0), Pack::splat(simd, 0.5));
    let t = [y[0] * y[0], y[1] * y[1], y[2] * y[2]];
    let [mut p, mut own] = [[Pack::splat(simd, 0.0); SLOTS]; 2];
    steps!(DONE to DEGREE, {
        plane::<S, DONE, HESSIAN>(&mut own, terms, DEGREE - DONE, &t);
        horner::<S, 0, DONE, HESSIAN>(&mut p, t[0], &own);
    });
    let along = t[0].mul_add(p[1], t[1].mul_add(p[2], t[2] * p[3]));
    let mut jet = p;
    // These are 2g and 2α.
    let (twice, exponent, root) = if dim == 3 {
        jet[0] = p[0] * kernel;
        (along.mul_add(two + two, p[0]), one, kernel)
    } else {
        jet[0] = p[0] + kernel;
        (along.mul_add(two + two, one), Pack::splat(simd, 0.0), one)
    };
    let mut slopes = t;
    for i in 0..3 {
        slopes[i] = p[1 + i].mul_add(inverse + inverse, -twice) * root;
        jet[1 + i] = slopes[i] * y[i];
    }
    if const { HESSIAN } {
        let second =
            [[p[4] + p[4], p[5], p[6]], [p[5], p[7] + p[7], p[8]], [p[6], p[8], p[9] + p[9]]];
        let mut g = t;
        for i in 0..3 {
            let along = t[0].mul_add(second[i][0], t[1].mul_add(second[i][1], t[2] * second[i][2]));
            g[i] = along.mul_add(two, half.mul_add(exponent, two) * p[1 + i]);
        }
        let along = t[0].mul_add(g[0], t[1].mul_add(g[1], t[2] * g[2]));
        let rest = along.mul_add(two, half * half.mul_add(exponent, one) * twice);
        for (pair, [i, j]) in PAIRS.into_iter().enumerate() {
            let bend = second[i][j].mul_add(inverse, -(g[i] + g[j])).mul_add(inverse, rest);
            jet[4 + pair] = (two + two) * root * bend * y[i] * y[j];
            if i == j && i < dim {
                jet[4 + pair] = slopes[i].mul_add(inverse, jet[4 + pair]);
            }
        }
    }
    jet
}
