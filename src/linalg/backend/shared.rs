//! Any shared BLAS and LAPACK. The host may use it too, so its global settings are left alone.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::mem::{MaybeUninit, transmute_copy};
use std::sync::atomic::{AtomicPtr, Ordering::SeqCst};

use crate::error::{Result, ensure};

// Declared with 64-bit integers on purpose: the probes below work with either width.
#[allow(clashing_extern_declarations)]
unsafe extern "C" {
    fn idamax_(n: *const i64, x: *const f64, step: *const i64) -> i32;
    fn ilaver_(major: *mut i64, minor: *mut i64, patch: *mut i64);
}

/// The file that holds BLAS.
fn library_path() -> Option<&'static CStr> {
    let mut info = MaybeUninit::<libc::Dl_info>::zeroed();
    // SAFETY: dladdr fills `info`, whose file name lasts as long as the library that we link.
    unsafe {
        let found = libc::dladdr(idamax_ as *const c_void, info.as_mut_ptr()) != 0;
        let name = info.assume_init().dli_fname;
        (found && !name.is_null()).then(|| CStr::from_ptr(name))
    }
}

/// A function that only some vendors have.
///
/// # Safety
/// `F` must be the type of the function.
unsafe fn vendor<F: Copy>(name: &CStr) -> Option<F> {
    static LIBRARY: AtomicPtr<c_void> = AtomicPtr::new(std::ptr::null_mut());
    if LIBRARY.load(SeqCst).is_null() {
        // SAFETY: this only takes a handle to a library that is loaded already.
        LIBRARY.store(
            unsafe { libc::dlopen(library_path()?.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD) },
            SeqCst,
        );
    }
    // SAFETY: the handle is valid, or null for the global scope; the caller vouches for the type.
    unsafe {
        let address = libc::dlsym(LIBRARY.load(SeqCst), name.as_ptr());
        (!address.is_null()).then(|| transmute_copy(&address))
    }
}

fn vendor_number(name: &CStr) -> Option<usize> {
    // SAFETY: each name given here is of a function without arguments that returns an integer.
    unsafe { vendor::<extern "C" fn() -> c_int>(name) }.map(|get| get().max(0) as usize)
}

fn vendor_text(name: &CStr) -> Option<String> {
    // SAFETY: each name given here is of a function without arguments that returns a static string.
    unsafe {
        vendor::<extern "C" fn() -> *const c_char>(name)
            .map(|get| CStr::from_ptr(get()).to_string_lossy().into())
    }
}

fn mkl_version() -> Option<String> {
    // SAFETY: this is the function's type in MKL's header.
    let get = unsafe { vendor::<unsafe extern "C" fn(*mut u8, c_int)>(c"MKL_Get_Version_String") }?;
    let mut text = [0; 256];
    // SAFETY: the buffer is longer than the length given.
    unsafe { get(text.as_mut_ptr(), 255) };
    Some(CStr::from_bytes_until_nul(&text).ok()?.to_string_lossy().trim().into())
}

pub(super) fn describe() -> (String, String) {
    let path = library_path().map_or("an unknown file".into(), CStr::to_string_lossy);
    let name = vendor_text(c"openblas_get_config")
        .or_else(mkl_version)
        .or_else(|| vendor_text(c"bli_info_get_version_str").map(|version| format!("BLIS {version}")))
        .unwrap_or_else(|| "BLAS".into());
    (format!("{name} ({path})"), vendor_text(c"openblas_get_corename").unwrap_or_else(|| "unknown".into()))
}

/// Refuses a library with 64-bit integers, which would read past each of ours.
pub(super) fn check_interface() -> Result<()> {
    // As 32 bits this length is 3; as 64 it is negative, for which idamax returns 0.
    let length = if cfg!(target_endian = "little") { -1 << 32 | 3 } else { 3 };
    let step = if cfg!(target_endian = "little") { 1 } else { 1 << 32 };
    let mut version = [-1; 3];
    let [major, minor, patch] = &mut version;
    // SAFETY: under either width idamax reads at most three elements, and ilaver writes at most 64 bits each.
    let largest = unsafe {
        ilaver_(major, minor, patch);
        idamax_(&length, [1.0, 3.0, 2.0].as_ptr(), &step)
    };
    let narrow_lapack = (0..100).all(|major| version[0] != major);
    ensure!(
        largest == 2 && narrow_lapack,
        Blas,
        "the {} in use has 64-bit integers (ILP64), but tsketch needs 32-bit ones (LP64); link the LP64 \
         libraries, or build with the default, static OpenBLAS. BLAS is {}",
        if largest == 2 { "LAPACK" } else { "BLAS" },
        describe().0
    );
    Ok(())
}

/// A serial OpenBLAS hands out its buffers without a lock, and a threaded one shares them with the host.
pub(super) fn most_callers() -> usize {
    match vendor_number(c"openblas_get_parallel") {
        Some(0) => 1,
        Some(_) => 8,
        None => usize::MAX,
    }
}

/// The threads of a BLAS that cannot be made serial for our threads alone. Slices then run in turn.
pub(super) fn own_threads() -> Option<usize> {
    let threads = vendor_number(c"openblas_get_num_threads").or_else(|| {
        // BLIS answers -1 when no count is set.
        vendor_number(c"bli_thread_get_num_threads")
    });
    threads.filter(|&threads| threads > 1)
}

/// Makes MKL serial on this thread until the guard is dropped.
pub(crate) fn serial_on_this_thread() -> impl Sized {
    type SetLocal = extern "C" fn(c_int) -> c_int;
    struct Restore(SetLocal, c_int);
    impl Drop for Restore {
        fn drop(&mut self) {
            self.0(self.1);
        }
    }
    // SAFETY: this is the function's type in MKL's header.
    unsafe { vendor::<SetLocal>(c"MKL_Set_Num_Threads_Local") }.map(|set| Restore(set, set(1)))
}

pub(super) fn reserve(_threads: usize) -> Result<()> {
    Ok(())
}

pub(super) fn recover_after_fork() -> Result<()> {
    Ok(())
}
