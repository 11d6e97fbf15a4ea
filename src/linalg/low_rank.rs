//! The dominant eigenpairs of a symmetric operator of low numerical rank, by block Lanczos.

use super::{Dense, by_panels, eigen};
use crate::kernel::{Kernel, LANES, Row, dot};
use crate::{Error, cancel};

/// An approximation `vectors · diag(values) · vectorsᵀ`.
pub(crate) struct Eigenpairs {
    pub values: Vec<f64>,
    /// One per column.
    pub vectors: Dense,
    /// The label of the rows in which each vector is not zero.
    pub labels: Vec<usize>,
}

/// The Krylov space of one diagonal block.
struct Block {
    label: usize,
    rows: Vec<usize>,
    basis: Vec<Vec<f64>>,
    /// For the basis vectors done so far: their images, in the basis as it was then.
    images: Vec<Vec<f64>>,
}

impl Block {
    /// Adds what is new in `vector` to the basis, unless it is below `floor`. Returns its coordinates.
    fn absorb(&mut self, kernel: Kernel, mut vector: Vec<f64>, floor: f64) -> Vec<f64> {
        let mut parts = vec![0.0; self.basis.len()];
        // One sweep leaves the rounding errors of a much longer vector behind.
        for _ in 0..2 {
            for (part, unit) in parts.iter_mut().zip(&self.basis) {
                *part += kernel.deflate(&mut vector, unit);
            }
        }
        let length = dot(&vector, &vector).sqrt();
        if length > floor && self.basis.len() < self.rows.len() {
            self.basis.push(vector.into_iter().map(|value| value / length).collect());
            parts.push(length);
        }
        parts
    }
}

/// The eigenpairs above `threshold` in magnitude of an operator that couples only equal `labels`.
pub(crate) fn dominant_eigenpairs(
    kernel: Kernel,
    labels: &[usize],
    threshold: f64,
    mut operator: impl FnMut(&mut [Row], &mut [Row]) -> Result<(), Error>,
) -> Result<Eigenpairs, Error> {
    let n = labels.len();
    let mut images_of = |panel: Dense| {
        let mut outcome = Ok(());
        let once = |input: &mut [Row], output: &mut [Row]| outcome = operator(input, output);
        let images = by_panels((n, n, LANES), |i, lane| panel[i][lane], once);
        outcome.map(|()| images)
    };
    let mut blocks: Vec<Block> = (0..=labels.iter().copied().max().unwrap_or(0))
        .map(|label| {
            let rows = (0..n).filter(|&i| labels[i] == label).collect();
            Block { label, rows, basis: Vec::new(), images: Vec::new() }
        })
        .collect();
    let floor = threshold / 8.0;
    // All blocks share each product, since they do not mix.
    let start = images_of(Dense::from_fn(n, LANES, |i, lane| noise(i * LANES + lane)))?;
    for (block, lane) in (0..blocks.len()).flat_map(|b| (0..LANES).map(move |lane| (b, lane))) {
        let vector = blocks[block].rows.iter().map(|&i| start[i][lane]).collect();
        blocks[block].absorb(kernel, vector, floor);
    }
    while blocks.iter().any(|block| block.images.len() < block.basis.len()) {
        let mut waiting = Dense::zeros(n, LANES);
        for block in &blocks {
            for (lane, vector) in block.basis[block.images.len()..].iter().take(LANES).enumerate() {
                block.rows.iter().zip(vector).for_each(|(&i, &value)| waiting[i][lane] = value);
            }
        }
        let images = images_of(waiting)?;
        for block in &mut blocks {
            cancel::check()?;
            for lane in 0..LANES.min(block.basis.len() - block.images.len()) {
                let image = block.rows.iter().map(|&i| images[i][lane]).collect();
                let parts = block.absorb(kernel, image, floor);
                block.images.push(parts);
            }
        }
    }
    ritz_pairs(kernel, n, &blocks, threshold)
}

fn ritz_pairs(
    kernel: Kernel,
    n: usize,
    blocks: &[Block],
    threshold: f64,
) -> Result<Eigenpairs, Error> {
    let (mut values, mut labels, mut vectors) = (Vec::new(), Vec::new(), Vec::new());
    for block in blocks {
        let size = block.basis.len();
        let projected = Dense::from_fn(size, size, |i, j| block.images[i.max(j)][i.min(j)]);
        let (all, rotation) = eigen::symmetric(kernel, projected)?;
        let kept: Vec<usize> = (0..size).filter(|&k| all[k].abs() > threshold).collect();
        let basis = Dense { height: size, width: block.rows.len(), entries: block.basis.concat() };
        let ritz =
            Dense::from_fn(kept.len(), size, |k, j| rotation[kept[k]][j]).times(kernel, &basis);
        for (k, &index) in kept.iter().enumerate() {
            values.push(all[index]);
            labels.push(block.label);
            let start = vectors.len();
            vectors.resize(start + n, 0.0);
            block.rows.iter().zip(&ritz[k]).for_each(|(&i, &value)| vectors[start + i] = value);
        }
    }
    let vectors = Dense { height: values.len(), width: n, entries: vectors }.transposed();
    Ok(Eigenpairs { values, vectors, labels })
}

/// A fixed pseudo-random number in [-1, 1), so that operators are the same on every run.
fn noise(index: usize) -> f64 {
    let stir = |x: u64| (x ^ (x >> 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    stir(stir(stir(index as u64 + 1))) as i64 as f64 / 2f64.powi(63)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::Sparse;

    #[test]
    fn the_remainder_is_below_the_threshold() {
        let (kernel, n) = (Kernel::best(), 300);
        let labels: Vec<usize> = (0..n).map(|i| i % 2 * 4).collect();
        let entry = |i: usize, j: usize| (0.05 * (i + j) as f64).cos() / (3 + i + j) as f64;
        let matrix = Sparse::new(kernel, &labels, &labels, entry);
        for threshold in [1e-3, 1e-8, 1e-13] {
            let pairs = dominant_eigenpairs(kernel, &labels, threshold, |x, y| {
                matrix.multiply(x, y, false);
                Ok(())
            })
            .unwrap();
            let (values, vectors) = (&pairs.values, &pairs.vectors);
            assert!(values.len() < n / 3);
            let remainder = Dense::from_fn(n, n, |i, j| {
                let sum: f64 =
                    (0..values.len()).map(|k| values[k] * vectors[i][k] * vectors[j][k]).sum();
                sum - entry(i, j) * f64::from(labels[i] == labels[j])
            });
            assert!(
                kernel.largest(&eigen::symmetric(kernel, remainder).unwrap().0) < 1.1 * threshold
            );
        }
    }
}
