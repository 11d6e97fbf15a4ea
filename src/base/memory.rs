//! How much memory is free, and allocation that fails with an error.

use crate::{Error, cancel};
use std::fs;

/// The number after `key` in a file of the kernel's.
fn entry(path: &str, key: &str) -> Option<u64> {
    let text = fs::read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

fn kibibytes(path: &str, key: &str) -> Option<u64> {
    entry(path, key).map(|count| count.saturating_mul(1024))
}

/// The bytes that this process can still have: the least that the machine, its control group and
/// `ulimit -v` leave. It is `None` on systems other than Linux.
pub fn available_memory() -> Option<u64> {
    let left = |limit: Option<u64>, used| {
        Some(limit?.saturating_sub(kibibytes("/proc/self/status", used)?))
    };
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let group = groups.lines().find_map(|line| line.strip_prefix("0::")).unwrap_or("");
    let swap = kibibytes("/proc/meminfo", "SwapFree:").unwrap_or(0);
    [
        kibibytes("/proc/meminfo", "MemAvailable:").map(|free| free.saturating_add(swap)),
        left(entry(&format!("/sys/fs/cgroup{group}/memory.max"), ""), "VmRSS:"),
        left(entry("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""), "VmRSS:"),
        left(entry("/proc/self/limits", "Max address space"), "VmSize:"),
    ]
    .into_iter()
    .flatten()
    .min()
}

/// The most bytes that this process has had resident, for this project's command. Not part of the
/// stable interface.
#[doc(hidden)]
pub fn peak_memory() -> Option<u64> {
    kibibytes("/proc/self/status", "VmHWM:")
}

/// Refuses work that would end with the process being killed: Linux grants allocations that it
/// cannot back.
pub(crate) fn require(bytes: u64) -> Result<(), Error> {
    const NOT_WORTH_ASKING: u64 = 1 << 24;
    if bytes > NOT_WORTH_ASKING && available_memory().is_some_and(|free| free < bytes) {
        return Err(Error::OutOfMemory { bytes: bytes.try_into().unwrap_or(usize::MAX) });
    }
    Ok(())
}

/// Makes room in a vector whose size follows the input, so that running out of memory is an error.
pub(crate) fn try_reserve<T>(vector: &mut Vec<T>, more: usize) -> Result<(), Error> {
    let bytes = vector.len().saturating_add(more).saturating_mul(size_of::<T>());
    vector.try_reserve(more).map_err(|_| Error::OutOfMemory { bytes })
}

/// Grows a vector to `len` entries. Touching gigabytes of fresh memory takes seconds, so this can be
/// cancelled.
pub(crate) fn try_grow<T: Clone>(vector: &mut Vec<T>, len: usize, value: T) -> Result<(), Error> {
    const STEP: usize = 1 << 20;
    try_reserve(vector, len.saturating_sub(vector.len()))?;
    while vector.len() < len {
        cancel::check()?;
        vector.resize(len.min(vector.len() + STEP), value.clone());
    }
    Ok(())
}

/// A vector of `len` copies, or an error if there is no room for it.
pub(crate) fn try_filled<T: Clone>(value: T, len: usize) -> Result<Vec<T>, Error> {
    let mut vector = Vec::new();
    try_reserve(&mut vector, len)?;
    prefer_huge_pages(&mut vector);
    try_grow(&mut vector, len, value)?;
    Ok(vector)
}

/// For room that is about to be filled. Mapping it page by page can take longer than a solve.
#[allow(unsafe_code)]
pub(crate) fn prefer_huge_pages<T>(vector: &mut Vec<T>) {
    const HUGE_PAGE: usize = 2 << 20;
    let room = vector.spare_capacity_mut();
    let start = room.as_mut_ptr().cast::<u8>();
    let skip = start.align_offset(HUGE_PAGE);
    let len = size_of_val(room).saturating_sub(skip) / HUGE_PAGE * HUGE_PAGE;
    #[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
    if len > 0 {
        const MADV_HUGEPAGE: i32 = 14;
        unsafe extern "C" {
            fn madvise(start: *mut u8, len: usize, advice: i32) -> i32;
        }
        // SAFETY: the range is the vector's own, and the advice changes no contents. It may be refused.
        unsafe { madvise(start.wrapping_add(skip), len, MADV_HUGEPAGE) };
    }
    let _ = len;
}
