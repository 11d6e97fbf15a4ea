//! Velocities and magnetic fields on trees and at points, against direct sums and mirrored sources.

use crate::reference::Reference;
use crate::support::{
    ALL_TOLERANCES, by_order, columns, densities, error_on, kept, options, parse, points_in,
    random_tree, relative_error, rounds, spans,
};
use Quantity::{Magnetisation, Vorticity};
use fastrand::Rng;
use newtonbox::points::VectorPlan;
use newtonbox::{Boundary, Degree, Field, Plan, Quantity, Report, Side, Tree, modes};
use std::array::from_fn;

fn on_tree<const DIM: usize>(plan: &Plan<DIM>, source: &[Vec<f64>]) -> (Vec<f64>, Report) {
    let (mut field, sources) =
        (vec![f64::NAN; plan.potential_len()], Vec::from_iter(source.iter().map(|f| &f[..])));
    let report =
        plan.apply_many(&sources, &mut [&mut field], &mut vec![f64::NAN; plan.workspace_len(1)]);
    (field, report.unwrap())
}

fn at_points<const DIM: usize>(
    plan: &VectorPlan<DIM>,
    source: &[Vec<f64>],
    points: &[[f64; DIM]],
) -> Vec<f64> {
    let (mut field, sources) =
        (vec![[f64::NAN; DIM]; points.len()], Vec::from_iter(source.iter().map(|f| &f[..])));
    let workspace = &mut vec![f64::NAN; plan.workspace_len()];
    assert_eq!(
        plan.prepare(&sources, workspace).unwrap().field(points, &mut field).unwrap().undefined,
        0
    );
    field.into_flattened()
}

/// The curl, or the gradient of the divergence, from each component's u, ∇u and Hessian.
fn combined<const DIM: usize>(
    quantity: Quantity,
    potentials: &[Vec<f64>],
    lens: [usize; 3],
) -> Vec<f64> {
    let order = 1 + usize::from(quantity == Magnetisation);
    let parts =
        Vec::from_iter(potentials.iter().map(|rows| by_order::<DIM>(rows, lens)[order].clone()));
    let (len, count) = (lens[order], [1, DIM, DIM * (DIM + 1) / 2][order]);
    let entry = |i: usize| {
        let (row, axis, mode) = (i / len / DIM, i / len % DIM, i % len);
        let at =
            |component: usize, slot: usize| parts[component][(row * count + slot) * len + mode];
        let second = [[[0, 1, 0], [1, 2, 0], [0; 3]], [[0, 1, 2], [1, 3, 4], [2, 4, 5]]][DIM - 2];
        match (order, DIM) {
            (1, 2) => [at(0, 1), -at(0, 0)][axis],
            (1, _) => at((axis + 2) % 3, (axis + 1) % 3) - at((axis + 1) % 3, (axis + 2) % 3),
            _ => (0..DIM).map(|other| at(other, second[axis][other])).sum(),
        }
    };
    (0..parts[0].len() / count * DIM).map(entry).collect()
}

/// What a wall is for the component that is normal to it.
fn for_normal(boundary: Boundary) -> Boundary {
    let Boundary::Sides(low, high) = boundary else { return boundary };
    let [low, high] = [low, high].map(|side| match side {
        Side::Dirichlet => Side::Neumann,
        Side::Neumann => Side::Dirichlet,
        free => free,
    });
    Boundary::Sides(low, high)
}

fn sweep<const DIM: usize>(
    quantity: Quantity,
    reference: &mut Reference,
    cases: &[(&str, [usize; DIM])],
    tolerances: &[f64],
) {
    let ((rounds, tolerances), degree) = (rounds(tolerances), reference.degree);
    let (lens, count) =
        ([2, 1, 0].map(|more| modes::count::<DIM>(degree + more)), quantity.components(DIM));
    let mut worst = Vec::new();
    for (seed, &(text, roots)) in (0..rounds * cases.len() as u64).zip(cases.iter().cycle()) {
        let (mut rng, boundaries) = (Rng::with_seed(seed), parse::<DIM>(text));
        let tree = random_tree(&mut rng, (boundaries, roots), seed % 2 == 1);
        let components = Vec::from_iter((0..count).map(|_| densities(&mut rng, &tree, degree)));
        let (points, cells) = (points_in(&mut rng, &tree), spans(&tree));
        let targets = Vec::from_iter(points.iter().map(|point| point.map(|x| [x; 2])));
        let exact = [(&cells, lens), (&targets, [1; 3])].map(|(targets, lens)| {
            let potentials = Vec::from_iter(components.iter().enumerate().map(|(component, f)| {
                let own = |a: usize| {
                    if count == DIM && a == component {
                        for_normal(boundaries[a])
                    } else {
                        boundaries[a]
                    }
                };
                reference.solve(from_fn(|a| (own(a), roots[a] as f64)), targets, (&cells, f))
            }));
            [0, 1, 2, 3].map(|kind| {
                combined::<DIM>(
                    quantity,
                    &Vec::from_iter(potentials.iter().map(|u| u[kind].clone())),
                    lens,
                )
            })
        });
        for &tolerance in &tolerances {
            let operators = kept(options(degree, tolerance).quantity(quantity));
            let plan = Plan::new(&operators, &tree).unwrap();
            let pointwise =
                VectorPlan::new(&tree, operators.degree(), tolerance, quantity).unwrap();
            let shares = [0, 1, 2, 3].map(|kind| {
                let source = Vec::from_iter(components.iter().map(|all| all[kind].clone()));
                let (found, report) = on_tree(&plan, &source);
                let mut error = error_on(&tree, &found, &exact[0][kind])
                    / report.approximation.unwrap_or(tolerance);
                assert!(
                    kind > 0 || report.approximation.is_none(),
                    "{text} {tolerance:e}: {report:?}"
                );
                if kind == 1 {
                    let cells = (0..tree.len()).flat_map(|i| {
                        source.iter().flat_map(move |f| &f[i * lens[2]..][..lens[2]])
                    });
                    let fitted =
                        Plan::for_source(&operators, &tree, &Vec::from_iter(cells.copied()))
                            .unwrap();
                    let (found, report) = on_tree(&fitted, &source);
                    error = error.max(
                        error_on(&tree, &found, &exact[0][kind])
                            / report.approximation.unwrap_or(tolerance),
                    );
                }
                [
                    error,
                    relative_error(&at_points(&pointwise, &source, &points), &exact[1][kind])
                        / tolerance,
                ]
            });
            println!("{quantity}, degree {degree}, {text} {roots:?} {tolerance:e}: {shares:.3?}");
            worst.extend(shares.concat());
        }
    }
    assert!(worst.iter().all(|&share| share < 1.0));
}

