//! Plans on trees, against direct sums and invariants.

use crate::reference::Reference;
use crate::support::{
    ALL_TOLERANCES, densities, error_on, indices, kept, lattice, options, parse, random,
    random_tree, relative_error, spans,
};
use fastrand::Rng;
use newtonbox::lattice::{Data, Engine};
use newtonbox::points::PointPlan;
use newtonbox::{Boundary, Cell, Degree, Error, Field, Output, Plan, Tree};
use std::array::from_fn;

fn sweep<const DIM: usize>(degree: usize, cases: &[(&str, [usize; DIM])], tolerances: &[f64]) {
    let (mut rng, mut reference) = (Rng::with_seed(DIM as u64), Reference::new(degree));
    let operators = Vec::from_iter(tolerances.iter().map(|&t| kept(options::<DIM>(degree, t))));
    for (number, &(text, roots)) in cases.iter().enumerate() {
        let boundaries = parse::<DIM>(text);
        let has_holes = number % 2 == 1 || roots.iter().product::<usize>() > 30;
        let tree = random_tree(&mut rng, (boundaries, roots), has_holes);
        let densities = densities(&mut rng, &tree, degree);
        let (axes, cells) = (from_fn(|a| (boundaries[a], roots[a] as f64)), spans(&tree));
        let exact = reference.solve(axes, &cells, (&cells, &densities));
        for operators in &operators {
            let plan = Plan::new(operators, &tree).unwrap();
            let error = |(f, exact): (&Vec<f64>, &Vec<f64>)| {
                error_on(&tree, &plan.solve(f).unwrap(), exact)
            };
            let errors =
                densities.iter().zip(&exact).map(|pair| error(pair) / operators.tolerance());
            let (errors, tolerance) = (Vec::from_iter(errors), operators.tolerance());
            println!("{text} {roots:?} {tolerance:e}: {errors:.3?}");
            assert!(
                errors.iter().all(|&error| error < 1.0),
                "{text} {roots:?} {tolerance:e}: {errors:?}"
            );
        }
        let fitted = Plan::for_source(&operators[1], &tree, &densities[1]).unwrap();
        assert!(
            error_on(&tree, &fitted.solve(&densities[1]).unwrap(), &exact[1]) < tolerances[1],
            "{text}"
        );
    }
}

#[test]
fn the_tolerance_is_met_in_3d() {
    let cases = [
        ("periodic", [1, 1, 1]),
        ("periodic", [3, 2, 1]),
        ("dirichlet,neumann:dirichlet,periodic", [1, 3, 2]),
        ("neumann", [2, 2, 2]),
        ("periodic,free,periodic", [2, 2, 2]),
        ("free:dirichlet,periodic,neumann:free", [2, 1, 3]),
        ("dirichlet:free,free:neumann,free", [2, 1, 1]),
        ("periodic,periodic,dirichlet", [16, 15, 1]),
        ("neumann,periodic,periodic", [16, 1, 1]),
    ];
    sweep(1, &cases, &[1e-3, 1e-6, 1e-9, 1e-12]);
    sweep(3, &[("dirichlet:neumann,periodic,neumann:free", [1, 1, 1])], &[1e-3, 1e-6]);
}

#[test]
fn the_tolerance_is_met_in_2d() {
    let cases = [
        ("periodic", [1, 1]),
        ("periodic", [5, 3]),
        ("neumann", [16, 1]),
        ("dirichlet", [7, 16]),
        ("dirichlet:neumann,free", [3, 2]),
        ("free:neumann,periodic", [9, 1]),
        ("neumann:free,free:dirichlet", [2, 3]),
        ("periodic,neumann:dirichlet", [13, 13]),
        ("neumann:free,neumann:free", [1, 1]),
    ];
    sweep(3, &cases, &ALL_TOLERANCES);
}

