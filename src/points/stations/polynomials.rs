//! The direct field of polynomials in cubes, one on each lane: their multipoles where those converge, and
//! else closed forms in as many digits as they need.

use super::block::{AtStations, Chosen};
use super::multipoles;
use super::near::Near;
use super::pieces::{Pieces, Units, larger, largest};
use super::scene::{Scene, Station};
use super::series::Frame;
use super::tensor::legendre;
use crate::Degree;
use crate::base::fitted;
use crate::basis::jet::{self, SLOTS, Slots};
use crate::integrals::cancellation::Cancellation;
use crate::integrals::closed_form;
use crate::integrals::generated::Run;
use crate::numeric::lanes::{Doubled, Pack, Real, once};
use crate::numeric::scratch::with_scratch;
use pulp::Simd;

const DEGREES: usize = Degree::LIMIT + 1;

/// Pieces, in half the sides of their cells.
pub(super) struct Polynomials<'a, S: Simd> {
    near: &'a Near,
    scene: &'a Scene<'a>,
    pieces: &'a Pieces<S>,
    /// Of the whole cells.
    frame: Frame<S>,
    powers: [Pack<S>; 3],
}

impl<'a, S: Simd> Polynomials<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, near: &'a Near, scene: &'a Scene<'a>, pieces: &'a Pieces<S>) -> Self {
        let (dim, zero) = (scene.boxes.shape.dim, Pack::splat(simd, 0.0));
        let (mut lows, mut halves, mut unit) = ([zero; 3], [zero; 3], zero);
        for (lane, bounds) in pieces.boxes[..Pack::<S>::LANES].iter().enumerate() {
            (0..dim).for_each(|axis| lows[axis].lanes_mut()[lane] = bounds[axis][0]);
            unit.lanes_mut()[lane] = 0.5 * (bounds[0][1] - bounds[0][0]) * scene.boxes.scales[0];
        }
        halves[..dim].fill(Pack::splat(simd, 1.0));
        let Units { factors, powers, logarithm } = Units::new(scene, unit);
        Self { near, scene, pieces, frame: Frame { dim, lows, factors, halves, logarithm }, powers }
    }

    /// From the cells' coefficients to the stations' sums, or from their weights to the cells' `modes`.
    #[inline(always)]
    pub fn add(
        &self,
        [modes, scratch]: [&mut [S::f64s]; 2],
        stations: &[Station],
        mut numbers: AtStations<S>,
    ) {
        let (simd, monomials) = (self.frame.logarithm.0, self.scene.boxes.modes);
        let (zero, one) = (Pack::splat(simd, 0.0), Pack::splat(simd, 1.0));
        // Smooth data has small high modes, which makes up for their cancellation.
        let (mut sizes, mut allowed) = ([one; DEGREES], zero);
        for (n, size) in sizes[..=monomials.degree].iter_mut().enumerate() {
            if let AtStations::Sums(..) = numbers {
                *size = zero;
                for &mode in &modes[monomials.layer(n)] {
                    *size = *size + Pack(simd, mode).abs();
                }
            }
            let limit = self.near.cancellations[0] / ((n + 1) * (n + 1)) as f64;
            allowed = size.mul_add(Pack::splat(simd, limit), allowed);
        }
        let growth =
            if monomials.dim == 2 { fitted::mode_growth_2d() } else { fitted::mode_growth_3d() };
        let ([mut plain, mut doubled], mut distant) =
            ([Chosen::default(); 2], [Chosen::default(); multipoles::DEGREES]);
        let multipoles = self.near.multipoles.as_ref().filter(|_| self.pieces.are_whole);
        for (number, station) in stations.iter().enumerate() {
            let x = self.frame.offset(station);
            let nearest = -largest(-x[0].mul_add(x[0], x[1].mul_add(x[1], x[2] * x[2])));
            if let Some(degree) = multipoles.and_then(|own| own.degree(nearest)) {
                distant[degree].insert(number);
                continue;
            }
            let (mut farthest, mut error) = (zero, zero);
            for (x, half) in x.into_iter().zip(self.frame.halves) {
                farthest = (x.abs() + half).mul_add(x.abs() + half, farthest);
            }
            let growth = farthest.sqrt() * Pack::splat(simd, growth);
            for &size in sizes[..=monomials.degree].iter().rev() {
                error = error.mul_add(growth, size);
            }
            let volume = Pack::splat(simd, f64::from(1 << monomials.dim));
            error = error * Cancellation::of_constants(monomials.dim, farthest, volume);
            let is_plain = largest(larger(error - allowed, zero)) == 0.0;
            if is_plain { &mut plain } else { &mut doubled }.insert(number);
        }
        if let Some(multipoles) = multipoles {
            multipoles.add(
                (&self.frame, &self.powers),
                (stations, &distant),
                [modes, scratch],
                &mut numbers,
            );
        }
        self.closed_forms::<Pack<S>>(modes, stations, plain, &mut numbers);
        self.closed_forms::<Doubled<S>>(modes, stations, doubled, &mut numbers);
        if monomials.dim == 2 {
            self.add_logarithm(modes, stations.len(), numbers);
        }
    }

    /// What the unit of length adds to the planar kernel, times the pieces' charges.
    #[inline(always)]
    fn add_logarithm(&self, modes: &mut [S::f64s], count: usize, numbers: AtStations<S>) {
        let (simd, degree) = (self.frame.logarithm.0, self.scene.boxes.modes.degree);
        let (zero, one) = (Pack::splat(simd, 0.0), Pack::splat(simd, 1.0));
        let (mut integrals, mut values) = ([[zero; DEGREES]; 2], [zero; DEGREES]);
        for (axis, integrals) in integrals.iter_mut().enumerate() {
            let ([low, high], factor) = (self.pieces.ends[axis], self.frame.factors[axis]);
            let (start, width) =
                ((low - self.frame.lows[axis]).mul_add(factor, -one), (high - low) * factor);
            for (t, weight) in self.near.rule.iter() {
                let x = width.mul_add(Pack::splat(simd, 0.5 + 0.5 * t), start);
                legendre(x, width * Pack::splat(simd, weight), &mut values[..=degree]);
                (0..=degree).for_each(
                    #[inline(always)]
                    |k| integrals[k] = integrals[k] + values[k],
                );
            }
        }
        let (factor, exponents) =
            (self.frame.logarithm * self.powers[0], &self.near.basis.exponents);
        match numbers {
            AtStations::Sums(sums, width) => {
                let mut charge = zero;
                for (&mode, &[a, b, _]) in modes.iter().zip(exponents) {
                    charge = Pack(simd, mode).mul_add(integrals[0][a] * integrals[1][b], charge);
                }
                for station in 0..count {
                    sums[station * width] =
                        charge.mul_add(factor, Pack(simd, sums[station * width])).1;
                }
            }
            AtStations::Weights(weights, width) => {
                let factor =
                    factor * Pack::splat(simd, weights.iter().step_by(width).take(count).sum());
                for (mode, &[a, b, _]) in modes.iter_mut().zip(exponents) {
                    *mode = factor.mul_add(integrals[0][a] * integrals[1][b], Pack(simd, *mode)).1;
                }
            }
        }
    }

    #[inline(never)]
    fn closed_forms<R: Run<Simd = S>>(
        &self,
        modes: &mut [S::f64s],
        stations: &[Station],
        chosen: Chosen,
        numbers: &mut AtStations<S>,
    ) {
        if chosen.is_empty() {
            return;
        }
        let (simd, wanted) =
            (self.frame.logarithm.0, (self.scene.boxes.modes, self.scene.derivatives));
        let len = 2 * modes.len() + closed_form::register_count(wanted.0, wanted.1);
        with_scratch(|| R::zero(simd), len, &mut |scratch| {
            let (own, rest) = scratch.split_at_mut(modes.len());
            let (shifted, registers) = rest.split_at_mut(modes.len());
            simd.vectorize(once(
                #[inline(always)]
                || {
                    let basis = &self.near.basis;
                    if let AtStations::Sums(..) = numbers {
                        for (to, &mode) in own.iter_mut().zip(&*modes) {
                            *to = R::exactly(Pack(simd, mode));
                        }
                        basis.to_monomials(own);
                    }
                    for station in chosen {
                        self.add_one(station, stations, numbers, [own, shifted, registers]);
                    }
                    if let AtStations::Weights(..) = numbers {
                        basis.to_modes(own);
                        for (mode, sum) in modes.iter_mut().zip(&*own) {
                            *mode = simd.add_f64s(*mode, sum.rounded().1);
                        }
                    }
                },
            ));
        });
    }

    /// `own` holds the monomials' coefficients or sums about the centres, and `shifted` about the station.
    #[inline(always)]
    fn add_one<R: Run<Simd = S>>(
        &self,
        station: usize,
        stations: &[Station],
        numbers: &mut AtStations<S>,
        [own, shifted, registers]: [&mut [R]; 3],
    ) {
        let (simd, monomials, order) =
            (self.frame.logarithm.0, self.scene.boxes.modes, self.scene.derivatives);
        let (x, zero) = (self.frame.offset(&stations[station]), R::splat(simd, 0.0));
        let (mut components, slots) = ([zero; SLOTS], Slots::up_to(monomials.dim, order));
        let is_adjoint = matches!(numbers, AtStations::Weights(..));
        if let AtStations::Weights(weights, width) = numbers {
            for (component, slot) in components.iter_mut().zip(slots.iter()) {
                let weight = Pack::splat(simd, weights[station * *width + slot]);
                *component = R::exactly(weight * self.powers[jet::order(slot)]);
            }
            shifted.fill(zero);
        } else {
            shifted.copy_from_slice(own);
            for &[axis, lower, higher] in &self.near.shift {
                shifted[lower] = R::exactly(x[axis]).mul_add(shifted[higher], shifted[lower]);
            }
        }
        closed_form::load(
            monomials.dim,
            &self.pieces.seen_from(&stations[station], &self.frame.factors),
            registers,
        );
        closed_form::run(
            monomials,
            [true, order > 0, order > 1],
            registers,
            #[inline(always)]
            |component, first, integrals| {
                let mut own = components[component];
                for (&integral, other) in integrals.iter().zip(&mut shifted[first..]) {
                    if is_adjoint {
                        *other = integral.mul_add(own, *other)
                    } else {
                        own = integral.mul_add(*other, own)
                    }
                }
                components[component] = own;
            },
        );
        if let AtStations::Sums(sums, width) = numbers {
            for (component, slot) in components.iter().zip(slots.iter()) {
                let sum = &mut sums[station * *width + slot];
                *sum =
                    component.rounded().mul_add(self.powers[jet::order(slot)], Pack(simd, *sum)).1;
            }
        } else {
            for &[axis, lower, higher] in self.near.shift.iter().rev() {
                shifted[higher] = R::exactly(x[axis]).mul_add(shifted[lower], shifted[higher]);
            }
            for (sum, &term) in own.iter_mut().zip(&*shifted) {
                *sum = *sum + term;
            }
        }
    }
}
