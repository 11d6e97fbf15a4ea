//! Prisms at stations, against direct sums of box integrals.

use crate::stations::{Case, adjoint_mismatch, apply, rounds};
use crate::{kernel_factor, relative_error};
use fastrand::Rng;
use newtonbox::boxes::{Cuboid, Term};
use newtonbox::points::{Bodies, StationPlan};
use newtonbox::{Error, Quantity, Simd};
use std::array::from_fn;

type Prism<const DIM: usize> = [[f64; 2]; DIM];

/// Of about one size, overlapping and with gaps.
fn random<const DIM: usize>(rng: &mut Rng, count: usize) -> Vec<Prism<DIM>> {
    let side = 2.0 * (count as f64).powf(-1.0 / DIM as f64);
    let ends = |rng: &mut Rng| [rng.f64(); 2].map(|x| x + side * rng.f64());
    let sorted = |[a, b]: [f64; 2]| [a.min(b), a.max(b)];
    (0..count).map(|_| from_fn(|_| sorted(ends(rng)))).collect()
}

/// A tensor mesh whose cells grow outwards, in a map's coordinates.
fn graded<const DIM: usize>(_: &mut Rng, count: usize) -> Vec<Prism<DIM>> {
    let len = (count as f64).powf(1.0 / DIM as f64) as usize;
    let plane = |axis: usize, i: usize| {
        [5e5, 7e6, 0.0][axis] + 30.0 * (9.0 * i as f64 / len as f64 - 5.0).sinh()
    };
    let cell =
        |flat: usize| from_fn(|a| [0, 1].map(|end| plane(a, flat / len.pow(a as u32) % len + end)));
    (0..len.pow(DIM as u32)).map(cell).collect()
}

/// Cubes a million times apart in size, needles and plates, some in a tight cluster.
fn mixed<const DIM: usize>(rng: &mut Rng, count: usize) -> Vec<Prism<DIM>> {
    let prism = |i: usize| {
        let size = 1e-6f64.powf(rng.f64().powf(0.3));
        let spread = if i.is_multiple_of(3) { 1e-3 } else { 1.0 };
        from_fn(|_| {
            let low = 0.5 + spread * (rng.f64() - 0.5);
            [low, low + size * if rng.u8(..4) == 0 { 1e-6f64.powf(rng.f64()) } else { 1.0 }]
        })
    };
    (0..count).map(prism).collect()
}

/// Columns from a level up to rough ground.
fn terrain<const DIM: usize>(rng: &mut Rng, count: usize) -> Vec<Prism<DIM>> {
    let len = (count as f64).powf(1.0 / (DIM - 1) as f64) as usize;
    let column = |flat: usize| {
        let index = [flat % len, flat / len].map(|i| i as f64);
        let height =
            len as f64 * (0.2 + 0.1 * (7.0 * (index[0] + 0.4 * index[1]) / len as f64).sin());
        from_fn(
            |a| if a + 1 < DIM { [index[a], index[a] + 1.0] } else { [0.0, height + rng.f64()] },
        )
    };
    (0..len.pow(DIM as u32 - 1)).map(column).collect()
}

/// On corners, edges and faces, inside and beside the prisms.
fn stations_on<const DIM: usize>(
    rng: &mut Rng,
    prisms: &[Prism<DIM>],
    count: usize,
) -> Vec<[f64; DIM]> {
    let station = |_| {
        prisms[rng.usize(..prisms.len())].map(|[low, high]| match rng.u8(..5) {
            0 => low,
            1 => high,
            _ => low + (high - low) * (1.4 * rng.f64() - 0.2),
        })
    };
    (0..count).map(station).collect()
}

/// u, ∇u and the Hessian of each prism with density 1.
fn fields<const DIM: usize>(prisms: &[Prism<DIM>], point: [f64; DIM]) -> Vec<Vec<f64>> {
    let field = |prism: &Prism<DIM>| {
        let cuboid = Cuboid::new(prism.map(|ends| ends[0]), prism.map(|ends| ends[1])).unwrap();
        let mut all = vec![cuboid.potential(point, &[Term::ONE]).unwrap()];
        all.extend(cuboid.gradient(point, &[Term::ONE]).unwrap());
        let hessian = cuboid.hessian(point, &[Term::ONE]).unwrap();
        all.extend((0..DIM).flat_map(|i| (i..DIM).map(move |j| hessian[i][j])));
        all.iter().map(|x| x * kernel_factor(DIM)).collect()
    };
    prisms.iter().map(field).collect()
}

