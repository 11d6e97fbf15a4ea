//! Cells at many stations, against direct sums and the tree code, and what all bodies have in common.

use crate::counting::allocations;
use crate::direct::direct_sums;
use crate::relative_error;
use crate::sweep::{densities, random_points, random_tree};
use fastrand::Rng;
use newtonbox::lattice::{Data, Lattice, LatticePlan};
use newtonbox::points::{Bodies, Report, StationPlan};
use newtonbox::{Boundary, Degree, Error, Quantity, Side, Tree, cancel};
use std::array::from_fn;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Here it multiplies the numbers of bodies and points.
pub fn rounds() -> usize {
    std::env::var("NEWTONBOX_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap())
}

/// Always with a dirty workspace and a dirty result.
pub fn apply<const DIM: usize>(plan: &StationPlan<DIM>, source: &[f64]) -> (Vec<f64>, Report) {
    let mut result = vec![f64::NAN; plan.result_len()];
    let report = plan.apply(source, &mut result, &mut vec![f64::NAN; plan.workspace_len(1)]);
    (result, report.unwrap())
}

/// w·Af − f·Aᵀw for random f and w, over the size of the terms.
pub fn adjoint_mismatch<const DIM: usize>(plan: &StationPlan<DIM>, rng: &mut Rng) -> f64 {
    let [source, weights] = [plan.source_len(), plan.result_len()]
        .map(|len| Vec::from_iter((0..len).map(|_| rng.f64() - 0.5)));
    let (result, mut sums) = (apply(plan, &source).0, vec![f64::NAN; source.len()]);
    plan.adjoint(&weights, &mut sums, &mut vec![f64::NAN; plan.workspace_len(1)]).unwrap();
    let terms = weights
        .iter()
        .zip(&result)
        .map(|(w, u)| w * u)
        .chain(source.iter().zip(&sums).map(|(f, s)| -f * s));
    terms.clone().sum::<f64>().abs() / terms.map(f64::abs).sum::<f64>()
}

pub struct Case<'a, const DIM: usize> {
    pub bodies: Bodies<'a, DIM>,
    pub points: &'a [[f64; DIM]],
    pub sources: &'a [Vec<f64>],
    /// By source: u, ∇u and the Hessian at the first points, with NaN for what is not known.
    pub exact: Vec<Vec<f64>>,
}

impl<const DIM: usize> Case<'_, DIM> {
    /// Each tolerance from 1e-3 on. They take turns in the orders that are wanted and in the sources.
    pub fn sweep(&self, name: &str, most_digits: i32) {
        let (full, mut rng) = (1 + DIM + DIM * (DIM + 1) / 2, Rng::with_seed(7));
        let (mut shares, mut mismatch) = (Vec::new(), 0f64);
        for digits in 3..=most_digits {
            let (tolerance, order) =
                (format!("1e-{digits}").parse().unwrap(), [2, 0, 1][digits as usize % 3]);
            let builder = StationPlan::builder(self.points).tolerance(tolerance);
            let plan = builder.gradient(order > 0).hessian(order > 1).build(self.bodies).unwrap();
            let cases = self.sources.iter().zip(&self.exact).cycle().skip(digits as usize * 4 / 3);
            let mut worst = 0f64;
            for (source, exact) in cases.take(if rounds() > 1 { self.sources.len() } else { 1 }) {
                let (result, report) = apply(&plan, source);
                assert_eq!(report.approximation, None, "{name} at {tolerance:e}");
                for slots in [0..1, 1..1 + DIM, 1 + DIM..full].into_iter().take(order + 1) {
                    let rows = result.chunks(plan.stride()).zip(exact.chunks(full));
                    let pairs =
                        rows.flat_map(|(found, exact)| slots.clone().map(|i| (found[i], exact[i])));
                    let (found, exact): (Vec<_>, Vec<_>) =
                        pairs.filter(|(_, exact)| !exact.is_nan()).unzip();
                    let share = relative_error(&found, &exact) / tolerance;
                    assert!(share <= 1.0, "{name}: {share} of {tolerance:e} in {slots:?}");
                    worst = worst.max(share);
                }
            }
            shares.push(worst);
            if digits == 5 {
                mismatch = adjoint_mismatch(&plan, &mut rng);
            }
        }
        println!("{DIM}D, {name}: error over tolerance {shares:.3?}, dot test {mismatch:.0e}");
        // The closed forms of polynomials round differently when they are transposed.
        let is_constant = !matches!(self.bodies, Bodies::Cells(_, degree) if degree.get() > 0);
        assert!(mismatch < if is_constant { 1e-14 } else { 1e-10 }, "{name}");
    }
}

