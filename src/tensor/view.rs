//! Borrowed tensors with any strides.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Range;

use super::{DType, Element};
use crate::error::{Result, ensure, fail};
use crate::linalg::Scalar;

/// How the elements of a tensor without gaps follow each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// The last index runs fastest, as in C and NumPy.
    RowMajor,
    /// The first index runs fastest, as in Fortran, MATLAB and Julia.
    ColumnMajor,
}

impl Order {
    fn strides(self, dtype: DType, [m, n, p]: [usize; 3]) -> [isize; 3] {
        let size = dtype.size();
        let strides = match self {
            Self::RowMajor => [size.saturating_mul(n).saturating_mul(p), size.saturating_mul(p), size],
            Self::ColumnMajor => [size, size.saturating_mul(m), size.saturating_mul(m).saturating_mul(n)],
        };
        strides.map(|stride| stride.min(isize::MAX as usize) as isize)
    }
}

/// Prints extents as `m x n x p`.
pub(crate) struct Dims<'a>(pub &'a [usize]);

impl fmt::Display for Dims<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(usize::to_string).collect::<Vec<_>>().join(" x "))
    }
}

/// An `m x n x p` tensor that is only read. Its `p` frontal slices are `m x n` matrices.
#[derive(Clone, Copy, Debug)]
pub struct Tensor<'a> {
    pub(super) start: *const u8,
    dtype: DType,
    shape: [usize; 3],
    pub(super) strides: [isize; 3],
    borrow: PhantomData<&'a [u8]>,
}

/// A tensor that is written. No two of its elements share a byte.
#[derive(Debug)]
pub struct TensorMut<'a>(Tensor<'a>, PhantomData<&'a mut [u8]>);

// SAFETY: a view is a borrow of plain bytes, and crosses threads as `&[u8]` or `&mut [u8]` does.
unsafe impl Send for Tensor<'_> {}
// SAFETY: as above.
unsafe impl Sync for Tensor<'_> {}

/// The bytes that a tensor touches, counted from its first element.
fn span(dtype: DType, shape: [usize; 3], strides: [isize; 3]) -> Result<Range<isize>> {
    // 16 bytes is the widest working type.
    let bytes =
        shape.iter().try_fold(16isize, |bytes, &extent| bytes.checked_mul(extent.max(1).try_into().ok()?));
    ensure!(bytes.is_some(), Value, "a tensor of {} elements is beyond the limit of 2^59", Dims(&shape));
    if shape.contains(&0) {
        return Ok(0..0);
    }
    let reach = |axis: usize| (shape[axis] as i128 - 1) * strides[axis] as i128;
    let low: i128 = (0..3).map(|axis| reach(axis).min(0)).sum();
    let high = (0..3).map(|axis| reach(axis).max(0)).sum::<i128>() + dtype.size() as i128;
    ensure!(high - low <= isize::MAX as i128, Value, "strides {strides:?} reach beyond the address space");
    Ok(low as isize..high as isize)
}

impl<'a> Tensor<'a> {
    /// Views `data`, which must hold exactly the elements of `shape`.
    pub fn new<E: Element>(data: &'a [E], shape: [usize; 3], order: Order) -> Result<Self> {
        Self::from_bytes(bytemuck::cast_slice(data), E::DTYPE, shape, order)
    }

    /// Views `bytes`, which need no alignment and must hold exactly the elements of `shape`.
    pub fn from_bytes(bytes: &'a [u8], dtype: DType, shape: [usize; 3], order: Order) -> Result<Self> {
        let strides = order.strides(dtype, shape);
        let (needed, held) = (span(dtype, shape, strides)?.len(), bytes.len());
        ensure!(
            held == needed,
            Value,
            "{} of {dtype} takes {needed} bytes, but the data has {held}",
            Dims(&shape)
        );
        Self::strided(bytes, 0, dtype, shape, strides)
    }

    /// Views the elements at `bytes[first + i * strides[0] + j * strides[1] + t * strides[2]]`.
    pub fn strided(
        bytes: &'a [u8],
        first: usize,
        dtype: DType,
        shape: [usize; 3],
        strides: [isize; 3],
    ) -> Result<Self> {
        let span = span(dtype, shape, strides)?;
        let inside = first.checked_add_signed(span.start).is_some()
            && first.checked_add_signed(span.end).is_some_and(|end| end <= bytes.len());
        ensure!(
            inside,
            Value,
            "{} with strides {strides:?} leaves the {} bytes given",
            Dims(&shape),
            bytes.len()
        );
        Ok(Self { start: bytes.as_ptr().wrapping_add(first), dtype, shape, strides, borrow: PhantomData })
    }

    /// Views memory that Rust does not own. Strides are in bytes.
    ///
    /// # Safety
    /// Every element must be readable, and must not be written by others, for as long as the view is used.
    pub unsafe fn from_raw(
        start: *const u8,
        dtype: DType,
        shape: [usize; 3],
        strides: [isize; 3],
    ) -> Result<Self> {
        span(dtype, shape, strides)?;
        Ok(Self { start, dtype, shape, strides, borrow: PhantomData })
    }

    pub(crate) fn of_scalars<T: Scalar>(data: &'a [T], shape: [usize; 3]) -> Self {
        let bytes = bytemuck::cast_slice(&data[..shape.iter().product()]);
        Self::from_bytes(bytes, DType::of::<T>(), shape, Order::ColumnMajor)
            .expect("the length fits the shape")
    }

    /// The element type.
    pub fn dtype(&self) -> DType {
        self.dtype
    }

    /// `[m, n, p]`.
    pub fn shape(&self) -> [usize; 3] {
        self.shape
    }

