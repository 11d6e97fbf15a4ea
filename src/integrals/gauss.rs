//! Gauss rules for boxes on which the kernel is smooth.

use super::generated::GAUSS;
use super::moments::Moments;
use super::span::Span;
use crate::basis::jet::{PAIRS, SLOTS};
use crate::basis::monomials::Monomials;
use crate::numeric::elementary::ln_ratio;
use crate::numeric::lanes::{Pack, Real, once};
use crate::numeric::scratch::with_scratch;
use pulp::{Simd, WithSimd};

/// A rule is used if the kernel is analytic in the ellipse about each side whose semi-major axis
/// is this many half-sides.
const SMOOTH: f64 = 1.9;

/// The number of nodes that reaches full precision on an ellipse of semi-major axis `ellipse`,
/// for a weight of degree `degree` that grows there by `growth` per degree.
pub(crate) fn order(ellipse: f64, degree: usize, growth: f64) -> usize {
    let ln_radius = (ellipse + (ellipse * ellipse - 1.0).sqrt()).ln();
    let ln_growth = if degree == 0 { 0.0 } else { degree as f64 * growth.max(1.0).ln() };
    let nodes = (37.0 + ln_growth) / (2.0 * ln_radius);
    (nodes as usize + 1).max(degree / 2 + 1).min(GAUSS.len() - 1)
}

/// The number of nodes on each axis, unless the box is too near.
pub(crate) fn orders(spans: &[Span], unit: f64, degree: usize) -> Option<[usize; 3]> {
    let mut orders = [1; 3];
    for (axis, span) in spans.iter().enumerate() {
        let others = spans.iter().enumerate().filter(|&(other, _)| other != axis);
        let across: f64 = others.map(|(_, other)| (other.nearest() / unit).powi(2)).sum();
        let to_ends = [span.low, span.high].map(|end| ((end / unit).powi(2) + across).sqrt());
        let ellipse = (to_ends[0] + to_ends[1]) * (unit / span.width);
        if ellipse.is_nan() || ellipse < SMOOTH {
            return None;
        }
        let ellipse = ellipse.min(1e20);
        let half = 0.5 * span.t_width / span.t_scale;
        let growth = (span.t_low / span.t_scale + half).abs() + half * ellipse;
        orders[axis] = match span.is_sloped() {
            true => order(ellipse, degree + 1, ellipse),
            false => order(ellipse, degree, growth),
        };
    }
    Some(orders)
}

/// The kernel at X = y − x, and the factor that turns X into its gradient with respect to x.
#[inline(always)]
pub(crate) fn kernel<S: Simd>(dim: usize, distance_squared: Pack<S>) -> [Pack<S>; 2] {
    let one = Pack::splat(distance_squared.0, 1.0);
    if dim == 2 {
        [ln_ratio(one, distance_squared) * Pack::splat(one.0, 0.5), one / distance_squared]
    } else {
        let inverse = one / distance_squared.sqrt();
        [inverse, inverse * inverse * inverse]
    }
}

/// The kernel and its derivatives with respect to x up to an order, at X = y − x.
#[inline(always)]
pub(crate) fn field<S: Simd>(dim: usize, order: usize, x: [Pack<S>; 3]) -> [Pack<S>; SLOTS] {
    let squared = x[0].mul_add(x[0], x[1].mul_add(x[1], x[2] * x[2]));
    let ([value, slope], mut field) = (kernel(dim, squared), [Pack::splat(squared.0, 0.0); SLOTS]);
    (field[0], field[1], field[2], field[3]) = (value, slope * x[0], slope * x[1], slope * x[2]);
    if order == 2 {
        let bend = Pack::splat(squared.0, dim as f64) * slope / squared;
        for (slot, [i, j]) in (4..).zip(PAIRS) {
            field[slot] =
                if i == j && i < dim { bend * x[i] * x[j] - slope } else { bend * x[i] * x[j] };
        }
    }
    field
}

/// The same at X = `start + along · step`.
#[inline(always)]
pub(crate) fn field_on_line<S: Simd>(
    (dim, order): (usize, usize),
    start: [f64; 3],
    step: [f64; 3],
    along: Pack<S>,
) -> [Pack<S>; SLOTS] {
    let mut x = [along; 3];
    for i in 0..3 {
        x[i] = along.mul_add(Pack::splat(along.0, step[i]), Pack::splat(along.0, start[i]));
    }
    field(dim, order, x)
}

/// Adds a box to the moments. Lengths are measured in `unit`, which is about its distance.
pub(crate) fn add(moments: &mut Moments, spans: &[Span; 3], unit: f64, mut orders: [usize; 3]) {
    let mut spans = *spans;
    // The Hessian's pole is steeper.
    for nodes in orders[..moments.monomials.dim].iter_mut().filter(|_| moments.highest_order() == 2)
    {
        *nodes = (*nodes + 1).min(GAUSS.len() - 1);
    }
    if moments.monomials.dim == 2 {
        spans[2] = Span { ramp: [1.0; 2], ..Span::default() };
    }
    moments.kernel.dispatch(Tensor { moments, spans, unit, orders });
}

