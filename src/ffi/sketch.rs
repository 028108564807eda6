//! The one-pass sketch.

use std::ffi::{c_char, c_void};

use super::arguments::{list, offer, required, slot, text};
use super::boundary::{guard, lend_texts, tsketch_status};
use super::factors::tsketch_factors;
use super::handle::{Exclusive, create, destroy};
use super::options::{TSKETCH_UNSET, tsketch_options, with_options};
use super::tensor::{input, offset_for, tsketch_axes, tsketch_dtype, tsketch_tensor};
use crate::sketch::Sketch;
use crate::tensor::DType;

/// The paper's one-pass sketch of a tensor that arrives in blocks, in any order.
pub struct tsketch_sketch(pub(super) Exclusive<Sketch>);

/// The sketch of a zero tensor of m x n x p. With p = `TSKETCH_UNSET` it grows by the slices that arrive.
///
/// `dtype` decides the precision, and whether the tensor is complex. The options are those of `two-sided`
/// without power iterations, and the pilot is a matrix or none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_sketch_new(
    m: i64,
    n: i64,
    p: i64,
    dtype: tsketch_dtype,
    options: *const tsketch_options,
    out: *mut *mut tsketch_sketch,
) -> tsketch_status {
    tsketch_sketch_new_nd(&tsketch_axes::plain([m, n, p]), dtype, options, out)
}

/// `tsketch_sketch_new` for any order. One tube axis may have the extent `TSKETCH_UNSET`, and then grows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_sketch_new_nd(
    axes: *const tsketch_axes,
    dtype: tsketch_dtype,
    options: *const tsketch_options,
    out: *mut *mut tsketch_sketch,
) -> tsketch_status {
    create(out, || {
        let mut axes = *required("axes", axes)?;
        let mut tubes =
            (0..axes.order("the shape")?).filter(|&axis| !axes.slice_axes.contains(&(axis as i64)));
        let open = tubes.find(|&axis| axes.shape[axis] == i64::from(TSKETCH_UNSET));
        if let Some(axis) = open {
            axes.shape[axis] = 1;
        }
        let (axes, dtype) = (axes.checked("the shape")?, DType::from_code(dtype)?);
        with_options(options, |options| Sketch::new_nd(axes, open, dtype, options))
            .map(Exclusive::new)
            .map(tsketch_sketch)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_sketch_free(sketch: *mut tsketch_sketch) {
    destroy(sketch);
}

/// m, n and the slices so far, whether an axis is open, the rank and the declared type. Each output may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_sketch_info(
    sketch: *const tsketch_sketch,
    shape: *mut i64,
    open: *mut i32,
    rank: *mut i64,
    dtype: *mut tsketch_dtype,
) -> tsketch_status {
    guard(|| {
        let sketch = required("sketch", sketch)?.0.read()?;
        offer(shape.cast(), sketch.shape().map(|extent| extent as i64));
        offer(open, sketch.is_open().into());
        offer(rank, sketch.rank() as i64);
        offer(dtype, sketch.source_dtype() as i32);
        Ok(())
    })
}

/// The extents so far with the slice axes, and the open axis or `TSKETCH_UNSET`. Each output may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_sketch_axes(
    sketch: *const tsketch_sketch,
    axes: *mut tsketch_axes,
    open_axis: *mut i64,
) -> tsketch_status {
    guard(|| {
        let sketch = required("sketch", sketch)?.0.read()?;
        offer(axes, sketch.axes().into());
        offer(open_axis, sketch.open_axis().map_or(TSKETCH_UNSET.into(), |axis| axis as i64));
        Ok(())
    })
}

/// Adds `block`, of any type, to the tensor at `offset`. A block that is refused changes nothing.
///
/// The call cannot be cancelled.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_sketch_add(
    sketch: *mut tsketch_sketch,
    block: *const tsketch_tensor,
    offset: *const i64,
    options: *const tsketch_options,
) -> tsketch_status {
    guard(|| {
        let mut sketch = required("sketch", sketch)?.0.write()?;
        with_options(options, |options| {
            sketch.add_nd(input("block", block)?, &offset_for("block", block, offset)?, &options.control)
        })
    })
}

/// Adds N entries of a sparse tensor, in a time that grows with N and the rank alone.
///
/// `values` is N x 1 x 1, of any type. `indices` holds, for one entry after another, an index for each of the
/// axes that `tsketch_sketch_axes` gives. Entries may come in any order, and repeats add up. If one is refused,
/// nothing changes. The call cannot be cancelled.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_sketch_add_entries(
    sketch: *mut tsketch_sketch,
    indices: *const i64,
    values: *const tsketch_tensor,
    options: *const tsketch_options,
) -> tsketch_status {
    guard(|| {
        let (mut sketch, values) = (required("sketch", sketch)?.0.write()?, input("values", values)?);
        let indices = list("indices", indices, values.shape()[0] * sketch.axes().order())?;
        with_options(options, |options| sketch.add_entries(indices, values, &options.control))
    })
}

/// Multiplies the tensor so far by `factor`, for instance to forget old data.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_sketch_scale(sketch: *mut tsketch_sketch, factor: f64) -> tsketch_status {
    guard(|| required("sketch", sketch)?.0.write()?.scale(factor))
}

/// Adds the tensor of `other`, which must have the same shape, options, seed and pilot.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_sketch_merge(
    sketch: *mut tsketch_sketch,
    other: *const tsketch_sketch,
) -> tsketch_status {
    guard(|| {
        let mut target = required("sketch", sketch)?.0.write()?;
        if std::ptr::eq(sketch, other) {
            target.scale(2.0)
        } else {
            target.merge(&*required("other", other)?.0.read()?)
        }
    })
}

/// The approximation of the tensor so far. The sketch can go on taking blocks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_sketch_finalize(
    sketch: *const tsketch_sketch,
    options: *const tsketch_options,
    out: *mut *mut tsketch_factors,
) -> tsketch_status {
    create(out, || {
        let sketch = required("sketch", sketch)?.0.read()?;
        with_options(options, |options| sketch.finalize(&options.control).map(tsketch_factors))
    })
}

/// All that depends on the data, as `count` numbers of `TSKETCH_FLOAT64` or `TSKETCH_FLOAT32`.
///
/// Summing the states of sketches with equal signatures and shapes merges them. The buffer may be written,
/// and is valid until the next call that changes the sketch.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_sketch_state(
    sketch: *mut tsketch_sketch,
    data: *mut *mut c_void,
    count: *mut i64,
    dtype: *mut tsketch_dtype,
) -> tsketch_status {
    guard(|| {
        let (data, count, dtype) = (slot("data", data)?, slot("count", count)?, slot("dtype", dtype)?);
        let mut sketch = required("sketch", sketch)?.0.write()?;
        let (element, state) = (sketch.state_dtype(), sketch.state_mut());
        count.write((state.len() / element.size()) as i64);
        data.write(state.as_mut_ptr().cast());
        dtype.write(element as i32);
        Ok(())
    })
}

/// The settings that must be equal for sketches to be merged, as text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_sketch_signature(
    sketch: *const tsketch_sketch,
    signature: *mut *const c_char,
) -> tsketch_status {
    guard(|| {
        slot("signature", signature)?
            .write(lend_texts([required("sketch", sketch)?.0.read()?.signature()])[0]);
        Ok(())
    })
}

/// Fails unless two signatures are equal, and names the first setting in which they differ.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_check_signatures(
    ours: *const c_char,
    theirs: *const c_char,
) -> tsketch_status {
    guard(|| crate::sketch::check_signatures(text("ours", ours)?, text("theirs", theirs)?))
}
