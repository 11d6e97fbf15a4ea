use super::*;
use newtonbox::Degree;
use newtonbox::lattice::{Data, Lattice, LatticePlan};
use newtonbox::particles::ParticlePlanBuilder;
use std::f64::consts::PI;

type Geometry<const DIM: usize> = ([f64; DIM], [[f64; DIM]; DIM], [usize; DIM]);

fn on_array<const DIM: usize>(
    builder: ParticlePlanBuilder<DIM>,
    (origin, axes, shape): Geometry<DIM>,
    (data, boundaries): (Data, [Boundary; DIM]),
    order: usize,
) -> ParticlePlan<DIM> {
    builder.on_array(&Lattice::new(origin, axes, shape).unwrap(), data, boundaries, order).unwrap()
}

/// What particles read of their own field: a vector field, or for a density the wanted of u, ∇u and the Hessian.
fn solve<const DIM: usize>(
    (geometry, data, boundaries): (Geometry<DIM>, Data, [Boundary; DIM]),
    (quantity, [potential, gradient, hessian], order): (Quantity, [bool; 3], usize),
    at: &[[f64; DIM]],
    weights: &[f64],
) -> Vec<f64> {
    let builder = ParticlePlan::builder().quantity(quantity).potential(potential);
    let builder = builder.gradient(gradient).hessian(hessian);
    let plan = on_array(builder, geometry, (data, boundaries), order);
    let lattice = Lattice::new(geometry.0, geometry.1, geometry.2).unwrap();
    let options = LatticePlan::builder(&lattice, data, Degree::of::<0>()).tolerance(1e-12);
    let options =
        options.quantity(quantity).potential(potential).gradient(gradient).hessian(hessian);
    let solver = options.boundaries(boundaries).build().unwrap();
    let found = solver.solve(&spread(&plan, at, weights)).unwrap();
    let arrays = [Some(found.potential), found.gradient, found.hessian, found.field];
    read(&plan, at, &arrays.each_ref().map(|array| array.as_deref().unwrap_or_default()))
}

#[test]
fn entries_get_the_values_of_the_spline_and_its_images() {
    let (rng, choices) = (&mut Rng::with_seed(1), Vec::from_iter(Boundary::all()));
    for case in 0..160 {
        let (order, data) = (1 + case % 8, [Data::Averages, Data::Samples][case / 8 % 2]);
        let boundaries = [choices[case / 16], choices[rng.usize(..10)]];
        let is_closed = boundaries.map(|boundary| boundary.free_sides() == [false; 2]);
        let shape = is_closed.map(|closed| rng.usize(1..4) + if closed { 0 } else { order });
        let steps: [f64; 2] = from_fn(|a| {
            let margin = |is_free| f64::from(is_free) * 0.5 * (order - 1) as f64;
            let [below, above] = boundaries[a].free_sides().map(margin);
            below + rng.f64() * (shape[a] as f64 - below - above)
        });
        let share = |a: usize, entry: usize| -> f64 {
            let all = images(boundaries[a], shape[a] as f64, steps[a]);
            all.map(|(x, sign)| sign * spline(order, entry as f64 + 0.5 - x)).sum()
        };
        let density =
            |entry: usize| 3.0 * share(0, entry / shape[1]) * share(1, entry % shape[1]) / 0.5;
        // Turned, left-handed and unequal.
        let (origin, axes) = ([1.0, -2.0], [[0.6, 0.8], [0.4, -0.3]]);
        let [i, j] = steps.map(|x| x - 0.5 * f64::from(data == Data::Samples));
        let at = from_fn(|a| origin[a] + i * axes[0][a] + j * axes[1][a]);
        let plan =
            on_array(ParticlePlan::builder(), (origin, axes, shape), (data, boundaries), order);
        let exact = Vec::from_iter((0..shape[0] * shape[1]).map(density));
        let found = spread(&plan, &[at], &[3.0]);
        assert!(found.iter().zip(exact).all(|(a, b)| (a - b).abs() < 1e-13), "case {case}");
    }
}

