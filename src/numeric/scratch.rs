//! Working space on the stack, of a length that is known only at run time.

/// Calls `body` with `len` zeros. Low degrees pay for neither the stack nor the clearing that
/// high ones need. `zero` is a function so that the compiler sees its value and clears in bulk.
pub(crate) fn with_scratch<T: Copy>(
    zero: impl Fn() -> T,
    len: usize,
    body: &mut dyn FnMut(&mut [T]),
) {
    #[inline(never)]
    fn sized<T: Copy, const N: usize>(
        zero: impl Fn() -> T,
        len: usize,
        body: &mut dyn FnMut(&mut [T]),
    ) {
        body(&mut [zero(); N][..len]);
    }
    match len {
        ..=24 => sized::<T, 24>(zero, len, body),
        25..=44 => sized::<T, 44>(zero, len, body),
        45..=100 => sized::<T, 100>(zero, len, body),
        101..=320 => sized::<T, 320>(zero, len, body),
        321..=900 => sized::<T, 900>(zero, len, body),
        901..=2048 => sized::<T, 2048>(zero, len, body),
        2049..=5000 => sized::<T, 5000>(zero, len, body),
        5001..=13200 => sized::<T, 13200>(zero, len, body),
        _ => sized::<T, 19700>(zero, len, body),
    }
}
