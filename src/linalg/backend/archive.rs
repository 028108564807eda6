//! A static OpenBLAS inside our library. build.rs tells in `cfg(openblas)` how it was built.

use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc;
use std::time::Duration;

use crate::error::{Result, ensure};
use crate::linalg::backend::Turn;
use crate::linalg::probe_memory;

pub(super) const KIND: &str = "static";

/// The address space that OpenBLAS maps for each thread inside it, rounded up.
const BUFFER_BYTES: usize = 130 << 20;

unsafe extern "C" {
    fn blas_memory_alloc(position: c_int) -> *mut c_void;
    fn blas_memory_free(buffer: *mut c_void);
}

/// Runs before OpenBLAS's own constructor, which would start a thread for each core in the host.
#[cfg(openblas = "threaded")]
#[used]
#[unsafe(link_section = ".init_array.00100")]
static START_NO_THREADS: extern "C" fn() = {
    unsafe extern "C" {
        static mut blas_cpu_number: c_int;
        static mut blas_num_threads: c_int;
    }
    extern "C" fn start_no_threads() {
        // SAFETY: the loader runs this before any code that reads the two variables.
        unsafe { (blas_cpu_number, blas_num_threads) = (1, 1) };
    }
    start_no_threads
};

/// Disarms OpenBLAS's destructor, which would unmap its buffers under threads that are still in a call when
/// the host exits. It acts only once, so it is run now, when there is nothing to free.
///
/// lld puts this after OpenBLAS's constructor. GNU ld puts it before, where it has no effect.
#[used]
#[unsafe(link_section = ".init_array.99999")]
static OUTLAST_EXIT: extern "C" fn() = {
    unsafe extern "C" {
        #[cfg(openblas = "dynamic")]
        fn gotoblas_dynamic_init();
        fn gotoblas_quit();
    }
    extern "C" fn outlast_exit() {
        // SAFETY: no call runs before the loader is done, and the kernels that the destructor forgets
        // are chosen again.
        unsafe {
            gotoblas_quit();
            #[cfg(openblas = "dynamic")]
            gotoblas_dynamic_init();
        }
    }
    outlast_exit
};

/// How many of OpenBLAS's buffers are known to be mapped.
static RESERVED: AtomicUsize = AtomicUsize::new(0);

/// Without OpenMP, this copy is serial on every thread already.
#[cfg(not(openblas = "openmp"))]
pub(crate) fn serial_on_this_thread() -> impl Sized {}

/// With it, each routine asks OpenMP for the thread count of the thread that calls.
#[cfg(openblas = "openmp")]
pub(crate) fn serial_on_this_thread() -> impl Sized {
    unsafe extern "C" {
        safe fn omp_get_max_threads() -> c_int;
        safe fn omp_set_num_threads(threads: c_int);
    }
    let before = omp_get_max_threads();
    omp_set_num_threads(1);
    crate::linalg::backend::Restore(move || omp_set_num_threads(before))
}

/// Has OpenBLAS map a buffer for each of `threads` now: if that failed later, it would retry for ever.
pub(crate) fn reserve(threads: usize) -> Result<()> {
    if RESERVED.load(SeqCst) >= threads {
        return Ok(());
    }
    // One thread at a time, so that the buffers held here cannot exhaust OpenBLAS's table.
    let _turn = Turn::take();
    if RESERVED.load(SeqCst) >= threads {
        return Ok(());
    }
    // OpenBLAS maps a buffer only while all that it has are held. The calls that are running then need new
    // ones too, but they are no more than the buffers so far.
    probe_memory(threads * BUFFER_BYTES)?;
    // SAFETY: this is the call with which each BLAS routine takes its buffer.
    let buffers: Vec<_> = (0..threads).map(|_| unsafe { blas_memory_alloc(0) }).collect();
    for buffer in buffers.into_iter().filter(|buffer| !buffer.is_null()) {
        // SAFETY: each buffer came from `blas_memory_alloc` and is returned once.
        unsafe { blas_memory_free(buffer) };
    }
    RESERVED.store(threads, SeqCst);
    Ok(())
}

/// The process was forked while other threads were inside OpenBLAS, perhaps holding its lock.
pub(crate) fn recover_after_fork() -> Result<()> {
    static SOUND_IN: AtomicU32 = AtomicU32::new(0);
    let (_turn, process) = (Turn::take(), std::process::id());
    if SOUND_IN.load(SeqCst) == process {
        return Ok(());
    }
    // The buffers that those threads held stay taken.
    RESERVED.store(0, SeqCst);
    probe_memory(2 * BUFFER_BYTES)?;
    let (sender, receiver) = mpsc::channel();
    let try_lock = move || {
        // SAFETY: the buffer is taken and returned as each BLAS routine does it.
        unsafe { blas_memory_free(blas_memory_alloc(0)) };
        sender.send(())
    };
    let probe = std::thread::Builder::new().stack_size(1 << 20).spawn(try_lock)?;
    ensure!(
        receiver.recv_timeout(Duration::from_secs(2)).is_ok(),
        Blas,
        "this process was forked while another thread held OpenBLAS's lock; fork while no tsketch call runs"
    );
    let _ = probe.join();
    SOUND_IN.store(process, SeqCst);
    Ok(())
}
