//! Compact archives.

use std::ffi::{c_char, c_void};
use std::io::{self, BufWriter, Write};
use std::ptr;

use super::archives::tsketch_bytes;
use super::arguments::{count, file_name, list, required, slot};
use super::boundary::{guard, tsketch_status};
use super::handle::{create, destroy};
use super::options::{TSKETCH_UNSET, names_transform, tsketch_options, with_options};
use super::tensor::{
    TSKETCH_MAX_ORDER, described, input, offset_for, optional_output, output, tsketch_axes, tsketch_dtype,
    tsketch_tensor,
};
use crate::archive::{replace_file, with_file};
use crate::codec::{Bytes, Compact, Compression, Source, Stored, compress, compress_blocks};
use crate::error::{Error, ErrorKind, Result, ensure, fail};
use crate::tensor::{DType, Tensor};

/// The tensor has no gaps.
pub const TSKETCH_GAPS_NONE: i32 = 0;
/// At the gaps stands the value that marked them, or NaN if a mask did.
pub const TSKETCH_GAPS_MARKED: i32 = 1;
/// Integers whose gaps a mask has marked. Only the `gaps` output of `tsketch_decompress` tells where they
/// are.
pub const TSKETCH_GAPS_MASKED: i32 = 2;

/// A compact archive that has been opened and checked.
pub struct tsketch_compact(Compact<'static>);

/// What a compact archive holds.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct tsketch_compact_info {
    /// The order is 2 for a tensor that was passed as a `tsketch_ndtensor` of order 2.
    pub axes: tsketch_axes,
    /// The measured error of what `tsketch_decompress` writes, at the observed entries.
    pub rel_error: f64,
    pub dtype: tsketch_dtype,
    /// 1 if the elements themselves are stored, because factors did not pay.
    pub lossless: i32,
    /// A `TSKETCH_GAPS_*`.
    pub gaps: i32,
}

/// A block of whole tubes that `tsketch_compress_blocks` asks for.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct tsketch_request {
    pub offset: [i64; TSKETCH_MAX_ORDER],
    pub shape: [i64; TSKETCH_MAX_ORDER],
    /// For the callback to set. What it describes must stay valid until the next request.
    pub block: tsketch_tensor,
}

/// Reads a block, on the caller's thread. It returns 0, or anything else to cancel, and must return.
pub type tsketch_reader =
    Option<unsafe extern "C" fn(request: *mut tsketch_request, data: *mut c_void) -> i32>;

/// Compresses `a` so that `tsketch_decompress` gives it back within the relative error `tol`.
///
/// It reads `tol`, `transform` (here u by default), `missing` and `seed`, and refuses the options of methods.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_compress(
    a: *const tsketch_tensor,
    options: *const tsketch_options,
    out: *mut *mut tsketch_bytes,
) -> tsketch_status {
    create(out, || {
        let (order, a) = (described("a", a)?.axes.order, input("a", a)?);
        with_compression(options, order, |options| compress(a, options)).map(tsketch_bytes)
    })
}

/// `tsketch_compress` for a tensor that `read` supplies in blocks of about `block[0]` rows and `block[1]`
/// columns.
///
/// If factors would need more than `memory` bytes, which may be `TSKETCH_UNSET`, the tensor is stored without
/// loss. The archive replaces the file `path` atomically; if that is NULL, it goes to `out`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_compress_blocks(
    axes: *const tsketch_axes,
    dtype: tsketch_dtype,
    block: *const i64,
    memory: i64,
    read: tsketch_reader,
    data: *mut c_void,
    path: *const c_char,
    options: *const tsketch_options,
    out: *mut *mut tsketch_bytes,
) -> tsketch_status {
    let write = |sink: &mut dyn Write| {
        let (axes, [rows, cols]) = (required("axes", axes)?, *required("block", block.cast::<[i64; 2]>())?);
        let block = [count("block", rows)?, count("block", cols)?];
        let mut stored = Stored::new(axes.checked("a")?, DType::from_code(dtype)?, block);
        stored.memory = (memory != i64::from(TSKETCH_UNSET)).then(|| count("memory", memory)).transpose()?;
        let Some(read) = read else { fail!(Value, "read is a null pointer") };
        let mut source = Callback { read, data };
        with_compression(options, axes.order, |options| {
            compress_blocks(&stored, &mut source, options, sink)
        })?;
        Ok(sink.flush()?)
    };
    if path.is_null() {
        let mut archive = Bytes::default();
        return create(out, || write(&mut archive).map(|()| tsketch_bytes(archive.0)));
    }
    guard(|| replace(path, |file| write(&mut BufWriter::new(file))))
}

/// Replaces the file `path` with these bytes atomically, so a failure leaves the old one whole.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_bytes_write(
    data: *const c_void,
    size: usize,
    path: *const c_char,
) -> tsketch_status {
    guard(|| {
        let bytes = list("data", data.cast(), size)?;
        replace(path, |file| Ok(file.write_all(bytes)?))
    })
}

