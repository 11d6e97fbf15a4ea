//! Velocities, magnetic fields, and several sources in one call.

use std::array::from_fn;

use newtonbox::lattice::{Data, Engine, LatticePlanBuilder, Report};
use newtonbox::{Error, Quantity};

use crate::points::{longest, scattered};
use crate::reference::{Grid, SHEARED, TURNED, relative_error, unpacked};

const VECTORS: [Quantity; 2] = [Quantity::Vorticity, Quantity::Magnetisation];

fn interleaved(components: &[Vec<f64>]) -> Vec<f64> {
    (0..components[0].len()).flat_map(|i| components.iter().map(move |all| all[i])).collect()
}

/// By the definitions, from the gradient and the Hessian of each component's potential.
fn field_of<const DIM: usize>(quantity: Quantity, derivatives: &[[Vec<f64>; 2]]) -> Vec<f64> {
    let (count, width) = (derivatives[0][0].len() / DIM, DIM * (DIM + 1) / 2);
    let at = |entry: usize| -> [f64; DIM] {
        let slope =
            |component: usize, along: usize| derivatives[component % 3][0][DIM * entry + along % 3];
        let bend = |i: usize, j: usize| unpacked::<DIM>(&derivatives[j][1][width * entry..])[i][j];
        from_fn(|i| match (quantity, DIM) {
            (Quantity::Vorticity, 2) => [slope(0, 1), -slope(0, 0)][i],
            (Quantity::Vorticity, _) => slope(i + 2, i + 1) - slope(i + 1, i + 2),
            _ => (0..DIM).map(|j| bend(i, j)).sum(),
        })
    };
    (0..count).flat_map(at).collect()
}

fn assert_made_of_potentials<const DIM: usize>(grid: Grid<DIM>, data: Data, engine: Engine) {
    let (tolerance, mut rng) = (1e-7, fastrand::Rng::with_seed(1));
    let options = grid.options(data, tolerance);
    let scalar = options.clone().gradient(true).hessian(true).build().unwrap();
    let mut points = [[1.0; DIM], longest(grid, 40.0)]
        .map(|margin| scattered(grid, margin, &mut rng)[..5].to_vec())
        .concat();
    let aside = grid.position([0.37; DIM]);
    points.iter_mut().for_each(|x| *x = from_fn(|d| x[d] + aside[d]));
    let components = Vec::from_iter((0..DIM).map(|seed| grid.random(seed as u64)));
    let solutions = components.iter().map(|values| {
        let (on, at) =
            (scalar.solve(values).unwrap(), scalar.derivatives_at(values, &points).unwrap());
        ([on.gradient.unwrap(), on.hessian.unwrap()], [at.gradient, at.hessian])
    });
    let (on_grid, at_points): (Vec<_>, Vec<_>) = solutions.unzip();
    for quantity in VECTORS {
        let (components, case) =
            (&components[..quantity.components(DIM)], (grid, data, engine, quantity));
        let (plan, values) = (
            options.clone().quantity(quantity).engine(engine).build().unwrap(),
            interleaved(components),
        );
        let (found, exact) = (plan.solve(&values).unwrap(), field_of::<DIM>(quantity, &on_grid));
        assert!(relative_error(found.field.as_ref().unwrap(), &exact) < tolerance, "{case:?}");
        assert_eq!(found.approximation.is_some(), data == Data::Samples, "{case:?}");
        let (sign, other) =
            if quantity == Quantity::Vorticity { (0.5, &exact) } else { (-0.5, &values) };
        let energy =
            sign * grid.cell_volume() * exact.iter().zip(other).map(|(a, b)| a * b).sum::<f64>();
        assert!((found.energy / energy - 1.0).abs() < 2.0 * tolerance, "{case:?}");
        let totals: [f64; 3] = from_fn(|i| {
            components.get(i).map_or(0.0, |all| grid.cell_volume() * all.iter().sum::<f64>())
        });
        assert!(relative_error(&found.totals, &totals) < 1e-13);

        let at = plan.potential_at(&values, &points).unwrap();
        for (found, exact) in
            at.field.chunks(5 * DIM).zip(field_of::<DIM>(quantity, &at_points).chunks(5 * DIM))
        {
            assert!(
                relative_error(found, exact) < 3.0 * tolerance,
                "{case:?}: {found:?} {exact:?}"
            );
        }
    }
}

