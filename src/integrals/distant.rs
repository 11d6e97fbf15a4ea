//! The kernel of all images of a box but the near ones, as a sum of products over the axes.
//!
//! It is the [heat](super::heat) kernel of the boundaries less that of the near images. So the
//! lattice sums converge like Gaussians, and follow the convention by construction.

use super::heat::{self, FADED, FINEST_STEP, decay};
use crate::Boundary;
use crate::basis::domain::{Domain, Extent};
use crate::numeric::two_sum;
use std::f64::consts::PI;

/// Positions count from the low sides of the box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct DistantImages {
    pub domain: Domain,
    /// By axis, the first and the last of the images that are left out.
    pub near: [[i64; 2]; 3],
    /// No other image comes closer to a target than this.
    pub gap: f64,
    /// No target is farther than this from a source in the box.
    pub size: f64,
    pub accuracy: f64,
    /// The unit of length, in that of the logarithm: for the whole kernel, and for the near images.
    pub units: [f64; 2],
}

/// One product of the sum.
#[derive(Clone, Copy)]
pub(crate) struct Term {
    pub weight: f64,
    time: f64,
    images: Images,
}

#[derive(Clone, Copy, PartialEq)]
enum Images {
    All,
    /// All, on the only open axis less the heat kernel at a fixed distance, which would swamp them.
    AllLessFixed,
    Near,
    /// In the plane, the late heat kernel at a fixed distance would swamp the near images too. Their
    /// difference to it is a term for each axis, with the difference along that axis.
    NearLessFixed(usize),
}

impl DistantImages {
    fn times(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        let step = (PI * PI / (4.0 - self.accuracy.ln())).max(FINEST_STEP);
        heat::times(self.gap, 4.0 * self.size, step)
    }

    /// Before this time, no heat from a distant image has arrived.
    fn first_time(&self) -> f64 {
        self.gap * self.gap / (4.0 * (2.0 - self.accuracy.ln()))
    }

    /// From this time on, the heat has also spread evenly along every closed axis.
    fn even_time(&self) -> f64 {
        let periods = self.closed().map(|axis| axis.len * axis.boundary.period() as f64);
        self.first_time().max(FADED * (periods.fold(0.0, f64::max) / (2.0 * PI)).powi(2))
    }

    /// From this time on, the near images are taken less the heat kernel at a fixed distance.
    fn late_time(&self) -> f64 {
        if self.domain.dim == 2 { self.size * self.size } else { f64::INFINITY }
    }

    fn closed(&self) -> impl Iterator<Item = &Extent> {
        self.domain.live().iter().filter(|axis| axis.boundary.is_closed())
    }

    fn open_axes(&self) -> usize {
        self.domain.dim - self.domain.closed_axes()
    }

    pub fn terms(&self) -> impl Iterator<Item = Term> {
        let (first_time, even_time, late_time, open_axes) =
            (self.first_time(), self.even_time(), self.late_time(), self.open_axes());
        let lasts = open_axes > 0 && self.closed().all(|axis| axis.boundary.keeps_charge());
        let has_near = self.near.iter().all(|[first, last]| first <= last);
        self.times().filter(move |&(time, _)| time > first_time).flat_map(move |(time, weight)| {
            let is_even = time > even_time;
            let images = if is_even && open_axes == 1 { Images::AllLessFixed } else { Images::All };
            let all = (lasts || !is_even).then_some(Term { weight, time, images });
            let near: &[Images] = match (has_near, time > late_time) {
                (false, _) => &[],
                (true, false) => &[Images::Near],
                (true, true) => &[Images::NearLessFixed(0), Images::NearLessFixed(1)],
            };
            all.into_iter().chain(near.iter().map(move |&images| Term {
                weight: -weight,
                time,
                images,
            }))
        })
    }

    /// All that is left in 2D if no axis is closed, and every image near: the change of unit.
    pub fn logarithm(&self) -> f64 {
        let charge = |axis: &Extent| -> f64 { (-1..=1).map(|copy| axis.boundary.sign(copy)).sum() };
        let charge: f64 = self.domain.live().iter().map(charge).product();
        charge * (self.units[1] / self.units[0]).ln() / (2.0 * PI)
    }

