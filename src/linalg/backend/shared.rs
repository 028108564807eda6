//! Any shared BLAS and LAPACK. The host may use it too, so its global settings are left alone.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use super::vendor::Vendor;
use super::{Restore, Turn, openblas_buffers, openblas_version};
use crate::error::{Result, ensure};
use crate::system::linked::{file_of, find_beside};

const _: () = assert!(cfg!(target_endian = "little"), "the probe of the integer width needs little-endian");

// Declared with 64-bit integers on purpose: the probes below work with either width.
unsafe extern "C" {
    fn idamax_(n: *const i64, x: *const f64, step: *const i64) -> i32;
    fn ilaver_(major: *mut i64, minor: *mut i64, patch: *mut i64);
}

/// One of BLAS and one of LAPACK, which may come from two vendors.
fn routines() -> [*const c_void; 2] {
    [idamax_ as *const c_void, ilaver_ as *const c_void]
}

fn find(name: &CStr) -> Option<*mut c_void> {
    // This OpenBLAS may be static, and is then hidden from a search by name.
    #[cfg(feature = "openblas-src")]
    {
        use openblas_src as _;
        macro_rules! offer {
            ($($function:ident)*) => {$(
                unsafe extern "C" {
                    fn $function();
                }
                if name.to_bytes() == stringify!($function).as_bytes() {
                    return Some($function as *mut c_void);
                }
            )*};
        }
        offer!(openblas_get_config openblas_get_corename openblas_get_parallel openblas_get_num_threads);
    }
    routines().into_iter().find_map(|routine| find_beside(routine, name))
}

type Number = extern "C" fn() -> c_int;
type Text = extern "C" fn() -> *const c_char;

static OPENBLAS_CONFIG: Vendor<Text> = Vendor::new(c"openblas_get_config", find);
static OPENBLAS_KERNEL: Vendor<Text> = Vendor::new(c"openblas_get_corename", find);
static OPENBLAS_PARALLEL: Vendor<Number> = Vendor::new(c"openblas_get_parallel", find);
static OPENBLAS_THREADS: Vendor<Number> = Vendor::new(c"openblas_get_num_threads", find);
static BLIS_VERSION: Vendor<Text> = Vendor::new(c"bli_info_get_version_str", find);
static BLIS_KERNEL_ID: Vendor<Number> = Vendor::new(c"bli_arch_query_id", find);
static BLIS_KERNEL: Vendor<extern "C" fn(c_int) -> *const c_char> = Vendor::new(c"bli_arch_string", find);
// Its result is 32 or 64 bits wide, and the lower half holds the count either way.
static BLIS_THREADS: Vendor<Number> = Vendor::new(c"bli_thread_get_num_threads", find);
static MKL_VERSION: Vendor<unsafe extern "C" fn(*mut u8, c_int)> =
    Vendor::new(c"MKL_Get_Version_String", find);
static MKL_SET_LOCAL_THREADS: Vendor<extern "C" fn(c_int) -> c_int> =
    Vendor::new(c"MKL_Set_Num_Threads_Local", find);

/// `text` must come from one of the functions above.
unsafe fn owned(text: *const c_char) -> String {
    // SAFETY: each of them returns a terminated string in static memory.
    unsafe { CStr::from_ptr(text) }.to_string_lossy().into()
}

fn mkl_version() -> Option<String> {
    let mut text = [0; 256];
    // SAFETY: the buffer is longer than the length given.
    unsafe { MKL_VERSION.get()?(text.as_mut_ptr(), 255) };
    Some(CStr::from_bytes_until_nul(&text).ok()?.to_string_lossy().trim().into())
}

pub(super) fn describe() -> (String, String) {
    // SAFETY: the text comes from a vendor's function.
    let text = |function: &Vendor<Text>| function.get().map(|get| unsafe { owned(get()) });
    let name = text(&OPENBLAS_CONFIG)
        .map(|config| openblas_version(&config))
        .or_else(mkl_version)
        .or_else(|| text(&BLIS_VERSION).map(|version| format!("BLIS {version}")))
        .unwrap_or_else(|| "BLAS".into());
    let kernel = text(&OPENBLAS_KERNEL)
        // SAFETY: as above.
        .or_else(|| Some(unsafe { owned(BLIS_KERNEL.get()?(BLIS_KERNEL_ID.get()?())) }))
        .unwrap_or_else(|| "unknown".into());
    let [blas, lapack] = routines()
        .map(|routine| file_of(routine).map_or("an unknown file".into(), |file| file.display().to_string()));
    let place = if blas == lapack { blas } else { format!("{blas}, with {lapack}") };
    (format!("{name} ({place})"), kernel)
}

/// Refuses a library with 64-bit integers, which would read past each of ours.
pub(super) fn check_interface() -> Result<()> {
    // As 32 bits this length is 3; as 64 it is negative, for which idamax returns 0.
    let (length, step) = ((-1 << 32) | 3, 1);
    let mut version = [-1; 3];
    let [major, minor, patch] = &mut version;
    // SAFETY: under either width idamax reads at most three elements, and ilaver writes at most 64 bits each.
    let largest = unsafe {
        ilaver_(major, minor, patch);
        idamax_(&length, [1.0, 3.0, 2.0].as_ptr(), &step)
    };
    // A write of 32 bits leaves half of the ones standing.
    let (wide_blas, wide_lapack) = (largest != 2, (0..100).contains(&version[0]));
    ensure!(
        !wide_blas && !wide_lapack,
        Blas,
        "the {} in use has 64-bit integers (ILP64), but tsketch needs 32-bit ones (LP64); link the LP64 \
         libraries, or build with the default, static OpenBLAS. In use: {}",
        if wide_blas { "BLAS" } else { "LAPACK" },
        describe().0
    );
    Ok(())
}

/// A serial OpenBLAS may hand out its buffers without a lock. Of a threaded one's, half can go to its own threads,
/// and the other half is shared with the host's calls.
pub(super) fn most_callers() -> usize {
    static MOST: AtomicUsize = AtomicUsize::new(0);
    if MOST.load(SeqCst) == 0 {
        let _turn = Turn::take();
        let most = match OPENBLAS_PARALLEL.get().zip(OPENBLAS_CONFIG.get()) {
            Some((parallel, _)) if parallel() == 0 => 1,
            // SAFETY: the text comes from a vendor's function.
            Some((_, config)) => openblas_buffers(&unsafe { owned(config()) }) / 4,
            None => usize::MAX,
        };
        MOST.store(most, SeqCst);
    }
    MOST.load(SeqCst)
}

/// The threads of a BLAS that cannot be made serial for our threads alone. Slices then run in turn.
pub(super) fn own_threads() -> Option<usize> {
    let threads = OPENBLAS_THREADS.get().or_else(|| BLIS_THREADS.get())?();
    // BLIS answers -1 when no count is set.
    (threads > 1).then_some(threads as usize)
}

/// Makes MKL serial on this thread until the guard is dropped.
pub(crate) fn serial_on_this_thread() -> impl Sized {
    MKL_SET_LOCAL_THREADS.get().map(|set| {
        let before = set(1);
        Restore(move || _ = set(before))
    })
}

pub(super) fn reserve(_threads: usize) -> Result<()> {
    Ok(())
}

pub(super) fn recover_after_fork() -> Result<()> {
    Ok(())
}
