//! Borrowed tensors with any strides.

use std::marker::PhantomData;
use std::ops::Range;

use super::axes::check_size;
use super::fold::{Fold, Lane};
use super::{Axes, DType, Dims, Element, MAX_ORDER};
use crate::error::{Result, ensure};
use crate::linalg::Scalar;

/// How the elements of a tensor without gaps follow each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// The last index runs fastest, as in C and NumPy.
    RowMajor,
    /// The first index runs fastest, as in Fortran, MATLAB and Julia.
    ColumnMajor,
}

/// One for each axis, and zeros after them.
type Strides = [isize; MAX_ORDER];

impl Order {
    fn strides(self, dtype: DType, extents: &[usize]) -> Strides {
        let (mut strides, mut stride) = ([0; MAX_ORDER], dtype.size());
        for rank in 0..extents.len() {
            let axis = if self == Self::ColumnMajor { rank } else { extents.len() - 1 - rank };
            strides[axis] = stride.min(isize::MAX as usize) as isize;
            stride = stride.saturating_mul(extents[axis]);
        }
        strides
    }
}

/// A tensor that is only read. Its `p` frontal slices are `m x n` matrices.
///
/// The constructors that end in `_nd` take any order. [`slice_axes`](Self::slice_axes) then chooses the two axes
/// of a slice, and the others fold into the third index of [`shape`](Self::shape).
#[derive(Clone, Copy, Debug)]
pub struct Tensor<'a> {
    start: *const u8,
    dtype: DType,
    /// The extents and the strides of a slice.
    slice: [usize; 2],
    steps: [isize; 2],
    fold: Fold,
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
fn span(dtype: DType, extents: &[usize], strides: &[isize]) -> Result<Range<isize>> {
    check_size(extents)?;
    if extents.contains(&0) {
        return Ok(0..0);
    }
    let reaches =
        || extents.iter().zip(strides).map(|(&extent, &stride)| (extent as i128 - 1) * stride as i128);
    let low: i128 = reaches().map(|reach| reach.min(0)).sum();
    let high = reaches().map(|reach| reach.max(0)).sum::<i128>() + dtype.size() as i128;
    ensure!(high - low <= isize::MAX as i128, Value, "strides {strides:?} reach beyond the address space");
    Ok(low as isize..high as isize)
}

impl<'a> Tensor<'a> {
    /// Views `data`, which must hold exactly the elements of `shape`.
    pub fn new<E: Element>(data: &'a [E], shape: [usize; 3], order: Order) -> Result<Self> {
        Self::new_nd(data, &shape, order)
    }

    /// [`new`](Self::new) for any order.
    pub fn new_nd<E: Element>(data: &'a [E], extents: &[usize], order: Order) -> Result<Self> {
        Self::from_bytes_nd(bytemuck::cast_slice(data), E::DTYPE, extents, order)
    }

    /// Views `bytes`, which need no alignment and must hold exactly the elements of `shape`.
    pub fn from_bytes(bytes: &'a [u8], dtype: DType, shape: [usize; 3], order: Order) -> Result<Self> {
        Self::from_bytes_nd(bytes, dtype, &shape, order)
    }

    /// [`from_bytes`](Self::from_bytes) for any order.
    pub fn from_bytes_nd(bytes: &'a [u8], dtype: DType, extents: &[usize], order: Order) -> Result<Self> {
        Self::dense(bytes, dtype, Axes::new(extents)?, order)
    }

    pub(super) fn dense(bytes: &'a [u8], dtype: DType, axes: Axes, order: Order) -> Result<Self> {
        check_size(axes.extents())?;
        let (needed, held) = (axes.extents().iter().product::<usize>() * dtype.size(), bytes.len());
        ensure!(held == needed, Value, "{axes} of {dtype} takes {needed} bytes, but the data has {held}");
        if let (&[m, n, p], [0, 1], Order::ColumnMajor) = (axes.extents(), axes.slice_axes(), order) {
            return Ok(Self::packed(bytes.as_ptr(), dtype, [m, n, p]));
        }
        Ok(Self::unchecked(bytes.as_ptr(), dtype, axes, &order.strides(dtype, axes.extents())))
    }

