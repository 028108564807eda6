//! The private, static OpenBLAS. No one else sees this copy, so its settings are ours.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc;
use std::time::Duration;

use crate::error::{Result, ensure};
use crate::linalg::probe_memory;

/// The address space that OpenBLAS maps for each thread inside it, rounded up.
const BUFFER_BYTES: usize = 130 << 20;

unsafe extern "C" {
    static mut blas_cpu_number: c_int;
    static mut blas_num_threads: c_int;
    safe fn openblas_get_config() -> *const c_char;
    safe fn openblas_get_corename() -> *const c_char;
    safe fn openblas_get_parallel() -> c_int;
    safe fn openblas_get_num_threads() -> c_int;
    safe fn openblas_set_num_threads(threads: c_int);
    fn blas_memory_alloc(position: c_int) -> *mut c_void;
    fn blas_memory_free(buffer: *mut c_void);
}

/// Runs before OpenBLAS's own constructor, which would start a thread for each core in the host.
#[cfg(target_os = "linux")]
#[used]
#[unsafe(link_section = ".init_array.00100")]
static START_NO_THREADS: extern "C" fn() = {
    extern "C" fn start_no_threads() {
        // SAFETY: the loader runs this before any code that reads the two variables.
        unsafe { (blas_cpu_number, blas_num_threads) = (1, 1) };
    }
    start_no_threads
};

/// How many of OpenBLAS's buffers are known to be mapped.
static RESERVED: AtomicUsize = AtomicUsize::new(0);

pub(super) fn describe() -> (String, String) {
    // SAFETY: both functions return a terminated string in static memory.
    let [config, kernel] =
        [openblas_get_config(), openblas_get_corename()].map(|text| unsafe { CStr::from_ptr(text) });
    let version = config.to_string_lossy().split(' ').take(2).collect::<Vec<_>>().join(" ");
    (format!("{version} (static)"), kernel.to_string_lossy().into_owned())
}

pub(super) fn check_interface() -> Result<()> {
    if openblas_get_num_threads() != 1 {
        openblas_set_num_threads(1);
    }
    Ok(())
}

/// Every threaded build has at least 50 buffers. A serial build hands them out without a lock.
pub(super) fn most_callers() -> usize {
    if openblas_get_parallel() == 0 { 1 } else { 48 }
}

pub(super) fn own_threads() -> Option<usize> {
    None
}

/// This copy is serial on every thread already.
pub(crate) fn serial_on_this_thread() -> impl Sized {}

/// Has OpenBLAS map a buffer for each of `threads` now: if that failed later, it would retry for ever.
pub(super) fn reserve(threads: usize) -> Result<()> {
    if RESERVED.load(SeqCst) >= threads {
        return Ok(());
    }
    // One thread at a time, so that the buffers held here cannot exhaust OpenBLAS's table.
    let _turn = Turn::take();
    let mut buffers = Vec::with_capacity(threads);
    let outcome = (0..threads).try_for_each(|_| {
        probe_memory(BUFFER_BYTES)?;
        // SAFETY: this is the call with which each BLAS routine takes its buffer.
        buffers.push(unsafe { blas_memory_alloc(0) });
        Ok(())
    });
    RESERVED.fetch_max(buffers.len(), SeqCst);
    // SAFETY: each buffer came from `blas_memory_alloc` and is returned once.
    buffers
        .into_iter()
        .filter(|buffer| !buffer.is_null())
        .for_each(|buffer| unsafe { blas_memory_free(buffer) });
    outcome
}

static TURN_TAKEN: AtomicUsize = AtomicUsize::new(0);

struct Turn;

impl Turn {
    fn take() -> Self {
        while TURN_TAKEN.swap(1, SeqCst) == 1 {
            std::thread::sleep(Duration::from_micros(100));
        }
        Self
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        TURN_TAKEN.store(0, SeqCst);
    }
}

/// The process was forked while other threads were inside OpenBLAS, perhaps holding its lock.
pub(super) fn recover_after_fork() -> Result<()> {
    RESERVED.store(0, SeqCst);
    TURN_TAKEN.store(0, SeqCst);
    let (sender, receiver) = mpsc::channel();
    let probe = std::thread::Builder::new().spawn(move || sender.send(reserve(1)))?;
    let outcome = receiver.recv_timeout(Duration::from_secs(2));
    ensure!(
        outcome.is_ok(),
        Blas,
        "this process was forked while another thread held OpenBLAS's lock; fork while no tsketch call runs"
    );
    let _ = probe.join();
    outcome.unwrap_or(Ok(()))
}
