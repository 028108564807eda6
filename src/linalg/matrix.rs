//! Column-major matrices and views of them. A view can only be made from memory that holds all of it.

use std::marker::PhantomData;
use std::ops::Range;

use super::{Buffer, Scalar, add_scaled, energy, vectorized};
use crate::error::Result;

/// An owned matrix without gaps between its columns.
pub(crate) struct Mat<T> {
    buffer: Buffer,
    rows: usize,
    cols: usize,
    element: PhantomData<T>,
}

/// A view whose columns lie `stride` elements apart.
#[derive(Clone, Copy)]
pub(crate) struct MatRef<'a, T> {
    start: *const T,
    rows: usize,
    cols: usize,
    stride: usize,
    borrow: PhantomData<&'a T>,
}

/// A view that is the only way to its elements.
pub(crate) struct MatMut<'a, T>(MatRef<'a, T>, PhantomData<&'a mut T>);

// SAFETY: a view is a borrow of its elements, and crosses threads as `&[T]` or `&mut [T]` does.
unsafe impl<T: Scalar> Send for MatRef<'_, T> {}
// SAFETY: as above.
unsafe impl<T: Scalar> Sync for MatRef<'_, T> {}

/// How a matrix enters a product, by BLAS's letter.
#[derive(Clone, Copy, PartialEq)]
#[repr(u8)]
pub(crate) enum Form {
    Plain = b'N',
    Transposed = b'T',
    Adjoint = b'C',
}

/// A matrix, its transpose or its conjugate transpose.
#[derive(Clone, Copy)]
pub(crate) struct Operand<'a, T> {
    pub stored: MatRef<'a, T>,
    pub form: Form,
}

impl<T: Scalar> Mat<T> {
    pub fn zeros(rows: usize, cols: usize) -> Result<Self> {
        Ok(Self::from_buffer(Buffer::zeroed(&[rows, cols, size_of::<T>()])?, rows, cols))
    }

    pub fn from_buffer(buffer: Buffer, rows: usize, cols: usize) -> Self {
        assert_eq!(buffer.as_slice::<T>().len(), rows * cols);
        Self { buffer, rows, cols, element: PhantomData }
    }

    pub fn from_fn(rows: usize, cols: usize, mut f: impl FnMut(usize, usize) -> T) -> Result<Self> {
        let mut matrix = Self::zeros(rows, cols)?;
        for j in 0..cols {
            matrix.col_mut(j).iter_mut().enumerate().for_each(|(i, value)| *value = f(i, j));
        }
        Ok(matrix)
    }

    pub fn diagonal(values: &[f64]) -> Result<Self> {
        let mut matrix = Self::zeros(values.len(), values.len())?;
        values.iter().enumerate().for_each(|(j, &value)| matrix.col_mut(j)[j] = T::real(value));
        Ok(matrix)
    }

    pub fn into_buffer(self) -> Buffer {
        self.buffer
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn cols(&self) -> usize {
        self.cols
    }

    pub fn data(&self) -> &[T] {
        self.buffer.as_slice()
    }

    pub fn data_mut(&mut self) -> &mut [T] {
        self.buffer.as_mut_slice()
    }

    pub fn col(&self, j: usize) -> &[T] {
        self.view().col(j)
    }

    pub fn col_mut(&mut self, j: usize) -> &mut [T] {
        let rows = self.rows;
        &mut self.data_mut()[j * rows..][..rows]
    }

    pub fn view(&self) -> MatRef<'_, T> {
        MatRef::new(self.data(), self.rows, self.cols)
    }

    pub fn view_mut(&mut self) -> MatMut<'_, T> {
        MatMut::new(self.buffer.as_mut_slice(), self.rows, self.cols)
    }

    pub fn t(&self) -> Operand<'_, T> {
        self.view().t()
    }

    pub fn h(&self) -> Operand<'_, T> {
        self.view().h()
    }

    pub fn conjugated(mut self) -> Self {
        if T::COMPLEX {
            self.data_mut().iter_mut().for_each(|value| *value = value.conj());
        }
        self
    }
}

impl<'a, T: Scalar> MatRef<'a, T> {
    /// The first `rows * cols` elements of `data`.
    pub fn new(data: &'a [T], rows: usize, cols: usize) -> Self {
        assert!(rows.checked_mul(cols).is_some_and(|len| len <= data.len()));
        Self { start: data.as_ptr(), rows, cols, stride: rows, borrow: PhantomData }
    }

