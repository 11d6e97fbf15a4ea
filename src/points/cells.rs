//! The field of single cells, one on each lane: closed forms, or expansions made on the spot.

use super::Prepared;
use super::harmonics::{Harmonics, normalisation};
use super::multipole::{Truncation, Views};
use crate::Degree;
use crate::boxes::closed_form;
use crate::boxes::generated::Run;
use crate::boxes::monomials::Monomials;
use crate::boxes::quadrature::Quadrature;
use crate::boxes::real::{Doubled, MOST_LANES, Pack, Real};
use crate::boxes::shape::Shape;
use pulp::{Simd, WithSimd};

/// A constant cell's moments fall like the powers of this fraction of its radius.
const RADIUS: f64 = 0.8;
/// The same for cells of any proportions: a needle's moments fall like 1/(n + 1).
const LONG_RADIUS: f64 = 0.95;
/// High modes have small potentials beside their moments, which a larger radius makes up for.
const RADIUS_PER_DEGREE: f64 = 0.02;
/// One closed form's share of the tolerance.
const SHARE: f64 = 0.05;
/// In 2D and 3D, rounding errors grow per degree by this multiple of the distance to the farthest
/// corner, as measured against double-double.
const GROWTHS: [f64; 2] = [2.2, 1.6];

const DEGREES: usize = Degree::LIMIT + 1;

/// What the cells hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Content {
    /// Only in cubes.
    Polynomials(Degree),
    Constants,
    /// The charge of a constant, but all at the centre.
    Charges,
}

impl Content {
    pub(super) fn degree(self) -> usize {
        if let Self::Polynomials(degree) = self { degree.get() } else { 0 }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Method {
    Expansion,
    Plain,
    Doubled,
    /// For sheared cells, which have no closed form.
    Quadrature,
}

pub(super) struct Cells {
    pub content: Content,
    modes: Monomials,
    /// Half the edges of a right-angled cell.
    halves: [f64; 3],
    volume: f64,
    pub quadrature: Option<Quadrature>,
    /// That whose powers the moments fall like.
    pub radius_squared: f64,
    normalisations: Vec<f64>,
    /// The coefficient of tʲ in Pₖ, by k and j. These are exact.
    legendre: [[f64; DEGREES]; DEGREES],
    /// For each moment, its degree and the modes that have it.
    moments: Vec<(usize, Vec<(usize, f64)>)>,
    /// Expansions up to this order cost less than the closed form.
    cheap_order: usize,
    tolerance: f64,
}

impl Cells {
    pub fn new(
        harmonics: &Harmonics,
        content: Content,
        shape: &Shape,
        moments: Vec<Vec<(usize, f64)>>,
        tolerance: f64,
    ) -> Self {
        let modes = Monomials { dim: shape.dim, degree: content.degree() };
        let mut legendre = [[0.0; DEGREES]; DEGREES];
        legendre[0][0] = 1.0;
        for k in 0..DEGREES - 1 {
            for j in 0..=k + 1 {
                let raised = if j == 0 { 0.0 } else { (2 * k + 1) as f64 * legendre[k][j - 1] };
                let lower = k as f64 * legendre[k.saturating_sub(1)][j];
                legendre[k + 1][j] = (raised - lower) / (k + 1) as f64;
            }
        }
        let moments: Vec<_> = harmonics.components.iter().map(|c| c.n).zip(moments).collect();
        // Rough counts of cycles for a pack.
        let closed_form_cost = 800 + modes.len() * (20 + 3 * modes.degree);
        let cost = |order: usize| -> usize {
            moments.iter().filter(|(n, _)| *n <= order).map(|(_, row)| 6 + 2 * row.len()).sum()
        };
        let cheap_order = (1..=harmonics.order).take_while(|&n| cost(n) < closed_form_cost).count();
        let normalisations = modes.exponents().map(normalisation).collect();
        let radius = match content {
            Content::Polynomials(_) => RADIUS + RADIUS_PER_DEGREE * modes.degree as f64,
            Content::Constants => LONG_RADIUS,
            Content::Charges => 0.0,
        };
        let mut cells = Self {
            content,
            modes,
            halves: [0, 1, 2].map(|axis| shape.edges[axis][axis]),
            volume: shape.volume,
            quadrature: None,
            radius_squared: (radius * shape.radius()).powi(2),
            normalisations,
            legendre,
            moments,
            cheap_order: if shape.sheared || content == Content::Charges {
                harmonics.order
            } else {
                cheap_order
            },
            tolerance,
        };
        cells.set_tolerance(shape, tolerance);
        cells
    }

    pub fn set_tolerance(&mut self, shape: &Shape, tolerance: f64) {
        self.quadrature = shape.sheared.then(|| Quadrature::new(shape, SHARE * tolerance));
        self.tolerance = tolerance;
    }

    /// The cheapest method that is accurate enough at `offset` from the centre of a cell.
    #[inline]
    pub fn method(
        &self,
        truncation: &Truncation,
        offset: [f64; 3],
        coefficient: impl Fn(usize) -> f64,
    ) -> Method {
        let distance_squared = offset.iter().map(|x| x * x).sum();
        let converges = |order| truncation.converges(order, self.radius_squared, distance_squared);
        if truncation.lowest <= self.cheap_order && converges(self.cheap_order) {
            Method::Expansion
        } else if self.quadrature.is_some() {
            Method::Quadrature
        } else if self.plain_is_enough(offset, coefficient) {
            Method::Plain
        } else if converges(truncation.order) {
            Method::Expansion
        } else {
            Method::Doubled
        }
    }

    /// Smooth data has small high modes, which makes up for their cancellation.
    fn plain_is_enough(&self, offset: [f64; 3], coefficient: impl Fn(usize) -> f64) -> bool {
        let Monomials { dim, degree } = self.modes;
        let reach =
            (0..dim).map(|i| (offset[i].abs() + self.halves[i]).powi(2)).sum::<f64>().sqrt();
        let mut rounding = 0.5 * f64::EPSILON * reach * reach;
        let (mut error, mut potential) = (0.0, 0.0);
        for n in 0..=degree {
            let size: f64 = self.modes.layer(n).map(|mode| coefficient(mode).abs()).sum();
            error += size * rounding;
            // A mode's potential in its own cell is about this large.
            potential += size * (4.0 / ((n + 1) * (n + 1)) as f64);
            rounding *= GROWTHS[dim - 2] * reach;
        }
        error <= SHARE * self.tolerance * self.volume * potential
    }
}

/// Cells that wait for one method.
#[derive(Clone, Copy)]
pub(super) struct Queue {
    pub len: usize,
    pub numbers: [usize; MOST_LANES],
    pub views: Views,
}

impl Queue {
    pub const EMPTY: Self = Self { len: 0, numbers: [0; MOST_LANES], views: Views::NONE };
}

/// Adds the closed forms of the queued cells to `sums`.
pub(super) struct ClosedForms<'a> {
    pub prepared: Prepared<'a>,
    pub queue: &'a Queue,
    pub doubled: bool,
    pub gradient: bool,
    pub sums: &'a mut [f64; 4],
}

impl WithSimd for ClosedForms<'_> {
    type Output = ();