#[test]
fn vector_fields_meet_the_tolerance_in_3d() {
    let [constant, linear] = &mut [0, 1].map(Reference::with_hessians);
    let periodic = ("periodic,periodic,dirichlet", [2, 1, 1]);
    for (quantity, walls) in [
        (Vorticity, "dirichlet,periodic,free:dirichlet"),
        (Magnetisation, "neumann,free,dirichlet:free"),
    ] {
        sweep(quantity, linear, &[("free", [3, 2, 1])], &[1e-3, 1e-6]);
        sweep(quantity, constant, &[periodic, (walls, [1, 1, 2])], &[1e-3, 1e-6]);
    }
}

#[test]
fn vector_fields_meet_the_tolerance_in_2d() {
    let reference = &mut Reference::with_hessians(1);
    for (quantity, walls) in
        [(Vorticity, "dirichlet,dirichlet:free"), (Magnetisation, "dirichlet,neumann:free")]
    {
        sweep(
            quantity,
            reference,
            &[("free", [7, 5]), ("periodic", [2, 3]), (walls, [3, 2])],
            &ALL_TOLERANCES,
        );
    }
}

#[test]
fn a_wall_is_a_mirrored_source() {
    let half = Tree::dense([0.0; 3], 0.25, [4, 3, 2]).unwrap();
    let whole = Tree::dense([-1.0, 0.0, 0.0], 0.25, [8, 3, 2]).unwrap();
    let points = [[0.0, 0.3, 0.1], [0.0, -0.4, 0.6], [0.4, 0.1, 0.2]];
    // With the signs that the image's components get, and the field's components that vanish on the wall.
    for (quantity, wall, signs, vanishing) in [
        (Vorticity, "dirichlet:free", [1.0, -1.0, -1.0], 0..1),
        (Magnetisation, "dirichlet:free", [1.0, -1.0, -1.0], 1..3),
        (Magnetisation, "neumann:free", [-1.0, 1.0, 1.0], 0..1),
    ] {
        let half =
            half.with_boundaries(parse(&format!("{wall},free,free")), [0.0; 3], [1.0; 3]).unwrap();
        let operators = kept(options(1, 1e-6).quantity(quantity));
        let [(inside, on_wall), (both, mirrored)] = [&half, &whole].map(|tree| {
            let source = [0, 1, 2].map(|i| {
                let f = |[x, y, z]: [f64; 3]| (x.abs() + (1 + i) as f64 * y - z).cos();
                tree.project(1, |x: [f64; 3]| f(x) * if x[0] < 0.0 { signs[i] } else { 1.0 })
                    .unwrap()
            });
            let pointwise = VectorPlan::new(tree, Degree::of::<1>(), 1e-9, quantity).unwrap();
            (
                on_tree(&Plan::new(&operators, tree).unwrap(), &source).0,
                at_points(&pointwise, &source, &points),
            )
        });
        assert!(relative_error(&inside, &both[inside.len()..]) < 2e-6, "{quantity}, {wall}");
        assert!(relative_error(&on_wall, &mirrored) < 2e-9, "{quantity}, {wall}");
        // Beside the magnet, where M is zero.
        assert!(columns(&on_wall[3..6], 3, vanishing.clone()).iter().all(|x| x.abs() < 1e-10));
        assert!(quantity != Vorticity || on_wall[0].abs() < 1e-10);
    }
}

#[test]
fn a_periodic_shear_layer_has_its_exact_flow_and_energy() {
    let tree = Tree::dense([0.0; 2], 0.5, [4; 2]).unwrap();
    let tree = tree.with_boundaries([Boundary::Periodic; 2], [0.0; 2], [2.0; 2]).unwrap();
    let vorticity = tree.project(0, |[_, y]: [f64; 2]| if y < 1.0 { 4.0 } else { 2.0 }).unwrap();
    let plan = Plan::new(&kept(options(0, 1e-12).quantity(Vorticity)), &tree).unwrap();
    let (flow, report) = on_tree(&plan, &[vorticity]);
    let [along, across] = [0, 1].map(|axis| Field::interleaved(&tree, 1, &flow, axis).unwrap());
    assert!(along.distance(|[_, y]: [f64; 2]| (y - 1.0).abs() - 0.5).unwrap() < 1e-12);
    assert!(across.norm() < 1e-12 && (report.energy.unwrap() - 1.0 / 6.0).abs() < 1e-12);
}