    /// Views the elements at `bytes[first + i * strides[0] + j * strides[1] + t * strides[2]]`.
    pub fn strided(
        bytes: &'a [u8],
        first: usize,
        dtype: DType,
        shape: [usize; 3],
        strides: [isize; 3],
    ) -> Result<Self> {
        Self::strided_nd(bytes, first, dtype, &shape, &strides)
    }

    /// [`strided`](Self::strided) for any order.
    pub fn strided_nd(
        bytes: &'a [u8],
        first: usize,
        dtype: DType,
        extents: &[usize],
        strides: &[isize],
    ) -> Result<Self> {
        let (view, span) = Self::spanning(bytes.as_ptr().wrapping_add(first), dtype, extents, strides)?;
        let inside = first.checked_add_signed(span.start).is_some()
            && first.checked_add_signed(span.end).is_some_and(|end| end <= bytes.len());
        ensure!(
            inside,
            Value,
            "{} with strides {strides:?} leaves the {} bytes given",
            Dims(extents),
            bytes.len()
        );
        Ok(view)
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
        // SAFETY: the caller's promise is the same.
        unsafe { Self::from_raw_nd(start, dtype, &shape, &strides) }
    }

    /// [`from_raw`](Self::from_raw) for any order.
    ///
    /// # Safety
    /// As for `from_raw`.
    pub unsafe fn from_raw_nd(
        start: *const u8,
        dtype: DType,
        extents: &[usize],
        strides: &[isize],
    ) -> Result<Self> {
        Ok(Self::spanning(start, dtype, extents, strides)?.0)
    }

    /// A view, and the bytes that must be there for it.
    fn spanning(
        start: *const u8,
        dtype: DType,
        extents: &[usize],
        strides: &[isize],
    ) -> Result<(Self, Range<isize>)> {
        let (axes, order, mut all) = (Axes::new(extents)?, extents.len(), [0; MAX_ORDER]);
        ensure!(strides.len() == order, Value, "there are {} strides for {order} axes", strides.len());
        all[..order].copy_from_slice(strides);
        Ok((Self::unchecked(start, dtype, axes, &all), span(dtype, extents, strides)?))
    }

    fn unchecked(start: *const u8, dtype: DType, axes: Axes, strides: &Strides) -> Self {
        let slice_axes = axes.slice_axes();
        let (slice, steps) =
            (slice_axes.map(|axis| axes.extents()[axis]), slice_axes.map(|axis| strides[axis]));
        Self { start, dtype, slice, steps, fold: Fold::new(axes, strides), borrow: PhantomData }
    }

    /// What `unchecked` was given.
    fn layout(&self) -> (Axes, Strides) {
        assert!(self.fold.is_whole());
        let (axes, mut strides) = (self.axes(), [0; MAX_ORDER]);
        let folded = self.steps.iter().chain(self.fold.strides());
        axes.slice_axes()
            .into_iter()
            .chain(axes.tubes())
            .zip(folded)
            .for_each(|(axis, &stride)| strides[axis] = stride);
        (axes, strides)
    }

    pub(crate) fn of_scalars<T: Scalar>(data: &'a [T], shape: [usize; 3]) -> Self {
        Self::packed(data[..shape.iter().product()].as_ptr().cast(), DType::of::<T>(), shape)
    }

    /// A column-major view of memory that is known to hold `shape`. Tiles make many of these.
    #[inline]
    fn packed(start: *const u8, dtype: DType, [m, n, p]: [usize; 3]) -> Self {
        let size = dtype.size() as isize;
        let column = size.saturating_mul(m as isize);
        let fold = Fold::plain(p, column.saturating_mul(n as isize));
        Self { start, dtype, slice: [m, n], steps: [size, column], fold, borrow: PhantomData }
    }

