//! The moments ∫ Xᵃ Yᵇ Zᶜ G over the boxes from the origin to the corners in {1, 2}³, in fixed point.
//! Along one axis, the weight may be a delta function at 0, 1 or 2 instead.

use std::collections::BTreeMap;

use crate::definite::corner::Corner;
use crate::number::Int;

/// The delta functions come first along each axis of [`Moments`], by their coordinate.
const DELTAS: usize = 3;

/// Where the moments of one axis' `power` up to `corner` are, along that axis of [`Moments`].
pub(super) fn position(power: usize, corner: usize) -> usize {
    DELTAS + 2 * power + corner - 1
}

/// A dense tensor with one index per axis, each a [`position`].
pub(super) struct Moments {
    /// 2^bits times the moments; zero beyond the total degree.
    pub values: Vec<Int>,
    pub width: usize,
    /// A bound on the error of each value.
    pub error: Int,
}

/// A corner's coordinate and a slot, by axis. The kernel is symmetric, so these are kept sorted.
type Key = Vec<(usize, usize)>;

/// The centres and radii of a corner's functions.
type Enclosures = Vec<(Int, Int)>;

struct Antiderivatives {
    total: usize,
    bits: usize,
    corners: BTreeMap<Vec<usize>, (Corner, Enclosures)>,
    known: BTreeMap<Key, Int>,
    error: Int,
}

impl Moments {
    /// All moments up to a `total` degree.
    pub fn new(dim: usize, total: usize, bits: usize) -> Self {
        let (corners, known, error) = Default::default();
        let mut antiderivatives = Antiderivatives { total, bits, corners, known, error };
        let denominator = Corner::denominator(total);
        let width = position(total, 2) + 1;
        let moment = |index: usize| {
            let positions = (0..dim as u32).map(|axis| index / width.pow(axis) % width);
            let place = |i: usize| i.checked_sub(DELTAS).map_or((i, 0), |i| (i % 2 + 1, i / 2 + 1));
            let key: Key = positions.map(place).collect();
            let deltas: usize = (0..dim).map(|axis| usize::from(key[axis].1 == 0) << axis).sum();
            let slots: usize = key.iter().map(|&(_, slot)| slot).sum();
            if deltas.count_ones() > 1 || slots > total + dim - deltas.count_ones() as usize {
                return Int::default();
            }
            let signed = (0..1usize << dim).filter(|axes| axes & deltas == 0).map(|at_origin| {
                let mut key = key.clone();
                (0..dim).filter(|axis| at_origin >> axis & 1 == 1).for_each(|axis| key[axis].0 = 0);
                antiderivatives.get(key).alternate(at_origin.count_ones() as usize)
            });
            signed.sum::<Int>() / &denominator
        };
        let values = (0..width.pow(dim as u32)).map(moment).collect();
        // One for each of the two divisions that truncate.
        let error = (antiderivatives.error << dim) / denominator + Int::from(2);
        Self { values, width, error }
    }
}

impl Antiderivatives {
    fn get(&mut self, mut key: Key) -> Int {
        key.sort_unstable();
        if let Some(value) = self.known.get(&key) {
            return value.clone();
        }
        let coordinates = key.iter().map(|&(coordinate, _)| coordinate).collect();
        let (corner, functions) = self.corners.entry(coordinates).or_insert_with_key(|position| {
            let position: Vec<_> = position.iter().map(|&x| Int::from(x as i64)).collect();
            let corner = Corner::new(&position, &1.into(), [self.total; 3], self.total);
            let functions = corner.functions.iter().map(|f| f.enclose(self.bits)).collect();
            (corner, functions)
        });
        let slots = [0, 1, 2].map(|axis| key.get(axis).map_or(1, |&(_, slot)| slot));
        let (mut value, mut error) = (Int::default(), Int::default());
        for (factor, (centre, radius)) in
            corner.factors(&[(slots, 1.into())]).iter().zip(&*functions)
        {
            value += factor * centre;
            error += factor.abs() * radius;
        }
        self.error = error.max(std::mem::take(&mut self.error));
        self.known.insert(key, value.clone());
        value
    }
}
