//! The entries of an array that may be other than zero.

use crate::Error;
use crate::base::memory::try_filled;
use crate::base::strided::Strided;
use crate::base::team::Team;
use crate::numeric::Kernel;

/// The side of the blocks that [`Support::share`] counts, in entries.
const BLOCK: usize = 16;

pub(super) struct Support {
    /// One for each entry, 64 to a word.
    bits: Vec<u64>,
    /// The share of the array that lies in a block with such entries.
    pub share: f64,
    /// Along each axis, a range that is not empty and holds them all.
    pub bounds: [[usize; 2]; 3],
}

/// The entries of up to 64 that are not zero. It does no arithmetic, so subnormals cost nothing.
#[inline(always)]
fn word(values: &[f64]) -> u64 {
    if values.iter().fold(0, |any, value| any | value.to_bits() << 1) == 0 {
        return 0;
    }
    values
        .iter()
        .enumerate()
        .fold(0, |word, (i, value)| word | u64::from(value.to_bits() << 1 != 0) << i)
}

impl Support {
    /// `None` if it is the whole array.
    pub fn new<const DIM: usize>(shape: [usize; DIM], mask: &[f64]) -> Result<Option<Self>, Error> {
        if mask.iter().all(|value| value.to_bits() << 1 != 0) {
            return Ok(None);
        }
        let mut bits = try_filled(0, mask.len().div_ceil(64))?;
        bits.iter_mut().zip(mask.chunks(64)).for_each(|(bits, values)| *bits = word(values));
        let (blocks, len) = (shape.map(|len| len.div_ceil(BLOCK)), shape[DIM - 1]);
        let mut filled = try_filled(false, blocks.iter().product())?;
        let mut bounds = [[usize::MAX, 0]; DIM];
        for (row, values) in mask.chunks_exact(len).enumerate() {
            crate::cancel::check_at(row)?;
            let [i, j] = [row / shape[DIM - 2], row % shape[DIM - 2]];
            if values.chunks(64).all(|values| word(values) == 0) {
                continue;
            }
            let is_filled = |value: &f64| value.to_bits() << 1 != 0;
            let ends = [values.iter().position(is_filled), values.iter().rposition(is_filled)];
            for index in ends.into_iter().flatten().map(|k| [i, j, k]) {
                for ([low, high], &index) in bounds.iter_mut().zip(&index[3 - DIM..]) {
                    (*low, *high) = (index.min(*low), (index + 1).max(*high));
                }
            }
            let first = (i / BLOCK * blocks[DIM - 2] + j / BLOCK) * blocks[DIM - 1];
            for (filled, values) in filled[first..].iter_mut().zip(values.chunks(BLOCK)) {
                *filled = *filled || word(values) != 0;
            }
        }
        let share = filled.iter().filter(|&&filled| filled).count() as f64 / filled.len() as f64;
        let bounds = std::array::from_fn(|axis| match bounds.get(axis) {
            Some(&[low, high]) if low < high => [low, high],
            Some(_) => [shape[axis] / 2, shape[axis] / 2 + 1],
            None => [0, 1],
        });
        Ok(Some(Self { bits, share, bounds }))
    }

    pub fn has(&self, entry: usize) -> bool {
        self.bits[entry / 64] >> (entry % 64) & 1 == 1
    }

    pub fn check(&self, kernel: Kernel, threads: usize, values: Strided) -> Result<(), Error> {
        const WORDS: usize = 512;
        let parts = self.bits.chunks(WORDS).zip(values.chunks(64 * WORDS));
        let outcome = Team::without_scratch(threads).for_each(parts, |(bits, values), _| {
            let inside = kernel.vectorise(
                #[inline(always)]
                || {
                    let (buffer, mut words) = (&mut [0.0; 64], bits.iter().zip((0..).step_by(64)));
                    words.all(|(&bits, first)| {
                        bits == !0 || word(values.block(first, buffer)) & !bits == 0
                    })
                },
            );
            if inside { Ok(()) } else { Err(Error::OutsideSupport { index: 0 }) }
        });
        // Any thread may have been the first to fail.
        let outside = |&entry: &usize| values.cell(entry)[0] != 0.0 && !self.has(entry);
        outcome.map_err(|error| match error {
            Error::OutsideSupport { .. } => {
                Error::OutsideSupport { index: (0..values.count()).find(outside).unwrap_or(0) }
            }
            other => other,
        })
    }
}

impl std::fmt::Debug for Support {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Support").field("share", &self.share).finish_non_exhaustive()
    }
}