    /// The element type.
    pub fn dtype(&self) -> DType {
        self.dtype
    }

    /// `[m, n, p]`: the extents of a slice, and the number of slices.
    #[inline]
    pub fn shape(&self) -> [usize; 3] {
        [self.slice[0], self.slice[1], self.fold.len()]
    }

    /// The extents as they were given, and the slice axes.
    pub fn axes(&self) -> Axes {
        if self.fold.is_whole() { self.fold.axes(self.slice) } else { self.shape().into() }
    }

    /// The number of elements.
    pub fn count(&self) -> usize {
        self.shape().iter().product()
    }

    /// The same elements, with the rows of a slice along `axes[0]` and its columns along `axes[1]`.
    ///
    /// Results remember this choice, and give the axes back in the order that they have here.
    pub fn slice_axes(self, axes: [usize; 2]) -> Result<Self> {
        if self.axes().slice_axes() == axes {
            return Ok(self);
        }
        let (own, strides) = self.layout();
        Ok(Self::unchecked(self.start, self.dtype, own.with_slice_axes(axes)?, &strides))
    }

    /// The box of the given shape whose first element is at `offset`.
    pub fn block(self, offset: [usize; 3], shape: [usize; 3]) -> Result<Self> {
        self.block_nd(&offset, &shape)
    }

    /// [`block`](Self::block) for any order, with an index and an extent for each of the [`axes`](Self::axes).
    pub fn block_nd(self, offset: &[usize], extents: &[usize]) -> Result<Self> {
        let (axes, strides) = self.layout();
        axes.place(offset, extents)?;
        let moves = offset.iter().zip(strides).map(|(&index, stride)| (index as isize).wrapping_mul(stride));
        let start = moves.fold(self.start, <*const u8>::wrapping_offset);
        Ok(Self::unchecked(
            start,
            self.dtype,
            Axes::new(extents)?.with_slice_axes(axes.slice_axes())?,
            &strides,
        ))
    }

    /// The same elements with the three axes in another order: axis `i` of the result is `axes[i]`.
    pub fn permuted(self, axes: [usize; 3]) -> Result<Self> {
        ensure!(
            (0..3).all(|axis| axes.contains(&axis)),
            Value,
            "axes are {axes:?}, but must order 0, 1 and 2"
        );
        let own = self.axes();
        ensure!(
            own.order() == 3,
            Value,
            "the tensor is {own}, but only three axes can be permuted; use slice_axes"
        );
        Ok(self.reordered(&axes))
    }

    /// Axis `i` of the result is `axes[i]`, and the first two form a slice.
    pub(crate) fn reordered(self, axes: &[usize]) -> Self {
        let ((own, strides), mut new) = (self.layout(), (Axes::ones(axes.len(), [0, 1]), [0; MAX_ORDER]));
        assert!(axes.len() == own.order() && (0..axes.len()).all(|axis| axes.contains(&axis)));
        for (to, &from) in axes.iter().enumerate() {
            (new.0, new.1[to]) = (new.0.with_extent(to, own.extents()[from]), strides[from]);
        }
        Self::unchecked(self.start, self.dtype, new.0, &new.1)
    }

    /// The tube axes, from that with the longest stride to that with the shortest.
    pub(crate) fn tube_axes_by_stride(&self) -> Vec<usize> {
        let (axes, strides) = self.layout();
        let mut tubes = axes.tube_axes();
        tubes.sort_by_key(|&axis| std::cmp::Reverse(strides[axis].unsigned_abs()));
        tubes
    }

    /// Gives the slices of a view with one tube axis the places that they have in `axes`.
    pub(crate) fn with_axes(self, axes: Axes) -> Self {
        assert!(self.shape() == axes.shape() && self.has_one_tube_axis());
        let (mut strides, mut stride) = ([0; MAX_ORDER], self.fold.stride());
        axes.slice_axes().into_iter().zip(self.steps).for_each(|(axis, step)| strides[axis] = step);
        for axis in axes.tubes().rev() {
            strides[axis] = stride;
            stride = stride.wrapping_mul(axes.extents()[axis] as isize);
        }
        Self::unchecked(self.start, self.dtype, axes, &strides)
    }

