//! The kernel, and what it does between two cells.

use crate::basis::jet::{self, PAIRS};
use crate::basis::legendre::{self, Gauss};
use crate::basis::mirror::flatten;
use crate::basis::rules::Rules;
use crate::basis::space::Space;
use crate::integrals::near_tables;
use crate::numeric::Dense;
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

/// One derivative of G at `z`.
fn differentiated<const DIM: usize>(slot: usize, z: [f64; DIM]) -> f64 {
    let squared = z.iter().map(|x| x * x).sum();
    let slope = || if DIM == 2 { -0.5 / PI } else { -green::<DIM>(squared) } / squared;
    match jet::order(slot) {
        0 => green::<DIM>(squared),
        1 => slope() * z[slot - 1],
        _ => {
            let [i, j] = PAIRS[slot - 4];
            slope() * (f64::from(i == j) - DIM as f64 * z[i] * z[j] / squared)
        }
    }
}

/// What G gains when the unit of length grows by `factor`, beyond scaling: only the logarithm does.
pub(super) fn log_shift<const DIM: usize>(factor: f64) -> f64 {
    if DIM == 3 { 0.0 } else { factor.ln() / (2.0 * PI) }
}

impl<const DIM: usize> Space<DIM> {
    /// These functionals of the potential of each mode of `source`, in the unit cell `offset` away.
    pub(super) fn interaction(&self, source: &Self, offset: [i32; DIM]) -> Dense {
        let distance = offset.iter().fold(0, |most, o| o.unsigned_abs().max(most));
        if distance > 1 {
            return self.separated(source, offset, distance);
        }
        let targets = Vec::from_iter((0..self.len()).map(|t| (self.derivative(t), self.modes[t])));
        let entry = |t: usize, s: usize| near_tables::entry(offset, targets[t], source.modes[s]);
        Dense::from_fn(self.len(), source.len(), entry)
    }

    /// With z = x - y, the integral is that of G(z - offset) times one correlation per axis.
    fn separated(&self, source: &Self, offset: [i32; DIM], distance: u32) -> Dense {
        // The Gauss rule gains two powers of the Bernstein radius, at least 4 gaps, per point.
        let points =
            (19.0 / (4.0 * f64::from(distance - 1)).ln()) as usize + self.slots.highest_order();
        let rules = self.correlations(source, points + (self.degree + source.degree) / 2 + 1);
        let sums = rules.apply(self.slots.len(), |z: [f64; DIM], values| {
            let z = from_fn::<_, DIM, _>(|a| z[a] - f64::from(offset[a]));
            let slots = values.iter_mut().zip(self.slots.iter());
            slots.for_each(|(value, slot)| *value = differentiated(slot, z));
        });
        Dense::from_fn(self.len(), source.len(), |t, s| {
            let pairs = from_fn(|a| self.modes[t][a] * (source.degree + 1) + source.modes[s][a]);
            sums[flatten::<DIM>(pairs, rules.weights.width)][self.slots.position(self.slot_of[t])]
        })
    }

    /// Each factor applied to each factor of `source` shifted by z, with `points` nodes on each
    /// side of the kink at z = 0.
    fn correlations(&self, source: &Self, points: usize) -> Rules {
        let (outer, inner) =
            (Gauss::new(points), Gauss::new((self.degree + source.degree) / 2 + 1));
        let (mut own, mut other) = (vec![0.0; self.degree + 1], vec![0.0; source.degree + 1]);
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
            nodes.push(z);
        }
        Rules { nodes, weights }
    }
}
