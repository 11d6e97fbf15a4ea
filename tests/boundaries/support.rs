//! Seeded boxes, trees and arrays.

use crate::reference::Span;
use fastrand::Rng;
use newtonbox::lattice::{Data, Lattice, LatticePlan, LatticePlanBuilder};
use newtonbox::points::PointPlan;
use newtonbox::{Boundary, Cell, Degree, Operators, OperatorsBuilder, Tree, modes};
use std::any::Any;
use std::array::from_fn;
use std::ops::Range;
use std::sync::Mutex;

pub const ALL_TOLERANCES: [f64; 10] =
    [1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12];

pub fn parse<const DIM: usize>(text: &str) -> [Boundary; DIM] {
    let all: Vec<Boundary> = text.split(',').map(|word| word.parse().unwrap()).collect();
    from_fn(|axis| all[axis % all.len()])
}

pub fn combinations<const DIM: usize>() -> impl Iterator<Item = [Boundary; DIM]> {
    let choice =
        |number: usize, axis: usize| Boundary::all().nth(number / 10usize.pow(axis as u32) % 10);
    (0..10usize.pow(DIM as u32)).map(move |number| from_fn(|axis| choice(number, axis).unwrap()))
}

/// They live on, so that all tests share their matrices.
pub fn kept<const DIM: usize>(options: OperatorsBuilder<DIM>) -> Operators<DIM> {
    static ALL: Mutex<Vec<Box<dyn Any + Send>>> = Mutex::new(Vec::new());
    let new = options.build().unwrap();
    ALL.lock().unwrap().push(Box::new(new.clone()));
    new
}

pub fn options<const DIM: usize>(degree: usize, tolerance: f64) -> OperatorsBuilder<DIM> {
    Operators::builder(Degree::new(degree).unwrap()).tolerance(tolerance)
}

pub fn random(rng: &mut Rng, len: usize) -> Vec<f64> {
    (0..len).map(|_| 2.0 * rng.f64() - 1.0).collect()
}

pub fn indices<const DIM: usize>(shape: [usize; DIM]) -> impl Iterator<Item = [usize; DIM]> {
    (0..shape.iter().product()).map(move |flat: usize| {
        from_fn(|d| flat / shape[d + 1..].iter().product::<usize>() % shape[d])
    })
}

pub fn lattice<const DIM: usize>(
    spacing: [f64; DIM],
    shape: [usize; DIM],
    data: Data,
    boundaries: [Boundary; DIM],
) -> LatticePlanBuilder<DIM> {
    let lattice = Lattice::aligned([0.0; DIM], spacing, shape).unwrap();
    LatticePlan::builder(&lattice, data, Degree::of::<0>()).boundaries(boundaries).gradient(true)
}

/// Shuffled and unbalanced cells in a brick of unit cubes from the origin. They are fine at its lowest
/// corner, where they meet large ones across any periodic side, and at one place on a high side.
pub fn random_tree<const DIM: usize>(
    rng: &mut Rng,
    (boundaries, roots): ([Boundary; DIM], [usize; DIM]),
    has_holes: bool,
) -> Tree<DIM> {
    let last = roots.map(|count| count - 1);
    let is_kept = |index: &[usize; DIM]| {
        !has_holes
            || [[0; DIM], last].contains(index)
            || rng.usize(..roots.iter().product::<usize>()) < 8
    };
    let roots_kept = indices(roots).filter(is_kept);
    let mut cells =
        Vec::from_iter(roots_kept.map(|index| Cell { level: 0, index: index.map(|i| i as i64) }));
    let mut on_a_side = roots.map(|count| count as f64 - rng.f64());
    on_a_side[rng.usize(..DIM)] = 0.0;
    on_a_side =
        from_fn(|a| if on_a_side[a] == 0.0 { roots[a] as f64 - 0.001 } else { on_a_side[a] });
    for (point, depth) in [([0.001; DIM], 4), (on_a_side, 3)] {
        for level in 0..depth {
            let parent = Cell { level, index: point.map(|x| (x * f64::from(1 << level)) as i64) };
            let Some(place) = cells.iter().position(|&cell| cell == parent) else { continue };
            cells.swap_remove(place);
            let child = |bits: i64| Cell {
                level: level + 1,
                index: from_fn(|a| 2 * parent.index[a] + (bits >> a & 1)),
            };
            cells.extend(
                (0..1 << DIM)
                    .filter(|&bits| !has_holes || bits == 0 || rng.f64() < 0.85)
                    .map(child),
            );
        }
    }
    rng.shuffle(&mut cells);
    let tree = Tree::from_leaves([0.0; DIM], 1.0, &cells).unwrap();
    tree.with_boundaries(boundaries, [0.0; DIM], roots.map(|count| count as f64)).unwrap()
}

