use super::*;
use newtonbox::lattice::{Data, Lattice};
use newtonbox::particles::Shape;
use newtonbox::{Error, Tree, cancel};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const SQUARE: [[f64; 2]; 2] = [[0.25, 0.0], [0.0, 0.25]];

fn lattice(axes: [[f64; 2]; 2]) -> Lattice<2> {
    Lattice::new([0.0; 2], axes, [4; 2]).unwrap()
}

/// The unit square with a wall below, as a tree and as an array.
fn plans() -> [ParticlePlan<2>; 2] {
    let boundaries = [Boundary::FREE, "neumann:free".parse().unwrap()];
    let cells = Tree::dense([0.0; 2], 0.25, [4; 2]).unwrap();
    let tree = cells.with_boundaries(boundaries, [0.0; 2], [1.0; 2]).unwrap();
    [
        ParticlePlan::builder().on_tree(&tree, 0, Shape::spline(2, 0.25).unwrap()).unwrap(),
        ParticlePlan::builder().on_array(&lattice(SQUARE), Data::Averages, boundaries, 2).unwrap(),
    ]
}

#[test]
fn the_first_particle_without_a_place_is_named() {
    for plan in plans() {
        for (position, error) in [
            ([0.9, 0.5], Error::Uncovered { particle: 700 }),
            ([0.5, 0.876], Error::Uncovered { particle: 700 }),
            ([-f64::MAX, 0.5], Error::Uncovered { particle: 700 }),
            ([0.5, 1e200], Error::Uncovered { particle: 700 }),
            ([0.5, -1e-9], Error::BehindWall { point: 700 }),
            ([0.5, -1e200], Error::BehindWall { point: 700 }),
            ([0.5, f64::NAN], Error::NotFinite { what: "points", index: 700 }),
        ] {
            let mut at = scattered(&mut Rng::with_seed(1), 2000, [0.125, 0.875]);
            (at[700], at[1999]) = (position, [0.1, 0.5]);
            let (source, values) = (&mut [0.0; 16], &mut [1.0; 2000]);
            assert_eq!(plan.spread(&at, values, source).as_ref(), Err(&error));
            assert_eq!(plan.read(&at, &[source], values).as_ref(), Err(&error));
            #[cfg(feature = "rayon")]
            rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap().install(|| {
                assert_eq!(plan.spread_parallel(&at, values, source).as_ref(), Err(&error));
                assert_eq!(plan.read_parallel(&at, &[source], values).as_ref(), Err(&error));
            });
        }
    }
    let shape = Shape::spline(4, 1.0).unwrap();
    for cells in [&[[0, 0], [1, 0], [0, 1]][..], &[]] {
        let tree = Tree::uniform([0.0; 2], 1.0, cells).unwrap();
        let plan = ParticlePlan::builder().on_tree(&tree, 0, shape).unwrap();
        let outcome = plan.spread(&[[0.6, 0.6]], &[1.0], &mut vec![0.0; cells.len()]);
        assert_eq!(outcome, Err(Error::Uncovered { particle: 0 }));
    }
}

#[test]
fn bad_arrays_are_refused() {
    for plan in plans() {
        let (at, source, value) = ([[0.5; 2]], &mut [0.0; 16], &mut [0.0]);
        let is_length = |outcome| matches!(outcome, Err(Error::Length { .. }));
        assert!(is_length(plan.spread(&at, &[1.0; 2], source)));
        assert!(is_length(plan.spread(&at, &[1.0], &mut [0.0; 15])));
        assert!(is_length(plan.read(&at, &[source], &mut [0.0; 2])));
        for results in [&[&[0.0; 17][..]][..], &[&[0.0; 32]], &[source, source], &[]] {
            assert!(is_length(plan.read(&at, results, value)));
        }
        let is_not_finite = |outcome| matches!(outcome, Err(Error::NotFinite { index: 0, .. }));
        assert!(is_not_finite(plan.spread(&at, &[f64::INFINITY], source)));
        assert!(is_not_finite(plan.read(&at, &[&[f64::NAN; 16]], value)));
        assert_eq!(plan.spread(&at, &[f64::MAX], source), Err(Error::Overflow));
        assert_eq!(spread(&plan, &[], &[]), [0.0; 16]);
    }
}

