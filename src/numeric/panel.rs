//! In a *panel*, row `i` holds coefficient `i` of [`LANES`] different cells. One matrix then serves
//! all lanes at full vector width, whatever its shape, and no lane affects another.

/// The cells that are processed together.
pub(crate) const LANES: usize = 16;

/// One coefficient of each lane.
pub(crate) type Row = [f64; LANES];

/// The numbers in a cache line: a panel is aligned to it, at the cost of this many spare entries.
pub(crate) const ALIGNMENT: usize = 8;

/// Asks for the cache lines of `numbers`, without touching them.
#[inline]
#[allow(unsafe_code)]
pub(crate) fn prefetch(numbers: *const [f64]) {
    #[cfg(target_arch = "x86_64")]
    for first in (0..numbers.len()).step_by(ALIGNMENT) {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        // SAFETY: a prefetch is a hint that cannot fault, and every x86-64 has it.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(numbers.cast::<f64>().wrapping_add(first).cast()) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = numbers;
}

/// The numbers before the first cache-line boundary.
fn misalignment(buffer: &[f64]) -> usize {
    buffer.as_ptr().align_offset(ALIGNMENT * size_of::<f64>()).min(ALIGNMENT)
}

/// Skips to the first cache-line boundary.
pub(crate) fn aligned(buffer: &mut [f64]) -> &mut [f64] {
    let skip = misalignment(buffer);
    &mut buffer[skip..]
}

/// A panel with its own memory, for work outside a plan.
pub(crate) struct Panel(Vec<f64>);

impl Panel {
    pub fn new(rows: usize) -> Self {
        Self(vec![0.0; rows * LANES + ALIGNMENT])
    }

    pub fn read(&self) -> &[Row] {
        &self.0[misalignment(&self.0)..].as_chunks().0[..self.0.len() / LANES]
    }

    pub fn rows(&mut self) -> &mut [Row] {
        let rows = self.0.len() / LANES;
        &mut aligned(&mut self.0).as_chunks_mut().0[..rows]
    }
}
