//! Seeded trees and densities, and the measure of error.

use fastrand::Rng;
use newtonbox::{Cell, Degree, Field, Operators, OperatorsBuilder, Tree, modes};
use std::any::Any;
use std::array::from_fn;
use std::collections::VecDeque;
use std::sync::Mutex;

pub fn operators<const DIM: usize>(degree: usize, tolerance: f64) -> Operators<DIM> {
    kept(Operators::builder(Degree::new(degree).unwrap()).tolerance(tolerance))
}

/// The latest ones live on, so that the next ones share their matrices.
pub fn kept<const DIM: usize>(options: OperatorsBuilder<DIM>) -> Operators<DIM> {
    static LATEST: Mutex<VecDeque<Box<dyn Any + Send>>> = Mutex::new(VecDeque::new());
    let new = options.build().unwrap();
    if DIM == 3 {
        let mut latest = LATEST.lock().unwrap();
        latest.push_front(Box::new(new.clone()));
        latest.truncate(6);
    }
    new
}

pub fn random(rng: &mut Rng, len: usize) -> Vec<f64> {
    (0..len).map(|_| 2.0 * rng.f64() - 1.0).collect()
}

pub fn children<const DIM: usize>(cell: Cell<DIM>) -> impl Iterator<Item = Cell<DIM>> {
    (0..1 << DIM).map(move |bits| Cell {
        level: cell.level + 1,
        index: from_fn(|axis| 2 * cell.index[axis] + ((bits >> axis) & 1)),
    })
}

/// Shuffled cells with holes between them, not balanced.
pub fn random_tree<const DIM: usize>(
    rng: &mut Rng,
    splits: usize,
    depth: u8,
    spacing: f64,
) -> Tree<DIM> {
    let mut cells = vec![Cell { level: 0, index: from_fn(|_| rng.i64(-3..3)) }];
    for _ in 0..splits {
        let open: Vec<usize> = (0..cells.len()).filter(|&i| cells[i].level < depth).collect();
        // Recent cells are small, so favouring them makes the tree deep.
        let parent = cells.remove(open[rng.usize(..open.len()).max(rng.usize(..open.len()))]);
        cells.extend(
            children(parent).enumerate().filter(|(i, _)| *i == 2 || rng.f64() < 0.9).map(|c| c.1),
        );
    }
    rng.shuffle(&mut cells);
    Tree::from_leaves(from_fn(|_| spacing * rng.f64()), spacing, &cells).unwrap()
}

/// The unit cube, split down to `depth` within `reach` of `centre`.
pub fn graded<const DIM: usize>(centre: [f64; DIM], reach: f64, depth: u8) -> Tree<DIM> {
    let (mut open, mut cells) = (vec![Cell { level: 0, index: [0; DIM] }], vec![]);
    while let Some(cell) = open.pop() {
        let side = 0.5f64.powi(cell.level.into());
        let middle = cell.index.map(|i| (i as f64 + 0.5) * side);
        let is_near = squared_distance(middle, centre).sqrt() < side + reach;
        if is_near && cell.level < depth { open.extend(children(cell)) } else { cells.push(cell) }
    }
    Tree::from_leaves([0.0; DIM], 1.0, &cells).unwrap()
}

pub const KINDS: [&str; 5] = ["smooth", "random", "single cell", "zero net charge", "highest mode"];

/// One density of each of [`KINDS`].
pub fn densities<const DIM: usize>(
    rng: &mut Rng,
    tree: &Tree<DIM>,
    degree: usize,
) -> Vec<Vec<f64>> {
    let count = modes::count::<DIM>(degree);
    let len = tree.len() * count;
    let extent = tree
        .cells()
        .map(|cell| tree.bounds(cell).0[0])
        .fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
    let extent = extent.1 - extent.0 + tree.spacing() / 4.0;
    let wave =
        |x: [f64; DIM]| (0..DIM).map(|a| ((5 + a) as f64 * x[a] / extent).cos()).product::<f64>();
    let chosen = rng.usize(..tree.len());
    let single = (0..len).map(|i| f64::from(i / count == chosen) * (rng.f64() + 0.1)).collect();
    let mut neutral = random(rng, len);
    let ones = vec![1.0; tree.len()];
    let volume = Field::new(tree, 0, &ones).unwrap().integral();
    let mean = Field::new(tree, degree, &neutral).unwrap().integral() / volume;
    neutral.iter_mut().step_by(count).for_each(|value| *value -= mean);
    let mut highest = random(rng, len);
    highest.chunks_mut(count).for_each(|cell| cell[..count - 1].fill(0.0));
    vec![tree.project(degree, wave).unwrap(), random(rng, len), single, neutral, highest]
}

/// The relative L² distance of two results with the same numbers per cell.
pub fn relative_error<const DIM: usize>(tree: &Tree<DIM>, found: &[f64], exact: &[f64]) -> f64 {
    assert_eq!(found.len(), exact.len());
    let count = exact.len() / tree.len();
    let (mut error, mut size) = (0.0, 0.0);
    for (cell, (found, exact)) in tree.cells().zip(found.chunks(count).zip(exact.chunks(count))) {
        let volume = 0.5f64.powi(DIM as i32 * i32::from(cell.level));
        error += volume * found.iter().zip(exact).map(|(a, b)| (a - b) * (a - b)).sum::<f64>();
        size += volume * exact.iter().map(|b| b * b).sum::<f64>();
    }
    (error / size).sqrt()
}

pub fn squared_distance<const DIM: usize>(a: [f64; DIM], b: [f64; DIM]) -> f64 {
    (0..DIM).map(|axis| (a[axis] - b[axis]).powi(2)).sum()
}

pub fn mollifier<const DIM: usize>(x: [f64; DIM]) -> f64 {
    let room = 1.0 - squared_distance(x, [0.0; DIM]);
    if room > 0.0 { (-1.0 / room).exp() } else { 0.0 }
}

/// -Δ of [`mollifier`].
pub fn mollifier_source<const DIM: usize>(x: [f64; DIM]) -> f64 {
    let (s, u) = (squared_distance(x, [0.0; DIM]), mollifier(x));
    let g = 1.0 / (1.0 - s);
    if u > 0.0 { u * g * g * (2.0 * DIM as f64 + 4.0 * s * g * (2.0 - g)) } else { 0.0 }
}

/// u = exp(-|x - centre|² / width²).
#[derive(Clone, Copy, Debug)]
pub struct Peak<const DIM: usize> {
    pub centre: [f64; DIM],
    pub width: f64,
}

impl<const DIM: usize> Peak<DIM> {
    fn exponent(self, x: [f64; DIM]) -> f64 {
        squared_distance(x, self.centre) / (self.width * self.width)
    }

    pub fn potential(self, x: [f64; DIM]) -> f64 {
        if self.exponent(x) < 100.0 { (-self.exponent(x)).exp() } else { 0.0 }
    }

    pub fn source(self, x: [f64; DIM]) -> f64 {
        (2.0 * DIM as f64 - 4.0 * self.exponent(x)) / (self.width * self.width) * self.potential(x)
    }
}
