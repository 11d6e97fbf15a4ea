//! The potential as a direct sum over all pairs of cells, with none of the solver's far field.
//!
//! Separated pairs come from interpolating the kernel to rounding error. Others are halved until
//! they are separated or of one size, and those take the near-field tables, which `tables` checks.

use newtonbox::{Cell, Degree, Field, Operators, Plan, Tree, modes};
use std::array::from_fn;
use std::collections::HashMap;
use std::f64::consts::PI;

fn basis(degree: usize, t: f64) -> Vec<f64> {
    let mut p = vec![1.0, t];
    for k in 1..degree {
        p.push(((2 * k + 1) as f64 * t * p[k] - k as f64 * p[k - 1]) / (k + 1) as f64);
    }
    (0..=degree).map(|k| p[k] * ((2 * k + 1) as f64).sqrt()).collect()
}

/// Nodes on [-1, 1] by bisection, and weights that sum to 1.
fn gauss(n: usize) -> Vec<(f64, f64)> {
    let node = |i: usize| {
        let bound = |shift: f64| (PI * (i as f64 + shift) / (n as f64 + 0.5)).cos();
        let (mut low, mut high) = (bound(1.0), bound(0.5));
        for _ in 0..60 {
            let middle = 0.5 * (low + high);
            let same = (basis(n, middle)[n] > 0.0) == (basis(n, low)[n] > 0.0);
            *if same { &mut low } else { &mut high } = middle;
        }
        (low, 1.0 / basis(n - 1, low).iter().map(|p| p * p).sum::<f64>())
    };
    (0..n).map(node).collect()
}

/// The upper half's basis function `j` in basis function `k`, from the monomials of Pₖ in integers.
fn upper_half(k: usize, j: usize) -> f64 {
    let product = |from: usize, to: usize| (from..=to).map(|i| i as i128).product::<i128>();
    let term = |i: usize| {
        let m = k - 2 * i;
        let monomial = product(m + 1, 2 * (k - i)) / (product(1, i) * product(1, k - i));
        let moment = product(m + j + 2, 2 * k + 1) * product(m + 1 - j, m) * product(1, m);
        (-1i128).pow(i as u32) * monomial * moment
    };
    let sum: i128 = (0..=k / 2).filter(|i| k - 2 * i >= j).map(term).sum();
    sum as f64 / (product(1, 2 * k + 1) << k) as f64 * (((2 * k + 1) * (2 * j + 1)) as f64).sqrt()
}

/// Applies `matrix` (rows of one length) along the first axis and makes that axis the last.
fn contract(tensor: &[f64], matrix: &[Vec<f64>]) -> Vec<f64> {
    let (rest, width) = (tensor.len() / matrix.len(), matrix[0].len());
    let mut result = vec![0.0; rest * width];
    for (slab, row) in tensor.chunks(rest).zip(matrix) {
        for (sums, value) in result.chunks_mut(width).zip(slab) {
            sums.iter_mut().zip(row).for_each(|(sum, entry)| *sum += value * entry);
        }
    }
    result
}

/// Sides of target and source, and twice the distance of their centres, in sides of the smaller.
type Geometry<const DIM: usize> = (i64, i64, [i64; DIM]);
type Rule = (Vec<f64>, Vec<Vec<f64>>);

pub struct Direct<const DIM: usize> {
    degree: usize,
    targets: Vec<[usize; DIM]>,
    sources: Vec<[usize; DIM]>,
    /// By upper (1) or lower half, parent's factor and child's factor.
    halves: [Vec<Vec<f64>>; 2],
    touching: Operators<DIM>,
    rules: HashMap<(i64, i64, usize), Rule>,
    /// By source mode, then target mode.
    matrices: HashMap<Geometry<DIM>, Vec<Vec<f64>>>,
}

impl<const DIM: usize> Direct<DIM> {
    pub fn new(degree: usize) -> Self {
        let top = degree + 2;
        let half = |sign: f64| {
            let entry = |k: usize, j: usize| sign.powi((k + j) as i32) * upper_half(k, j);
            (0..=top).map(|k| (0..=top).map(|j| entry(k, j)).collect()).collect()
        };
        let touching = Operators::builder(Degree::new(degree).unwrap()).tolerance(1e-3);
        Self {
            degree,
            targets: modes::up_to(top).collect(),
            sources: modes::up_to(degree).collect(),
            halves: [half(-1.0), half(1.0)],
            touching: touching.build().unwrap(),
            rules: HashMap::new(),
            matrices: HashMap::new(),
        }
    }

