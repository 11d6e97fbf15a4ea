//! Several sources in one call, and vector fields.

use crate::support::*;
use fastrand::Rng;
use newtonbox::{Boundary, Degree, Field, Operators, Output, Plan, Quantity, Tree, modes};

/// One array from several, cell by cell.
fn interleaved(cells: usize, arrays: &[Vec<f64>]) -> Vec<f64> {
    let of_cell = |cell| {
        arrays.iter().flat_map(move |array| array.chunks(array.len() / cells).nth(cell).unwrap())
    };
    (0..cells).flat_map(of_cell).copied().collect()
}

fn check_layouts<const DIM: usize>(degree: usize, output: Output, tolerance: f64) {
    let mut rng = Rng::with_seed(1);
    // In the plane, that is enough cells for the threads to share the sums.
    let side = [36, 5][DIM - 2];
    let dense = Tree::dense([0.0; DIM], 1.0, [side; DIM]).unwrap();
    let periodic = |high: usize| {
        dense.with_boundaries([Boundary::Periodic; DIM], [0.0; DIM], [high as f64; DIM]).unwrap()
    };
    let builder =
        Operators::builder(Degree::new(degree).unwrap()).tolerance(tolerance).output(output);
    let trees =
        [random_tree(&mut rng, 12, 4, 0.1), periodic(side), periodic(side + 2), dense.clone()];
    for quantity in [Quantity::Density, Quantity::Vorticity, Quantity::Magnetisation] {
        let is_density = quantity == Quantity::Density;
        let operators = kept(builder.quantity(quantity).gradient(is_density).hessian(is_density));
        for tree in &trees {
            let plan = Plan::new(&operators, tree).unwrap();
            let (count, len) = if is_density {
                (DIM, plan.potential_len())
            } else {
                (quantity.components(DIM), plan.potential_len() / DIM)
            };
            let mut sources = Vec::from_iter(
                (0..count).map(|_| random(&mut rng, tree.len() * modes::count::<DIM>(degree))),
            );
            // Each density has its own scale.
            sources[0].iter_mut().for_each(|f| *f *= if is_density { 1e-300 } else { 1.0 });
            let (together, apart) =
                (interleaved(tree.len(), &sources), Vec::from_iter(sources.iter().map(|f| &f[..])));
            let workspace = &mut vec![f64::NAN; plan.workspace_len(3)];
            let (mut whole, mut parts) =
                (vec![f64::NAN; DIM * len], vec![vec![f64::NAN; len]; DIM]);
            let report = plan.apply_many(&apart, &mut [&mut whole], workspace).unwrap();
            let results = &mut Vec::from_iter(parts.iter_mut().map(|part| &mut part[..]));
            assert_eq!(plan.apply_many(&[&together], results, workspace), Ok(report));
            assert!(whole == interleaved(tree.len(), &parts), "{plan:?}");
            assert_eq!(report.energy.is_none(), is_density);
            for (source, part) in sources.iter().zip(&parts).filter(|_| is_density) {
                assert!(plan.solve(source).unwrap() == *part, "{plan:?}");
            }
            #[cfg(feature = "rayon")]
            for threads in [2, 3] {
                let (pool, mut again) = (
                    rayon::ThreadPoolBuilder::new().num_threads(threads),
                    vec![f64::NAN; whole.len()],
                );
                let apply = || plan.apply_many_parallel(&[&together], &mut [&mut again], workspace);
                assert_eq!(pool.build().unwrap().install(apply), Ok(report));
                assert!(again == whole, "{plan:?}");
            }
        }
    }
}

#[test]
fn the_bits_depend_on_neither_the_layout_nor_the_threads() {
    // At this tolerance, the holes in a periodic box become cells.
    check_layouts::<2>(3, Output::Polynomials, 1e-12);
    check_layouts::<3>(1, Output::Polynomials, 1e-3);
    check_layouts::<3>(0, Output::Means, 1e-3);
}

