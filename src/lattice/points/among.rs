//! Points among the samples or near them: a solve on an array that is wide enough to interpolate
//! the result in.

use super::beyond::Beyond;
use crate::base::memory::{self, try_filled};
use crate::basis::jet::{Jet, SLOTS};
use crate::basis::mirror::bit;
use crate::lattice::arrays::{Results, Source, Turn};
use crate::lattice::fft::Convolution;
use crate::lattice::lagrange::{Lagrange, MOST_REACH};
use crate::lattice::problem::Problem;
use crate::lattice::report::channel;
use crate::numeric::{Scaling, norm};
use crate::{Boundary, Error, Quantity, cancel};
use std::array::from_fn;

/// The samples to each side of an interpolation. It is about as sharp as a Gaussian window of
/// width √(reach/2).
pub(super) fn reach(problem: &Problem) -> usize {
    ((-2.7 * problem.tolerance.log10()) as usize).clamp(12, MOST_REACH).next_multiple_of(4)
}

pub(super) struct Among<'a> {
    problem: &'a Problem,
    len: [usize; 3],
    /// The entries that were added before the array's own.
    margins: [usize; 3],
    lagrange: Lagrange,
    /// For the scaled source, with the components last.
    results: Vec<f64>,
    /// By order, the errors over the whole array: as norms, and relative to their own.
    errors: [[f64; 2]; 3],
    pub beyond: Option<Beyond>,
}

/// The results on an array of the shape `full`, which has `before` entries of images before the solved ones.
fn with_images(
    solved: &Problem,
    results: &[f64],
    before: [usize; 3],
    full: [usize; 3],
) -> Result<Vec<f64>, Error> {
    let (Problem { shape, len, boundaries, .. }, width) = (solved, solved.outputs());
    let count = width * full.iter().product::<usize>();
    memory::require(8 * count as u64)?;
    let mut images = try_filled(0.0, count)?;
    let mirrors: [_; 3] = from_fn(|d| Turn::with(solved, |vector| shape.mirrored(d, vector)));
    // For each entry along each axis: its original, its sign, and whether it is mirrored.
    let originals: [Vec<(usize, f64, bool)>; 3] = from_fn(|d| {
        let (boundary, len) = (boundaries[d], len[d] as i64);
        let original = |i: i64| {
            let (copy, i) = (i.div_euclid(len), i.rem_euclid(len));
            let mirrored = boundary.mirrors(copy);
            // A flow is mirrored as it is, and its vorticity changes sign.
            let sign =
                if solved.quantity == Quantity::Vorticity { 1.0 } else { boundary.sign(copy) };
            (if mirrored { len - 1 - i } else { i } as usize, sign, mirrored)
        };
        (0..full[d]).map(|i| original(i as i64 - before[d] as i64)).collect()
    });
    for (i, image) in images.chunks_exact_mut(width).enumerate() {
        cancel::check_at(i)?;
        let index = [i / (full[1] * full[2]), i / full[2] % full[1], i % full[2]];
        let [a, b, c] = from_fn(|d| originals[d][index[d]]);
        let (entry, sign) = ((a.0 * len[1] + b.0) * len[2] + c.0, a.1 * b.1 * c.1);
        image.iter_mut().zip(&results[width * entry..]).for_each(|(to, from)| *to = sign * from);
        for mirror in [a, b, c]
            .iter()
            .zip(&mirrors)
            .filter(|(along, _)| along.2)
            .flat_map(|(_, mirror)| mirror)
        {
            let mirrored = mirror.apply(image);
            image.copy_from_slice(&mirrored[..width]);
        }
    }
    Ok(images)
}

