use super::*;
use crate::support::{graded, kept, operators};
use newtonbox::particles::Shape;
use newtonbox::{Cell, Degree, Field, Operators, Plan, Tree, modes};
use std::collections::BTreeSet;
use std::f64::consts::PI;

fn plain<const DIM: usize>(tree: &Tree<DIM>, degree: usize, shape: Shape) -> ParticlePlan<DIM> {
    ParticlePlan::builder().on_tree(tree, degree, shape).unwrap()
}

/// The means over a cell of a spline around `x` times each basis function, by Gauss's three points on
/// short intervals between the knots.
fn means((order, width): (usize, f64), x: f64, (low, side): (f64, f64)) -> [f64; 6] {
    let (step, mut sums) = (width / order as f64, [0.0; 6]);
    for piece in 0..order {
        let start = x - 0.5 * width + piece as f64 * step;
        let (from, to) = (start.max(low), (start + step).min(low + side));
        let half = (to - from) / 256.0;
        for middle in (0..if to > from { 128 } else { 0 }).map(|i| from + (2 * i + 1) as f64 * half)
        {
            for (node, weight) in [(-1.0, 5.0 / 9.0), (0.0, 8.0 / 9.0), (1.0, 5.0 / 9.0)] {
                let y = middle + node * half * 0.6f64.sqrt();
                let value = weight * half * spline(order, (y - x) / step) / (step * side);
                let (t, mut pair) = (2.0 * (y - low) / side - 1.0, [0.0, 1.0]);
                for (k, sum) in (0..).map(f64::from).zip(&mut sums) {
                    *sum += value * (2.0 * k + 1.0).sqrt() * pair[1];
                    pair = [pair[1], ((2.0 * k + 1.0) * t * pair[1] - k * pair[0]) / (k + 1.0)];
                }
            }
        }
    }
    sums
}

fn check_projection<const DIM: usize>(rng: &mut Rng, order: usize, degree: usize) {
    let choices: Vec<_> = Boundary::all().collect();
    let boundaries: [Boundary; DIM] = from_fn(|_| choices[rng.usize(..10)]);
    let is_closed = boundaries.iter().all(|boundary| boundary.free_sides() == [false; 2]);
    let width = rng.f64() * if is_closed { 3.9 } else { 0.9 };
    let at: [f64; DIM] = from_fn(|a| {
        let [below, above] = boundaries[a].free_sides().map(|free| f64::from(free) * 0.5 * width);
        below + rng.f64() * (1.0 - below - above)
    });
    let cells = graded::<DIM>(from_fn(|_| rng.f64()), 0.0, 6 - DIM as u8);
    let tree = cells.with_boundaries(boundaries, [0.0; DIM], [1.0; DIM]).unwrap();
    let mut exact = vec![];
    for (low, side) in tree.cells().map(|cell| tree.bounds(cell)) {
        let factors: [[f64; 6]; DIM] = from_fn(|a| {
            images(boundaries[a], 1.0, at[a]).fold([0.0; 6], |sums, (x, sign)| {
                let own = means((order, width), x, (low[a], side));
                from_fn(|k| sums[k] + sign * own[k])
            })
        });
        let product = |mode: [usize; DIM]| (0..DIM).map(|a| factors[a][mode[a]]).product::<f64>();
        exact.extend(modes::up_to(degree).map(product));
    }
    let plan = plain(&tree, degree, Shape::spline(order, width).unwrap());
    let periods = |a: usize| f64::from(boundaries[a] == Boundary::Periodic) * (a as f64 - 1.0);
    assert_close(&spread(&plan, &[from_fn(|a| at[a] + periods(a))], &[1.0]), &exact, 1e-11);
}

#[test]
fn a_particle_is_the_projection_of_its_shape_and_its_images() {
    let rng = &mut Rng::with_seed(1);
    for case in 0..48 {
        check_projection::<2>(rng, 1 + case % 8, case / 8);
    }
    for order in 1..=8 {
        check_projection::<3>(rng, order, order % 6);
    }
}

