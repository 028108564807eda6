//! An array in a file, and the tensor that is chosen from it. It is read whole or in blocks.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::Arc;

use tsketch::DType;

use super::meaning::{Conversion, Meaning};
use super::source::Disk;
use super::store::{Flat, Store};
use crate::element::Encoding;
use crate::failure::{Result, ensure};
use crate::grid::{Grid, indices, pick};
use crate::memory::Memory;
use crate::units::{Dims, product};
use crate::volume::{View, Visit, Volume};

/// An axis of the tensor.
#[derive(Clone)]
struct Axis {
    /// Its place among the store's axes. The last axis of a matrix has none.
    stored: Option<usize>,
    range: Range<usize>,
    name: String,
}

/// What every reader of arrays returns.
pub struct Array {
    store: Box<dyn Store>,
    axes: Vec<Axis>,
    pub meaning: Meaning,
    pub slice_axes: [usize; 2],
}

/// How to cut a tensor into blocks.
#[derive(Clone, Copy)]
pub struct Cut {
    /// The most bytes of one block, unless a single tube has more.
    pub bytes: usize,
    pub whole_tubes: bool,
}

impl Array {
    pub fn new(store: impl Store + 'static, meaning: Meaning) -> Self {
        let extents = store.layout().shape.iter().enumerate();
        let axes =
            extents.map(|(i, &extent)| Axis { stored: Some(i), range: 0..extent, name: String::new() });
        Self { axes: axes.collect(), store: Box::new(store), meaning, slice_axes: [0, 1] }
    }

    pub fn plain(store: impl Store + 'static) -> Self {
        Self::new(store, Meaning::default())
    }

    /// Of elements that have their meaning already, and keep their gaps.
    pub fn of_volume(mut volume: Volume) -> Self {
        let mut meaning = Meaning::default();
        meaning.stored.values.extend(volume.gap);
        if volume.dtype != volume.encoding.dtype {
            volume.encoding = Encoding::plain(volume.dtype, false);
        }
        Self::new(volume, meaning)
    }

    pub fn named(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.axes.iter_mut().zip(names).for_each(|(axis, name)| axis.name = name.into());
        self
    }