    /// What the terms lack of the kernel.
    pub fn constant(&self) -> f64 {
        let charge = |boundary: Boundary, [first, last]: [i64; 2]| -> f64 {
            (first..=last).map(|copy| boundary.sign(copy)).sum()
        };
        let spread = |&Extent { boundary, len, .. }: &Extent| match boundary.is_closed() {
            true => f64::from(boundary.keeps_charge()) / len,
            false => charge(boundary, [-1, 1]),
        };
        let (axes, open_axes, even_time) = (self.domain.live(), self.open_axes(), self.even_time());
        let counted = self.times().filter(|&(time, _)| open_axes > 1 || time <= even_time);
        let all = heat::constant(open_axes, counted, self.size, self.units[0]);
        let early = self.times().filter(|&(time, _)| time <= self.late_time());
        let near = heat::constant(self.domain.dim, early, self.size, self.units[1]);
        let near_charges =
            axes.iter().zip(self.near).map(|(axis, near)| charge(axis.boundary, near));
        all * axes.iter().map(spread).product::<f64>() - near * near_charges.product::<f64>()
    }

    /// A term's factor along an axis from the source `y` to the target `x`, and its first two derivatives in `x`.
    pub fn factor(&self, Term { time, images, .. }: Term, axis: usize, x: f64, y: f64) -> [f64; 3] {
        let Extent { boundary, len, .. } = self.domain.axes[axis];
        let period = len * boundary.period() as f64;
        let is_near = matches!(images, Images::Near | Images::NearLessFixed(_));
        if !is_near && boundary.is_closed() && time > 0.1 * len * len {
            let direct = waves(time, period, boundary, x - y);
            if boundary == Boundary::Periodic {
                return direct;
            }
            let mirrored = waves(time, period, boundary, x + y);
            return [0, 1, 2].map(|i| direct[i] + boundary.sign(-1) * mirrored[i]);
        }
        let (rate, reach) = (0.25 / time, heat::TAIL * (2.0 * time).sqrt());
        // The source may stand beyond the box, and its mirror image then as far before its own.
        let slack = (y - len).max(0.0);
        let [first, last] =
            [-1.0, 1.0].map(|side| ((x + side * (reach + slack)) / len).floor() as i64);
        let [first, last] = match images {
            Images::Near => [first.max(self.near[axis][0]), last.min(self.near[axis][1])],
            Images::NearLessFixed(_) => self.near[axis],
            Images::All => boundary.existing([first, last]),
            Images::AllLessFixed => boundary.existing([-1, 1]),
        };
        let (mut sums, mut lost) = ([0.0; 3], 0.0);
        for copy in first..=last {
            let image = if boundary.mirrors(copy) { len - y } else { y };
            let offset = x - image - copy as f64 * len;
            let (sign, value) = (boundary.sign(copy), decay(rate * offset * offset));
            let slope = -2.0 * rate * offset * value;
            let bend = -2.0 * rate * (offset * slope + value);
            let less = |fixed: f64| {
                -value * (rate * (offset - fixed) * (offset + fixed)).min(FADED).exp_m1()
            };
            let own = match (images, axis) {
                (Images::AllLessFixed, _) | (Images::NearLessFixed(0), 0) => {
                    [less(self.size), slope, bend]
                }
                (Images::NearLessFixed(1), 0) => [decay(rate * self.size * self.size), 0.0, 0.0],
                (Images::NearLessFixed(1), _) => [less(0.0), slope, bend],
                _ => [value, slope, bend],
            };
            let (sum, error) = two_sum(sums[0], sign * own[0]);
            (sums, lost) = ([sum, sums[1] + sign * own[1], sums[2] + sign * own[2]], lost + error);
        }
        [sums[0] + lost, sums[1], sums[2]].map(|sum| sum * (rate / PI).sqrt())
    }
}

/// The heat kernel of a closed axis's unmirrored images, by its Fourier series, and its derivatives.
fn waves(time: f64, period: f64, boundary: Boundary, offset: f64) -> [f64; 3] {
    // Between unlike walls the images alternate in sign, which leaves the odd frequencies.
    let (first, step) = if boundary.period() == 4 { (1, 2) } else { (0, 1) };
    let frequencies = (first..).step_by(step).map(|j| 2.0 * PI * f64::from(j) / period);
    let mut sums = [0.0; 3];
    for k in frequencies.take_while(|k| time * k * k < FADED) {
        let weight = if k == 0.0 { 1.0 } else { 2.0 * (-time * k * k).exp() };
        let (sine, cosine) = (k * offset).sin_cos();
        sums = [
            sums[0] + weight * cosine,
            sums[1] - weight * k * sine,
            sums[2] - weight * k * k * cosine,
        ];
    }
    sums.map(|sum| sum * step as f64 / period)
}