/// For a [`random_tree`]: noise, constants with a net charge, one of the smallest cells, and the highest mode.
pub fn densities<const DIM: usize>(
    rng: &mut Rng,
    tree: &Tree<DIM>,
    degree: usize,
) -> [Vec<f64>; 4] {
    let count = modes::count::<DIM>(degree);
    let finest = tree.cells().position(|cell| cell.level == 4).unwrap();
    let mut densities = [(); 4].map(|()| random(rng, tree.len() * count));
    for (i, f) in densities[1].iter_mut().enumerate() {
        *f = if i % count == 0 { *f + 3.0 } else { 0.0 };
    }
    densities[2].iter_mut().enumerate().for_each(|(i, f)| *f *= f64::from(i / count == finest));
    densities[3].chunks_mut(count).for_each(|cell| cell[..count - 1].fill(0.0));
    densities
}

/// `NEWTONBOX_ROUNDS` repeats the sweeps of derivatives with more seeds, and at every tolerance.
pub fn rounds(tolerances: &[f64]) -> (u64, Vec<f64>) {
    match std::env::var("NEWTONBOX_ROUNDS") {
        Ok(rounds) => (rounds.parse().unwrap(), ALL_TOLERANCES.to_vec()),
        Err(_) => (1, tolerances.to_vec()),
    }
}

/// The tolerance that points take in a box of at most 16 root cubes along an axis.
pub fn tightest_at_points<const DIM: usize>(roots: [usize; DIM]) -> f64 {
    let [least, most] = [roots.iter().min(), roots.iter().max()].map(Option::unwrap);
    if most.next_power_of_two() > 4 * least { 1e-11 } else { 1e-12 }
}

/// Some numbers of each row.
pub fn columns(rows: &[f64], len: usize, part: Range<usize>) -> Vec<f64> {
    rows.chunks(len).flat_map(|row| &row[part.clone()]).copied().collect()
}

/// From rows of u, ∇u and the Hessian, whose components have these `lens`, to the three arrays.
pub fn by_order<const DIM: usize>(rows: &[f64], lens: [usize; 3]) -> [Vec<f64>; 3] {
    let [first, second] = [lens[0], lens[0] + DIM * lens[1]];
    let len = second + DIM * (DIM + 1) / 2 * lens[2];
    [0..first, first..second, second..len].map(|part| columns(rows, len, part))
}

/// In the cells and off their faces, though some are close to those.
pub fn points_in<const DIM: usize>(rng: &mut Rng, tree: &Tree<DIM>) -> Vec<[f64; DIM]> {
    let extremes = [tree.cells().min_by_key(|c| c.level), tree.cells().max_by_key(|c| c.level)];
    let others = Vec::from_iter((0..4).flat_map(|_| tree.cell(rng.usize(..tree.len()))));
    let mut fraction = || f64::from([1, 63, 27, rng.i32(1..64)][rng.usize(..4)]) / 64.0;
    let cells = extremes.into_iter().flatten().chain(others).map(|cell| tree.bounds(cell));
    cells.map(|(low, side)| low.map(|x| x + side * fraction())).collect()
}

pub fn spans<const DIM: usize>(tree: &Tree<DIM>) -> Vec<[Span; DIM]> {
    tree.cells()
        .map(|cell| tree.bounds(cell))
        .map(|(low, side)| low.map(|x| [x, x + side]))
        .collect()
}

pub fn relative_error(found: &[f64], exact: &[f64]) -> f64 {
    assert_eq!(found.len(), exact.len());
    let error = found.iter().zip(exact).fold(0.0, |norm, (a, b)| (a - b).hypot(norm));
    error / exact.iter().fold(0.0, |norm, x| x.hypot(norm))
}

/// The same in L² on a tree.
pub fn error_on<const DIM: usize>(tree: &Tree<DIM>, found: &[f64], exact: &[f64]) -> f64 {
    let weighted = |numbers: &[f64]| -> Vec<f64> {
        let weight = |cell: Cell<DIM>| 0.5f64.powf(0.5 * DIM as f64 * f64::from(cell.level));
        let cells = tree.cells().zip(numbers.chunks(numbers.len() / tree.len()));
        cells.flat_map(|(cell, own)| own.iter().map(move |x| weight(cell) * x)).collect()
    };
    relative_error(&weighted(found), &weighted(exact))
}

/// u and ∇u, with a dirty workspace.
pub fn at_points<const DIM: usize>(
    plan: &PointPlan<DIM>,
    source: &[f64],
    points: &[[f64; DIM]],
) -> [Vec<f64>; 2] {
    let mut workspace = vec![f64::NAN; plan.workspace_len()];
    let (mut values, mut gradients) = (vec![0.0; points.len()], vec![[0.0; DIM]; points.len()]);
    let evaluator = plan.prepare(source, &mut workspace).unwrap();
    evaluator.potential_and_gradient(points, &mut values, &mut gradients).unwrap();
    [values, gradients.into_flattened()]
}

/// From rows of u and ∇u to the two arrays.
pub fn apart<const DIM: usize>(rows: &[f64]) -> [Vec<f64>; 2] {
    [0..1, 1..1 + DIM].map(|part| columns(rows, 1 + DIM, part))
}
