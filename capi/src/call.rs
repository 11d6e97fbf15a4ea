//! Checks the pointers of one call, and turns them into references.

use std::ffi::c_int;
use std::ops::Range;

use crate::status::{Failure, report};

/// The most arrays that a function takes.
const MAX_ARRAYS: usize = 6;

#[derive(Default)]
struct Claim {
    name: &'static str,
    bytes: Range<usize>,
    written: bool,
}

pub(crate) struct Call {
    claims: [Claim; MAX_ARRAYS],
    count: usize,
}

impl Call {
    /// # Safety
    /// Each pointer handed to this value must be null or valid for the given length, and must stay
    /// so, untouched by others, while the slice made from it lives.
    pub unsafe fn begin() -> Self {
        Self { claims: Default::default(), count: 0 }
    }

    pub fn run(mut self, body: impl FnOnce(&mut Self) -> Result<(), Failure>) -> c_int {
        report(|| body(&mut self))
    }

    /// Runs `body` and hands its result to the caller as a new handle.
    pub fn create<T>(
        mut self,
        handle: Option<&mut *mut T>,
        body: impl FnOnce(&mut Self) -> Result<T, Failure>,
    ) -> c_int {
        create(handle, || body(&mut self))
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
    ) -> Result<&'a mut [T], Failure> {
        if len == 0 {
            return Ok(&mut []);
        }
        self.claim(name, array, len, true)?;
        // SAFETY: valid by the contract of `begin`; aligned, and shared with nothing, by `claim`.
        Ok(unsafe { std::slice::from_raw_parts_mut(array, len) })
    }

    pub fn optional_output<'a, T>(
        &mut self,
        name: &'static str,
        array: *mut T,
        len: usize,
    ) -> Result<Option<&'a mut [T]>, Failure> {
        (!array.is_null()).then(|| self.output(name, array, len)).transpose()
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
        if let Some(other) = self.claims.iter().find(clashes) {
            return Err(Failure::invalid(format!("{name} overlaps {}", other.name)));
        }
        self.claims[self.count] = Claim { name, bytes, written };
        self.count += 1;
        Ok(())
    }
}

/// Runs `body` and hands its result to the caller as a new handle.
pub(crate) fn create<T>(
    handle: Option<&mut *mut T>,
    body: impl FnOnce() -> Result<T, Failure>,
) -> c_int {
    report(|| {
        let handle = required("the address of the new handle", handle)?;
        *handle = std::ptr::null_mut();
        *handle = Box::into_raw(Box::new(body()?));
        Ok(())
    })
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
pub(crate) fn set<T>(target: Option<&mut T>, value: T) {
    if let Some(target) = target {
        *target = value;
    }
}

/// Copies a whole result into an array of the caller's.
pub(crate) fn fill(what: &'static str, target: &mut [f64], values: &[f64]) -> Result<(), Failure> {
    let (expected, found) = (values.len(), target.len());
    if expected != found {
        return Err(newtonbox::Error::Length { what, expected, found }.into());
    }
    target.copy_from_slice(values);
    Ok(())
}
