//! Tensors as C describes them.

use std::ffi::c_void;
use std::ptr;

use super::arguments::{extents, required};
use crate::error::{Result, ensure};
use crate::runtime::{Control, run};
use crate::tensor::{Array, DType, Tensor, TensorMut, check_writable, write_all};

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

impl tsketch_tensor {
    pub(super) const NONE: Self = Self { data: ptr::null_mut(), dtype: 0, shape: [0; 3], strides: [0; 3] };

    fn checked(&self, name: &str) -> Result<(DType, [usize; 3], [isize; 3])> {
        let dtype = DType::from_code(self.dtype).map_err(|error| error.about(name))?;
        let shape = extents(name, self.shape)?;
        ensure!(!self.data.is_null() || shape.contains(&0), Value, "the data of {name} is a null pointer");
        Ok((dtype, shape, self.strides.map(|stride| stride as isize)))
    }
}

/// `tensor` must be null, or describe memory that stays readable.
pub(super) unsafe fn input<'a>(name: &str, tensor: *const tsketch_tensor) -> Result<Tensor<'a>> {
    let tensor = required(name, tensor)?;
    let (dtype, shape, strides) = tensor.checked(name)?;
    Tensor::from_raw(tensor.data.cast(), dtype, shape, strides)
}

/// `tensor` must be null, or describe memory that stays writable.
pub(super) unsafe fn output<'a>(name: &str, tensor: *const tsketch_tensor) -> Result<TensorMut<'a>> {
    let tensor = required(name, tensor)?;
    let (dtype, shape, strides) = tensor.checked(name)?;
    TensorMut::from_raw(tensor.data.cast(), dtype, shape, strides)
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
    wanted.iter().try_for_each(|(name, source, target)| {
        check_writable(name, target, source.shape(), source.dtype())
    })?;
    let flops = wanted.iter().map(|(_, source, _)| 60.0 * source.count() as f64).sum();
    run(&control.without_progress(), flops, |cx| {
        wanted.into_iter().try_for_each(|(name, source, target)| write_all(cx, name, source, target))
    })
}
