//! What the library says about itself.

use std::ffi::c_char;

use super::arguments::offer;
use super::boundary::{guard, lend_texts, tsketch_status};

/// The library's version, as "major.minor.patch".
#[unsafe(no_mangle)]
pub extern "C" fn tsketch_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// The BLAS in use, the kernel that it chose, and the threads of a large call. Each output may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_blas_info(
    name: *mut *const c_char,
    kernel: *mut *const c_char,
    threads: *mut i64,
) -> tsketch_status {
    guard(|| {
        let info = crate::blas_info()?;
        let texts = lend_texts([&info.name, &info.kernel]);
        offer(name, texts[0]);
        offer(kernel, texts[1]);
        offer(threads, info.threads as i64);
        Ok(())
    })
}
