//! A tensor that is to be written, and is formed slab by slab.

use tsketch::{Array, Axes, DType, TensorMut};

use crate::element::{BATCH, narrow, widen};
use crate::failure::{Result, ensure};
use crate::grid::Grid;
use crate::memory::Memory;
use crate::terminal::Progress;

/// The bytes of a slab that has whole tubes.
const SLAB: usize = 1 << 26;
/// A slab of some slices costs as much to form as all of them, so it is worth more memory.
const SLAB_OF_SLICES: usize = 1 << 30;

/// Gives a slab its elements.
pub type Fill<'a> = Box<dyn Fn(Slab<'_>) -> Result<()> + 'a>;

pub struct Export<'a> {
    /// In a picture or a video, the slices are the frames.
    pub axes: Axes,
    pub dtype: DType,
    pub fill: Fill<'a>,
}

/// A box of the output.
pub struct Slab<'a> {
    bytes: &'a mut [u8],
    /// Dense, in the order of the file.
    grid: Grid,
    dtype: DType,
    pub offset: Vec<usize>,
    /// Takes the fraction of this slab that is done.
    pub progress: &'a dyn Fn(f64) -> bool,
}

impl Slab<'_> {
    /// The slab for the library to write, with axis `order[i]` of the output as its axis `i`.
    #[allow(unsafe_code)]
    pub fn permuted(&mut self, order: &[usize]) -> Result<TensorMut<'_>> {
        let Grid { shape, strides, .. } = self.grid.permuted(order);
        // SAFETY: the grid is dense and fills `bytes`, which the view borrows, and the library refuses
        // strides under which elements overlap, as they do if `order` repeats an axis.
        Ok(unsafe { TensorMut::from_raw_nd(self.bytes.as_mut_ptr(), self.dtype, &shape, &strides) }?)
    }
}

impl<'a> Export<'a> {
    /// Of an array in memory. Integers are rounded and clamped.
    pub fn of_array(array: &'a Array, dtype: DType) -> Self {
        let (from, whole) = (array.dtype(), Grid::column_major(array.axes().extents(), array.dtype().size()));
        let fill = move |slab: Slab<'_>| {
            ensure!(
                dtype.is_complex() == from.is_complex(),
                Usage,
                "the values are {from}; give a --dtype of that kind, not {dtype}"
            );
            let part = whole.block(&slab.offset, &slab.grid.shape);
            if from == dtype {
                part.copy(array.bytes(), &slab.grid, slab.bytes);
                return Ok(());
            }
            let (mut bytes, mut values) = (Memory(None).pages(part.bytes())?, [0.0; 2 * BATCH]);
            part.copy(array.bytes(), &Grid::dense(&part.shape, part.size, &slab.grid.axes()), &mut bytes);
            for (source, target) in
                bytes.chunks(BATCH * from.size()).zip(slab.bytes.chunks_mut(BATCH * dtype.size()))
            {
                let values = &mut values[..(source.len() / from.size()) << usize::from(from.is_complex())];
                widen(from, source, values);
                narrow(dtype, values, target);
            }
            Ok(())
        };
        Self { axes: array.axes(), dtype, fill: Box::new(fill) }
    }

    /// Hands over the elements in pieces, with the axes from `slowest` to fastest.
    pub(super) fn slabs(
        &self,
        slowest: &[usize],
        progress: &Progress,
        take: &mut dyn FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let fastest: Vec<_> = slowest.iter().rev().copied().collect();
        let whole = Grid::dense(self.axes.extents(), self.dtype.size(), &fastest);
        let (axis, count) = (slowest[0], whole.shape[slowest[0]]);
        let (layer, most) = (
            whole.bytes() / count,
            if self.axes.slice_axes().contains(&axis) { SLAB } else { SLAB_OF_SLICES },
        );
        let step = (most / layer).clamp(1, count);
        let mut bytes = Memory(None).pages(step * layer)?;
        for first in (0..count).step_by(step) {
            let (layers, mut offset) = (step.min(count - first), vec![0; slowest.len()]);
            offset[axis] = first;
            let show =
                |fraction| progress.show("writing", (first as f64 + fraction * layers as f64) / count as f64);
            let (bytes, grid) = (&mut bytes[..layers * layer], whole.clone().along(axis, 0..layers));
            (self.fill)(Slab { bytes, grid, dtype: self.dtype, offset, progress: &show })?;
            take(bytes)?;
        }
        Ok(())
    }
}
