//! Bad and extreme input, threads, and the tree behind a plan.

use newtonbox::lattice::{Data, Engine, Lattice, LatticePlan};
use newtonbox::{Degree, Error};

use crate::reference::Grid;
#[cfg(feature = "degree-3")]
use crate::reference::relative_error;

const SHEARED: Grid<2> = Grid { axes: [[0.6, 0.8], [1.0, -0.2]], shape: [9, 14] };

#[test]
fn bad_geometry_is_refused() {
    let aligned = |spacing, shape| Lattice::aligned([0.0; 2], spacing, shape).unwrap_err();
    assert_eq!(aligned([1.0, -1.0], [2, 2]), Error::Spacing(-1.0));
    assert!(matches!(aligned([1.0, f64::NAN], [2, 2]), Error::Spacing(_)));
    assert!(matches!(aligned([1.0, 1e-7], [2, 2]), Error::OutOfRange { .. }));
    assert!(matches!(aligned([1.0; 2], [usize::MAX, 2]), Error::TooLarge { .. }));
    let general = |origin, axes| Lattice::new(origin, axes, [2, 2]).unwrap_err();
    assert!(matches!(general([0.0; 2], [[1.0, 2.0], [2.0, 4.0]]), Error::OutOfRange { .. }));
    assert_eq!(general([0.0; 2], [[1.0, 0.0], [0.0; 2]]), Error::Spacing(0.0));
    assert!(matches!(general([f64::INFINITY; 2], SHEARED.axes), Error::NotFinite { .. }));
}

#[test]
fn bad_values_are_refused() {
    for grid in [SHEARED, Grid::aligned([1.0; 2], SHEARED.shape)] {
        let (plan, mut values) = (grid.plan(Data::Averages, 1e-6), grid.random(5));
        assert!(matches!(plan.solve(&values[1..]), Err(Error::Length { expected: 126, .. })));
        assert_eq!(plan.solve(&[1e308; 126]), Err(Error::Overflow));
        values[17] = f64::NAN;
        assert!(matches!(plan.solve(&values), Err(Error::NotFinite { index: 17, .. })));
    }
}

#[test]
fn wrong_buffers_and_points_are_refused() {
    let (plan, values) = (SHEARED.plan(Data::Averages, 1e-6), SHEARED.random(5));
    let needed = [126, plan.gradient_len(), plan.workspace_len(1)];
    for (short, name) in ["the potential", "the gradient", "the workspace"].into_iter().enumerate()
    {
        let [mut u, mut gradient, mut workspace] =
            [0, 1, 2].map(|i| vec![7.0; needed[i] - usize::from(i == short)]);
        let error = plan.apply(&values, &mut u, &mut gradient, &mut workspace).unwrap_err();
        assert!(matches!(error, Error::Length { what, .. } if what == name), "{error}");
        assert!(u.iter().chain(&gradient).all(|&x| x == 7.0));
    }
    let error = plan.potential_at(&values, &[[0.0; 2], [1.0, f64::NAN]]);
    assert_eq!(error, Err(Error::NotFinite { what: "points", index: 1 }));
}

#[test]
fn the_multipole_engine_refuses_what_it_cannot_solve_exactly() {
    let square = Grid::aligned([1.0; 2], [4, 4]);
    let uneven = Grid::aligned([1.0, std::f64::consts::PI], [400, 400]);
    for (grid, data) in
        [(square, Data::Samples), (SHEARED, Data::Averages), (uneven, Data::Averages)]
    {
        let options = grid.options(data, 1e-9).engine(Engine::Fmm);
        assert!(matches!(options.build(), Err(Error::Unsupported(_))));
    }
}

#[test]
fn a_plan_can_be_shared_and_unwound() {
    fn accepts<
        T: Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe + std::fmt::Debug,
    >(
        plan: T,
    ) {
        assert!(format!("{plan:?}").starts_with("LatticePlan"));
    }
    accepts(SHEARED.plan(Data::Averages, 1e-3));
}

#[test]
fn huge_plans_are_sized_or_refused_without_allocating() {
    let builder = |axes, shape| {
        let lattice = Lattice::new([0.0; 3], axes, shape).unwrap();
        LatticePlan::builder(&lattice, Data::Samples, Degree::of::<0>())
    };
    let cubic = Grid::aligned([1.0; 3], [1; 3]).axes;
    assert!(builder(cubic, [300; 3]).memory().unwrap() > 8 * 27_000_000);
    assert_eq!(builder(cubic, [2; 3]).tolerance(0.0).memory(), Err(Error::Tolerance(0.0)));
    let slanted = [[1.0, 1e5, 1e5], [0.0, 1.0, 1e5], [0.0, 0.0, 1.0]];
    assert!(matches!(builder(slanted, [1000; 3]).build(), Err(Error::TooLarge { .. })));
}

