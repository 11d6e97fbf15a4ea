//! Every tolerance, against direct sums on random adaptive trees.

use crate::direct::direct_sums;
use crate::{evaluate, field_error, hessians, relative_error};
use fastrand::Rng;
use newtonbox::points::PointPlan;
use newtonbox::{Cell, Degree, Simd, Tree, modes};
use std::array::from_fn;

/// Unbalanced and with holes, in the caller's order of no particular kind.
pub fn random_tree<const DIM: usize>(rng: &mut Rng, cells: usize, spacing: f64) -> Tree<DIM> {
    let mut leaves = vec![Cell { level: 0, index: [-1; DIM] }];
    while leaves.len() < cells {
        let candidates = [(); 2].map(|()| rng.usize(..leaves.len()));
        let chosen = candidates.into_iter().min_by_key(|&i| leaves[i].level).unwrap();
        if leaves[chosen].level < 5 {
            let Cell { level, index } = leaves.swap_remove(chosen);
            for slot in (0..1 << DIM).filter(|&slot| slot == 0 || rng.u8(..8) > 0) {
                leaves.push(Cell {
                    level: level + 1,
                    index: from_fn(|a| 2 * index[a] + (slot >> a & 1)),
                });
            }
        }
    }
    rng.shuffle(&mut leaves);
    Tree::from_leaves([spacing; DIM], spacing, &leaves).unwrap()
}

const KINDS: [&str; 6] =
    ["smooth", "random", "neutral", "one cell", "top modes", "small and heavy"];

pub fn densities<const DIM: usize>(
    rng: &mut Rng,
    tree: &Tree<DIM>,
    degree: usize,
) -> Vec<Vec<f64>> {
    let count = modes::count::<DIM>(degree);
    let wave = |x: [f64; DIM]| x.iter().map(|x| (7.0 * x / tree.spacing()).sin()).product();
    let random: Vec<f64> = (0..tree.len() * count).map(|_| rng.f64() - 0.5).collect();
    let volumes: Vec<f64> =
        tree.cells().map(|cell| 0.5f64.powi(DIM as i32 * i32::from(cell.level))).collect();
    let charge: f64 = volumes.iter().zip(random.iter().step_by(count)).map(|(v, c)| v * c).sum();
    let mean = charge / volumes.iter().sum::<f64>();
    let changed = |change: &dyn Fn(usize, usize, f64) -> f64| -> Vec<f64> {
        random.iter().enumerate().map(|(i, &c)| change(i / count, i % count, c)).collect()
    };
    let top = if degree == 0 { 0 } else { modes::count::<DIM>(degree - 1) };
    vec![
        tree.project(degree, wave).unwrap(),
        random.clone(),
        changed(&|_, mode, c| if mode == 0 { c - mean } else { c }),
        changed(&|cell, _, c| if cell == 0 { c } else { 0.0 }),
        changed(&|_, mode, c| if mode >= top { c } else { 0.0 }),
        changed(&|cell, _, c| c / (volumes[cell] * volumes[cell])),
    ]
}

/// On a grid that holds every face, so that many points lie on jumps. Some lie outside the tree.
pub fn random_points<const DIM: usize>(
    rng: &mut Rng,
    tree: &Tree<DIM>,
    count: usize,
) -> Vec<[f64; DIM]> {
    let (corner, side) = tree.bounds(tree.cell(0).unwrap());
    let mut points = vec![corner, corner.map(|x| x + 0.375 * side)];
    points.extend((2..count).map(|i| {
        let steps = [16, 64, 1024][i % 3];
        from_fn(|_| {
            tree.spacing() * f64::from(rng.i32(-steps / 4..steps * 5 / 4)) / f64::from(steps)
        })
    }));
    points
}

