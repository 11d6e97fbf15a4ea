//! One density at many points, with a point on each SIMD lane.
//!
//! Points wait in a queue for their method until a pack is full. The method depends on the point
//! alone, so a result does not depend on the rest of the batch.

use super::cancellation::Cancellation;
use super::generated::{GAUSS, Run};
use super::moments::Moments;
use super::span::Span;
use super::{closed_form, gauss};
use crate::basis::monomials::{Monomials, padded};
use crate::numeric::Kernel;
use crate::numeric::lanes::{Doubled, MOST_LANES, Pack, Real, once, power_of_two_below};
use crate::numeric::scratch::with_scratch;
use pulp::{Simd, WithSimd};

/// From each of these distances to the box on, in half its longest side, one Gauss rule serves.
const SHELLS: [f64; 8] = [3.0, 6.0, 12.0, 22.0, 60.0, 300.0, 1e4, 1e8];
/// From this shell on, the rule is cheaper than double-double.
const CHEAP_SHELL: usize = 2;
/// Boxes and distances beyond this factor from 1 go point by point, with each one's own unit.
const ORDINARY: f64 = 1e20;

const PLAIN: usize = SHELLS.len();
const DOUBLED: usize = PLAIN + 1;

/// A polynomial density on a box that is not empty, and where its field is wanted.
pub(crate) struct Batch<'a> {
    pub kernel: Kernel,
    pub monomials: Monomials,
    pub bounds: [[f64; 2]; 3],
    pub coefficients: &'a [f64],
    pub points: &'a [f64],
    pub values: &'a mut [f64],
    /// Empty if not wanted.
    pub gradients: &'a mut [f64],
}

impl Batch<'_> {
    pub fn run(self) {
        self.kernel.dispatch(self);
    }

    fn point(&self, index: usize) -> [f64; 3] {
        let dim = self.monomials.dim;
        padded(&self.points[index * dim..][..dim])
    }

    #[inline(always)]
    fn store(&mut self, index: usize, field: [f64; 4]) {
        let dim = self.monomials.dim;
        self.values[index] = field[0];
        if !self.gradients.is_empty() {
            for axis in 0..dim {
                self.gradients[index * dim + axis] = field[axis + 1];
            }
        }
    }

    /// For the points that no single rule or closed form serves.
    fn evaluate_alone(&mut self, index: usize) {
        let (point, monomials, len) = (self.point(index), self.monomials, self.monomials.len());
        let spans = Span::seen_from(point, self.bounds);
        let components = if self.gradients.is_empty() { 1 } else { monomials.dim + 1 };
        with_scratch(f64::default, components * len, &mut |integrals| {
            let (values, gradients) = integrals.split_at_mut(len);
            let mut moments =
                Moments { kernel: self.kernel, monomials, sums: [values, gradients, &mut []] };
            moments.add(spans);
            let mut field = [0.0; 4];
            for (component, sum) in field[..components].iter_mut().enumerate() {
                let terms = self.coefficients.iter().enumerate().filter(|(_, c)| **c != 0.0);
                *sum = terms.map(|(i, c)| c * *moments.entry(component, i)).sum();
            }
            self.store(index, field);
        });
    }
}

impl WithSimd for Batch<'_> {
    type Output = ();

    fn with_simd<S: Simd>(mut self, simd: S) {
        let frame = ScaledBox::new(&self);
        let mut queues = [([0; MOST_LANES], 0); DOUBLED + 1];
        for index in 0..self.values.len() {
            let Some(method) = frame.method(self.point(index)) else {
                self.evaluate_alone(index);
                continue;
            };
            let (queue, len) = &mut queues[method];
            queue[*len] = index;
            *len += 1;
            if *len == Pack::<S>::LANES {
                frame.evaluate(simd, &mut self, method, &queue[..*len]);
                *len = 0;
            }
        }
        for (method, (queue, len)) in queues.iter().enumerate().filter(|(_, queue)| queue.1 > 0) {
            frame.evaluate(simd, &mut self, method, &queue[..*len]);
        }
    }
}

