//! The heat kernel's integral up to t₀, from one sample to the others on a sheared lattice.
//!
//! Its transform is (1 - exp(-t₀k²))/k² times that of a sample, and is smooth. The integral over the
//! three frequencies is nested, with the finest axis innermost. Each inner frequency is measured
//! from where k² is least, since on a stretched lattice the integrand has a narrow peak there.

use super::factors::{BAND, SMOOTH_TIME, WINDOW, reach, window};
use super::multipliers;
use crate::base::memory::try_filled;
use crate::basis::jet::{self, Jet, Slots};
use crate::integrals::heat::{FADED, TAIL};
use crate::integrals::shape::combination;
use crate::lattice::crowded::Crowded;
use crate::lattice::problem::Problem;
use crate::numeric::{dot, norm};
use crate::{Error, cancel};
use rustfft::num_complex::Complex64;
use std::array::from_fn;
use std::f64::consts::{FRAC_PI_4, PI};

/// The frequencies that may be taken: about a minute's work.
const MOST_NODES: usize = 1 << 29;

/// The lattice's axes from the outermost to the innermost, and the frequencies along them.
struct Nest {
    axes: [usize; 3],
    /// The offsets are below this in magnitude. The innermost is never negative.
    limits: [usize; 3],
    /// k is a combination of these, which are at right angles, with the measured frequencies.
    directions: [[f64; 3]; 3],
    /// What a measured frequency adds to the true one along each axis.
    mixing: [[f64; 3]; 3],
    /// None for the axis that 2D lacks.
    maps: [Option<Crowded>; 3],
}

impl Nest {
    fn new(problem: &Problem) -> Self {
        let shape = &problem.shape;
        let dual = |axis: usize| if axis < shape.dim { shape.dual(axis) } else { [0.0; 3] };
        let mut rest: [_; 3] =
            from_fn(|axis| (axis, dual(axis), from_fn(|e| f64::from(e == axis))));
        // Gram–Schmidt with pivoting, so that no frequency moves another by much more than itself.
        for level in (1..3).rev() {
            rest[..=level].sort_unstable_by(|a, b| norm(&a.1).total_cmp(&norm(&b.1)));
            let (_, inner, inner_mixing): (_, _, [f64; 3]) = rest[level];
            for (_, direction, mixing) in &mut rest[..level] {
                let share = dot(direction, &inner) / dot(&inner, &inner);
                *direction = from_fn(|i| direction[i] - share * inner[i]);
                *mixing = from_fn(|i| mixing[i] - share * inner_mixing[i]);
            }
        }
        let axes = rest.map(|level| level.0);
        let limit = |axis: usize| reach(SMOOTH_TIME / shape.height(axis).powi(2)) as usize + 1;
        let limits = axes.map(|axis| problem.farthest(axis).min(limit(axis)));
        let (directions, mixing) =
            (rest.map(|level| level.1), rest.map(|level| axes.map(|axis| level.2[axis])));
        let map = |d: usize| {
            // Even nodes make the result periodic, so the period has to clear the range. Along a
            // fine axis that is very long, but then only the lowest frequencies need such close nodes.
            let offsets: f64 = (0..3).map(|e| mixing[d][e].abs() * limits[e] as f64).sum();
            let sample = TAIL * WINDOW * norm(&mixing[d]);
            let range = sample.hypot(TAIL * (2.0 * SMOOTH_TIME).sqrt() * norm(&directions[d]));
            let narrow = 2.0 * PI / (offsets + range);
            Crowded {
                narrow,
                wide: narrow.max(PI / (offsets + sample)),
                rate: PI * FRAC_PI_4 / FADED,
            }
        };
        Self {
            axes,
            limits,
            directions,
            mixing,
            maps: from_fn(|d| (axes[d] < shape.dim).then(|| map(d))),
        }
    }

    /// The largest measured frequency at which all true ones can be within the band.
    fn span(&self, level: usize) -> f64 {
        let outer = (0..level).map(|d| self.mixing[d][level].abs() * self.span(d));
        BAND + outer.sum::<f64>()
    }