fn total(fields: &[Vec<f64>], source: &[f64]) -> Vec<f64> {
    let slot = |slot: usize| {
        let add = |[sum, lost]: [f64; 2], (field, f): (&Vec<f64>, &f64)| {
            let term = if *f == 0.0 { 0.0 } else { f * field[slot] };
            let (next, part) = (sum + term, (sum + term) - sum);
            [next, lost + (sum - (next - part)) + (term - part)]
        };
        fields.iter().zip(source).fold([0.0; 2], add).iter().sum()
    };
    (0..fields[0].len()).map(slot).collect()
}

fn sweep<const DIM: usize>(name: &str, make: fn(&mut Rng, usize) -> Vec<Prism<DIM>>, count: usize) {
    let mut rng = Rng::with_seed(name.len() as u64);
    let prisms = make(&mut rng, count * rounds());
    let size = |p: &Prism<DIM>| p.iter().map(|[low, high]| high - low).product::<f64>();
    let sources = [
        Vec::from_iter(prisms.iter().map(|_| 1.0 + rng.f64())),
        Vec::from_iter(prisms.iter().map(|_| rng.f64() - 0.5)),
        Vec::from_iter(prisms.iter().map(|prism| (rng.f64() - 0.5) / size(prism).powf(0.5))),
    ];
    let near = stations_on(&mut rng, &prisms, prisms.len());
    let extent =
        prisms.iter().map(|prism| prism[0][1] - prisms[0][0][0]).fold(0.0, |a, b| b.abs().max(a));
    let away = |point: &[f64; DIM]| {
        let distance = extent * 1e4f64.powf(rng.f64().powi(3));
        point.map(|x| x + distance * (1.0 + rng.f64()))
    };
    let far = Vec::from_iter(near.iter().map(away));
    for (place, points) in [("on", near), ("far from", far)] {
        let all = Vec::from_iter(points[..24].iter().map(|&point| fields(&prisms, point)));
        let exact =
            sources.iter().map(|source| all.iter().flat_map(|own| total(own, source)).collect());
        let case = Case {
            bodies: Bodies::Prisms(&prisms),
            points: &points,
            sources: &sources,
            exact: exact.collect(),
        };
        case.sweep(&format!("{place} {name} prisms"), 12);
    }
}

#[test]
fn random_prisms_meet_every_tolerance_at_stations() {
    sweep::<3>("random", random, 4000);
    sweep::<2>("random", random, 2000);
}

#[test]
fn graded_prisms_meet_every_tolerance_at_stations() {
    sweep::<3>("graded", graded, 3000);
    sweep::<2>("graded", graded, 2000);
}

#[test]
fn mixed_prisms_meet_every_tolerance_at_stations() {
    sweep::<3>("mixed", mixed, 3000);
    sweep::<2>("mixed", mixed, 2000);
}

#[test]
fn terrain_meets_every_tolerance_at_stations() {
    sweep::<3>("terrain", terrain, 2000);
    sweep::<2>("terrain", terrain, 1000);
}

/// What fills only a side or the corners of its cubes is at its worst for their expansions.
#[test]
fn sheets_that_face_each_other_and_specks_in_corners_at_stations() {
    let mut rng = Rng::with_seed(4);
    let speck = |at: [f64; 3]| at.map(|x| [x, x + 1e-7]);
    let mut sheet =
        |z: f64| Vec::from_iter((0..3000 * rounds()).map(|_| [rng.f64(), rng.f64(), z]));
    let corners = |flat: usize| {
        [flat % 16, flat / 16 % 16, flat / 256]
            .map(|i| (i / 2 + i % 2) as f64 / 8.0 - 1e-6 * (i % 2) as f64)
    };
    let corners = Vec::from_iter((0..4096).map(corners));
    let beside = Vec::from_iter(corners.iter().map(|at| at.map(|x| x + 5e-7)));
    let sheets = [[sheet(0.0), sheet(0.245)].concat(), sheet(0.505)];
    for (name, [places, mut points]) in [("sheets", sheets), ("corners", [corners, beside])] {
        let prisms = Vec::from_iter(places.into_iter().map(speck));
        rng.shuffle(&mut points);
        // Only the specks that are far from the first stations hold anything.
        points.sort_by_key(|point| point[2] < 0.5 || point[2] > 0.51);
        let sources = [Vec::from_iter(
            prisms.iter().map(|prism| f64::from(prism[2][0] < 0.25) * (rng.f64() - 0.5)),
        )];
        let exact = vec![
            points[..24]
                .iter()
                .flat_map(|&point| total(&fields(&prisms, point), &sources[0]))
                .collect(),
        ];
        Case { bodies: Bodies::Prisms(&prisms), points: &points, sources: &sources, exact }
            .sweep(name, 12);
    }
}

