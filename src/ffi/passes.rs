//! `auto` in passes that the caller drives.

use std::ffi::c_char;

use super::arguments::{offer, required, slot};
use super::boundary::{guard, lend_texts, tsketch_status};
use super::factors::tsketch_factors;
use super::handle::{Exclusive, create, destroy};
use super::options::{tsketch_options, with_options};
use super::tensor::{input, offset_for, tsketch_axes, tsketch_dtype, tsketch_tensor};
use crate::method::Passes;
use crate::tensor::DType;

/// `auto` on data that can be read again: until done, add every block and advance; then finish.
pub struct tsketch_passes(pub(super) Exclusive<Passes>);

/// Plans the passes over a tensor of m x n x p. The options are those of `auto`; only a matrix serves as a pilot.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_passes_new(
    m: i64,
    n: i64,
    p: i64,
    dtype: tsketch_dtype,
    options: *const tsketch_options,
    out: *mut *mut tsketch_passes,
) -> tsketch_status {
    tsketch_passes_new_nd(&tsketch_axes::plain([m, n, p]), dtype, options, out)
}

/// `tsketch_passes_new` for any order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_passes_new_nd(
    axes: *const tsketch_axes,
    dtype: tsketch_dtype,
    options: *const tsketch_options,
    out: *mut *mut tsketch_passes,
) -> tsketch_status {
    create(out, || {
        let (axes, dtype) = (required("axes", axes)?.checked("the shape")?, DType::from_code(dtype)?);
        with_options(options, |options| Passes::new_nd(axes, dtype, options))
            .map(Exclusive::new)
            .map(tsketch_passes)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_passes_free(passes: *mut tsketch_passes) {
    destroy(passes);
}

/// Whether no pass remains, and how many have been completed. Each output may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_passes_info(
    passes: *const tsketch_passes,
    done: *mut i32,
    completed: *mut i64,
) -> tsketch_status {
    guard(|| {
        let passes = required("passes", passes)?.0.read()?;
        offer(done, passes.is_done().into());
        offer(completed, passes.completed() as i64);
        Ok(())
    })
}

/// Adds a block of whole tubes. In each pass every tube must be added exactly once, in any order.
///
/// A block that is refused changes nothing. The call cannot be cancelled.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_passes_add(
    passes: *mut tsketch_passes,
    block: *const tsketch_tensor,
    offset: *const i64,
    options: *const tsketch_options,
) -> tsketch_status {
    guard(|| {
        let mut passes = required("passes", passes)?.0.write()?;
        with_options(options, |options| {
            passes.add_nd(input("block", block)?, &offset_for("block", block, offset)?, &options.control)
        })
    })
}

/// All that the blocks of this pass have added. Sum it over processes before each of them advances.
///
/// The buffer may be written, and is valid until the next `tsketch_passes_advance`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_passes_state(
    passes: *mut tsketch_passes,
    data: *mut *mut f64,
    count: *mut i64,
) -> tsketch_status {
    guard(|| {
        let (data, count) = (slot("data", data)?, slot("count", count)?);
        let mut passes = required("passes", passes)?.0.write()?;
        let state = passes.state_mut()?;
        count.write(state.len() as i64);
        data.write(state.as_mut_ptr());
        Ok(())
    })
}

/// What must be equal for states to be summed, as text: the settings and the current pass.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_passes_signature(
    passes: *const tsketch_passes,
    signature: *mut *const c_char,
) -> tsketch_status {
    guard(|| {
        slot("signature", signature)?
            .write(lend_texts([&required("passes", passes)?.0.read()?.signature()])[0]);
        Ok(())
    })
}

/// Ends a pass, and plans the next one if one is needed. The call cannot be cancelled.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_passes_advance(
    passes: *mut tsketch_passes,
    options: *const tsketch_options,
) -> tsketch_status {
    guard(|| {
        with_options(options, |options| required("passes", passes)?.0.write()?.advance(&options.control))
    })
}

/// The result, once all passes are done. It can be taken once.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_passes_finish(
    passes: *mut tsketch_passes,
    options: *const tsketch_options,
    out: *mut *mut tsketch_factors,
) -> tsketch_status {
    create(out, || {
        let mut passes = required("passes", passes)?.0.write()?;
        with_options(options, |options| passes.finish(&options.control).map(tsketch_factors))
    })
}
