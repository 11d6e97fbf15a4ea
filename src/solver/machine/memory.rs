//! The three arrays that a plan works on, shared by its threads. The solver's `unsafe` is here and
//! at the calls of its methods.

#![allow(unsafe_code)]

use crate::base::strided::Strided;
use crate::basis::mirror::Reflection;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr::NonNull;

/// The start of some numbers in one of the arrays, or nothing. A load may see them reflected. In the
/// source and the potential it counts cells, so that a program serves any strides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Address(u64);

impl Address {
    const SHIFT: u32 = 62;
    pub const OFFSET_BITS: u32 = Self::SHIFT - Reflection::BITS;
    pub const SOURCE: Self = Self(0);
    pub const POTENTIAL: Self = Self(1 << Self::SHIFT);
    pub const WORKSPACE: Self = Self(2 << Self::SHIFT);
    /// Reads as zeros, and takes no writes.
    pub const NONE: Self = Self(3 << Self::SHIFT);

    pub fn plus(self, offset: usize) -> Self {
        Self(self.0.wrapping_add(offset as u64))
    }

    #[inline]
    pub fn reflected(self, reflection: Reflection) -> Self {
        Self(self.0 ^ if self.is_some() { u64::from(reflection.0) << Self::OFFSET_BITS } else { 0 })
    }

    #[inline]
    pub fn reflection(self) -> Reflection {
        Reflection((self.0 >> Self::OFFSET_BITS) as u8 & ((1 << Reflection::BITS) - 1))
    }

    pub fn is_some(self) -> bool {
        self < Self::NONE
    }

    pub fn is_source(self) -> bool {
        self < Self::POTENTIAL
    }

    pub(super) fn array_and_offset(self) -> (usize, usize) {
        ((self.0 >> Self::SHIFT) as usize, (self.0 & ((1 << Self::OFFSET_BITS) - 1)) as usize)
    }
}

/// An entry of an output. Both kinds have the layout of `f64`.
pub(crate) trait Entry: Sized + Send {
    /// Whether it may be uninitialised.
    const BLANK: bool;

    /// The entries as numbers of no particular value.
    fn numbers(entries: &mut [Self]) -> &mut [f64];
}

impl Entry for f64 {
    const BLANK: bool = false;

    fn numbers(entries: &mut [Self]) -> &mut [f64] {
        entries
    }
}

impl Entry for MaybeUninit<f64> {
    const BLANK: bool = true;

    fn numbers(entries: &mut [Self]) -> &mut [f64] {
        entries.fill(Self::new(0.0));
        // SAFETY: all of them are initialised now.
        unsafe { &mut *(std::ptr::from_mut(entries) as *mut [f64]) }
    }
}

pub(crate) struct Memory<'a> {
    /// Source, potential, workspace and an empty one.
    arrays: [NonNull<[f64]>; 4],
    strides: [usize; 4],
    blank: bool,
    borrows: PhantomData<&'a mut [f64]>,
}

// SAFETY: the arrays are plain numbers, and reached only through the unsafe methods below.
unsafe impl Sync for Memory<'_> {}

impl<'a> Memory<'a> {
    /// The potential's stride is at least the length of a cell's result.
    pub fn new<T: Entry>(
        source: Strided<'a>,
        (potential, stride): (&'a mut [T], usize),
        workspace: &'a mut [T],
    ) -> Self {
        let [potential, workspace, empty] = [potential, workspace, &mut []].map(|array| {
            let len = array.len();
            NonNull::slice_from_raw_parts(NonNull::from(array).cast(), len)
        });
        Self {
            arrays: [source.values.into(), potential, workspace, empty],
            strides: [source.stride, stride, 1, 0],
            blank: T::BLANK,
            borrows: PhantomData,
        }
    }

    /// `len` numbers within an array, or none.
    #[inline]
    fn range(&self, address: Address, len: usize) -> *mut [f64] {
        let (array, offset) = address.array_and_offset();
        let offset = offset * self.strides[array];
        let (array, len) = (self.arrays[array], if address.is_some() { len } else { 0 });
        assert!(offset + len <= array.len());
        std::ptr::slice_from_raw_parts_mut(array.cast::<f64>().as_ptr().wrapping_add(offset), len)
    }

    /// Starts to bring these numbers into the cache.
    #[inline]
    pub fn prefetch(&self, address: Address, len: usize) {
        crate::numeric::prefetch(self.range(address, len));
    }

    /// # Safety
    /// These numbers are the source's or have been written, and nobody writes them while the result
    /// lives.
    #[inline]
    pub unsafe fn read(&self, address: Address, len: usize) -> &'a [f64] {
        // SAFETY: the range is within an array that is borrowed for 'a.
        unsafe { &*self.range(address, len) }
    }

    /// The start of the potential.
    ///
    /// # Safety
    /// These numbers have been written, and nobody else reads or writes them while the result lives.
    pub unsafe fn written(&self, len: usize) -> &'a mut [f64] {
        // SAFETY: the range is within an array that is borrowed mutably for 'a.
        unsafe { &mut *self.range(Address::POTENTIAL, len) }
    }

    /// # Safety
    /// Nobody else reads or writes these numbers while the result lives.
    #[inline]
    pub unsafe fn write(&self, address: Address, len: usize) -> &'a mut [f64] {
        assert!(address >= Address::POTENTIAL);
        let range = self.range(address, len);
        // SAFETY: the range is within an array that is borrowed mutably for 'a, and is taken for
        // numbers only if that array holds them.
        unsafe {
            match self.blank {
                // Zeroing costs least here, where the numbers have to enter the cache anyway.
                true => Entry::numbers(&mut *(range as *mut [MaybeUninit<f64>])),
                false => &mut *range,
            }
        }
    }
}
