//! The dominant eigenpairs of a symmetric operator of low numerical rank, by block Lanczos.

use super::{Dense, Kernel, LANES, Panel, Row, Square, eigen};
use crate::{Error, cancel};
use std::array::from_fn;
use std::f64::consts::FRAC_1_SQRT_2;

#[derive(Clone, Copy)]
pub(crate) struct Eigenvalue {
    pub value: f64,
    /// That of the rows in which its vector is not zero.
    pub label: usize,
    /// Where that vector is.
    pub column: usize,
}

/// An approximation Σ value · v vᵀ.
pub(crate) struct Eigenpairs {
    pub values: Vec<Eigenvalue>,
    /// Vectors of different labels share a column.
    pub vectors: Dense,
}

/// What a row of an operator is coupled with.
#[derive(Clone, Copy)]
pub(crate) struct Symmetry {
    /// Only rows with the same label.
    pub label: usize,
    /// The operator stays the same if each row changes places with its twin, times the sign.
    pub twin: usize,
    pub sign: f64,
}

/// The Krylov space of one diagonal block: the sums of one label's twins, or their differences.
struct Krylov {
    label: usize,
    /// Each of its rows is made of two of the operator's, with these weights.
    rows: Vec<[(usize, f64); 2]>,
    /// Orthonormal lanes, and lanes of zeros.
    basis: Vec<Panel>,
    /// The panel and the lane of each vector that is not zero.
    members: Vec<(usize, usize)>,
    /// For the panels done so far: the parts of their images along themselves, and along the panel
    /// before. Symmetry leaves none along the earlier ones.
    parts: Vec<[Square; 2]>,
}

/// Takes from `panel` its parts along the lanes of `units`, and returns them.
fn deflate(kernel: Kernel, panel: &mut Panel, units: &Panel) -> Square {
    let parts = kernel.scalar_products(units.read(), panel.read());
    kernel.add_product(panel.rows(), units.read(), &parts.map(|row| row.map(|part| -part)));
    parts
}

impl Krylov {
    fn new(symmetries: &[Symmetry], label: usize, parity: f64) -> Self {
        let row = |(i, own): (usize, &Symmetry)| {
            let weight = if own.twin == i { 0.5 } else { FRAC_1_SQRT_2 };
            (own.label == label && (own.twin > i || (own.twin == i && own.sign == parity)))
                .then_some([(i, weight), (own.twin, parity * own.sign * weight)])
        };
        let rows = symmetries.iter().enumerate().filter_map(row).collect();
        Self { label, rows, basis: Vec::new(), members: Vec::new(), parts: Vec::new() }
    }

    /// Adds a panel of this block to one of the operator.
    fn spread(&self, panel: &Panel, all: &mut [Row]) {
        for (row, terms) in panel.read().iter().zip(&self.rows) {
            terms.iter().for_each(|&(i, weight)| all[i] = from_fn(|l| all[i][l] + weight * row[l]));
        }
    }

    /// The panel whose image is wanted next.
    fn waiting(&self) -> Option<&Panel> {
        self.basis.get(self.parts.len())
    }

    /// Takes in the image of the waiting panel or of the start, and adds to the basis what is new
    /// in it and above `floor`.
    fn absorb(&mut self, kernel: Kernel, images: &[Row], floor: f64) -> Result<(), Error> {
        let mut panel = Panel::new(self.rows.len());
        for (row, &[(i, a), (j, b)]) in panel.rows().iter_mut().zip(&self.rows) {
            *row = from_fn(|lane| a * images[i][lane] + b * images[j][lane]);
        }
        if !self.basis.is_empty() {
            let mut latest =
                self.basis.iter().rev().map(|units| deflate(kernel, &mut panel, units));
            self.parts.push(from_fn(|_| latest.next().unwrap_or_default()));
        }
        let mut sizes = kernel.orthonormalise(panel.rows(), &[floor; LANES]);
        // Normalising has magnified the rounding errors, so sweep until nothing shrinks much.
        while sizes != Row::default() {
            cancel::check()?;
            for units in &self.basis {
                deflate(kernel, &mut panel, units);
            }
            let lengths = kernel.orthonormalise(panel.rows(), &sizes.map(|size| floor / size));
            sizes = from_fn(|lane| sizes[lane] * lengths[lane]);
            if sizes != Row::default()
                && lengths.iter().all(|&length| length == 0.0 || length > 0.5)
            {
                let lanes = (0..LANES).filter(|&lane| sizes[lane] > 0.0);
                self.members.extend(lanes.map(|lane| (self.basis.len(), lane)));
                self.basis.push(panel);
                break;
            }
        }
        Ok(())
    }

    /// The eigenvalues above `threshold`, and their vectors in the basis as rows.
    fn ritz_pairs(&self, kernel: Kernel, threshold: f64) -> Result<(Vec<f64>, Dense), Error> {
        let size = self.members.len();
        let projected = Dense::from_fn(size, size, |i, j| {
            let ((early, row), (late, column)) = (self.members[i.min(j)], self.members[i.max(j)]);
            self.parts[late].get(late - early).map_or(0.0, |parts| parts[row][column])
        });
        let (values, vectors) = eigen::symmetric(kernel, projected)?;
        let kept: Vec<usize> = (0..size).filter(|&k| values[k].abs() > threshold).collect();
        let vectors = Dense::from_fn(kept.len(), size, |k, j| vectors[kept[k]][j]);
        Ok((kept.into_iter().map(|k| values[k]).collect(), vectors))
    }