#[test]
fn a_film_has_aharonis_demagnetising_factors() {
    let tree = Tree::dense([0.0; 3], 1e-9, [500, 125, 3]).unwrap();
    let builder = Operators::builder(Degree::of::<0>()).tolerance(1e-12).output(Output::Means);
    let plan = Plan::new(&kept(builder.quantity(Quantity::Magnetisation)), &tree).unwrap();
    let (mut field, workspace) = (vec![0.0; 3 * tree.len()], &mut vec![0.0; plan.workspace_len(1)]);
    let report =
        plan.apply_many(&[&[8e5; 3].repeat(tree.len())], &mut [&mut field], workspace).unwrap();
    let volume = 187_500e-27;
    for (axis, factor) in
        [0.009179670364539, 0.038176123052828, 0.952644206582633].into_iter().enumerate()
    {
        let mean = Field::interleaved(&tree, 0, &field, axis).unwrap().integral() / volume;
        assert!((mean / (8e5 * factor) + 1.0).abs() < 1e-12, "{mean}");
    }
    assert!((report.energy.unwrap() / (0.5 * 64e10 * volume) - 1.0).abs() < 1e-12);
    assert_eq!(report.approximation, None);
}

/// A gradient has no velocity, and a curl no magnetic field.
#[test]
fn a_field_whose_parts_cancel_comes_with_its_error() {
    let tree = Tree::dense([-1.0; 3], 0.25, [8; 3]).unwrap();
    let bump = |x: [f64; 3]| x.iter().map(|x| (1.0 - x * x).powi(4)).product::<f64>();
    let slope = |axis: usize, sign: f64| {
        tree.project(3, |x: [f64; 3]| sign * x[axis] / (1.0 - x[axis] * x[axis]) * bump(x)).unwrap()
    };
    for (quantity, parts) in [
        (Quantity::Vorticity, [(0, 1.0), (1, 1.0), (2, 1.0)]),
        (Quantity::Magnetisation, [(1, 1.0), (0, -1.0), (2, 0.0)]),
    ] {
        let source = interleaved(tree.len(), &parts.map(|(axis, sign)| slope(axis, sign)));
        let [(found, report), (exact, _)] = [1e-3, 1e-6].map(|tolerance| {
            let builder = Operators::builder(Degree::of::<3>()).quantity(quantity);
            let plan = Plan::new(&kept(builder.tolerance(tolerance)), &tree).unwrap();
            let (mut field, workspace) =
                (vec![0.0; plan.potential_len()], &mut vec![0.0; plan.workspace_len(1)]);
            let report = plan.apply_many(&[&source], &mut [&mut field], workspace).unwrap();
            (field, report)
        });
        let (error, estimate) =
            (relative_error(&tree, &found, &exact), report.approximation.unwrap());
        println!("{quantity}: {error:e}, estimated as {estimate:e}");
        assert!(error < estimate, "{quantity}: {error:e} and {estimate:e}");
    }
}

#[test]
fn fields_scale_with_the_spacing_and_the_source() {
    let source = random(&mut Rng::with_seed(3), 3 * 4 * 90);
    for (quantity, power) in [(Quantity::Vorticity, 1), (Quantity::Magnetisation, 0)] {
        let operators =
            kept(Operators::builder(Degree::of::<1>()).tolerance(1e-3).quantity(quantity));
        let solve = |spacing: f64, size: f64, shape: [usize; 3]| {
            let plan =
                Plan::new(&operators, &Tree::dense([0.0; 3], spacing, shape).unwrap()).unwrap();
            let source = Vec::from_iter(source[..plan.source_len()].iter().map(|f| size * f));
            let (mut field, workspace) =
                (vec![0.0; plan.potential_len()], &mut vec![0.0; plan.workspace_len(1)]);
            let report = plan.apply_many(&[&source], &mut [&mut field], workspace).unwrap();
            assert_eq!(report.approximation, None);
            let unit = size * spacing.powi(power);
            (
                Vec::from_iter(field.iter().map(|x| x / unit)),
                report.energy.unwrap() / unit / unit / spacing.powi(3),
            )
        };
        let plain = solve(1.0, 1.0, [10, 3, 3]);
        for (spacing, size) in [(-190, 300), (190, -700)] {
            assert!(
                solve(2f64.powi(spacing), 2f64.powi(size), [10, 3, 3]) == plain,
                "{quantity}, {spacing}"
            );
        }
        assert_eq!(solve(1.0, 1.0, [0; 3]), (vec![], 0.0));
    }
}