    pub fn rows(self) -> usize {
        self.rows
    }

    pub fn cols(self) -> usize {
        self.cols
    }

    /// The address and the leading dimension, as BLAS takes them.
    pub(super) fn raw(self) -> (*const T, usize) {
        (self.start, self.stride.max(1))
    }

    #[inline(always)]
    pub fn col(self, j: usize) -> &'a [T] {
        assert!(j < self.cols);
        if self.rows == 0 {
            return &[];
        }
        // SAFETY: the column is inside the view, whose elements are borrowed for `'a`.
        unsafe { std::slice::from_raw_parts(self.start.add(j * self.stride), self.rows) }
    }

    pub fn block(self, rows: Range<usize>, cols: Range<usize>) -> Self {
        assert!(rows.start <= rows.end && rows.end <= self.rows);
        assert!(cols.start <= cols.end && cols.end <= self.cols);
        let start = self.start.wrapping_add(rows.start + cols.start * self.stride);
        Self { start, rows: rows.len(), cols: cols.len(), ..self }
    }

    pub fn row_range(self, rows: Range<usize>) -> Self {
        self.block(rows, 0..self.cols)
    }

    pub fn col_range(self, cols: Range<usize>) -> Self {
        self.block(0..self.rows, cols)
    }

    pub fn t(self) -> Operand<'a, T> {
        Operand { stored: self, form: Form::Transposed }
    }

    pub fn h(self) -> Operand<'a, T> {
        Operand { stored: self, form: if T::COMPLEX { Form::Adjoint } else { Form::Transposed } }
    }

    /// The squared Frobenius norm.
    pub fn energy(self) -> f64 {
        (0..self.cols).map(|j| energy(self.col(j))).sum()
    }

    pub fn is_finite(self) -> bool {
        (0..self.cols).all(|j| self.col(j).iter().fold(true, |all, value| all & value.is_finite()))
    }

    pub fn to_mat(self) -> Result<Mat<T>> {
        let mut copy = Mat::zeros(self.rows, self.cols)?;
        copy.view_mut().copy_from(self);
        Ok(copy)
    }

    /// A copy times `factor`, of another type.
    pub fn scaled<U: Scalar>(self, factor: f64) -> Result<Mat<U>> {
        self.pick_scaled(0..self.cols, factor)
    }

    /// A copy of some columns, of another type.
    pub fn pick<U: Scalar>(self, cols: &[usize]) -> Result<Mat<U>> {
        self.pick_scaled(cols.iter().copied(), 1.0)
    }

    fn pick_scaled<U: Scalar>(
        self,
        cols: impl ExactSizeIterator<Item = usize>,
        factor: f64,
    ) -> Result<Mat<U>> {
        let mut copy = Mat::zeros(self.rows, cols.len())?;
        for (to, from) in cols.enumerate() {
            let pairs = copy.col_mut(to).iter_mut().zip(self.col(from));
            vectorized(
                #[inline(always)]
                || pairs.for_each(|(to, from)| *to = from.scaled(factor)),
            );
        }
        Ok(copy)
    }
}

impl<'a, T: Scalar> MatMut<'a, T> {
    /// The first `rows * cols` elements of `data`.
    pub fn new(data: &'a mut [T], rows: usize, cols: usize) -> Self {
        assert!(rows.checked_mul(cols).is_some_and(|len| len <= data.len()));
        Self(MatRef { start: data.as_mut_ptr(), rows, cols, stride: rows, borrow: PhantomData }, PhantomData)
    }

    pub fn rows(&self) -> usize {
        self.0.rows
    }

    pub fn cols(&self) -> usize {
        self.0.cols
    }

    pub(super) fn raw(&mut self) -> (*mut T, usize) {
        (self.0.start.cast_mut(), self.0.stride.max(1))
    }

