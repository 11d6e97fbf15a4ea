//! Evaluates multipole expansions, one cube on each lane, and decides where they may be cut off.
//!
//! With Θₙᵐ = (n − m)! Pₙᵐ(cos θ) exp(imφ)/rⁿ⁺¹ the potential is Σ conj(Mₙᵐ) Θₙᵐ over −n ≤ m ≤ n.
//! Derivatives raise n by one: ∂/∂z gives −Θ with the same m, and ∂/∂x ± i ∂/∂y gives ∓Θ with m ± 1.

use super::moments::MomentBasis;
use crate::base::fitted;
use crate::basis::jet::{self, Jet, SLOTS};
use crate::basis::monomials::Monomials;
use crate::integrals::shape::Shape;
use crate::numeric::elementary::ln_ratio;
use crate::numeric::lanes::{MOST_LANES, Pack, Real};
use crate::numeric::{LANES, Row};
use pulp::{Simd, WithSimd};

/// Beyond this order, memory and translation cost more than the shorter lists save.
pub(super) const HIGHEST_ORDER: usize = 24;

/// What one expansion may err by.
fn share(dim: usize, tolerance: f64) -> f64 {
    tolerance * if dim == 2 { fitted::expansion_share_2d() } else { fitted::expansion_share_3d() }
}

#[derive(Clone)]
pub(super) struct Truncation {
    pub order: usize,
    /// Every expansion goes this far, so that a density whose low moments vanish keeps its digits.
    pub lowest: usize,
    /// From a node's centre to its farthest corner.
    radius: f64,
    /// By order, the largest square of radius over distance that it serves.
    limits: [f64; HIGHEST_ORDER + 1],
}

impl Truncation {
    pub fn new(modes: Monomials, shape: &Shape, tolerance: f64) -> Self {
        let error = share(modes.dim, tolerance);
        let order = ((error.ln() / fitted::term_fall().ln()) as usize)
            .clamp(modes.degree + 4, HIGHEST_ORDER);
        let (lowest, radius) = ((order / 2).max(modes.degree + 1), shape.radius());
        let mut truncation = Self { order, lowest, radius, limits: [0.0; HIGHEST_ORDER + 1] };
        truncation.set_tolerance(modes.dim, tolerance);
        truncation
    }

    pub fn set_tolerance(&mut self, dim: usize, tolerance: f64) {
        let error = share(dim, tolerance);
        self.limits = std::array::from_fn(|order| error.powf(2.0 / (order + 1) as f64));
    }

    #[inline]
    pub fn converges(&self, order: usize, radius_squared: f64, distance_squared: f64) -> bool {
        radius_squared <= self.limits[order] * distance_squared
    }

    /// The order for a square of radius over distance that converges.
    pub fn order_for(&self, ratio: f64) -> usize {
        self.lowest + self.limits[self.lowest..self.order].iter().filter(|&&l| l < ratio).count()
    }

    /// For the cube on each lane, the square of the radius ρ such that each term that may be cut off is
    /// below (ρ/distance)ⁿ of the largest term at twice the cube's own radius. An even density gets
    /// a small one, and a concentrated charge in a corner a large one.
    pub fn radii_squared(&self, basis: &MomentBasis, moments: &[Row]) -> Row {
        let mut norms = [[0.0; LANES]; HIGHEST_ORDER + 1];
        for ((function, weight), row) in
            basis.solid.functions.iter().zip(&basis.weights).zip(moments)
        {
            for (norm, moment) in norms[function.n].iter_mut().zip(row) {
                *norm += weight * moment.abs();
            }
        }
        let radius = self.radius;
        std::array::from_fn(|slot| {
            let terms = norms[..=self.order].iter().rev();
            let largest = terms.fold(0.0, |largest, norm| norm[slot].max(largest * (0.5 / radius)));
            let mut found = fitted::least_radius() * radius;
            for n in (self.lowest + 1..=self.order).rev() {
                if norms[n][slot] > largest * found.powi(n as i32) {
                    found = (norms[n][slot] / largest).powf(1.0 / n as f64);
                }
            }
            found * found
        })
    }
}