#[test]
fn a_field_is_made_of_the_derivatives_of_its_components_potentials() {
    let right_handed = [TURNED[1], TURNED[0], TURNED[2]];
    for (data, engine) in
        [(Data::Averages, Engine::Fft), (Data::Averages, Engine::Fmm), (Data::Samples, Engine::Fft)]
    {
        assert_made_of_potentials(Grid::aligned([0.2, 0.4, 0.2], [3, 2, 5]), data, engine);
        assert_made_of_potentials(Grid { axes: TURNED, shape: [4, 1, 3] }, data, engine);
        assert_made_of_potentials(Grid::aligned([2.0, 0.1], [3, 30]), data, engine);
        assert_made_of_potentials(
            Grid { axes: [[1.2, 1.6], [0.8, -0.6]], shape: [4, 6] },
            data,
            engine,
        );
    }
    assert_made_of_potentials(
        Grid { axes: right_handed, shape: [2, 3, 4] },
        Data::Averages,
        Engine::Fft,
    );
    assert_made_of_potentials(
        Grid { axes: SHEARED, shape: [3, 2, 3] },
        Data::Averages,
        Engine::Fft,
    );
    assert_made_of_potentials(
        Grid { axes: [[1.0, 0.3], [0.9, -2.0]], shape: [5, 4] },
        Data::Samples,
        Engine::Fft,
    );
}

#[test]
fn a_prism_has_aharonis_demagnetising_factors() {
    let factors = [0.009179670364539, 0.038176123052828, 0.952644206582633];
    for shape in [[1; 3], [100, 25, 1], [32, 50, 3]] {
        let grid = Grid::aligned(from_fn(|d| [500e-9, 125e-9, 3e-9][d] / shape[d] as f64), shape);
        let plan =
            grid.options(Data::Averages, 1e-12).quantity(Quantity::Magnetisation).build().unwrap();
        for (axis, factor) in factors.into_iter().enumerate() {
            let values =
                Vec::from_iter((0..plan.source_len()).map(|i| 8e5 * f64::from(i % 3 == axis)));
            let found = plan.solve(&values).unwrap();
            let from_energy = 2.0 * found.energy / (8e5 * found.totals[axis]);
            assert!((from_energy / factor - 1.0).abs() < 1e-12, "{shape:?}: {from_energy}");
        }
    }
}

#[test]
fn a_magnets_corner_has_no_field_and_no_other_warning() {
    let options = Grid::aligned([1.0; 3], [2; 3]).options(Data::Averages, 1e-6);
    let plan = options.quantity(Quantity::Magnetisation).build().unwrap();
    let found = plan.potential_at(&[1.0; 24], &[[2.0; 3]]).unwrap();
    assert!(found.field.iter().all(|x| x.is_nan()));
    assert_eq!((found.undefined, found.approximation), (1, None));
}

/// Runs a plan with so many components in each array of the source and of the result, and returns the
/// result's components.
fn laid_out(
    options: &LatticePlanBuilder<3>,
    components: &[Vec<f64>],
    [inputs, outputs]: [&[usize]; 2],
) -> (Vec<Vec<f64>>, Vec<Report>) {
    let (plan, mut rest, len) = (options.clone().build().unwrap(), components, components[0].len());
    let sources =
        Vec::from_iter(inputs.iter().map(|&count| interleaved(rest.split_off(..count).unwrap())));
    let mut results = Vec::from_iter(outputs.iter().map(|count| vec![f64::NAN; count * len]));
    let mut reports = vec![Report::default(); components.len() * len / plan.source_len()];
    plan.apply_many(
        &Vec::from_iter(sources.iter().map(Vec::as_slice)),
        &mut Vec::from_iter(results.iter_mut().map(Vec::as_mut_slice)),
        &mut reports,
        &mut vec![f64::NAN; plan.workspace_len(1)],
    )
    .unwrap();
    let apart = |(all, &count): (&Vec<f64>, &usize)| {
        Vec::from_iter(
            (0..count).map(|first| Vec::from_iter(all[first..].iter().copied().step_by(count))),
        )
    };
    (results.iter().zip(outputs).flat_map(apart).collect(), reports)
}

