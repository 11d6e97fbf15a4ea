//! Grids, and potentials that owe nothing to the solvers: sums of box integrals, and quadrature.

use std::collections::HashMap;
use std::f64::consts::PI;

use newtonbox::Degree;
use newtonbox::boxes::{Cuboid, Term, force, interaction};
use newtonbox::lattice::{Data, Lattice, LatticePlan, LatticePlanBuilder};

#[derive(Clone, Copy, Debug)]
pub struct Grid<const DIM: usize> {
    pub axes: [[f64; DIM]; DIM],
    pub shape: [usize; DIM],
}

/// At right angles, and left-handed.
pub const TURNED: [[f64; 3]; 3] = [[2.0, -1.0, 2.0], [-1.0, 2.0, 2.0], [2.0, 2.0, -1.0]];
pub const SHEARED: [[f64; 3]; 3] = [[1.0, 0.2, -0.1], [0.5, -0.9, 0.3], [0.1, 0.4, 1.2]];

impl<const DIM: usize> Grid<DIM> {
    pub fn aligned(spacing: [f64; DIM], shape: [usize; DIM]) -> Self {
        let axis = |d| std::array::from_fn(|e| if d == e { spacing[d] } else { 0.0 });
        Self { axes: std::array::from_fn(axis), shape }
    }

    /// Up to `most` cells along each axis, whose sides differ by up to 1e6.
    pub fn random_aligned(rng: &mut fastrand::Rng, most: usize) -> Self {
        let (unit, spread) = (10f64.powi(rng.i32(-9..9)), [0.5, 2.0, 6.0][rng.usize(0..3)]);
        let spacing = [(); DIM]
            .map(|()| unit * 10f64.powf(spread * (1.6 * rng.f64() - 0.3).clamp(0.0, 0.9999)));
        Self::aligned(spacing, [(); DIM].map(|()| rng.usize(1..=most)))
    }

    pub fn options(&self, data: Data, tolerance: f64) -> LatticePlanBuilder<DIM> {
        let lattice = Lattice::new([0.0; DIM], self.axes, self.shape).unwrap();
        LatticePlan::builder(&lattice, data, Degree::of::<0>()).tolerance(tolerance)
    }

    pub fn plan(&self, data: Data, tolerance: f64) -> LatticePlan<DIM> {
        self.options(data, tolerance).gradient(true).build().unwrap()
    }

    /// The cell at an offset, on an aligned grid.
    pub fn cell(&self, index: [i64; DIM]) -> Cuboid<DIM> {
        let corner = |more: i64| self.position(index.map(|i| (i + more) as f64));
        Cuboid::new(corner(0), corner(1)).unwrap()
    }

    /// Constant, random, a single cell, and layers and a checkerboard whose potentials nearly cancel.
    pub fn sources(&self, seed: u64) -> Vec<Vec<f64>> {
        let cells = self.indices();
        let signs = |axes: &[usize]| -> Vec<f64> {
            let sign = |cell: &[usize; DIM]| {
                axes.iter().map(|&d| 1.0 - 2.0 * (cell[d] % 2) as f64).product()
            };
            cells.iter().map(sign).collect()
        };
        let single = (0..cells.len()).map(|i| f64::from(i == cells.len() / 3)).collect();
        vec![
            signs(&[]),
            self.random(seed),
            single,
            signs(&[seed as usize % DIM]),
            signs(&[0, 1, 2][..DIM]),
        ]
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

/// A symmetric matrix in the order of a Hessian's components.
pub fn packed<const DIM: usize>(matrix: [[f64; DIM]; DIM]) -> Vec<f64> {
    indices([DIM; 2]).filter(|[i, j]| i <= j).map(|[i, j]| matrix[i][j]).collect()
}

pub fn unpacked<const DIM: usize>(hessian: &[f64]) -> [[f64; DIM]; DIM] {
    let place = |i: usize, j: usize| i * DIM + j - i * (i + 1) / 2;
    std::array::from_fn(|i| std::array::from_fn(|j| hessian[place(i.min(j), i.max(j))]))
}

pub fn norm(values: &[f64]) -> f64 {
    values.iter().map(|x| x * x).sum::<f64>().sqrt()
}

pub fn relative_error(found: &[f64], exact: &[f64]) -> f64 {
    assert_eq!(found.len(), exact.len());
    norm(&found.iter().zip(exact).map(|(a, b)| a - b).collect::<Vec<_>>()) / norm(exact)
}

/// The largest relative error among the components of some vectors. One that is zero by symmetry
/// is judged against them all.
pub fn component_error<const DIM: usize>(
    found: &[f64],
    exact: &[f64],
    vanishes: [bool; DIM],
) -> f64 {
    let component =
        |vectors: &[f64], d: usize| Vec::from_iter(vectors.iter().copied().skip(d).step_by(DIM));
    let error = |d: usize| match vanishes[d] {
        true => norm(&component(found, d)) / norm(exact).max(f64::MIN_POSITIVE),
        false => relative_error(&component(found, d), &component(exact, d)),
    };
    (0..DIM).map(error).fold(0.0, |most, error| if error <= most { most } else { error })
}

/// The factor that takes the bare kernel to the solver's.
pub fn solver_factor(dim: usize) -> f64 {
    0.5 / (PI * (dim - 1) as f64)
}

/// The exact cell means of u and ∇u for constant cells. On an aligned grid they come from box
/// integrals. On any other, the kernel is integrated to about 1e-9 against the tent function that is
/// the correlation of two cells, bisecting towards the singularity.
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
        let fields: Vec<_> =
            self.grid.indices().into_iter().map(|cell| self.at(cell, values)).collect();
        (
            fields.iter().map(|field| field[0]).collect(),
            fields.iter().flat_map(|field| field[1..=DIM].to_vec()).collect(),
        )
    }