    /// The number of elements.
    pub fn count(&self) -> usize {
        self.shape.iter().product()
    }

    /// The box of the given shape whose first element is at `offset`.
    pub fn block(self, offset: [usize; 3], shape: [usize; 3]) -> Result<Self> {
        Self::check_block(self.shape, offset, shape)?;
        Ok((0..3).fold(self, |view, axis| view.along(axis, offset[axis]..offset[axis] + shape[axis])))
    }

    /// The same elements with the axes in another order: axis `i` of the result is `axes[i]`.
    pub fn permuted(self, axes: [usize; 3]) -> Result<Self> {
        ensure!(
            (0..3).all(|axis| axes.contains(&axis)),
            Value,
            "axes are {axes:?}, but must order 0, 1 and 2"
        );
        Ok(Self {
            shape: axes.map(|axis| self.shape[axis]),
            strides: axes.map(|axis| self.strides[axis]),
            ..self
        })
    }

    pub(crate) fn check_block(whole: [usize; 3], offset: [usize; 3], shape: [usize; 3]) -> Result<()> {
        let fits = |axis: usize| offset[axis].checked_add(shape[axis]).is_some_and(|end| end <= whole[axis]);
        if !(0..3).all(fits) {
            fail!(Value, "a block of {} at offset{offset:?} does not fit in {}", Dims(&shape), Dims(&whole));
        }
        Ok(())
    }

    /// Refuses an empty extent, and sizes that no tensor can have.
    pub(crate) fn check_shape(name: &str, shape: [usize; 3]) -> Result<()> {
        ensure!(
            !shape.contains(&0),
            Value,
            "{name} is {}, but every extent must be at least 1",
            Dims(&shape)
        );
        span(DType::Uint8, shape, [0; 3])?;
        let limit = i32::MAX as usize;
        ensure!(
            shape.iter().all(|&extent| extent <= limit),
            Value,
            "{name} is {}, but no extent may exceed {limit}, the limit of a 32-bit BLAS",
            Dims(&shape)
        );
        Ok(())
    }

    pub(crate) fn along(mut self, axis: usize, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.shape[axis]);
        self.start = self.start.wrapping_offset((range.start as isize).wrapping_mul(self.strides[axis]));
        self.shape[axis] = range.len();
        self
    }

    /// Whether the elements of a tube lie closer together than those of a row or a column.
    pub(crate) fn is_interleaved(&self) -> bool {
        let step =
            |axis: usize| if self.shape[axis] > 1 { self.strides[axis].unsigned_abs() } else { usize::MAX };
        step(2) < step(0).min(step(1))
    }
}

impl<'a> TensorMut<'a> {
    /// Views `data`, which must hold exactly the elements of `shape`.
    pub fn new<E: Element>(data: &'a mut [E], shape: [usize; 3], order: Order) -> Result<Self> {
        Self::from_bytes(bytemuck::cast_slice_mut(data), E::DTYPE, shape, order)
    }

    /// Views `bytes`, which need no alignment and must hold exactly the elements of `shape`.
    pub fn from_bytes(bytes: &'a mut [u8], dtype: DType, shape: [usize; 3], order: Order) -> Result<Self> {
        let strides = Tensor::from_bytes(bytes, dtype, shape, order)?.strides;
        Ok(Self(
            Tensor { start: bytes.as_mut_ptr(), dtype, shape, strides, borrow: PhantomData },
            PhantomData,
        ))
    }

    /// Views memory that Rust does not own. Strides are in bytes.
    ///
    /// # Safety
    /// Every element must be writable, and must not be used by others, while a call writes the view.
    pub unsafe fn from_raw(
        start: *mut u8,
        dtype: DType,
        shape: [usize; 3],
        strides: [isize; 3],
    ) -> Result<Self> {
        // SAFETY: the caller's promise includes that of `Tensor::from_raw`.
        let view = unsafe { Tensor::from_raw(start, dtype, shape, strides)? };
        let mut axes = [0, 1, 2];
        axes.sort_by_key(|&axis| strides[axis].unsigned_abs());
        let mut covered = dtype.size();
        for axis in axes.into_iter().filter(|&axis| shape[axis] > 1 && !shape.contains(&0)) {
            let step = strides[axis].unsigned_abs();
            ensure!(step >= covered, Value, "the output's strides {strides:?} make its elements overlap");
            covered += step * (shape[axis] - 1);
        }
        Ok(Self(view, PhantomData))
    }

    pub(crate) fn of_scalars<T: Scalar>(data: &'a mut [T], shape: [usize; 3]) -> Self {
        let bytes = bytemuck::cast_slice_mut(&mut data[..shape.iter().product()]);
        Self::from_bytes(bytes, DType::of::<T>(), shape, Order::ColumnMajor)
            .expect("the length fits the shape")
    }

    /// The same elements, to read.
    pub fn view(&self) -> Tensor<'_> {
        self.0
    }

    /// The element type.
    pub fn dtype(&self) -> DType {
        self.0.dtype
    }

    /// `[m, n, p]`.
    pub fn shape(&self) -> [usize; 3] {
        self.0.shape
    }

    /// The same elements with the axes in another order: axis `i` of the result is `axes[i]`.
    pub fn permuted(self, axes: [usize; 3]) -> Result<Self> {
        Ok(Self(self.0.permuted(axes)?, PhantomData))
    }

    pub(crate) fn split(self, axis: usize, at: usize) -> (Self, Self) {
        let end = self.0.shape[axis];
        (Self(self.0.along(axis, 0..at), PhantomData), Self(self.0.along(axis, at..end), PhantomData))
    }
}
