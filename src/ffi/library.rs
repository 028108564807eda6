//! What the library says about itself.

use std::ffi::c_char;

use super::arguments::{offer, required, slot, text};
use super::boundary::{guard, lend_texts, tsketch_status};
use super::options::{tsketch_options, with_options};
use super::tensor::{tsketch_axes, tsketch_dtype};
use crate::linalg::backend::blas_info;
use crate::method::memory_needed;
use crate::tensor::DType;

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
        let info = blas_info()?;
        let texts = lend_texts([&info.name, &info.kernel]);
        offer(name, texts[0]);
        offer(kernel, texts[1]);
        offer(threads, info.threads as i64);
        Ok(())
    })
}

/// The most bytes that approximating such a tensor is expected to take, its result included and its input not.
///
/// `route` is "memory" for `tsketch_approximate`, "passes" or "sketch". For a tolerance, "memory" covers any
/// ranks, and "passes" covers the first pass.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_memory_needed(
    axes: *const tsketch_axes,
    dtype: tsketch_dtype,
    route: *const c_char,
    options: *const tsketch_options,
    bytes: *mut i64,
) -> tsketch_status {
    guard(|| {
        let (axes, dtype) = (required("axes", axes)?.checked("the shape")?, DType::from_code(dtype)?);
        let route = text("route", route)?.parse()?;
        let needed = with_options(options, |options| memory_needed(axes, dtype, route, options))?;
        slot("bytes", bytes)?.write(needed.try_into().unwrap_or(i64::MAX));
        Ok(())
    })
}
