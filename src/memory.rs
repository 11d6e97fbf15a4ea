//! What the operating system says about memory. Only Linux says anything.

use crate::Error;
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