fn sweep<const DIM: usize>(degree: usize, cells: usize, spacing: f64) {
    let built = Degree::new(degree).unwrap();
    let rounds = std::env::var("NEWTONBOX_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap());
    let mut rng = Rng::with_seed(degree as u64);
    let mut worst = [[[0.0f64; 6]; 4]; 2];
    for _ in 0..rounds {
        let tree = random_tree::<DIM>(&mut rng, cells, spacing);
        let (sources, points) =
            (densities(&mut rng, &tree, degree), random_points(&mut rng, &tree, 12));
        // The Hessians' points are as close to the edges, but only on faces.
        let aside = |(i, point): (usize, &[f64; DIM])| {
            from_fn(|a| point[a] + f64::from(a != i % 4) * spacing * 0.5f64.powi([20, 12][i % 2]))
        };
        let beside = Vec::from_iter(points[..5].iter().enumerate().map(aside));
        let exact = [&points, &beside].map(|points| direct_sums(&tree, degree, &sources, points));
        for digits in 3..=12 {
            let tolerance = format!("1e-{digits}").parse().unwrap();
            let mut plan = PointPlan::new(&tree, built, tolerance).unwrap();
            for simd in Simd::available().take(if digits % 3 == 0 { 4 } else { 1 }) {
                plan = plan.simd(simd).unwrap();
                for (kind, source) in sources.iter().enumerate() {
                    let errors = [
                        field_error(&evaluate(&plan, source, &points), &exact[0][kind].0),
                        relative_error(&hessians(&plan, source, &beside).0, &exact[1][kind].1),
                    ];
                    for (worst, error) in worst.iter_mut().zip(errors) {
                        let worst = &mut worst[(digits - 3) / 3][kind];
                        *worst =
                            std::cmp::max_by(*worst, (error / tolerance).abs(), f64::total_cmp);
                    }
                }
            }
        }
    }
    println!("{DIM}D, degree {degree}: error over tolerance {:.2?}", worst[0]);
    println!("{DIM}D, degree {degree}: that of the Hessian {:.2?}", worst[1]);
    for (kind, name) in KINDS.iter().enumerate() {
        assert!(worst.as_flattened().iter().all(|shares| shares[kind] <= 1.0), "{name}");
    }
}

/// Waves and noise cancel on a large grid, so the potential is far below each node's own.
/// The tightest tolerance, which the other tests hold against direct sums, is the reference.
fn large_grid<const DIM: usize>(side: usize) {
    let (mut rng, degree) = (Rng::with_seed(5), Degree::of::<0>());
    let tree = Tree::dense([0.0; DIM], 1.0, [side; DIM]).unwrap();
    let points: Vec<[f64; DIM]> = (0..20).map(|_| from_fn(|_| rng.f64() * side as f64)).collect();
    let plans = [1e-12, 1e-3, 1e-6, 1e-9].map(|t| (t, PointPlan::new(&tree, degree, t).unwrap()));
    for frequency in [0.4, 1.3, std::f64::consts::PI, 1e6] {
        let wave =
            |cell: Cell<DIM>| cell.index.iter().map(|&i| (frequency * i as f64).cos()).product();
        let source: Vec<f64> = tree.cells().map(wave).collect();
        let exact = evaluate(&plans[0].1, &source, &points);
        let (bends, _) = hessians(&plans[0].1, &source, &points);
        for (tolerance, plan) in &plans[1..] {
            let share = field_error(&evaluate(plan, &source, &points), &exact) / tolerance;
            let second = relative_error(&hessians(plan, &source, &points).0, &bends) / tolerance;
            println!("{DIM}D, frequency {frequency}: {share:.3} and {second:.3} of {tolerance:e}");
            assert!(share <= 1.0 && second <= 1.0);
        }
    }
}

#[test]
fn oscillating_data_on_large_grids() {
    large_grid::<2>(256);
    large_grid::<3>(48);
}

#[test]
#[cfg_attr(not(feature = "degree-3"), ignore = "needs the feature degree-3")]
fn low_degrees_in_space() {
    sweep::<3>(0, 1500, 1.0);
    sweep::<3>(1, 300, 2f64.powi(-30));
    sweep::<3>(3, 300, 2f64.powi(30));
}

#[test]
#[cfg_attr(not(feature = "degree-11"), ignore = "needs the feature degree-11")]
fn high_degrees_in_space() {
    sweep::<3>(5, 60, 3.0);
    sweep::<3>(7, 100, 0.75);
    sweep::<3>(11, 40, 1.0);
}

#[test]
#[cfg_attr(not(feature = "degree-11"), ignore = "needs the feature degree-11")]
fn every_degree_in_the_plane() {
    for degree in 0..=Degree::LIMIT {
        sweep::<2>(
            degree,
            300 / (1 + degree / 2),
            [1.0, 2f64.powi(-30), 3.0 * 2f64.powi(30)][degree % 3],
        );
    }
}
