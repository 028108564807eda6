//! Results and sketches as `.npz` archives, in files and in memory.

use std::ffi::{c_char, c_void};

use super::arguments::{file_name, list, required, slot};
use super::boundary::{guard, tsketch_status};
use super::factors::tsketch_factors;
use super::handle::{Exclusive, create, destroy};
use super::passes::tsketch_passes;
use super::sketch::tsketch_sketch;
use crate::factors::Factors;
use crate::method::Passes;
use crate::sketch::Sketch;

/// An archive in memory.
pub struct tsketch_bytes(pub(super) Vec<u8>);

/// The bytes, which are valid until `tsketch_bytes_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_bytes_view(
    bytes: *const tsketch_bytes,
    data: *mut *const c_void,
    size: *mut usize,
) -> tsketch_status {
    guard(|| {
        let (bytes, data, size) = (&required("bytes", bytes)?.0, slot("data", data)?, slot("size", size)?);
        data.write(bytes.as_ptr().cast());
        size.write(bytes.len());
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_bytes_free(bytes: *mut tsketch_bytes) {
    destroy(bytes);
}

/// Writes a `.npz` archive. The file is replaced atomically, so a failure leaves the old one whole.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_factors_save(
    factors: *const tsketch_factors,
    path: *const c_char,
) -> tsketch_status {
    guard(|| required("factors", factors)?.0.save(file_name(path)?))
}

/// Reads what `tsketch_factors_save` wrote, bit for bit, or a compact archive.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_factors_load(
    path: *const c_char,
    out: *mut *mut tsketch_factors,
) -> tsketch_status {
    create(out, || Factors::load(file_name(path)?).map(tsketch_factors))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_factors_to_bytes(
    factors: *const tsketch_factors,
    out: *mut *mut tsketch_bytes,
) -> tsketch_status {
    create(out, || required("factors", factors)?.0.to_bytes().map(tsketch_bytes))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_factors_from_bytes(
    data: *const c_void,
    size: usize,
    out: *mut *mut tsketch_factors,
) -> tsketch_status {
    create(out, || Factors::from_bytes(list("data", data.cast(), size)?).map(tsketch_factors))
}

/// Writes a sketch with its operators, so that it can be resumed. The file is replaced atomically.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_sketch_save(
    sketch: *const tsketch_sketch,
    path: *const c_char,
) -> tsketch_status {
    guard(|| required("sketch", sketch)?.0.read()?.save(file_name(path)?))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_sketch_load(
    path: *const c_char,
    out: *mut *mut tsketch_sketch,
) -> tsketch_status {
    create(out, || Sketch::load(file_name(path)?).map(Exclusive::new).map(tsketch_sketch))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_sketch_to_bytes(
    sketch: *const tsketch_sketch,
    out: *mut *mut tsketch_bytes,
) -> tsketch_status {
    create(out, || required("sketch", sketch)?.0.read()?.to_bytes().map(tsketch_bytes))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_sketch_from_bytes(
    data: *const c_void,
    size: usize,
    out: *mut *mut tsketch_sketch,
) -> tsketch_status {
    create(out, || {
        Sketch::from_bytes(list("data", data.cast(), size)?).map(Exclusive::new).map(tsketch_sketch)
    })
}

/// What another process needs to add blocks to the current pass. It is a message, not a format to keep.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_passes_to_bytes(
    passes: *const tsketch_passes,
    out: *mut *mut tsketch_bytes,
) -> tsketch_status {
    create(out, || required("passes", passes)?.0.read()?.to_bytes().map(tsketch_bytes))
}

/// A copy of the pass with a state of zeros. It takes blocks, and its state is summed into the original.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_passes_from_bytes(
    data: *const c_void,
    size: usize,
    out: *mut *mut tsketch_passes,
) -> tsketch_status {
    create(out, || {
        Passes::from_bytes(list("data", data.cast(), size)?).map(Exclusive::new).map(tsketch_passes)
    })
}
