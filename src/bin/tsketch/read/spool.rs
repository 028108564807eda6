//! Makes frames, which come once and one after another, into an array of which any block can be read.

use std::io::Write;

use super::array::Array;
use super::input::{Data, Input};
use super::meaning::Meaning;
use super::sequence::Sequence;
use super::source::Disk;
use super::store::Flat;
use crate::element::Encoding;
use crate::failure::{Failure, Kind, Result, fail};
use crate::grid::Grid;
use crate::memory::Memory;

impl Input {
    /// Frames are unpacked into a temporary file for this.
    pub fn into_array(self) -> Result<Array> {
        let mut array = match self.data {
            Data::Array(array) => *array,
            Data::Frames(mut frames) => {
                let folder = std::env::temp_dir();
                self.notes
                    .reading
                    .note(format!("its frames are unpacked into a temporary file in {}", folder.display()));
                spool(&mut frames)?
            }
            Data::Entries(_) => fail!(Usage, "sparse entries cannot be read in passes; raise --memory"),
        };
        array.slice_axes = self.slice_axes;
        Ok(array)
    }
}

fn spool(frames: &mut Sequence) -> Result<Array> {
    let unwritable = |error| Failure::new(Kind::Run, format!("cannot write a temporary file: {error}"));
    let (first, file) = (frames.first.clone(), tempfile::tempfile().map_err(unwritable)?);
    // The axis of the frames is the slowest.
    let order: Vec<_> = first.grid.axes().into_iter().filter(|&axis| axis != 2).chain([2]).collect();
    let frame = Grid::dense(&first.grid.shape, first.grid.size, &order);
    let mut bytes = Memory(None).pages(frame.bytes())?;
    let count = frames.for_each_frame(&mut |block, _| {
        block.grid.copy(block.bytes, &frame, &mut bytes);
        (&file).write_all(&bytes).map_err(unwritable)
    })?;
    let (whole, mut meaning) = (Grid::dense(&frames.shape(count), frame.size, &order), Meaning::default());
    meaning.stored.values.extend(first.gap);
    let store =
        Flat::new(Disk::File(file.into(), whole.bytes()), whole, Encoding::plain(first.dtype, false))?;
    Ok(Array::new(store, meaning))
}
