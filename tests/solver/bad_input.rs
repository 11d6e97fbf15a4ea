//! Each kind of bad input gets its own error, and destroys nothing.

use crate::support::*;
use newtonbox::{
    Boundary, Cell, Degree, Error, Field, Operators, Output, Plan, Quantity, Refinement, Tree,
};

#[test]
fn bad_geometry() {
    for spacing in [0.0, -1.0, f64::NAN, f64::INFINITY, 1e-200] {
        assert!(matches!(Tree::dense([0.0; 3], spacing, [2; 3]), Err(Error::Spacing(_))));
    }
    assert!(matches!(
        Tree::dense([0.0, f64::NAN], 1.0, [2; 2]),
        Err(Error::NotFinite { index: 1, .. })
    ));
    for shape in [[usize::MAX; 3], [2048; 3]] {
        assert!(matches!(Tree::dense([0.0; 3], 1.0, shape), Err(Error::TooLarge { .. })));
    }
    let error = |cells: &[(u8, [i64; 2])]| {
        let cells: Vec<_> = cells.iter().map(|&(level, index)| Cell { level, index }).collect();
        Tree::from_leaves([0.0; 2], 1.0, &cells).unwrap_err()
    };
    let overlap = Error::OverlappingCells { first: 0, second: 2 };
    assert_eq!(error(&[(0, [1, -1]), (0, [0, 0]), (0, [1, -1])]), overlap);
    assert_eq!(error(&[(0, [1, -1]), (0, [0, 0]), (3, [9, -2])]), overlap);
    assert_eq!(error(&[(3, [9, -2]), (0, [0, 0]), (0, [1, -1])]), overlap);
    for cell in [(0, [i64::MAX, 0]), (0, [0, i64::MIN]), (51, [0, 0]), (50, [0, 0])] {
        assert_eq!(error(&[(0, [1 << 40, 5]), cell]), Error::IndexOverflow { cell: 1 });
    }
}

#[test]
fn the_extremes_that_are_allowed_work() {
    let far = 1 << 52;
    let tree = Tree::uniform([0.0; 2], 1.0, &[[-far, far], [far, far]]).unwrap();
    let potential = Plan::new(&operators(0, 1e-9), &tree).unwrap().solve(&[1.0, 0.0]).unwrap();
    assert!((potential[6] * 2.0 * std::f64::consts::PI / 2f64.ln() + 53.0).abs() < 1e-8);
}

#[test]
fn bad_options() {
    let builder = Operators::<3>::builder(Degree::of::<1>());
    for tolerance in [0.0, -1e-6, 1e-13, 1e-2, f64::NAN] {
        assert!(matches!(builder.tolerance(tolerance).build(), Err(Error::Tolerance(_))));
    }
    let vector = builder.quantity(Quantity::Vorticity);
    for builder in
        [builder.potential(false), vector.hessian(true), vector.output(Output::GradientMeans)]
    {
        assert!(matches!(builder.build(), Err(Error::Unsupported(_))));
    }
    assert!(matches!("charge".parse::<Quantity>(), Err(Error::Unsupported(_))));
    assert_eq!(Degree::new(12), Err(Error::DegreeTooHigh { degree: 12, limit: 11 }));
    #[cfg(not(feature = "degree-4"))]
    assert!(Degree::new(4).unwrap_err().to_string().contains("`degree-4`"));

    let options = || Refinement::new([0.0; 3], 1.0, Degree::of::<2>());
    let error = |options: Refinement<3>| options.build(|_| 1.0).unwrap_err();
    assert!(matches!(error(options().tolerance(0.5)), Error::Tolerance(_)));
    assert!(matches!(error(options().min_depth(20)), Error::TooLarge { .. }));
    assert!(matches!(
        error(options().hints(&[[0.5; 3], [2.0; 3]])),
        Error::OutsideCells { point: 1 }
    ));
    assert!(matches!(error(options().operators(&builder.build().unwrap())), Error::Unsupported(_)));
    for options in [options().max_depth(41), options().search_depth(8), options().max_cells(0)] {
        assert!(matches!(error(options), Error::OutOfRange { .. }));
    }
}

#[test]
fn bad_data_leaves_the_result_alone() {
    let plan =
        Plan::new(&operators(0, 1e-3), &Tree::dense([0.0; 2], 1.0, [150; 2]).unwrap()).unwrap();
    let (len, room) = (plan.source_len(), plan.workspace_len(1));
    let error = |source: &[f64], results: usize, room: usize| {
        let mut potential = vec![7.0; results];
        let error = plan.apply(source, &mut potential, &mut vec![0.0; room]).unwrap_err();
        assert!(potential.iter().all(|&value| value == 7.0));
        error
    };
    let mut source = vec![1.0; len];
    assert!(matches!(error(&source[1..], 6 * len, room), Error::Length { what: "the source", .. }));
    assert!(matches!(error(&source, len, room), Error::Length { what: "the potential", .. }));
    assert!(matches!(
        error(&source, 6 * len, room - 1),
        Error::Length { what: "the workspace", .. }
    ));
    for value in [f64::NAN, -f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        source[len - 2] = value;
        assert_eq!(
            error(&source, 6 * len, room),
            Error::NotFinite { what: "the source", index: len - 2 }
        );
    }
    source[len - 2] = -1e308;
    assert_eq!(error(&source, 6 * len, room), Error::Overflow);
}

