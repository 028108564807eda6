//! Moves elements between a tensor of any type and layout and one of a floating-point type.

use super::dtype::sealed::Convert;
use super::dtype::with_element;
use super::{Axes, DType, Region, Tensor, TensorMut, for_tiles, with_scalar};
use crate::context::Context;
use crate::error::{Result, ensure};
use crate::linalg::{C64, Scalar};

/// `target = scale * source`, for a floating-point `target`. Results so small that their products would be
/// subnormal, and slow, become zero.
pub(crate) fn read(source: Tensor<'_>, scale: f64, target: TensorMut<'_>) {
    let tiny = with_scalar!(target.dtype(), T => T::TINY);
    read_above(source, scale, tiny, target);
}

/// `target = source`, for a floating-point `target`.
pub(crate) fn read_exact(source: Tensor<'_>, target: TensorMut<'_>) {
    read_above(source, 1.0, 0.0, target);
}

/// Calls `f` on matching parts of the two that have one tube axis each.
fn by_lanes(source: Tensor<'_>, mut target: TensorMut<'_>, f: impl Fn(Tensor<'_>, TensorMut<'_>)) {
    if source.has_one_tube_axis() && target.view().has_one_tube_axis() {
        f(source, target);
    } else if source.count() > 0 {
        source.lanes(&target.view()).for_each(|lane| f(source.lane(lane), target.lane(lane)));
    }
}

fn read_above(source: Tensor<'_>, scale: f64, tiny: f64, target: TensorMut<'_>) {
    by_lanes(source, target, |source, target| read_lane(source, scale, tiny, target));
}

fn read_lane(source: Tensor<'_>, scale: f64, tiny: f64, target: TensorMut<'_>) {
    with_element!(source.dtype(), E => with_scalar!(target.dtype(), T => {
        let part = move |value: f64| {
            let value = value * scale;
            if E::FLOATING && value.abs() < tiny { 0.0 } else { value }
        };
        convert(source, target, move |value: E| {
            let (re, im) = value.parts();
            <T as Scalar>::new(part(re), if source_is_complex::<E>() { part(im) } else { 0.0 })
        })
    }))
}

const fn source_is_complex<E: super::Element>() -> bool {
    matches!(E::DTYPE, DType::Complex64 | DType::Complex128)
}

/// `target = scale * source`, for a floating-point `source`. A real `target` takes the real part.
///
/// At a scale of 1 between equal types it copies bit for bit, and then takes any type.
pub(crate) fn write(source: Tensor<'_>, scale: f64, target: TensorMut<'_>) {
    by_lanes(source, target, |source, target| write_lane(source, scale, target));
}

fn write_lane(source: Tensor<'_>, scale: f64, target: TensorMut<'_>) {
    if scale == 1.0 && source.dtype() == target.dtype() {
        return with_element!(source.dtype(), E => convert(source, target, |value: E| value));
    }
    with_scalar!(source.dtype(), T => with_element!(target.dtype(), E => {
        convert(source, target, move |value: T| E::from_parts(value.re() * scale, value.im() * scale))
    }))
}

/// `target = source`, bit for bit, for two views of one element type.
pub(crate) fn copy(source: Tensor<'_>, target: TensorMut<'_>) {
    assert_eq!(source.dtype(), target.dtype());
    by_lanes(source, target, |source, target| match source.dtype().size() {
        1 => convert(source, target, |value: u8| value),
        2 => convert(source, target, |value: u16| value),
        4 => convert(source, target, |value: u32| value),
        8 => convert(source, target, |value: u64| value),
        _ => convert(source, target, |value: C64| value),
    });
}

/// Refuses an output that has the wrong extents, or that would lose an imaginary part.
pub(crate) fn check_writable(
    name: &str,
    target: &TensorMut<'_>,
    axes: impl Into<Axes>,
    dtype: DType,
) -> Result<()> {
    let (axes, given) = (axes.into(), target.axes());
    ensure!(given.extents() == axes.extents(), Value, "{name} is {given}, but must be {axes}");
    ensure!(
        target.dtype().is_complex() || !dtype.is_complex(),
        Type,
        "{name} has type {}, but the values are complex; use {dtype}",
        target.dtype()
    );
    Ok(())
}

/// Copies a floating-point `source` to the caller's output, in parallel.
pub(crate) fn write_all(cx: &Context, name: &str, source: Tensor<'_>, target: TensorMut<'_>) -> Result<()> {
    check_writable(name, &target, source.axes(), source.dtype())?;
    let target = target.slice_axes(source.axes().slice_axes())?;
    let leaf = |region: Region, targets: Vec<TensorMut<'_>>| {
        targets.into_iter().for_each(|target| write(region.of(source), 1.0, target));
        Ok(())
    };
    for_tiles(cx, source.shape(), 1 << 16, vec![target], &leaf, |(), ()| ())
}

/// Never inlined, so that each pair of types gets a small function whose loops the compiler can see through.
#[inline(never)]
fn convert<S: Convert, D: Convert>(source: Tensor<'_>, target: TensorMut<'_>, f: impl Fn(S) -> D) {
    /// Rows moved together. Their cache lines stay loaded while the other indices run through them.
    const BAND: usize = 16;
    let target = target.view();
    assert!(source.shape() == target.shape());
    assert!(size_of::<S>() == source.dtype().size() && size_of::<D>() == target.dtype().size());
    let [m, n, p] = source.shape();
    let ((source_start, from), (target_start, to)) = (source.raw(), target.raw());
    let (source_unit, target_unit) = (size_of::<S>() as isize, size_of::<D>() as isize);

    let places = |first: [usize; 3]| {
        let offset =
            |strides: [isize; 3]| (0..3).map(|axis| first[axis] as isize * strides[axis]).sum::<isize>();
        (source_start.wrapping_offset(offset(from)), target_start.cast_mut().wrapping_offset(offset(to)))
    };
    let run = |first: [usize; 3], count: usize, from_step: isize, to_step: isize| {
        let (read, write) = places(first);
        // SAFETY: callers keep `first` and `count` inside the shape and pass the strides of axis 0, so each
        // address is an element of its view. The target is exclusive, and both types are plain bytes.
        unsafe {
            for i in 0..count as isize {
                let value = read.offset(i * from_step).cast::<S>().read_unaligned();
                write.offset(i * to_step).cast::<D>().write_unaligned(f(value));
            }
        }
    };
    // With all loads before all stores, the compiler converts a band as vectors.
    let band = |first: [usize; 3]| {
        let (read, write) = places(first);
        // SAFETY: as above, for `BAND` rows that are contiguous in the target.
        unsafe {
            let values: [S; BAND] =
                std::array::from_fn(|i| read.offset(i as isize * from[0]).cast::<S>().read_unaligned());
            write.cast::<[D; BAND]>().write_unaligned(std::array::from_fn(|i| f(values[i])));
        }
    };
    if m == 0 {
        return;
    }
    if from[0] == source_unit && to[0] == target_unit {
        (0..p).for_each(|t| (0..n).for_each(|j| run([0, j, t], m, source_unit, target_unit)));
        return;
    }
    let tubes_first = source.is_interleaved() || target.is_interleaved();
    let (outer, inner) = if tubes_first { (n, p) } else { (p, n) };
    for i in (0..m).step_by(BAND) {
        for a in 0..outer {
            for b in 0..inner {
                let first = if tubes_first { [i, a, b] } else { [i, b, a] };
                if m - i >= BAND && to[0] == target_unit {
                    band(first);
                } else {
                    run(first, BAND.min(m - i), from[0], to[0]);
                }
            }
        }
    }
}
