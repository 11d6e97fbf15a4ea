//! What a cell's coefficients say about the error in u. Lengths are in sides of the root.

use crate::field::root_volume;
use crate::modes;
use crate::projection::{Decay, norm};

/// Weighs the Legendre coefficients of f by the size of their potential.
pub(super) struct Estimator<const DIM: usize> {
    /// The degree of the result's source.
    degree: usize,
    /// The Gauss points per axis. Modes of lower total degree are stored.
    pub order: usize,
    weights: Vec<f64>,
    weighted: Vec<f64>,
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
        Self { degree, order, weights, weighted: Vec::new() }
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

    /// What the samples may have missed, from the coefficients of their whole interpolant.
    ///
    /// Most harmful is a wrong charge, which acts at any distance. Either the coefficients fall
    /// too slowly for the Gauss rule, or the very highest ones are not small: that is the mark of
    /// a spike at a few points, and the spike may be the foot of something far higher.
    pub fn doubt(&self, side: f64, coefficients: &[f64]) -> f64 {
        const UNSEEN_HEIGHT: f64 = 30.0;
        const POTENTIAL_PER_CHARGE: f64 = 0.2;
        let decay = Decay::of::<DIM>(coefficients, self.order - 1);
        if !decay.is_above_noise(coefficients) {
            return 0.0;
        }
        let aliased = decay.last * decay.rate.powi(self.order as i32 + 1) / self.order as f64;
        let highest = norm(&coefficients[coefficients.len() - modes::count::<DIM>(2)..]);
        let spike = (highest - 1e-14 * norm(coefficients)).max(0.0);
        POTENTIAL_PER_CHARGE * side.powi(DIM as i32) * aliased.max(UNSEEN_HEIGHT * spike)
    }
}

/// The part of u that a cell's polynomial of `degree` misses, by carrying on its coefficients.
pub(super) fn tail<const DIM: usize>(side: f64, potential: &[f64], degree: usize) -> f64 {
    let decay = Decay::of::<DIM>(potential, degree);
    root_volume::<DIM>(side) * decay.last * decay.rate.min(0.6).powi(2)
}