/// Unbalanced trees with holes, at points on a grid that holds every face.
fn adaptive<const DIM: usize>(degree: usize, cells: usize, points: usize, spacing: f64) {
    let mut rng = Rng::with_seed(degree as u64);
    let tree = random_tree::<DIM>(&mut rng, cells, spacing);
    let (sources, mut points) =
        (densities(&mut rng, &tree, degree), random_points(&mut rng, &tree, points * rounds()));
    // These are on faces only, so that they have Hessians.
    for (i, point) in points[6..12].iter_mut().enumerate() {
        *point = from_fn(|a| point[a] + f64::from(a != i % 4) * spacing * 0.5f64.powi(12));
    }
    let len = DIM * (DIM + 1) / 2;
    let exact = direct_sums(&tree, degree, &sources, &points[..12]).into_iter().map(
        |((values, gradients), hessians)| {
            let bends = |i: usize| {
                Vec::from_iter(
                    hessians[len * i..][..len].iter().map(|&x| if i < 6 { f64::NAN } else { x }),
                )
            };
            (0..12).flat_map(|i| [&[values[i]][..], &gradients[i], &bends(i)].concat()).collect()
        },
    );
    let bodies = Bodies::Cells(&tree, Degree::new(degree).unwrap());
    Case { bodies, points: &points, sources: &sources, exact: exact.collect() }
        .sweep(&format!("degree {degree}"), 12);
}

#[test]
#[cfg_attr(not(feature = "degree-3"), ignore = "needs the feature degree-3")]
fn low_degrees_at_stations() {
    adaptive::<3>(0, 1000, 4000, 3.0);
    adaptive::<3>(3, 200, 600, 2f64.powi(-30));
    adaptive::<2>(1, 300, 2000, 2f64.powi(30));
}

#[test]
#[cfg_attr(not(feature = "degree-11"), ignore = "needs the feature degree-11")]
fn high_degrees_at_stations() {
    adaptive::<3>(7, 40, 100, 0.75);
    adaptive::<2>(11, 100, 500, 1.0);
}

/// The tree code, which other tests hold against tables, is the reference: it takes so few points.
fn bounded<const DIM: usize>(boundaries: [Boundary; DIM], lens: [usize; DIM], degree: usize) {
    let mut rng = Rng::with_seed(lens[0] as u64);
    let tree = Tree::dense([0.0; DIM], 0.25, lens).unwrap();
    let tree =
        tree.with_boundaries(boundaries, [0.0; DIM], lens.map(|len| 0.25 * len as f64)).unwrap();
    let along = |rng: &mut Rng, a: usize| {
        let [below, above] =
            boundaries[a].free_sides().map(|is_free| f64::from(is_free) * 30.0 * rng.f64().powi(9));
        0.25 * lens[a] as f64 * ((1.0 + below + above) * rng.f64() - below)
    };
    let mut points = Vec::from_iter((0..300 * rounds()).map(|_| from_fn(|a| along(&mut rng, a))));
    (0..DIM).for_each(|a| points[a][a] = 0.0);
    let (bodies, sources) = (
        Bodies::Cells(&tree, Degree::new(degree).unwrap()),
        &densities(&mut rng, &tree, degree)[..2],
    );
    let few = StationPlan::builder(&points[..8]).gradient(true).hessian(true).tolerance(1e-12);
    let exact = sources.iter().map(|source| few.evaluate(bodies, source).unwrap().0).collect();
    Case { bodies, points: &points, sources, exact }.sweep(&format!("{boundaries:?}"), 11);

    let builder =
        StationPlan::builder(&points[DIM..]).quantity(Quantity::Magnetisation).tolerance(1e-4);
    let plan = builder.build(bodies).unwrap();
    let source = Vec::from_iter((0..plan.source_len()).map(|_| rng.f64()));
    let few =
        StationPlan::builder(&points[DIM..8]).quantity(Quantity::Magnetisation).tolerance(1e-7);
    let exact = few.evaluate(bodies, &source).unwrap().0;
    assert!(relative_error(&apply(&plan, &source).0[..exact.len()], &exact) < 1e-4);
    assert!(adjoint_mismatch(&plan, &mut rng) < 1e-12);
}

#[test]
#[cfg_attr(not(feature = "degree-1"), ignore = "needs the feature degree-1")]
fn boundaries_hold_at_stations() {
    let [periodic, free, mixed] =
        [Boundary::Periodic, Boundary::FREE, Boundary::Sides(Side::Dirichlet, Side::Neumann)];
    let floor = Boundary::Sides(Side::Neumann, Side::Free);
    bounded([periodic; 3], [4; 3], 0);
    bounded([mixed, periodic, floor], [4, 4, 2], 0);
    bounded([free, floor, Boundary::Sides(Side::Free, Side::Dirichlet)], [3, 2, 2], 1);
    bounded([Boundary::NEUMANN; 2], [16, 8], 1);
    bounded([periodic, free], [8, 16], 0);
    bounded([floor, Boundary::DIRICHLET], [8, 8], 1);
}

