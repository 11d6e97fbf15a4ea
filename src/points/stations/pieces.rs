//! What some boxes have within a region, one on each lane, and what their closed forms need.

use super::scene::{Bounds, Scene, Station, clipped};
use crate::basis::jet::PAIRS;
use crate::numeric::elementary::ln_ratio;
use crate::numeric::lanes::{MOST_LANES, Pack, Real};
use pulp::Simd;

/// Lanes beyond the boxes repeat the last.
pub(super) struct Pieces<S: Simd> {
    pub len: usize,
    /// Whether no polynomial is cut.
    pub are_whole: bool,
    /// In the grid, by axis and end.
    pub ends: [[Pack<S>; 2]; 3],
    /// Those of the whole boxes.
    pub boxes: [Bounds; MOST_LANES],
}

/// Each lane's own unit of length.
pub(super) struct Units<S: Simd> {
    /// From the grid's.
    pub factors: [Pack<S>; 3],
    /// What a potential and its derivatives are multiplied by.
    pub powers: [Pack<S>; 3],
    /// In 2D, what the unit adds to the kernel.
    pub logarithm: Pack<S>,
}

impl<S: Simd> Units<S> {
    #[inline(always)]
    pub fn new(scene: &Scene, unit: Pack<S>) -> Self {
        let (simd, one) = (unit.0, Pack::splat(unit.0, 1.0));
        let mut factors = [one / unit; 3];
        for (factor, scale) in factors.iter_mut().zip(scene.boxes.scales) {
            *factor = *factor * Pack::splat(simd, scale);
        }
        let logarithm =
            if scene.boxes.shape.dim == 2 { ln_ratio(one, unit) } else { Pack::splat(simd, 0.0) };
        Self { factors, powers: [unit * unit, unit, one], logarithm }
    }
}

#[inline(always)]
pub(super) fn larger<S: Simd>(a: Pack<S>, b: Pack<S>) -> Pack<S> {
    Pack(a.0, a.0.max_f64s(a.1, b.1))
}

#[inline(always)]
pub(super) fn largest<S: Simd>(pack: Pack<S>) -> f64 {
    pack.0.reduce_max_f64s(pack.1)
}

impl<S: Simd> Pieces<S> {
    #[inline(always)]
    pub fn new(simd: S, scene: &Scene, region: &Bounds, ids: &[u32]) -> Self {
        let (mut ends, mut boxes) =
            ([[Pack::splat(simd, 0.0); 2]; 3], [Bounds::default(); MOST_LANES]);
        let mut are_whole = true;
        for lane in 0..Pack::<S>::LANES {
            boxes[lane] = scene.bounds(ids[lane.min(ids.len() - 1)]);
            let piece = clipped(&boxes[lane], region);
            are_whole &= scene.boxes.modes.degree == 0 || piece == boxes[lane];
            for (pack, &end) in ends.as_flattened_mut().iter_mut().zip(piece.as_flattened()) {
                pack.lanes_mut()[lane] = end;
            }
        }
        Self { len: ids.len(), are_whole, ends, boxes }
    }

    /// The ends as a station sees them. Pieces that share one agree on it.
    #[inline(always)]
    pub fn seen_from<R: Real<Simd = S>>(
        &self,
        station: &Station,
        factors: &[Pack<S>; 3],
    ) -> [[R; 2]; 3] {
        let simd = factors[0].0;
        let mut seen = [[R::splat(simd, 0.0); 2]; 3];
        for axis in 0..3 {
            let [high, low] = station[axis];
            for (seen, &end) in seen[axis].iter_mut().zip(&self.ends[axis]) {
                let difference = R::exactly(end) - R::splat(simd, high);
                *seen = (difference - R::splat(simd, low)) * R::exactly(factors[axis]);
            }
        }
        seen
    }

    /// If a lane's box touches the station: along each axis 1 if it begins there, −1 if it ends, and else 0.
    #[inline]
    pub fn sides(&self, scene: &Scene, lane: usize, station: &Station) -> Option<[f64; 3]> {
        let (mut sides, step) = ([0.0; 3], scene.boxes.step);
        for axis in 0..scene.boxes.shape.dim {
            let [low, high] =
                self.boxes[lane][axis].map(|end| (end - station[axis][0]) - station[axis][1]);
            if low > step || high < -step {
                return None;
            }
            sides[axis] = f64::from(low.abs() <= step) - f64::from(high.abs() <= step);
        }
        Some(sides)
    }
}

/// Whether `weights` take a second derivative that a box with these `sides` leaves without a limit.
pub(super) fn is_singular(sides: [f64; 3], weights: &[f64]) -> bool {
    let is_across = |[i, j]: [usize; 2]| sides[i] != 0.0 && sides[j] != 0.0;
    sides.iter().filter(|&&side| side != 0.0).count() > 1
        && PAIRS
            .into_iter()
            .zip(&weights[4..])
            .any(|(pair, &weight)| is_across(pair) && weight != 0.0)
}