/// All bytes of the file `path`. Unlike `fopen`, it takes UTF-8 on Windows too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_bytes_read(
    path: *const c_char,
    out: *mut *mut tsketch_bytes,
) -> tsketch_status {
    create(out, || {
        with_file(file_name(path)?, |mut file, _| {
            let mut bytes = Bytes::default();
            io::copy(&mut file, &mut bytes)?;
            Ok(tsketch_bytes(bytes.0))
        })
    })
}

/// Checks a compact archive and decodes its factors. `data` must stay valid and unchanged until it is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_compact_open(
    data: *const c_void,
    size: usize,
    options: *const tsketch_options,
    out: *mut *mut tsketch_compact,
) -> tsketch_status {
    create(out, || {
        let archive = list("data", data.cast(), size)?;
        with_options(options, |options| Compact::open(archive, &options.control)).map(tsketch_compact)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_compact_free(archive: *mut tsketch_compact) {
    destroy(archive);
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_compact_describe(
    archive: *const tsketch_compact,
    info: *mut tsketch_compact_info,
) -> tsketch_status {
    guard(|| {
        let archive = &required("archive", archive)?.0;
        slot("info", info)?.write(tsketch_compact_info {
            axes: tsketch_axes { order: archive.extents().len() as i64, ..archive.axes().into() },
            rel_error: archive.rel_error(),
            dtype: archive.dtype() as i32,
            lossless: archive.is_lossless().into(),
            gaps: archive.gap_kind() as i32,
        });
        Ok(())
    })
}

/// Writes the block that starts at `offset`, or at the first element if that is NULL, and has the extents of
/// `out`.
///
/// `out` must have the archive's element type. `gaps` is NULL, or a `TSKETCH_BOOL` tensor of the same
/// extents.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_decompress(
    archive: *const tsketch_compact,
    offset: *const i64,
    options: *const tsketch_options,
    out: *const tsketch_tensor,
    gaps: *const tsketch_tensor,
) -> tsketch_status {
    guard(|| {
        let (archive, offset) = (&required("archive", archive)?.0, offset_for("out", out, offset)?);
        let (out, gaps) = (output("out", out)?, optional_output("gaps", gaps)?);
        with_options(options, |options| archive.read(&offset, out, gaps, &options.control))
    })
}

unsafe fn replace(path: *const c_char, fill: impl FnOnce(&mut std::fs::File) -> Result<()>) -> Result<()> {
    let path = file_name(path)?;
    replace_file(path, fill).map_err(|error| match error.kind() {
        ErrorKind::Io => error.about(format_args!("cannot write {}", path.display())),
        _ => error,
    })
}

/// Lends the options for a tensor of the given `order`.
unsafe fn with_compression<R>(
    options: *const tsketch_options,
    order: i64,
    call: impl FnOnce(&Compression<'_>) -> Result<R>,
) -> Result<R> {
    with_options(options, |given| {
        let foreign = [
            ("rank", given.rank.is_some()),
            ("method", given.method.is_some()),
            ("operator", given.operator.is_some()),
            ("pilot", given.pilot.is_some()),
            ("safeguard", given.safeguard.is_some()),
            ("core_size", given.core_size.is_some()),
            ("oversample", given.oversample.is_some()),
            ("power_iters", given.power_iters.is_some()),
        ];
        for (name, is_given) in foreign {
            ensure!(!is_given, Value, "{name} is not an option of compress");
        }
        let Some(tol) = given.tol else { fail!(Value, "tol is not given, but compress needs it") };
        let defaults = Compression::new(tol);
        call(&Compression {
            transform: if names_transform(options)? { given.transform } else { defaults.transform },
            missing: given.missing,
            matrix: order == 2,
            seed: given.seed,
            control: given.control,
            ..defaults
        })
    })
}

struct Callback {
    read: unsafe extern "C" fn(*mut tsketch_request, *mut c_void) -> i32,
    data: *mut c_void,
}

impl Source for Callback {
    fn read(&mut self, offset: &[usize], extents: &[usize]) -> Result<Tensor<'_>> {
        let [offset, shape] = [offset, extents]
            .map(|counts| std::array::from_fn(|axis| counts.get(axis).map_or(0, |&count| count as i64)));
        let mut request = tsketch_request { offset, shape, block: tsketch_tensor::NONE };
        // SAFETY: the caller of `tsketch_compress_blocks` vouches for the callback, and for the block that it
        // describes.
        unsafe {
            if (self.read)(ptr::from_mut(&mut request), self.data) != 0 {
                return Err(Error::new(ErrorKind::Cancelled, "cancelled by the callback that reads blocks"));
            }
            input("the block", &request.block)
        }
    }
}