/// Means on a part of a grid, against the FFT on all of it.
fn error_against_an_array<const DIM: usize>(
    (text, shape): (&str, [usize; DIM]),
    tolerance: f64,
    density: impl FnMut([usize; DIM]) -> Option<f64>,
) -> f64 {
    let (boundaries, all) = (parse(text), Vec::from_iter(indices(shape).map(density)));
    let values = Vec::from_iter(all.iter().map(|f| f.unwrap_or(0.0)));
    let array = lattice([1.0; DIM], shape, Data::Averages, boundaries).gradient(false);
    let exact = array.build().unwrap().solve(&values).unwrap().potential;
    let present =
        || indices(shape).zip(&all).zip(&exact).filter_map(|((i, f), &u)| Some((i, (*f)?, u)));
    let cells = Vec::from_iter(present().map(|cell| cell.0.map(|i| i as i64)));
    let tree = Tree::uniform([0.0; DIM], 1.0, &cells).unwrap();
    let tree = tree.with_boundaries(boundaries, [0.0; DIM], shape.map(|len| len as f64)).unwrap();
    let plan = Plan::new(&kept(options(0, tolerance).output(Output::Means)), &tree).unwrap();
    let (source, exact): (Vec<_>, Vec<_>) = present().map(|cell| (cell.1, cell.2)).unzip();
    let error = relative_error(&plan.solve(&source).unwrap(), &exact) / tolerance;
    println!("{text} {shape:?} {tolerance:e}: {error:.3}");
    error
}

#[test]
fn nearly_uniform_sources_keep_their_digits_beside_the_background() {
    let mut rng = Rng::with_seed(3);
    for tolerance in [1e-3, 1e-6] {
        for case in [("periodic", [32; 3]), ("neumann,periodic,neumann", [24, 40, 8])] {
            assert!(
                error_against_an_array(case, tolerance, |_| Some(1.0 + 1e-6 * rng.f64())) < 1.0
            );
            assert!(
                error_against_an_array(case, tolerance, |i| (i != [5, 6, 7]).then_some(1.0)) < 1.0
            );
            assert!(
                error_against_an_array(case, tolerance, |i| (i.map(|i| i % 2) != [0; 3])
                    .then_some(1.0))
                    < 1.0
            );
        }
        let case = ("periodic", [192, 256]);
        assert!(error_against_an_array(case, tolerance, |i| (i != [5, 6]).then_some(1.0)) < 1.0);
        assert!(
            error_against_an_array(case, tolerance, |[i, j]| (i % 4 + j % 4 > 0).then_some(1.0))
                < 1.0
        );
    }
}

/// Sheets at a wall or in a slab, and sources that a narrow pipe screens.
#[test]
fn sources_that_their_images_nearly_cancel_keep_their_digits() {
    let (mut rng, mut errors) = (Rng::with_seed(4), Vec::new());
    for tolerance in [1e-3, 1e-6] {
        for text in ["periodic,periodic,dirichlet", "dirichlet", "periodic,periodic,free:dirichlet"]
        {
            errors.push(error_against_an_array((text, [96, 80, 48]), tolerance, |i| {
                (i[2] == 47).then_some(1.0)
            }));
        }
        errors.push(error_against_an_array(
            ("periodic,periodic,free", [512, 512, 1]),
            tolerance,
            |_| Some(1.0),
        ));
        for text in ["free,dirichlet,dirichlet", "periodic", "dirichlet:neumann,periodic,neumann"] {
            for shape in [[64, 4, 4], [256, 2, 2], [2048, 2, 2], [30, 30, 2]] {
                let waves = |[_, j, k]: [usize; 3]| Some(f64::from((j + k) % 2 == 0) - 0.5);
                errors.push(error_against_an_array((text, shape), tolerance, waves));
                errors.push(error_against_an_array((text, shape), tolerance, |_| Some(rng.f64())));
            }
            errors.push(error_against_an_array((text, [2048, 2]), tolerance, |_| Some(rng.f64())));
        }
        let sheet = |[_, j]: [usize; 2]| (j == 599).then_some(1.0);
        errors.push(error_against_an_array(("periodic,dirichlet", [1000, 600]), tolerance, sheet));
    }
    assert!(errors.iter().all(|&error| error < 1.0));
}

