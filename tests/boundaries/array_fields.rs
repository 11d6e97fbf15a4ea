//! Velocities and magnetic fields of arrays, against the same source with its mirror images written out.

use crate::support::{combinations, indices, parse, random, relative_error};
use fastrand::Rng;
use newtonbox::lattice::{Data, Engine, Lattice, LatticePlan, LatticePlanBuilder};
use newtonbox::{Boundary, Degree, Quantity, Side};
use std::array::from_fn;

/// The array and its images, on axes that are only free or periodic.
struct Unfolded<const DIM: usize> {
    shape: [usize; DIM],
    boundaries: [Boundary; DIM],
    /// The entries before the array's own.
    before: [usize; DIM],
    values: Vec<f64>,
}

fn unfold<const DIM: usize>(
    (quantity, shape, boundaries): (Quantity, [usize; DIM], [Boundary; DIM]),
    values: &[f64],
) -> Unfolded<DIM> {
    // For each copy along an axis, the walls that it is reflected in.
    let copies = boundaries.map(|boundary| match boundary {
        Boundary::Sides(Side::Free, Side::Free) => vec![vec![]],
        Boundary::Sides(Side::Free, high) => vec![vec![], vec![high]],
        Boundary::Sides(low, Side::Free) => vec![vec![low], vec![]],
        Boundary::Sides(low, high) => vec![vec![], vec![high], vec![high, low], vec![low]],
        _ => vec![vec![]],
    });
    let (whole, width) = (from_fn(|d| shape[d] * copies[d].len()), quantity.components(DIM));
    let entry = |index: [usize; DIM]| {
        let (mut flat, mut signs) = (0, vec![1.0; width]);
        for d in 0..DIM {
            let (walls, i) = (&copies[d][index[d] / shape[d]], index[d] % shape[d]);
            flat = flat * shape[d] + if walls.len() % 2 == 1 { shape[d] - 1 - i } else { i };
            for (component, sign) in signs.iter_mut().enumerate() {
                let is_normal = width > 1 && component == d;
                let odd = walls.iter().filter(|&&wall| (wall == Side::Dirichlet) != is_normal);
                *sign *= (-1f64).powi(odd.count() as i32);
            }
        }
        signs.into_iter().zip(&values[width * flat..]).map(|(sign, value)| sign * value)
    };
    let is_open = |boundary| {
        matches!(boundary, Boundary::Sides(Side::Free, _) | Boundary::Sides(_, Side::Free))
    };
    Unfolded {
        shape: whole,
        boundaries: boundaries
            .map(|b| if is_open(b) { Boundary::FREE } else { Boundary::Periodic }),
        before: from_fn(|d| shape[d] * copies[d][0].len()),
        values: indices(whole).flat_map(entry).collect(),
    }
}

