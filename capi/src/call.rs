//! Checks the pointers of one call, and turns them into references.

use std::array::from_fn;
use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::ops::Range;

use newtonbox::Error;

use crate::results::NEWTONBOX_MAX_ARRAYS;
use crate::status::{Failure, report};

/// The most inputs and outputs that a function takes, apart from the arrays in its lists.
const MAX_CLAIMS: usize = 12;
/// A list lives on the stack, so that a call allocates nothing.
pub(crate) const MAX_ARRAYS: usize = NEWTONBOX_MAX_ARRAYS as usize;
const CLAIMS_WITH_LISTS: usize = MAX_CLAIMS + 2 * MAX_ARRAYS;

/// Where the caller wants one value. A plain pointer stands for an array.
#[repr(transparent)]
pub struct Scalar<T>(*mut T);

#[derive(Default)]
struct Claim {
    name: &'static str,
    bytes: Range<usize>,
    written: bool,
}

pub(crate) struct Call<const CLAIMS: usize = MAX_CLAIMS> {
    claims: [Claim; CLAIMS],
    count: usize,
}

impl Call {
    /// # Safety
    /// Each pointer handed to this value must be null or valid for the given length, and must stay
    /// so, untouched by others, while the slice made from it lives. Only inputs need be initialised.
    pub unsafe fn begin() -> Self {
        Self { claims: Default::default(), count: 0 }
    }
}

impl Call<CLAIMS_WITH_LISTS> {
    /// # Safety
    /// As for [`Call::begin`], and that goes for the pointers in a list too.
    pub unsafe fn with_lists() -> Self {
        Self { claims: from_fn(|_| Claim::default()), count: 0 }
    }

    /// The arrays of a list, followed by empty ones.
    pub fn sources<'a>(
        &mut self,
        count: usize,
        arrays: *const *const f64,
        lens: *const usize,
    ) -> Result<[&'a [f64]; MAX_ARRAYS], Failure> {
        let names = ["sources", "source_lens"];
        self.list(names, (count, arrays, lens), |call, array, len| {
            call.input("a source", array, len)
        })
    }

    /// The same for outputs.
    pub fn results<'a>(
        &mut self,
        count: usize,
        arrays: *const *mut f64,
        lens: *const usize,
    ) -> Result<[&'a mut [MaybeUninit<f64>]; MAX_ARRAYS], Failure> {
        let names = ["results", "result_lens"];
        self.list(names, (count, arrays, lens), |call, array, len| {
            call.output("a result", array, len)
        })
    }

    fn list<P: Copy, T: Default>(
        &mut self,
        names: [&'static str; 2],
        (count, arrays, lens): (usize, *const P, *const usize),
        claim: impl Fn(&mut Self, P, usize) -> Result<T, Failure>,
    ) -> Result<[T; MAX_ARRAYS], Failure> {
        if count > MAX_ARRAYS {
            return Err(Error::TooLarge { what: "arrays in a list", limit: MAX_ARRAYS }.into());
        }
        let (arrays, lens) =
            (self.input(names[0], arrays, count)?, self.input(names[1], lens, count)?);
        let mut list = from_fn(|_| T::default());
        for (slot, (&array, &len)) in list.iter_mut().zip(arrays.iter().zip(lens)) {
            *slot = claim(self, array, len)?;
        }
        Ok(list)
    }
}

impl<const CLAIMS: usize> Call<CLAIMS> {
    pub fn run(mut self, body: impl FnOnce(&mut Self) -> Result<(), Failure>) -> c_int {
        report(|| body(&mut self))
    }

    /// Runs `body` and hands its result to the caller as a new handle.
    pub fn create<T>(
        self,
        handle: Scalar<*mut T>,
        body: impl FnOnce(&mut Self) -> Result<T, Failure>,
    ) -> c_int {
        self.run(|call| {
            let handle = call.scalar("the address of the new handle", handle)?;
            handle.write(std::ptr::null_mut());
            handle.write(Box::into_raw(Box::new(body(call)?)));
            Ok(())
        })
    }