/// All images of a corner are at their closest, and beside Dirichlet walls they leave next to nothing.
#[test]
fn a_charge_in_a_corner_meets_the_tolerance_at_any_depth() {
    let (tight, mut all) = (kept(options::<3>(1, 1e-9)), Vec::new());
    for (text, roots) in [
        ("periodic", [1; 3]),
        ("dirichlet", [1; 3]),
        ("neumann", [1; 3]),
        ("dirichlet", [3, 2, 1]),
        ("dirichlet:free", [1; 3]),
        ("periodic,periodic,dirichlet", [1; 3]),
        ("neumann:free", [1; 3]),
    ] {
        let mut worst = Vec::new();
        for (depth, is_high) in
            [1, 2, 3, 4, 6, 9].into_iter().flat_map(|depth| [(depth, false), (depth, true)])
        {
            let corner = |level: u8| {
                roots.map(|count: usize| i64::from(is_high) * (((count as i64) << level) - 1))
            };
            let siblings = |level: u8| {
                let all = indices(if level == 0 { roots } else { [2; 3] });
                let first = if level == 0 { [0; 3] } else { corner(level - 1).map(|i| 2 * i) };
                all.map(move |i| Cell { level, index: from_fn(|a| first[a] + i[a] as i64) })
            };
            let cells = (0..=depth)
                .flat_map(siblings)
                .filter(|cell| cell.level == depth || cell.index != corner(cell.level));
            let tree = in_box(
                Tree::from_leaves([0.0; 3], 1.0, &Vec::from_iter(cells)),
                text,
                roots.map(|count| count as f64),
            );
            let is_charged =
                |cell: Cell<3>| f64::from(cell == Cell { level: depth, index: corner(depth) });
            let f = Vec::from_iter(
                tree.cells().flat_map(|cell| [1.0, 0.0, 0.3, 0.0].map(|f| f * is_charged(cell))),
            );
            let exact = Plan::new(&tight, &tree).unwrap().solve(&f).unwrap();
            let error = |tolerance: f64| {
                let operators = kept(options(1, tolerance));
                let plans = [Plan::new(&operators, &tree), Plan::for_source(&operators, &tree, &f)];
                plans.map(|plan| {
                    error_on(&tree, &plan.unwrap().solve(&f).unwrap(), &exact) / tolerance
                })
            };
            worst.push([1e-3, 1e-4, 1e-6].into_iter().flat_map(error).fold(0.0, f64::max));
        }
        println!("{text} {roots:?}: {worst:.2?}");
        all.extend(worst);
    }
    assert!(all.iter().all(|&error| error < 1.0));
}

fn in_box(tree: Result<Tree<3>, Error>, text: &str, high: [f64; 3]) -> Tree<3> {
    tree.unwrap().with_boundaries(parse(text), [0.0; 3], high).unwrap()
}

#[test]
fn shifting_a_periodic_source_shifts_the_result_and_doubling_the_box_changes_nothing() {
    let (shape, operators) = ([6, 4, 4], kept(options(1, 1e-9)));
    let f = random(&mut Rng::with_seed(5), 4 * 96);
    // The source or the result on a grid of any size, which repeats the original from a shifted start.
    let tiled = |numbers: &[f64], grid: [usize; 3], shift: [usize; 3]| -> Vec<f64> {
        let original = |i: [usize; 3]| {
            (0..3).fold(0, |flat, a| flat * shape[a] + (i[a] + shift[a]) % shape[a])
        };
        indices(grid)
            .flat_map(|i| numbers.chunks(numbers.len() / 96).nth(original(i)).unwrap().to_vec())
            .collect()
    };
    for (text, shift, double) in [
        ("periodic", [5, 1, 2], [12, 8, 4]),
        ("periodic,free,periodic", [2, 0, 3], [6, 4, 8]),
        ("dirichlet:free,periodic,free", [0, 3, 0], [6, 8, 4]),
    ] {
        let solve = |grid: [usize; 3], shift| {
            let tree =
                in_box(Tree::dense([0.0; 3], 0.3, grid), text, grid.map(|len| 0.3 * len as f64));
            Plan::new(&operators, &tree).unwrap().solve(&tiled(&f, grid, shift)).unwrap()
        };
        let u = solve(shape, [0; 3]);
        for (grid, shift) in [(shape, shift), (double, [0; 3])] {
            assert!(
                relative_error(&solve(grid, shift), &tiled(&u, grid, shift)) < 2e-9,
                "{text} {grid:?}"
            );
        }
    }
}

