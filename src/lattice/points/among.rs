//! Points among the samples or near them: a solve on an array that is wide enough to interpolate
//! u and ∇u in.

use super::beyond::Beyond;
use crate::base::memory::{self, try_filled};
use crate::basis::mirror::bit;
use crate::basis::monomials::padded;
use crate::lattice::fft::Convolution;
use crate::lattice::lagrange::{Lagrange, MOST_REACH};
use crate::lattice::problem::Problem;
use crate::numeric::{Kernel, Scaling, norm};
use crate::{Boundary, Error, cancel};
use std::array::from_fn;

/// The samples to each side of an interpolation. It is about as sharp as a Gaussian window of
/// width √(reach/2).
pub(super) fn reach(problem: &Problem) -> usize {
    ((-2.7 * problem.tolerance.log10()) as usize).clamp(12, MOST_REACH).next_multiple_of(4)
}

pub(super) struct Among {
    kernel: Kernel,
    dim: usize,
    len: [usize; 3],
    /// The entries that were added before the array's own.
    margins: [usize; 3],
    lagrange: Lagrange,
    /// For the scaled source.
    results: [Vec<f64>; 2],
    /// The errors of u and ∇u over the whole array: as norms, and relative to their own.
    errors: [[f64; 2]; 2],
    pub beyond: Option<Beyond>,
}

/// u and ∇u on an array of the shape `full`, which has `before` entries of images before the solved ones.
fn with_images(
    solved: &Problem,
    [potential, gradient]: &[Vec<f64>; 2],
    before: [usize; 3],
    full: [usize; 3],
) -> Result<[Vec<f64>; 2], Error> {
    let (Problem { shape, len, boundaries, .. }, count) = (solved, full.iter().product::<usize>());
    memory::require((8 * (1 + shape.dim) * count) as u64)?;
    let (mut values, mut vectors) = (try_filled(0.0, count)?, try_filled(0.0, shape.dim * count)?);
    // For each entry along each axis: its original, its sign, and whether it is mirrored.
    let originals: [Vec<(usize, f64, bool)>; 3] = from_fn(|d| {
        let (boundary, len) = (boundaries[d], len[d] as i64);
        let original = |i: i64| {
            let (copy, i) = (i.div_euclid(len), i.rem_euclid(len));
            let mirrored = boundary.mirrors(copy);
            (if mirrored { len - 1 - i } else { i } as usize, boundary.sign(copy), mirrored)
        };
        (0..full[d]).map(|i| original(i as i64 - before[d] as i64)).collect()
    });
    for (i, (value, vector)) in values.iter_mut().zip(vectors.chunks_mut(shape.dim)).enumerate() {
        cancel::check_at(i)?;
        let index = [i / (full[1] * full[2]), i / full[2] % full[1], i % full[2]];
        let [a, b, c] = from_fn(|d| originals[d][index[d]]);
        let (entry, sign) = ((a.0 * len[1] + b.0) * len[2] + c.0, a.1 * b.1 * c.1);
        let own = padded(&gradient[shape.dim * entry..][..shape.dim]);
        let mirrors = (0..3).filter(|&d| originals[d][index[d]].2);
        let slopes = mirrors.fold(own, |slopes, d| shape.mirrored(d, slopes));
        *value = sign * potential[entry];
        vector.iter_mut().zip(slopes).for_each(|(to, slope)| *to = sign * slope);
    }
    Ok([values, vectors])
}

impl Among {
    pub fn new(
        problem: &Problem,
        (values, scaling): (&[f64], Scaling),
        positions: impl Iterator<Item = [f64; 3]>,
        threads: usize,
    ) -> Result<Self, Error> {
        let (dim, reach) = (problem.shape.dim, reach(problem));
        let (mut margins, mut ends) = ([0; 3], problem.len);
        for position in positions {
            for d in 0..dim {
                margins[d] = margins[d].max((reach as f64 - 1.0 - position[d].floor()) as usize);
                ends[d] = ends[d].max((position[d].floor() + 1.0 + reach as f64) as usize);
            }
        }
        // Only beyond a free side is there anything to solve for. The rest is images.
        let free = problem.boundaries.map(Boundary::free_sides);
        let before: [usize; 3] = from_fn(|d| if free[d][0] { margins[d] } else { 0 });
        let len: [usize; 3] =
            from_fn(|d| before[d] + if free[d][1] { ends[d] } else { problem.len[d] });
        let blur = problem
            .blur
            .map(|blur| Some(blur.unwrap_or(f64::MAX).min((reach as f64 / 2.0).sqrt())));
        let filled = from_fn(|d| [before[d], before[d] + problem.len[d]]);
        let wide = Problem { len, filled, gradient: true, blur, ..*problem };
        let count: usize = len.iter().product();
        memory::require(8 * Convolution::memory(&wide, (2 + dim) * count)? as u64)?;
        let convolution = Convolution::new(&wide)?;

        let mut source = try_filled(0.0, count)?;
        for (row, values) in values.chunks_exact(problem.len[2]).enumerate() {
            let [i, j] = [row / problem.len[1] + before[0], row % problem.len[1] + before[1]];
            let entries = source[(i * len[1] + j) * len[2] + before[2]..].iter_mut();
            entries.zip(values).for_each(|(entry, &value)| *entry = scaling.apply(value));
        }
        let (mut potential, mut gradient) =
            (try_filled(0.0, count)?, try_filled(0.0, dim * count)?);
        let workspace = &mut try_filled(0.0, convolution.workspace_len(threads))?;
        let results = [&mut potential[..], &mut gradient];
        let doubt = convolution.apply((&source, Scaling::NONE), results, workspace, threads)?;
        let (error, norms) =
            ([doubt.fixed[0], norm(&doubt.fixed[1..])], [norm(&potential), norm(&gradient)]);
        let errors = [0, 1].map(|i| [error[i], error[i] / norms[i].max(f64::MIN_POSITIVE)]);
        let (mut results, full) = ([potential, gradient], from_fn(|d| margins[d] + ends[d]));
        let beyond = Beyond::new(&wide, before, &results)?;
        if full != len {
            results = with_images(&wide, &results, from_fn(|d| margins[d] - before[d]), full)?;
        }
        let lagrange = Lagrange::new(reach);
        Ok(Self {
            kernel: problem.kernel,
            dim,
            len: full,
            margins,
            lagrange,
            results,
            errors,
            beyond,
        })
    }

