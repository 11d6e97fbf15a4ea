//! A cold, self-gravitating cloud in a time loop: `cargo run --release --example cloud_collapse`.
//!
//! Soft particles start at rest as a Gaussian cloud. Every step spreads their mass on the cells that
//! they now occupy, plans for those cells with the same operators, solves, and takes the forces from
//! the result. Two things are known: the first energy in closed form, and that the total is conserved.

use newtonbox::{Degree, Error, Field, Operators, Plan, Tree, modes};
use std::array::from_fn;
use std::collections::BTreeMap;
use std::f64::consts::PI;

const DEGREE: usize = 3;
const SPACING: f64 = 0.25;
/// Each particle is the density exp(-r²/s²) of this s.
const SOFTENING: f64 = 0.25;
/// The cells that a particle reaches in each direction from its own.
const REACH: i64 = 4;
const TIME_STEP: f64 = 0.02;

struct Particle {
    mass: f64,
    position: [f64; 3],
    velocity: [f64; 3],
}

/// The coefficients of a particle's profile along one axis in one cell, and their derivatives
/// with respect to its position.
fn profile(position: f64, cell: i64) -> [[f64; 2]; DEGREE + 1] {
    const PANELS: usize = 32;
    let mut sums = [[0.0; 2]; DEGREE + 1];
    // Simpson's rule.
    for node in 0..=PANELS {
        let weight =
            if node % PANELS == 0 { 1.0 } else { [2.0, 4.0][node % 2] } / (3 * PANELS) as f64;
        let t = 2.0 * node as f64 / PANELS as f64 - 1.0;
        let distance = ((cell as f64 + 0.5 + 0.5 * t) * SPACING - position) / SOFTENING;
        let density = weight * (-distance * distance).exp() / (SOFTENING * PI.sqrt());
        let legendre = [1.0, t, 1.5 * t * t - 0.5, (2.5 * t * t - 1.5) * t];
        for (k, [value, slope]) in sums.iter_mut().enumerate() {
            let term = density * ((2 * k + 1) as f64).sqrt() * legendre[k];
            *value += term;
            *slope += term * 2.0 * distance / SOFTENING;
        }
    }
    sums
}

/// Calls `visit` with the cell, the mode, and the profile's three factors for all that a particle reaches.
fn footprint(
    particle: &Particle,
    mut visit: impl FnMut([i64; 3], &mut dyn Iterator<Item = [[f64; 2]; 3]>),
) {
    let first = particle.position.map(|x| (x / SPACING).floor() as i64 - REACH);
    let width = 2 * REACH + 1;
    let profiles: [Vec<_>; 3] =
        from_fn(|a| (0..width).map(|i| profile(particle.position[a], first[a] + i)).collect());
    for flat in 0..width.pow(3) {
        let step = [flat / (width * width), flat / width % width, flat % width];
        let factors = |mode: [usize; 3]| from_fn(|a| profiles[a][step[a] as usize][mode[a]]);
        visit(from_fn(|a| first[a] + step[a]), &mut modes::up_to(DEGREE).map(factors));
    }
}

/// The accelerations and the potential energy, with Newton's constant 1.
fn gravity(
    operators: &Operators<3>,
    particles: &[Particle],
) -> Result<(Vec<[f64; 3]>, f64), Error> {
    let (inputs, outputs) = (modes::count::<3>(DEGREE), modes::count::<3>(DEGREE + 2));
    let (mut numbers, mut cells, mut density) = (BTreeMap::new(), Vec::new(), Vec::new());
    for particle in particles {
        footprint(particle, |cell, factors| {
            let number = *numbers.entry(cell).or_insert_with(|| {
                cells.push(cell);
                density.resize(cells.len() * inputs, 0.0);
                cells.len() - 1
            });
            for (sum, [x, y, z]) in density[number * inputs..].iter_mut().zip(factors) {
                *sum += particle.mass * x[0] * y[0] * z[0];
            }
        });
    }

    let tree = Tree::uniform([0.0; 3], SPACING, &cells)?;
    let u = Plan::new(operators, &tree)?.solve(&density)?;
    let energy =
        Field::new(&tree, DEGREE, &density)?.energy(&Field::new(&tree, DEGREE + 2, &u)?)?;

    // The gravitational potential is -4πu.
    let acceleration = |particle: &Particle| {
        let mut sum = [0.0; 3];
        footprint(particle, |cell, factors| {
            for (u, [x, y, z]) in u[numbers[&cell] * outputs..].iter().zip(factors) {
                let slopes = [x[1] * y[0] * z[0], x[0] * y[1] * z[0], x[0] * y[0] * z[1]];
                sum = from_fn(|a| sum[a] + 4.0 * PI * SPACING.powi(3) * u * slopes[a]);
            }
        });
        sum
    };
    Ok((particles.iter().map(acceleration).collect(), -4.0 * PI * energy))
}

/// Particles on a lattice whose soft densities add up to exp(-r²/radius²), of mass 1.
fn gaussian_cloud(radius: f64) -> Vec<Particle> {
    let (step, spread) = (0.8 * SOFTENING, radius * radius - SOFTENING * SOFTENING);
    let particle = |flat: i32| {
        let position = [flat / 225, flat / 15 % 15, flat % 15].map(|i| f64::from(i - 7) * step);
        let squared: f64 = position.iter().map(|x| x * x).sum();
        let mass = (-squared / spread).exp() * (step * step / (PI * spread)).powf(1.5);
        Particle { mass, position, velocity: [0.0; 3] }
    };
    (0..15 * 15 * 15).map(particle).filter(|particle| particle.mass > 1e-8).collect()
}

fn main() -> Result<(), Error> {
    const RADIUS: f64 = 0.4;
    let operators = Operators::builder(Degree::of::<DEGREE>()).tolerance(1e-5).build()?;
    let mut particles = gaussian_cloud(RADIUS);
    let (mut accelerations, first) = gravity(&operators, &particles)?;
    let exact = -1.0 / ((2.0 * PI).sqrt() * RADIUS);
    println!("energy at rest: {first:.6}, in closed form: {exact:.6}");
    assert!((first / exact - 1.0).abs() < 1e-4);

    let kick = |particles: &mut [Particle], accelerations: &[[f64; 3]]| {
        for (particle, acceleration) in particles.iter_mut().zip(accelerations) {
            particle.velocity =
                from_fn(|a| particle.velocity[a] + 0.5 * TIME_STEP * acceleration[a]);
        }
    };
    println!("time   kinetic   potential   total");
    for step in 1..=15 {
        kick(&mut particles, &accelerations);
        for particle in &mut particles {
            particle.position =
                from_fn(|a| particle.position[a] + TIME_STEP * particle.velocity[a]);
        }
        let potential;
        (accelerations, potential) = gravity(&operators, &particles)?;
        kick(&mut particles, &accelerations);
        let kinetic: f64 = particles
            .iter()
            .map(|p| 0.5 * p.mass * p.velocity.iter().map(|v| v * v).sum::<f64>())
            .sum();
        let (time, total) = (f64::from(step) * TIME_STEP, kinetic + potential);
        println!("{time:.2}   {kinetic:.5}   {potential:.5}    {total:.5}");
        assert!((total - first).abs() < 0.005 * kinetic, "the energy drifts");
    }
    Ok(())
}