/// Up to eight cubes as the point sees them.
#[derive(Clone, Copy)]
pub(super) struct Views {
    /// By axis: from the centre to the point, in halves of the longest edge.
    pub offsets: [[f64; MOST_LANES]; 3],
    /// Those halves, in the caller's units. Lanes without a cube have zero.
    pub halves: [f64; MOST_LANES],
}

impl Views {
    /// The offset is one at which every method gives a finite result.
    pub const NONE: Self = Self { offsets: [[4.0; MOST_LANES]; 3], halves: [0.0; MOST_LANES] };

    #[inline]
    pub fn set(&mut self, lane: usize, offset: [f64; 3], half: f64) {
        self.offsets.iter_mut().zip(offset).for_each(|(lanes, x)| lanes[lane] = x);
        self.halves[lane] = half;
    }

    /// The first lanes of the packs that hold a cube.
    #[inline(always)]
    pub fn packs<S: Simd>(&self) -> impl Iterator<Item = usize> {
        let starts = (0..MOST_LANES).step_by(Pack::<S>::LANES);
        starts.filter(|&first| self.halves[first..][..Pack::<S>::LANES].iter().any(|&h| h != 0.0))
    }

    #[inline(always)]
    pub fn point<S: Simd>(&self, simd: S, first: usize) -> [Pack<S>; 3] {
        let [x, y, z] = &self.offsets;
        [
            Pack::load(simd, &x[first..]),
            Pack::load(simd, &y[first..]),
            Pack::load(simd, &z[first..]),
        ]
    }

    /// Adds a pack's fields, given in each cube's own units. `charge` is needed in the plane only,
    /// where the unit shifts the potential.
    #[inline(always)]
    pub fn accumulate<S: Simd>(
        &self,
        first: usize,
        (field, derivatives): (&[Pack<S>; SLOTS], usize),
        charge: Option<Pack<S>>,
        sums: &mut Jet,
    ) {
        let simd = field[0].0;
        let (half, one) = (Pack::load(simd, &self.halves[first..]), Pack::splat(simd, 1.0));
        let (is_there, mut value) = (Pack::splat(simd, 0.0).less(half), field[0]);
        if let Some(charge) = charge {
            value = charge.mul_add(ln_ratio(one, Pack::select(is_there, half, one)), value);
        }
        sums[0] += (value * half * half).sum();
        for slot in 1..jet::of_order(derivatives).end {
            let term = if slot < 4 { field[slot] * half } else { field[slot] };
            sums[slot] += Pack::select(is_there, term, Pack::splat(simd, 0.0)).sum();
        }
    }
}

/// Adds the fields of up to eight expansions to `sums`.
pub(super) struct Expansions<'a> {
    pub basis: &'a MomentBasis,
    /// Rows of `stride` numbers, which a whole pack can be loaded from.
    pub moments: &'a [f64],
    pub stride: usize,
    pub order: usize,
    /// The highest order of those that are wanted.
    pub derivatives: usize,
    pub views: &'a Views,
    pub sums: &'a mut Jet,
}

impl WithSimd for Expansions<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for first in self.views.packs::<S>() {
            let (point, moments) = (self.views.point(simd, first), &self.moments[first..]);
            let (dim, mut field) = (self.basis.solid.dim, [Pack::splat(simd, 0.0); SLOTS]);
            field[..4].copy_from_slice(&match (dim, self.derivatives) {
                (2, _) => self.plane(point, moments),
                (_, 0) => self.space::<S, false>(point, moments),
                _ => self.space::<S, true>(point, moments),
            });
            match (dim, self.derivatives) {
                (2, 2) => field[4..].copy_from_slice(&self.plane_hessian(point, moments)),
                (_, 2) => field[4..].copy_from_slice(&self.space_hessian(point, moments)),
                _ => {}
            }
            let charge = if dim == 2 { Some(Pack::load(simd, moments)) } else { None };
            self.views.accumulate(first, (&field, self.derivatives), charge, self.sums);
        }
    }
}

type Complex<S> = [Pack<S>; 2];

#[inline(always)]
fn times<S: Simd>(a: Complex<S>, b: Complex<S>) -> Complex<S> {
    [a[1].neg_mul_add(b[1], a[0] * b[0]), a[1].mul_add(b[0], a[0] * b[1])]
}

