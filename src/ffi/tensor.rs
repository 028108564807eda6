//! Tensors as C describes them.

use std::ffi::c_void;
use std::ptr;

use super::arguments::{count, extents, list, position, required};
use crate::error::{Result, ensure};
use crate::runtime::{Control, run};
use crate::tensor::{Array, Axes, DType, MAX_ORDER, Tensor, TensorMut, check_writable, write_all};

/// An element type, in the machine's byte order.
pub type tsketch_dtype = i32;

/// `double`
pub const TSKETCH_FLOAT64: tsketch_dtype = 1;
/// `float`
pub const TSKETCH_FLOAT32: tsketch_dtype = 2;
/// `double complex`
pub const TSKETCH_COMPLEX128: tsketch_dtype = 3;
/// `float complex`
pub const TSKETCH_COMPLEX64: tsketch_dtype = 4;
pub const TSKETCH_UINT8: tsketch_dtype = 5;
pub const TSKETCH_UINT16: tsketch_dtype = 6;
pub const TSKETCH_UINT32: tsketch_dtype = 7;
pub const TSKETCH_UINT64: tsketch_dtype = 8;
pub const TSKETCH_INT8: tsketch_dtype = 9;
pub const TSKETCH_INT16: tsketch_dtype = 10;
pub const TSKETCH_INT32: tsketch_dtype = 11;
pub const TSKETCH_INT64: tsketch_dtype = 12;
/// One byte: 0, or anything else for 1.
pub const TSKETCH_BOOL: tsketch_dtype = 13;

/// In place of an element type: the `data` of this `tsketch_tensor` points to a `tsketch_ndtensor`.
pub const TSKETCH_ND: tsketch_dtype = 256;

/// The most axes that a tensor may have.
pub const TSKETCH_MAX_ORDER: usize = 8;
const _: () = assert!(TSKETCH_MAX_ORDER == MAX_ORDER);

/// An m x n x p tensor in the caller's memory. A matrix has p = 1.
///
/// Element (i, j, t) is at `(char *)data + i * strides[0] + j * strides[1] + t * strides[2]`. Strides may be
/// negative or unaligned, and zero in an input.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct tsketch_tensor {
    pub data: *mut c_void,
    pub dtype: tsketch_dtype,
    pub shape: [i64; 3],
    /// In bytes.
    pub strides: [i64; 3],
}

/// The extents of a tensor of any order, and the two axes that form a slice. The others are its tube axes.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct tsketch_axes {
    /// From 2 to `TSKETCH_MAX_ORDER`. What is made from a matrix has order 3, with a last extent of 1.
    pub order: i64,
    pub shape: [i64; TSKETCH_MAX_ORDER],
    /// The axes of a slice's rows and of its columns, counted from 0: usually {0, 1}.
    pub slice_axes: [i64; 2],
}

/// A tensor of any order in the caller's memory. `tsketch_nd` passes it to a call.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct tsketch_ndtensor {
    pub data: *mut c_void,
    pub dtype: tsketch_dtype,
    pub axes: tsketch_axes,
    /// In bytes, as in `tsketch_tensor`.
    pub strides: [i64; TSKETCH_MAX_ORDER],
}

/// The bytes of one element, or 0 if there is no such type.
#[unsafe(no_mangle)]
pub extern "C" fn tsketch_dtype_size(dtype: tsketch_dtype) -> i64 {
    DType::from_code(dtype).map_or(0, |dtype| dtype.size() as i64)
}

/// Describes an array whose last index runs fastest, such as `double a[m][n][p]`.
#[unsafe(no_mangle)]
pub extern "C" fn tsketch_row_major(
    data: *const c_void,
    dtype: tsketch_dtype,
    m: i64,
    n: i64,
    p: i64,
) -> tsketch_tensor {
    let mut tensor = tsketch_column_major(data, dtype, p, n, m);
    tensor.shape.reverse();
    tensor.strides.reverse();
    tensor
}