    fn count(&self, level: usize, span: f64) -> usize {
        self.maps[level].map_or(1, |map| 2 * map.count(span).round() as usize)
    }

    /// The nodes and their weights. The outermost are positive, and stand for their negatives too.
    fn nodes(&self, level: usize) -> Vec<(f64, f64)> {
        let Some(map) = self.maps[level] else { return vec![(0.0, 1.0)] };
        let (low, factor) =
            if level == 0 { (0.0, 1.0 / PI) } else { (-self.span(level), 0.5 / PI) };
        map.nodes(low, self.span(level)).map(|(node, weight)| (node, factor * weight)).collect()
    }

    /// The number of offsets along each level.
    fn shape(&self) -> [usize; 3] {
        [2 * self.limits[0] - 1, 2 * self.limits[1] - 1, self.limits[2]]
    }

    /// By node and offset along `along`, the phase that a node of `level` gives.
    fn phases(
        &self,
        level: usize,
        along: usize,
        nodes: &[(f64, f64)],
    ) -> Result<Vec<Complex64>, Error> {
        let (len, last) = (self.shape()[along], self.limits[along] as f64 - 1.0);
        let mut phases = try_filled(Complex64::ZERO, nodes.len() * len)?;
        for (phases, (node, _)) in phases.chunks_exact_mut(len).zip(nodes) {
            cancel::check()?;
            for (phase, i) in phases.iter_mut().rev().zip(0..) {
                *phase = Complex64::cis(node * self.mixing[level][along] * (last - f64::from(i)));
            }
        }
        Ok(phases)
    }
}

/// The `f64`s that a [`ShortRange`] takes while it is made, and then.
pub(super) fn memory(problem: &Problem) -> Result<[usize; 2], Error> {
    let nest = Nest::new(problem);
    if (0..3).map(|level| nest.count(level, BAND) as f64).product::<f64>() > MOST_NODES as f64 {
        let what = "frequencies in the kernel of so strongly sheared a lattice";
        return Err(Error::TooLarge { what, limit: MOST_NODES });
    }
    let ([a, b, c], outputs) = (nest.shape(), problem.slots().len());
    let [middle, inner] = [1, 2].map(|level| nest.count(level, nest.span(level)));
    let tables = 2 * inner * (c + 2 + outputs) + 2 * middle * (b + (1 + 2 * outputs) * c + 2);
    Ok([outputs * a * b * c + tables + 4 * (a + b + c), outputs * a * b * c])
}

pub(super) struct ShortRange {
    nest: Nest,
    slots: Slots,
    /// By slot and the three offsets.
    values: Vec<f64>,
}

fn flat(numbers: &[Complex64]) -> &[f64] {
    pulp::bytemuck::cast_slice(numbers)
}

fn flat_mut(numbers: &mut [Complex64]) -> &mut [f64] {
    pulp::bytemuck::cast_slice_mut(numbers)
}

