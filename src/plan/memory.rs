//! The three arrays that a plan works on, shared by its threads. The solver's `unsafe` is here and
//! at the one call of each method.

use std::marker::PhantomData;
use std::ptr::NonNull;

/// The start of some numbers in one of the arrays, or nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Address(u64);

impl Address {
    const SHIFT: u32 = 62;
    pub const SOURCE: Self = Self(0);
    pub const POTENTIAL: Self = Self(1 << Self::SHIFT);
    pub const WORKSPACE: Self = Self(2 << Self::SHIFT);
    /// Reads as zeros, and takes no writes.
    pub const NONE: Self = Self(3 << Self::SHIFT);

    pub fn plus(self, offset: usize) -> Self {
        Self(self.0.wrapping_add(offset as u64))
    }

    pub fn is_some(self) -> bool {
        self < Self::NONE
    }

    pub fn is_source(self) -> bool {
        self < Self::POTENTIAL
    }

    fn array_and_offset(self) -> (usize, usize) {
        ((self.0 >> Self::SHIFT) as usize, (self.0 & ((1 << Self::SHIFT) - 1)) as usize)
    }
}

pub(super) struct Memory<'a> {
    /// Source, potential, workspace and an empty one.
    arrays: [NonNull<[f64]>; 4],
    borrows: PhantomData<&'a mut [f64]>,
}

// SAFETY: the arrays are plain numbers, and reached only through the unsafe methods below.
unsafe impl Sync for Memory<'_> {}

impl<'a> Memory<'a> {
    pub fn new(source: &'a [f64], potential: &'a mut [f64], workspace: &'a mut [f64]) -> Self {
        let arrays =
            [source.into(), potential.into(), workspace.into(), NonNull::from(&mut [][..])];
        Self { arrays, borrows: PhantomData }
    }

    /// `len` numbers within an array, or none.
    #[inline]
    fn range(&self, address: Address, len: usize) -> *mut [f64] {
        let (array, offset) = address.array_and_offset();
        let (array, len) = (self.arrays[array], if address.is_some() { len } else { 0 });
        assert!(offset + len <= array.len());
        std::ptr::slice_from_raw_parts_mut(array.cast::<f64>().as_ptr().wrapping_add(offset), len)
    }

    /// Starts to bring these numbers into the cache.
    #[inline]
    pub fn prefetch(&self, address: Address, len: usize) {
        crate::kernel::prefetch(self.range(address, len));
    }

    /// # Safety
    /// Nobody writes these numbers while the result lives.
    #[inline]
    pub unsafe fn read(&self, address: Address, len: usize) -> &'a [f64] {
        // SAFETY: the range is within an array that is borrowed for 'a.
        unsafe { &*self.range(address, len) }
    }

    /// # Safety
    /// Nobody else reads or writes these numbers while the result lives.
    #[inline]
    pub unsafe fn write(&self, address: Address, len: usize) -> &'a mut [f64] {
        assert!(address >= Address::POTENTIAL);
        // SAFETY: the range is within an array that is borrowed mutably for 'a.
        unsafe { &mut *self.range(address, len) }
    }
}