#[test]
fn empty_and_zero_arrays_give_nothing() {
    for data in [Data::Averages, Data::Samples] {
        let empty = Grid { shape: [0, 5], ..SHEARED }.plan(data, 1e-6).solve(&[]).unwrap();
        assert_eq!((empty.potential.len(), empty.charge, empty.energy), (0, 0.0, 0.0));
        let zero = SHEARED.plan(data, 1e-6).solve(&[0.0; 126]).unwrap();
        assert_eq!(zero.potential, [0.0; 126]);
        assert!(zero.approximation.is_none_or(|estimate| estimate <= 1e-6));
    }
}

#[test]
fn the_error_estimate_does_not_depend_on_the_units() {
    let (plan, values) = (SHEARED.plan(Data::Samples, 1e-6), SHEARED.random(6));
    let estimate = |scale: f64| {
        let scaled: Vec<_> = values.iter().map(|value| scale * value).collect();
        plan.solve(&scaled).unwrap().approximation.unwrap()
    };
    assert!((estimate(1e-200) / estimate(1.0) - 1.0).abs() < 1e-9);
}

#[cfg(feature = "degree-3")]
#[test]
fn the_tree_holds_the_source_in_its_own_frame() {
    let (grid, origin) = (Grid { shape: [30, 30], ..SHEARED }, [1e3, -7.0]);
    let lattice = Lattice::new(origin, grid.axes, grid.shape).unwrap();
    let plan = LatticePlan::builder(&lattice, Data::Samples, Degree::of::<3>()).build().unwrap();
    let ramp = |[x, y]: [f64; 2]| 2.0 * x - 3.0 * y;
    let at = |index: [usize; 2]| grid.position(index.map(|i| i as f64));
    let values: Vec<_> = grid.indices().into_iter().map(at).map(ramp).collect();
    let source = plan.source(&values).unwrap();
    let field = newtonbox::Field::new(plan.tree(), plan.degree().get(), &source).unwrap();

    let [x, y] = grid.position([14.3, 15.6]);
    let (mut value, mut gradient) = ([0.0], [[0.0; 2]]);
    let point = [plan.point_to_tree([origin[0] + x, origin[1] + y])];
    field.evaluate(&point, &mut value).unwrap();
    field.evaluate_gradient(&point, &mut gradient).unwrap();
    assert!(relative_error(&value, &[ramp([x, y])]) < 1e-12);
    assert!(relative_error(&plan.vector_from_tree(gradient[0]), &[2.0, -3.0]) < 1e-12);
}

#[cfg(feature = "degree-3")]
fn assert_keeps_the_charge<const DIM: usize>(grid: Grid<DIM>, data: Data) {
    let lattice = Lattice::new([0.0; DIM], grid.axes, grid.shape).unwrap();
    let plan = LatticePlan::builder(&lattice, data, Degree::of::<3>()).build().unwrap();
    let values = grid.random(3);
    let source = plan.source(&values).unwrap();
    let charge =
        newtonbox::Field::new(plan.tree(), plan.degree().get(), &source).unwrap().integral();
    let plain = grid.cell_volume() * values.iter().sum::<f64>();
    assert!((charge / plain - 1.0).abs() < 1e-10, "{grid:?}: {charge} for {plain}");
}

#[cfg(feature = "degree-3")]
#[test]
fn the_tree_keeps_the_charge_of_rough_data_on_tiny_grids() {
    let sheared = [[1.0, 0.7, -0.4], [0.5, -0.9, 0.3], [-0.6, 0.4, 1.2]];
    for data in [Data::Averages, Data::Samples] {
        for shape in [[1, 1, 1], [2, 1, 7], [7, 2, 2]] {
            assert_keeps_the_charge(Grid::aligned([1.0, 1.3, 0.8], shape), data);
            assert_keeps_the_charge(Grid { axes: sheared, shape }, data);
        }
        assert_keeps_the_charge(Grid { axes: [[1.0, 0.0], [-9.0, 1.0]], shape: [1, 30] }, data);
    }
}

#[cfg(feature = "rayon")]
#[test]
fn threads_change_no_bit() {
    let pools = [2, 3].map(|n| rayon::ThreadPoolBuilder::new().num_threads(n).build().unwrap());
    let points: Vec<_> = (0..100).map(|i| [0.4, 0.3, 0.7].map(|x| x * f64::from(i))).collect();
    let grids = [
        Grid { axes: crate::reference::SHEARED, shape: [2, 9, 4] },
        Grid::aligned([1.0, 2.0, 0.7], [41, 30, 19]),
    ];
    for (grid, data) in grids.into_iter().flat_map(|g| [(g, Data::Averages), (g, Data::Samples)]) {
        let (plan, values) = (grid.plan(data, 1e-4), grid.random(7));
        for pool in &pools {
            assert_eq!(pool.install(|| plan.solve_parallel(&values)), plan.solve(&values));
        }
        let parallel = pools[1].install(|| plan.potential_at_parallel(&values, &points, &|_| {}));
        assert_eq!(parallel, plan.potential_at(&values, &points));
    }
}