    pub fn at(&mut self, target: [usize; DIM], values: &[f64]) -> [f64; 4] {
        let mut total = [0.0; 4];
        for (source, value) in indices(self.grid.shape).zip(values) {
            let pair = self.pair(std::array::from_fn(|d| target[d] as i64 - source[d] as i64));
            total.iter_mut().zip(pair).for_each(|(sum, term)| *sum += value * term);
        }
        total
    }

    fn pair(&mut self, offset: [i64; DIM]) -> [f64; 4] {
        let aligned = (0..DIM).all(|d| self.grid.axes[d][d] == norm(&self.grid.axes[d]));
        if aligned && offset.iter().any(|&n| n < 0) {
            let mut field = self.pair(offset.map(i64::abs));
            (0..DIM).for_each(|d| field[d + 1] *= offset[d].signum() as f64);
            return field;
        } else if aligned && !self.known.contains_key(&offset) {
            let (target, source) = (self.grid.cell(offset), self.grid.cell([0; DIM]));
            let mut field = [interaction(&target, &source, &[Term::ONE]).unwrap(); 4];
            let slopes = force(&target, &source, &[Term::ONE]).unwrap();
            (0..DIM).for_each(|d| field[d + 1] = if offset[d] == 0 { 0.0 } else { slopes[d] });
            self.known
                .insert(offset, field.map(|x| x * solver_factor(DIM) / self.grid.cell_volume()));
        } else if !self.known.contains_key(&offset) {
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
            let weight = (0..DIM).map(tent).product::<f64>() * solver_factor(DIM);
            let x = self.grid.position(at);
            let r = norm(&x);
            total[0] += weight * if DIM == 2 { -r.ln() } else { 1.0 / r };
            (0..DIM).for_each(|e| total[e + 1] -= weight * x[e] / r.powi(DIM as i32));
        }
    }
}

/// The source exp(-Σ xᵢ²/2σᵢ²).
pub struct Gaussian<const DIM: usize>(pub [f64; DIM]);

impl<const DIM: usize> Gaussian<DIM> {
    pub fn source(&self, x: [f64; DIM]) -> f64 {
        (-(0..DIM).map(|d| (x[d] / self.0[d]).powi(2)).sum::<f64>() / 2.0).exp()
    }

    /// u and ∇u: the integral over time of the source as it diffuses. In 2D that of a round Gaussian
    /// at its centre is taken off, which is known.
    pub fn field(&self, x: [f64; DIM]) -> (f64, [f64; DIM]) {
        let (u, gradient, _) = self.jet(x);
        (u, gradient)
    }

    /// The same with the Hessian.
    pub fn jet(&self, x: [f64; DIM]) -> (f64, [f64; DIM], [[f64; DIM]; DIM]) {
        let mut hessian = [[0.0; DIM]; DIM];
        let (least, most) =
            self.0.iter().fold((f64::MAX, norm(&x)), |(a, b), &s| (s.min(a), s.max(b)));
        let (step, charge) = (0.25, self.0.iter().product::<f64>());
        let (mut u, mut gradient, start) = (0.0, [0.0; DIM], 2.0 * least.ln() - 38.0);
        let end = 2.0 * most.ln() + if DIM == 2 { 38.0 } else { 76.0 };
        for time in (0..((end - start) / step) as usize).map(|j| (start + step * j as f64).exp()) {
            let widths = Self(self.0.map(|s| (s * s + 2.0 * time).sqrt()));
            let term = step * time * widths.source(x) * charge / widths.0.iter().product::<f64>();
            u += term
                - if DIM == 2 { step * time * charge / (most * most + 2.0 * time) } else { 0.0 };
            (0..DIM).for_each(|d| gradient[d] -= term * x[d] / widths.0[d].powi(2));
            let rates = widths.0.map(|width| width.powi(-2));
            for [i, j] in indices([DIM; 2]) {
                hessian[i][j] += term * rates[i] * (x[i] * x[j] * rates[j] - f64::from(i == j));
            }
        }
        let euler = 0.577_215_664_901_532_9;
        (
            u + if DIM == 2 { 0.5 * charge * (euler - (2.0 * most * most).ln()) } else { 0.0 },
            gradient,
            hessian,
        )
    }
}