/// The box, measured in a power of two near its longest side.
struct ScaledBox {
    monomials: Monomials,
    unit: f64,
    bounds: [[f64; 2]; 3],
    widths: [f64; 3],
    longest: f64,
    /// The reciprocal of the largest coordinate on each axis.
    inverse_extents: [f64; 3],
    /// What the change of unit takes from the planar potential.
    offset: f64,
}

impl ScaledBox {
    fn new(batch: &Batch) -> Self {
        let monomials = batch.monomials;
        let longest = batch.bounds.iter().fold(0.0, |w, [low, high]| (high - low).max(w));
        let unit = power_of_two_below(longest);
        let bounds = batch.bounds.map(|ends| ends.map(|end| end / unit));
        let offset = if monomials.dim == 2 { unit.ln() * planar_charge(batch) } else { 0.0 };
        let widths = bounds.map(|[low, high]| high - low);
        let inverse_extents = bounds.map(|[low, high]| high.max(-low).recip());
        Self { monomials, unit, bounds, widths, longest: longest / unit, inverse_extents, offset }
    }

    #[inline(always)]
    fn method(&self, point: [f64; 3]) -> Option<usize> {
        let Monomials { dim, degree } = self.monomials;
        let point = point.map(|x| x * self.unit.recip());
        let (mut near, mut far) = (0.0, 0.0);
        for ([low, high], x) in self.bounds.into_iter().zip(point) {
            let larger = |a: f64, b: f64| if a > b { a } else { b };
            near += larger(larger(low - x, x - high), 0.0).powi(2);
            far += larger(high - x, x - low).powi(2);
        }
        if !((ORDINARY.recip()..ORDINARY).contains(&self.unit) && far < ORDINARY * ORDINARY) {
            return None;
        }
        let reach = far.sqrt();
        let axes = if degree == 0 { 0 } else { dim };
        let growths = (0..axes).map(|i| (point[i].abs() + reach) * self.inverse_extents[i]);
        let widths = self.widths[..dim].iter().copied();
        let cancellation = Cancellation::new(reach, widths, growths.fold(1.0, f64::max));
        if cancellation.suits_plain(degree, self.monomials) {
            return Some(PLAIN);
        }
        let shell = SHELLS.iter().rposition(|shell| (0.5 * shell * self.longest).powi(2) <= near);
        if shell < Some(CHEAP_SHELL) && cancellation.suits_doubled(degree) {
            Some(DOUBLED)
        } else {
            shell
        }
    }

    #[inline(never)]
    fn evaluate<S: Simd>(&self, simd: S, batch: &mut Batch, method: usize, indices: &[usize]) {
        let mut lanes = [[0.0; MOST_LANES]; 3];
        for lane in 0..Pack::<S>::LANES {
            let point = batch.point(indices[lane.min(indices.len() - 1)]);
            for (lanes, x) in lanes.iter_mut().zip(point) {
                lanes[lane] = x * self.unit.recip();
            }
        }
        let point = lanes.map(|lanes| Pack::load(simd, &lanes));
        let field = match method {
            PLAIN => self.closed_form::<Pack<S>>(batch, &point),
            DOUBLED => self.closed_form::<Doubled<S>>(batch, &point),
            shell => simd.vectorize(once(
                #[inline(always)]
                || self.gauss(batch, &point, SHELLS[shell]),
            )),
        };
        for (lane, &index) in indices.iter().enumerate() {
            let mut field = field.map(|pack| pack.lanes()[lane] * self.unit);
            field[0] = field[0] * self.unit - self.offset;
            batch.store(index, field);
        }
    }

    fn closed_form<R: Run>(&self, batch: &Batch, point: &[Pack<R::Simd>; 3]) -> [Pack<R::Simd>; 4] {
        let (simd, monomials) = (point[0].0, self.monomials);
        let wanted = (monomials, usize::from(!batch.gradients.is_empty()));
        let mut field = [point[0]; 4];
        closed_form::with_space::<R>(
            simd,
            wanted,
            #[inline(always)]
            |coefficients, registers| {
                let mut power = 1.0;
                for n in 0..=monomials.degree {
                    for i in monomials.layer(n) {
                        coefficients[i] = R::splat(simd, batch.coefficients[i] * power);
                    }
                    power *= self.unit;
                }
                let centred = closed_form::centred(&self.bounds, point);
                let all = closed_form::field(wanted, &centred, point, coefficients, registers);
                field.copy_from_slice(&all[..4]);
            },
        );
        field
    }

