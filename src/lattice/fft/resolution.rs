//! Estimates what samples miss of their function, from the top of their spectrum.
//!
//! Along each axis, eight frequencies from 9/16 of the highest one upwards are probed, and the
//! spectrum is taken to go on falling by the power law that they show. What lies beyond the grid's
//! reach is lost, and is mistaken for lower frequencies, down to the charge. Also, the interpolant
//! blurs the highest frequencies with their mirror images.

use super::spectrum::Spectrum;
use crate::base::fitted;
use crate::base::memory::try_filled;
use crate::lattice::padding::Padding;
use crate::{Error, cancel};
use rustfft::num_complex::Complex64;
use std::f64::consts::{PI, SQRT_2};

const PROBES: usize = 8;

/// Probe j is at (1 - j/16) π.
fn frequency(probe: f64) -> f64 {
    PI * (1.0 - probe / (2 * PROBES) as f64)
}

/// For one axis, the squared errors of an output. Also a frequency's weights in them.
#[derive(Clone, Copy, Default)]
struct Powers {
    /// If the spectrum kept the level of the upper four probes for ever.
    upper: f64,
    /// The same for the lower four, and the part of that from the lowest two.
    lower: f64,
    lowest: f64,
    /// The output's own power at the lower four.
    own: f64,
    blurred: f64,
}

/// By output and axis.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally([[Powers; 3]; 4]);

pub(super) struct Resolution {
    /// By axis: frequencies of both signs, with their weights.
    probes: [Vec<(usize, Powers)>; 3],
    /// By output and axis: the kernel's squares summed along that axis, on the other two's octant.
    gains: Vec<[Vec<f64>; 3]>,
}

impl Resolution {
    /// The numbers that one output takes.
    pub fn len(padding: &Padding) -> usize {
        let [a, b, c] = padding.octant();
        b * c + a * c + a * b
    }

    /// `width` is that of the interpolant's Gaussian window.
    pub fn new(
        padding: &Padding,
        dim: usize,
        spectra: &[Spectrum],
        width: f64,
    ) -> Result<Self, Error> {
        let probes = std::array::from_fn(|axis| {
            if padding.axes[axis] < dim { probes(padding, axis, width) } else { Vec::new() }
        });
        let gains = spectra.iter().map(|spectrum| gains(padding, spectrum));
        Ok(Self { probes, gains: gains.collect::<Result<_, _>>()? })
    }

    /// Adds one column of the source's transform. `factors` is the output's kernel there.
    #[inline(always)]
    pub fn add(
        &self,
        padding: &Padding,
        [output, plane, column]: [usize; 3],
        (source, factors): (&[Complex64], &[f64]),
        tally: &mut Tally,
    ) {
        let ([_, rows, len], place) = (padding.octant(), padding.fold(1, column).0);
        let (gains, images) = (&self.gains[output], padding.images(0, plane));
        let mut add = |axis: usize, weights: Powers, aliased: f64, own: f64| {
            let powers = &mut tally.0[output][axis];
            powers.upper += images * weights.upper * aliased;
            powers.lower += images * weights.lower * aliased;
            powers.lowest += images * weights.lowest * aliased;
            powers.own += images * weights.own * own;
            powers.blurred += images * weights.blurred * own;
        };
        for (axis, frequency, other) in [(0, plane, place), (1, column, plane)] {
            if let Some(&(_, weights)) = self.probes[axis].iter().find(|probe| probe.0 == frequency)
            {
                let (gains, mut aliased, mut own) = (&gains[axis][other * len..][..len], 0.0, 0.0);
                for (i, (value, factor)) in source.iter().zip(factors).enumerate() {
                    aliased += value.norm_sqr() * gains[padding.fold(2, i).0];
                    own += value.norm_sqr() * factor * factor;
                }
                add(axis, weights, aliased, own);
            }
        }
        for &(i, weights) in &self.probes[2] {
            let power = source[i].norm_sqr();
            add(2, weights, power * gains[2][plane * rows + place], power * factors[i].powi(2));
        }
    }
}