/// Describes an array whose first index runs fastest, as in Fortran, MATLAB and Julia.
#[unsafe(no_mangle)]
pub extern "C" fn tsketch_column_major(
    data: *const c_void,
    dtype: tsketch_dtype,
    m: i64,
    n: i64,
    p: i64,
) -> tsketch_tensor {
    let size = tsketch_dtype_size(dtype);
    let strides = [size, size.saturating_mul(m), size.saturating_mul(m).saturating_mul(n)];
    tsketch_tensor { data: data.cast_mut(), dtype, shape: [m, n, p], strides }
}

/// Describes an array of `order` extents whose last index runs fastest. Its first two axes form a slice.
///
/// A bad order or a NULL `shape` gives a description that every call refuses.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_nd_row_major(
    data: *const c_void,
    dtype: tsketch_dtype,
    order: i64,
    shape: *const i64,
) -> tsketch_ndtensor {
    tsketch_ndtensor::dense(data, dtype, order, shape, true)
}

/// The same for an array whose first index runs fastest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tsketch_nd_column_major(
    data: *const c_void,
    dtype: tsketch_dtype,
    order: i64,
    shape: *const i64,
) -> tsketch_ndtensor {
    tsketch_ndtensor::dense(data, dtype, order, shape, false)
}

/// A tensor that stands for `nd` in any call. It points to `nd`, which must stay valid while it is used.
#[unsafe(no_mangle)]
pub extern "C" fn tsketch_nd(nd: *const tsketch_ndtensor) -> tsketch_tensor {
    tsketch_tensor { data: nd.cast_mut().cast(), dtype: TSKETCH_ND, ..tsketch_tensor::NONE }
}

impl From<Axes> for tsketch_axes {
    fn from(axes: Axes) -> Self {
        let shape = std::array::from_fn(|axis| axes.extents().get(axis).map_or(0, |&extent| extent as i64));
        Self { order: axes.order() as i64, shape, slice_axes: axes.slice_axes().map(|axis| axis as i64) }
    }
}

impl tsketch_axes {
    /// The axes of m x n x p.
    pub(super) fn plain([m, n, p]: [i64; 3]) -> Self {
        Self { order: 3, shape: [m, n, p, 0, 0, 0, 0, 0], slice_axes: [0, 1] }
    }

    pub(super) fn order(&self, name: &str) -> Result<usize> {
        let order = self.order;
        ensure!(
            (2..=MAX_ORDER as i64).contains(&order),
            Value,
            "the order of {name} is {order}, but must be from 2 to {MAX_ORDER}"
        );
        Ok(order as usize)
    }

    pub(super) fn checked(&self, name: &str) -> Result<Axes> {
        let order = self.order(name)?;
        let [rows, cols] = self.slice_axes.map(|axis| count("a slice axis", axis));
        let (axes, slice_axes) = (Axes::new(&extents(name, self.shape, order)?[..order])?, [rows?, cols?]);
        ensure!(
            order > 2 || !slice_axes.contains(&2),
            Value,
            "slice_axes{slice_axes:?} must be the two axes of {name}, which is a matrix"
        );
        axes.with_slice_axes(slice_axes)
    }
}

impl tsketch_ndtensor {
    /// `shape` must be null, or hold `order` extents.
    unsafe fn dense(
        data: *const c_void,
        dtype: tsketch_dtype,
        order: i64,
        shape: *const i64,
        row_major: bool,
    ) -> Self {
        // Extents that cannot be read stay negative.
        let axes = tsketch_axes { order, shape: [-1; MAX_ORDER], slice_axes: [0, 1] };
        let mut tensor = Self { data: data.cast_mut(), dtype, axes, strides: [0; MAX_ORDER] };
        let shape = axes.order("").and_then(|order| list("", shape, order)).unwrap_or_default();
        let mut stride = tsketch_dtype_size(dtype);
        for rank in 0..shape.len() {
            let axis = if row_major { shape.len() - 1 - rank } else { rank };
            (tensor.axes.shape[axis], tensor.strides[axis]) = (shape[axis], stride);
            stride = stride.saturating_mul(shape[axis]);
        }
        tensor
    }

