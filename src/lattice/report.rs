//! The totals of a solve, and the judgement of its accuracy.

use super::problem::Problem;
use crate::Error;
use crate::base::team::Team;
use crate::numeric::{Scaling, compensated_sum, norm, two_sum};
use std::array::from_fn;

/// What a solve finds beside the arrays.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// ∫f: the sum of the array times the volume of a cell.
    pub charge: f64,
    /// ½∫fu, summed over the array in the same way.
    pub energy: f64,
    /// What was taken off the source, so that -Δu = f - background: its mean if every axis is periodic
    /// or has two Neumann walls, and else 0.
    pub background: f64,
    /// An estimate of the relative L² error of u, if it exceeds the tolerance. Either the grid does
    /// not resolve the samples, or u cancels so far that rounding shows.
    pub approximation: Option<f64>,
    /// The same for the least accurate component of ∇u, relative to that component.
    pub gradient_approximation: Option<f64>,
}

/// What an engine knows of the norms of its errors in u and in each component of ∇u. The terms
/// are independent, and for the source as it was scaled.
#[derive(Default)]
pub(super) struct Doubt {
    pub fixed: [f64; 4],
    /// Times the norm of the source.
    pub per_source: [f64; 4],
    /// Times the norm of ∇u, in each component that is not zero by symmetry.
    pub per_gradient: f64,
}

/// An error relative to the result, if that is beyond the tolerance.
pub(super) fn excess(error: f64, norm: f64, tolerance: f64) -> Option<f64> {
    (error > tolerance * norm).then(|| (error / norm).min(1.0))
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
    fn add(&mut self, lane: usize, term: f64) {
        let (sum, lost) = two_sum(self.sums[lane], term);
        self.sums[lane] = sum;
        self.lost[lane] += lost;
    }

    /// The sum of all, and what that has lost.
    fn total(&self) -> [f64; 2] {
        self.sums.iter().fold([0.0, self.lost.iter().sum()], |[sum, lost], &term| {
            let (sum, more) = two_sum(sum, term);
            [sum, lost + more]
        })
    }
}

/// Over a part of the arrays, scaled like the source.
#[derive(Clone, Copy, Default)]
struct Sums {
    charge: [f64; 2],
    energy: [f64; 2],
    /// Of the source, u and the components of ∇u.
    squares: [f64; 5],
}

impl Sums {
    #[inline(always)]
    fn new(dim: usize, scaling: Scaling, [values, potential, gradient]: [&[f64]; 3]) -> Self {
        let (mut charge, mut energy, mut squares) = (Lanes::ZERO, Lanes::ZERO, [[0.0; LANES]; 2]);
        let ((values, last_values), (potential, last_potential)) =
            (values.as_chunks::<BLOCK>(), potential.as_chunks::<BLOCK>());
        let last = [last_values, last_potential]
            .map(|last| [from_fn(|i| last.get(i).copied().unwrap_or(0.0))]);
        for (values, potential) in [(values, potential), (&last[0], &last[1])] {
            for (values, potential) in values.iter().zip(potential) {
                for lane in 0..LANES {
                    for row in 0..BLOCK / LANES {
                        let i = row * LANES + lane;
                        let (f, u) = (scaling.apply(values[i]), scaling.factor() * potential[i]);
                        squares[0][lane] += f * f;
                        squares[1][lane] += u * u;
                        charge.add(lane, f);
                        energy.add(lane, f * u);
                    }
                }
            }
        }
        let mut sums = Self { charge: charge.total(), energy: energy.total(), squares: [0.0; 5] };
        [sums.squares[0], sums.squares[1]] = squares.map(|lanes| lanes.iter().sum());
        // Twelve lanes hold whole vectors in either dimension.
        let (mut squares, (packs, last)) = ([0.0; 12], gradient.as_chunks::<12>());
        for pack in packs {
            for i in 0..12 {
                squares[i] += (scaling.factor() * pack[i]).powi(2);
            }
        }
        squares
            .iter_mut()
            .zip(last)
            .for_each(|(sum, slope)| *sum += (scaling.factor() * slope).powi(2));
        squares.iter().enumerate().for_each(|(i, sum)| sums.squares[2 + i % dim] += sum);
        sums
    }
}

impl Report {
    /// `arrays` are the source, u and ∇u, which may be empty.
    pub(super) fn new(
        problem: &Problem,
        scaling: Scaling,
        [values, potential, gradient]: [&[f64]; 3],
        doubt: &Doubt,
        threads: usize,
    ) -> Result<Self, Error> {
        // The parts do not depend on the threads, so neither do the sums.
        let mut parts = [Sums::default(); 64];
        let (dim, len) = (problem.shape.dim, values.len().div_ceil(parts.len()).max(1 << 13));
        let gradients = gradient.chunks(dim * len).chain(std::iter::repeat(&[][..]));
        let arrays = values.chunks(len).zip(potential.chunks(len)).zip(gradients);
        Team::without_scratch(threads).for_each(
            arrays.zip(&mut parts),
            |(((f, u), slopes), sums), _| {
                *sums = problem.kernel.vectorise(
                    #[inline(always)]
                    || Sums::new(dim, scaling, [f, u, slopes]),
                );
                Ok(())
            },
        )?;
        let parts = &parts[..values.len().div_ceil(len)];
        let volume = problem.cell_volume();
        let total = |of: fn(&Sums) -> [f64; 2]| compensated_sum(parts.iter().flat_map(of));
        let charge = scaling.restore(volume * total(|part| part.charge));
        let energy = scaling.restore(0.5 * volume * scaling.restore(total(|part| part.energy)));
        let [source, norms @ ..]: [f64; 5] =
            from_fn(|i| parts.iter().map(|part| part.squares[i]).sum::<f64>().sqrt());
        if ![charge, energy].iter().chain(&norms).all(|x| x.is_finite()) {
            return Err(Error::Overflow);
        }
        let (steepness, is_free) = (norm(&norms[1..]), problem.domain().is_free());
        let judge = |output: usize| {
            let shared = if output > 0 && norms[output] > 0.0 {
                doubt.per_gradient * steepness
            } else {
                0.0
            };
            let error = doubt.fixed[output].hypot(doubt.per_source[output] * source).hypot(shared);
            let floor = if output > 0 && !is_free { LEAST_SHARE * steepness } else { 0.0 };
            excess(error, norms[output].max(floor), problem.tolerance)
        };
        let gradient_approximation = (1..problem.outputs()).filter_map(judge).reduce(f64::max);
        let background = problem.background(charge);
        Ok(Self { charge, energy, background, approximation: judge(0), gradient_approximation })
    }
}