/// A short axis has fewer frequencies than there are probes, so one may stand for several.
fn probes(padding: &Padding, axis: usize, width: f64) -> Vec<(usize, Powers)> {
    let (len, mut probes) = (padding.padded[axis], Vec::<(usize, Powers)>::new());
    for probe in 0..PROBES {
        let frequency = frequency(probe as f64);
        let place = ((frequency * len as f64 / (2.0 * PI)).round() as usize).min(len / 2);
        // What leaves a frequency arrives at its image, where a derivative has the other sign.
        let blur = libm::erfc(width * (PI - frequency) / SQRT_2).powi(2);
        let share = 2.0 / (PROBES as f64 * padding.images(axis, place));
        if probes.last().is_none_or(|last| last.0 != place) {
            probes.push((place, Powers::default()));
        }
        if let Some((_, weights)) = probes.last_mut() {
            // Either four stand for a quarter of the frequencies.
            let frequencies = share * len as f64 / 4.0;
            weights.blurred += blur * frequencies;
            if 2 * probe < PROBES {
                weights.upper += share;
            } else {
                weights.lower += share;
                weights.lowest += if probe + 2 >= PROBES { share } else { 0.0 };
                weights.own += frequencies;
            }
        }
    }
    let mirrored = probes.iter().filter(|probe| padding.images(axis, probe.0) > 1.0);
    let mirrored: Vec<_> = mirrored.map(|&(place, weights)| (len - place, weights)).collect();
    [probes, mirrored].concat()
}

fn gains(padding: &Padding, spectrum: &Spectrum) -> Result<[Vec<f64>; 3], Error> {
    let [a, b, c] = padding.octant();
    let mut gains = [try_filled(0.0, b * c)?, try_filled(0.0, a * c)?, try_filled(0.0, a * b)?];
    for part in &spectrum.parts {
        for (i, column) in part.values.chunks_exact(c).enumerate() {
            cancel::check_at(i)?;
            for (axis, summed, kept) in [(0, i / b, i % b), (1, i % b, i / b)] {
                let (sums, images) = (&mut gains[axis][kept * c..], padding.images(axis, summed));
                sums.iter_mut().zip(column).for_each(|(sum, value)| *sum += images * value * value);
            }
            gains[2][i] += 2.0 * crate::numeric::dot(column, column) - column[0].powi(2);
        }
    }
    Ok(gains)
}

impl Tally {
    pub fn include(&mut self, other: &Self) {
        for (sum, part) in self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened()) {
            sum.upper += part.upper;
            sum.lower += part.lower;
            sum.lowest += part.lowest;
            sum.own += part.own;
            sum.blurred += part.blurred;
        }
    }

    /// The root of the sum of an output's squared errors.
    pub fn error(&self, padding: &Padding, output: usize) -> f64 {
        let middle =
            |first: usize, count: usize| frequency(first as f64 + (count - 1) as f64 / 2.0);
        let (upper, lower) = (middle(0, 4), middle(4, 4));
        let slope = |powers: f64, frequencies: f64| (0.5 * powers.ln() / frequencies.ln()).max(0.0);
        let along = |powers: &Powers| {
            let seen = slope(powers.lower / powers.upper, upper / lower);
            // A cusp's spectrum falls as the fourth power, but between two samples it can seem to
            // fall as the eighth, since the highest frequencies cancel with their images.
            let mut exponent = seen.min(4.0).max(seen.min(4.0 + 3.0 * (seen - 8.0)));
            if exponent == 4.0 {
                // That of a very narrow one falls more slowly still, which the lower probes show.
                let ratio = powers.lowest / (powers.lower - powers.lowest);
                exponent = slope(ratio, middle(4, 2) / middle(6, 2)).min(4.0);
            }
            let fall = |frequency: f64| (lower / frequency).powf(2.0 * exponent);
            let margin = if exponent <= 4.0 { fitted::cusp_images() } else { 1.0 };
            let beyond = powers.lower.max(powers.upper) * fall(2.0 * PI) + powers.own * fall(PI);
            margin * beyond + powers.blurred
        };
        (padding.padded_entries() * self.0[output].iter().map(along).sum::<f64>()).sqrt()
    }
}