fn check<const DIM: usize>(boundaries: [Boundary; DIM], data: Data, engines: &[Engine]) {
    let (shape, mut rng) = (from_fn(|d| [2, 4, 3][d]), Rng::with_seed(4));
    let has_neumann = boundaries.iter().any(|boundary| boundary.to_string().contains("neumann"));
    for quantity in [Quantity::Magnetisation, Quantity::Vorticity]
        .into_iter()
        .take(2 - usize::from(has_neumann))
    {
        let options = |origin: [f64; DIM], shape, boundaries| -> LatticePlanBuilder<DIM> {
            let lattice = Lattice::aligned(origin, [0.5; DIM], shape).unwrap();
            LatticePlan::builder(&lattice, data, Degree::of::<0>())
                .boundaries(boundaries)
                .quantity(quantity)
                .tolerance(1e-4)
        };
        let count = quantity.components(DIM) * shape.iter().product::<usize>();
        let values = Vec::from_iter(random(&mut rng, count).iter().map(|value| value + 0.3));
        let unfolded = unfold((quantity, shape, boundaries), &values);
        let whole =
            options(unfolded.before.map(|i| -0.5 * i as f64), unfolded.shape, unfolded.boundaries)
                .build()
                .unwrap();
        let field = whole.solve(&unfolded.values).unwrap().field.unwrap();
        let is_own = |index: &[usize; DIM]| {
            (0..DIM).all(|d| index[d].wrapping_sub(unfolded.before[d]) < shape[d])
        };
        let own = indices(unfolded.shape).zip(field.chunks(DIM)).filter(|(index, _)| is_own(index));
        let exact = Vec::from_iter(own.flat_map(|(_, vector)| vector.to_vec()));
        for &engine in engines {
            let plan = options([0.0; DIM], shape, boundaries).engine(engine).build().unwrap();
            let error = relative_error(&plan.solve(&values).unwrap().field.unwrap(), &exact);
            assert!(
                error < if engine == Engine::Fft { 1e-12 } else { 1e-4 },
                "{boundaries:?} {quantity} {engine:?}: {error:e}"
            );
            if engine == Engine::Fft && engines.len() > 1 || data == Data::Samples {
                let points = [[0.1; DIM], from_fn(|d| 0.5 * shape[d] as f64 - 0.3), [0.62; DIM]];
                let [found, exact] = [(&plan, &values), (&whole, &unfolded.values)]
                    .map(|(plan, values)| plan.potential_at(values, &points).unwrap().field);
                assert!(
                    relative_error(&found, &exact) < 2e-4,
                    "{boundaries:?} {quantity} {data:?}"
                );
            }
        }
    }
}

#[test]
fn a_wall_mirrors_each_component() {
    let both = [Engine::Fft, Engine::Fmm];
    for boundaries in combinations::<2>() {
        check(boundaries, Data::Averages, &both);
        check(boundaries, Data::Samples, &both[..1]);
    }
    combinations::<3>()
        .step_by(7)
        .for_each(|boundaries| check(boundaries, Data::Averages, &both[..1]));
    for text in
        ["dirichlet", "periodic,free:dirichlet,periodic", "neumann:free,dirichlet:neumann,free"]
    {
        check::<3>(parse(text), Data::Averages, &both);
        check::<3>(parse(text), Data::Samples, &both[..1]);
    }
}

#[test]
fn no_flow_crosses_a_wall_and_an_endless_film_has_no_field_outside() {
    let lattice = Lattice::aligned([0.0; 3], [0.5, 0.25, 0.1], [3, 4, 2]).unwrap();
    let plan = |quantity, text| {
        let options =
            LatticePlan::builder(&lattice, Data::Averages, Degree::of::<0>()).tolerance(1e-9);
        options.quantity(quantity).boundaries(parse(text)).build().unwrap()
    };
    let (flow, vorticity) = (
        plan(Quantity::Vorticity, "dirichlet,periodic,dirichlet:free"),
        random(&mut Rng::with_seed(1), 72),
    );
    let at = flow.potential_at(&vorticity, &[[0.0, 0.3, 0.07], [0.8, 0.5, 0.0]]).unwrap().field;
    assert!(at[0].hypot(at[5]) < 1e-9 * at[1].hypot(at[3]), "{at:?}");

    let (film, magnetisation) =
        (plan(Quantity::Magnetisation, "periodic,periodic,free"), [1.0, 2.0, 3.0].repeat(24));
    let inside = film.solve(&magnetisation).unwrap().field.unwrap();
    assert!(relative_error(&inside, &[0.0, 0.0, -3.0].repeat(24)) < 1e-13);
    let at = film.potential_at(&magnetisation, &[[0.5, 0.25, 0.1], [0.5, 0.25, 0.2]]).unwrap();
    assert!(
        relative_error(&at.field, &[0.0, 0.0, -3.0, 0.0, 0.0, 0.0]) < 1e-9 && at.undefined == 0,
        "{at:?}"
    );

    let closed =
        plan(Quantity::Vorticity, "periodic,periodic,dirichlet").solve(&magnetisation).unwrap();
    assert!(relative_error(&closed.backgrounds, &[0.0, 0.0, 3.0]) < 1e-14);
}
