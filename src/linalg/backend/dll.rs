//! SciPy's OpenBLAS for Windows, under a file name of our own. It exports none of its internals.

use std::ffi::c_void;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use crate::error::Result;
use crate::linalg::backend::aliases::dgemm;
use crate::linalg::probe_memory;
use crate::system::linked;

pub(super) const KIND: &str = "tsketch_openblas.dll";

/// The most that OpenBLAS commits for each thread inside it, rounded up.
const BUFFER_BYTES: usize = 130 << 20;

/// This copy is serial on every thread already.
pub(crate) fn serial_on_this_thread() -> impl Sized {}

/// OpenBLAS ends the process if it gets no buffer. It cannot be made to take them now, so room must do.
pub(crate) fn reserve(threads: usize) -> Result<()> {
    static SEEN: AtomicUsize = AtomicUsize::new(0);
    let seen = SEEN.load(SeqCst);
    if threads > seen {
        linked::pin(dgemm::target as *const c_void);
        probe_memory((threads - seen) * BUFFER_BYTES)?;
        SEEN.fetch_max(threads, SeqCst);
    }
    Ok(())
}

pub(crate) fn recover_after_fork() -> Result<()> {
    Ok(())
}
