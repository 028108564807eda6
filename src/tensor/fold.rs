//! The tube axes of a view as one index, and the evenly spaced runs of slices in which it is read.

use std::ops::Range;

use super::{Axes, MAX_ORDER};

const MOST_TUBE_AXES: usize = MAX_ORDER - 2;

/// Where the slices of a view lie. They are counted in C order of the tube axes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fold {
    extents: [usize; MOST_TUBE_AXES],
    strides: [isize; MOST_TUBE_AXES],
    /// The slices that the view shows. Some slices of several tube axes need not form a box.
    first: usize,
    len: usize,
    count: u8,
    slice_axes: [u8; 2],
}

/// The slices `first`, `first + step` and so on, which lie at equal distances in memory.
#[derive(Clone, Copy)]
pub(super) struct Lane {
    pub first: usize,
    pub step: usize,
    pub len: usize,
}

impl Fold {
    /// One tube axis, which is the last.
    #[inline]
    pub fn plain(len: usize, stride: isize) -> Self {
        let (mut extents, mut strides) = ([1; MOST_TUBE_AXES], [0; MOST_TUBE_AXES]);
        (extents[0], strides[0]) = (len, stride);
        Self { extents, strides, first: 0, len, count: 1, slice_axes: [0, 1] }
    }

    /// `strides` has one entry for each of the caller's axes.
    pub fn new(axes: Axes, strides: &[isize]) -> Self {
        let (count, slice_axes) = (axes.order() as u8 - 2, axes.slice_axes().map(|axis| axis as u8));
        let mut fold = Self { count, slice_axes, ..Self::plain(1, 0) };
        for (tube, axis) in axes.tubes().enumerate() {
            (fold.extents[tube], fold.strides[tube]) = (axes.extents()[axis], strides[axis]);
            fold.len *= fold.extents[tube];
        }
        fold
    }

    fn extents(&self) -> &[usize] {
        &self.extents[..self.count.into()]
    }

    /// The stride of each tube axis.
    #[inline]
    pub fn strides(&self) -> &[isize] {
        &self.strides[..self.count.into()]
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn first(&self) -> usize {
        self.first
    }

    /// Whether the view shows every slice of its tube axes.
    pub fn is_whole(&self) -> bool {
        self.first == 0 && self.len == self.extents().iter().product()
    }

    /// The caller's axes, with all slices, for slices of `m x n`.
    pub fn axes(&self, slice: [usize; 2]) -> Axes {
        if self.count == 1 && self.slice_axes == [0, 1] {
            return [slice[0], slice[1], self.len].into();
        }
        let ones = Axes::ones(usize::from(self.count) + 2, self.slice_axes).with_slice(slice);
        ones.tubes().zip(self.extents).fold(ones, |axes, (axis, extent)| axes.with_extent(axis, extent))
    }

    /// Keeps some slices. Returns the bytes by which the start of the view must move.
    pub fn narrow(&mut self, slices: Range<usize>) -> isize {
        self.len = slices.len();
        if self.count > 1 {
            self.first += slices.start;
            return 0;
        }
        self.extents[0] = slices.len();
        (slices.start as isize).wrapping_mul(self.strides[0])
    }

    /// The bytes from the start of the view to slice `t`.
    pub fn offset(&self, t: usize) -> isize {
        let (mut rest, mut offset) = (self.first + t, 0);
        for (&extent, &stride) in self.extents().iter().zip(self.strides()).skip(1).rev() {
            offset += (rest % extent) as isize * stride;
            rest /= extent;
        }
        offset + rest as isize * self.strides[0]
    }

    /// The tube axes that have more than one index, as extent, stride and step in slices, fastest first.
    fn long_axes(&self) -> impl Iterator<Item = (usize, isize, usize)> {
        let axes = self.extents().iter().zip(self.strides()).rev().filter(|(extent, _)| **extent > 1);
        axes.scan(1, |step, (&extent, &stride)| {
            Some((extent, stride, std::mem::replace(step, *step * extent)))
        })
    }

    /// The bytes from a slice to the next, unless an index other than the fastest changes between them.
    pub fn stride(&self) -> isize {
        self.long_axes().next().map_or(self.strides[0], |(_, stride, _)| stride)
    }

    /// Whether all slices lie at equal distances.
    fn is_even(&self) -> bool {
        let unit = self.stride();
        self.long_axes().all(|(_, stride, step)| unit.checked_mul(step as isize) == Some(stride))
    }

    /// How many slices from `t` on lie at equal distances, in a fold that is not even.
    fn run_from(&self, t: usize) -> usize {
        self.long_axes().next().map_or(1, |(extent, ..)| extent - (self.first + t) % extent)
    }

    /// Cuts the slices into lanes that suit this fold and `other`, which has as many slices.
    pub fn lanes(self, other: Self) -> impl Iterator<Item = Lane> {
        let ([own, theirs], len) = ([self, other].map(|fold| (!fold.is_even()).then_some(fold)), self.len);
        // Slices that share cache lines must be in one lane, whichever tube axis they lie along.
        let closest = |fold: Self| {
            let axis = fold.long_axes().min_by_key(|(_, stride, _)| stride.unsigned_abs());
            axis.filter(|_| fold.is_whole()).map(|(extent, _, step)| (step, extent))
        };
        let regular = match (own, theirs) {
            (None, None) => Some((1, len)),
            (Some(fold), None) | (None, Some(fold)) => closest(fold),
            (Some(_), Some(_)) => closest(self).filter(|_| other.is_whole() && self.extents == other.extents),
        };
        let mut next = 0;
        std::iter::from_fn(move || {
            let first = Some(next).filter(|&first| first < len)?;
            let runs = [own, theirs].into_iter().flatten().map(|fold| fold.run_from(first));
            let (step, count) = regular.unwrap_or_else(|| (1, runs.fold(len - first, usize::min)));
            // `step` lanes start side by side, and together they fill `step * count` slices.
            next += if (first + 1) % step == 0 { 1 + step * (count - 1) } else { 1 };
            Some(Lane { first, step, len: count })
        })
    }
}
