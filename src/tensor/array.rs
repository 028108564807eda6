//! Owned tensors.

use super::{DType, Element, Order, Tensor, TensorMut};
use crate::error::Result;
use crate::linalg::{Buffer, Mat, MatMut, MatRef, Scalar};

/// An owned tensor in column-major order. A matrix is an array with one slice.
pub struct Array {
    buffer: Buffer,
    dtype: DType,
    shape: [usize; 3],
}

impl Array {
    /// An array of zeros.
    pub fn zeros(dtype: DType, shape: [usize; 3]) -> Result<Self> {
        let [m, n, p] = shape;
        let array = Self { buffer: Buffer::zeroed(&[m, n, p, dtype.size()])?, dtype, shape };
        Tensor::from_bytes(array.bytes(), dtype, shape, Order::ColumnMajor)?;
        Ok(array)
    }

    /// A copy.
    pub fn try_clone(&self) -> Result<Self> {
        let mut copy = Self::zeros(self.dtype, self.shape)?;
        copy.bytes_mut().copy_from_slice(self.bytes());
        Ok(copy)
    }

    /// The element type.
    pub fn dtype(&self) -> DType {
        self.dtype
    }

    /// `[m, n, p]`.
    pub fn shape(&self) -> [usize; 3] {
        self.shape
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
        Tensor::from_bytes(self.bytes(), self.dtype, self.shape, Order::ColumnMajor)
            .expect("checked when made")
    }

    /// A view to write.
    pub fn view_mut(&mut self) -> TensorMut<'_> {
        TensorMut::from_bytes(self.buffer.as_mut_slice(), self.dtype, self.shape, Order::ColumnMajor)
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
        let [m, n, _] = self.shape;
        MatRef::new(&self.scalars()[index * m * n..], m, n)
    }

    pub(crate) fn slice_mut<T: Scalar>(&mut self, index: usize) -> MatMut<'_, T> {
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
        Self { shape, ..self }
    }

    /// Moves the elements out, and leaves an empty array of the same type.
    pub(crate) fn take(&mut self) -> Self {
        std::mem::replace(self, Self::empty(self.dtype))
    }

    pub(crate) fn empty(dtype: DType) -> Self {
        Self { buffer: Buffer::default(), dtype, shape: [0, 0, 1] }
    }

    pub(crate) fn from_mat<T: Scalar>(matrix: Mat<T>) -> Self {
        let shape = [matrix.rows(), matrix.cols(), 1];
        Self { buffer: matrix.into_buffer(), dtype: DType::of::<T>(), shape }
    }

    /// A copy of `source` in the floating-point type `dtype`.
    pub(crate) fn converted(source: Tensor<'_>, dtype: DType) -> Result<Self> {
        let mut copy = Self::zeros(dtype, source.shape())?;
        super::read_exact(source, copy.view_mut());
        Ok(copy)
    }
}

impl std::fmt::Debug for Array {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Array({} of {})", super::Dims(&self.shape), self.dtype)
    }
}