fn vectors<const DIM: usize>() {
    let mut rng = Rng::with_seed(3);
    let prisms = mixed::<DIM>(&mut rng, 1500);
    let points = Vec::from_iter((0..1500).map(|_| from_fn(|_| rng.f64())));
    let all = Vec::from_iter(points[..8].iter().map(|&point| fields(&prisms, point)));
    for quantity in [Quantity::Vorticity, Quantity::Magnetisation] {
        let count = quantity.components(DIM);
        let source = Vec::from_iter((0..count * prisms.len()).map(|_| rng.f64() - 0.5));
        let mut exact = Vec::new();
        for own in &all {
            let component = |c: usize| Vec::from_iter(source[c..].iter().step_by(count).copied());
            let jets = Vec::from_iter((0..count).map(|c| total(own, &component(c))));
            let second =
                |i: usize, j: usize| 1 + DIM + i.min(j) * (2 * DIM - 1 - i.min(j)) / 2 + i.max(j);
            exact.extend((0..DIM).map(|i| match (quantity, DIM) {
                (Quantity::Magnetisation, _) => (0..DIM).map(|j| jets[j][second(i, j)]).sum(),
                (_, 2) => [jets[0][2], -jets[0][1]][i],
                _ => jets[(i + 2) % 3][1 + (i + 1) % 3] - jets[(i + 1) % 3][1 + (i + 2) % 3],
            }));
        }
        for simd in Simd::available() {
            let builder =
                StationPlan::builder(&points).quantity(quantity).tolerance(1e-5).simd(simd);
            let plan = builder.build(Bodies::Prisms(&prisms)).unwrap();
            let (field, report) = apply(&plan, &source);
            assert!(
                relative_error(&field[..exact.len()], &exact) < 1e-5
                    && report.approximation.is_none()
            );
            assert!(adjoint_mismatch(&plan, &mut rng) < 1e-14);
        }
    }
}

#[test]
fn vector_fields_of_prisms_at_stations() {
    vectors::<2>();
    vectors::<3>();
}

#[test]
fn prisms_that_fit_together_have_no_edges_between_them() {
    let whole = [[[0.0, 3.0], [0.0, 2.0], [-1.0, 0.0]]];
    let cuts = [0.0, 1e-9, 0.25, 1.0, 3.0];
    let part =
        |i: usize| [[cuts[i / 2], cuts[i / 2 + 1]], [[0.0, 0.5], [0.5, 2.0]][i % 2], [-1.0, 0.0]];
    let parts = Vec::from_iter((0..8).map(part));
    let points = [[1.0, 0.5, 0.0], [0.25, 0.5, -0.5], [1e-9, 1.0, -1.0], [3.0, 0.5, 0.0]];
    let builder = StationPlan::builder(&points).potential(false).hessian(true).tolerance(1e-12);
    let (found, report) = builder.evaluate(Bodies::Prisms(&parts), &[1.0; 8]).unwrap();
    let exact =
        Vec::from_iter(points.iter().flat_map(|&point| fields(&whole, point)[0][4..].to_vec()));
    assert!(relative_error(&found[..18], &exact[..18]) < 1e-12);
    let is_nan = |values: &[f64]| Vec::from_iter(values.iter().map(|x| x.is_nan()));
    assert_eq!((report.undefined, is_nan(&found[18..])), (1, is_nan(&exact[18..])));

    // Each part by itself has its edges.
    let plan = builder.build(Bodies::Prisms(&parts)).unwrap();
    let (mut weights, mut sums) = ([0.0; 24], [0.0; 8]);
    weights[6 + 1] = 1.0;
    let report = plan.adjoint(&weights, &mut sums, &mut vec![0.0; plan.workspace_len(1)]).unwrap();
    assert_eq!(
        (report.undefined, is_nan(&sums)),
        (4, Vec::from_iter((0..8).map(|i| (2..6).contains(&i))))
    );
}

