//! Apple's Accelerate, which is part of macOS. It starts no threads when it is loaded.

use std::ffi::{CStr, c_int, c_void};

use super::Restore;
use super::aliases::dgemm;
use super::vendor::Vendor;
use crate::error::Result;
use crate::system::linked;

const SINGLE_THREADED: c_int = 1;

fn find(name: &CStr) -> Option<*mut c_void> {
    linked::find_beside(dgemm::target as *const c_void, name)
}

// Both act on the calling thread alone, and came with macOS 15.
static GET_THREADING: Vendor<extern "C" fn() -> c_int> = Vendor::new(c"BLASGetThreading", find);
static SET_THREADING: Vendor<extern "C" fn(c_int) -> c_int> = Vendor::new(c"BLASSetThreading", find);

pub(super) fn describe() -> (String, String) {
    ("Accelerate".into(), "unknown".into())
}

pub(super) fn check_interface() -> Result<()> {
    Ok(())
}

pub(super) fn most_callers() -> usize {
    usize::MAX
}

pub(super) fn own_threads() -> Option<usize> {
    None
}

pub(crate) fn serial_on_this_thread() -> impl Sized {
    GET_THREADING.get().zip(SET_THREADING.get()).map(|(get, set)| {
        let before = get();
        set(SINGLE_THREADED);
        Restore(move || _ = set(before))
    })
}

pub(super) fn reserve(_threads: usize) -> Result<()> {
    Ok(())
}

pub(super) fn recover_after_fork() -> Result<()> {
    Ok(())
}
