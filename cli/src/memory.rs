//! What the operating system says about memory. Only Linux says anything.

use std::fs;

use anyhow::{Result, anyhow, bail};

/// The number after `key` in a file of the kernel's.
fn entry(path: &str, key: &str) -> Option<u64> {
    let text = fs::read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

fn kibibytes(path: &str, key: &str) -> Option<u64> {
    entry(path, key).map(|count| count.saturating_mul(1024))
}

/// The bytes that this process can still have: the least that the machine, the control group and
/// `ulimit -v` leave.
pub fn available() -> Option<u64> {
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

/// The most bytes that this process has had resident.
pub fn peak() -> Option<u64> {
    kibibytes("/proc/self/status", "VmHWM:")
}

/// Refuses work that would end with the process being killed: Linux grants allocations that it
/// cannot back.
pub fn require(bytes: u64, what: &str) -> Result<()> {
    const NOT_WORTH_ASKING: u64 = 1 << 24;
    if bytes > NOT_WORTH_ASKING
        && let Some(free) = available().filter(|&free| free < bytes)
    {
        bail!(
            "not enough memory: {what} needs at least {}, and {} is free",
            size(bytes),
            size(free)
        );
    }
    Ok(())
}

/// The same for a count of `f64`.
pub fn require_numbers(count: u64, what: &str) -> Result<()> {
    require(count.saturating_mul(size_of::<f64>() as u64), what)
}

/// Makes room for `more` items, growing geometrically as a `Vec` does.
pub fn reserve<T>(vector: &mut Vec<T>, more: usize, what: &str) -> Result<()> {
    if vector.capacity() - vector.len() >= more {
        return Ok(());
    }
    let bytes = (more.max(vector.len()) as u64).saturating_mul(size_of::<T>() as u64);
    require(bytes, what)?;
    vector.try_reserve(more).map_err(|_| anyhow!("not enough memory: {what} needs {}", size(bytes)))
}

pub fn filled(value: f64, len: usize, what: &str) -> Result<Vec<f64>> {
    let mut vector = Vec::new();
    reserve(&mut vector, len, what)?;
    vector.resize(len, value);
    Ok(vector)
}

pub fn size(bytes: u64) -> String {
    match bytes as f64 {
        bytes if bytes < 1e9 => format!("{:.0} MB", bytes / 1e6),
        bytes => format!("{:.1} GB", bytes / 1e9),
    }
}
