//! The field of single cells, one on each lane: closed forms, or expansions made on the spot.

use super::Prepared;
use super::cell_basis::CellBasis;
use super::moments::MomentBasis;
use super::multipole::{Truncation, Views};
use crate::Degree;
use crate::base::fitted;
use crate::basis::jet::Jet;
use crate::basis::monomials::Monomials;
use crate::integrals::cancellation::Cancellation;
use crate::integrals::closed_form;
use crate::integrals::generated::Run;
use crate::integrals::quadrature::Quadrature;
use crate::integrals::shape::Shape;
use crate::numeric::lanes::{Doubled, MOST_LANES, Pack, Real};
use pulp::{Simd, WithSimd};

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

pub(super) struct CellFields {
    pub content: Content,
    modes: Monomials,
    /// Half the edges of a right-angled cell.
    halves: [f64; 3],
    volume: f64,
    pub quadrature: Option<Quadrature>,
    /// That whose powers the moments fall like.
    pub radius_squared: f64,
    pub basis: CellBasis,
    /// For each moment, its degree and the modes that have it.
    moments: Vec<(usize, Vec<(usize, f64)>)>,
    /// Expansions up to this order cost less than the closed form.
    cheap_order: usize,
    tolerance: f64,
}

impl CellFields {
    pub fn new(basis: &MomentBasis, content: Content, shape: &Shape, tolerance: f64) -> Self {
        let modes = Monomials { dim: shape.dim, degree: content.degree() };
        let order = basis.solid.order;
        let shares =
            |i: usize| basis.of_modes[i].iter().copied().enumerate().filter(|s| s.1 != 0.0);
        let row = |i: usize| (basis.solid.functions[i].n, Vec::from_iter(shares(i)));
        let moments: Vec<_> = (0..basis.len()).map(row).collect();
        // Rough counts of cycles for a pack.
        let closed_form_cost =
            fitted::closed_form_cycles() as usize + modes.len() * (20 + 3 * modes.degree);
        let cost = |order: usize| -> usize {
            moments.iter().filter(|(n, _)| *n <= order).map(|(_, row)| 6 + 2 * row.len()).sum()
        };
        let cheap_order = (1..=order).take_while(|&n| cost(n) < closed_form_cost).count();
        let radius = match content {
            Content::Polynomials(_) => {
                fitted::cell_radius() + fitted::radius_per_degree() * modes.degree as f64
            }
            // The bound, which needles come close to.
            Content::Constants => 1.0,
            Content::Charges => 0.0,
        };
        let mut cells = Self {
            content,
            modes,
            halves: [0, 1, 2].map(|axis| shape.edges[axis][axis]),
            volume: shape.volume,
            quadrature: None,
            radius_squared: (radius * shape.radius()).powi(2),
            basis: CellBasis::new(modes),
            moments,
            cheap_order: if shape.sheared || content == Content::Charges {
                order
            } else {
                cheap_order
            },
            tolerance,
        };
        cells.set_tolerance(shape, tolerance);
        cells
    }

    pub fn set_tolerance(&mut self, shape: &Shape, tolerance: f64) {
        self.quadrature =
            shape.sheared.then(|| Quadrature::new(shape, fitted::closed_form_share() * tolerance));
        self.tolerance = tolerance;
    }

    /// The cheapest method that keeps to a `share` of the tolerance at `offset` from the centre of a cell.
    #[inline]
    pub fn method(
        &self,
        (truncation, share): (&Truncation, f64),
        offset: [f64; 3],
        coefficient: impl Fn(usize) -> f64,
    ) -> Method {
        let distance_squared = offset.iter().map(|x| x * x).sum();
        let converges = |order| truncation.converges(order, self.radius_squared, distance_squared);
        if truncation.lowest <= self.cheap_order && converges(self.cheap_order) {
            Method::Expansion
        } else if self.quadrature.is_some() {
            Method::Quadrature
        } else if self.plain_is_enough(share, offset, coefficient) {
            Method::Plain
        } else if converges(truncation.order) {
            Method::Expansion
        } else {
            Method::Doubled
        }
    }

