//! An order of places that keeps neighbours together, so that they find each other's data in the cache.

use crate::base::memory::{try_filled, try_reserve};
use crate::basis::monomials::padded;
use crate::{Error, cancel};

type Bounds = [[f64; 2]; 3];

/// The position along Morton's curve through a box, in the lower 63 bits.
fn morton(bounds: &Bounds, place: [f64; 3]) -> u64 {
    const MASKS: [u64; 5] = [
        0x1f00000000ffff,
        0x1f0000ff0000ff,
        0x100f00f00f00f00f,
        0x10c30c30c30c30c3,
        0x1249249249249249,
    ];
    let spread = |axis: usize| {
        let share = (place[axis] - bounds[axis][0]) / (bounds[axis][1] - bounds[axis][0]);
        let bits = ((share * f64::from(1 << 21)) as u64).min((1 << 21) - 1);
        (0..MASKS.len()).fold(bits, |bits, i| (bits | bits << (32 >> i)) & MASKS[i]) << axis
    };
    (0..3).map(spread).sum()
}

/// The least box that holds them.
pub(super) fn around(places: impl Iterator<Item = [f64; 3]>) -> Bounds {
    let widen =
        |all: Bounds, x: [f64; 3]| [0, 1, 2].map(|a| [all[a][0].min(x[a]), all[a][1].max(x[a])]);
    places.fold([[f64::MAX, f64::MIN]; 3], widen)
}

/// Those of the numbers below `count` that have a place, along the curve through `bounds` or through all.
pub(super) fn sorted(
    count: usize,
    bounds: Option<Bounds>,
    place: &dyn Fn(usize) -> Option<[f64; 3]>,
) -> Result<Vec<usize>, Error> {
    let (bounds, mut keys) =
        (bounds.unwrap_or_else(|| around((0..count).filter_map(place))), Vec::new());
    try_reserve(&mut keys, count)?;
    keys.extend((0..count).filter_map(|number| Some((morton(&bounds, place(number)?), number))));
    cancel::check()?;
    keys.sort_unstable();
    cancel::check().map(|()| keys.into_iter().map(|(_, number)| number).collect())
}

/// Points in that order.
pub(crate) struct Sorted {
    pub coordinates: Vec<f64>,
    numbers: Vec<usize>,
}

impl Sorted {
    pub fn new(dim: usize, points: &[f64]) -> Result<Self, Error> {
        let point = |number: usize| &points[number * dim..][..dim];
        let (numbers, mut coordinates) =
            (sorted(points.len() / dim, None, &|number| Some(padded(point(number))))?, Vec::new());
        try_reserve(&mut coordinates, points.len())?;
        numbers.iter().for_each(|&number| coordinates.extend_from_slice(point(number)));
        Ok(Self { coordinates, numbers })
    }

    /// Their results, in the caller's order.
    pub fn restore(&self, results: &[f64]) -> Result<Vec<f64>, Error> {
        let (mut restored, width) =
            (try_filled(0.0, results.len())?, results.len() / self.numbers.len().max(1));
        for (own, &number) in results.chunks(width.max(1)).zip(&self.numbers) {
            restored[number * width..][..width].copy_from_slice(own);
        }
        Ok(restored)
    }
}

/// Calls `visit` with the number of every point, in that order within long runs. It allocates nothing.
pub(super) fn visit_in_order(dim: usize, points: &[f64], visit: &mut dyn FnMut(usize)) {
    const FEW: usize = 64;
    match points.len() / dim {
        count @ ..=FEW => (0..count).for_each(visit),
        _ => visit_many(dim, points, visit),
    }
}

#[inline(never)]
fn visit_many(dim: usize, points: &[f64], visit: &mut dyn FnMut(usize)) {
    const BITS: usize = 14;
    let mut keys = [0u32; 1 << BITS];
    for (run, points) in points.chunks(dim << BITS).enumerate() {
        let places = points.chunks(dim).map(padded);
        let (bounds, keys) = (around(places.clone()), &mut keys[..places.len()]);
        for (number, (key, place)) in keys.iter_mut().zip(places).enumerate() {
            *key = ((morton(&bounds, place) >> (31 + BITS)) << BITS) as u32 | number as u32;
        }
        keys.sort_unstable();
        keys.iter().for_each(|&key| visit((run << BITS) + key as usize % (1 << BITS)));
    }
}
