//! Particles on trees and arrays, against quadrature, closed forms and explicit images.

mod arrays;
mod input;
mod trees;

use crate::support::random;
use fastrand::Rng;
use newtonbox::particles::ParticlePlan;
use newtonbox::{Boundary, Quantity, Side};
use std::array::from_fn;

/// The B-spline of integral 1 around 0 whose pieces have length 1, from truncated powers.
fn spline(order: usize, x: f64) -> f64 {
    let (mut sum, mut binomial) = (0.0, 1.0);
    for k in 0..order {
        let beyond = 0.5 * order as f64 - x.abs() - k as f64;
        sum += if beyond > 0.0 { binomial * beyond.powi(order as i32 - 1) } else { 0.0 };
        binomial *= -((order - k) as f64) / (k + 1) as f64;
    }
    sum / (1..order).product::<usize>() as f64
}

/// The positions and signs of the near images of `x`, in a box from 0 to `len`.
fn images(boundary: Boundary, len: f64, x: f64) -> impl Iterator<Item = (f64, f64)> {
    (-9..=9).map(move |copy| {
        let within = if boundary.mirrors(copy) { len - x } else { x };
        (copy as f64 * len + within, boundary.sign(copy))
    })
}

fn scattered<const DIM: usize>(
    rng: &mut Rng,
    count: usize,
    [low, high]: [f64; 2],
) -> Vec<[f64; DIM]> {
    (0..count).map(|_| from_fn(|_| low + (high - low) * rng.f64())).collect()
}

fn spread<const DIM: usize>(
    plan: &ParticlePlan<DIM>,
    at: &[[f64; DIM]],
    weights: &[f64],
) -> Vec<f64> {
    let mut source = vec![f64::NAN; plan.source_len()];
    plan.spread(at, weights, &mut source).unwrap();
    source
}

fn read<const DIM: usize>(
    plan: &ParticlePlan<DIM>,
    at: &[[f64; DIM]],
    results: &[&[f64]],
) -> Vec<f64> {
    let mut values = vec![f64::NAN; at.len() * plan.stride()];
    plan.read(at, results, &mut values).unwrap();
    values
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[track_caller]
fn assert_close(found: &[f64], exact: &[f64], tolerance: f64) {
    assert_eq!(found.len(), exact.len());
    let error: Vec<f64> = found.iter().zip(exact).map(|(a, b)| a - b).collect();
    let [error, size] = [&error[..], exact].map(|values| dot(values, values).sqrt());
    assert!(size > 0.0 && error <= tolerance * size, "{error:e} of {size:e}");
}

/// The largest component of the sum of weight times gradient, over the sum of their sizes.
fn net_force(weights: &[f64], gradients: &[f64]) -> f64 {
    let dim = gradients.len() / weights.len();
    let forces = |axis| weights.iter().zip(gradients.chunks(dim)).map(move |(q, g)| q * g[axis]);
    let net = |axis| forces(axis).sum::<f64>().abs() / forces(axis).map(f64::abs).sum::<f64>();
    (0..dim).map(net).fold(0.0, f64::max)
}

/// What particles read of their own field, given the wall at x = 0 if there is one.
type Solve<'a, const DIM: usize> =
    &'a dyn Fn(Quantity, Boundary, &[[f64; DIM]], &[f64]) -> Vec<f64>;

/// Particles that overlap a wall feel what they would beside their images in free space.
fn check_walls<const DIM: usize>(solve: Solve<DIM>, tolerance: f64) {
    let rng = &mut Rng::with_seed(5);
    for (quantity, side, sign) in [
        (Quantity::Density, Side::Dirichlet, -1.0),
        (Quantity::Density, Side::Neumann, 1.0),
        (Quantity::Vorticity, Side::Dirichlet, -1.0),
        (Quantity::Magnetisation, Side::Dirichlet, -1.0),
        (Quantity::Magnetisation, Side::Neumann, 1.0),
    ] {
        let (count, mut at) = (quantity.components(DIM), scattered::<DIM>(rng, 4, [0.3, 0.7]));
        at.iter_mut().for_each(|position| position[0] = 0.5 * (position[0] - 0.3));
        let mut weights = random(rng, at.len() * count);
        let walled = solve(quantity, Boundary::Sides(side, Side::Free), &at, &weights);
        at.extend(at.clone().iter().map(|x| from_fn(|a| if a == 0 { -x[a] } else { x[a] })));
        let image =
            |(i, w): (usize, &f64)| w * if count > 1 && i % count == 0 { -sign } else { sign };
        weights.extend(weights.clone().iter().enumerate().map(image));
        let free = solve(quantity, Boundary::FREE, &at, &weights);
        assert_close(&walled, &free[..walled.len()], tolerance);
    }
}

/// Also with far more threads than there are layers of cells.
#[cfg(feature = "rayon")]
fn check_threads<const DIM: usize>(plan: &ParticlePlan<DIM>, at: &[[f64; DIM]], result: &[f64]) {
    let weights = random(&mut Rng::with_seed(1), at.len() * plan.components());
    let source = spread(plan, at, &weights);
    let values = read(plan, at, &[result]);
    for threads in [2, 3, 16] {
        let (mut own, mut found) = (vec![f64::NAN; source.len()], vec![f64::NAN; values.len()]);
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            plan.spread_parallel(at, &weights, &mut own).unwrap();
            plan.read_parallel(at, &[result], &mut found).unwrap();
        });
        assert!(own == source && found == values, "{threads} threads");
    }
}
