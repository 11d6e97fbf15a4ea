//! A cold, self-gravitating cloud in a time loop: `cargo run --release --example cloud_collapse`.
//!
//! Soft particles start at rest as a Gaussian cloud. Every step spreads their mass on the cells that
//! they now occupy, plans for those cells with the same operators, solves, and takes the forces from
//! the result. Two things are known: the first energy in closed form, and that the total is conserved.

use newtonbox::particles::{ParticlePlan, Shape};
use newtonbox::{Degree, Error, Operators, Plan};
use std::f64::consts::PI;

const DEGREE: usize = 3;
const SPACING: f64 = 0.25;
/// Each particle is a spline of this order and width.
const ORDER: usize = 6;
const WIDTH: f64 = 0.6;
const TIME_STEP: f64 = 0.02;

type Vectors = Vec<[f64; 3]>;

/// The accelerations and the potential energy, with Newton's constant 1.
fn gravity(
    operators: &Operators<3>,
    positions: &[[f64; 3]],
    masses: &[f64],
) -> Result<(Vectors, f64), Error> {
    let shape = Shape::spline(ORDER, WIDTH)?;
    let tree = shape.tree(positions, SPACING)?;
    let particles = ParticlePlan::builder().gradient(true).on_tree(&tree, DEGREE, shape)?;
    let (mut density, mut found) =
        (vec![0.0; particles.source_len()], vec![[0.0; 4]; masses.len()]);
    particles.spread(positions, masses, &mut density)?;
    let result = Plan::new(operators, &tree)?.solve(&density)?;
    particles.read(positions, &[&result], found.as_flattened_mut())?;

    // The gravitational potential is -4πu.
    let energy = masses.iter().zip(&found).map(|(mass, [u, ..])| -2.0 * PI * mass * u).sum();
    Ok((found.iter().map(|[_, gradient @ ..]| gradient.map(|g| 4.0 * PI * g)).collect(), energy))
}

/// Particles on a lattice whose soft densities add up to exp(-r²/radius²), of mass 1.
fn gaussian_cloud(radius: f64) -> (Vectors, Vec<f64>) {
    let (step, spread) =
        (WIDTH / ORDER as f64, radius * radius - WIDTH * WIDTH / (6 * ORDER) as f64);
    let particle = |flat: i32| {
        let position = [flat / 841, flat / 29 % 29, flat % 29].map(|i| f64::from(i - 14) * step);
        let squared: f64 = position.iter().map(|x| x * x).sum();
        (position, (-squared / spread).exp() * (step * step / (PI * spread)).powf(1.5))
    };
    (0..29 * 29 * 29).map(particle).filter(|&(_, mass)| mass > 1e-8).unzip()
}

fn advance(values: &mut [[f64; 3]], rates: &[[f64; 3]], time: f64) {
    let pairs = values.as_flattened_mut().iter_mut().zip(rates.as_flattened());
    pairs.for_each(|(value, rate)| *value += time * rate);
}

fn main() -> Result<(), Error> {
    const RADIUS: f64 = 0.4;
    let options = Operators::builder(Degree::of::<DEGREE>()).tolerance(1e-5);
    let operators = options.gradient(true).build()?;
    let (mut positions, masses) = gaussian_cloud(RADIUS);
    let mut velocities = vec![[0.0; 3]; masses.len()];
    let (mut accelerations, first) = gravity(&operators, &positions, &masses)?;
    let exact = -1.0 / ((2.0 * PI).sqrt() * RADIUS);
    println!("energy at rest: {first:.6}, in closed form: {exact:.6}");
    assert!((first / exact - 1.0).abs() < 1e-4);

    println!("time   kinetic   potential   total");
    for step in 1..=15 {
        advance(&mut velocities, &accelerations, 0.5 * TIME_STEP);
        advance(&mut positions, &velocities, TIME_STEP);
        let potential;
        (accelerations, potential) = gravity(&operators, &positions, &masses)?;
        advance(&mut velocities, &accelerations, 0.5 * TIME_STEP);
        let energy =
            |(mass, v): (&f64, &[f64; 3])| 0.5 * mass * v.iter().map(|v| v * v).sum::<f64>();
        let kinetic: f64 = masses.iter().zip(&velocities).map(energy).sum();
        let (time, total) = (f64::from(step) * TIME_STEP, kinetic + potential);
        println!("{time:.2}   {kinetic:.5}   {potential:.5}    {total:.5}");
        assert!((total - first).abs() < 0.005 * kinetic, "the energy drifts");
    }
    Ok(())
}
