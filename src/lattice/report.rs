//! The totals of a solve, and the judgement of its accuracy.

use super::arrays::{Results, Source};
use super::problem::Problem;
use crate::base::error::excess;
use crate::base::strided::Strided;
use crate::base::team::Team;
use crate::basis::jet::SLOTS;
use crate::integrals::shape::Shape;
use crate::numeric::{Scaling, compensated_sum, norm, two_sum};
use crate::{Error, Quantity};
use std::array::from_fn;
use std::ops::Range;

/// What a solve finds beside the arrays.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// ∫f: the sum of the array times the volume of a cell. It is 0 if the source has several components.
    pub charge: f64,
    /// ½∫fu, -½∫M·H or ½∫|v|², summed over the array in the same way. A density's is NaN if the plan is
    /// [without u](super::LatticePlanBuilder::potential).
    pub energy: f64,
    /// What was taken off the source, so that -Δu = f - background: its mean if every axis is periodic
    /// or has two Neumann walls, and else 0.
    pub background: f64,
    /// The integral of each of the source's components, followed by zeros.
    pub totals: [f64; 3],
    /// What was taken off each.
    pub backgrounds: [f64; 3],
    /// An estimate of the relative L² error of u or of a vector field, if it exceeds the tolerance. Either
    /// the grid does not resolve the samples, or the result cancels so far that rounding shows.
    pub approximation: Option<f64>,
    /// The same for the least accurate component of ∇u, relative to that component.
    pub gradient_approximation: Option<f64>,
    /// The same for the Hessian, relative to all its components together.
    pub hessian_approximation: Option<f64>,
}

/// Errors are judged for u, for each component of ∇u, and for a Hessian or a vector field as a whole.
pub(super) const CHANNELS: usize = 5;
pub(super) const WHOLE: usize = CHANNELS - 1;

/// That of one of a result's components.
pub(super) fn channel(problem: &Problem, output: usize) -> usize {
    let slot = problem.slots().iter().nth(output).filter(|_| !problem.is_vector());
    slot.map_or(WHOLE, |slot| slot.min(WHOLE))
}

/// What an engine knows of the norms of its errors in each channel. The terms are independent, and
/// for the source as it was scaled.
#[derive(Default)]
pub(super) struct Doubt {
    pub fixed: [f64; CHANNELS],
    /// Times the norm of the source.
    pub per_source: [f64; CHANNELS],
    /// Times the norm of ∇u, in each component that is not zero by symmetry.
    pub per_gradient: f64,
    /// Times the norm of a vector field.
    pub per_field: f64,
}

impl Doubt {
    /// Takes those of ∇u from the shape's own axes to the caller's.
    pub fn for_caller(mut self, shape: &Shape) -> Self {
        for errors in [&mut self.fixed, &mut self.per_source] {
            let own = [errors[1], errors[2], errors[3]];
            for (i, error) in errors[1..WHOLE].iter_mut().enumerate() {
                *error = (0..3).fold(0.0, |sum: f64, d| sum.hypot(own[d] * shape.frame[d][i]));
            }
        }
        self
    }
}

/// At points and with boundaries, a component that is a smaller share of the gradient may be zero by
/// symmetry, and is held to the tolerance of one that has this share.
pub(super) const LEAST_SHARE: f64 = 1e-3;

/// So many sums run side by side that the loop over them is vectorised as a loop.
const LANES: usize = 32;
/// Each sum takes several terms while it is in a register.
const BLOCK: usize = 4 * LANES;

/// Compensated sums, side by side.
struct Lanes {
    sums: [f64; LANES],
    lost: [f64; LANES],
}

impl Lanes {
    const ZERO: Self = Self { sums: [0.0; LANES], lost: [0.0; LANES] };

    #[inline(always)]
    fn add(&mut self, term: impl Fn(usize) -> f64) {
        for lane in 0..LANES {
            for row in 0..BLOCK / LANES {
                let (sum, lost) = two_sum(self.sums[lane], term(row * LANES + lane));
                self.sums[lane] = sum;
                self.lost[lane] += lost;
            }
        }
    }

    /// The sum of all, and what that has lost.
    fn total(&self) -> [f64; 2] {
        self.sums.iter().fold([0.0, self.lost.iter().sum()], |[sum, lost], &term| {
            let (sum, more) = two_sum(sum, term);
            [sum, lost + more]
        })
    }
}

#[inline(always)]
fn add_squares(sums: &mut [f64; LANES], term: impl Fn(usize) -> f64) {
    for (lane, sum) in sums.iter_mut().enumerate() {
        (0..BLOCK / LANES).for_each(|row| *sum += term(row * LANES + lane).powi(2));
    }
}

/// Over a part of the arrays, scaled like the source.
#[derive(Clone, Copy, Default)]
struct Sums {
    totals: [[f64; 2]; 3],
    /// Of each of the source's components times that of the result.
    products: [f64; 2],
    source: f64,
    squares: [f64; CHANNELS],
}