/// a × real + sum
#[inline(always)]
fn plus_multiple<S: Simd>(sum: Complex<S>, a: Complex<S>, real: Pack<S>) -> Complex<S> {
    [a[0].mul_add(real, sum[0]), a[1].mul_add(real, sum[1])]
}

impl Expansions<'_> {
    #[inline(always)]
    fn moment<S: Simd>(&self, simd: S, moments: &[f64], harmonic: usize) -> Complex<S> {
        let rows = &moments[2 * harmonic * self.stride..][..self.stride + Pack::<S>::LANES];
        [Pack::load(simd, rows), Pack::load(simd, &rows[self.stride..])]
    }

    /// −M₀ ln|z| + Re Σ 2ⁿ (n−1)! Mₙ/zⁿ, and its derivative, by Horner's scheme.
    #[inline(always)]
    fn plane<S: Simd>(&self, [x, y, _]: [Pack<S>; 3], moments: &[f64]) -> [Pack<S>; 4] {
        let simd = x.0;
        let (zero, one, squared) = (Pack::splat(simd, 0.0), Pack::splat(simd, 1.0), x * x + y * y);
        let inverse = [x / squared, -y / squared];
        let (mut value, mut slope) = ([zero; 2], [zero; 2]);
        for n in (1..=self.order).rev() {
            let (moment, weight) = (self.moment(simd, moments, n), self.basis.weights[2 * n]);
            value = times(plus_multiple(value, moment, Pack::splat(simd, weight)), inverse);
            slope =
                times(plus_multiple(slope, moment, Pack::splat(simd, n as f64 * weight)), inverse);
        }
        let charge = Pack::load(simd, moments);
        let slope = times([slope[0] + charge, slope[1]], inverse);
        let logarithm = Pack::splat(simd, 0.5) * ln_ratio(one, squared);
        [charge.mul_add(logarithm, value[0]), -slope[0], slope[1], zero]
    }

    /// For each m, Θₙᵐ = Θₘᵐ Qₙ with real Qₙ₊₁ = (2n+1) (z/r²) Qₙ − (n² − m²) Qₙ₋₁/r².
    #[inline(always)]
    fn space<S: Simd, const GRADIENT: bool>(
        &self,
        [x, y, z]: [Pack<S>; 3],
        moments: &[f64],
    ) -> [Pack<S>; 4] {
        let simd = x.0;
        let (zero, one) = (Pack::splat(simd, 0.0), Pack::splat(simd, 1.0));
        let inverse = one / x.mul_add(x, y.mul_add(y, z * z));
        let (x, y, z) = (x * inverse, y * inverse, z * inverse);
        let (twice_z, twice_inverse) = (z + z, inverse + inverse);
        // The conjugate of Θₘᵐ, so that the moments need no conjugation.
        let mut diagonal = [inverse.sqrt(), zero];
        let mut field = [zero; 4];
        let (mut left, mut own) = (0, 0);
        for m in 0..=self.order + usize::from(GRADIENT) {
            let (len, right) = (self.order + 1 - m, own + self.basis.solid.order + 1 - m);
            let odd = Pack::splat(simd, (2 * m + 1) as f64);
            let (mut current, mut next) = (one, odd * z);
            let (mut axial, mut radial, mut step) = (next, zero, odd * inverse);
            let [mut value, mut along, mut raised, mut lowered] = [[zero; 2]; 4];
            for k in 0..len {
                (axial, radial, step) = (axial + twice_z, radial + step, step + twice_inverse);
                let after = axial.mul_add(next, -(radial * current));
                let moment = self.moment(simd, moments, own + k);
                value = plus_multiple(value, moment, current);
                if GRADIENT {
                    along = plus_multiple(along, moment, next);
                    raised = plus_multiple(raised, self.moment(simd, moments, left + k), current);
                    if k + 1 < len {
                        lowered =
                            plus_multiple(lowered, self.moment(simd, moments, right + k), after);
                    }
                }
                (current, next) = (next, after);
            }
            let both_signs = if m == 0 { one } else { one + one };
            field[0] = both_signs.mul_add(times(value, diagonal)[0], field[0]);
            if GRADIENT {
                field[3] = both_signs.neg_mul_add(times(along, diagonal)[0], field[3]);
                let lowered = times(lowered, diagonal);
                (field[1], field[2]) = (field[1] + lowered[0], field[2] + lowered[1]);
                if m > 0 {
                    let last = self.moment(simd, moments, left + len);
                    let raised = times(plus_multiple(raised, last, current), diagonal);
                    (field[1], field[2]) = (field[1] - raised[0], field[2] + raised[1]);
                }
            }
            diagonal = times(diagonal, [odd * x, -(odd * y)]);
            (left, own) = (own, right);
        }
        field
    }

    /// The second derivative of the plane's series is uxx − i uxy.
    #[inline(always)]
    fn plane_hessian<S: Simd>(&self, [x, y, _]: [Pack<S>; 3], moments: &[f64]) -> [Pack<S>; 6] {
        let (simd, squared) = (x.0, x * x + y * y);
        let (zero, inverse) = (Pack::splat(simd, 0.0), [x / squared, -y / squared]);
        let mut sum = [zero; 2];
        for n in (1..=self.order).rev() {
            let weight = Pack::splat(simd, (n * (n + 1)) as f64 * self.basis.weights[2 * n]);
            sum = times(plus_multiple(sum, self.moment(simd, moments, n), weight), inverse);
        }
        let bend = times([sum[0] + Pack::load(simd, moments), sum[1]], times(inverse, inverse));
        [bend[0], -bend[1], zero, -bend[0], zero, zero]
    }

    /// Σ conj(Mₙᵐ) Θₙ₊₂ᵐ⁺ʲ is uzz for j = 0, uxz + i uyz for j = 1, and uxx − uyy + 2i uxy for j = 2.
    #[inline(always)]
    fn space_hessian<S: Simd>(&self, [x, y, z]: [Pack<S>; 3], moments: &[f64]) -> [Pack<S>; 6] {
        let simd = x.0;
        let (zero, one) = (Pack::splat(simd, 0.0), Pack::splat(simd, 1.0));
        let inverse = one / x.mul_add(x, y.mul_add(y, z * z));
        let (x, y, z) = (x * inverse, y * inverse, z * inverse);
        let (mut diagonal, mut sums) = ([inverse.sqrt(), zero], [[zero; 2]; 3]);
        let position = |n: usize, m: usize| m * (2 * self.basis.solid.order + 1 - m) / 2 + n;
        for m in 0..=self.order + 2 {
            // With the moments from m − 2 to m + 2.
            let (mut columns, mut previous, mut current) = ([[zero; 2]; 5], zero, one);
            for n in m..=self.order + 2 {
                for (shift, column) in columns.iter_mut().enumerate() {
                    if n >= 2 && (2..=n).contains(&(m + shift)) {
                        let moment = self.moment(simd, moments, position(n - 2, m + shift - 2));
                        *column = plus_multiple(*column, moment, current);
                    }
                }
                let axial = Pack::splat(simd, (2 * n + 1) as f64) * z;
                let radial = Pack::splat(simd, (n * n - m * m) as f64) * inverse;
                (previous, current) = (current, axial.mul_add(current, -(radial * previous)));
            }
            if m == 1 {
                columns[0] = [-columns[2][0], columns[2][1]];
            }
            for (j, sum) in sums.iter_mut().enumerate() {
                // The negative orders, and then the positive ones.
                let sign = if j == 1 { -one } else { one };
                *sum = plus_multiple(*sum, times(columns[2 + j], diagonal), sign);
                if m > 0 {
                    let term = times(columns[2 - j], diagonal);
                    *sum = [sum[0] + term[0], sum[1] - term[1]];
                }
            }
            let odd = Pack::splat(simd, (2 * m + 1) as f64);
            diagonal = times(diagonal, [odd * x, -(odd * y)]);
        }
        let ([[zz, _], [xz, yz], [difference, twice_xy]], half) = (sums, Pack::splat(simd, 0.5));
        [half * (difference - zz), half * twice_xy, xz, -(half * (difference + zz)), yz, zz]
    }
}
