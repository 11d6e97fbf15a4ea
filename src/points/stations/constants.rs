//! The direct field of constant boxes, one on each lane: a series where it converges, and else the closed
//! form in as many digits as it needs. No choice depends on the densities, so the adjoint makes the same.

use super::near::{BLOCK, Near};
use super::pieces::{Pieces, Units, larger, largest};
use super::scene::{Scene, Station};
use super::series::{DEGREES, Evaluation, Frame, Terms};
use crate::base::fitted;
use crate::basis::jet::{self, SLOTS, Slots};
use crate::basis::monomials::Monomials;
use crate::integrals::cancellation::Cancellation;
use crate::integrals::closed_form;
use crate::integrals::generated::Run;
use crate::integrals::moments::Moments;
use crate::integrals::span::Span;
use crate::numeric::lanes::{Doubled, MOST_LANES, Pack, Real};
use pulp::Simd;

const LONGEST: usize = DEGREES.len() - 1;

/// Some of a block's stations.
#[derive(Clone, Copy)]
pub(super) struct Chosen {
    stations: [u8; BLOCK],
    len: usize,
}

impl Chosen {
    pub const NONE: Self = Self { stations: [0; BLOCK], len: 0 };

    #[inline(always)]
    pub fn push(&mut self, station: usize) {
        self.stations[self.len % BLOCK] = station as u8;
        self.len += 1;
    }

    #[inline(always)]
    pub fn all(&self) -> &[u8] {
        &self.stations[..self.len]
    }
}

/// Stations of one neighbourhood.
pub(super) struct Block<'a> {
    pub stations: &'a [Station],
    /// By axis, from the first of them and in the caller's units.
    pub places: &'a [[f64; BLOCK]; 3],
}

pub(super) struct Constants<'a, S: Simd> {
    near: &'a Near,
    scene: &'a Scene<'a>,
    terms: Terms<S>,
    /// By the degree of their series, and last those that are too near for any.
    chosen: [Chosen; DEGREES.len() + 1],
}

/// The pieces in their own units.
struct Sized<'a, S: Simd> {
    pieces: &'a Pieces<S>,
    frame: Frame<S>,
    volume: Pack<S>,
    /// The square of the radius whose powers the series falls like.
    radius_squared: Pack<S>,
    /// By order, for a closed form and for a series.
    weights: [[Pack<S>; 3]; 2],
}

