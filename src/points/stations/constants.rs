//! The direct field of constant boxes, one on each lane: a series where it converges, and else the closed
//! form in as many digits as it needs. No choice depends on the densities, so the adjoint makes the same.

use super::block::{BLOCK, Block, Chosen};
use super::near::Near;
use super::pieces::{Pieces, Units, larger, largest};
use super::scene::{Scene, Station};
use super::series::{DEGREES, Evaluation, Frame, Terms};
use crate::basis::jet::{self, SLOTS, Slots};
use crate::basis::monomials::Monomials;
use crate::integrals::cancellation::Cancellation;
use crate::integrals::closed_form;
use crate::integrals::generated::Run;
use crate::integrals::moments::Moments;
use crate::integrals::span::Span;
use crate::numeric::lanes::{Doubled, Pack, Real};
use pulp::{Simd, bytemuck};

const LONGEST: usize = DEGREES.len() - 1;

const BITS: [u64; BLOCK] = {
    let (mut bits, mut i) = ([0; BLOCK], 0);
    while i < BLOCK {
        (bits[i], i) = (1 << i, i + 1);
    }
    bits
};

pub(super) struct Constants<'a, S: Simd> {
    near: &'a Near,
    scene: &'a Scene<'a>,
    terms: Terms<S>,
}

/// The pieces in their own units.
struct Sized<'a, S: Simd> {
    pieces: &'a Pieces<S>,
    frame: Frame<S>,
    volume: Pack<S>,
    /// The square of the distance within which no series serves.
    reach_squared: Pack<S>,
    /// By order, for a closed form and for a series.
    weights: [[Pack<S>; 3]; 2],
}

