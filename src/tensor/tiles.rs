//! Cuts tensors into tiles of whole tubes, for the cache and for the threads.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::{Tensor, TensorMut};
use crate::context::Context;
use crate::error::Result;
use crate::linalg::{Buffer, Scalar};

/// Some rows and columns of every slice.
#[derive(Clone)]
pub(crate) struct Region {
    pub rows: Range<usize>,
    pub cols: Range<usize>,
}

impl Region {
    pub fn of<'a>(&self, tensor: Tensor<'a>) -> Tensor<'a> {
        tensor.along(0, self.rows.clone()).along(1, self.cols.clone())
    }

    pub fn tubes(&self) -> usize {
        self.rows.len() * self.cols.len()
    }

    pub fn shape(&self, slices: usize) -> [usize; 3] {
        [self.rows.len(), self.cols.len(), slices]
    }
}

type Leaf<'f, A> = &'f (dyn Fn(Region, Vec<TensorMut<'_>>) -> Result<A> + Sync);

/// Calls `leaf` on tiles of `shape` that have at most `elements` elements, or a single tube.
///
/// Each tile gets its part of every target. The cuts and the order of merging depend on the shape alone.
pub(crate) fn for_tiles<A: Send>(
    cx: &Context,
    [m, n, p]: [usize; 3],
    elements: usize,
    targets: Vec<TensorMut<'_>>,
    leaf: Leaf<'_, A>,
    merge: fn(A, A) -> A,
) -> Result<A> {
    /// A row-major tensor is read at full speed in runs of this many elements.
    const RUN: usize = 128;
    let cuts = Cuts { tubes: (elements / p.max(1)).max(1), narrow: RUN.div_ceil(p.max(1)) };
    visit(cx, Region { rows: 0..m, cols: 0..n }, cuts, targets, leaf, merge)
}

#[derive(Clone, Copy)]
struct Cuts {
    /// The most tubes in a tile.
    tubes: usize,
    /// Down to this many columns, tiles keep their whole height.
    narrow: usize,
}

fn visit<A: Send>(
    cx: &Context,
    region: Region,
    cuts: Cuts,
    targets: Vec<TensorMut<'_>>,
    leaf: Leaf<'_, A>,
    merge: fn(A, A) -> A,
) -> Result<A> {
    if region.tubes() <= cuts.tubes {
        cx.spend(0.0)?;
        return leaf(region, targets);
    }
    let (rows, cols) = (region.rows.len(), region.cols.len());
    // Columns are contiguous on our side, so rows are cut later, and at whole vectors.
    let axis = usize::from(cols > 1 && (2 * cols >= rows || rows <= 32 || cols / 2 >= cuts.narrow));
    let at = match (axis, rows > 32) {
        (1, _) => cols / 2,
        (_, true) => (rows / 2).next_multiple_of(16),
        (_, false) => rows / 2,
    };
    let (mut low, mut high) = (region.clone(), region);
    let (first, second) =
        if axis == 0 { (&mut low.rows, &mut high.rows) } else { (&mut low.cols, &mut high.cols) };
    (first.end, second.start) = (first.start + at, first.start + at);
    let (low_targets, high_targets) = targets.into_iter().map(|target| target.split(axis, at)).unzip();
    let (low, high) = cx.join(
        || visit(cx, low, cuts, low_targets, leaf, merge),
        || visit(cx, high, cuts, high_targets, leaf, merge),
    )?;
    Ok(merge(low, high))
}

/// Work space that tiles take turns with, so that fresh memory is touched only once.
#[derive(Default)]
pub(crate) struct Scratch(Mutex<Vec<Buffer>>);

impl Scratch {
    /// Lends `len` elements with any content.
    pub fn lend<T: Scalar, R>(&self, len: usize, f: impl FnOnce(&mut [T]) -> Result<R>) -> Result<R> {
        let spare = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let reused = spare().pop().filter(|buffer| buffer.as_slice::<u8>().len() >= len * size_of::<T>());
        // Tiles differ a little in size.
        let mut buffer = reused
            .map_or_else(|| Buffer::zeroed(&[(len + len / 4).next_multiple_of(4), size_of::<T>()]), Ok)?;
        let outcome = f(&mut buffer.as_mut_slice()[..len]);
        spare().push(buffer);
        outcome
    }
}