    fn checked(&self, name: &str) -> Result<(DType, Axes, Vec<isize>)> {
        let dtype = DType::from_code(self.dtype).map_err(|error| error.about(name))?;
        let axes = self.axes.checked(name)?;
        ensure!(
            !self.data.is_null() || axes.extents().contains(&0),
            Value,
            "the data of {name} is a null pointer"
        );
        let stride =
            |axis: usize| if axis < self.axes.order as usize { self.strides[axis] as isize } else { 0 };
        Ok((dtype, axes, (0..axes.order()).map(stride).collect()))
    }
}

impl tsketch_tensor {
    pub(super) const NONE: Self = Self { data: ptr::null_mut(), dtype: 0, shape: [0; 3], strides: [0; 3] };
}

/// The one form of both descriptions. `tensor`, and any description that it points to, must be null or readable.
pub(super) unsafe fn described(name: &str, tensor: *const tsketch_tensor) -> Result<tsketch_ndtensor> {
    let &tsketch_tensor { data, dtype, shape, strides: [rows, cols, slices] } = required(name, tensor)?;
    if dtype == TSKETCH_ND {
        return required(name, data.cast_const().cast()).copied();
    }
    Ok(tsketch_ndtensor {
        data,
        dtype,
        axes: tsketch_axes::plain(shape),
        strides: [rows, cols, slices, 0, 0, 0, 0, 0],
    })
}

/// `tensor` must be null, or describe memory that stays readable.
pub(super) unsafe fn input<'a>(name: &str, tensor: *const tsketch_tensor) -> Result<Tensor<'a>> {
    let tensor = described(name, tensor)?;
    let (dtype, axes, strides) = tensor.checked(name)?;
    Tensor::from_raw_nd(tensor.data.cast(), dtype, axes.extents(), &strides)?.slice_axes(axes.slice_axes())
}

/// `tensor` must be null, or describe memory that stays writable.
pub(super) unsafe fn output<'a>(name: &str, tensor: *const tsketch_tensor) -> Result<TensorMut<'a>> {
    let tensor = described(name, tensor)?;
    let (dtype, axes, strides) = tensor.checked(name)?;
    TensorMut::from_raw_nd(tensor.data.cast(), dtype, axes.extents(), &strides)?.slice_axes(axes.slice_axes())
}

/// The offset of `block`, which is as for `described`. `offset` must be null, or have an index for each of its axes.
pub(super) unsafe fn offset_for(
    name: &str,
    block: *const tsketch_tensor,
    offset: *const i64,
) -> Result<Vec<usize>> {
    position(offset, described(name, block)?.axes.order(name)?)
}

/// As `output`, for one that the caller may decline with a null pointer.
pub(super) unsafe fn optional_output<'a>(
    name: &str,
    tensor: *const tsketch_tensor,
) -> Result<Option<TensorMut<'a>>> {
    (!tensor.is_null()).then(|| output(name, tensor)).transpose()
}

/// Copies results to the outputs that the caller wants: all of them, or none if one does not fit.
pub(super) fn deliver<const N: usize>(
    results: [(&str, &Array, Option<TensorMut<'_>>); N],
    control: &Control<'_>,
) -> Result<()> {
    let wanted: Vec<_> = results
        .into_iter()
        .filter_map(|(name, source, target)| Some((name, source.view(), target?)))
        .collect();
    wanted
        .iter()
        .try_for_each(|(name, source, target)| check_writable(name, target, source.axes(), source.dtype()))?;
    let flops = wanted.iter().map(|(_, source, _)| 60.0 * source.count() as f64).sum();
    run(&control.without_progress(), flops, |cx| {
        wanted.into_iter().try_for_each(|(name, source, target)| write_all(cx, name, source, target))
    })
}
