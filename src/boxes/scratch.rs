//! Working space on the stack, of a length that is known only at run time.

/// Calls `body` with `len` copies of `fill`. Low degrees pay for neither the stack nor the
/// clearing that high ones need.
pub(crate) fn with_scratch<T: Copy>(fill: T, len: usize, body: &mut dyn FnMut(&mut [T])) {
    #[inline(never)]
    fn sized<T: Copy, const N: usize>(fill: T, len: usize, body: &mut dyn FnMut(&mut [T])) {
        body(&mut [fill; N][..len]);
    }
    match len {
        ..=24 => sized::<T, 24>(fill, len, body),
        25..=80 => sized::<T, 80>(fill, len, body),
        81..=320 => sized::<T, 320>(fill, len, body),
        321..=900 => sized::<T, 900>(fill, len, body),
        901..=2048 => sized::<T, 2048>(fill, len, body),
        2049..=5000 => sized::<T, 5000>(fill, len, body),
        _ => sized::<T, 13200>(fill, len, body),
    }
}
