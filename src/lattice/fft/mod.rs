//! The FFT engine: a convolution of the array with the exact kernel of its cells. Each axis is
//! continued by zeros or by mirror images, or is periodic as it is.

mod lines;
mod planes;
mod resolution;
mod spectrum;

use super::arrays::{Results, Source, Turn};
use super::geometry::Data;
use super::kernel;
use super::padding::Padding;
use super::problem::Problem;
use super::report::{Doubt, channel};
use crate::base::memory::try_reserve;
use crate::base::team::{Divided, Team};
use crate::basis::jet::SLOTS;
use crate::integrals::shape::Shape;
use crate::numeric::{ALIGNMENT, Kernel, Scaling, aligned};
use crate::{Error, cancel};
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use resolution::{Resolution, Tally};
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use spectrum::Spectrum;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

/// The planes form at most this many jobs, whatever the number of threads.
const MOST_JOBS: usize = 160;
/// Batches of short transforms have about this many entries, which the first cache holds twice.
const BATCH: usize = 512;

pub(super) struct Convolution {
    kernel: Kernel,
    shape: Shape,
    /// Of the source and of the result.
    turns: [Option<Turn>; 2],
    padding: Padding,
    /// The same with the boundaries of each of the source's components.
    inputs: Vec<Padding>,
    outputs: Vec<Output>,
    sizes: Sizes,
    real_forward: Arc<dyn RealToComplex<f64>>,
    real_backward: Arc<dyn ComplexToReal<f64>>,
    /// Forward and backward.
    rows: [Arc<dyn Fft<f64>>; 2],
    columns: [Arc<dyn Fft<f64>>; 2],
    /// For each of the problem's slots.
    spectra: Vec<Spectrum>,
    /// The relative error of a kernel's entries, or of a transform.
    accuracy: f64,
    resolution: Option<Resolution>,
}

/// A component of the result, in the shape's own axes.
struct Output {
    order: usize,
    /// The one in a [`Doubt`].
    channel: usize,
    products: Vec<Product>,
}

/// One of the source's components times a spectrum.
struct Product {
    input: usize,
    spectrum: usize,
    sign: f64,
}

fn outputs(problem: &Problem) -> Vec<Output> {
    let products = |output: usize| match problem.is_vector() {
        false => vec![Product { input: 0, spectrum: output, sign: 1.0 }],
        true => (0..problem.inputs())
            .flat_map(|input| {
                let terms = problem.quantity.terms(problem.shape.dim, input);
                terms.filter(move |term| term.axis == output).map(move |term| Product {
                    input,
                    spectrum: problem.slots().position(term.slot),
                    sign: term.sign,
                })
            })
            .collect(),
    };
    let output = |(order, output)| Output {
        order,
        channel: channel(problem, output),
        products: products(output),
    };
    problem.output_orders().zip(0..).map(output).collect()
}

// The transforms never change, but their trait does not say so.
impl UnwindSafe for Convolution {}
impl RefUnwindSafe for Convolution {}

/// How the work is batched, and the lengths of the buffers in their own elements.
#[derive(Clone, Copy)]
struct Sizes {
    lines: usize,
    rows: usize,
    columns: usize,
    /// The distances between real lines, long padded rows and planes avoid powers of two, at which their
    /// entries would compete for the same places in a cache.
    real_pitch: usize,
    row_pitch: usize,
    plane: usize,
    reals: usize,
    spectra: usize,
    /// A spectrum along a column, and room for its powers.
    factors: usize,
    /// In `f64`s: the planes of all outputs, and what each thread has to itself.
    shared: usize,
    private: usize,
}

impl Sizes {
    /// `scratch` is what the real transforms need, and what the complex ones do.
    fn new(problem: &Problem, padding: &Padding, scratch: [usize; 2]) -> Self {
        let (inputs, outputs) = (problem.inputs(), problem.outputs());
        let ([first, width, height], frequencies) = (padding.padded, padding.octant()[0]);
        let whole = |len: usize| len.next_multiple_of(ALIGNMENT);
        let lines = ((1 << 15) / first).clamp(1, lines::MOST_LINES).min(padding.lines());
        let columns = (BATCH / height).next_multiple_of(4).max(4).min(width);
        let real_pitch = whole(first) + ALIGNMENT;
        let row_pitch =
            if width >= 64 && width > padding.len[1] { whole(width) + 4 } else { width };
        let plane = if padding.lines() < 64 { padding.lines() } else { whole(padding.lines()) + 4 };
        let (reals, spectra) = (outputs * lines * real_pitch, whole(lines * frequencies));
        let factors = whole(2 * height + 2);
        let for_lines = reals + 2 * (spectra + scratch[0]);
        let for_planes =
            outputs * padding.len[2] * row_pitch + (inputs + 1) * columns * height + scratch[1];
        Self {
            lines,
            rows: if row_pitch > width { 1 } else { BATCH.div_ceil(width) },
            columns,
            real_pitch,
            row_pitch,
            plane,
            reals,
            spectra,
            factors,
            shared: 2 * outputs * frequencies * plane,
            private: whole(for_lines.max(factors + 2 * for_planes)),
        }
    }

    fn workspace_len(&self, threads: usize) -> usize {
        self.private.saturating_mul(threads.max(1)).saturating_add(self.shared + ALIGNMENT)
    }
}

fn is_smooth(len: usize) -> bool {
    let without =
        |len: usize, prime: usize| (0..).map(|k| len / prime.pow(k)).find(|rest| rest % prime != 0);
    [2, 3, 5, 7, 11].into_iter().try_fold(len, without) == Some(1)
}