#[test]
fn absurdly_thin_prisms_keep_their_digits() {
    let prisms =
        [[[0.0, 1.0], [0.0, 1e-14], [0.0, 1e-14]], [[0.0, 1e-9], [0.0, 1e-9], [1.0, 1.0 + 1e-9]]];
    let (points, source) = ([[0.5, 0.3, 0.1], [1.2, 0.0, 0.4]], [1e28, 1e27]);
    let builder = StationPlan::builder(&points).gradient(true).hessian(true).tolerance(1e-12);
    let (found, _) = builder.evaluate(Bodies::Prisms(&prisms), &source).unwrap();
    let exact =
        Vec::from_iter(points.iter().flat_map(|&point| total(&fields(&prisms, point), &source)));
    assert!(relative_error(&found, &exact) < 1e-12);
}

#[test]
fn a_result_that_cancels_is_computed_again_or_reported() {
    // Inside a hollow cube of two boxes, the field is that of a thin wall.
    let thickness = 2f64.powi(-30);
    let hollow = [[[-1.0 - thickness, 1.0], [-1.0, 1.0], [-1.0, 1.0]], [[-1.0, 1.0]; 3]];
    let wall = [[[-1.0 - thickness, -1.0], [-1.0, 1.0], [-1.0, 1.0]]];
    let mut rng = Rng::with_seed(1);
    let points = Vec::from_iter((0..200).map(|_| from_fn(|_| 3.0 + 20.0 * rng.f64())));
    let exact = Vec::from_iter(points.iter().map(|&point| fields(&wall, point)[0][0]));
    let (bodies, source) = (Bodies::Prisms(&hollow), [1.0, -1.0]);
    let builder = StationPlan::builder(&points).tolerance(1e-4);
    let (found, report) = builder.evaluate(bodies, &source).unwrap();
    assert!(relative_error(&found, &exact) < 1e-4 && report.approximation.is_none());
    let builder = builder.tolerance(1e-10);
    for (found, report) in [
        apply(&builder.build(bodies).unwrap(), &source),
        builder.evaluate(bodies, &source).unwrap(),
    ] {
        let ratio = report.approximation.unwrap() / relative_error(&found, &exact);
        assert!((0.3..3.0).contains(&ratio), "{ratio}");
    }
}

#[test]
fn bad_prisms_are_errors_with_their_row_and_empty_ones_are_nothing() {
    let (unit, points) = ([[0.0, 1.0]; 2], [[0.5, 2.0]]);
    let run = |prisms: &[Prism<2>], source: &[f64]| {
        StationPlan::builder(&points).evaluate(Bodies::Prisms(prisms), source)
    };
    let error = |prism| run(&[unit, prism], &[1.0; 2]).unwrap_err();
    assert_eq!(error([[0.0, 1.0], [1.0, 0.0]]), Error::ReversedPrism { prism: 1, axis: 1 });
    assert_eq!(error([[0.0, f64::NAN], [0.0, 1.0]]), Error::NotFinite { what: "prisms", index: 1 });
    assert!(matches!(error([[0.0, 1e61]; 2]), Error::OutOfRange { .. }));
    assert!(matches!(error([[0.0, 1e-21]; 2]), Error::OutOfRange { .. }));
    assert!(matches!(run(&[unit], &[1.0; 2]), Err(Error::Length { what: "source", .. })));
    assert_eq!(run(&[unit], &[f64::INFINITY]), Err(Error::NotFinite { what: "source", index: 0 }));
    assert_eq!(run(&[[[0.0, 1e50]; 2]], &[1e300]), Err(Error::Overflow));
    assert_eq!(
        run(&[[[5.0, 5.0], [0.0, 9.0]], unit], &[7.0, 1.0]).unwrap().0,
        run(&[unit], &[1.0]).unwrap().0
    );
    assert_eq!(run(&[], &[]).unwrap().0, [0.0]);
    let none = StationPlan::builder(&[]).evaluate(Bodies::Prisms(&[unit]), &[1.0]);
    assert!(none.unwrap().0.is_empty());
    let outcome = StationPlan::builder(&[[0.0, f64::NAN]]).build(Bodies::Prisms(&[unit]));
    assert_eq!(outcome.err(), Some(Error::NotFinite { what: "points", index: 0 }));
}
