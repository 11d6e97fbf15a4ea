//! The field of constant boxes, one on each lane, from a few of their sides away.
//!
//! The mean of the kernel over a box is Π sinh(h ∂)/(h ∂) applied to it, with h the half sides. With
//! R = |x|², that is P(t)/√R in 3D and P(t) − ln √R in 2D, for a polynomial P in the three tᵢ = xᵢ²/R².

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

/// By term of P: the share in it of each product of the squares of the half sides of the same degree.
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
        let exponents = Vec::from_iter(SPACE.exponents());
        let shares = |(term, own): (usize, &[usize; 3])| {
            let divisor =
                |i: usize| exponents[i].map(|e| factorials[2 * e + 1]).iter().product::<f64>();
            SPACE.layer(own.iter().sum()).map(|i| all[i][term] / divisor(i)).collect()
        };
        Self(exponents.iter().enumerate().map(shares).collect())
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
        let simd = halves[0].0;
        if (0..3).any(|axis| halves[axis].lanes() != self.halves[axis].lanes()) {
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
            for term in layer.clone() {
                let mut sum = Pack::splat(simd, 0.0);
                for (&share, product) in series.0[term].iter().zip(&self.products[layer.start..]) {
                    sum = product.mul_add(Pack::splat(simd, share), sum);
                }
                self.terms[term] = sum;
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
    pub chosen: &'a [u8],
    /// By station, the slots up to the gradient's or up to the Hessian's.
    pub sums: &'a mut [S::f64s],
}

/// Repeats `$body` for the degrees from `$last` down, so that every index in it is a constant.
macro_rules! falling {
    ($degree:ident from $last:expr, $body:block) => {
        falling!(@ $degree, $last, $body, 6 5 4 3 2 1 0)
    };
    (@ $degree:ident, $last:expr, $body:block, $($each:literal)*) => {$(
        let $degree: usize = $each;
        if $degree <= $last $body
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
                for &station in self.chosen {
                    let x = self.frame.offset(&self.stations[usize::from(station)]);
                    let jet = jet::<S, DEGREE, HESSIAN>(self.frame, &self.terms.terms, x);
                    let sums = &mut self.sums[width * usize::from(station)..][..width];
                    for slot in 0..width {
                        let weight = self.weights[crate::basis::jet::order(slot)];
                        sums[slot] = jet[slot].mul_add(weight, Pack(simd, sums[slot])).1;
                    }
                }
            },
        ));
    }
}

/// One step of Horner's scheme along an axis, for a jet whose second derivatives along one axis are
/// halved. Of the step's `own` jet, the derivatives along the later axes count.
#[inline(always)]
fn horner<S: Simd, const AXIS: usize, const HESSIAN: bool>(
    sum: &mut [Pack<S>; SLOTS],
    t: Pack<S>,
    own: &[Pack<S>; SLOTS],
    done: usize,
) {
    if done == 0 {
        return *sum = *own;
    }
    let before = *sum;
    sum[0] = before[0].mul_add(t, own[0]);
    sum[1 + AXIS] = if done == 1 { before[0] } else { before[1 + AXIS].mul_add(t, before[0]) };
    // What is not yet of a high enough degree has no derivative.
    for axis in AXIS + 1..3 {
        sum[1 + axis] =
            if done == 1 { own[1 + axis] } else { before[1 + axis].mul_add(t, own[1 + axis]) };
    }
    for (slot, [i, j]) in (4..SLOTS).zip(PAIRS) {
        if HESSIAN && done > 1 && i >= AXIS {
            let term = if i == AXIS { before[1 + j] } else { own[slot] };
            sum[slot] = if done == 2 { term } else { before[slot].mul_add(t, term) };
        }
    }
}

#[inline(always)]
fn line<S: Simd, const HESSIAN: bool>(
    terms: &[Pack<S>; TERMS],
    [a, b, last]: [usize; 3],
    t: Pack<S>,
) -> [Pack<S>; SLOTS] {
    let [mut sum, mut own] = [[Pack::splat(t.0, 0.0); SLOTS]; 2];
    falling!(c from last, {
        let (n, rest) = (a + b + c, b + c);
        own[0] = terms[n * (n + 1) * (n + 2) / 6 + rest * (rest + 1) / 2 + c];
        horner::<S, 2, HESSIAN>(&mut sum, t, &own, last - c);
    });
    sum
}

#[inline(always)]
fn plane<S: Simd, const HESSIAN: bool>(
    terms: &[Pack<S>; TERMS],
    [a, last]: [usize; 2],
    t: &[Pack<S>; 3],
) -> [Pack<S>; SLOTS] {
    let mut sum = [Pack::splat(t[0].0, 0.0); SLOTS];
    falling!(b from last, {
        let own = line::<S, HESSIAN>(terms, [a, b, last - b], t[2]);
        horner::<S, 1, HESSIAN>(&mut sum, t[1], &own, last - b);
    });
    sum
}

/// With α = ½ in 3D and 0 in 2D, and g = αP + 2 t·∇P (in 2D plus ½), R^α ∂u/∂qᵢ is Pᵢ/R² − g/R.
#[inline(always)]
fn jet<S: Simd, const DEGREE: usize, const HESSIAN: bool>(
    frame: &Frame<S>,
    terms: &[Pack<S>; TERMS],
    x: [Pack<S>; 3],
) -> [Pack<S>; SLOTS] {
    let simd = x[0].0;
    let (one, two, half) = (Pack::splat(simd, 1.0), Pack::splat(simd, 2.0), Pack::splat(simd, 0.5));
    let squared = x[0].mul_add(x[0], x[1].mul_add(x[1], x[2] * x[2]));
    let inverse = one / squared;
    let y = [x[0] * inverse, x[1] * inverse, x[2] * inverse];
    let t = [y[0] * y[0], y[1] * y[1], y[2] * y[2]];
    let mut p = [Pack::splat(simd, 0.0); SLOTS];
    falling!(a from DEGREE, {
        let own = plane::<S, HESSIAN>(terms, [a, DEGREE - a], &t);
        horner::<S, 0, HESSIAN>(&mut p, t[0], &own, DEGREE - a);
    });
    let along = t[0].mul_add(p[1], t[1].mul_add(p[2], t[2] * p[3]));
    let mut jet = p;
    // These are 2g and 2α.
    let (twice, exponent, root) = if frame.dim == 3 {
        let root = inverse.sqrt();
        jet[0] = p[0] * root;
        (along.mul_add(two + two, p[0]), one, root)
    } else {
        jet[0] = half.mul_add(ln_ratio(one, squared), p[0] + frame.logarithm);
        (along.mul_add(two + two, one), Pack::splat(simd, 0.0), one)
    };
    let mut slopes = t;
    for i in 0..3 {
        slopes[i] = p[1 + i].mul_add(inverse + inverse, -twice) * root;
        jet[1 + i] = slopes[i] * y[i];
    }
    if HESSIAN {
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
            if i == j && i < frame.dim {
                jet[4 + pair] = slopes[i].mul_add(inverse, jet[4 + pair]);
            }
        }
    }
    jet
}
