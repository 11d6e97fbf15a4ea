//! The field of polynomials in whole cubes, one on each lane, from a few of their sides away.
//!
//! With y = x/|x|², it is a sum of the cube's moments times Υₙᵐ(y)/|x|. A derivative at the station is
//! the same sum with the moments of the harmonics' derivative.

use super::block::{AtStations, Chosen};
use super::scene::Station;
use super::series::Frame;
use crate::base::fitted;
use crate::basis::jet::{self, SLOTS};
use crate::basis::monomials::Monomials;
use crate::basis::solid::Harmonic;
use crate::basis::space::Space;
use crate::integrals::shape::Shape;
use crate::numeric::elementary::ln_ratio;
use crate::numeric::lanes::{Pack, Real, once};
use crate::points::moments::MomentBasis;
use crate::points::multipole::{HIGHEST_ORDER, Truncation};
use pulp::Simd;

/// A Hessian takes two more than the highest order.
pub(super) const DEGREES: usize = HIGHEST_ORDER + 3;

pub(super) struct Multipoles {
    dim: usize,
    truncation: Truncation,
    /// That whose powers the moments fall like, in half sides.
    radius_squared: f64,
    derivatives: usize,
    /// The slots of a station. A *term* is one of them for the real or the imaginary part of a harmonic.
    width: usize,
    /// By degree: a term, a mode, and the share of the one in the other.
    shares: Vec<Vec<(u32, u32, f64)>>,
    /// By m and then by degree, the factors of the recurrence that leads to the next degree.
    recurrence: Vec<[f64; 2]>,
}

/// Of a harmonic, if they go by degree.
#[inline(always)]
fn position(dim: usize, n: usize, m: usize) -> usize {
    if dim == 2 { n } else { n * (n + 1) / 2 + m }
}

impl Multipoles {
    pub fn new(modes: Monomials, derivatives: usize, tolerance: f64) -> Self {
        let (Monomials { dim, degree }, shape) = (modes, Shape::cube(modes.dim, 1.0));
        let truncation = Truncation::new(modes, &shape, fitted::multipole_share() * tolerance);
        let order = truncation.order + derivatives;
        let MomentBasis { solid, weights, of_modes, .. } = match dim {
            2 => MomentBasis::new(order, &Space::<2>::polynomials(degree), &shape, 1.0),
            _ => MomentBasis::new(order, &Space::<3>::polynomials(degree), &shape, 1.0),
        };
        let (width, mut shares) =
            (if derivatives == 2 { SLOTS } else { 4 }, vec![Vec::new(); order + 1]);
        let moments = of_modes.transposed();
        for (slot, mode) in jet::Slots::up_to(dim, derivatives)
            .iter()
            .flat_map(|slot| (0..modes.len()).map(move |mode| (slot, mode)))
        {
            let mut row = moments[mode].to_vec();
            for (axis, times) in jet::exponents(slot).into_iter().enumerate() {
                (0..times).for_each(|_| row = solid.differentiated(&row, axis, -1.0));
            }
            for (i, (f, moment)) in
                solid.functions.iter().zip(row).enumerate().filter(|(_, own)| own.1 != 0.0)
            {
                let factor =
                    weights[i] * weights[i] * if dim == 2 { f.n.max(1) as f64 } else { 1.0 };
                shares[f.n].push((
                    ((2 * position(dim, f.n, f.m) + i % 2) * width + slot) as u32,
                    mode as u32,
                    factor * moment,
                ));
            }
        }
        let step = |&Harmonic { n, m, .. }| {
            [(2 * n + 1) as f64, 1.0].map(|x| x / ((n + 1) * (n + 1) - m * m) as f64)
        };
        let radius =
            (fitted::cell_radius() + fitted::radius_per_degree() * degree as f64) * shape.radius();
        let recurrence = solid.functions.iter().step_by(2).map(step).collect();
        Self {
            dim,
            truncation,
            radius_squared: radius * radius,
            derivatives,
            width,
            shares,
            recurrence,
        }
    }

    /// In packs.
    pub fn scratch_len(&self) -> usize {
        2 * self.width * self.recurrence.len()
    }

    /// The degree that serves from a distance on, if any does.
    #[inline]
    pub fn degree(&self, distance_squared: f64) -> Option<usize> {
        let Self { truncation, radius_squared, .. } = self;
        let converges = truncation.converges(truncation.order, *radius_squared, distance_squared);
        converges
            .then(|| truncation.order_for(radius_squared / distance_squared) + self.derivatives)
    }

    /// The distance from which it serves, in sides, and a typical number of terms.
    pub fn reach_and_terms(&self) -> [f64; 2] {
        let reach = (2..)
            .map(|i| 0.25 * f64::from(i))
            .find(|sides| self.degree(4.0 * sides * sides).is_some());
        [reach.unwrap_or_default(), 0.4 * self.scratch_len() as f64]
    }

