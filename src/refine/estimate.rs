//! What a cell's coefficients say about the error in u. Lengths are in sides of the root.

use crate::base::fitted;
use crate::basis::legendre::{self, Gauss};
use crate::basis::mirror::unflatten;
use crate::numeric::{dot, norm};
use crate::tree::interpolator::tensor_modes;
use crate::tree::projection::{NOISE, shells};
use crate::tree::root_volume;
use crate::{Boundary, modes};
use std::array::from_fn;
use std::ops::Range;

/// The norm in the cube of the potential of a unit charge is at most this: at the centre it is 0.2204
/// in 3D and 0.187 in 2D, and it falls towards the faces.
const POTENTIAL_PER_CHARGE: f64 = 0.221;
/// The same where images can add to it. In a corner between three Neumann walls it is 0.96.
const POTENTIAL_WITH_IMAGES: f64 = 1.0;

/// The potential of the charge that a cell's samples may have missed.
///
/// A Gauss rule of n points takes the exponent 2n for a mean. Smooth data falls geometrically from the
/// last coefficients to there, but a kink only as a power, and a few coefficients cannot tell the two
/// apart. So the power is assumed, until the same rule's error in the parent has been measured.
#[derive(Clone, Copy, Default)]
pub(super) struct Doubt {
    /// What it is at the least.
    least: f64,
    /// The norm of the last coefficients, and the potential of a charge of that density.
    last: f64,
    potential: f64,
    /// The error of the mean over `last`.
    ratio: f64,
    /// The root mean square of what lies beyond the rule's exponents.
    pub unresolved: f64,
}

impl Doubt {
    pub fn size(self) -> f64 {
        self.least.max(self.ratio * self.potential)
    }

    /// Given the error of the parent's low modes. In smooth data the ratio is small and falls with the
    /// size. Next to a kink it is large, and goes up and down with the kink's place in the cell.
    pub fn calibrate(&mut self, parent: Self, error: f64) {
        let measured = error / parent.last;
        self.ratio = (measured * (1.0 + fitted::kink_margin() * measured)).min(1.0);
    }
}

/// Weighs the Legendre coefficients of f by the size of their potential.
pub(super) struct Estimator<const DIM: usize> {
    /// The degree of the result's source.
    degree: usize,
    /// The Gauss points per axis. Modes of lower total degree are stored.
    pub order: usize,
    weights: Vec<f64>,
    potential_per_charge: f64,
    /// The modes whose highest exponent is one of the last two, of the two before, and of the two
    /// before those: the stored ones, and the run of the others.
    bands: [(Vec<usize>, Range<usize>); 3],
    /// At each of the [`probes`]: all modes, and what smooth data may miss by over its last ones.
    at_probes: Vec<(Vec<f64>, f64)>,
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
    pub fn new(degree: usize, boundaries: [Boundary; DIM]) -> Self {
        // Dirichlet walls only screen a charge, and so does the background of a periodic box.
        let is_screened = boundaries == [Boundary::Periodic; DIM]
            || boundaries.iter().all(|boundary| boundary.sign(-1).max(boundary.sign(1)) <= 0.0);
        let order = (degree + 4).max(6);
        let weights = modes::up_to::<DIM>(order - 1).map(|mode| weight(&mode)).collect();
        let (all, stored) = (tensor_modes::<DIM>(order), modes::count::<DIM>(order - 1));
        let at = |point: [f64; DIM]| {
            let mut factors = [(); DIM].map(|()| vec![0.0; order]);
            (0..DIM).for_each(|a| legendre::values(2.0 * point[a] - 1.0, &mut factors[a]));
            all.iter().map(|k| (0..DIM).map(|a| factors[a][k[a]]).product()).collect()
        };
        let band = |mode: &[usize; DIM]| (order - 1 - mode.iter().fold(0, |k, &j| j.max(k))) / 2;
        let end = |b: usize| stored + all[stored..].partition_point(|mode| band(mode) >= b);
        let members =
            |b| ((0..stored).filter(|&i| band(&all[i]) == b).collect(), end(b + 1)..end(b));
        let nodes = Gauss::new(order).nodes;
        Self {
            degree,
            order,
            weights,
            potential_per_charge: if is_screened {
                POTENTIAL_PER_CHARGE
            } else {
                POTENTIAL_WITH_IMAGES
            },
            bands: from_fn(members),
            at_probes: probes()
                .map(|(point, faces)| (at(point), fitted::miss_per_face().powi(faces as i32)))
                .collect(),
            margin: 0.5 * (nodes[0] + 1.0),
            gap: 0.5 * (nodes[order / 2] - nodes[order / 2 - 1]),
        }
    }