impl Sums {
    /// The outputs come with their channels.
    #[inline(always)]
    fn new(
        scaling: Scaling,
        inputs: &[Strided],
        outputs: &[(Strided, usize)],
        entries: Range<usize>,
    ) -> Self {
        let (mut totals, mut products) = ([Lanes::ZERO; 3], Lanes::ZERO);
        let (mut source, mut squares, mut buffers) =
            ([0.0; LANES], [[0.0; LANES]; CHANNELS], [[0.0; BLOCK]; 2]);
        for first in entries.step_by(BLOCK) {
            for (number, (output, channel)) in outputs.iter().enumerate() {
                let [for_input, for_output] = &mut buffers;
                let results = output.block(first, for_output);
                let result = |i: usize| scaling.factor() * results[i];
                add_squares(&mut squares[*channel], result);
                if let Some(input) = inputs.get(number) {
                    let values = input.block(first, for_input);
                    let value = |i: usize| scaling.apply(values[i]);
                    add_squares(&mut source, value);
                    totals[number].add(value);
                    products.add(|i| value(i) * result(i));
                }
            }
        }
        Self {
            totals: totals.each_ref().map(Lanes::total),
            products: products.total(),
            source: source.iter().sum(),
            squares: squares.map(|lanes| lanes.iter().sum()),
        }
    }
}

impl Report {
    pub(super) fn new(
        problem: &Problem,
        (source, scaling): (&Source, Scaling),
        results: &Results,
        doubt: &Doubt,
        threads: usize,
    ) -> Result<Self, Error> {
        // The parts do not depend on the threads, so neither do the sums.
        let (mut parts, entries) = ([Sums::default(); 64], source.components()[0].count());
        let len = entries.div_ceil(parts.len()).max(1 << 13).next_multiple_of(BLOCK);
        let outputs: [_; SLOTS] =
            from_fn(|i| (results.get(i.min(problem.outputs() - 1)), channel(problem, i)));
        let (inputs, outputs) = (source.components(), &outputs[..problem.outputs()]);
        Team::without_scratch(threads).for_each(
            (0..entries).step_by(len).zip(&mut parts),
            |(first, sums), _| {
                *sums = problem.kernel.vectorise(
                    #[inline(always)]
                    || Sums::new(scaling, inputs, outputs, first..entries.min(first + len)),
                );
                Ok(())
            },
        )?;
        let (parts, volume) = (&parts[..entries.div_ceil(len)], problem.cell_volume());
        let total = |of: &dyn Fn(&Sums) -> [f64; 2]| compensated_sum(parts.iter().flat_map(of));
        let totals = from_fn(|i| scaling.restore(volume * total(&|part| part.totals[i])));
        let source = parts.iter().map(|part| part.source).sum::<f64>().sqrt();
        let norms: [f64; CHANNELS] =
            from_fn(|i| parts.iter().map(|part| part.squares[i]).sum::<f64>().sqrt());
        let twice = match problem.quantity {
            Quantity::Density => problem.orders[0].then(|| total(&|part| part.products)),
            Quantity::Vorticity => Some(norms[WHOLE].powi(2)),
            Quantity::Magnetisation => Some(0.0 - total(&|part| part.products)),
        };
        let energy = twice.map(|twice| scaling.restore(0.5 * volume * scaling.restore(twice)));
        if !totals.iter().chain(&energy).chain(&norms).all(|x: &f64| x.is_finite()) {
            return Err(Error::Overflow);
        }
        let (steepness, is_free) = (norm(&norms[1..WHOLE]), problem.domain().is_free());
        let judge = |channel: usize| {
            let (is_slope, own) = ((1..WHOLE).contains(&channel), norms[channel]);
            let shared = if is_slope && own > 0.0 {
                doubt.per_gradient * steepness
            } else {
                doubt.per_field * own
            };
            let error =
                doubt.fixed[channel].hypot(doubt.per_source[channel] * source).hypot(shared);
            let floor = if is_slope && !is_free { LEAST_SHARE * steepness } else { 0.0 };
            excess(error, own.max(floor), problem.tolerance)
        };
        let backgrounds = problem.backgrounds(totals);
        let [charge, background] =
            [totals, backgrounds].map(|all| if inputs.len() == 1 { all[0] } else { 0.0 });
        Ok(Self {
            charge,
            energy: energy.unwrap_or(f64::NAN),
            background,
            totals,
            backgrounds,
            approximation: judge(if problem.is_vector() { WHOLE } else { 0 }),
            gradient_approximation: (1..WHOLE).filter_map(judge).reduce(f64::max),
            hessian_approximation: judge(WHOLE).filter(|_| !problem.is_vector()),
        })
    }
}
