//! Keeps values away from the ends of the floating-point range, and finds those that are not finite.
//!
//! Tensors are read times a power of two, which is exact and changes no result.

use super::dtype::sealed::Convert;
use super::dtype::with_element;
use super::{DType, Region, Scratch, Tensor, TensorMut, for_tiles, read_exact};
use crate::context::Context;
use crate::error::{Result, ensure, fail};
use crate::linalg::{C64, vectorized};

/// The power of two that brings `peak` near to 1.
pub(crate) fn scale_for(peak: f64) -> f64 {
    if peak == 0.0 { 1.0 } else { 2f64.powi(-(peak.log2().floor() as i32).clamp(-1000, 1000)) }
}

/// Runs `pass`, which reads `tensor` times a scale and returns about the sum of the squares that it saw.
///
/// The scale is guessed from a few elements. Only if the sum shows that the guess was bad, or that an
/// element is not finite, is the tensor searched and the pass run again.
pub(crate) fn with_safe_scale<R>(
    cx: &Context,
    name: &str,
    tensor: Tensor<'_>,
    mut pass: impl FnMut(f64) -> Result<(R, f64)>,
) -> Result<R> {
    let guess = scale_for(sampled_peak(tensor));
    let (output, energy) = pass(guess)?;
    if (1e-8..1e24).contains(&energy) {
        return Ok(output);
    }
    let scale = scale_for(peak(cx, name, tensor, [0; 3])?);
    if scale == guess && energy.is_finite() {
        return Ok(output);
    }
    drop(output);
    let (output, energy) = pass(scale)?;
    ensure!(energy.is_finite(), Value, "{name} overflows in the transform, or changed while it was read");
    Ok(output)
}

fn element(tensor: Tensor<'_>, index: [usize; 3]) -> C64 {
    let mut value = [C64::ZERO];
    let one = (0..3).fold(tensor, |view, axis| view.along(axis, index[axis]..index[axis] + 1));
    read_exact(one, TensorMut::of_scalars(&mut value, [1; 3]));
    value[0]
}

fn sampled_peak(tensor: Tensor<'_>) -> f64 {
    // Steps of an additive recurrence, which spreads points evenly in three dimensions.
    const STEPS: [f64; 3] = [0.819_172_513_4, 0.671_043_606_7, 0.549_700_477_9];
    if tensor.count() == 0 {
        return 0.0;
    }
    let index = |sample: u32| {
        [0, 1, 2]
            .map(|axis| ((f64::from(sample) * STEPS[axis]).fract() * tensor.shape()[axis] as f64) as usize)
    };
    let values = (0..48).map(|sample| element(tensor, index(sample))).filter(|value| value.is_finite());
    values.map(|value| value.re.abs().max(value.im.abs())).fold(0.0, f64::max)
}

/// The largest real or imaginary part of `tensor`, or a bound on it for integers.
///
/// An element that is not finite is an error that gives its index, counted from `origin` in the caller's axes.
pub(crate) fn peak(cx: &Context, name: &str, tensor: Tensor<'_>, origin: impl AsRef<[usize]>) -> Result<f64> {
    if !with_element!(tensor.dtype(), E => E::FLOATING) {
        return Ok(if tensor.dtype() == DType::Bool {
            1.0
        } else {
            256f64.powi(tensor.dtype().size() as i32)
        });
    }
    let (lanes, origin, scratch) =
        (tensor.lanes(&tensor).collect::<Vec<_>>(), origin.as_ref(), Scratch::default());
    let peaks = cx.map(lanes.len(), |which| {
        let lane = lanes[which];
        let entry = |[i, j, t]: [usize; 3]| {
            format!("{name}{:?}", tensor.index_of([i, j, lane.first + t * lane.step], origin))
        };
        lane_peak(cx, tensor.lane(lane), &entry, &scratch)
    })?;
    Ok(peaks.into_iter().fold(0.0, f64::max))
}

/// `entry` names an element of `tensor` for the caller.
fn lane_peak(
    cx: &Context,
    tensor: Tensor<'_>,
    entry: &(dyn Fn([usize; 3]) -> String + Sync),
    scratch: &Scratch,
) -> Result<f64> {
    // Any order of the axes will do, so take that of memory.
    let (mut axes, (_, strides)) = ([0, 1, 2], tensor.raw());
    axes.sort_by_key(|&axis| (tensor.shape()[axis] < 8, strides[axis].unsigned_abs()));
    let ordered = tensor.permuted(axes)?;
    let leaf = |region: Region, _: Vec<TensorMut<'_>>| {
        let tile = region.of(ordered);
        let parts = if tile.dtype().is_complex() { 2 } else { 1 };
        scratch.lend(tile.count() * parts, |values: &mut [f64]| {
            let target = match parts {
                2 => TensorMut::of_scalars::<C64>(bytemuck::cast_slice_mut(values), tile.shape()),
                _ => TensorMut::of_scalars(values, tile.shape()),
            };
            read_exact(tile, target);
            let peak = largest_magnitude(values);
            if peak.is_finite() {
                return Ok(peak);
            }
            let at = values.iter().position(|value| !value.is_finite()).unwrap_or(0);
            let ([rows, cols, _], flat) = (tile.shape(), at / parts);
            let found = [
                region.rows.start + flat % rows,
                region.cols.start + flat / rows % cols,
                flat / (rows * cols),
            ];
            let mut index = [0; 3];
            (0..3).for_each(|axis| index[axes[axis]] = found[axis]);
            let value = if values[at].is_nan() {
                "NaN"
            } else if values[at] > 0.0 {
                "Inf"
            } else {
                "-Inf"
            };
            fail!(Value, "{} is {value}; fill or remove missing values first, as complete does, or mark them for approximate with missing", entry(index))
        })
    };
    for_tiles(cx, ordered.shape(), 1 << 15, Vec::new(), &leaf, f64::max)
}

/// Magnitudes order as their bits do, with infinity and NaN on top.
pub(crate) fn largest_magnitude(values: &[f64]) -> f64 {
    f64::from_bits(vectorized(
        #[inline(always)]
        || values.iter().fold(0, |largest, value| value.abs().to_bits().max(largest)),
    ))
}