#[test]
fn charge_is_conserved_and_reading_is_the_transpose() {
    let rng = &mut Rng::with_seed(2);
    let sheared = ([0.3; 3], [[0.5, 0.0, 0.0], [0.1, 0.25, 0.0], [0.1, -0.2, -2.0]], [9, 2, 7]);
    let upright = ([0.0; 3], [[0.0, 0.5, 0.0], [0.0, 0.0, 0.25], [2.0, 0.0, 0.0]], [8, 16, 2]);
    let mut at = scattered(rng, 1100, [0.0, 4.0]);
    at[..2].copy_from_slice(&[[0.0; 3], [4.0; 3]]);
    for order in 1..=8 {
        for (geometry, boundary) in [(sheared, Boundary::Periodic), (upright, Boundary::NEUMANN)] {
            let kind = (Data::Averages, [boundary; 3]);
            let plan = on_array(ParticlePlan::builder(), geometry, kind, order);
            let weights: Vec<f64> = at.iter().map(|_| rng.f64()).collect();
            let f = spread(&plan, &at, &weights);
            assert_close(&[0.25 * f.iter().sum::<f64>()], &[weights.iter().sum()], 1e-14);
            let u: Vec<f64> = f.iter().map(|_| rng.f64()).collect();
            assert_close(&[dot(&weights, &read(&plan, &at, &[&u]))], &[0.25 * dot(&f, &u)], 1e-14);
            #[cfg(feature = "rayon")]
            if order == 3 {
                let magnets = ParticlePlan::builder().quantity(Quantity::Magnetisation);
                check_threads(&on_array(magnets, geometry, kind, order), &at, &u.repeat(3));
            }
        }
    }
}

#[test]
fn particles_may_stand_on_the_last_entries_that_they_can_reach() {
    let geometry = ([1000.1; 2], [[0.1, 0.0], [0.0, 0.1]], [3, 3]);
    let corners = |near: f64| [[1000.1 + near; 2], [1000.1 + 3.0 * 0.1 - near; 2]];
    let mut exact = [0.0; 9];
    (exact[0], exact[8]) = (100.0, 200.0);
    for (order, boundary, near) in
        [(1, Boundary::FREE, 0.0), (1, Boundary::DIRICHLET, 0.0), (2, Boundary::FREE, 0.05)]
    {
        let plan =
            on_array(ParticlePlan::builder(), geometry, (Data::Averages, [boundary; 2]), order);
        assert_close(&spread(&plan, &corners(near), &[1.0, 2.0]), &exact, 1e-11);
    }
}

#[test]
fn no_particle_pushes_itself_and_a_distant_one_follows_coulombs_law() {
    let rng = &mut Rng::with_seed(3);
    let geometry = ([-0.2; 3], [[0.1, 0.0, 0.0], [0.0, 0.12, 0.0], [0.0, 0.0, 0.1]], [15, 12, 15]);
    let (at, weights) = (scattered(rng, 30, [0.1, 0.9]), random(rng, 30));
    for (order, data, boundary) in [
        (1, Data::Averages, Boundary::FREE),
        (2, Data::Samples, Boundary::Periodic),
        (3, Data::Averages, Boundary::Periodic),
        (4, Data::Samples, Boundary::FREE),
    ] {
        let wanted = (Quantity::Density, [false, true, false], order);
        let forces = |at, weights| solve((geometry, data, [boundary; 3]), wanted, at, weights);
        let own = forces(&at[..1], &[1.0]);
        assert!(dot(&own, &own).sqrt() < 1e-12, "{own:?}");
        assert!(net_force(&weights, &forces(&at, &weights)) < 1e-13);
    }
    let (array, pair) = ((geometry, Data::Averages, [Boundary::FREE; 3]), [[0.03; 3], [0.96; 3]]);
    let found = solve(array, (Quantity::Density, [true, true, false], 3), &pair, &[4.0 * PI, 0.0]);
    // The longer cells along y give the pair a quadrupole, from a variance of h²/3 for each particle.
    let (r, quadrupole) = (0.93 * 3f64.sqrt(), (0.12 * 0.12 - 0.1 * 0.1) / 3.0);
    let pull = |factor: f64| (factor * quadrupole / (r * r) - 1.0) * 0.93 / r.powi(3);
    assert_close(&found[4..], &[1.0 / r, pull(-2.0), pull(4.0), pull(-2.0)], 1e-4);
}

/// The array's last axis is x.
fn beside_a_wall<const DIM: usize>(
    quantity: Quantity,
    wall: Boundary,
    at: &[[f64; DIM]],
    weights: &[f64],
) -> Vec<f64> {
    let (is_free, last, all) = (wall == Boundary::FREE, DIM - 1, quantity == Quantity::Density);
    let origin = from_fn(|a| -0.5 * f64::from(is_free && a == 0));
    let axes = from_fn(|axis| from_fn(|a| 0.125 * f64::from(a == (axis + 1) % DIM)));
    let shape = from_fn(|axis| if axis == last && !is_free { 4 } else { 8 });
    let boundaries = from_fn(|axis| if axis == last { wall } else { Boundary::FREE });
    let array = ((origin, axes, shape), Data::Averages, boundaries);
    solve(array, (quantity, [true, all, all], 4), at, weights)
}

#[test]
fn a_wall_acts_as_a_mirror_on_every_quantity() {
    check_walls::<2>(&beside_a_wall, 1e-12);
    check_walls::<3>(&beside_a_wall, 1e-12);
}