    #[inline(always)]
    fn gauss<S: Simd>(&self, batch: &Batch, point: &[Pack<S>; 3], shell: f64) -> [Pack<S>; 4] {
        let (simd, monomials) = (point[0].0, self.monomials);
        let Monomials { dim, degree } = monomials;
        let mut rules = [GAUSS[1]; 3];
        let mut starts = *point;
        for axis in 0..dim {
            let ellipse = (shell * self.longest / self.widths[axis]).min(1e20);
            let growth =
                1.0 + 0.5 * self.widths[axis] * self.inverse_extents[axis] * (ellipse - 1.0);
            rules[axis] = GAUSS[gauss::order(ellipse, degree, growth)];
            starts[axis] = Pack::splat(simd, self.bounds[axis][0]) - point[axis];
        }
        let coordinate = |axis: usize, fraction: f64| {
            (self.bounds[axis][0] + fraction * self.widths[axis]) * self.unit
        };
        let volume: f64 = self.widths[..dim].iter().product();
        let zero = Pack::splat(simd, 0.0);
        let mut field = [zero; 4];
        // The density with its last variables fixed at the current nodes.
        let (mut plane, mut line) = ([0.0; 78], [0.0; crate::Degree::LIMIT + 1]);
        let planar = Monomials { dim: 2, degree };
        for &[fraction, weight_z] in rules[2] {
            let z = starts[2] + Pack::splat(simd, fraction * self.widths[2]);
            for a in 0..=degree {
                for b in 0..=degree - a {
                    let count = monomials.degree_on(2).min(degree - a - b) + 1;
                    let term = |c| batch.coefficients[monomials.index([a, b, c])];
                    plane[planar.index([a, b, 0])] = horner(coordinate(2, fraction), count, term);
                }
            }
            let mut sums = [zero; 4];
            for &[fraction, weight_y] in rules[1] {
                let y = starts[1] + Pack::splat(simd, fraction * self.widths[1]);
                for (a, sum) in line[..=degree].iter_mut().enumerate() {
                    let term = |b| plane[planar.index([a, b, 0])];
                    *sum = weight_y * horner(coordinate(1, fraction), degree - a + 1, term);
                }
                let across = y.mul_add(y, z * z);
                for &[fraction, weight_x] in rules[0] {
                    let x = starts[0] + Pack::splat(simd, fraction * self.widths[0]);
                    let charge =
                        weight_x * horner(coordinate(0, fraction), degree + 1, |a| line[a]);
                    let charge = Pack::splat(simd, charge);
                    let [value, slope] = gauss::kernel(dim, x.mul_add(x, across));
                    sums[0] = charge.mul_add(value, sums[0]);
                    let slope = slope * charge;
                    sums[1] = slope.mul_add(x, sums[1]);
                    sums[2] = slope.mul_add(y, sums[2]);
                    sums[3] = slope.mul_add(z, sums[3]);
                }
            }
            for (total, sum) in field.iter_mut().zip(sums) {
                *total = sum.mul_add(Pack::splat(simd, weight_z * volume), *total);
            }
        }
        field
    }
}

#[inline(always)]
fn horner(x: f64, count: usize, coefficient: impl Fn(usize) -> f64) -> f64 {
    (0..count).rev().fold(0.0, |sum, k| sum * x + coefficient(k))
}

fn planar_charge(batch: &Batch) -> f64 {
    let Monomials { degree, .. } = batch.monomials;
    let mut integrals = [[0.0; crate::Degree::LIMIT + 1]; 2];
    for (integrals, [low, high]) in integrals.iter_mut().zip(batch.bounds) {
        // Σ lowⁱ highᵏ⁻ⁱ is the difference of the next powers over the width, without cancellation.
        let mut sum = 0.0;
        for (k, integral) in integrals[..=degree].iter_mut().enumerate() {
            sum = sum * high + low.powi(k as i32);
            *integral = (high - low) * sum / (k + 1) as f64;
        }
    }
    let terms = crate::modes::up_to::<2>(degree).zip(batch.coefficients);
    terms.map(|([a, b], coefficient)| coefficient * integrals[0][a] * integrals[1][b]).sum()
}
