//! What the numbers stored for one cell mean.

use super::quadrature::{Rules, green};
use crate::boxes::{Cuboid, Term, interaction_gradient};
use crate::kernel::{Kernel, Sparse};
use crate::legendre::{self, Gauss};
use crate::linalg::Dense;
use crate::mirror::{self, flatten};
use crate::{Error, modes, near_tables};
use std::array::from_fn;
use std::f64::consts::PI;

/// Functionals on a cell, each a product of one factor per axis.
#[derive(Clone, Debug)]
pub(crate) struct Space<const DIM: usize> {
    pub modes: Vec<[usize; DIM]>,
    pub parities: Vec<usize>,
    /// The highest factor.
    pub degree: usize,
    /// Whether factor 1 is the mean derivative, per cell side, and not a Legendre coefficient.
    pub slopes: bool,
}

impl<const DIM: usize> Space<DIM> {
    pub fn polynomials(degree: usize) -> Self {
        Self::new(degree, false)
    }

    pub fn gradient_means() -> Self {
        Self::new(1, true)
    }

    fn new(degree: usize, slopes: bool) -> Self {
        let modes: Vec<_> = modes::up_to(degree).skip(slopes.into()).collect();
        Self { parities: modes.iter().map(|&m| mirror::parity(m)).collect(), modes, degree, slopes }
    }

    pub fn len(&self) -> usize {
        self.modes.len()
    }

    /// Entry `[k][j]`: how much of the uppermost child's mode `j` there is in the parent's mode `k`.
    pub fn restriction(&self) -> Dense {
        let half = legendre::upper_half(self.degree);
        Dense::from_fn(self.len(), self.len(), |k, j| match self.slopes {
            true => 2.0 * f64::from(k == j),
            false => (0..DIM).map(|axis| half[self.modes[k][axis]][self.modes[j][axis]]).product(),
        })
    }

    /// From a polynomial to the rows whose fold are its children.
    pub fn split(&self, kernel: Kernel) -> Sparse {
        let (parities, restriction) = (&self.parities[..], self.restriction());
        mirror::to_images(kernel, (parities, parities), (1 << DIM) - 1, |j, k| restriction[k][j])
    }

    /// From the fold of the children to the sum over them of the parent's modes, times `factor`.
    pub fn merge(&self, kernel: Kernel, factor: f64) -> Sparse {
        let (parities, restriction) = (&self.parities[..], self.restriction());
        mirror::from_images(kernel, (parities, parities), (1 << DIM) - 1, |k, j| {
            factor * restriction[k][j]
        })
    }

    /// The factors on [-1, 1], exact for polynomials up to `degree`.
    pub(super) fn rules(&self, degree: usize) -> Rules {
        let gauss = Gauss::new((degree + self.degree) / 2 + 1);
        let ends = if self.slopes { &[-1.0, 1.0][..] } else { &[] };
        let nodes = [&gauss.nodes, ends].concat();
        let mut weights = Dense::zeros(nodes.len(), self.degree + 1);
        for (node, (t, weight)) in gauss.iter().enumerate() {
            legendre::values(t, &mut weights[node][..self.legendre_factors()]);
            weights[node].iter_mut().for_each(|value| *value *= weight);
        }
        for (node, &end) in (gauss.nodes.len()..).zip(ends) {
            weights[node][1] = end;
        }
        Rules { nodes, weights }
    }

    fn legendre_factors(&self) -> usize {
        if self.slopes { 1 } else { self.degree + 1 }
    }

    /// These functionals of the potential of each mode of `source`, in the unit cell `offset` away.
    pub fn interaction(&self, source: &Self, offset: [i32; DIM]) -> Result<Dense, Error> {
        let distance = offset.iter().fold(0, |most, o| o.unsigned_abs().max(most));
        if distance > 1 {
            return Ok(self.separated(source, offset, distance));
        }
        if self.slopes {
            return touching_slopes(offset);
        }
        let entry = |t, s| near_tables::entry(offset, self.modes[t], source.modes[s]);
        Ok(Dense::from_fn(self.len(), source.len(), entry))
    }

    /// With z = x - y, the integral is that of G(z - offset) times one correlation per axis.
    fn separated(&self, source: &Self, offset: [i32; DIM], distance: u32) -> Dense {
        // The Gauss rule gains two powers of the Bernstein radius, at least 4 gaps, per point.
        let points = (19.0 / (4.0 * f64::from(distance - 1)).ln()) as usize;
        let rules = self.correlations(source, points + (self.degree + source.degree) / 2 + 1);
        let sums = rules.apply(1, |z: [f64; DIM], value| {
            value[0] = green::<DIM>((0..DIM).map(|a| (z[a] - f64::from(offset[a])).powi(2)).sum());
        });
        Dense::from_fn(self.len(), source.len(), |t, s| {
            let pairs = from_fn(|a| self.modes[t][a] * (source.degree + 1) + source.modes[s][a]);
            sums[flatten::<DIM>(pairs, rules.weights.width)][0]
        })
    }

    /// Each factor applied to each factor of `source` shifted by z, with `points` nodes on each
    /// side of the kink at z = 0.
    fn correlations(&self, source: &Self, points: usize) -> Rules {
        let (outer, inner) =
            (Gauss::new(points), Gauss::new((self.degree + source.degree) / 2 + 1));
        let (mut own, mut other) =
            (vec![0.0; self.legendre_factors()], vec![0.0; source.degree + 1]);
        let mut weights = Dense::zeros(2 * points, (self.degree + 1) * other.len());
        let mut nodes = Vec::new();
        for (side, (t, weight)) in
            [-1.0, 1.0].into_iter().flat_map(|s| outer.iter().map(move |n| (s, n)))
        {
            let (z, row) = (0.5 * (t + side), &mut weights[nodes.len()]);
            let overlap = 1.0 - z.abs();
            for (t, inner_weight) in inner.iter() {
                legendre::values(z + overlap * t, &mut own);
                legendre::values(overlap * t - z, &mut other);
                let products = own.iter().flat_map(|a| other.iter().map(move |b| a * b));
                let weight = weight * inner_weight * overlap;
                row.iter_mut().zip(products).for_each(|(sum, product)| *sum += weight * product);
            }
            if self.slopes {
                legendre::values(side - 2.0 * z, &mut other);
                row[other.len()..].iter_mut().zip(&other).for_each(|(w, b)| *w = weight * side * b);
            }
            nodes.push(z);
        }
        Rules { nodes, weights }
    }
}

/// The mean gradient in the unit cell of the potential of a constant in itself or a neighbour.
fn touching_slopes<const DIM: usize>(offset: [i32; DIM]) -> Result<Dense, Error> {
    let cell = |low: [f64; DIM]| Cuboid::new(low, low.map(|x| x + 1.0));
    let constant = Term { coefficient: 1.0, x: [0; DIM], y: [0; DIM] };
    let force =
        interaction_gradient(&cell([0.0; DIM])?, &cell(offset.map(f64::from))?, &[constant])?;
    Ok(Dense::from_fn(DIM, 1, |axis, _| force[axis] / (2.0 * (DIM - 1) as f64 * PI)))
}
