//! Linux and macOS.

use std::ffi::OsStr;
use std::fs::{File, Metadata};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::Path;
use std::{io, ptr};

/// Codes for `io::Error::from_raw_os_error`.
pub(crate) const IS_A_DIRECTORY: i32 = libc::EISDIR;
pub(crate) const TOO_MANY_LINKS: i32 = libc::ELOOP;

/// The C library's `errno` for an error that came from the system.
pub(crate) fn errno(error: &io::Error) -> Option<i32> {
    error.raw_os_error()
}

/// The path that a C caller means by `bytes`, if they can be one.
pub(crate) fn path_from(bytes: &[u8]) -> Option<&Path> {
    Some(Path::new(OsStr::from_bytes(bytes)))
}

/// Gives `new` the owner and the permissions of the file that it replaces, as far as that is allowed.
pub(crate) fn inherit_access(new: &File, old: &Metadata) {
    // Only root may give a file away, and some file systems have no permissions to set.
    let _ = fchown(new, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(new, None, Some(old.gid())));
    let _ = new.set_permissions(old.permissions());
}

/// Moves `new` to `path` in one step, over what is there.
pub(crate) fn rename(new: &Path, path: &Path) -> io::Result<()> {
    std::fs::rename(new, path)
}

/// Fresh pages of zeros, or null.
pub(crate) fn map(len: usize) -> *mut u8 {
    let (access, flags) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    // SAFETY: an anonymous mapping at an address of the kernel's choice touches no existing memory.
    let start = unsafe { libc::mmap(ptr::null_mut(), len, access, flags, -1, 0) };
    if start == libc::MAP_FAILED { ptr::null_mut() } else { start.cast() }
}

/// As [`map`], on huge pages of `page` bytes where the system has them. `len` is a multiple of 64 KiB.
pub(crate) fn map_huge(len: usize, page: usize) -> *mut u8 {
    // The excess that is mapped for alignment also proves that room remains for small allocations.
    let mapped = map(len + page);
    if mapped.is_null() {
        return mapped;
    }
    let head = mapped.addr().next_multiple_of(page) - mapped.addr();
    // SAFETY: `head` is below `page`, so the head, the kept range and the tail tile the new mapping.
    unsafe {
        let start = mapped.add(head);
        unmap(mapped, head);
        unmap(start.add(len), page - head);
        #[cfg(target_os = "linux")]
        libc::madvise(start.cast(), len, libc::MADV_HUGEPAGE);
        start
    }
}

/// # Safety
/// The range must be all that one call of [`map`] or [`map_huge`] gave, and no longer in use.
pub(crate) unsafe fn unmap(start: *mut u8, len: usize) {
    if len > 0 {
        // SAFETY: the caller owns the range.
        unsafe { libc::munmap(start.cast(), len) };
    }
}

/// Libraries that we link, and that therefore stay loaded.
#[cfg(any(blas = "shared", blas = "accelerate"))]
pub(crate) mod linked {
    use std::ffi::{CStr, c_void};
    use std::mem::MaybeUninit;
    use std::ptr;

    fn name_of(routine: *const c_void) -> Option<&'static CStr> {
        let mut info = MaybeUninit::<libc::Dl_info>::zeroed();
        // SAFETY: dladdr fills `info`, whose file name lasts as long as the library.
        unsafe {
            let found = libc::dladdr(routine, info.as_mut_ptr()) != 0;
            let name = info.assume_init().dli_fname;
            (found && !name.is_null()).then(|| CStr::from_ptr(name))
        }
    }

    /// The file that holds `routine`. Links are followed, since `libblas.so.3` is one to some vendor's.
    #[cfg(blas = "shared")]
    pub fn file_of(routine: *const c_void) -> Option<std::path::PathBuf> {
        let path = super::path_from(name_of(routine)?.to_bytes())?;
        Some(path.canonicalize().unwrap_or_else(|_| path.into()))
    }

    /// Looks in the library of `routine` and in what that depends on, but in no other that the host has loaded.
    pub fn find_beside(routine: *const c_void, name: &CStr) -> Option<*mut c_void> {
        let file = name_of(routine)?;
        // SAFETY: the library is loaded already, and stays so after this handle is closed.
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
}