    fn with_simd<S: Simd>(self, simd: S) {
        if self.doubled { self.add::<Doubled<S>>(simd) } else { self.add::<Pack<S>>(simd) }
    }
}

impl ClosedForms<'_> {
    fn add<R: Run>(self, simd: R::Simd) {
        let (cells, views) = (&self.prepared.plan.cells, &self.queue.views);
        let modes = cells.modes;
        closed_form::with_space::<R>(
            simd,
            modes,
            #[inline(always)]
            |coefficients, registers| {
                for first in views.packs::<R::Simd>() {
                    let numbers = &self.queue.numbers[first..];
                    for (mode, coefficient) in coefficients.iter_mut().enumerate() {
                        let factor = Pack::splat(simd, cells.normalisations[mode]);
                        *coefficient = R::exactly(self.prepared.mode(simd, numbers, mode) * factor);
                    }
                    let charge = coefficients[0].rounded() * Pack::splat(simd, 4.0 * cells.volume);
                    to_monomials(cells, coefficients);
                    let (bounds, point) =
                        (&cells.halves.map(|half| [-half, half]), &views.point(simd, first));
                    let field = closed_form::field(
                        modes,
                        self.gradient,
                        bounds,
                        point,
                        coefficients,
                        registers,
                    );
                    views.accumulate(first, field, (modes.dim == 2).then_some(charge), self.sums);
                }
            },
        );
    }
}

impl Prepared<'_> {
    /// One coefficient of a cell for each lane.
    #[inline(always)]
    fn mode<S: Simd>(&self, simd: S, numbers: &[usize], mode: usize) -> Pack<S> {
        let (mut pack, len) = (Pack::splat(simd, 0.0), self.plan.cells.normalisations.len());
        for (lane, number) in pack.lanes_mut().iter_mut().zip(&numbers[..Pack::<S>::LANES]) {
            *lane = self.source.get(number * len + mode);
        }
        pack
    }
}

/// This cancels too, so it runs in the closed form's own precision.
#[inline(always)]
fn to_monomials<R: Real>(cells: &Cells, coefficients: &mut [R]) {
    let simd = coefficients[0].simd();
    for axis in 0..cells.modes.dim {
        cells.modes.for_each_line(
            axis,
            #[inline(always)]
            |line| {
                for j in 0..line.len() {
                    let mut sum = coefficients[line[j]] * R::splat(simd, cells.legendre[j][j]);
                    for k in (j + 2..line.len()).step_by(2) {
                        sum = coefficients[line[k]]
                            .mul_add(R::splat(simd, cells.legendre[k][j]), sum);
                    }
                    coefficients[line[j]] = sum;
                }
            },
        );
    }
}

/// Computes the moments of the queued cells up to `order`.
pub(super) struct CellMoments<'a> {
    pub prepared: Prepared<'a>,
    pub queue: &'a Queue,
    pub order: usize,
    pub coefficients: &'a mut [[f64; MOST_LANES]],
    pub moments: &'a mut [[f64; MOST_LANES]],
}

impl WithSimd for CellMoments<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for first in self.queue.views.packs::<S>() {
            let lanes = first..first + Pack::<S>::LANES;
            for (mode, row) in self.coefficients.iter_mut().enumerate() {
                let pack = self.prepared.mode(simd, &self.queue.numbers[first..], mode);
                row[lanes.clone()].copy_from_slice(pack.lanes());
            }
            for (row, (n, shares)) in self.moments.iter_mut().zip(&self.prepared.plan.cells.moments)
            {
                if *n <= self.order {
                    let mut sum = Pack::splat(simd, 0.0);
                    for &(mode, share) in shares {
                        let coefficient = Pack::load(simd, &self.coefficients[mode][first..]);
                        sum = coefficient.mul_add(Pack::splat(simd, share), sum);
                    }
                    row[lanes.clone()].copy_from_slice(sum.lanes());
                }
            }
        }
    }
}