    /// Smooth data has small high modes, which makes up for their cancellation.
    fn plain_is_enough(
        &self,
        share: f64,
        offset: [f64; 3],
        coefficient: impl Fn(usize) -> f64,
    ) -> bool {
        let Monomials { dim, degree } = self.modes;
        let reach =
            (0..dim).map(|i| (offset[i].abs() + self.halves[i]).powi(2)).sum::<f64>().sqrt();
        let widths = self.halves[..dim].iter().map(|half| 2.0 * half);
        let growth = if dim == 2 { fitted::mode_growth_2d() } else { fitted::mode_growth_3d() };
        let cancellation = Cancellation::new(reach, widths, growth * reach);
        // In units of the cell's volume over 2^dim, the result is about this large.
        let result = if dim == 2 { 4.0 } else { 8.0 / reach };
        let mut rounding = 0.5 * f64::EPSILON * cancellation.constant * result;
        let (mut error, mut potential) = (0.0, 0.0);
        for n in 0..=degree {
            let size: f64 = self.modes.layer(n).map(|mode| coefficient(mode).abs()).sum();
            error += size * rounding;
            // A mode's potential in its own cell is about this large.
            potential += size * (4.0 / ((n + 1) * (n + 1)) as f64);
            rounding *= cancellation.growth;
        }
        error <= fitted::closed_form_share() * share * self.tolerance * potential
    }
}

/// Cells that wait for one method.
#[derive(Clone, Copy)]
pub(super) struct Queue {
    pub len: usize,
    pub numbers: [usize; MOST_LANES],
    pub views: Views,
    /// For Hessians: the cells' bounds from the point, each accurate however near that is.
    pub ends: [[[f64; MOST_LANES]; 2]; 3],
}

impl Queue {
    pub const EMPTY: Self = Self {
        len: 0,
        numbers: [0; MOST_LANES],
        views: Views::NONE,
        ends: [[[-5.0; MOST_LANES], [-3.0; MOST_LANES]]; 3],
    };
}

/// Adds the closed forms of the queued cells to `sums`.
pub(super) struct ClosedForms<'a> {
    pub prepared: Prepared<'a>,
    pub queue: &'a Queue,
    pub doubled: bool,
    pub derivatives: usize,
    pub sums: &'a mut Jet,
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
            (modes, self.derivatives),
            #[inline(always)]
            |coefficients, registers| {
                for first in views.packs::<R::Simd>() {
                    let numbers = &self.queue.numbers[first..];
                    for (mode, coefficient) in coefficients.iter_mut().enumerate() {
                        *coefficient = R::exactly(self.prepared.mode(simd, numbers, mode));
                    }
                    let charge = coefficients[0].rounded() * Pack::splat(simd, 4.0 * cells.volume);
                    cells.basis.to_monomials(coefficients);
                    let point = &views.point(simd, first);
                    let mut centred =
                        closed_form::centred(&cells.halves.map(|half| [-half, half]), point);
                    if self.derivatives == 2 {
                        for (bound, ends) in centred
                            .as_flattened_mut()
                            .iter_mut()
                            .zip(self.queue.ends.as_flattened())
                        {
                            *bound = R::exactly(Pack::load(simd, &ends[first..]));
                        }
                    }
                    let field = closed_form::field(
                        (modes, self.derivatives),
                        &centred,
                        point,
                        coefficients,
                        registers,
                    );
                    let charge = (modes.dim == 2).then_some(charge);
                    views.accumulate(first, (&field, self.derivatives), charge, self.sums);
                }
            },
        );
    }
}

impl Prepared<'_> {
    /// One coefficient of a cell for each lane.
    #[inline(always)]
    fn mode<S: Simd>(&self, simd: S, numbers: &[usize], mode: usize) -> Pack<S> {
        let mut pack = Pack::splat(simd, 0.0);
        for (lane, &number) in pack.lanes_mut().iter_mut().zip(&numbers[..Pack::<S>::LANES]) {
            *lane = self.source.get(number, mode);
        }
        pack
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
