//! The stations that share the set-up of a pack of boxes.

use super::scene::{Scene, Station};
use pulp::Simd;

/// The most of them.
pub(super) const BLOCK: usize = 64;

pub(super) struct Block {
    stations: [Station; BLOCK],
    len: usize,
    /// By axis, from the first station and in the caller's units.
    pub places: [[f64; BLOCK]; 3],
}

impl Block {
    pub fn new(scene: &Scene, ids: &[u32]) -> Self {
        let (mut stations, mut places) = ([Station::default(); BLOCK], [[0.0; BLOCK]; 3]);
        for (i, &id) in ids.iter().enumerate() {
            stations[i] = scene.stations[id as usize];
            for (axis, [high, low]) in stations[i].into_iter().enumerate() {
                places[axis][i] = ((high - stations[0][axis][0]) + low) * scene.boxes.scales[axis];
            }
        }
        Self { stations, len: ids.len(), places }
    }

    #[inline(always)]
    pub fn stations(&self) -> &[Station] {
        &self.stations[..self.len]
    }

    #[inline(always)]
    pub fn all(&self) -> Chosen {
        Chosen(u64::MAX >> (BLOCK - self.len))
    }
}

/// Some of a block's stations, one to a bit.
#[derive(Clone, Copy, Default)]
pub(super) struct Chosen(pub u64);

impl Chosen {
    #[inline(always)]
    pub fn insert(&mut self, station: usize) {
        self.0 |= 1 << station;
    }

    #[inline(always)]
    pub fn first_or(mut self, other: usize) -> usize {
        self.next().unwrap_or(other)
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }
}

impl Iterator for Chosen {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let first = self.0.trailing_zeros() as usize;
        self.0 &= self.0.wrapping_sub(1);
        (first < BLOCK).then_some(first)
    }
}

/// The numbers at the stations, with so many to each.
pub(super) enum AtStations<'a, S: Simd> {
    Sums(&'a mut [S::f64s], usize),
    Weights(&'a [f64], usize),
}