    pub fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(|axis| axis.range.len()).collect()
    }

    /// An axis that the file does not name has an empty name.
    pub fn names(&self) -> Vec<String> {
        self.axes.iter().map(|axis| axis.name.clone()).collect()
    }

    pub fn encoding(&self) -> Encoding {
        self.store.encoding()
    }

    fn conversion(&self) -> Conversion<'_> {
        self.meaning.conversion(self.encoding().dtype)
    }

    /// Of the elements as they are handed on.
    pub fn dtype(&self) -> DType {
        self.conversion().to
    }

    /// What stands at the gaps, if there can be any.
    pub fn gap(&self) -> Option<f64> {
        self.conversion().gap
    }

    /// Axis `i` becomes what `axes[i]` was. An axis that is left out must have extent 1.
    pub fn permute(&mut self, axes: &[usize]) {
        self.axes = pick(&self.axes, axes);
    }

    pub fn narrow(&mut self, axis: usize, part: Range<usize>) {
        let range = &mut self.axes[axis].range;
        *range = range.start + part.start..range.start + part.end;
    }

    /// Gives a matrix its third axis.
    pub fn pad(&mut self) {
        self.axes.resize(self.axes.len().max(3), Axis { stored: None, range: 0..1, name: String::new() });
    }

    /// Whether the last of three axes is only that padding.
    pub fn is_matrix(&self) -> bool {
        matches!(&self.axes[..], [_, _, last] if last.stored.is_none()) && !self.slice_axes.contains(&2)
    }

    /// Takes bytes that are not zero at more gaps. They repeat along the axes where they have one index
    /// or which they lack. It must come before any axis is narrowed.
    pub fn add_mask(&mut self, mut mask: Volume) -> Result<()> {
        let (shape, given) = (self.shape(), &mask.grid.shape);
        ensure!(
            given.len() <= shape.len()
                && given.iter().zip(&shape).all(|(given, extent)| [1, *extent].contains(given)),
            Usage,
            "the mask of --missing is {}, but the tensor is {}; give that shape, or 1 where the mask repeats",
            Dims(given),
            Dims(&shape)
        );
        let steps =
            given.iter().zip(&mask.grid.strides).map(|(&extent, &step)| if extent > 1 { step } else { 0 });
        let strides = self.to_stored(&steps.collect::<Vec<_>>(), 0);
        mask.grid = Grid { shape: self.store.layout().shape.clone(), strides, ..mask.grid };
        self.meaning.masks.push(mask);
        Ok(())
    }

    /// The bytes that are in memory before anything is read.
    pub fn held(&self) -> usize {
        self.store.held()
    }

    /// The memory that reading takes beside its target.
    pub fn scratch(&self) -> usize {
        self.store.scratch() + self.meaning.masks.iter().map(|mask| mask.bytes.len()).sum::<usize>()
    }

    /// The memory that it takes to read `count` elements at once.
    pub fn room_for(&self, count: usize) -> usize {
        count.saturating_mul(self.encoding().room().max(self.dtype().size()))
    }

    /// The memory that the whole tensor takes.
    pub fn loaded_bytes(&self) -> usize {
        let as_it_is = self.held() > 0 && self.conversion().changes_nothing() && self.store.scratch() == 0;
        let copy = if as_it_is { 0 } else { self.room_for(product(&self.shape())) };
        copy.saturating_add(self.held() + self.scratch())
    }

    /// The memory of a block for which no chunk is decoded in vain.
    pub fn grain_bytes(&self) -> usize {
        self.room_for(product(&self.store.grain()))
    }

    /// Turns one figure for each axis of the tensor into one for each axis of the store.
    fn to_stored<T: Copy>(&self, figures: &[T], otherwise: T) -> Vec<T> {
        let mut stored = vec![otherwise; self.store.layout().shape.len()];
        for (axis, &figure) in self.axes.iter().zip(figures) {
            axis.stored.into_iter().for_each(|place| stored[place] = figure);
        }
        stored
    }

    fn to_tensor<T: Copy>(&self, figures: &[T], otherwise: T) -> Vec<T> {
        self.axes.iter().map(|axis| axis.stored.map_or(otherwise, |place| figures[place])).collect()
    }

    fn stored_offset(&self, offset: &[usize]) -> Vec<usize> {
        let starts = self.axes.iter().zip(offset).map(|(axis, offset)| axis.range.start + offset);
        self.to_stored(&starts.collect::<Vec<_>>(), 0)
    }

    /// Reads a box of the tensor into `bytes`, and returns where it lies there.
    pub fn read(&self, offset: &[usize], shape: &[usize], bytes: &mut [u8]) -> Result<Grid> {
        let (offset, extents, order) =
            (self.stored_offset(offset), self.to_stored(shape, 1), self.store.layout().axes());
        self.store.read(&offset, &Grid::dense(&extents, self.encoding().dtype.size(), &order), bytes)?;
        let conversion = self.conversion();
        let grid = Grid::dense(&extents, conversion.to.size(), &order);
        conversion.apply(bytes, &grid, &offset);
        Ok(Grid { shape: shape.into(), strides: self.to_tensor(&grid.strides, 0), ..grid })
    }

    pub fn load(&self, memory: Memory) -> Result<Volume> {
        let (shape, conversion) = (self.shape(), self.conversion());
        let origin = vec![0; shape.len()];
        let whole = if conversion.changes_nothing() { self.store.whole(memory)? } else { None };
        let (bytes, grid) = if let Some(Volume { bytes, grid, .. }) = whole {
            let (first, strides) = (grid.at(&self.stored_offset(&origin)), self.to_tensor(&grid.strides, 0));
            (bytes, Grid { shape, strides, first, ..grid })
        } else {
            let mut bytes = memory.less(self.held()).pages(self.room_for(product(&shape)))?;
            let grid = self.read(&origin, &shape, &mut bytes)?;
            (Arc::new(bytes) as _, grid)
        };
        let (dtype, gap) = (conversion.to, conversion.gap);
        Ok(Volume { bytes, grid, dtype, encoding: self.encoding(), slice_axes: self.slice_axes, gap })
    }

    /// The axes of the tensor from the fastest to the slowest.
    pub fn order(&self) -> Vec<usize> {
        let strides = self.to_tensor(&self.store.layout().strides, 0);
        Grid { shape: self.shape(), strides, first: 0, size: 1 }.axes()
    }

    /// The extents of blocks that follow the file's order, and hold whole chunks if they can.
    pub fn block_shape(&self, shape: &[usize], cut: Cut) -> Vec<usize> {
        let (room, grain) = (cut.bytes / self.room_for(1), self.to_tensor(&self.store.grain(), 1));
        let is_cut = |axis: &usize| !cut.whole_tubes || self.slice_axes.contains(axis);
        let (mut extents, order): (_, Vec<_>) =
            (shape.to_vec(), self.order().into_iter().filter(is_cut).collect());
        order.iter().for_each(|&axis| extents[axis] = grain[axis].min(shape[axis]));
        for &axis in order.iter().rev() {
            extents[axis] = (room / (product(&extents) / extents[axis])).clamp(1, extents[axis]);
        }
        for &axis in &order {
            let (steps, most) = (shape[axis].div_ceil(extents[axis]), (room / product(&extents)).max(1));
            extents[axis] = (extents[axis] * steps.div_ceil(steps.div_ceil(most))).min(shape[axis]);
        }
        extents
    }

    /// The offset and the shape of each block of `extents`, in the order of the file.
    fn boxes<'a>(
        &self,
        shape: &'a [usize],
        extents: &'a [usize],
    ) -> impl Iterator<Item = (Vec<usize>, Vec<usize>)> + use<'a> {
        let slowest: Vec<_> = self.order().into_iter().rev().collect();
        indices(slowest.iter().map(|&axis| 0..shape[axis].div_ceil(extents[axis])).collect()).map(
            move |steps| {
                let (mut offset, mut block) = (vec![0; shape.len()], extents.to_vec());
                for (&axis, step) in slowest.iter().zip(steps) {
                    offset[axis] = step * extents[axis];
                    block[axis] = extents[axis].min(shape[axis] - offset[axis]);
                }
                (offset, block)
            },
        )
    }

    /// How many blocks of `cut` share a chunk, which is decoded for each of them.
    pub fn repeats(&self, cut: Cut) -> usize {
        let (shape, grain) = (self.shape(), self.to_tensor(&self.store.grain(), 1));
        let extents = self.block_shape(&shape, cut);
        (0..shape.len()).map(|axis| grain[axis].min(shape[axis]).div_ceil(extents[axis])).product()
    }

    /// Decodes the tensor into `file`, `bytes` at a time, and reads it from there from now on.
    pub fn unpack_into(&mut self, mut file: File, bytes: usize) -> Result<()> {
        let (shape, layout, plain) =
            (self.shape(), self.store.layout(), Encoding::plain(self.encoding().dtype, false));
        let (whole, extents) = (
            Grid::dense(&layout.shape, plain.size, &layout.axes()),
            self.block_shape(&shape, Cut { bytes, whole_tubes: false }),
        );
        let mut buffer = Memory(None).pages(self.room_for(product(&extents)))?;
        file.set_len(whole.bytes() as u64)?;
        for (offset, block) in self.boxes(&shape, &extents) {
            let (offset, block) = (self.stored_offset(&offset), self.to_stored(&block, 1));
            self.store.read(&offset, &Grid::dense(&block, plain.size, &layout.axes()), &mut buffer)?;
            let runs = whole.block(&offset, &block).merged();
            for (run, at) in buffer.chunks(runs.size).zip(runs.places()) {
                file.seek(SeekFrom::Start(at as u64)).and_then(|_| file.write_all(run))?;
            }
        }
        self.store = Box::new(Flat::new(Disk::File(file.into(), whole.bytes()), whole, plain)?);
        Ok(())
    }

    /// Reads the box of `shape` at the tensor's origin into one buffer, block after block, so that no more is
    /// ever resident. `visit` ends that by returning false.
    pub fn blocks_while(
        &self,
        shape: &[usize],
        cut: Cut,
        visit: &mut dyn FnMut(View<'_>, &[usize]) -> Result<bool>,
    ) -> Result<()> {
        let (extents, dtype, gap) = (self.block_shape(shape, cut), self.dtype(), self.gap());
        let mut bytes = Memory(None).pages(self.room_for(product(&extents)))?;
        for (offset, block) in self.boxes(shape, &extents) {
            let grid = &self.read(&offset, &block, &mut bytes)?;
            if !visit(View { bytes: &bytes, grid, dtype, slice_axes: self.slice_axes, gap }, &offset)? {
                break;
            }
        }
        Ok(())
    }

    pub fn for_each_block(&self, shape: &[usize], cut: Cut, visit: Visit<'_>) -> Result<()> {
        self.blocks_while(shape, cut, &mut |block, offset| visit(block, offset).map(|()| true))
    }
}