#[test]
fn the_means_of_more_components_are_not_taken_for_modes() {
    let (tree, shape) =
        (Tree::dense([0.0; 3], 1.0, [1; 3]).unwrap(), Shape::spline(1, 1.0).unwrap());
    for degree in 0..4 {
        let plan = ParticlePlan::builder().on_tree(&tree, degree, shape).unwrap();
        let fits = |&len: &usize| plan.read(&[[0.5; 3]], &[&vec![1.0; len]], &mut [0.0]).is_ok();
        assert_eq!(Vec::from_iter((0..100).filter(fits)), [1, [10, 20, 35, 56][degree]]);
    }
}

#[test]
fn bad_options_are_refused() {
    let is_out_of_range = |error| matches!(error, Some(Error::OutOfRange { .. }));
    for (order, width) in [(0, 1.0), (9, 1.0), (2, 0.0), (2, f64::NAN), (2, 1e61)] {
        assert!(is_out_of_range(Shape::spline(order, width).err()));
    }
    let (shape, periodic) = (Shape::spline(2, 4.1).unwrap(), [Boundary::Periodic; 2]);
    let in_box =
        |boundaries, x, spacing| shape.tree_in(&[[x; 2]], spacing, boundaries, [0.0; 2], [2.0; 2]);
    assert!(matches!(in_box(periodic, 0.0, 0.3), Err(Error::NoBrick { .. })));
    assert_eq!(
        in_box([Boundary::NEUMANN; 2], 3.0, 1.0).err(),
        Some(Error::BehindWall { point: 0 })
    );
    assert!(is_out_of_range(shape.tree_in(&[], 1.0, periodic, [0.0; 2], [1.0; 2]).err()));
    assert!(is_out_of_range(shape.tree(&[[1e20, 0.0]], 1.0).err()));
    assert!(matches!(shape.tree(&[[0.0; 3]], 1e-9), Err(Error::TooLarge { .. })));
    assert_eq!(shape.tree(&[[0.0; 3]], -1.0).err(), Some(Error::Spacing(-1.0)));

    let (builder, tree) = (ParticlePlan::builder(), in_box(periodic, 0.0, 1.0).unwrap());
    assert!(matches!(builder.on_tree(&tree, 14, shape), Err(Error::DegreeTooHigh { .. })));
    assert!(is_out_of_range(builder.on_tree(&tree, 0, Shape::spline(2, 8.1).unwrap()).err()));
    assert!(is_out_of_range(builder.on_array(&lattice(SQUARE), Data::Samples, periodic, 9).err()));
    let (turned, sheared) = ([[0.6, 0.8], [-0.8, 0.6]], [[1.0, 0.0], [0.5, 1.0]]);
    for (builder, axes) in [
        (builder.potential(false), SQUARE),
        (builder.quantity(Quantity::Vorticity), SQUARE),
        (builder.quantity(Quantity::Magnetisation).gradient(true), SQUARE),
        (builder.gradient(true), turned),
        (builder, sheared),
    ] {
        let plan = builder.on_array(&lattice(axes), Data::Samples, [Boundary::NEUMANN; 2], 2);
        assert!(matches!(plan, Err(Error::Unsupported(_))));
    }
}

#[test]
fn long_calls_can_be_cancelled() {
    let at = vec![[0.5; 2]; 50_000];
    let cancelled = |call: &mut dyn FnMut() -> Result<(), Error>| {
        let asked = AtomicUsize::new(0);
        cancel::when(move || asked.fetch_add(1, Relaxed) > 20, call) == Err(Error::Cancelled)
    };
    for plan in plans() {
        let (source, values) = (&mut [0.0; 16], &mut vec![1.0; at.len()]);
        assert!(cancelled(&mut || plan.spread(&at, values, source)));
        assert!(cancelled(&mut || plan.read(&at, &[source], values)));
    }
    assert!(cancelled(&mut || Shape::spline(2, 0.1)?.tree(&at, 1.0).map(drop)));
}
