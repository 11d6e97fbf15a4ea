//! The integrals of all monomials over one box, by whichever method keeps the digits.
//!
//! A closed form serves where its cancellation is small enough for `f64` or for double-double,
//! and a Gauss rule where the kernel is smooth. Any other box is halved along its longest side.

use super::cancellation::Cancellation;
use super::closed_form::NEAREST;
use super::generated::Run;
use super::moments::Moments;
use super::span::Span;
use super::{closed_form, gauss};
use crate::basis::monomials::{HIGHEST, Monomials};
use crate::numeric::lanes::{Doubled, Pack, Real, once, power_of_two_below};
use crate::numeric::scratch::with_scratch;
use pulp::Scalar;

/// A box below this size contributes less than `f64` can resolve.
const SMALLEST: f64 = 1e-305;

impl Moments<'_> {
    /// Adds a box that is not empty. If its extent overflows, so does every sum.
    pub fn add(&mut self, mut spans: [Span; 3]) {
        let Monomials { dim, degree } = self.monomials;
        if spans.iter().any(|span| !(span.farthest() + span.width).is_finite()) {
            return self.sums.iter_mut().for_each(|sums| sums.fill(f64::INFINITY));
        }
        loop {
            let active = &spans[..dim];
            let farthest = active.iter().fold(0.0, |far, span| span.farthest().max(far));
            if farthest < SMALLEST {
                return;
            }
            let unit = power_of_two_below(farthest);
            let raised = degree + active.iter().filter(|span| span.is_sloped()).count();
            let raised = Monomials { dim, degree: raised };
            let cancellation = cancellation(active, unit);
            let is_clear =
                |span: &Span| span.low.abs().min(span.high.abs()) >= 2.0 * NEAREST * unit;
            let has_form = self.highest_order() < 2 || active.iter().all(is_clear);
            if has_form && cancellation.suits_plain(degree, raised) {
                return self.add_closed_form::<Pack<Scalar>>(&spans, unit, raised);
            }
            if let Some(orders) = gauss::orders(active, unit, degree) {
                return gauss::add(self, &spans, unit, orders);
            }
            if has_form && cancellation.suits_doubled(degree) {
                return self.add_closed_form::<Doubled<Scalar>>(&spans, unit, raised);
            }
            let longest = (0..dim).max_by(|&i, &j| spans[i].width.total_cmp(&spans[j].width));
            let longest = longest.unwrap_or(0);
            // Only the far half recurses, so the stack stays shallow for any aspect ratio.
            let [near, far] = spans[longest].halves();
            spans[longest] = far;
            self.add(spans);
            spans[longest] = near;
        }
    }

    /// `raised` has one more degree for each sloped ramp.
    fn add_closed_form<R: Run<Simd = Scalar>>(
        &mut self,
        spans: &[Span; 3],
        unit: f64,
        raised: Monomials,
    ) {
        let (zero, kernel) = (|| R::zero(Scalar), self.kernel);
        with_scratch(
            zero,
            closed_form::register_count(raised, self.highest_order()),
            &mut |registers| {
                with_scratch(zero, self.components().len() * raised.len(), &mut |sums| {
                    // One lane only, but the instruction set supplies the fused multiply-add.
                    kernel.dispatch(once(
                        #[inline(always)]
                        || self.closed_form(spans, unit, raised, registers, sums),
                    ));
                });
            },
        );
    }

    #[inline(always)]
    fn closed_form<R: Run<Simd = Scalar>>(
        &mut self,
        spans: &[Span; 3],
        unit: f64,
        raised: Monomials,
        registers: &mut [R],
        sums: &mut [R],
    ) {
        let (dim, len, lowest) = (raised.dim, raised.len(), self.components().start);
        let number = |value: f64| R::splat(Scalar, value);
        let mut bounds = [[number(0.0); 2]; 3];
        for (bounds, span) in bounds.iter_mut().zip(&spans[..dim]) {
            let (low, high) = (number(span.low / unit), number(span.high / unit));
            *bounds = match (span.low > 0.0, span.high < 0.0) {
                (true, _) => [low, low + number(span.width / unit)],
                (_, true) => [high - number(span.width / unit), high],
                _ => [low, high],
            };
        }
        closed_form::load(dim, &bounds, registers);
        closed_form::run(
            raised,
            self.wanted(),
            registers,
            #[inline(always)]
            |component, first, integrals| {
                sums[(component - lowest) * len + first..][..integrals.len()]
                    .copy_from_slice(integrals);
            },
        );
        if dim == 2 && lowest == 0 {
            add_unit_logarithm(raised, &bounds, unit, sums);
        }
        for component in self.components() {
            let sums = &mut sums[(component - lowest) * len..][..len];
            let factor = change_weights(raised, spans, &bounds, sums);
            let factor = (self.order_of(component)..2).fold(factor, |factor, _| factor * unit);
            for (monomial, sum) in sums[..self.monomials.len()].iter().enumerate() {
                *self.entry(component, monomial) += factor * sum.rounded().1;
            }
        }
    }
}