#[test]
fn an_array_of_turned_cuboids_gives_many_stations_what_it_gives_few() {
    let (mut rng, (sine, cosine)) = (Rng::with_seed(2), 0.4f64.sin_cos());
    let axes =
        [[0.0, 0.0, 0.3], [-0.7 * sine, 0.7 * cosine, 0.0], [0.05 * cosine, 0.05 * sine, 0.0]];
    let lattice = Lattice::new([1.0, 2.0, 3.0], axes, [12, 9, 20]).unwrap();
    let points =
        Vec::from_iter((0..1500).map(|_| [1.0, 2.0, 3.0].map(|x| x + 9.0 * rng.f64() - 3.0)));
    let builder = LatticePlan::builder(&lattice, Data::Averages, Degree::of::<0>());
    for quantity in [Quantity::Density, Quantity::Vorticity, Quantity::Magnetisation] {
        let plan = builder.clone().quantity(quantity).build().unwrap();
        let source = Vec::from_iter(
            (0..plan.source_len()).map(|i| if i % 600 < 200 { 0.0 } else { rng.f64() }),
        );
        let [many, few] =
            [&points[..], &points[..20]].map(|points| plan.potential_at(&source, points).unwrap());
        let stations = plan.stations(StationPlan::builder(&points)).unwrap();
        let planned = apply(&stations, &source).0;
        let pairs = [
            (&many.potential, &few.potential),
            (&many.gradient, &few.gradient),
            (&many.field, &few.field),
        ];
        for (many, few) in
            pairs.into_iter().chain([(&planned, &[&few.potential[..], &few.field].concat())])
        {
            assert!(few.is_empty() || relative_error(&many[..few.len()], few) < 1e-6, "{quantity}");
        }
        assert!(many.approximation.is_none() && adjoint_mismatch(&stations, &mut rng) < 1e-14);
    }
    let samples = LatticePlan::builder(&lattice, Data::Samples, Degree::of::<0>()).build().unwrap();
    assert!(matches!(samples.stations(StationPlan::builder(&points)), Err(Error::Unsupported(_))));
}

#[test]
fn stations_allocate_nothing_count_their_progress_and_can_be_cancelled() {
    let degree = Degree::new(1).unwrap_or(Degree::of::<0>());
    let tree = Tree::dense([0.0; 2], 0.025, [40; 2]).unwrap();
    let tree = tree.with_boundaries([Boundary::Periodic; 2], [0.0; 2], [1.0; 2]).unwrap();
    let points = Vec::from_iter((0..9000).map(|i| [0.618, 0.755].map(|x| x * f64::from(i))));
    let (bodies, builder) =
        (Bodies::Cells(&tree, degree), StationPlan::builder(&points).gradient(true));
    let plan = builder.build(bodies).unwrap();
    let source = Vec::from_iter((0..plan.source_len()).map(|i| (i as f64).sin()));
    let [mut result, mut sums, mut workspace] =
        [plan.result_len(), source.len(), plan.workspace_len(2)].map(|len| vec![0.0; len]);
    let requests = allocations(|| {
        plan.apply(&source, &mut result, &mut workspace).unwrap();
        plan.adjoint(&result, &mut sums, &mut workspace).unwrap();
    });
    assert_eq!(requests, 0);
    let short = &mut workspace[..plan.workspace_len(1) - 1];
    assert!(matches!(
        plan.adjoint(&result, &mut sums, short),
        Err(Error::Length { what: "workspace", .. })
    ));

    let count = AtomicUsize::new(0);
    let progress = |done| _ = count.fetch_add(done, Relaxed);
    assert!(builder.progress(&progress).evaluate(bodies, &source).unwrap().0 == result);
    assert_eq!(count.load(Relaxed), points.len());
    assert_eq!(cancel::when(|| true, || builder.evaluate(bodies, &source)), Err(Error::Cancelled));
    // One request to stop is enough, whenever it comes.
    let prisms = vec![[[0.0, 1.0]; 2]; 5000];
    let few = StationPlan::builder(&points[..3]).build(Bodies::Prisms(&prisms)).unwrap();
    let run = |stop: usize| {
        let asked = Arc::new(AtomicUsize::new(0));
        let (count, room) = (Arc::clone(&asked), &mut vec![0.0; few.workspace_len(1)]);
        let outcome = cancel::when(
            move || count.fetch_add(1, Relaxed) == stop,
            || few.apply(&[1.0; 5000], &mut [0.0; 3], room),
        );
        (outcome, asked.load(Relaxed))
    };
    (0..run(usize::MAX).1).for_each(|stop| assert_eq!(run(stop).0, Err(Error::Cancelled)));
    #[cfg(feature = "rayon")]
    {
        let mut again = vec![0.0; sums.len()];
        plan.adjoint_parallel(&result, &mut again, &mut workspace).unwrap();
        assert!(again == sums && builder.parallel().evaluate(bodies, &source).unwrap().0 == result);
    }
}