    /// The norms of what the samples miss of u and ∇u, at points where those have `norms`. The error
    /// relative to the field is as over the grid, but is larger next to an unresolved feature.
    pub fn errors(
        &self,
        positions: impl Iterator<Item = [f64; 3]>,
        norms: [f64; 2],
    ) -> Result<[f64; 2], Error> {
        let mut errors = [0, 1].map(|i| self.errors[i][1] * norms[i]);
        for position in positions {
            cancel::check()?;
            for (i, error) in errors.iter_mut().enumerate() {
                *error = error.hypot(self.errors[i][0].min(self.ripple(i, position)));
            }
        }
        Ok(errors)
    }

    /// The size of a result's highest frequencies around a position, by high differences.
    fn ripple(&self, result: usize, position: [f64; 3]) -> f64 {
        let order = 2 * self.lagrange.reach - 2;
        let (array, strides) = (&self.results[result], [self.len[1] * self.len[2], self.len[2], 1]);
        let width = array.len() / (self.len[0] * strides[0]);
        let low: usize = (0..self.dim)
            .map(|d| (position[d].floor() + self.margins[d] as f64) as usize * strides[d])
            .sum();
        let mut squares = 0.0;
        for corner in 0..1 << self.dim {
            let entry = low + (0..self.dim).map(|d| bit(corner, d) * strides[d]).sum::<usize>();
            for (stride, component) in
                strides[..self.dim].iter().flat_map(|s| (0..width).map(move |c| (s, c)))
            {
                let (mut weight, mut difference) = (0.5f64.powi(order as i32), 0.0);
                for k in 0..=order {
                    difference += weight
                        * array[(entry + k * stride - order / 2 * stride) * width + component];
                    weight *= -((order - k) as f64) / (k + 1) as f64;
                }
                squares += difference * difference;
            }
        }
        // The differences pass a band that narrows with the root of their order. The error of ∇u
        // is mostly in that band, and that of u mostly below it.
        (squares * order as f64).sqrt() * [4.0, 0.5][result]
    }

    /// u and ∇u at one of the positions.
    pub fn field(&self, position: [f64; 3]) -> [f64; 4] {
        let taps = |d: usize| self.lagrange.taps(position[d] + self.margins[d] as f64, self.len[d]);
        let ((rows, row_weights), (columns, weights)) = (taps(self.dim - 2), taps(self.dim - 1));
        let (planes, plane_weights) =
            if self.dim == 3 { taps(0) } else { (0..1, from_fn(|_| 1.0)) };
        let [height, width] = [self.len[self.dim - 2], self.len[self.dim - 1]];
        let (mut field, mut line) = ([0.0; 4], [0.0; 6 * MOST_REACH]);
        let (value, slopes) = field.split_at_mut(1);
        for (sums, array) in [value, &mut slopes[..self.dim]].into_iter().zip(&self.results) {
            let line = &mut line[..sums.len() * columns.len()];
            for (plane, plane_weight) in planes.clone().zip(plane_weights) {
                let first = sums.len() * ((plane * height + rows.start) * width + columns.start);
                self.kernel.combine(
                    line,
                    &row_weights[..rows.len()],
                    &array[first..],
                    sums.len() * width,
                );
                for (entry, weight) in line.chunks_exact(sums.len()).zip(weights) {
                    sums.iter_mut()
                        .zip(entry)
                        .for_each(|(sum, x)| *sum += plane_weight * weight * x);
                }
            }
        }
        field
    }
}
