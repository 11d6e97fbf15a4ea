//! Potentials that owe nothing to the library.

use std::collections::HashMap;
use std::f64::consts::PI;

use newtonbox::Degree;
use newtonbox::lattice::{Data, Lattice, LatticePlan};

#[derive(Clone, Copy, Debug)]
pub struct Grid<const DIM: usize> {
    pub axes: [[f64; DIM]; DIM],
    pub shape: [usize; DIM],
}

impl<const DIM: usize> Grid<DIM> {
    pub fn aligned(spacing: [f64; DIM], shape: [usize; DIM]) -> Self {
        let axis = |d| std::array::from_fn(|e| if d == e { spacing[d] } else { 0.0 });
        Self { axes: std::array::from_fn(axis), shape }
    }

    pub fn plan(&self, data: Data, degree: usize, tolerance: f64) -> LatticePlan<DIM> {
        let lattice = Lattice::new([0.0; DIM], self.axes, self.shape).unwrap();
        let builder = LatticePlan::builder(&lattice, data, Degree::new(degree).unwrap());
        builder.tolerance(tolerance).gradient(true).build().unwrap()
    }

    pub fn indices(&self) -> Vec<[usize; DIM]> {
        indices(self.shape).collect()
    }

    pub fn position(&self, index: [f64; DIM]) -> [f64; DIM] {
        std::array::from_fn(|e| (0..DIM).map(|d| index[d] * self.axes[d][e]).sum())
    }

    pub fn cell_volume(&self) -> f64 {
        let a = |d: usize, e: usize| self.axes[d][e % DIM];
        let minor = |e| {
            if DIM == 2 {
                a(1, e + 1) * [1.0, -1.0][e]
            } else {
                a(1, e + 1) * a(2, e + 2) - a(1, e + 2) * a(2, e + 1)
            }
        };
        (0..DIM).map(|e| a(0, e) * minor(e)).sum::<f64>().abs()
    }

    pub fn random(&self, seed: u64) -> Vec<f64> {
        let mut rng = fastrand::Rng::with_seed(seed);
        indices(self.shape).map(|_| 2.0 * rng.f64() - 1.0).collect()
    }
}

fn indices<const DIM: usize>(shape: [usize; DIM]) -> impl Iterator<Item = [usize; DIM]> {
    (0..shape.iter().product()).map(move |flat: usize| {
        std::array::from_fn(|d| flat / shape[d + 1..].iter().product::<usize>() % shape[d])
    })
}

/// Nodes and weights on [0, 1].
pub fn gauss(n: usize) -> Vec<(f64, f64)> {
    let node = |i: usize| {
        let (mut x, mut slope) = ((PI * (i as f64 + 0.75) / (n as f64 + 0.5)).cos(), 0.0);
        for _ in 0..10 {
            let (below, p) = (1..=n).map(|k| k as f64).fold((0.0, 1.0), |(below, p), k| {
                (p, ((2.0 * k - 1.0) * x * p - (k - 1.0) * below) / k)
            });
            slope = n as f64 * (x * p - below) / (x * x - 1.0);
            x -= p / slope;
        }
        ((1.0 + x) / 2.0, 1.0 / ((1.0 - x * x) * slope * slope))
    };
    (0..n).map(node).collect()
}

pub fn norm(values: &[f64]) -> f64 {
    values.iter().map(|x| x * x).sum::<f64>().sqrt()
}

pub fn relative_error(found: &[f64], exact: &[f64]) -> f64 {
    assert_eq!(found.len(), exact.len());
    norm(&found.iter().zip(exact).map(|(a, b)| a - b).collect::<Vec<_>>()) / norm(exact)
}

/// The exact cell means of u and ∇u for constant cells: the kernel integrated against the tent
/// function that is the correlation of two cells, bisecting towards the singularity.
pub struct CellMeans<const DIM: usize> {
    grid: Grid<DIM>,
    rule: Vec<(f64, f64)>,
    known: HashMap<[i64; DIM], [f64; 4]>,
}

impl<const DIM: usize> CellMeans<DIM> {
    pub fn new(grid: Grid<DIM>) -> Self {
        Self { grid, rule: gauss(6), known: HashMap::new() }
    }

    pub fn solve(&mut self, values: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (mut potential, mut gradient, cells) = (Vec::new(), Vec::new(), self.grid.indices());
        for target in &cells {
            let mut total = [0.0; 4];
            for (source, value) in cells.iter().zip(values) {
                let pair = self.pair(std::array::from_fn(|d| target[d] as i64 - source[d] as i64));
                total.iter_mut().zip(pair).for_each(|(sum, term)| *sum += value * term);
            }
            potential.push(total[0]);
            gradient.extend(&total[1..=DIM]);
        }
        (potential, gradient)
    }

    fn pair(&mut self, offset: [i64; DIM]) -> [f64; 4] {
        if !self.known.contains_key(&offset) {
            let (peak, mut total) = (offset.map(|n| n as f64), [0.0; 4]);
            for corner in indices([2; DIM]) {
                let low = std::array::from_fn(|d| peak[d] - corner[d] as f64);
                self.integrate(peak, low, [1.0; DIM], &mut total);
            }
            self.known.insert(offset, total.map(|x| x * self.grid.cell_volume()));
        }
        self.known[&offset]
    }

    fn integrate(&self, peak: [f64; DIM], low: [f64; DIM], size: [f64; DIM], total: &mut [f64; 4]) {
        let centre = self.grid.position(std::array::from_fn(|d| low[d] + size[d] / 2.0));
        let edge = |d: usize| size[d] * norm(&self.grid.axes[d]);
        let longest = (0..DIM).max_by(|&a, &b| edge(a).total_cmp(&edge(b))).unwrap();
        if norm(&centre) < 1.7 * edge(longest) && size[longest] > 1e-7 {
            let (mut half, mut middle) = (size, low);
            half[longest] /= 2.0;
            middle[longest] += half[longest];
            self.integrate(peak, low, half, total);
            return self.integrate(peak, middle, half, total);
        }
        for node in indices([self.rule.len(); DIM]) {
            let at: [f64; DIM] = std::array::from_fn(|d| low[d] + size[d] * self.rule[node[d]].0);
            let tent = |d: usize| size[d] * self.rule[node[d]].1 * (1.0 - (at[d] - peak[d]).abs());
            let weight = (0..DIM).map(tent).product::<f64>() / (2.0 * PI * (DIM - 1) as f64);
            let x = self.grid.position(at);
            let r = norm(&x);
            total[0] += weight * if DIM == 2 { -r.ln() } else { 1.0 / r };
            (0..DIM).for_each(|e| total[e + 1] -= weight * x[e] / r.powi(DIM as i32));
        }
    }
}