    /// The potentials of several sources.
    pub fn solve(&mut self, tree: &Tree<DIM>, sources: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let (inputs, outputs) = (self.sources.len(), self.targets.len());
        let cells: Vec<(Cell<DIM>, Vec<f64>)> = (tree.cells().enumerate())
            .map(|(i, cell)| {
                (cell, sources.iter().flat_map(|f| &f[i * inputs..][..inputs]).copied().collect())
            })
            .collect();
        let mut potentials = vec![Vec::new(); sources.len()];
        for target in tree.cells() {
            let mut sums = vec![0.0; outputs * sources.len()];
            cells
                .iter()
                .for_each(|(source, f)| self.add(tree.spacing(), target, *source, f, &mut sums));
            potentials.iter_mut().zip(sums.chunks(outputs)).for_each(|(u, sum)| u.extend(sum));
        }
        if DIM == 2 {
            // The pairs take the spacing as the logarithm's unit.
            for (f, u) in sources.iter().zip(&mut potentials) {
                let charge = Field::new(tree, self.degree, f).unwrap().integral();
                let shift = charge * tree.spacing().ln() / (2.0 * PI);
                u.iter_mut().step_by(outputs).for_each(|mean| *mean -= shift);
            }
        }
        potentials
    }

    fn add(
        &mut self,
        spacing: f64,
        target: Cell<DIM>,
        source: Cell<DIM>,
        f: &[f64],
        u: &mut [f64],
    ) {
        let level = target.level.max(source.level);
        let [a, b] = [target, source].map(|cell| 1i64 << (level - cell.level));
        let offset: [i64; DIM] =
            from_fn(|i| (2 * source.index[i] + 1) * b - (2 * target.index[i] + 1) * a);
        let gap = offset.iter().map(|o| o.abs() - a - b).max().unwrap() / 2;
        if a != b && gap < a.max(b) {
            return self.add_by_halves(spacing, target, source, f, u);
        }
        let geometry = (a, b, offset.map(i64::abs));
        if !self.matrices.contains_key(&geometry) {
            let matrix =
                if gap > 0 { self.separated(geometry, gap) } else { self.table(geometry.2) };
            self.matrices.insert(geometry, matrix);
        }
        let h = spacing / 2f64.powi(level.into());
        let sign = |mode: &[usize; DIM]| {
            if (0..DIM).filter(|&i| offset[i] < 0 && mode[i] % 2 == 1).count() % 2 == 1 {
                -1.0
            } else {
                1.0
            }
        };
        let mut sums = vec![0.0; self.targets.len()];
        let matrix = &self.matrices[&geometry];
        for (f, u) in f.chunks(self.sources.len()).zip(u.chunks_mut(self.targets.len())) {
            sums.fill(0.0);
            for ((column, mode), value) in matrix.iter().zip(&self.sources).zip(f) {
                let value = value * sign(mode);
                sums.iter_mut().zip(column).for_each(|(sum, entry)| *sum += value * entry);
            }
            if DIM == 2 {
                sums[0] -= (h / spacing).ln() / (2.0 * PI) * (b * b) as f64 * f[0];
            }
            (0..u.len()).for_each(|t| u[t] += h * h * sign(&self.targets[t]) * sums[t]);
        }
    }

    fn add_by_halves(
        &mut self,
        spacing: f64,
        target: Cell<DIM>,
        source: Cell<DIM>,
        f: &[f64],
        u: &mut [f64],
    ) {
        for upper in (0..1 << DIM).map(|bits| from_fn::<usize, DIM, _>(|i| (bits >> i) & 1)) {
            let child = |cell: Cell<DIM>| Cell {
                level: cell.level + 1,
                index: from_fn(|i| 2 * cell.index[i] + upper[i] as i64),
            };
            if source.level < target.level {
                let part = self.restrict(f, upper);
                self.add(spacing, target, child(source), &part, u);
                continue;
            }
            let mut part = vec![0.0; u.len()];
            self.add(spacing, child(target), source, f, &mut part);
            self.add_to_parent(&part, upper, u);
        }
    }

    /// Adds one child's share of the parent's potential.
    pub fn add_to_parent(&self, child: &[f64], upper: [usize; DIM], parent: &mut [f64]) {
        let merged = self.between_sizes(child, &self.targets, upper, false);
        parent.iter_mut().zip(merged).for_each(|(u, part)| *u += part / f64::from(1 << DIM));
    }

