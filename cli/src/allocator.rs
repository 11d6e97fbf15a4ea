//! An allocator that ends the run with a message when memory runs out, where the standard one
//! aborts or leaves the process to be killed.

use std::{
    alloc::{GlobalAlloc, Layout, System},
    io::{self, Write},
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

/// Smaller blocks are many and matter little, so they are not counted.
const LEAST_COUNTED: usize = 1 << 12;

pub struct Budgeted {
    limit: AtomicU64,
    used: AtomicU64,
}

impl Budgeted {
    pub const fn new() -> Self {
        Self { limit: AtomicU64::new(u64::MAX), used: AtomicU64::new(0) }
    }

    pub fn limit_to(&self, bytes: u64) {
        self.limit.store(bytes, Relaxed);
    }

    /// Counts a block in, and says whether the budget still holds.
    fn take(&self, size: usize) -> bool {
        size < LEAST_COUNTED || {
            let before = self.used.fetch_add(size as u64, Relaxed);
            before.saturating_add(size as u64) <= self.limit.load(Relaxed)
        }
    }

    fn give_back(&self, size: usize) {
        if size >= LEAST_COUNTED {
            self.used.fetch_sub(size as u64, Relaxed);
        }
    }

    fn grant(&self, size: usize, allocate: impl FnOnce() -> *mut u8) -> *mut u8 {
        let block = if self.take(size) { allocate() } else { std::ptr::null_mut() };
        if block.is_null() {
            let needed = self.used.load(Relaxed) / 1_000_000;
            let _ = writeln!(io::stderr(), "error: not enough memory: this needs over {needed} MB");
            crate::output::abandon();
            std::process::exit(1);
        }
        block
    }
}

// SAFETY: every call goes to `System` with its arguments unchanged, and nothing here unwinds.
unsafe impl GlobalAlloc for Budgeted {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.grant(layout.size(), || unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        self.grant(layout.size(), || unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        self.give_back(layout.size());
        self.grant(size, || unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.give_back(layout.size());
        unsafe { System.dealloc(block, layout) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_budget_counts_live_blocks() {
        let budget = Budgeted::new();
        budget.limit_to(100_000);
        assert!(budget.take(60_000));
        budget.give_back(60_000);
        assert!(budget.take(60_000) && budget.take(40_000) && budget.take(8));
        assert!(!budget.take(5000));
    }
}
