//! Windows.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind};
use std::path::Path;
use std::ptr;
use std::time::{Duration, Instant};

use windows_sys::Win32::Foundation::{
    ERROR_CANT_RESOLVE_FILENAME, ERROR_DIRECTORY_NOT_SUPPORTED, ERROR_FILENAME_EXCED_RANGE,
    ERROR_LOCK_VIOLATION, ERROR_NEGATIVE_SEEK, ERROR_SHARING_VIOLATION, ERROR_TOO_MANY_OPEN_FILES,
};
use windows_sys::Win32::System::Memory::{
    MEM_COMMIT, MEM_RELEASE, MEM_RESERVE, PAGE_READWRITE, VirtualAlloc, VirtualFree,
};

pub(crate) const IS_A_DIRECTORY: i32 = ERROR_DIRECTORY_NOT_SUPPORTED as i32;
pub(crate) const TOO_MANY_LINKS: i32 = ERROR_CANT_RESOLVE_FILENAME as i32;

/// Win32 numbers its errors in its own way: its "path not found" is C's "no such process".
pub(crate) fn errno(error: &io::Error) -> Option<i32> {
    Some(match (error.raw_os_error()? as u32, error.kind()) {
        (_, ErrorKind::NotFound) => libc::ENOENT,
        (ERROR_SHARING_VIOLATION | ERROR_LOCK_VIOLATION, _) | (_, ErrorKind::PermissionDenied) => {
            libc::EACCES
        }
        (ERROR_CANT_RESOLVE_FILENAME, _) => libc::ELOOP,
        (ERROR_FILENAME_EXCED_RANGE, _) => libc::ENAMETOOLONG,
        (ERROR_TOO_MANY_OPEN_FILES, _) => libc::EMFILE,
        (ERROR_NEGATIVE_SEEK, _) | (_, ErrorKind::InvalidInput | ErrorKind::InvalidFilename) => libc::EINVAL,
        (_, ErrorKind::AlreadyExists) => libc::EEXIST,
        (_, ErrorKind::IsADirectory) => libc::EISDIR,
        (_, ErrorKind::NotADirectory) => libc::ENOTDIR,
        (_, ErrorKind::ReadOnlyFilesystem) => libc::EROFS,
        (_, ErrorKind::StorageFull | ErrorKind::QuotaExceeded) => libc::ENOSPC,
        (_, ErrorKind::FileTooLarge) => libc::EFBIG,
        (_, ErrorKind::BrokenPipe) => libc::EPIPE,
        (_, ErrorKind::OutOfMemory) => libc::ENOMEM,
        _ => libc::EIO,
    })
}

pub(crate) fn path_from(bytes: &[u8]) -> Option<&Path> {
    str::from_utf8(bytes).ok().map(Path::new)
}

/// A new file has the access rights of its folder.
pub(crate) fn inherit_access(_new: &File, _old: &Metadata) {}

/// A file cannot be replaced while a virus scanner, a reader or another save holds it, so this tries for a while.
pub(crate) fn rename(new: &Path, path: &Path) -> io::Result<()> {
    let end = Instant::now() + Duration::from_secs(2);
    loop {
        // Unlike tempfile's own, this rename takes long paths.
        match std::fs::rename(new, path) {
            Err(error) if errno(&error) == Some(libc::EACCES) && Instant::now() < end => {
                std::thread::sleep(Duration::from_millis(1));
            }
            outcome => return outcome,
        }
    }
}

pub(crate) fn map(len: usize) -> *mut u8 {
    // SAFETY: pages at an address of the system's choice touch no existing memory.
    unsafe { VirtualAlloc(ptr::null(), len, MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE) }.cast()
}

/// Large pages need a privilege that users do not have.
pub(crate) fn map_huge(len: usize, _page: usize) -> *mut u8 {
    map(len)
}

pub(crate) unsafe fn unmap(start: *mut u8, _len: usize) {
    // SAFETY: the caller owns the whole allocation.
    unsafe { VirtualFree(start.cast(), 0, MEM_RELEASE) };
}

pub(crate) mod linked {
    use std::ffi::c_void;
    use std::ptr;

    use windows_sys::Win32::Foundation::HMODULE;
    use windows_sys::Win32::System::LibraryLoader as loader;

    /// An imported routine's address is that of a stub in our own file, `jmp [rip + offset]`.
    fn behind_stub(routine: *const c_void) -> *const c_void {
        let code = routine.cast::<u8>();
        // SAFETY: code can be read, and such a jump reads its target from that place too.
        unsafe {
            if cfg!(target_arch = "x86_64") && code.cast::<[u8; 2]>().read() == [0xff, 0x25] {
                let offset = code.add(2).cast::<i32>().read_unaligned();
                return code.add(6).offset(offset as isize).cast::<*const c_void>().read();
            }
        }
        routine
    }

    /// The library that holds `routine`. It stays loaded from now on: OpenBLAS cannot end its idle threads
    /// safely while it is being unloaded.
    pub fn pin(routine: *const c_void) -> Option<HMODULE> {
        let flags = loader::GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | loader::GET_MODULE_HANDLE_EX_FLAG_PIN;
        let mut module = ptr::null_mut();
        // SAFETY: with these flags the second argument is any address, and is not read.
        (unsafe { loader::GetModuleHandleExW(flags, behind_stub(routine).cast(), &mut module) } != 0)
            .then_some(module)
    }

    #[cfg(blas = "shared")]
    pub fn file_of(routine: *const c_void) -> Option<std::path::PathBuf> {
        let mut name = [0; 1024];
        // SAFETY: the module is loaded, and the buffer has the length given.
        let len = unsafe { loader::GetModuleFileNameW(pin(routine)?, name.as_mut_ptr(), name.len() as u32) };
        Some(String::from_utf16_lossy(&name[..len as usize]).into())
    }

    #[cfg(blas = "shared")]
    pub fn find_beside(routine: *const c_void, name: &std::ffi::CStr) -> Option<*mut c_void> {
        // SAFETY: the module is loaded, and the name is terminated.
        unsafe { loader::GetProcAddress(pin(routine)?, name.as_ptr().cast()) }
            .map(|found| found as *mut c_void)
    }
}