    /// Refuses an empty extent, and sizes that no tensor can have.
    pub(crate) fn check_shape(name: &str, axes: impl Into<Axes>) -> Result<()> {
        let (axes, limit) = (axes.into(), i32::MAX as usize);
        ensure!(!axes.extents().contains(&0), Value, "{name} is {axes}, but every extent must be at least 1");
        check_size(axes.extents())?;
        let subject =
            if axes.order() > 3 { "neither an extent nor the number of slices" } else { "no extent" };
        ensure!(
            axes.shape().iter().all(|&extent| extent <= limit),
            Value,
            "{name} is {axes}, but {subject} may exceed {limit}, the limit of a 32-bit BLAS"
        );
        Ok(())
    }

    /// Some rows, columns or slices: `axis` counts in [`shape`](Self::shape).
    pub(crate) fn along(mut self, axis: usize, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.shape()[axis]);
        let moved = if axis == 2 {
            self.fold.narrow(range)
        } else {
            self.slice[axis] = range.len();
            (range.start as isize).wrapping_mul(self.steps[axis])
        };
        Self { start: self.start.wrapping_offset(moved), ..self }
    }

    /// The caller's index of element `[i, j]` of slice `t`, if the view is a block at `origin`.
    pub(crate) fn index_of(&self, [i, j, t]: [usize; 3], origin: &[usize]) -> Vec<usize> {
        let mut index = self.fold.axes(self.slice).index_of([i, j, self.fold.first() + t]);
        index.iter_mut().zip(origin).for_each(|(index, origin)| *index += origin);
        index
    }

    /// Whether the elements of a tube lie closer together than those of a row or a column.
    pub(crate) fn is_interleaved(&self) -> bool {
        let (shape, strides) = (self.shape(), [self.steps[0], self.steps[1], self.fold.stride()]);
        let step = |axis: usize| if shape[axis] > 1 { strides[axis].unsigned_abs() } else { usize::MAX };
        step(2) < step(0).min(step(1))
    }

    /// The lanes that cover the slices of this view and of `other`, which has as many.
    pub(super) fn lanes(&self, other: &Tensor<'_>) -> impl Iterator<Item = Lane> + use<> {
        assert_eq!(self.fold.len(), other.fold.len());
        self.fold.lanes(other.fold)
    }

    /// One of the `lanes`, as a view with one tube axis.
    pub(super) fn lane(self, Lane { first, step, len }: Lane) -> Self {
        let offset = self.fold.offset(first);
        let stride = if len > 1 { self.fold.offset(first + step) - offset } else { 0 };
        Self { start: self.start.wrapping_offset(offset), fold: Fold::plain(len, stride), ..self }
    }

    #[inline]
    pub(super) fn has_one_tube_axis(&self) -> bool {
        self.fold.strides().len() == 1
    }

    /// The first element and the three strides of a view with one tube axis.
    #[inline]
    pub(super) fn raw(&self) -> (*const u8, [isize; 3]) {
        let &[stride] = self.fold.strides() else { panic!("a view with several tube axes is read by lanes") };
        (self.start, [self.steps[0], self.steps[1], stride])
    }
}

impl<'a> TensorMut<'a> {
    /// Views `data`, which must hold exactly the elements of `shape`.
    pub fn new<E: Element>(data: &'a mut [E], shape: [usize; 3], order: Order) -> Result<Self> {
        Self::new_nd(data, &shape, order)
    }

    /// [`new`](Self::new) for any order.
    pub fn new_nd<E: Element>(data: &'a mut [E], extents: &[usize], order: Order) -> Result<Self> {
        Self::from_bytes_nd(bytemuck::cast_slice_mut(data), E::DTYPE, extents, order)
    }

