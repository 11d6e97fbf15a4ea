//! Shares the cells among threads. Each goes through all the particles in order and adds only to its
//! own cells, so that no sum depends on the number of threads.

#![allow(unsafe_code)]

use crate::base::team::{Divided, Team};
use crate::{Error, cancel};
use std::ops::Range;

/// The particles that tell where to cut.
const SAMPLE: usize = 1024;
/// Fewer particles than this are not worth a thread.
const LEAST_PARTICLES: usize = 64;

/// The part of a source whose cells have their low corners in `range` along `axis`.
pub(super) struct Slab<'a, 'b> {
    pub axis: usize,
    pub range: Range<i64>,
    source: &'a Divided<'b, f64>,
}

impl Slab<'_, '_> {
    /// Where the whole source is, for a prefetch.
    pub fn address(&self) -> *const f64 {
        self.source.address()
    }

    /// The `len` numbers from `first` on, if a cell whose low corner is at `low` is in the slab.
    ///
    /// # Safety
    /// Whoever asks for any of these numbers gives the same `low`.
    #[inline(always)]
    pub unsafe fn cell(&mut self, low: i64, first: usize, len: usize) -> Option<&mut [f64]> {
        // SAFETY: no two slabs share a `low`, and this one lends one part at a time.
        self.range.contains(&low).then(|| unsafe { self.source.part(first, len) })
    }
}

/// Runs `work` on slabs with about equal shares of the `particles`. `locate` gives the cell of one
/// along an axis.
pub(super) fn for_each<const DIM: usize>(
    threads: usize,
    (particles, locate): (usize, &dyn Fn(usize, usize) -> i64),
    source: &mut [f64],
    work: &(dyn Fn(Slab) -> Result<(), Error> + Sync),
) -> Result<(), Error> {
    let (source, len) = (&Divided::new(source), particles.min(SAMPLE));
    let slabs = threads.min(particles / LEAST_PARTICLES).min(len);
    if slabs <= 1 {
        return cancel::check().and_then(|()| work(Slab { axis: 0, range: 0..i64::MAX, source }));
    }
    // The golden ratio keeps the sample out of step with particles that start on a grid.
    let chosen =
        |i: usize| ((i as f64 * 0.618_033_988_749_895).fract() * particles as f64) as usize;
    let mut samples = [[0; SAMPLE]; DIM];
    for (axis, sample) in samples.iter_mut().enumerate() {
        sample[..len].iter_mut().enumerate().for_each(|(i, cell)| *cell = locate(chosen(i), axis));
        sample[..len].sort_unstable();
    }
    // The first axis has the longest runs in memory, so a later one must be much wider.
    let width = |axis: usize| (samples[axis][3 * len / 4] - samples[axis][len / 4]) >> axis;
    let axis = (0..DIM).rev().max_by_key(|&axis| width(axis)).unwrap_or(0);
    let cut = |slab: usize| match slab {
        0 => 0,
        _ if slab == slabs => i64::MAX,
        _ => samples[axis][slab * len / slabs],
    };
    Team::without_scratch(slabs)
        .for_each(0..slabs, |slab, _| work(Slab { axis, range: cut(slab)..cut(slab + 1), source }))
}