impl ShortRange {
    pub fn new(problem: &Problem) -> Result<Self, Error> {
        let (nest, slots, kernel) = (Nest::new(problem), problem.slots(), problem.kernel);
        let (listed, outputs) = (slots.iter().collect::<Vec<_>>(), slots.len());
        let ([a, b, c], [outer, middle, inner]) =
            (nest.shape(), from_fn(|level| nest.nodes(level)));
        let inner_phases = nest.phases(2, 2, &inner)?;
        let (middle_phases, twists) = (nest.phases(1, 1, &middle)?, nest.phases(1, 2, &middle)?);
        let mut values = try_filled(0.0, outputs * a * b * c)?;
        let mut integrands = try_filled(0.0, outputs * inner.len())?;
        // By output and middle node: the inner integrals, and those times i.
        let mut lines = try_filled(Complex64::ZERO, outputs * middle.len() * 2 * c)?;
        let (mut sums, mut weights) = (try_filled(Complex64::ZERO, c)?, Vec::new());
        for &(first, first_weight) in &outer {
            let in_band = |level: usize, nodes: &[(f64, f64)], second: f64| {
                let shift = first * nest.mixing[0][level] + second * nest.mixing[1][level];
                let [start, end] =
                    [-BAND, BAND].map(|edge| nodes.partition_point(|node| node.0 + shift < edge));
                (start..end, shift)
            };
            let (rows, row_shift) = in_band(1, &middle, 0.0);
            for row in rows.clone() {
                cancel::check()?;
                let (second, second_weight) = middle[row];
                let weight =
                    first_weight * window(first) * second_weight * window(second + row_shift);
                let (columns, shift) = in_band(2, &inner, second);
                for (i, &(third, third_weight)) in inner[columns.clone()].iter().enumerate() {
                    let k = combination([first, second, third], &nest.directions);
                    let x = SMOOTH_TIME * dot(&k, &k);
                    let value = SMOOTH_TIME * if x > FADED { 1.0 } else { -(-x).exp_m1() } / x;
                    let value = value * third_weight * window(third + shift);
                    let factors = multipliers(k);
                    for (output, &slot) in listed.iter().enumerate() {
                        integrands[output * inner.len() + i] = factors[slot] * value;
                    }
                }
                for (output, &slot) in listed.iter().enumerate() {
                    let integrand = &integrands[output * inner.len()..][..columns.len()];
                    kernel.combine(
                        flat_mut(&mut sums),
                        integrand,
                        flat(&inner_phases[columns.start * c..]),
                        2 * c,
                    );
                    let factor =
                        weight * if jet::order(slot) == 1 { Complex64::I } else { Complex64::ONE };
                    let lines = &mut lines[(output * middle.len() + row) * 2 * c..];
                    for (i, (sum, twist)) in sums.iter().zip(&twists[row * c..]).enumerate() {
                        lines[i] = factor * sum * twist;
                        lines[c + i] = Complex64::I * lines[i];
                    }
                }
            }
            let node = [(first, 0.0)];
            let phases =
                [nest.phases(0, 0, &node)?, nest.phases(0, 1, &node)?, nest.phases(0, 2, &node)?];
            for (j, output) in (0..b).flat_map(|j| (0..outputs).map(move |output| (j, output))) {
                cancel::check()?;
                weights.clear();
                weights.extend(rows.clone().map(|row| middle_phases[row * b + j]));
                let lines = &lines[(output * middle.len() + rows.start) * 2 * c..];
                kernel.combine(flat_mut(&mut sums), flat(&weights), flat(lines), 2 * c);
                sums.iter_mut()
                    .zip(&phases[2])
                    .for_each(|(sum, phase)| *sum *= phase * phases[1][j]);
                for (i, phase) in phases[0].iter().enumerate() {
                    for (value, sum) in
                        values[((output * a + i) * b + j) * c..].iter_mut().zip(&sums)
                    {
                        *value += phase.re * sum.re - phase.im * sum.im;
                    }
                }
            }
        }
        Ok(Self { nest, slots, values })
    }

    /// The slots at a whole offset along the lattice's axes.
    #[inline]
    pub fn at(&self, offset: [f64; 3]) -> Jet {
        let (Nest { axes, limits, .. }, [a, b, c]) = (&self.nest, self.nest.shape());
        if (0..3).any(|d| offset[axes[d]].abs() >= limits[d] as f64) {
            return Jet::default();
        }
        let sign = if offset[axes[2]] < 0.0 { -1.0 } else { 1.0 };
        let [i, j] = [0, 1].map(|d| (sign * offset[axes[d]] + limits[d] as f64) as usize - 1);
        let place = (i * b + j) * c + offset[axes[2]].abs() as usize;
        let mut field = Jet::default();
        for (slot, values) in self.slots.iter().zip(self.values.chunks_exact(a * b * c)) {
            field[slot] = if jet::order(slot) == 1 { sign * values[place] } else { values[place] };
        }
        field
    }
}