impl<'a, S: Simd> Constants<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, near: &'a Near, scene: &'a Scene<'a>) -> Self {
        Self { near, scene, terms: Terms::new(simd), chosen: [Chosen::NONE; DEGREES.len() + 1] }
    }

    /// The stations that the latest pieces may touch.
    pub fn nearest(&self) -> &[u8] {
        self.chosen[DEGREES.len()].all()
    }

    /// Adds to each station's sums, which have a lane for each piece.
    #[inline(always)]
    pub fn add(
        &mut self,
        pieces: &Pieces<S>,
        densities: Pack<S>,
        block: &Block,
        sums: &mut [S::f64s],
    ) {
        let (simd, dim, scales) =
            (densities.0, self.scene.boxes.shape.dim, self.scene.boxes.scales);
        let (zero, one) = (Pack::splat(simd, 0.0), Pack::splat(simd, 1.0));
        let (mut lows, mut halves, mut unit) = ([zero; 3], [zero; 3], zero);
        for axis in 0..3 {
            let [low, high] = pieces.ends[axis];
            (lows[axis], halves[axis]) =
                (low, (high - low) * Pack::splat(simd, 0.5 * scales[axis]));
            unit = larger(unit, halves[axis]);
        }
        let unit = unit * Pack::splat(simd, self.near.unit);
        let (real_halves, Units { factors, powers, logarithm }) =
            (halves, Units::new(self.scene, unit));
        let (mut volume, mut squared) = (one, zero);
        for half in &mut halves[..dim] {
            *half = *half / unit;
            (volume, squared) = (volume * (*half + *half), half.mul_add(*half, squared));
        }
        let longest = Pack::splat(simd, self.near.unit.powi(-2));
        let radius_squared =
            (squared - longest).mul_add(Pack::splat(simd, fitted::short_sides()), longest);
        let mut weights = [powers; 2];
        for order in 0..3 {
            weights[0][order] = powers[order] * densities;
            weights[1][order] = weights[0][order] * volume;
        }
        let frame = Frame { dim, lows, factors, halves, logarithm };
        let sized = Sized { pieces, frame, volume, radius_squared, weights };

        self.sort(&sized, &real_halves, largest(radius_squared * unit * unit), block);
        let [mut plain, mut doubled] = [Chosen::NONE; 2];
        let [.., longest, nearest] = &mut self.chosen;
        let mut mixed = Chosen::NONE;
        for &station in nearest.all() {
            let (is_near, cancellation) =
                sized.judge(self.near, &block.stations[usize::from(station)]);
            let (worst, own) =
                (largest(cancellation), largest(Pack::select(is_near, cancellation, zero)));
            let list = match self.near.cancellations {
                _ if own == 0.0 => &mut *longest,
                [limit, _] if worst <= limit => &mut plain,
                [least, limit] if own > least && worst <= limit => &mut doubled,
                _ => &mut mixed,
            };
            list.push(station.into());
        }
        let hessian = self.scene.derivatives == 2;
        for (&degree, chosen) in DEGREES.iter().zip(&self.chosen).filter(|(_, own)| own.len > 0) {
            self.terms.prepare(&self.near.series, &halves, degree);
            let (terms, weights, stations) = (&self.terms, &weights[1], block.stations);
            Evaluation { frame: &frame, terms, weights, stations, chosen: chosen.all(), sums }
                .run(degree, hessian);
        }
        if plain.len > 0 {
            sized.closed_forms::<Pack<S>>(self.scene, block.stations, plain.all(), sums);
        }
        if doubled.len > 0 {
            sized.closed_forms::<Doubled<S>>(self.scene, block.stations, doubled.all(), sums);
        }
        for &station in mixed.all() {
            self.terms.prepare(&self.near.series, &halves, DEGREES[LONGEST]);
            let width = if hessian { SLOTS } else { 4 };
            let sums = &mut sums[width * usize::from(station)..][..width];
            self.add_mixed(&sized, block.stations[usize::from(station)], sums);
        }
    }

    /// Chooses each station's series by its distance from the box around the pieces' centres.
    #[inline(always)]
    fn sort(
        &mut self,
        sized: &Sized<S>,
        halves: &[Pack<S>; 3],
        radius_squared: f64,
        block: &Block,
    ) {
        let simd = sized.volume.0;
        let (zero, one) = (Pack::splat(simd, 0.0), Pack::splat(simd, 1.0));
        let mut around = [[zero; 2]; 3];
        for axis in 0..3 {
            let from_first = sized.frame.lows[axis] - Pack::splat(simd, block.stations[0][axis][0]);
            let centres =
                from_first.mul_add(Pack::splat(simd, self.scene.boxes.scales[axis]), halves[axis]);
            let slack = centres.abs() * Pack::splat(simd, 4.0 * f64::EPSILON);
            around[axis] = [
                Pack::splat(simd, -largest(slack - centres)),
                Pack::splat(simd, largest(centres + slack)),
            ];
        }
        let mut methods = [0.0; BLOCK];
        for first in (0..block.stations.len()).step_by(Pack::<S>::LANES) {
            let (mut squared, mut method) = (zero, zero);
            for (places, [low, high]) in block.places.iter().zip(around) {
                let x = Pack::load(simd, &places[first..]);
                let gap = larger(larger(low - x, x - high), zero);
                squared = gap.mul_add(gap, squared);
            }
            for least in self.near.distances {
                method =
                    Pack::select(squared.is_below(least * radius_squared), method + one, method);
            }
            // Written into the mantissa of 2⁵², a float becomes an integer.
            let shifted = method + Pack::splat(simd, (1u64 << 52) as f64);
            methods[first..][..Pack::<S>::LANES].copy_from_slice(shifted.lanes());
        }
        self.chosen.iter_mut().for_each(|chosen| chosen.len = 0);
        for (station, method) in methods[..block.stations.len()].iter().enumerate() {
            self.chosen[method.to_bits() as usize & 7].push(station);
        }
    }

    /// For lanes that no one method serves.
    #[inline(always)]
    fn add_mixed(&self, sized: &Sized<S>, station: Station, sums: &mut [S::f64s]) {
        let (simd, (is_near, cancellation)) = (sized.volume.0, sized.judge(self.near, &station));
        let zero = Pack::splat(simd, 0.0);
        let ([mut far, mut near], own) =
            ([[zero.1; SLOTS]; 2], Pack::select(is_near, cancellation, zero));
        let (frame, terms, weights, stations) =
            (&sized.frame, &self.terms, &sized.weights[1], &[station]);
        Evaluation { frame, terms, weights, stations, chosen: &[0], sums: &mut far }
            .run(DEGREES[LONGEST], self.scene.derivatives == 2);
        let [plain, doubled] = self.near.cancellations;
        if largest(own) <= plain {
            sized.closed_forms::<Pack<S>>(self.scene, stations, &[0], &mut near);
        } else {
            sized.closed_forms::<Doubled<S>>(self.scene, stations, &[0], &mut near);
        }
        for lane in (0..sized.pieces.len).filter(|&lane| own.lanes()[lane] > doubled) {
            for (sum, term) in near.iter_mut().zip(self.halved(sized, lane, &station)) {
                pulp::bytemuck::cast_slice_mut(std::slice::from_mut(sum))[lane] = term;
            }
        }
        for (slot, sum) in sums.iter_mut().enumerate() {
            *sum = simd.add_f64s(*sum, simd.select_f64s(is_near, near[slot], far[slot]));
        }
    }

    /// For a piece so thin that even double-double fails.
    #[inline(never)]
    fn halved(&self, sized: &Sized<S>, lane: usize, station: &Station) -> [f64; SLOTS] {
        let (Frame { dim, factors, logarithm, .. }, order) = (sized.frame, self.scene.derivatives);
        let spans = std::array::from_fn(|axis| {
            let (ends, factor) =
                (sized.pieces.ends[axis].map(|end| end.lanes()[lane]), factors[axis].lanes()[lane]);
            let [low, high] =
                ends.map(|end| ((end - station[axis][0]) - station[axis][1]) * factor);
            let width = (ends[1] - ends[0]) * factor;
            Span { low, high, width, t_low: 0.0, t_width: 1.0, t_scale: 1.0, ramp: [1.0; 2] }
        });
        let (mut found, mut jet) = ([0.0; SLOTS], [0.0; SLOTS]);
        let (kernel, monomials) = (self.near.kernel, Monomials { dim, degree: 0 });
        let (value, rest) = found.split_at_mut(1);
        let (gradient, hessian) = rest.split_at_mut(dim);
        Moments { kernel, monomials, sums: [value, gradient, &mut []] }.add(spans);
        if order == 2 {
            Moments::of_order(kernel, monomials, 2, &mut hessian[..jet::hessian_len(dim)])
                .add(spans);
        }
        found[0] += logarithm.lanes()[lane] * sized.volume.lanes()[lane];
        for (slot, term) in Slots::up_to(dim, order).iter().zip(found) {
            jet[slot] = term * sized.weights[0][jet::order(slot)].lanes()[lane];
        }
        jet
    }
}