    pub fn view(&self) -> MatRef<'_, T> {
        self.0
    }

    /// A shorter borrow of the same elements.
    pub fn reborrow(&mut self) -> MatMut<'_, T> {
        MatMut(self.0, PhantomData)
    }

    #[inline(always)]
    pub fn col_mut(&mut self, j: usize) -> &mut [T] {
        assert!(j < self.0.cols);
        if self.0.rows == 0 {
            return &mut [];
        }
        // SAFETY: the column is inside the view, which came from a mutable slice and is borrowed mutably.
        unsafe { std::slice::from_raw_parts_mut(self.0.start.cast_mut().add(j * self.0.stride), self.0.rows) }
    }

    pub fn row_range(self, rows: Range<usize>) -> Self {
        Self(self.0.row_range(rows), PhantomData)
    }

    pub fn col_range(self, cols: Range<usize>) -> Self {
        Self(self.0.col_range(cols), PhantomData)
    }

    pub fn split_rows(self, at: usize) -> (Self, Self) {
        (Self(self.0.row_range(0..at), PhantomData), Self(self.0.row_range(at..self.0.rows), PhantomData))
    }

    pub fn split_cols(self, at: usize) -> (Self, Self) {
        (Self(self.0.col_range(0..at), PhantomData), Self(self.0.col_range(at..self.0.cols), PhantomData))
    }

    pub fn fill_zero(&mut self) {
        (0..self.cols()).for_each(|j| self.col_mut(j).fill(T::ZERO));
    }

    pub fn copy_from(&mut self, source: MatRef<'_, T>) {
        assert_eq!(self.cols(), source.cols);
        (0..source.cols).for_each(|j| self.col_mut(j).copy_from_slice(source.col(j)));
    }

    /// `self += factor * source`.
    pub fn add_scaled(&mut self, factor: f64, source: MatRef<'_, T>) {
        assert_eq!(self.cols(), source.cols);
        (0..source.cols).for_each(|j| add_scaled(self.col_mut(j), factor, source.col(j)));
    }

    /// Multiplies column `j` by `factor(j)`.
    pub fn scale_cols(&mut self, factor: impl Fn(usize) -> f64) {
        for j in 0..self.cols() {
            let factor = factor(j);
            self.col_mut(j).iter_mut().for_each(|value| *value = value.scaled(factor));
        }
    }
}

impl<T: Scalar> Operand<'_, T> {
    /// The conjugate transpose. BLAS has no form for that of a complex matrix's plain transpose.
    pub fn h(self) -> Self {
        assert!(!T::COMPLEX || self.form != Form::Transposed);
        if self.form == Form::Plain { self.stored.h() } else { self.stored.into() }
    }

    pub fn rows(self) -> usize {
        if self.form == Form::Plain { self.stored.rows } else { self.stored.cols }
    }

    pub fn cols(self) -> usize {
        if self.form == Form::Plain { self.stored.cols } else { self.stored.rows }
    }

    pub fn block(self, rows: Range<usize>, cols: Range<usize>) -> Self {
        let stored = if self.form == Form::Plain {
            self.stored.block(rows, cols)
        } else {
            self.stored.block(cols, rows)
        };
        Self { stored, ..self }
    }

    pub fn row_range(self, rows: Range<usize>) -> Self {
        self.block(rows, 0..self.cols())
    }

    pub fn col_range(self, cols: Range<usize>) -> Self {
        self.block(0..self.rows(), cols)
    }

    pub fn to_mat(self) -> Result<Mat<T>> {
        const BAND: usize = 16;
        if self.form == Form::Plain {
            return self.stored.to_mat();
        }
        let mut copy = Mat::zeros(self.rows(), self.cols())?;
        let (rows, data) = (self.rows(), copy.data_mut());
        for first in (0..self.cols()).step_by(BAND) {
            let band = first..self.cols().min(first + BAND);
            for i in 0..rows {
                for (j, &value) in band.clone().zip(&self.stored.col(i)[band.clone()]) {
                    data[i + j * rows] = value;
                }
            }
        }
        Ok(if self.form == Form::Adjoint { copy.conjugated() } else { copy })
    }
}

impl<'a, T> From<MatRef<'a, T>> for Operand<'a, T> {
    fn from(stored: MatRef<'a, T>) -> Self {
        Self { stored, form: Form::Plain }
    }
}

impl<'a, T: Scalar> From<&'a Mat<T>> for Operand<'a, T> {
    fn from(matrix: &'a Mat<T>) -> Self {
        matrix.view().into()
    }
}