    /// Views `bytes`, which need no alignment and must hold exactly the elements of `shape`.
    pub fn from_bytes(bytes: &'a mut [u8], dtype: DType, shape: [usize; 3], order: Order) -> Result<Self> {
        Self::from_bytes_nd(bytes, dtype, &shape, order)
    }

    /// [`from_bytes`](Self::from_bytes) for any order.
    pub fn from_bytes_nd(bytes: &'a mut [u8], dtype: DType, extents: &[usize], order: Order) -> Result<Self> {
        Self::dense(bytes, dtype, Axes::new(extents)?, order)
    }

    pub(super) fn dense(bytes: &'a mut [u8], dtype: DType, axes: Axes, order: Order) -> Result<Self> {
        let Tensor { slice, steps, fold, .. } = Tensor::dense(bytes, dtype, axes, order)?;
        Ok(Self(
            Tensor { start: bytes.as_mut_ptr(), dtype, slice, steps, fold, borrow: PhantomData },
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
        // SAFETY: the caller's promise is the same.
        unsafe { Self::from_raw_nd(start, dtype, &shape, &strides) }
    }

    /// [`from_raw`](Self::from_raw) for any order.
    ///
    /// # Safety
    /// As for `from_raw`.
    pub unsafe fn from_raw_nd(
        start: *mut u8,
        dtype: DType,
        extents: &[usize],
        strides: &[isize],
    ) -> Result<Self> {
        let (view, _) = Tensor::spanning(start, dtype, extents, strides)?;
        let mut axes: Vec<_> = strides.iter().map(|stride| stride.unsigned_abs()).zip(extents).collect();
        axes.sort_unstable();
        let mut covered = dtype.size();
        for (step, extent) in axes.into_iter().filter(|&(_, &extent)| extent > 1 && !extents.contains(&0)) {
            ensure!(step >= covered, Value, "the output's strides {strides:?} make its elements overlap");
            covered += step * (extent - 1);
        }
        Ok(Self(view, PhantomData))
    }

    pub(crate) fn of_scalars<T: Scalar>(data: &'a mut [T], shape: [usize; 3]) -> Self {
        let start = data[..shape.iter().product()].as_mut_ptr().cast();
        Self(Tensor::packed(start, DType::of::<T>(), shape), PhantomData)
    }

    /// The same elements, to read.
    pub fn view(&self) -> Tensor<'_> {
        self.0
    }

    /// The element type.
    pub fn dtype(&self) -> DType {
        self.0.dtype
    }

    /// `[m, n, p]`: the extents of a slice, and the number of slices.
    #[inline]
    pub fn shape(&self) -> [usize; 3] {
        self.0.shape()
    }

    /// The extents as they were given, and the slice axes.
    pub fn axes(&self) -> Axes {
        self.0.axes()
    }

    /// As [`Tensor::slice_axes`].
    pub fn slice_axes(self, axes: [usize; 2]) -> Result<Self> {
        Ok(Self(self.0.slice_axes(axes)?, PhantomData))
    }

    /// The same elements with the three axes in another order: axis `i` of the result is `axes[i]`.
    pub fn permuted(self, axes: [usize; 3]) -> Result<Self> {
        Ok(Self(self.0.permuted(axes)?, PhantomData))
    }

    /// As `Tensor::with_axes`.
    pub(crate) fn with_axes(self, axes: Axes) -> Self {
        Self(self.0.with_axes(axes), PhantomData)
    }

    pub(super) fn lane(&mut self, lane: Lane) -> TensorMut<'_> {
        TensorMut(self.0.lane(lane), PhantomData)
    }

    pub(crate) fn split(self, axis: usize, at: usize) -> (Self, Self) {
        let end = self.0.shape()[axis];
        (Self(self.0.along(axis, 0..at), PhantomData), Self(self.0.along(axis, at..end), PhantomData))
    }
}