fn complex(numbers: &mut [f64]) -> &mut [Complex64] {
    pulp::bytemuck::cast_slice_mut(numbers)
}

impl Convolution {
    /// The most `f64`s in use during the set-up, or in a solve whose own arrays hold `arrays`.
    pub fn memory(problem: &Problem, arrays: usize) -> Result<usize, Error> {
        let padding = problem.padding();
        let mut per_slot = problem.parts() * padding.octant().iter().product::<usize>();
        if problem.data == Data::Samples {
            per_slot += Resolution::len(&padding);
        }
        // A transform keeps about as many complex factors as its length, and needs as much scratch.
        // One of a length with a large prime factor works on a few times that.
        let [first, width, height] =
            padding.padded.map(|len| if is_smooth(len) { len } else { 4 * len });
        let kept = problem.slots().len() * per_slot + 3 * first + 4 * (width + height);
        let sizes = Sizes::new(problem, &padding, [first / 2, width.max(height)]);
        let transforming = 2 * first + 4 * first.max(width).max(height);
        let setting_up = kernel::memory(problem, &padding)?.max(transforming);
        let peak = kept + setting_up.max(arrays + sizes.workspace_len(1));
        // The rest is for the planners' lists and for a few more threads.
        Ok(peak + peak / 8 + 500)
    }

    pub fn new(problem: &Problem) -> Result<Self, Error> {
        let (padding, shape) = (problem.padding(), problem.shape);
        let [first, width, height] = padding.padded;
        // The planners cannot report that memory has run out, so ask for their share first.
        try_reserve(&mut Vec::<Complex64>::new(), 3 * first)?;
        let (mut planner, mut real_planner) = (FftPlanner::new(), RealFftPlanner::new());
        let [rows, columns] = [width, height]
            .map(|len| [planner.plan_fft_forward(len), planner.plan_fft_inverse(len)]);
        let real_forward = real_planner.plan_fft_forward(first);
        let real_backward = real_planner.plan_fft_inverse(first);

        let (kernels, accuracy) = kernel::of_problem(problem, &padding)?;
        let ffts = [&planner.plan_fft_forward(first), &rows[0], &columns[0]];
        let spectra =
            kernels.into_iter().map(|parts| Spectrum::new(problem, &padding, parts, ffts));
        let spectra: Vec<_> = spectra.collect::<Result<_, _>>()?;
        let resolution = (problem.data == Data::Samples)
            .then(|| Resolution::new(&padding, shape.dim, &spectra, problem.blur))
            .transpose()?;
        let complex_scratch = rows.iter().chain(&columns).map(|fft| fft.get_inplace_scratch_len());
        let scratch = [
            real_forward.get_scratch_len().max(real_backward.get_scratch_len()),
            complex_scratch.fold(0, usize::max),
        ];
        Ok(Self {
            kernel: problem.kernel,
            shape,
            turns: [Turn::of_source(problem), Turn::of_result(problem)],
            padding,
            inputs: (0..problem.inputs()).map(|input| problem.component(input).padding()).collect(),
            outputs: outputs(problem),
            sizes: Sizes::new(problem, &padding, scratch),
            real_forward,
            real_backward,
            rows,
            columns,
            spectra,
            accuracy,
            resolution,
        })
    }

    pub fn workspace_len(&self, threads: usize) -> usize {
        self.sizes.workspace_len(threads)
    }

    pub fn apply(
        &self,
        source: (&Source, Scaling),
        results: &mut Results,
        workspace: &mut [f64],
        threads: usize,
    ) -> Result<Doubt, Error> {
        let Sizes { shared, private, lines, .. } = self.sizes;
        let threads = threads.min((workspace.len() - shared - ALIGNMENT) / private);
        let (scratch, rest) = aligned(workspace).split_at_mut(threads * private);
        let (team, planes) = (&mut Team { scratch, threads }, complex(&mut rest[..shared]));
        let (batches, frequencies) =
            (self.padding.lines().div_ceil(lines), self.padding.octant()[0]);

        let divided = &Divided::new(planes);
        team.share(0..batches, |batch, scratch| self.forward(batch, source, divided, scratch))?;
        let mut tallies = [Tally::default(); MOST_JOBS];
        let per_job = frequencies.div_ceil(MOST_JOBS);
        team.for_each(
            (0..frequencies).step_by(per_job).zip(&mut tallies),
            |(first, tally), scratch| {
                for plane in first..frequencies.min(first + per_job) {
                    cancel::check()?;
                    self.plane(plane, divided, tally, scratch);
                }
                Ok(())
            },
        )?;
        let arrays: [_; SLOTS] = results.arrays.each_mut().map(|array| Divided::new(array));
        let (planes, results) = ((&*planes, source.1), (&arrays, &results.places));
        team.share(0..batches, |batch, scratch| self.backward(batch, planes, results, scratch))?;

        let (mut total, mut doubt) = (Tally::default(), Doubt::default());
        tallies.iter().for_each(|tally| total.include(tally));
        for Output { order, channel, products } in &self.outputs {
            let unit = self.shape.unit.powi(2 - *order as i32);
            doubt.fixed[*channel] = unit * total.error(&self.padding, *channel);
            for product in products {
                let rounding = unit * self.accuracy * self.spectra[product.spectrum].norm;
                doubt.per_source[*channel] = doubt.per_source[*channel].hypot(rounding);
            }
        }
        Ok(doubt.for_caller(&self.shape))
    }
}