    /// The coefficients stored per cell.
    pub fn stored(&self) -> usize {
        self.weights.len()
    }

    /// The potential of the modes from `first` on.
    pub fn potential(&self, side: f64, coefficients: &[f64], first: usize) -> f64 {
        let weighted = coefficients.iter().zip(&self.weights).skip(first).map(|(c, w)| c * w);
        side * side * root_volume::<DIM>(side) * norm(&Vec::from_iter(weighted))
    }

    /// The error from cutting the stored modes off at the result's degree.
    pub fn truncation(&self, side: f64, coefficients: &[f64]) -> f64 {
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

    /// From the coefficients of the samples' whole interpolant, and from f at the [`probes`]. A `spike`
    /// at a few points may be the foot of that many times more.
    pub fn doubt(&self, side: f64, coefficients: &[f64], probed: &[f64], spike: f64) -> Doubt {
        let [last, before, first] = self.bands.each_ref().map(|(stored, others)| {
            let stored = Vec::from_iter(stored.iter().map(|&mode| coefficients[mode]));
            norm(&stored).hypot(norm(&coefficients[others.clone()]))
        });
        let noise = NOISE * norm(&coefficients[..self.stored()]).max(last);
        // Jumps make the fall uneven, so the slower of two rates counts.
        let (n, rate) =
            (self.order as f64, (last / before).sqrt().max((last / first).powf(0.25)).min(1.0));
        let aliased = (last - noise) * rate.powf(n + 1.0);
        let ratio = rate.powf(2.0 * (2.0 * n / (n - 1.5)).log((n - 1.5) / (n - 3.5)));
        // Only what is not smooth reaches the very highest modes.
        let highest = norm(&coefficients[coefficients.len() - modes::count::<DIM>(2)..]);
        // A jump can hide between the outermost samples and the faces.
        let misses = self.at_probes.iter().zip(probed);
        let miss = |((at, usual), f): (&(Vec<f64>, f64), &f64)| {
            (f - dot(at, coefficients)).abs() - usual * (last + n * n * noise)
        };
        let hidden = misses.map(miss).fold(0.0, f64::max) * self.margin;
        let [least, potential] = [aliased.max(spike * (highest - noise)).max(hidden), last - noise]
            .map(|density| self.potential_per_charge * side.powi(DIM as i32) * density.max(0.0));
        Doubt { least, last, potential, ratio, unresolved: (last - noise).max(0.0) * rate }
    }
}

/// Points just inside the corners and the faces' centres of the unit cell, each with the number of
/// faces that it is near.
pub(super) fn probes<const DIM: usize>() -> impl Iterator<Item = ([f64; DIM], usize)> {
    let offsets = (0..3usize.pow(DIM as u32)).map(|flat| unflatten::<DIM>(flat, 3));
    let probe = |offset: [usize; DIM]| {
        (offset.map(|i| 0.001 + 0.499 * i as f64), offset.iter().filter(|&&i| i != 1).count())
    };
    offsets.map(probe).filter(|&(_, faces)| faces == 1 || faces == DIM)
}

/// The part of u that a cell's polynomial of `degree` misses, by carrying on its coefficients.
pub(super) fn tail<const DIM: usize>(side: f64, potential: &[f64], degree: usize) -> f64 {
    let shell =
        |back: usize| degree.checked_sub(back).map_or(0.0, |k| shells::<DIM>(potential, k, 1));
    // Odd and even degrees fall separately, and ever more slowly if u is not smooth. A power of
    // the degree slows down most at low ones.
    let slowing = (1.0 - 4.0 / (degree * degree) as f64).powf(-fitted::tail_power());
    let fall = slowing.max(fitted::tail_fall()) * (shell(0) / shell(2)).max(shell(1) / shell(3));
    root_volume::<DIM>(side) * shell(0).hypot(shell(1)) * fall.min(0.5)
}
