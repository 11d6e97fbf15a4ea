//! Status codes and messages.

use std::cell::RefCell;
use std::ffi::{CString, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};

use newtonbox::Error;

/// Success.
pub const NEWTONBOX_OK: c_int = 0;
/// A null pointer, a number out of range, or arguments that do not go together.
pub const NEWTONBOX_INVALID_ARGUMENT: c_int = 1;
/// An array has the wrong length.
pub const NEWTONBOX_WRONG_LENGTH: c_int = 2;
/// NaN or an infinity in the input, or a result that overflows.
pub const NEWTONBOX_NOT_FINITE: c_int = 3;
/// A size beyond a limit, or memory or threads that the system refused.
pub const NEWTONBOX_TOO_LARGE: c_int = 4;
/// The source callback returned a non-zero value.
pub const NEWTONBOX_CALLBACK_FAILED: c_int = 5;
/// A fault in the library.
pub const NEWTONBOX_INTERNAL_ERROR: c_int = 6;
/// The source is too rough for a plan from newtonbox_plan_for_source.
pub const NEWTONBOX_TOO_ROUGH: c_int = 7;

thread_local! {
    static MESSAGE: RefCell<CString> = RefCell::default();
}

/// The cause of this thread's latest failure, valid until its next one. Never NULL.
#[unsafe(no_mangle)]
pub extern "C" fn newtonbox_last_error() -> *const c_char {
    MESSAGE.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

pub(crate) struct Failure {
    pub status: c_int,
    pub message: String,
}

impl Failure {
    pub fn invalid(message: String) -> Self {
        Self { status: NEWTONBOX_INVALID_ARGUMENT, message }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::Length { .. } => NEWTONBOX_WRONG_LENGTH,
            Error::NotFinite { .. } | Error::NotFiniteAt { .. } | Error::Overflow => {
                NEWTONBOX_NOT_FINITE
            }
            Error::TooLarge { .. } | Error::OutOfMemory { .. } => NEWTONBOX_TOO_LARGE,
            Error::TooRough => NEWTONBOX_TOO_ROUGH,
            _ => NEWTONBOX_INVALID_ARGUMENT,
        };
        Self { status, message: error.to_string() }
    }
}

/// Runs `body`, and turns its error or panic into a status and this thread's message.
pub(crate) fn report(body: impl FnOnce() -> Result<(), Failure>) -> c_int {
    let failure = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return NEWTONBOX_OK,
        Ok(Err(failure)) => failure,
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("unknown cause");
            Failure { status: NEWTONBOX_INTERNAL_ERROR, message: format!("internal error: {text}") }
        }
    };
    // Only a thread that is ending has no message to set.
    let _ =
        MESSAGE.try_with(|slot| slot.replace(CString::new(failure.message).unwrap_or_default()));
    failure.status
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_and_a_message() {
        assert_eq!(report(|| panic!("broken")), NEWTONBOX_INTERNAL_ERROR);
        MESSAGE.with_borrow(|message| assert_eq!(message.as_c_str(), c"internal error: broken"));
    }
}