    /// Between the cubes' `modes` and the stations that are chosen for each degree.
    #[inline(never)]
    pub fn add<S: Simd>(
        &self,
        (frame, powers): (&Frame<S>, &[Pack<S>; 3]),
        (stations, chosen): (&[Station], &[Chosen; DEGREES]),
        [modes, terms]: [&mut [S::f64s]; 2],
        numbers: &mut AtStations<S>,
    ) {
        let Some(highest) = chosen.iter().rposition(|own| !own.is_empty()) else { return };
        let (simd, shares) = (frame.logarithm.0, &self.shares[..=highest]);
        let terms = &mut terms[..2 * self.width * position(self.dim, highest + 1, 0)];
        simd.vectorize(once(
            #[inline(always)]
            || {
                terms.fill(simd.splat_f64s(0.0));
                let is_forward = matches!(numbers, AtStations::Sums(..));
                for shares in shares.iter().filter(|_| is_forward) {
                    for &(term, mode, share) in shares {
                        let term = &mut terms[term as usize];
                        *term = simd.mul_add_e_f64s(
                            simd.splat_f64s(share),
                            modes[mode as usize],
                            *term,
                        );
                    }
                }
                let by_degree = chosen[..=highest].iter().enumerate();
                for (station, degree) in
                    by_degree.flat_map(|(degree, own)| own.map(move |station| (station, degree)))
                {
                    let view = (frame.offset(&stations[station]), degree);
                    let at = (station, &mut *numbers);
                    match (self.width, is_forward) {
                        (SLOTS, true) => self.add_one::<S, SLOTS, true>(view, powers, terms, at),
                        (SLOTS, false) => self.add_one::<S, SLOTS, false>(view, powers, terms, at),
                        (_, true) => self.add_one::<S, 4, true>(view, powers, terms, at),
                        (_, false) => self.add_one::<S, 4, false>(view, powers, terms, at),
                    }
                }
                for shares in shares.iter().filter(|_| !is_forward) {
                    for &(term, mode, share) in shares {
                        let mode = &mut modes[mode as usize];
                        *mode = simd.mul_add_e_f64s(
                            simd.splat_f64s(share),
                            terms[term as usize],
                            *mode,
                        );
                    }
                }
            },
        ));
    }

    #[inline(always)]
    fn add_one<S: Simd, const WIDTH: usize, const FORWARD: bool>(
        &self,
        (x, degree): ([Pack<S>; 3], usize),
        powers: &[Pack<S>; 3],
        terms: &mut [S::f64s],
        (station, numbers): (usize, &mut AtStations<S>),
    ) {
        let (simd, terms) = (x[0].0, terms.as_chunks_mut::<WIDTH>().0.as_chunks_mut::<2>().0);
        let (zero, one) = (Pack::splat(simd, 0.0), Pack::splat(simd, 1.0));
        let squared = x[0].mul_add(x[0], x[1].mul_add(x[1], x[2] * x[2]));
        let inverse = one / squared;
        let y = [x[0] * inverse, x[1] * inverse, x[2] * inverse];
        let mut jet = [zero; WIDTH];
        if let AtStations::Weights(weights, _) = numbers {
            for slot in 0..WIDTH {
                jet[slot] =
                    Pack::splat(simd, weights[station * WIDTH + slot]) * powers[jet::order(slot)];
            }
        }
        let lowest =
            if self.dim == 2 { ln_ratio(one, squared) * Pack::splat(simd, 0.5) } else { one };
        // Υₘᵐ(y)/|x|, which a real recurrence takes on to the higher degrees.
        let (mut diagonal, mut first) =
            ([if self.dim == 3 { inverse.sqrt() } else { one }, zero], 0);
        for m in 0..degree + 1 {
            let (mut previous, mut current, mut parts) = (zero, one, [[zero; WIDTH]; 2]);
            if m == 0 {
                current = lowest;
            }
            for part in 0..2 * usize::from(!FORWARD) {
                for slot in 0..WIDTH {
                    parts[part][slot] = jet[slot] * diagonal[part];
                }
            }
            let len = if self.dim == 3 { degree + 1 - m } else { 1 };
            for (n, &[axial, radial]) in (m..).zip(&self.recurrence[first..][..len]) {
                for (terms, parts) in terms[position(self.dim, n, m)].iter_mut().zip(&mut parts) {
                    for (term, part) in terms.iter_mut().zip(parts) {
                        match FORWARD {
                            true => *part = Pack(simd, *term).mul_add(current, *part),
                            false => *term = part.mul_add(current, Pack(simd, *term)).1,
                        }
                    }
                }
                let lower = previous * (inverse * Pack::splat(simd, radial));
                (previous, current) =
                    (current, (y[2] * Pack::splat(simd, axial)).mul_add(current, -lower));
            }
            for slot in 0..WIDTH * usize::from(FORWARD) {
                jet[slot] = parts[0][slot]
                    .mul_add(diagonal[0], parts[1][slot].mul_add(diagonal[1], jet[slot]));
            }
            let factor = Pack::splat(simd, 0.5 / (m + 1) as f64);
            let [a, b] = [diagonal[0] * factor, diagonal[1] * factor];
            diagonal = [b.neg_mul_add(y[1], a * y[0]), b.mul_add(y[0], a * y[1])];
            first += if self.dim == 3 { self.shares.len() - m } else { 1 };
        }
        if let AtStations::Sums(sums, _) = numbers {
            for (slot, sum) in sums[station * WIDTH..][..WIDTH].iter_mut().enumerate() {
                *sum = jet[slot].mul_add(powers[jet::order(slot)], Pack(simd, *sum)).1;
            }
        }
    }
}