#[test]
fn the_box_may_lie_anywhere_and_have_any_size() {
    let (operators, mut rng) = (kept(options::<2>(2, 1e-10)), Rng::with_seed(6));
    for text in ["periodic", "neumann,dirichlet:free", "free:dirichlet,periodic"] {
        let home = random_tree(&mut rng, (parse(text), [3, 2]), true);
        let f = random(&mut rng, 6 * home.len());
        let u = Plan::new(&operators, &home).unwrap().solve(&f).unwrap();
        for (spacing, shift) in [(1e-9, [-7, 1_000_001]), (3e8, [12_345, -3])] {
            let moved = |cell: Cell<2>| Cell {
                index: from_fn(|a| cell.index[a] + (shift[a] << cell.level)),
                ..cell
            };
            let origin = [0.1 * spacing; 2];
            let corner =
                |roots: [i64; 2]| from_fn(|a| origin[a] + (shift[a] + roots[a]) as f64 * spacing);
            let tree = Tree::from_leaves(origin, spacing, &Vec::from_iter(home.cells().map(moved)))
                .unwrap();
            let tree = tree.with_boundaries(parse(text), corner([0; 2]), corner([3, 2])).unwrap();
            let found = Plan::new(&operators, &tree).unwrap().solve(&f).unwrap();
            assert!(
                error_on(&tree, &Vec::from_iter(found.iter().map(|u| u / (spacing * spacing))), &u)
                    < 2e-10
            );
        }
    }
}

#[test]
fn the_background_is_the_mean_and_leaves_the_potential_without_one() {
    let mut rng = Rng::with_seed(7);
    for (text, has_background) in
        [("periodic,neumann", true), ("neumann:dirichlet,neumann", false), ("periodic,free", false)]
    {
        let tree = random_tree(&mut rng, (parse::<2>(text), [3, 2]), false);
        let f = tree.project(2, |[x, y]: [f64; 2]| x * y).unwrap();
        let background = Field::new(&tree, 2, &f).unwrap().background();
        assert!((background - 1.5 * f64::from(has_background)).abs() < 1e-14);
        let u = Plan::new(&kept(options(2, 1e-10)), &tree).unwrap().solve(&f).unwrap();
        let u = Field::new(&tree, 4, &u).unwrap();
        assert_eq!(u.integral().abs() < 1e-10 * u.norm(), has_background);
    }
}

#[test]
fn fields_wrap_around_periodic_axes_only() {
    let tree = in_box(Tree::dense([0.0; 3], 0.5, [2; 3]), "periodic,neumann,free", [1.0; 3]);
    let f = tree.project(1, |[x, y, _]: [f64; 3]| x + y).unwrap();
    let (field, mut values) = (Field::new(&tree, 1, &f).unwrap(), [0.0; 2]);
    field.evaluate(&[[-2.75, 0.5, 0.5], [1e6 + 0.5, 1.0, 0.0]], &mut values).unwrap();
    assert!(relative_error(&values, &[0.75, 1.5]) < 1e-14);
    let behind = field.evaluate(&[[0.5; 3], [0.5, 1.1, 0.5]], &mut values);
    assert_eq!(behind, Err(Error::OutsideCells { point: 1 }));
}

#[test]
fn a_box_that_is_no_brick_is_refused_with_those_that_are() {
    let cells = |shape| Tree::dense([0.0; 3], 0.5, shape).unwrap();
    let refusal =
        |shape, text, low, high| cells(shape).with_boundaries(parse(text), low, high).unwrap_err();
    let too_many = refusal([2; 3], "periodic", [0.0; 3], [48.0, 48.5, 48.0]);
    assert_eq!(too_many, Error::NoBrick { axis: 1, cell: 0.5, root: 2.0, nearest: [48.0, 50.0] });
    assert!(too_many.to_string().contains("a multiple of 2.0, such as 48.0 or 50.0"), "{too_many}");
    let off_the_grid = refusal([2; 3], "dirichlet", [0.0; 3], [1.0, 1.0, 1.3]);
    assert_eq!(off_the_grid, Error::NoBrick { axis: 2, cell: 0.5, root: 0.5, nearest: [1.0, 1.5] });
    assert!(matches!(
        refusal([2; 3], "neumann:free", [-0.2; 3], [1.0; 3]),
        Error::NoBrick { axis: 0, .. }
    ));
    assert!(matches!(refusal([2; 3], "neumann", [0.0; 3], [0.0; 3]), Error::NoBrick { .. }));
    assert_eq!(refusal([2; 3], "free:neumann", [0.0; 3], [0.5; 3]), Error::OutsideBox { cell: 7 });
    assert_eq!(refusal([2; 3], "periodic", [1.0; 3], [0.0; 3]), Error::ReversedBounds { axis: 0 });
    assert!(matches!(
        refusal([2; 3], "periodic", [0.0; 3], [f64::NAN; 3]),
        Error::NotFinite { .. }
    ));
    assert!(matches!(refusal([2; 3], "periodic", [0.0; 3], [1e300; 3]), Error::OutOfRange { .. }));
    assert!("periodic:free".parse::<Boundary>().is_err() && "wall".parse::<Boundary>().is_err());
    assert!(
        Boundary::all().all(|boundary| boundary.to_string().to_uppercase().parse() == Ok(boundary))
    );

    // Free sides need no coordinates, and nothing needs cells.
    let open = cells([2; 3]).with_boundaries(parse("neumann:free"), [-0.5; 3], [f64::INFINITY; 3]);
    assert_eq!(open.unwrap().boundaries(), parse("neumann:free"));
    let empty = cells([0; 3]).with_boundaries(parse("periodic"), [0.0; 3], [0.75; 3]).unwrap();
    assert_eq!(Plan::new(&kept(options(0, 1e-3)), &empty).unwrap().solve(&[]), Ok(vec![]));
}