impl<'a> Among<'a> {
    pub fn new(
        problem: &'a Problem,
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
        let wide = Problem { len, filled, blur, ..*problem };
        let (count, inputs, width) =
            (len.iter().product::<usize>(), problem.inputs(), problem.outputs());
        memory::require(8 * Convolution::memory(&wide, (inputs + width) * count)? as u64)?;
        let convolution = Convolution::new(&wide)?;

        let mut source = try_filled(0.0, inputs * count)?;
        for (row, values) in values.chunks_exact(inputs * problem.len[2]).enumerate() {
            let [i, j] = [row / problem.len[1] + before[0], row % problem.len[1] + before[1]];
            let entries = source[inputs * ((i * len[1] + j) * len[2] + before[2])..].iter_mut();
            entries.zip(values).for_each(|(entry, &value)| *entry = scaling.apply(value));
        }
        let mut results = try_filled(0.0, width * count)?;
        let doubt = convolution.apply(
            (&Source::new(&wide, &[&source], 0), Scaling::NONE),
            &mut Results::new(&wide, &mut [&mut results], 0),
            &mut try_filled(0.0, convolution.workspace_len(threads))?,
            threads,
        )?;
        let errors = from_fn(|order| {
            let outputs = problem.outputs_of(order);
            let Some(last) = outputs.clone().last() else { return [0.0; 2] };
            let error =
                norm(&doubt.fixed[channel(problem, outputs.start)..=channel(problem, last)]);
            let own = results.chunks_exact(width).flat_map(|entry| &entry[outputs.clone()]);
            [error, error / own.map(|x| x * x).sum::<f64>().sqrt().max(f64::MIN_POSITIVE)]
        });
        let (beyond, full) =
            (Beyond::new(&wide, before, &results)?, from_fn(|d| margins[d] + ends[d]));
        if full != len {
            results = with_images(&wide, &results, from_fn(|d| margins[d] - before[d]), full)?;
        }
        Ok(Self {
            problem,
            len: full,
            margins,
            lagrange: Lagrange::new(reach),
            results,
            errors,
            beyond,
        })
    }

    /// By order, the norms of what the samples miss, at points where the results have `norms`. The error
    /// relative to the field is as over the grid, but is larger next to an unresolved feature.
    pub fn errors(
        &self,
        positions: impl Iterator<Item = [f64; 3]>,
        norms: [f64; 3],
    ) -> Result<[f64; 3], Error> {
        let mut errors = from_fn(|order| self.errors[order][1] * norms[order]);
        for position in positions {
            cancel::check()?;
            for (order, error) in errors.iter_mut().enumerate() {
                *error =
                    f64::hypot(*error, self.errors[order][0].min(self.ripple(order, position)));
            }
        }
        Ok(errors)
    }

    /// The size of the highest frequencies around a position in the derivatives of one order, by high
    /// differences.
    fn ripple(&self, derivatives: usize, position: [f64; 3]) -> f64 {
        let (dim, width, order) =
            (self.problem.shape.dim, self.problem.outputs(), 2 * self.lagrange.reach - 2);
        let (strides, outputs) =
            ([self.len[1] * self.len[2], self.len[2], 1], self.problem.outputs_of(derivatives));
        let low: usize = (0..dim)
            .map(|d| (position[d].floor() + self.margins[d] as f64) as usize * strides[d])
            .sum();
        let mut squares = 0.0;
        for corner in 0..1 << dim {
            let entry = low + (0..dim).map(|d| bit(corner, d) * strides[d]).sum::<usize>();
            for (stride, output) in
                strides[..dim].iter().flat_map(|s| outputs.clone().map(move |c| (s, c)))
            {
                let (mut weight, mut difference) = (0.5f64.powi(order as i32), 0.0);
                for k in 0..=order {
                    difference += weight
                        * self.results[(entry + k * stride - order / 2 * stride) * width + output];
                    weight *= -((order - k) as f64) / (k + 1) as f64;
                }
                squares += difference * difference;
            }
        }
        // The differences pass a band that narrows with the root of their order. The error of a
        // derivative is mostly in that band, and that of u mostly below it.
        (squares * order as f64).sqrt() * if derivatives == 0 { 4.0 } else { 0.5 }
    }

    /// The result at one of the positions.
    pub fn field(&self, position: [f64; 3]) -> Jet {
        let (dim, outputs) = (self.problem.shape.dim, self.problem.outputs());
        let taps = |d: usize| self.lagrange.taps(position[d] + self.margins[d] as f64, self.len[d]);
        let ((rows, row_weights), (columns, weights)) = (taps(dim - 2), taps(dim - 1));
        let (planes, plane_weights) = if dim == 3 { taps(0) } else { (0..1, from_fn(|_| 1.0)) };
        let [height, width] = [self.len[dim - 2], self.len[dim - 1]];
        let (mut field, line) =
            (Jet::default(), &mut [0.0; 2 * MOST_REACH * SLOTS][..outputs * columns.len()]);
        for (plane, plane_weight) in planes.zip(plane_weights) {
            let first = outputs * ((plane * height + rows.start) * width + columns.start);
            self.problem.kernel.combine(
                line,
                &row_weights[..rows.len()],
                &self.results[first..],
                outputs * width,
            );
            for (entry, weight) in line.chunks_exact(outputs).zip(weights) {
                field.iter_mut().zip(entry).for_each(|(sum, x)| *sum += plane_weight * weight * x);
            }
        }
        field
    }
}