#[test]
fn bad_vectors_leave_the_result_alone() {
    let builder = Operators::builder(Degree::of::<0>()).tolerance(1e-3).output(Output::Means);
    let tree = Tree::dense([0.0; 2], 1.0, [2, 1]).unwrap();
    let plan = |quantity, tree| Plan::new(&builder.quantity(quantity).build().unwrap(), tree);
    let magnet = plan(Quantity::Magnetisation, &tree).unwrap();
    let error = |sources: &[&[f64]], lens: [usize; 2], room: usize| {
        let [mut first, mut second] = lens.map(|len| vec![7.0; len]);
        let outcome =
            magnet.apply_many(sources, &mut [&mut first, &mut second], &mut vec![0.0; room]);
        assert!(first.iter().chain(&second).all(|&value| value == 7.0));
        outcome.unwrap_err()
    };
    let (one, room) = (&[1.0; 2][..], magnet.workspace_len(1));
    for sources in [&[][..], &[one], &[one; 3], &[&[1.0], &[1.0; 3]]] {
        assert!(matches!(error(sources, [2, 2], room), Error::Length { what: "the source", .. }));
    }
    for lens in [[2, 0], [1, 3], [4, 2]] {
        assert!(matches!(error(&[one; 2], lens, room), Error::Length { what: "the result", .. }));
    }
    assert!(matches!(error(&[one; 2], [2, 2], room - 1), Error::Length { .. }));
    let not_finite = Error::NotFinite { what: "the source", index: 3 };
    assert_eq!(error(&[one, &[0.0, f64::NAN]], [0, 4], room), not_finite);
    assert_eq!(error(&[one, &[1e308; 2]], [4, 0], room), Error::Overflow);
    assert!(matches!(magnet.solve(&[1.0; 4]), Err(Error::Unsupported(_))));
    assert!(matches!(magnet.field(&[1.0; 4], [0, 2]), Err(Error::Unsupported(_))));
    assert!(matches!(Plan::for_source(magnet.operators(), &tree, one), Err(Error::Length { .. })));

    let open = tree.with_boundaries([Boundary::NEUMANN; 2], [0.0; 2], [2.0; 2]).unwrap();
    assert!(matches!(plan(Quantity::Vorticity, &open), Err(Error::Unsupported(_))));
    let density = plan(Quantity::Density, &tree).unwrap();
    for derivative in [[1, 0], [2, 1], [usize::MAX; 2]] {
        assert!(matches!(density.field(one, derivative), Err(Error::Unsupported(_))));
    }
    assert!(matches!(density.field(&[1.0], [0, 0]), Err(Error::Length { .. })));
    assert!(matches!(Field::interleaved(&tree, 0, &[1.0; 4], 2), Err(Error::OutOfRange { .. })));
    assert!(matches!(Field::interleaved(&tree, 0, &[1.0; 5], 0), Err(Error::Length { .. })));
}

#[test]
fn bad_fields() {
    let tree = Tree::dense([0.0; 2], 1.0, [2, 1]).unwrap();
    assert!(matches!(Field::new(&tree, 1, &[0.0; 5]), Err(Error::Length { expected: 6, .. })));
    assert!(matches!(
        Field::new(&tree, 0, &[0.0, f64::NAN]),
        Err(Error::NotFinite { index: 1, .. })
    ));
    assert!(matches!(tree.project(usize::MAX, |_| 1.0), Err(Error::DegreeTooHigh { .. })));
    assert!(matches!(tree.project(1, |_| f64::INFINITY), Err(Error::NotFiniteAt { .. })));
    let field = Field::new(&tree, 0, &[1.0, 2.0]).unwrap();
    assert_eq!(
        field.evaluate(&[[0.5; 2], [3.0; 2]], &mut [0.0; 2]),
        Err(Error::OutsideCells { point: 1 })
    );
    assert!(matches!(field.evaluate(&[[f64::NAN; 2]], &mut [0.0]), Err(Error::NotFinite { .. })));
    assert!(matches!(field.gradient(&mut [0.0; 3]), Err(Error::Length { expected: 4, .. })));
    let other = Tree::dense([0.0; 2], 1.0, [1, 2]).unwrap();
    assert!(matches!(
        field.energy(&Field::new(&other, 0, &[1.0; 2]).unwrap()),
        Err(Error::Unsupported(_))
    ));
}

#[test]
fn refinement_refuses_what_it_could_not_vouch_for() {
    let options = |low: f64| Refinement::new([low; 2], 2.0, Degree::of::<3>());
    let bump = |x: [f64; 2]| (-25.0 * squared_distance(x, [0.0; 2])).exp();
    assert!(matches!(options(-1.0).build(|x| 1e-300 * bump(x)), Err(Error::OutOfRange { .. })));
    assert!(matches!(options(1e17).build(bump), Err(Error::OutOfRange { .. })));
    assert!(matches!(
        options(-1.0).operators(&operators(3, 1e-3)).build(bump),
        Err(Error::Unsupported(_))
    ));
    let lazy = newtonbox::Batched(|_: &[[f64; 2]], values: &mut [f64]| values[0] = 1.0);
    assert!(matches!(options(-1.0).build(lazy), Err(Error::NotFiniteAt { .. })));
    let cells = [1e-250, 1.0, 1e250]
        .map(|size| options(-1.0).build(|x| size * bump(x)).unwrap().tree.len());
    assert!(cells.iter().all(|&count| count == cells[1] && count > 100), "{cells:?}");
}
