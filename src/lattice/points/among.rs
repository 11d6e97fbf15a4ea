//! Points among the samples or near them: a solve on an array that is wide enough to interpolate
//! u and ∇u in.

use crate::error::try_filled;
use crate::kernel::{Kernel, Scaling};
use crate::lattice::fft::Convolution;
use crate::lattice::kernel::Problem;
use crate::lattice::lagrange::{Lagrange, MOST_REACH};
use crate::lattice::report::Report;
use crate::{Error, memory};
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
    /// The relative errors of u and ∇u, if the samples are not resolved.
    pub approximations: [Option<f64>; 2],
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
        let len: [usize; 3] = from_fn(|d| margins[d] + ends[d]);
        let blur = problem.blur.min((reach as f64 / 2.0).sqrt());
        let wide = Problem { len, gradient: true, blur, ..*problem };
        let count: usize = len.iter().product();
        memory::require(8 * Convolution::memory(&wide, (2 + dim) * count)? as u64)?;
        let convolution = Convolution::new(&wide)?;

        let mut source = try_filled(0.0, count)?;
        for (row, values) in values.chunks_exact(problem.len[2]).enumerate() {
            let [i, j] = [row / problem.len[1] + margins[0], row % problem.len[1] + margins[1]];
            let entries = source[(i * len[1] + j) * len[2] + margins[2]..].iter_mut();
            entries.zip(values).for_each(|(entry, &value)| *entry = scaling.apply(value));
        }
        let (mut potential, mut gradient) =
            (try_filled(0.0, count)?, try_filled(0.0, dim * count)?);
        let workspace = &mut try_filled(0.0, convolution.workspace_len(threads))?;
        let results = [&mut potential[..], &mut gradient];
        let doubt = convolution.apply((&source, Scaling::NONE), results, workspace, threads)?;
        let report =
            Report::new(&wide, Scaling::NONE, [&source, &potential, &gradient], &doubt, threads)?;
        Ok(Self {
            kernel: problem.kernel,
            dim,
            len,
            margins,
            lagrange: Lagrange::new(reach),
            results: [potential, gradient],
            approximations: [report.approximation, report.gradient_approximation],
        })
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