    /// The coefficients in one child of each source polynomial in `f`.
    pub fn restrict(&self, f: &[f64], upper: [usize; DIM]) -> Vec<f64> {
        self.between_sizes(f, &self.sources, upper, true)
    }

    fn between_sizes(
        &self,
        values: &[f64],
        modes: &[[usize; DIM]],
        upper: [usize; DIM],
        down: bool,
    ) -> Vec<f64> {
        let mut result = vec![0.0; values.len()];
        for (k, j) in (0..modes.len()).flat_map(|k| (0..=k).map(move |j| (k, j))) {
            if (0..DIM).all(|i| modes[j][i] <= modes[k][i]) {
                let share: f64 =
                    (0..DIM).map(|i| self.halves[upper[i]][modes[k][i]][modes[j][i]]).product();
                let (to, from) = if down { (j, k) } else { (k, j) };
                (0..values.len())
                    .step_by(modes.len())
                    .for_each(|at| result[at + to] += share * values[at + from]);
            }
        }
        result
    }

    fn table(&self, offset: [i64; DIM]) -> Vec<Vec<f64>> {
        touching_matrix(&self.touching, offset.map(|o| o / 2))
    }

    fn separated(&mut self, (a, b, offset): Geometry<DIM>, gap: i64) -> Vec<Vec<f64>> {
        let reach = 0.5 * (a + b) as f64;
        let points = (34.0 / (gap as f64 / reach).asinh()).ceil() as usize + 1;
        let (top, degree) = (self.degree + 2, self.degree);
        let (nodes, weights) = self.rules.entry((a, b, points)).or_insert_with(|| {
            // The mean of each pair of factors times each Legendre polynomial of z = x - y.
            let (inner, outer) = (gauss((points + top) / 2 + 1), gauss(points));
            let mut moments = vec![vec![0.0; (top + 1) * (degree + 1)]; points];
            for (&(x, wx), &(y, wy)) in inner.iter().flat_map(|x| inner.iter().map(move |y| (x, y)))
            {
                let (px, py) = (basis(top, x), basis(degree, y));
                let pz = basis(points - 1, (a as f64 * x - b as f64 * y) / (a + b) as f64);
                for (row, z) in moments.iter_mut().zip(pz) {
                    let pairs = px.iter().flat_map(|p| py.iter().map(move |q| p * q));
                    row.iter_mut().zip(pairs).for_each(|(sum, pair)| *sum += wx * wy * z * pair);
                }
            }
            let at = |&(z, w): &(f64, f64)| {
                contract(&basis(points - 1, z), &moments).iter().map(|sum| w * sum).collect()
            };
            (outer.iter().map(|(z, _)| z * reach).collect(), outer.iter().map(at).collect())
        });
        let kernel = |flat: usize| {
            let along = |i: usize| {
                nodes[flat / points.pow((DIM - 1 - i) as u32) % points] - 0.5 * offset[i] as f64
            };
            let r = (0..DIM).map(|i| along(i).powi(2)).sum::<f64>().sqrt();
            (b as f64).powi(DIM as i32)
                * if DIM == 3 { 1.0 / (4.0 * PI * r) } else { -r.ln() / (2.0 * PI) }
        };
        let values: Vec<f64> = (0..points.pow(DIM as u32)).map(kernel).collect();
        let sums = (0..DIM).fold(values, |tensor, _| contract(&tensor, weights));
        let entry = |t: &[usize; DIM], s: &[usize; DIM]| {
            sums[(0..DIM).fold(0, |flat, i| flat * weights[0].len() + t[i] * (degree + 1) + s[i])]
        };
        self.sources.iter().map(|s| self.targets.iter().map(|t| entry(t, s)).collect()).collect()
    }
}

/// By source mode: the potential in the unit cell from the touching cell at `offset`.
pub fn touching_matrix<const DIM: usize>(
    operators: &Operators<DIM>,
    offset: [i64; DIM],
) -> Vec<Vec<f64>> {
    let mut cells = vec![[0; DIM], offset];
    cells.dedup();
    let plan = Plan::new(operators, &Tree::uniform([0.0; DIM], 1.0, &cells).unwrap()).unwrap();
    let (inputs, outputs) = (plan.source_len() / cells.len(), plan.potential_len() / cells.len());
    let column = |mode: usize| {
        let mut source = vec![0.0; plan.source_len()];
        source[plan.source_len() - inputs + mode] = 1.0;
        plan.solve(&source).unwrap()[..outputs].to_vec()
    };
    (0..inputs).map(column).collect()
}
