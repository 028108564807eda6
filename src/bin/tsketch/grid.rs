//! Where the elements of a tensor of any order lie in a buffer or a file.

use std::ops::Range;

use crate::units::product;

/// All figures are in bytes, except the shape.
#[derive(Clone, Debug)]
pub struct Grid {
    pub shape: Vec<usize>,
    pub strides: Vec<isize>,
    pub first: usize,
    /// Of one element.
    pub size: usize,
}

/// The items in the order that `axes` names them.
pub fn pick<T: Clone>(items: &[T], axes: &[usize]) -> Vec<T> {
    axes.iter().map(|&axis| items[axis].clone()).collect()
}

/// The order of `order` axes that moves `axis` to the end.
pub fn moved_last(axis: usize, order: usize) -> Vec<usize> {
    (0..order).filter(|&other| other != axis).chain([axis]).collect()
}

/// Every index in the box of `ranges`, the last running fastest.
pub fn indices(ranges: Vec<Range<usize>>) -> impl Iterator<Item = Vec<usize>> {
    let count = product(&ranges.iter().map(Range::len).collect::<Vec<_>>());
    (0..count).map(move |mut flat| {
        let mut index = vec![0; ranges.len()];
        for (place, range) in index.iter_mut().zip(&ranges).rev() {
            (*place, flat) = (range.start + flat % range.len(), flat / range.len());
        }
        index
    })
}

impl Grid {
    /// For three axes: one slice after another, each row by row.
    pub const BY_FRAMES: [usize; 3] = [1, 0, 2];

    /// Elements that follow each other, with `axes` from the fastest to the slowest.
    pub fn dense(shape: &[usize], size: usize, axes: &[usize]) -> Self {
        let (mut strides, mut step) = (vec![0; shape.len()], size);
        for &axis in axes {
            strides[axis] = step as isize;
            step = step.saturating_mul(shape[axis]);
        }
        Self { shape: shape.into(), strides, first: 0, size }
    }

    pub fn row_major(shape: &[usize], size: usize) -> Self {
        Self::dense(shape, size, &(0..shape.len()).rev().collect::<Vec<_>>())
    }

    pub fn column_major(shape: &[usize], size: usize) -> Self {
        Self::dense(shape, size, &(0..shape.len()).collect::<Vec<_>>())
    }

    pub fn count(&self) -> usize {
        product(&self.shape)
    }

    /// The bytes of the elements.
    pub fn bytes(&self) -> usize {
        self.count().saturating_mul(self.size)
    }

    /// The axes from the fastest to the slowest.
    pub fn axes(&self) -> Vec<usize> {
        let mut axes: Vec<_> = (0..self.shape.len()).collect();
        axes.sort_by_key(|&axis| (self.strides[axis].unsigned_abs(), self.shape[axis] > 1));
        axes
    }

    pub fn at(&self, index: &[usize]) -> usize {
        self.first
            .wrapping_add_signed(index.iter().zip(&self.strides).map(|(&i, step)| i as isize * step).sum())
    }

    pub fn block(&self, offset: &[usize], shape: &[usize]) -> Self {
        Self { first: self.at(offset), shape: shape.into(), ..self.clone() }
    }

    pub fn along(mut self, axis: usize, range: Range<usize>) -> Self {
        self.first = self.first.wrapping_add_signed(range.start as isize * self.strides[axis]);
        self.shape[axis] = range.len();
        self
    }

    /// Axis `i` of the result is `axes[i]`. An axis that is left out stays at index 0.
    pub fn permuted(&self, axes: &[usize]) -> Self {
        Self { shape: pick(&self.shape, axes), strides: pick(&self.strides, axes), ..*self }
    }

    /// With a new axis, along which nothing changes.
    pub fn with_axis(mut self, axis: usize, extent: usize) -> Self {
        self.shape.insert(axis, extent);
        self.strides.insert(axis, 0);
        self
    }

    pub fn flipped(mut self, axis: usize) -> Self {
        self.first = self.first.wrapping_add_signed((self.shape[axis] as isize - 1) * self.strides[axis]);
        self.strides[axis] = -self.strides[axis];
        self
    }

    /// Where each element starts, with axis 0 running fastest.
    pub fn places(self) -> impl Iterator<Item = usize> {
        let (mut index, mut next) = (vec![0; self.shape.len()], self.first);
        (0..self.count()).map(move |_| {
            let place = next;
            for ((i, &extent), &step) in index.iter_mut().zip(&self.shape).zip(&self.strides) {
                (*i, next) = (*i + 1, next.wrapping_add_signed(step));
                if *i < extent {
                    break;
                }
                (*i, next) = (0, next.wrapping_add_signed(step.wrapping_mul(-(extent as isize))));
            }
            place
        })
    }

    /// The axes that have more than one index, from the fastest to the slowest.
    fn long_axes(&self) -> Vec<usize> {
        self.axes().into_iter().filter(|&axis| self.shape[axis] > 1).collect()
    }

    /// The same bytes as a grid whose elements are the longest runs of these, by rising address.
    pub fn merged(&self) -> Self {
        let mut grid = self.permuted(&self.long_axes());
        for axis in 0..grid.shape.len() {
            grid = if grid.strides[axis] < 0 { grid.flipped(axis) } else { grid };
        }
        while grid.strides.first() == Some(&(grid.size as isize)) {
            grid.merge_first_axis();
        }
        grid
    }

    fn merge_first_axis(&mut self) {
        self.strides.remove(0);
        self.size *= self.shape.remove(0);
    }

    /// The longest ranges of bytes that hold only elements, by rising address.
    pub fn runs(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let merged = self.merged();
        let len = merged.size;
        merged.places().map(move |at| at..at + len)
    }

    /// Copies these elements of `source` to the places that `to`, of the same shape, has in `target`.
    pub fn copy(&self, source: &[u8], to: &Self, target: &mut [u8]) {
        let axes = to.long_axes();
        let (mut from, mut to) = (self.permuted(&axes), to.permuted(&axes));
        while [&from, &to].iter().all(|grid| grid.strides.first() == Some(&(grid.size as isize))) {
            from.merge_first_axis();
            to.merge_first_axis();
        }
        let (size, count) = (to.size, to.shape.first().copied().unwrap_or(1));
        let [read, write] = [&from, &to].map(|grid| grid.strides.first().copied().unwrap_or(0));
        let outer: Vec<_> = (1..to.shape.len()).collect();
        for (from, to) in from.permuted(&outer).places().zip(to.permuted(&outer).places()) {
            // With a length that the compiler knows, an element moves without a call.
            macro_rules! line {
                ($size:expr) => {
                    for i in 0..count as isize {
                        let element = &source[from.wrapping_add_signed(i * read)..][..$size];
                        target[to.wrapping_add_signed(i * write)..][..$size].copy_from_slice(element);
                    }
                };
            }
            match size {
                1 => line!(1),
                2 => line!(2),
                3 => line!(3),
                4 => line!(4),
                8 => line!(8),
                _ => line!(size),
            }
        }
    }
}
