//! The symmetric eigenproblem: Householder reflections to tridiagonal form, then shifted QR steps.

use super::{Dense, Kernel, dot};
use crate::{Error, cancel};

/// The eigenvalues, and the eigenvectors as rows, to a few roundings of the largest eigenvalue.
pub(super) fn symmetric(kernel: Kernel, matrix: Dense) -> Result<(Vec<f64>, Dense), Error> {
    kernel.vectorise(
        #[inline(always)]
        || diagonalise(kernel, matrix),
    )
}

#[inline(always)]
fn diagonalise(kernel: Kernel, mut matrix: Dense) -> Result<(Vec<f64>, Dense), Error> {
    let n = matrix.height;
    let mut vectors = tridiagonalise(&mut matrix)?;
    let mut diagonal: Vec<f64> = (0..n).map(|i| matrix[i][i]).collect();
    let mut beside: Vec<f64> = (1..n).map(|i| matrix[i - 1][i]).collect();
    let largest = kernel.largest(&diagonal).max(kernel.largest(&beside));
    let coupled = |value: &f64| value.abs() > 0.05 * f64::EPSILON * largest;
    while let Some(last) = beside.iter().rposition(coupled) {
        cancel::check()?;
        let first = beside[..last].iter().rposition(|b| !coupled(b)).map_or(0, |i| i + 1);
        // Wilkinson's shift always converges.
        let (half_gap, corner) = (0.5 * (diagonal[last] - diagonal[last + 1]), beside[last]);
        let root = half_gap.hypot(corner).copysign(half_gap);
        let shift = diagonal[last + 1] - corner * corner / (half_gap + root);
        let (mut kept, mut bulge) = (diagonal[first] - shift, beside[first]);
        for i in first..=last {
            let radius = (kept * kept + bulge * bulge).sqrt();
            let (c, s) = if radius > 1e-150 { (kept / radius, bulge / radius) } else { (1.0, 0.0) };
            if i > first {
                beside[i - 1] = radius;
            }
            let (a, b, d) = (diagonal[i], beside[i], diagonal[i + 1]);
            let moved = s * (s * (d - a) + 2.0 * c * b);
            (diagonal[i], diagonal[i + 1]) = (a + moved, d - moved);
            beside[i] = c * s * (d - a) + (c * c - s * s) * b;
            if i < last {
                (kept, bulge) = (beside[i], s * beside[i + 1]);
                beside[i + 1] *= c;
            }
            let (upper, lower) = vectors.entries[i * n..][..2 * n].split_at_mut(n);
            for (x, y) in upper.iter_mut().zip(lower) {
                (*x, *y) = (c * *x + s * *y, c * *y - s * *x);
            }
        }
    }
    Ok((diagonal, vectors))
}

/// Leaves the tridiagonal form in the diagonal and superdiagonal, and returns its basis as rows.
#[inline(always)]
fn tridiagonalise(matrix: &mut Dense) -> Result<Dense, Error> {
    let n = matrix.height;
    let mut normals = Vec::new();
    for start in 1..n.saturating_sub(1) {
        cancel::check()?;
        let mut normal = matrix[start - 1][start..].to_vec();
        let image = -dot(&normal, &normal).sqrt().copysign(normal[0]);
        if image == 0.0 {
            continue;
        }
        matrix[start - 1][start] = image;
        normal[0] -= image;
        let length = dot(&normal, &normal).sqrt();
        normal.iter_mut().for_each(|value| *value /= length);
        let mut pull = vec![0.0; n - start];
        for (pull, i) in pull.iter_mut().zip(start..) {
            *pull = dot(&matrix[i][start..], &normal);
        }
        subtract_along(&mut pull, &normal, 1.0);
        for (i, (&normal_i, &pull_i)) in (start..n).zip(normal.iter().zip(&pull)) {
            for (entry, (n_j, p_j)) in matrix[i][start..].iter_mut().zip(normal.iter().zip(&pull)) {
                *entry -= (2.0 * normal_i) * p_j + (2.0 * pull_i) * n_j;
            }
        }
        normals.push(normal);
    }
    // From the last reflection to the first, each meets only a corner of the basis.
    let mut basis = Dense::from_fn(n, n, |i, j| f64::from(i == j));
    for normal in normals.iter().rev() {
        cancel::check()?;
        let start = n - normal.len();
        for row in start..n {
            subtract_along(&mut basis[row][start..], normal, 2.0);
        }
    }
    Ok(basis)
}

/// Takes from `vector` its part along `unit`, so many `times`.
#[inline(always)]
fn subtract_along(vector: &mut [f64], unit: &[f64], times: f64) {
    let part = times * dot(vector, unit);
    for (value, unit) in vector.iter_mut().zip(unit) {
        *value -= part * unit;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decomposition_rebuilds_the_matrix() {
        for n in [0, 1, 2, 3, 40] {
            let hilbert =
                |i: usize, j: usize| (-1f64).powi((i * j).count_ones() as i32) / (1 + i + j) as f64;
            let (values, vectors) =
                symmetric(Kernel::best(), Dense::from_fn(n, n, hilbert)).unwrap();
            for (i, j) in (0..n * n).map(|flat| (flat / n, flat % n)) {
                let sum: f64 = (0..n).map(|k| values[k] * vectors[k][i] * vectors[k][j]).sum();
                assert!((sum - hilbert(i, j)).abs() < 5e-15);
                assert!((dot(&vectors[i], &vectors[j]) - f64::from(i == j)).abs() < 1e-14);
            }
        }
    }
}