/// A tensor-product rule, summed one axis at a time. The lanes hold nodes of the first axis.
struct Tensor<'a, 'b> {
    moments: &'a mut Moments<'b>,
    spans: [Span; 3],
    unit: f64,
    orders: [usize; 3],
}

impl WithSimd for Tensor<'_, '_> {
    type Output = ();

    fn with_simd<S: Simd>(mut self, simd: S) {
        let (rows, planes) = self.partial_sums();
        let len = self.moments.components().len() * (rows + planes);
        let zero = || Pack::zero(simd);
        with_scratch(zero, len, &mut |scratch| {
            simd.vectorize(once(
                #[inline(always)]
                || {
                    for nodes in GAUSS[self.orders[0]].chunks(Pack::<S>::LANES) {
                        self.add_slab(simd, nodes, scratch);
                    }
                },
            ));
        });
    }
}

impl Tensor<'_, '_> {
    /// How many sums a component has after the second axis, and after the third.
    #[inline(always)]
    fn partial_sums(&self) -> (usize, usize) {
        let Monomials { dim, degree } = self.moments.monomials;
        (degree + 1, if dim == 2 { degree + 1 } else { (degree + 1) * (degree + 2) / 2 })
    }

    /// X, t and the weight at a node.
    #[inline(always)]
    fn node(&self, axis: usize, [fraction, weight]: [f64; 2]) -> [f64; 3] {
        let span = &self.spans[axis];
        let x = (span.low + fraction * span.width) * self.unit.recip();
        [x, span.t_low + fraction * span.t_width, weight * span.ramp_at(fraction)]
    }

    #[inline(always)]
    fn add_slab<S: Simd>(&mut self, simd: S, nodes: &[[f64; 2]], scratch: &mut [Pack<S>]) {
        let (monomials, components) = (self.moments.monomials, self.moments.components());
        let (Monomials { dim, degree }, highest) = (monomials, self.moments.highest_order());
        let zero = Pack::splat(simd, 0.0);
        let (row_len, plane_len) = self.partial_sums();
        let (rows, planes) = scratch.split_at_mut(components.len() * row_len);
        let [mut x, mut t, mut weight] = [zero; 3];
        for lane in 0..Pack::<S>::LANES {
            let node = self.node(0, nodes.get(lane).copied().unwrap_or([0.5, 0.0]));
            [x.lanes_mut()[lane], t.lanes_mut()[lane], weight.lanes_mut()[lane]] = node;
        }
        let unit_logarithm = Pack::splat(simd, if dim == 2 { self.unit.ln() } else { 0.0 });
        planes.fill(zero);
        for &outer in GAUSS[self.orders[2]] {
            let [z, t_z, weight_z] = self.node(2, outer);
            rows.fill(zero);
            for &inner in GAUSS[self.orders[1]] {
                let [y, t_y, weight_y] = self.node(1, inner);
                let mut kernels =
                    field(dim, highest, [x, Pack::splat(simd, y), Pack::splat(simd, z)]);
                kernels[0] = kernels[0] - unit_logarithm;
                if dim == 2 && highest == 2 {
                    (kernels[3], kernels[4], kernels[5]) = (kernels[4], kernels[5], kernels[7]);
                }
                let mut power = weight_y;
                for row in rows.chunks_exact_mut(components.len()) {
                    for (sum, kernel) in row.iter_mut().zip(&kernels[components.start..]) {
                        *sum = kernel.mul_add(Pack::splat(simd, power), *sum);
                    }
                    power *= t_y;
                }
            }
            let (mut power, mut first) = (weight_z, 0);
            for c in 0..=monomials.degree_on(2) {
                let len = (row_len - c) * components.len();
                for (sum, row) in planes[first..][..len].iter_mut().zip(&*rows) {
                    *sum = row.mul_add(Pack::splat(simd, power), *sum);
                }
                (power, first) = (power * t_z, first + len);
            }
        }
        // In this order, no factor overflows or underflows unless the result does.
        let mut widths = [self.spans[0].width, self.spans[1].width, self.spans[2].width];
        widths.sort_unstable_by(f64::total_cmp);
        let [short, middle, long] = widths;
        let reduced = long / self.unit;
        let factors = match dim {
            2 => [middle * long, middle * reduced, middle / self.unit * reduced],
            _ => {
                let area = reduced * (middle / self.unit);
                [short * reduced * middle, short * area, short / self.unit * area]
            }
        };
        let mut sums = planes[..plane_len * components.len()].iter();
        for c in 0..=monomials.degree_on(2) {
            for b in 0..=degree - c {
                for (component, &sum) in components.clone().zip(&mut sums) {
                    let (mut sum, factor) =
                        (sum * weight, factors[self.moments.order_of(component)]);
                    for a in 0..=degree - b - c {
                        let monomial = monomials.index([a, b, c]);
                        *self.moments.entry(component, monomial) += factor * sum.sum();
                        sum = sum * t;
                    }
                }
            }
        }
    }
}