/// The cancellation in the closed form and in the change from powers of X to ramps and powers of t.
fn cancellation(spans: &[Span], unit: f64) -> Cancellation {
    let reach =
        unit * spans.iter().map(|span| (span.farthest() / unit).powi(2)).sum::<f64>().sqrt();
    let mut found = Cancellation::new(reach, spans.iter().map(|span| span.width), 1.0);
    for span in spans {
        if span.is_sloped() {
            found.constant *= 1.0 + reach / span.width;
        }
        let at_point = span.t_low - span.t_width * (span.low / span.width);
        let largest = at_point.abs() + span.t_width * (reach / span.width);
        found.growth = found.growth.max(largest / span.t_scale);
    }
    found
}

/// Measuring lengths in units of `unit` dropped −ln(unit) from the planar kernel.
#[inline(always)]
fn add_unit_logarithm<R: Real<Simd = Scalar>>(
    monomials: Monomials,
    bounds: &[[R; 2]; 3],
    unit: f64,
    sums: &mut [R],
) {
    let mut integrals = [[R::splat(Scalar, 0.0); HIGHEST + 1]; 2];
    for (integrals, &[low, high]) in integrals.iter_mut().zip(bounds) {
        let mut powers = [low, high];
        for (k, integral) in integrals[..=monomials.degree].iter_mut().enumerate() {
            *integral = (powers[1] - powers[0]) / R::splat(Scalar, k as f64 + 1.0);
            powers = [powers[0] * low, powers[1] * high];
        }
    }
    let logarithm = R::splat(Scalar, unit.ln());
    for a in 0..=monomials.degree {
        for b in 0..=monomials.degree - a {
            let sum = &mut sums[monomials.index([a, b, 0])];
            *sum = logarithm.neg_mul_add(integrals[0][a] * integrals[1][b], *sum);
        }
    }
}

/// Turns integrals of powers of X into those of the ramps times powers of t, up to the factor
/// that is returned.
#[inline(always)]
fn change_weights<R: Real<Simd = Scalar>>(
    mut monomials: Monomials,
    spans: &[Span; 3],
    bounds: &[[R; 2]; 3],
    sums: &mut [R],
) -> f64 {
    let mut factor = 1.0;
    let line_through = |axis: usize, at_low: f64, rise: f64| {
        let slope = R::splat(Scalar, rise / (bounds[axis][1] - bounds[axis][0]).rounded().1);
        (slope.neg_mul_add(bounds[axis][0], R::splat(Scalar, at_low)), slope)
    };
    for (axis, span) in spans[..monomials.dim].iter().enumerate() {
        if !span.is_sloped() {
            factor *= span.ramp[0];
            continue;
        }
        let (offset, slope) = line_through(axis, span.ramp[0], span.ramp[1] - span.ramp[0]);
        monomials.for_each_line(
            axis,
            #[inline(always)]
            |line| {
                for pair in line.windows(2) {
                    sums[pair[0]] = offset.mul_add(sums[pair[0]], slope * sums[pair[1]]);
                }
            },
        );
        monomials.degree -= 1;
    }
    for (axis, span) in spans[..monomials.dim].iter().enumerate() {
        let (offset, slope) = line_through(axis, span.t_low, span.t_width);
        // Each round trades one more factor X for a factor t.
        monomials.for_each_line(
            axis,
            #[inline(always)]
            |line| {
                for done in 0..line.len() - 1 {
                    for pair in line[done..].windows(2).rev() {
                        sums[pair[1]] = offset.mul_add(sums[pair[0]], slope * sums[pair[1]]);
                    }
                }
            },
        );
    }
    factor
}