fn check_transpose<const DIM: usize>(
    tree: &Tree<DIM>,
    degree: usize,
    shape: Shape,
    at: &[[f64; DIM]],
) {
    let (rng, plan) = (&mut Rng::with_seed(2), plain(tree, degree, shape));
    let weights: Vec<f64> = at.iter().map(|_| rng.f64()).collect();
    let source = spread(&plan, at, &weights);
    let f = Field::new(tree, degree, &source).unwrap();
    assert_close(&[f.integral()], &[weights.iter().sum()], 1e-14);
    let (len, own) = (modes::count::<DIM>(degree + 2), modes::count::<DIM>(degree));
    let u = Vec::from_iter((0..tree.len() * len).map(|_| rng.f64()));
    let lower = Vec::from_iter(u.chunks(len).flat_map(|cell| &cell[..own]).copied());
    let energy = f.energy(&Field::new(tree, degree, &lower).unwrap()).unwrap();
    assert_close(&[dot(&weights, &read(&plan, at, &[&u]))], &[2.0 * energy], 1e-13);
    #[cfg(feature = "rayon")]
    check_threads(&plan, at, &u);
}

#[test]
fn charge_is_conserved_and_reading_is_the_transpose() {
    let (rng, closed) = (&mut Rng::with_seed(3), [Boundary::Periodic, Boundary::NEUMANN]);
    let plane = graded([0.3, 0.6], 0.0, 45).with_boundaries(closed, [0.0; 2], [1.0; 2]).unwrap();
    let mut at = scattered(rng, 1100, [0.0, 1.0]);
    at[..5].copy_from_slice(&[[0.3, 0.6], [0.5, 0.5], [0.0, 1.0], [-1e25, 0.0], [1.0, 0.25]]);
    for (order, degree, width) in [(1, 0, 0.1), (2, 13, 1e-30), (3, 2, 1e-7), (8, 5, 0.2)] {
        check_transpose(&plane, degree, Shape::spline(order, width).unwrap(), &at);
    }
    let (shape, at) = (Shape::spline(4, 0.2).unwrap(), scattered(rng, 1100, [0.1, 0.9]));
    check_transpose(&graded([0.3, 0.6, 0.2], 0.1, 4), 3, shape, &at);
    // Far from the origin, with a gap of a million cells.
    let far =
        Vec::from_iter(at.iter().map(|x| [x[0] + 1e9, x[1], x[2] + (x[1] * 2.0).floor() * 1e5]));
    check_transpose(&shape.tree(&far, 0.1).unwrap(), 1, shape, &far);
}

#[test]
fn reading_a_cubic_gives_its_mean_over_the_shape() {
    let (tree, at) = (graded([0.4; 3], 0.0, 5), scattered(&mut Rng::with_seed(4), 20, [0.2, 0.8]));
    let u = tree.project(5, |[x, y, z]: [f64; 3]| x * x * y + z * z * z).unwrap();
    for order in 1..=8 {
        let variance = 0.4 * 0.4 / (12 * order) as f64;
        let mean = |[x, y, z]: &[f64; 3]| (x * x + variance) * y + z * z * z + 3.0 * variance * z;
        let plan = plain(&tree, 3, Shape::spline(order, 0.4).unwrap());
        assert_close(&read(&plan, &at, &[&u]), &Vec::from_iter(at.iter().map(mean)), 1e-14);
    }
}

#[test]
fn two_cubes_have_their_known_energy_and_force() {
    let (shape, at) = (Shape::spline(1, 1.0).unwrap(), [[0.5; 3], [1.5, 0.5, 0.5]]);
    let tree = shape.tree(&at, 0.25).unwrap();
    let options = Operators::builder(Degree::of::<0>()).tolerance(1e-6).gradient(true);
    let plan = ParticlePlan::builder().gradient(true).on_tree(&tree, 0, shape).unwrap();
    let result =
        Plan::new(&kept(options), &tree).unwrap().solve(&spread(&plan, &at, &[4.0 * PI, 0.0]));
    let found = read(&plan, &at, &[&result.unwrap()]);
    assert_close(&found[..4], &[1.882_312_644_389_66, 0.0, 0.0, 0.0], 1e-6);
    assert_close(&found[5..], &[-0.925_981_260_557_29, 0.0, 0.0], 1e-6);
}