#[test]
fn the_layout_changes_no_bit_and_densities_do_not_see_each_other() {
    for (shape, engine) in
        [([40, 9, 2], Engine::Fft), ([3, 7, 50], Engine::Fft), ([5, 4, 3], Engine::Fmm)]
    {
        let grid = Grid::aligned([0.5; 3], shape);
        let options = grid.options(Data::Averages, 1e-3).engine(engine);
        let mut components = Vec::from_iter((0..3).map(|seed| grid.random(seed)));
        for quantity in VECTORS {
            let options = options.clone().quantity(quantity);
            let whole = laid_out(&options, &components, [&[3], &[3]]);
            assert_eq!(laid_out(&options, &components, [&[1; 3], &[1; 3]]), whole);
            assert_eq!(laid_out(&options, &components, [&[2, 1], &[1, 0, 2]]), whole);
        }
        components[1].iter_mut().for_each(|value| *value *= 1e-200);
        for (options, width) in [(options.clone(), 1), (options.gradient(true), 4)] {
            let alone =
                components.chunks(1).map(|one| laid_out(&options, one, [&[1], &[1, width - 1]]));
            let (results, reports): (Vec<_>, Vec<_>) = alone.unzip();
            let alone = (results.concat(), reports.concat());
            assert_eq!(laid_out(&options, &components, [&[3], &[3 * width]]), alone);
            assert_eq!(laid_out(&options, &components, [&[1, 2], &[2, 3 * width - 2]]), alone);
        }
    }
}

#[test]
fn what_has_no_meaning_is_refused_and_results_are_left_alone() {
    let options = Grid::aligned([1.0; 3], [2; 3]).options(Data::Averages, 1e-6);
    let flow = options.clone().quantity(Quantity::Vorticity);
    for (refused, cause) in [
        (options.potential(false), "neither"),
        (flow.clone().hessian(true), "needs a density"),
        (flow.clone().boundaries(["free:neumann".parse().unwrap(); 3]), "would cross"),
    ] {
        assert!(
            matches!(refused.build(), Err(Error::Unsupported(reason)) if reason.contains(cause))
        );
    }
    let mask = [1.0, 1.0, 0.0, 1.0, 1.0, 1.0, 1.0, 1.0];
    let (plan, mut field) = (flow.support(&mask).unwrap().build().unwrap(), [7.0; 24]);
    let workspace = &mut vec![0.0; plan.workspace_len(1)];
    assert!(matches!(plan.derivatives_at(&[0.0; 24], &[[0.0; 3]]), Err(Error::Unsupported(_))));
    assert!(matches!(
        plan.apply(&[0.0; 24], &mut field, &mut [], workspace),
        Err(Error::Unsupported(_))
    ));
    let mut apply = |sources: &[&[f64]]| {
        plan.apply_many(sources, &mut [&mut field], &mut [Report::default()], workspace)
    };
    assert!(matches!(apply(&[&mask, &mask]), Err(Error::Length { expected: 24, found: 16, .. })));
    assert!(matches!(apply(&[&[0.0; 12], &[0.0; 12]]), Err(Error::Length { found: 12, .. })));
    assert!(matches!(apply(&[&mask, &[f64::NAN; 16]]), Err(Error::NotFinite { index: 8, .. })));
    assert_eq!(apply(&[&mask, &[1.0; 16]]), Err(Error::OutsideSupport { index: 2 }));
    assert_eq!(field, [7.0; 24]);
}
