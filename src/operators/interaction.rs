//! The kernel, and what it does between two cells.

use crate::basis::legendre::{self, Gauss};
use crate::basis::mirror::flatten;
use crate::basis::monomials::{Monomials, padded};
use crate::basis::rules::Rules;
use crate::basis::space::Space;
use crate::integrals::near_tables;
use crate::integrals::pair::Pair;
use crate::numeric::{Dense, Kernel};
use std::array::from_fn;
use std::f64::consts::PI;

/// G(z) for cells of side 1, from |z|².
#[inline(always)]
pub(super) fn green<const DIM: usize>(squared: f64) -> f64 {
    if DIM == 2 {
        return -0.25 / PI * squared.ln();
    }
    // Roots and quotients are far quicker in f32, and one step of third order restores the digits.
    let root = f64::from((squared as f32).sqrt().recip());
    let defect = 1.0 - squared * root * root;
    0.25 / PI * (root + root * defect * (0.5 + 0.375 * defect))
}

/// What G gains when the unit of length grows by `factor`, beyond scaling: only the logarithm does.
pub(super) fn log_shift<const DIM: usize>(factor: f64) -> f64 {
    if DIM == 3 { 0.0 } else { factor.ln() / (2.0 * PI) }
}

impl<const DIM: usize> Space<DIM> {
    /// These functionals of the potential of each mode of `source`, in the unit cell `offset` away.
    pub(super) fn interaction(&self, kernel: Kernel, source: &Self, offset: [i32; DIM]) -> Dense {
        let distance = offset.iter().fold(0, |most, o| o.unsigned_abs().max(most));
        if distance > 1 {
            return self.separated(source, offset, distance);
        }
        if self.slopes {
            return touching_slopes(kernel, offset);
        }
        let entry = |t, s| near_tables::entry(offset, self.modes[t], source.modes[s]);
        Dense::from_fn(self.len(), source.len(), entry)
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
fn touching_slopes<const DIM: usize>(kernel: Kernel, offset: [i32; DIM]) -> Dense {
    let [target, source] =
        [[0; 3], padded(&offset)].map(|low| low.map(|x| [x, x + 1].map(f64::from)));
    let (monomials, mut force) = (Monomials { dim: DIM, degree: 0 }, [0.0; DIM]);
    let term = &|_| (1.0 / (2.0 * (DIM - 1) as f64 * PI), [[0; 2]; 3]);
    Pair { target, source, monomials, degrees: [0; 2], terms: 1, term }
        .integrate(kernel, &mut force);
    Dense::from_fn(DIM, 1, |axis, _| force[axis])
}
