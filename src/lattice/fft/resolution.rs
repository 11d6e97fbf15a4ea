//! Estimates what samples miss of their function, from the top of their spectrum.
//!
//! Along each axis, eight frequencies from 9/16 of the highest one upwards are probed, and the
//! spectrum is taken to go on falling by the power law that they show. What lies beyond the grid's
//! reach is lost, and is mistaken for lower frequencies, down to the charge. Also, the interpolant
//! blurs the highest frequencies with their mirror images. Along a closed axis a symmetric source has
//! gaps in its spectrum, so there a probe takes in all the frequencies about it.

use super::spectrum::Spectrum;
use crate::base::fitted;
use crate::base::memory::try_filled;
use crate::lattice::padding::Padding;
use crate::lattice::report::CHANNELS;
use crate::{Error, cancel};
use rustfft::num_complex::Complex64;
use std::f64::consts::{PI, SQRT_2};
use std::ops::Range;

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

/// By channel and axis.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally([[Powers; 3]; CHANNELS]);

pub(super) struct Resolution {
    /// By axis: places in the octant, with their weights.
    probes: [Vec<(Range<usize>, Powers)>; 3],
    /// By slot and axis: the kernel's squares summed along that axis, on the other two's octant.
    gains: Vec<[Vec<f64>; 3]>,
}

impl Resolution {
    /// The numbers that one slot takes.
    pub fn len(padding: &Padding) -> usize {
        let [a, b, c] = padding.octant();
        b * c + a * c + a * b
    }

    /// `widths` are those of the interpolant's Gaussian window, along the array's axes.
    pub fn new(
        padding: &Padding,
        dim: usize,
        spectra: &[Spectrum],
        widths: [Option<f64>; 3],
    ) -> Result<Self, Error> {
        let probes = std::array::from_fn(|axis| {
            // A single sample that repeats is a constant.
            let varies = padding.axes[axis] < dim
                && padding.padded[axis] > usize::from(padding.is_closed(axis));
            if varies { probes(padding, axis, widths[padding.axes[axis]]) } else { Vec::new() }
        });
        let gains = spectra.iter().map(|spectrum| gains(padding, spectrum));
        Ok(Self { probes, gains: gains.collect::<Result<_, _>>()? })
    }

    /// Adds one column of the source's transform. `factors` is the spectrum there.
    /// `scratch` holds two numbers for each place of the octant along the column.
    #[inline(always)]
    pub fn add(
        &self,
        padding: &Padding,
        [spectrum, channel, plane, column]: [usize; 4],
        (source, factors): (&[Complex64], &[f64]),
        (tally, scratch): (&mut Tally, &mut [f64]),
    ) {
        let ([_, rows, len], place) = (padding.octant(), padding.fold(1, column).0);
        let (gains, images) = (&self.gains[spectrum], padding.images(0, plane));
        let probes = |axis: usize| {
            self.probes[axis].iter().filter(move |probe| probe.0.contains(&[plane, place][axis]))
        };
        let is_probed = [0, 1].map(|axis| probes(axis).next().is_some());
        let first = match self.probes[2].last() {
            _ if is_probed != [false; 2] => 0,
            Some((lowest, _)) => lowest.start,
            None => return,
        };
        let (plain, own) = scratch[..2 * len].split_at_mut(len);
        fold_powers(source, factors, first, [plain, own]);

        for (axis, other) in [(0, place), (1, plane)] {
            if is_probed[axis] {
                let gains = &gains[axis][other * len..][..len];
                let sums = [sum_of([plain, gains], |[a, b]| a * b), sum_of([own], |[own]| own)];
                for (_, weights) in probes(axis) {
                    tally.0[channel][axis].add(weights, sums.map(|sum| images * sum));
                }
            }
        }
        let (mut powers, gain) = (tally.0[channel][2], gains[2][plane * rows + place]);
        for (places, weights) in &self.probes[2] {
            let [plain, own] = [&plain, &own].map(|all| all[places.clone()].iter().sum::<f64>());
            powers.add(weights, [images * gain * plain, images * own]);
        }
        tally.0[channel][2] = powers;
    }
}

