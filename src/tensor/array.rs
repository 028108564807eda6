//! Owned tensors.

use super::{Axes, DType, Element, Order, Tensor, TensorMut};
use crate::error::Result;
use crate::linalg::{Buffer, Mat, MatMut, MatRef, Scalar};

/// An owned tensor, in column-major order of its [`axes`](Self::axes). A matrix is an array with one slice.
pub struct Array {
    buffer: Buffer,
    dtype: DType,
    shape: [usize; 3],
    /// `None` where they are plain, as for the many small matrices of a result.
    axes: Option<Box<Axes>>,
}

impl Array {
    /// An array of zeros.
    pub fn zeros(dtype: DType, shape: [usize; 3]) -> Result<Self> {
        Self::zeros_nd(dtype, shape.into())
    }

    /// An array of zeros of any order.
    pub fn zeros_nd(dtype: DType, axes: Axes) -> Result<Self> {
        let shape @ [m, n, p] = axes.shape();
        let buffer = Buffer::zeroed(&[m, n, p, dtype.size()])?;
        Tensor::dense(buffer.as_slice(), dtype, axes, Order::ColumnMajor)?;
        Ok(Self { buffer, dtype, shape, axes: (!axes.is_plain()).then(|| Box::new(axes)) })
    }

    /// A copy.
    pub fn try_clone(&self) -> Result<Self> {
        let mut copy = Self::zeros_nd(self.dtype, self.axes())?;
        copy.bytes_mut().copy_from_slice(self.bytes());
        Ok(copy)
    }

    /// The element type.
    pub fn dtype(&self) -> DType {
        self.dtype
    }

    /// `[m, n, p]`: the extents of a slice, and the number of slices.
    pub fn shape(&self) -> [usize; 3] {
        self.shape
    }

    /// The extents, and the slice axes.
    pub fn axes(&self) -> Axes {
        self.axes.as_deref().map_or(self.shape.into(), |axes| *axes)
    }

    /// The elements as bytes.
    pub fn bytes(&self) -> &[u8] {
        self.buffer.as_slice()
    }

    /// The elements as bytes, to write.
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        self.buffer.as_mut_slice()
    }

    /// The elements, if they are of type `E`.
    pub fn as_slice<E: Element>(&self) -> Option<&[E]> {
        (E::DTYPE == self.dtype).then(|| self.buffer.as_slice())
    }

    /// A view to read.
    pub fn view(&self) -> Tensor<'_> {
        Tensor::dense(self.bytes(), self.dtype, self.axes(), Order::ColumnMajor).expect("checked when made")
    }

    /// A view to write.
    pub fn view_mut(&mut self) -> TensorMut<'_> {
        let axes = self.axes();
        TensorMut::dense(self.buffer.as_mut_slice(), self.dtype, axes, Order::ColumnMajor)
            .expect("checked when made")
    }

    pub(crate) fn scalars<T: Scalar>(&self) -> &[T] {
        assert_eq!(DType::of::<T>(), self.dtype);
        self.buffer.as_slice()
    }

    pub(crate) fn scalars_mut<T: Scalar>(&mut self) -> &mut [T] {
        assert_eq!(DType::of::<T>(), self.dtype);
        self.buffer.as_mut_slice()
    }

    pub(crate) fn slice<T: Scalar>(&self, index: usize) -> MatRef<'_, T> {
        assert!(self.axes.is_none());
        let [m, n, _] = self.shape;
        MatRef::new(&self.scalars()[index * m * n..], m, n)
    }

    pub(crate) fn slice_mut<T: Scalar>(&mut self, index: usize) -> MatMut<'_, T> {
        assert!(self.axes.is_none());
        let [m, n, _] = self.shape;
        MatMut::new(&mut self.scalars_mut()[index * m * n..], m, n)
    }

    /// The first slice.
    pub(crate) fn mat<T: Scalar>(&self) -> MatRef<'_, T> {
        self.slice(0)
    }

    pub(crate) fn into_mat<T: Scalar>(self) -> Mat<T> {
        assert_eq!(DType::of::<T>(), self.dtype);
        Mat::from_buffer(self.buffer, self.shape[0], self.shape[1])
    }

    pub(crate) fn reshaped(self, shape: [usize; 3]) -> Self {
        assert_eq!(self.shape.iter().product::<usize>(), shape.iter().product::<usize>());
        Self { shape, axes: None, ..self }
    }

    /// Moves the elements out, and leaves an empty array of the same type.
    pub(crate) fn take(&mut self) -> Self {
        std::mem::replace(self, Self::empty(self.dtype))
    }

    pub(crate) fn empty(dtype: DType) -> Self {
        Self { buffer: Buffer::default(), dtype, shape: [0, 0, 1], axes: None }
    }

    pub(crate) fn from_mat<T: Scalar>(matrix: Mat<T>) -> Self {
        let shape = [matrix.rows(), matrix.cols(), 1];
        Self { buffer: matrix.into_buffer(), dtype: DType::of::<T>(), shape, axes: None }
    }

    /// A copy of `source` in the floating-point type `dtype`, with plain axes.
    pub(crate) fn converted(source: Tensor<'_>, dtype: DType) -> Result<Self> {
        let mut copy = Self::zeros(dtype, source.shape())?;
        super::read_exact(source, copy.view_mut());
        Ok(copy)
    }
}

impl std::fmt::Debug for Array {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Array({} of {})", self.axes(), self.dtype)
    }
}