#[test]
fn every_brick_up_to_sixteen_root_cubes_agrees_with_the_array() {
    let mut rng = Rng::with_seed(8);
    let mut choice = || Boundary::all().nth(rng.usize(..10)).unwrap().to_string();
    let texts = Vec::from_iter((0..256).map(|_| [choice(), choice(), choice()].join(",")));
    for (shape, text) in indices([16; 2]).map(|shape| shape.map(|len| len + 1)).zip(&texts) {
        assert!(error_against_an_array((text, shape), 1e-8, |_| Some(rng.f64())) < 1.0);
    }
    for (shape, text) in
        [([15, 16, 13], "dirichlet:neumann"), ([15; 3], "periodic"), ([11, 1, 16], "neumann")]
    {
        assert!(error_against_an_array((text, shape), 1e-6, |_| Some(rng.f64())) < 1.0);
    }
}

/// Dipoles across a slender box leave least of what its images add. So does the gradient across it.
fn check_slender<const DIM: usize>(text: &str, len: usize, tolerance: f64) {
    let shape: [usize; DIM] = from_fn(|axis| if axis == 0 { 4 * len } else { 4 });
    let options = lattice([1.0; DIM], shape, Data::Averages, parse(text)).tolerance(tolerance);
    let plans = [Engine::Fft, Engine::Fmm].map(|e| options.clone().engine(e).build().unwrap());
    for reach in [4, 4 * len] {
        let dipole = |i: [usize; DIM]| f64::from(i[0] < reach) * (i[1] as f64 - 1.5);
        let f = Vec::from_iter(indices(shape).map(dipole));
        let [exact, found] = plans.each_ref().map(|plan| plan.solve(&f).unwrap());
        let shares = [
            relative_error(&found.potential, &exact.potential) / tolerance,
            relative_error(&found.gradient.unwrap(), &exact.gradient.unwrap()) / tolerance,
        ];
        println!("{text} {shape:?} {tolerance:e}: {shares:.2?}");
        assert!(shares.iter().all(|&share| share < 1.0), "{text} {shape:?}: {shares:?}");
    }
}

#[test]
fn slender_boxes_meet_the_tightest_tolerance_that_they_take() {
    for (len, tolerance) in [(16, 1e-12), (64, 1e-11)] {
        check_slender::<2>("periodic", len, tolerance);
        check_slender::<2>("neumann,dirichlet", len, tolerance);
        check_slender::<3>("neumann,periodic,periodic", len, tolerance);
    }
    check_slender::<2>("periodic", 256, 1e-10);
    let tree = in_box(Tree::dense([0.0; 3], 1.0, [1, 17, 1]), "periodic,free,free", [1.0; 3]);
    let refusal = Plan::new(&kept(options(0, 9e-12)), &tree).unwrap_err();
    assert!(refusal.to_string().contains("at least 1e-11 in a box over 16 times"), "{refusal}");
    let refusal = PointPlan::new(&tree, Degree::of::<0>(), 9e-11).unwrap_err();
    assert!(refusal.to_string().contains("1e-10 from 16 times"), "{refusal}");
}