    /// Adds the combinations of the basis that the rows of `weights` give to the columns of `all`
    /// from `start` on.
    fn combine(
        &self,
        kernel: Kernel,
        weights: &Dense,
        all: &mut Dense,
        start: usize,
    ) -> Result<(), Error> {
        let mut panel = Panel::new(self.rows.len());
        for first in (0..weights.height).step_by(LANES) {
            cancel::check()?;
            let lanes = LANES.min(weights.height - first);
            let mut factors = vec![Square::default(); self.basis.len()];
            for (j, &(number, lane)) in self.members.iter().enumerate() {
                (0..lanes).for_each(|k| factors[number][lane][k] = weights[first + k][j]);
            }
            panel.rows().fill(Row::default());
            for (units, factors) in self.basis.iter().zip(&factors) {
                kernel.add_product(panel.rows(), units.read(), factors);
            }
            for (row, terms) in panel.read().iter().zip(&self.rows) {
                for &(i, weight) in terms {
                    let sums = &mut all[i][start + first..][..lanes];
                    sums.iter_mut().zip(row).for_each(|(sum, x)| *sum += weight * x);
                }
            }
        }
        Ok(())
    }
}

/// From a panel, which it may overwrite, to its image.
type Operator<'a> = dyn FnMut(&mut [Row], &mut [Row]) -> Result<(), Error> + 'a;

/// The eigenpairs above `threshold` in magnitude of an operator with these `symmetries`, by row.
pub(crate) fn dominant_eigenpairs(
    kernel: Kernel,
    symmetries: &[Symmetry],
    threshold: f64,
    operator: &mut Operator<'_>,
) -> Result<Eigenpairs, Error> {
    let (n, last) = (symmetries.len(), symmetries.iter().map(|row| row.label).fold(0, usize::max));
    let halves = |label| [1.0, -1.0].map(|parity| Krylov::new(symmetries, label, parity));
    let mut blocks: Vec<Krylov> = (0..=last).flat_map(halves).collect();
    let (mut input, mut images) = (Panel::new(n), Panel::new(n));
    input.rows().as_flattened_mut().iter_mut().enumerate().for_each(|(i, x)| *x = noise(i));
    // All blocks share each product, since they do not mix.
    let mut growing: Vec<&mut Krylov> = blocks.iter_mut().collect();
    while !growing.is_empty() {
        operator(input.rows(), images.rows())?;
        input.rows().fill(Row::default());
        for block in &mut growing {
            block.absorb(kernel, images.read(), threshold / 8.0)?;
            block.waiting().inspect(|panel| block.spread(panel, input.rows()));
        }
        growing.retain(|block| block.waiting().is_some());
    }
    let pairs = blocks.iter().map(|block| block.ritz_pairs(kernel, threshold));
    let pairs = pairs.collect::<Result<Vec<_>, _>>()?;
    let counts = pairs.chunks(2).map(|halves| halves.iter().map(|half| half.0.len()).sum());
    let (mut values, mut vectors) = (Vec::new(), Dense::zeros(n, counts.fold(0, usize::max)));
    for (block, (own, weights)) in blocks.iter().zip(pairs) {
        let start = values.iter().filter(|other: &&Eigenvalue| other.label == block.label).count();
        block.combine(kernel, &weights, &mut vectors, start)?;
        let eigenvalue = |(column, value)| Eigenvalue { value, label: block.label, column };
        values.extend((start..).zip(own).map(eigenvalue));
    }
    Ok(Eigenpairs { values, vectors })
}

/// A fixed pseudo-random number in [-1, 1), so that operators are the same on every run.
fn noise(index: usize) -> f64 {
    let stir = |x: u64| (x ^ (x >> 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    stir(stir(stir(index as u64 + 1))) as i64 as f64 / 2f64.powi(63)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::Sparse;

    #[test]
    fn the_remainder_is_below_the_threshold() {
        let (kernel, n) = (Kernel::best(), 300);
        let labels: Vec<usize> = (0..n).map(|i| i % 2 * 4).collect();
        // Rows with the label 4 are twins about the middle, and the others have none.
        let twin = |i: usize| if i % 2 == 1 { n - i } else { i };
        let half = |i: usize, j: usize| (0.05 * (i + j) as f64).cos() / (3 + i + j) as f64;
        let entry = |i: usize, j: usize| 0.5 * (half(i, j) + half(twin(i), twin(j)));
        let symmetries: Vec<_> =
            (0..n).map(|i| Symmetry { label: labels[i], twin: twin(i), sign: 1.0 }).collect();
        let matrix = Sparse::new(kernel, &labels, &labels, entry);
        for threshold in [1e-3, 1e-8, 1e-13] {
            let pairs = dominant_eigenpairs(kernel, &symmetries, threshold, &mut |x, y| {
                matrix.multiply(x, y, false);
                Ok(())
            })
            .unwrap();
            let (values, vectors) = (&pairs.values, &pairs.vectors);
            assert!(values.len() < n / 3);
            let remainder = Dense::from_fn(n, n, |i, j| {
                let own = values.iter().filter(|k| [labels[i], labels[j]] == [k.label; 2]);
                let sum: f64 =
                    own.map(|k| k.value * vectors[i][k.column] * vectors[j][k.column]).sum();
                sum - entry(i, j) * f64::from(labels[i] == labels[j])
            });
            assert!(
                kernel.largest(&eigen::symmetric(kernel, remainder).unwrap().0) < 1.1 * threshold
            );
        }
    }
}