impl<S: Simd> Sized<'_, S> {
    /// The lanes that no series serves, and the closed form's cancellation.
    #[inline(always)]
    fn judge(&self, near: &Near, station: &Station) -> (S::m64s, Pack<S>) {
        let simd = self.volume.0;
        let (mut squared, mut farthest) = (Pack::splat(simd, 0.0), Pack::splat(simd, 0.0));
        for (x, half) in self.frame.offset(station).into_iter().zip(self.frame.halves) {
            (squared, farthest) =
                (x.mul_add(x, squared), (x.abs() + half).mul_add(x.abs() + half, farthest));
        }
        let is_near =
            squared.less(self.radius_squared * Pack::splat(simd, near.distances[LONGEST]));
        (is_near, Cancellation::of_constants(self.frame.dim, farthest, self.volume))
    }

    #[inline(never)]
    fn closed_forms<R: Run<Simd = S>>(
        &self,
        scene: &Scene,
        stations: &[Station],
        chosen: &[u8],
        sums: &mut [S::f64s],
    ) {
        let (simd, dim, order) = (self.volume.0, self.frame.dim, scene.derivatives);
        let (monomials, width) = (Monomials { dim, degree: 0 }, if order == 2 { SLOTS } else { 4 });
        let mut slots = [0; SLOTS];
        slots.iter_mut().zip(Slots::up_to(dim, order).iter()).for_each(|(to, slot)| *to = slot);
        closed_form::with_space::<R>(
            simd,
            (monomials, order),
            #[inline(always)]
            |_, registers| {
                for &station in chosen {
                    let seen =
                        self.pieces.seen_from(&stations[usize::from(station)], &self.frame.factors);
                    let sums = &mut sums[width * usize::from(station)..][..width];
                    closed_form::load(dim, &seen, registers);
                    closed_form::run(
                        monomials,
                        [true, order > 0, order > 1],
                        registers,
                        #[inline(always)]
                        |component, _, integrals| {
                            let (slot, mut term) = (slots[component], integrals[0].rounded());
                            if slot == 0 {
                                term = self.frame.logarithm.mul_add(self.volume, term);
                            }
                            sums[slot] = term
                                .mul_add(self.weights[0][jet::order(slot)], Pack(simd, sums[slot]))
                                .1;
                        },
                    );
                }
            },
        );
    }
}

const _: () = assert!(BLOCK.is_multiple_of(MOST_LANES) && BLOCK <= 256);
