//! An OpenBLAS that no one else sees, so that its settings are ours: `archive.rs` on Linux, `dll.rs` on Windows.

#[cfg_attr(blas = "archive", path = "archive.rs")]
#[cfg_attr(blas = "dll", path = "dll.rs")]
mod copy;

use std::ffi::{CStr, c_char, c_int};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

pub(crate) use copy::serial_on_this_thread;
pub(super) use copy::{recover_after_fork, reserve};

use super::{Turn, openblas_buffers, openblas_version};
use crate::error::{Result, ensure};

unsafe extern "C" {
    safe fn openblas_get_config() -> *const c_char;
    safe fn openblas_get_corename() -> *const c_char;
    safe fn openblas_get_num_threads() -> c_int;
    safe fn openblas_set_num_threads(threads: c_int);
}

/// Only for the thread that has the [`Turn`].
fn texts() -> [String; 2] {
    // SAFETY: both functions return a terminated string in static memory.
    [openblas_get_config(), openblas_get_corename()]
        .map(|text| unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned())
}

/// Only for the thread that has the [`Turn`].
pub(super) fn describe() -> (String, String) {
    let [config, kernel] = texts();
    (format!("{} ({})", openblas_version(&config), copy::KIND), kernel)
}

pub(super) fn check_interface() -> Result<()> {
    // Under OpenMP this would set the count of the host's thread.
    if !cfg!(openblas = "openmp") && openblas_get_num_threads() != 1 {
        openblas_set_num_threads(1);
    }
    let _turn = Turn::take();
    ensure!(
        !texts()[0].contains("USE64BITINT"),
        Blas,
        "this OpenBLAS has 64-bit integers (ILP64), but tsketch needs 32-bit ones (LP64); build with another"
    );
    Ok(())
}

/// Half of OpenBLAS's buffers, as the others are left for `reserve`. Without a lock on them, one caller.
pub(super) fn most_callers() -> usize {
    static MOST: AtomicUsize = AtomicUsize::new(0);
    if MOST.load(SeqCst) == 0 {
        let _turn = Turn::take();
        MOST.store(if cfg!(openblas = "unlocked") { 1 } else { openblas_buffers(&texts()[0]) / 2 }, SeqCst);
    }
    MOST.load(SeqCst)
}

pub(super) fn own_threads() -> Option<usize> {
    None
}