impl Powers {
    #[inline(always)]
    fn add(&mut self, weights: &Self, [aliased, own]: [f64; 2]) {
        self.upper += weights.upper * aliased;
        self.lower += weights.lower * aliased;
        self.lowest += weights.lowest * aliased;
        self.own += weights.own * own;
        self.blurred += weights.blurred * own;
    }
}

/// The powers of the source and of the output at the octant's places from `first` on: each is that
/// of a frequency and its negative.
#[inline(always)]
fn fold_powers(source: &[Complex64], factors: &[f64], first: usize, [plain, own]: [&mut [f64]; 2]) {
    let len = plain.len();
    let sums = plain[first..].iter_mut().zip(&mut own[first..]);
    for ((plain, own), (value, factor)) in sums.zip(source[first..].iter().zip(&factors[first..])) {
        (*plain, *own) = (value.norm_sqr(), value.norm_sqr() * factor * factor);
    }
    let first = first.max(1);
    let negatives = len..len.max(source.len() + 1 - first);
    let terms = source[negatives.clone()].iter().rev().zip(factors[negatives].iter().rev());
    for ((plain, own), (value, factor)) in
        plain[first..].iter_mut().zip(&mut own[first..]).zip(terms)
    {
        *plain += value.norm_sqr();
        *own += value.norm_sqr() * factor * factor;
    }
}

/// The sum of a term over arrays of one length, in an order that overlaps the additions.
#[inline(always)]
fn sum_of<const N: usize>(arrays: [&[f64]; N], term: impl Fn([f64; N]) -> f64) -> f64 {
    let (mut sums, len) = ([0.0; 4], arrays[0].len());
    let packs = arrays.map(|array| &array.as_chunks::<4>().0[..len / 4]);
    for pack in 0..len / 4 {
        for (lane, sum) in sums.iter_mut().enumerate() {
            *sum += term(packs.map(|packs| packs[pack][lane]));
        }
    }
    let rest = (len - len % 4..len).map(|i| term(arrays.map(|array| array[i])));
    sums.into_iter().chain(rest).sum()
}

/// A short axis has fewer frequencies than there are probes, so several may share one.
fn probes(padding: &Padding, axis: usize, width: Option<f64>) -> Vec<(Range<usize>, Powers)> {
    let len = padding.padded[axis];
    let place = |probe: f64| frequency(probe) * len as f64 / (2.0 * PI);
    let probe = |probe: usize| {
        let (own, end) = (probe as f64, len / 2 + 1);
        let places = if padding.is_closed(axis) {
            let first = (place(own + 0.5).ceil() as usize).min(end - 2).max(1);
            first..(place(own - 0.5).ceil() as usize).max(first + 2).min(end)
        } else {
            let nearest = (place(own).round() as usize).min(len / 2);
            nearest..nearest + 1
        };
        // What leaves a frequency arrives at its image, where a derivative has the other sign.
        let blur =
            width.map_or(0.0, |width| libm::erfc(width * (PI - frequency(own)) / SQRT_2).powi(2));
        let share =
            2.0 / (PROBES as f64 * places.clone().map(|i| padding.images(axis, i)).sum::<f64>());
        // Either four stand for a quarter of the frequencies.
        let (frequencies, is_lower) = (share * len as f64 / 4.0, f64::from(2 * probe >= PROBES));
        let weights = Powers {
            upper: (1.0 - is_lower) * share,
            lower: is_lower * share,
            lowest: f64::from(probe + 2 >= PROBES) * share,
            own: is_lower * frequencies,
            blurred: blur * frequencies,
        };
        (places, weights)
    };
    (0..PROBES).map(probe).collect()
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
            gains[2][i] += padding.squares_along(2, column);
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

    /// The root of the sum of a channel's squared errors.
    pub fn error(&self, padding: &Padding, channel: usize) -> f64 {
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
        (padding.padded_entries() / padding.copies()
            * self.0[channel].iter().map(along).sum::<f64>())
        .sqrt()
    }
}