    pub fn input<'a, T>(
        &mut self,
        name: &'static str,
        array: *const T,
        len: usize,
    ) -> Result<&'a [T], Failure> {
        if len == 0 {
            return Ok(&[]);
        }
        self.claim(name, array, len, false)?;
        // SAFETY: valid by the contract of `begin`; aligned, and shared with no output, by `claim`.
        Ok(unsafe { std::slice::from_raw_parts(array, len) })
    }

    pub fn output<'a, T>(
        &mut self,
        name: &'static str,
        array: *mut T,
        len: usize,
    ) -> Result<&'a mut [MaybeUninit<T>], Failure> {
        if len == 0 {
            return Ok(&mut []);
        }
        self.claim(name, array, len, true)?;
        // SAFETY: valid by the contract of `begin`; aligned, and shared with nothing, by `claim`.
        Ok(unsafe { std::slice::from_raw_parts_mut(array.cast(), len) })
    }

    pub fn optional_output<'a, T>(
        &mut self,
        name: &'static str,
        array: *mut T,
        len: usize,
    ) -> Result<Option<&'a mut [MaybeUninit<T>]>, Failure> {
        (!array.is_null()).then(|| self.output(name, array, len)).transpose()
    }

    /// `width` numbers for each of `count` items, or none for a null pointer.
    pub fn rows<'a>(
        &mut self,
        name: &'static str,
        array: *mut f64,
        [count, width]: [usize; 2],
    ) -> Result<&'a mut [MaybeUninit<f64>], Failure> {
        Ok(self.optional_output(name, array, count.saturating_mul(width))?.unwrap_or_default())
    }

    pub fn scalar<'a, T>(
        &mut self,
        name: &'static str,
        Scalar(value): Scalar<T>,
    ) -> Result<&'a mut MaybeUninit<T>, Failure> {
        Ok(&mut self.output(name, value, 1)?[0])
    }

    pub fn optional_scalar<'a, T>(
        &mut self,
        name: &'static str,
        value: Scalar<T>,
    ) -> Result<Option<&'a mut MaybeUninit<T>>, Failure> {
        (!value.0.is_null()).then(|| self.scalar(name, value)).transpose()
    }

    /// One value, typically an array of fixed length.
    pub fn read<T: Copy>(&mut self, name: &'static str, value: *const T) -> Result<T, Failure> {
        Ok(self.input(name, value, 1)?[0])
    }

    fn claim<T>(
        &mut self,
        name: &'static str,
        array: *const T,
        len: usize,
        written: bool,
    ) -> Result<(), Failure> {
        if array.is_null() || !array.is_aligned() {
            return Err(Failure::invalid(format!("{name} is null or misaligned")));
        }
        let size = len.checked_mul(size_of::<T>()).filter(|&size| size <= isize::MAX as usize);
        let Some(end) = size.and_then(|size| array.addr().checked_add(size)) else {
            return Err(Failure::invalid(format!("{name} cannot have the length {len}")));
        };
        let bytes = array.addr()..end;
        let clashes = |other: &&Claim| {
            (written || other.written)
                && other.bytes.start < bytes.end
                && bytes.start < other.bytes.end
        };
        if let Some(other) = self.claims[..self.count].iter().find(clashes) {
            return Err(Failure::invalid(format!("{name} overlaps {}", other.name)));
        }
        self.claims[self.count] = Claim { name, bytes, written };
        self.count += 1;
        Ok(())
    }
}

pub(crate) fn required<T>(name: &str, pointer: Option<T>) -> Result<T, Failure> {
    pointer.ok_or_else(|| Failure::invalid(format!("{name} is null")))
}

/// A degree, level or other small count that C passes as `int`.
pub(crate) fn natural<T: TryFrom<c_int>>(name: &str, value: c_int) -> Result<T, Failure> {
    T::try_from(value).map_err(|_| Failure::invalid(format!("{name} is {value}: out of range")))
}

pub(crate) fn source_degree(degree: c_int) -> Result<newtonbox::Degree, Failure> {
    Ok(newtonbox::Degree::new(natural("degree", degree)?)?)
}

/// Sets a result that the caller may decline with a null pointer.
pub(crate) fn set<T>(target: Option<&mut MaybeUninit<T>>, value: T) {
    if let Some(target) = target {
        target.write(value);
    }
}

/// Sets as many numbers as the caller has asked for.
pub(crate) fn set_all(targets: &mut [MaybeUninit<f64>], values: impl IntoIterator<Item = f64>) {
    targets.iter_mut().zip(values).for_each(|(target, value)| *target = MaybeUninit::new(value));
}

pub(crate) fn check_length(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::Length { what, expected, found }) }
}

/// Copies a whole result into an array of the caller's.
pub(crate) fn fill(
    what: &'static str,
    target: &mut [MaybeUninit<f64>],
    values: &[f64],
) -> Result<(), Failure> {
    check_length(what, values.len(), target.len())?;
    set_all(target, values.iter().copied());
    Ok(())
}

/// An output that the library can write in place. Claim all other arguments first, so that a call
/// that is refused for an overlap spoils no input.
pub(crate) fn cleared<T: Copy>(output: &mut [MaybeUninit<T>], zero: T) -> &mut [T] {
    output.fill(MaybeUninit::new(zero));
    // SAFETY: every entry is initialised now.
    unsafe { &mut *(std::ptr::from_mut(output) as *mut [T]) }
}

/// As much of a workspace as a plan uses, initialised.
pub(crate) fn room(workspace: &mut [MaybeUninit<f64>], needed: usize) -> &mut [f64] {
    let used = needed.min(workspace.len());
    cleared(&mut workspace[..used], 0.0)
}
