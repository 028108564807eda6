//! Any shared BLAS and LAPACK. The host may use it too, so its global settings are left alone.

use std::ffi::{CStr, OsStr, c_char, c_int, c_void};
use std::marker::PhantomData;
use std::mem::{MaybeUninit, transmute_copy};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering::SeqCst};

use crate::error::{Result, ensure};

const _: () = assert!(cfg!(target_endian = "little"), "the probe of the integer width needs little-endian");

// Declared with 64-bit integers on purpose: the probes below work with either width.
unsafe extern "C" {
    fn idamax_(n: *const i64, x: *const f64, step: *const i64) -> i32;
    fn ilaver_(major: *mut i64, minor: *mut i64, patch: *mut i64);
}

/// The files that hold BLAS and LAPACK. They may come from two vendors.
fn files() -> [Option<&'static CStr>; 2] {
    [idamax_ as *const c_void, ilaver_ as *const c_void].map(|routine| {
        let mut info = MaybeUninit::<libc::Dl_info>::zeroed();
        // SAFETY: dladdr fills `info`, whose file name lasts as long as the library that we link.
        unsafe {
            let found = libc::dladdr(routine, info.as_mut_ptr()) != 0;
            let name = info.assume_init().dli_fname;
            (found && !name.is_null()).then(|| CStr::from_ptr(name))
        }
    })
}

/// Looks in `file` and in what it depends on, but not in another BLAS that the host has loaded.
fn find(file: &CStr, name: &CStr) -> Option<*mut c_void> {
    // SAFETY: the library is loaded already, and stays so after this handle is closed, since we link it.
    unsafe {
        let library = libc::dlopen(file.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD);
        let mut address = ptr::null_mut();
        if !library.is_null() {
            address = libc::dlsym(library, name.as_ptr());
            libc::dlclose(library);
        }
        // The host must not find our failure in its next `dlerror`.
        libc::dlerror();
        (!address.is_null()).then_some(address)
    }
}

/// A function of the pointer type `F` that only some vendors have. It is looked up once.
struct Vendor<F> {
    name: &'static CStr,
    address: AtomicPtr<c_void>,
    signature: PhantomData<F>,
}

const NOT_SOUGHT: *mut c_void = ptr::without_provenance_mut(usize::MAX);

impl<F: Copy> Vendor<F> {
    const fn new(name: &'static CStr) -> Self {
        Self { name, address: AtomicPtr::new(NOT_SOUGHT), signature: PhantomData }
    }

    fn get(&self) -> Option<F> {
        let mut address = self.address.load(SeqCst);
        if address == NOT_SOUGHT {
            address = files().iter().flatten().find_map(|file| find(file, self.name)).unwrap_or_default();
            self.address.store(address, SeqCst);
        }
        // SAFETY: each static below gives the type that its function has in the vendor's header.
        (!address.is_null()).then(|| unsafe { transmute_copy(&address) })
    }
}

type Number = extern "C" fn() -> c_int;
type Text = extern "C" fn() -> *const c_char;
type SetLocal = extern "C" fn(c_int) -> c_int;

static OPENBLAS_CONFIG: Vendor<Text> = Vendor::new(c"openblas_get_config");
static OPENBLAS_KERNEL: Vendor<Text> = Vendor::new(c"openblas_get_corename");
static OPENBLAS_PARALLEL: Vendor<Number> = Vendor::new(c"openblas_get_parallel");
static OPENBLAS_THREADS: Vendor<Number> = Vendor::new(c"openblas_get_num_threads");
static BLIS_VERSION: Vendor<Text> = Vendor::new(c"bli_info_get_version_str");
static BLIS_KERNEL_ID: Vendor<Number> = Vendor::new(c"bli_arch_query_id");
static BLIS_KERNEL: Vendor<extern "C" fn(c_int) -> *const c_char> = Vendor::new(c"bli_arch_string");
// Its result is 32 or 64 bits wide, and the lower half holds the count either way.
static BLIS_THREADS: Vendor<Number> = Vendor::new(c"bli_thread_get_num_threads");
static MKL_VERSION: Vendor<unsafe extern "C" fn(*mut u8, c_int)> = Vendor::new(c"MKL_Get_Version_String");
static MKL_SET_LOCAL_THREADS: Vendor<SetLocal> = Vendor::new(c"MKL_Set_Num_Threads_Local");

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

/// Follows links, since `libblas.so.3` is one to whichever vendor the system has chosen.
fn real_path(file: Option<&CStr>) -> String {
    file.map_or("an unknown file".into(), |file| {
        let path = Path::new(OsStr::from_bytes(file.to_bytes()));
        path.canonicalize().as_deref().unwrap_or(path).display().to_string()
    })
}

pub(super) fn describe() -> (String, String) {
    // SAFETY: the text comes from a vendor's function.
    let text = |function: &Vendor<Text>| function.get().map(|get| unsafe { owned(get()) });
    let name = text(&OPENBLAS_CONFIG)
        .map(|config| config.split(' ').take(2).collect::<Vec<_>>().join(" "))
        .or_else(mkl_version)
        .or_else(|| text(&BLIS_VERSION).map(|version| format!("BLIS {version}")))
        .unwrap_or_else(|| "BLAS".into());
    let kernel = text(&OPENBLAS_KERNEL)
        // SAFETY: as above.
        .or_else(|| Some(unsafe { owned(BLIS_KERNEL.get()?(BLIS_KERNEL_ID.get()?())) }))
        .unwrap_or_else(|| "unknown".into());
    let [blas, lapack] = files().map(real_path);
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

/// A serial OpenBLAS hands out its buffers without a lock, and a threaded one shares them with the host.
pub(super) fn most_callers() -> usize {
    match OPENBLAS_PARALLEL.get().map(|parallel| parallel()) {
        Some(0) => 1,
        Some(_) => 8,
        None => usize::MAX,
    }
}

/// The threads of a BLAS that cannot be made serial for our threads alone. Slices then run in turn.
pub(super) fn own_threads() -> Option<usize> {
    let threads = OPENBLAS_THREADS.get().or_else(|| BLIS_THREADS.get())?();
    // BLIS answers -1 when no count is set.
    (threads > 1).then_some(threads as usize)
}

/// Makes MKL serial on this thread until the guard is dropped.
pub(crate) fn serial_on_this_thread() -> impl Sized {
    struct Restore(SetLocal, c_int);
    impl Drop for Restore {
        fn drop(&mut self) {
            self.0(self.1);
        }
    }
    MKL_SET_LOCAL_THREADS.get().map(|set| Restore(set, set(1)))
}

pub(super) fn reserve(_threads: usize) -> Result<()> {
    Ok(())
}

pub(super) fn recover_after_fork() -> Result<()> {
    Ok(())
}
