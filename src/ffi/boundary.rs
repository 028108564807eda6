//! Turns every error and panic into a status and a message.

use std::any::Any;
use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use crate::error::{Error, ErrorKind, Result};
use crate::runtime::{is_inside, set_inside};

/// How a call ended. After any status but `TSKETCH_OK`, `tsketch_last_error` tells the cause.
pub type tsketch_status = i32;

/// The call succeeded.
pub const TSKETCH_OK: tsketch_status = 0;
/// An argument, or an element of a tensor, has a value that is not allowed.
pub const TSKETCH_ERROR_VALUE: tsketch_status = 1;
/// A tensor has an element type that is not allowed.
pub const TSKETCH_ERROR_TYPE: tsketch_status = 2;
/// Memory ran out.
pub const TSKETCH_ERROR_MEMORY: tsketch_status = 3;
/// The progress callback asked to stop.
pub const TSKETCH_ERROR_CANCELLED: tsketch_status = 4;
/// A file could not be read or written; see `tsketch_last_os_error`.
pub const TSKETCH_ERROR_IO: tsketch_status = 5;
/// An archive is damaged, of another kind, or of a newer version.
pub const TSKETCH_ERROR_FORMAT: tsketch_status = 6;
/// LAPACK failed to converge.
pub const TSKETCH_ERROR_NUMERICAL: tsketch_status = 7;
/// The BLAS in use is unfit.
pub const TSKETCH_ERROR_BLAS: tsketch_status = 8;
/// A fault in tsketch itself.
pub const TSKETCH_ERROR_INTERNAL: tsketch_status = 9;

thread_local! {
    static LAST_ERROR: RefCell<(CString, i32)> = RefCell::default();
    static TEXTS: RefCell<Vec<CString>> = RefCell::default();
}

/// The message of the last call on this thread that failed, in UTF-8, or "". Valid until the next failure.
#[unsafe(no_mangle)]
pub extern "C" fn tsketch_last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().0.as_ptr()).unwrap_or(c"".as_ptr())
}

/// The `errno` behind the last failure on this thread, or 0.
#[unsafe(no_mangle)]
pub extern "C" fn tsketch_last_os_error() -> i32 {
    LAST_ERROR.try_with(|last| last.borrow().1).unwrap_or(0)
}

/// The one panic boundary.
pub(super) fn guard(call: impl FnOnce() -> Result<()>) -> tsketch_status {
    silence_panics();
    let outer = set_inside(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(call));
    set_inside(outer);
    outcome.unwrap_or_else(|payload| Err(from_panic(&*payload))).map_or_else(record, |()| TSKETCH_OK)
}

/// Keeps `texts` alive until this thread asks for others.
pub(super) fn lend_texts<const N: usize>(texts: [&str; N]) -> [*const c_char; N] {
    let owned = texts.map(c_string);
    let pointers = owned.each_ref().map(|text| text.as_ptr());
    TEXTS.try_with(|kept| kept.replace(owned.into())).map_or([c"".as_ptr(); N], |_| pointers)
}

fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\\0")).unwrap_or_default()
}

fn record(error: Error) -> tsketch_status {
    let _ = LAST_ERROR
        .try_with(|last| last.replace((c_string(&error.to_string()), error.os_error().unwrap_or(0))));
    match error.kind() {
        ErrorKind::Value => TSKETCH_ERROR_VALUE,
        ErrorKind::Type => TSKETCH_ERROR_TYPE,
        ErrorKind::Memory => TSKETCH_ERROR_MEMORY,
        ErrorKind::Cancelled => TSKETCH_ERROR_CANCELLED,
        ErrorKind::Io => TSKETCH_ERROR_IO,
        ErrorKind::Format => TSKETCH_ERROR_FORMAT,
        ErrorKind::Numerical => TSKETCH_ERROR_NUMERICAL,
        ErrorKind::Blas => TSKETCH_ERROR_BLAS,
        ErrorKind::Internal => TSKETCH_ERROR_INTERNAL,
    }
}

fn from_panic(payload: &(dyn Any + Send)) -> Error {
    let text =
        payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
    Error::new(
        ErrorKind::Internal,
        format!("a fault in tsketch, please report it: {}", text.unwrap_or("a panic")),
    )
}

/// The shared library has a panic hook of its own. In a Rust host, other threads keep the hook they had.
fn silence_panics() {
    static DONE: AtomicBool = AtomicBool::new(false);
    if !std::thread::panicking() && !DONE.swap(true, SeqCst) {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !is_inside() {
                previous(info);
            }
        }));
    }
}

#[cfg(test)]
mod tests {
    use std::ffi::CStr;

    use super::*;
    use crate::runtime::{Control, run};

    #[test]
    fn a_panic_in_a_worker_becomes_a_status_and_frees_its_place_in_blas() {
        // More rounds than BLAS has places, so that a leaked one would block.
        for _ in 0..200 {
            let status = guard(|| {
                run(&Control::default(), 1e12, |cx| {
                    cx.for_each(&mut [0; 8], |i, _| if i == 5 { panic!("item {i} broke") } else { Ok(()) })
                })
            });
            assert_eq!(status, TSKETCH_ERROR_INTERNAL);
        }
        // SAFETY: the message lives until the next failure on this thread.
        assert!(unsafe { CStr::from_ptr(tsketch_last_error()) }.to_str().unwrap().ends_with("item 5 broke"));
        assert_eq!(guard(|| run(&Control::default(), 1e12, |_| Ok(()))), TSKETCH_OK);
    }
}
