//! Refuses work that the memory cannot hold, and names it.

use anyhow::{Result, anyhow, bail};
use newtonbox::available_memory;

/// Refuses work that would end with the process being killed: Linux grants allocations that it
/// cannot back.
pub fn require(bytes: u64, what: &str) -> Result<()> {
    const NOT_WORTH_ASKING: u64 = 1 << 24;
    if bytes > NOT_WORTH_ASKING
        && let Some(free) = available_memory().filter(|&free| free < bytes)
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