fn check_forces<const DIM: usize>(tree: &Tree<DIM>, degree: usize, tolerance: f64) {
    let (rng, width) = (&mut Rng::with_seed(6), 0.2);
    let options = Operators::builder(Degree::new(degree).unwrap()).tolerance(tolerance);
    let solver = Plan::new(&kept(options.potential(false).gradient(true)), tree).unwrap();
    let builder = ParticlePlan::builder().potential(false).gradient(true);
    let plan = builder.on_tree(tree, degree, Shape::spline(3, width).unwrap()).unwrap();
    let forces = |at: &[[f64; DIM]], weights: &[f64]| {
        read(&plan, at, &[&solver.solve(&spread(&plan, at, weights)).unwrap()])
    };
    let (at, weights) = (scattered(rng, 30, [0.1, 0.9]), random(rng, 30));
    // That of a point charge, a width away.
    let nearby = 1.0 / (2.0 * (DIM - 1) as f64 * PI * width.powi(DIM as i32 - 1));
    for position in &at[..3] {
        let own = forces(&[*position], &[1.0]);
        assert!(dot(&own, &own).sqrt() < tolerance * nearby, "{own:?}");
    }
    assert!(net_force(&weights, &forces(&at, &weights)) < tolerance);
}

#[test]
fn no_particle_pushes_itself_and_momentum_is_conserved() {
    let plane = graded([0.3, 0.6], 0.1, 5);
    let periodic = plane.with_boundaries([Boundary::Periodic; 2], [0.0; 2], [1.0; 2]).unwrap();
    for degree in 0..=3 {
        check_forces(&plane, degree, 1e-10);
        check_forces(&periodic, degree, 1e-10);
    }
    check_forces(&graded([0.3, 0.6, 0.5], 0.0, 3), 1, 1e-6);
}

#[test]
fn a_wall_acts_as_a_mirror_on_every_quantity() {
    let solve = |quantity: Quantity, wall: Boundary, at: &[[f64; 2]], weights: &[f64]| {
        let (shape, all) = (Shape::spline(3, 0.45).unwrap(), quantity == Quantity::Density);
        let tree = shape.tree_in(at, 0.125, [wall, Boundary::FREE], [0.0; 2], [0.0; 2]).unwrap();
        let options = Operators::builder(Degree::of::<2>()).tolerance(1e-10).quantity(quantity);
        let solver = Plan::new(&kept(options.gradient(all).hessian(all)), &tree).unwrap();
        let builder = ParticlePlan::builder().quantity(quantity).gradient(all).hessian(all);
        let plan = builder.on_tree(&tree, 2, shape).unwrap();
        let mut result = vec![0.0; solver.potential_len()];
        let workspace = &mut vec![0.0; solver.workspace_len(1)];
        solver.apply_many(&[&spread(&plan, at, weights)], &mut [&mut result], workspace).unwrap();
        read(&plan, at, &[&result])
    };
    check_walls(&solve, 1e-9);
}

#[test]
fn the_tree_of_some_particles_has_just_the_cells_that_they_charge() {
    let (rng, shape) = (&mut Rng::with_seed(7), Shape::spline(2, 0.7).unwrap());
    let boundaries = ["periodic", "free:neumann", "neumann"].map(|name| name.parse().unwrap());
    let (low, high) = ([0.1, -3.9, 0.1], [4.1; 3]);
    let at = [scattered(rng, 12, [0.1, 4.1]), vec![[0.1, 4.1, 4.1], [-7.0, -1.0, 0.2]]].concat();
    let sparse = shape.tree_in(&at, 0.25, boundaries, low, high).unwrap();
    let full = Tree::dense(low, 0.25, [16, 32, 16]).unwrap();
    let full = full.with_boundaries(boundaries, low, high).unwrap();
    let charged = |tree: &Tree<3>, shift: i64| {
        let source = spread(&plain(tree, 0, shape), &at, &[1.0; 14]);
        let cells = tree.cells().zip(source).filter(|(_, density)| *density > 1e-20);
        BTreeSet::from_iter(cells.map(|(Cell { index: [i, j, k], .. }, _)| [i, j + shift, k]))
    };
    assert_eq!(charged(&sparse, 32), charged(&full, 0));
    assert_eq!(charged(&sparse, 32).len(), sparse.len());
    assert_eq!(sparse.boundaries(), boundaries);
    assert!(Plan::new(&operators(0, 1e-3), &shape.tree::<2>(&[], 1.0).unwrap()).is_ok());
}