impl<'a, S: Simd> Constants<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, near: &'a Near, scene: &'a Scene<'a>) -> Self {
        Self { near, scene, terms: Terms::new(simd) }
    }

    /// Adds to each station's sums, which have a lane for each piece. Returns those that one may touch.
    #[inline(always)]
    pub fn add(
        &mut self,
        pieces: &Pieces<S>,
        densities: Pack<S>,
        block: &Block,
        sums: &mut [S::f64s],
    ) -> Chosen {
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
        let [own, short] = self.near.distances[LONGEST].map(|share| Pack::splat(simd, share));
        let reach_squared = (squared - longest).mul_add(short, longest * own);
        let mut weights = [powers; 2];
        for order in 0..3 {
            weights[0][order] = powers[order] * densities;
            weights[1][order] = weights[0][order] * volume;
        }
        let frame = Frame { dim, lows, factors, halves, logarithm };
        let sized = Sized { pieces, frame, volume, reach_squared, weights };

        let sizes = [largest(longest * powers[0]), largest((squared - longest) * powers[0])];
        let [mut chosen @ .., nearest] = self.sort(&sized, &real_halves, sizes, block);
        let ([mut plain, mut doubled, mut mixed], stations) =
            ([Chosen::default(); 3], block.stations());
        for station in nearest {
            let (is_near, cancellation) = sized.judge(&stations[station]);
            let (worst, own) =
                (largest(cancellation), largest(Pack::select(is_near, cancellation, zero)));
            let list = match self.near.cancellations {
                _ if own == 0.0 => &mut chosen[LONGEST],
                [limit, _] if worst <= limit => &mut plain,
                [least, limit] if own > least && worst <= limit => &mut doubled,
                _ => &mut mixed,
            };
            list.insert(station);
        }
        let (hessian, is_used) = (self.scene.derivatives == 2, chosen.map(|own| !own.is_empty()));
        let highest =
            if mixed.is_empty() { is_used.iter().rposition(|&used| used) } else { Some(LONGEST) };
        self.terms.prepare(&self.near.series, &halves, highest.map_or(0, |series| DEGREES[series]));
        for (degree, chosen) in DEGREES.into_iter().zip(chosen).filter(|(_, own)| !own.is_empty()) {
            let (terms, weights) = (&self.terms, &weights[1]);
            Evaluation { frame: &frame, terms, weights, stations, chosen, sums }
                .run(degree, hessian);
        }
        if !plain.is_empty() {
            sized.closed_forms::<Pack<S>>(self.scene, stations, plain, sums);
        }
        if !doubled.is_empty() {
            sized.closed_forms::<Doubled<S>>(self.scene, stations, doubled, sums);
        }
        let width = if hessian { SLOTS } else { 4 };
        for station in mixed {
            self.add_mixed(&sized, stations[station], &mut sums[width * station..][..width]);
        }
        nearest
    }

    /// The stations by their series, and last those that may be too near for any. That goes by the distance
    /// from the box around the pieces' centres. `sizes` are the largest squares of a longest half side, and
    /// of the others.
    #[inline(always)]
    fn sort(
        &self,
        sized: &Sized<S>,
        halves: &[Pack<S>; 3],
        sizes: [f64; 2],
        block: &Block,
    ) -> [Chosen; DEGREES.len() + 1] {
        let (simd, stations) = (sized.volume.0, block.stations());
        let zero = Pack::splat(simd, 0.0);
        let mut around = [[zero; 2]; 3];
        for axis in 0..3 {
            let from_first = sized.frame.lows[axis] - Pack::splat(simd, stations[0][axis][0]);
            let centres =
                from_first.mul_add(Pack::splat(simd, self.scene.boxes.scales[axis]), halves[axis]);
            let slack = centres.abs() * Pack::splat(simd, 4.0 * f64::EPSILON);
            around[axis] = [
                Pack::splat(simd, -largest(slack - centres)),
                Pack::splat(simd, largest(centres + slack)),
            ];
        }
        let least = self.near.distances.map(|[own, short]| own * sizes[0] + short * sizes[1]);
        let mut too_near = [simd.splat_u64s(0); DEGREES.len()];
        for first in (0..stations.len()).step_by(Pack::<S>::LANES) {
            let mut squared = zero;
            for (places, [low, high]) in block.places.iter().zip(around) {
                let x = Pack::load(simd, &places[first..]);
                let gap = larger(larger(low - x, x - high), zero);
                squared = gap.mul_add(gap, squared);
            }
            let bits = bytemuck::pod_read_unaligned(bytemuck::cast_slice(
                &BITS[first..][..Pack::<S>::LANES],
            ));
            for (set, least) in too_near.iter_mut().zip(least) {
                *set = simd.select_u64s(squared.is_below(least), simd.or_u64s(*set, bits), *set);
            }
        }
        let mut chosen = [block.all(); DEGREES.len() + 1];
        for (series, set) in too_near.iter().enumerate() {
            let lanes: &[u64] = bytemuck::cast_slice(std::slice::from_ref(set));
            chosen[series + 1].0 = chosen[series].0 & lanes.iter().fold(0, |all, lane| all | lane);
            chosen[series].0 &= !chosen[series + 1].0;
        }
        chosen
    }

    /// For lanes that no one method serves.
    #[inline(always)]
    fn add_mixed(&self, sized: &Sized<S>, station: Station, sums: &mut [S::f64s]) {
        let (simd, (is_near, cancellation)) = (sized.volume.0, sized.judge(&station));
        let zero = Pack::splat(simd, 0.0);
        let ([mut far, mut near], own) =
            ([[zero.1; SLOTS]; 2], Pack::select(is_near, cancellation, zero));
        let (frame, terms, weights, stations) =
            (&sized.frame, &self.terms, &sized.weights[1], &[station]);
        Evaluation { frame, terms, weights, stations, chosen: Chosen(1), sums: &mut far }
            .run(DEGREES[LONGEST], self.scene.derivatives == 2);
        let [plain, doubled] = self.near.cancellations;
        if largest(own) <= plain {
            sized.closed_forms::<Pack<S>>(self.scene, stations, Chosen(1), &mut near);
        } else {
            sized.closed_forms::<Doubled<S>>(self.scene, stations, Chosen(1), &mut near);
        }
        for lane in (0..sized.pieces.len).filter(|&lane| own.lanes()[lane] > doubled) {
            for (sum, term) in near.iter_mut().zip(self.halved(sized, lane, &station)) {
                bytemuck::cast_slice_mut(std::slice::from_mut(sum))[lane] = term;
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
    fn judge(&self, station: &Station) -> (S::m64s, Pack<S>) {
        let simd = self.volume.0;
        let (mut squared, mut farthest) = (Pack::splat(simd, 0.0), Pack::splat(simd, 0.0));
        for (x, half) in self.frame.offset(station).into_iter().zip(self.frame.halves) {
            (squared, farthest) =
                (x.mul_add(x, squared), (x.abs() + half).mul_add(x.abs() + half, farthest));
        }
        let is_near = squared.less(self.reach_squared);
        (is_near, Cancellation::of_constants(self.frame.dim, farthest, self.volume))
    }

    #[inline(never)]
    fn closed_forms<R: Run<Simd = S>>(
        &self,
        scene: &Scene,
        stations: &[Station],
        chosen: Chosen,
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
                for station in chosen {
                    let seen = self.pieces.seen_from(&stations[station], &self.frame.factors);
                    let sums = &mut sums[width * station..][..width];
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
