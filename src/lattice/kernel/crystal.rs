//! The kernel of sheared samples with two or three periodic axes, by frequency along every axis.
//!
//! With all axes closed it is 1/k². Along an open axis, G is cut off at half the padded length, which no
//! offset reaches. That leaves it periodic, with a transform in closed form.

use super::factors::{BAND, window};
use super::sheared::{by_edge, set_plane, zeros};
use super::{Part, multipliers};
use crate::Error;
use crate::basis::jet::Jet;
use crate::basis::mirror::bit;
use crate::integrals::shape::combination;
use crate::lattice::padding::Padding;
use crate::lattice::problem::Problem;
use crate::numeric::dot;
use std::array::from_fn;
use std::f64::consts::PI;

pub(super) fn kernels(problem: &Problem, padding: &Padding) -> Result<Vec<Vec<Part>>, Error> {
    let (shape, mut kernels) = (&problem.shape, zeros(problem, padding)?);
    let duals: [[f64; 3]; 3] =
        from_fn(|axis| if axis < shape.dim { shape.dual(axis) } else { [0.0; 3] });
    let periods = by_edge(padding, padding.padded.map(|len| len as f64));
    let open = (0..shape.dim).find(|&axis| !problem.boundaries[axis].is_closed());
    let field = |index: [f64; 3]| -> Jet {
        let mut angles: [f64; 3] = from_fn(|axis| 2.0 * PI * index[axis] / periods[axis]);
        let Some(axis) = open else {
            let k = combination(angles, &duals);
            let value = if index == [0.0; 3] { 0.0 } else { dot(&k, &k).recip() };
            return multipliers(k).map(|factor| factor * value);
        };
        let (own, height) = (std::mem::take(&mut angles[axis]), shape.height(axis));
        let (base, normal) = (combination(angles, &duals), duals[axis].map(|x| x * height));
        let tilt = dot(&base, &normal);
        let in_plane: [f64; 3] = from_fn(|i| base[i] - tilt * normal[i]);
        let slab = Slab::new(
            dot(&in_plane, &in_plane).sqrt(),
            0.5 * periods[axis] * height,
            tilt,
            index[axis],
        );
        let aliases =
            [own, own - 2.0 * PI.copysign(own)].into_iter().filter(|angle| angle.abs() < BAND);
        aliases.fold(Jet::default(), |sums, angle| {
            let across = tilt + angle / height;
            let value = window(angle) * slab.transform(across);
            let factors = multipliers(from_fn(|i| in_plane[i] + across * normal[i]));
            from_fn(|slot| sums[slot] + value * factors[slot])
        })
    };
    let [planes, rows, len] = padding.octant();
    for plane in 0..planes {
        set_plane((problem.slots(), &mut kernels), padding, [plane, rows, len], |[i, j]| {
            field(by_edge(padding, [plane as f64, i as f64, j as f64]))
        })?;
    }
    for part in kernels.iter_mut().flatten() {
        let (sign, parity) = (part.sign(), part.parity);
        for (i, value) in part.values.iter_mut().enumerate() {
            // The highest frequency is its own negative, so nothing odd is left there.
            let place = [i / (rows * len), i / len % rows, i % len];
            let vanishes =
                |axis: usize| bit(parity, axis) == 1 && padding.images(axis, place[axis]) == 1.0;
            *value *= if (0..3).any(vanishes) { 0.0 } else { sign };
        }
    }
    Ok(kernels)
}

/// exp(-κ|z|)/2κ for |z| below the reach R, or -|z|/2 if κ = 0.
struct Slab {
    kappa: f64,
    reach: f64,
    /// Of the frequency across the slab times R, which is the same for all aliases.
    sine: f64,
    versine: f64,
}

impl Slab {
    /// That frequency is `tilt` plus `index` half turns over R.
    fn new(kappa: f64, reach: f64, tilt: f64, index: f64) -> Self {
        let (sine, cosine) = (0.5 * tilt * reach).sin_cos();
        let (sine, cosine) = if index % 2.0 == 0.0 { (sine, cosine) } else { (cosine, -sine) };
        Self { kappa, reach, sine: 2.0 * sine * cosine, versine: 2.0 * sine * sine }
    }

    fn transform(&self, across: f64) -> f64 {
        let Self { kappa, reach, sine, versine } = *self;
        if kappa == 0.0 {
            return if across == 0.0 { -0.5 * reach * reach } else { versine / (across * across) };
        }
        let faded = -(-kappa * reach).exp_m1();
        (faded + (1.0 - faded) * (versine + across / kappa * sine))
            / (kappa * kappa + across * across)
    }
}
