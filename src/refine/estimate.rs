//! What a cell's coefficients say about the error in u. Lengths are in sides of the root.

use crate::field::root_volume;
use crate::kernel::dot;
use crate::legendre::{self, Gauss};
use crate::projection::{Decay, norm, shells};
use crate::{mirror, modes};
use std::array::from_fn;

/// Weighs the Legendre coefficients of f by the size of their potential.
pub(super) struct Estimator<const DIM: usize> {
    /// The degree of the result's source.
    degree: usize,
    /// The Gauss points per axis. Modes of lower total degree are stored.
    pub order: usize,
    weights: Vec<f64>,
    weighted: Vec<f64>,
    /// The stored modes at each of the [`probes`].
    at_probes: Vec<Vec<f64>>,
    /// From the outermost Gauss points to the faces, and the widest gap between two, in sides.
    margin: f64,
    pub gap: f64,
}

/// The norm of the potential of a mode in the unit cell. In one dimension, integrating Pₖ twice
/// gives this exactly for large k.
fn weight(mode: &[usize]) -> f64 {
    6f64.sqrt() / 4.0 / mode.iter().map(|k| (2 * k + 1).pow(2)).sum::<usize>() as f64
}

impl<const DIM: usize> Estimator<DIM> {
    pub fn new(degree: usize) -> Self {
        let order = (degree + 4).max(6);
        let weights = modes::up_to::<DIM>(order - 1).map(|mode| weight(&mode)).collect();
        let at = |point: [f64; DIM]| {
            let mut factors = [(); DIM].map(|()| vec![0.0; order]);
            (0..DIM).for_each(|a| legendre::values(2.0 * point[a] - 1.0, &mut factors[a]));
            modes::up_to::<DIM>(order - 1)
                .map(|k| (0..DIM).map(|a| factors[a][k[a]]).product())
                .collect()
        };
        let nodes = Gauss::new(order).nodes;
        Self {
            degree,
            order,
            weights,
            weighted: Vec::new(),
            at_probes: probes().map(at).collect(),
            margin: 0.5 * (nodes[0] + 1.0),
            gap: 0.5 * (nodes[order / 2] - nodes[order / 2 - 1]),
        }
    }

    /// The coefficients stored per cell.
    pub fn stored(&self) -> usize {
        self.weights.len()
    }

    /// The potential of the modes from `first` on.
    pub fn potential(&mut self, side: f64, coefficients: &[f64], first: usize) -> f64 {
        self.weighted.clear();
        self.weighted
            .extend(coefficients.iter().zip(&self.weights).skip(first).map(|(c, w)| c * w));
        side * side * root_volume::<DIM>(side) * norm(&self.weighted)
    }

    /// The error from cutting the stored modes off at the result's degree.
    pub fn truncation(&mut self, side: f64, coefficients: &[f64]) -> f64 {
        let local = self.potential(side, coefficients, modes::count::<DIM>(self.degree));
        if self.degree > 0 {
            return local;
        }
        // Constant cells lose their dipoles, whose potentials add up to h² f / 12.
        local.hypot(side * side * root_volume::<DIM>(side) * coefficients[0] / 12.0)
    }

    /// The potential of a part of f, of this root mean square, that the stored modes do not hold.
    pub fn beyond(&self, side: f64, remainder: f64) -> f64 {
        let spread = [self.order.div_ceil(DIM); DIM];
        side * side * root_volume::<DIM>(side) * weight(&spread) * remainder
    }

    /// What the samples may have missed, from the coefficients of their whole interpolant and
    /// from f at the [`probes`]. Most harmful is a wrong charge, which acts at any distance.
    pub fn doubt(&self, side: f64, coefficients: &[f64], probed: &[f64]) -> f64 {
        const POTENTIAL_PER_CHARGE: f64 = 0.2;
        let decay = Decay::of::<DIM>(coefficients, self.order - 1);
        let noise = 1e-14 * norm(coefficients);
        let last = (decay.last - noise).max(0.0);
        // A smooth function's coefficients go on falling until the Gauss rule takes them for a mean.
        let aliased = last * decay.rate.powi(self.order as i32 + 1) / self.order as f64;
        // Those of a jump or a kink hardly fall, neither overall nor at the end.
        let roughness = last / shells::<DIM>(coefficients, 2, 2).max(f64::MIN_POSITIVE);
        let rough = last * (20.0 * roughness.powi(3)).min(17.0 * decay.rate.powi(16)).min(0.5);
        // A spike at a few points reaches the very highest modes, and may be the foot of far more.
        let highest = norm(&coefficients[coefficients.len() - modes::count::<DIM>(2)..]);
        let spike = 30.0 * (highest - noise);
        // A jump can hide between the outermost samples and the faces.
        let misses = self
            .at_probes
            .iter()
            .zip(probed)
            .map(|(at, f)| (f - dot(at, &coefficients[..at.len()])).abs());
        let hidden = (misses.fold(0.0, f64::max) - 300.0 * (last + noise)) * self.margin;
        POTENTIAL_PER_CHARGE * side.powi(DIM as i32) * aliased.max(rough).max(spike).max(hidden)
    }
}

/// Points just inside the corners of the unit cell.
pub(super) fn probes<const DIM: usize>() -> impl Iterator<Item = [f64; DIM]> {
    (0..1 << DIM).map(|corner| from_fn(|axis| 0.5 + 0.499 * mirror::sign(corner & (1 << axis))))
}

/// The part of u that a cell's polynomial of `degree` misses, by carrying on its coefficients.
pub(super) fn tail<const DIM: usize>(side: f64, potential: &[f64], degree: usize) -> f64 {
    let shell =
        |back: usize| degree.checked_sub(back).map_or(0.0, |k| shells::<DIM>(potential, k, 1));
    // Odd and even degrees fall separately, and ever more slowly if u is not smooth.
    let fall = 1.5 * (shell(0) / shell(2)).max(shell(1) / shell(3));
    root_volume::<DIM>(side) * shell(0).hypot(shell(1)) * fall.min(0.5)
}
